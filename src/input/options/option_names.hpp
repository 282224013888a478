// Whose an option is, by its name: calor's, PETSc's or nobody's.
#pragma once

#include <string>
#include <string_view>

#include "input/options/catalogue.hpp"

namespace calor::input {

/// The form in which names are compared: plain, in lower case, and with _ for -.
std::string key_of(std::string_view name);

struct Meaning {
  const Option* option = nullptr;  ///< null for an unknown name, and for most of PETSc's
  Group group = Group::petsc;
  bool is_known = false;
  std::string subject{};  ///< what stands for NAME or FACE, as it was spelt

  [[nodiscard]] bool is_calors() const { return group < Group::registered; }
};

/// `name` lacks its dash.
Meaning meaning_of(std::string_view name);

/// The valid name, without its dash, that is most like `name` and is not `name` itself.
std::string nearest_option(std::string_view name);

/// Whether an unknown name looks like a slip in one of calor's.
bool resembles_calors(std::string_view name);

}  // namespace calor::input
