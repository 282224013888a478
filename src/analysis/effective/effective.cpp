// The conductivity of a uniform block that would carry the same heat.
#include "analysis/study.hpp"

namespace calor {

std::unique_ptr<Study> make_effective(const Model& /*model*/)
{
  throw bad_input("-analysis effective is not available");
}

}  // namespace calor
