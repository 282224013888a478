// A model at two values of one parameter, close on either side of its own.
//
// The difference of anything between the two, at a given temperature, is a partial derivative: it involves no solve, so
// it is good to rounding, and it serves every term, the geometry of cut cells included.
#pragma once

#include "analysis/sensitivity/dependence.hpp"
#include "operator/balance.hpp"

namespace calor {

struct Variant {
  /// Collective.
  Variant(Problem varied, const Balance& base, double change);

  double offset;  ///< of the parameter
  Problem problem;
  Model model;
  Balance balance;
};

/// Every function that is not const is collective.
class Variation {
public:
  /// A side at which the case is invalid, or has other free or held nodes, is replaced by the model itself.
  /// `try_out` throws for an invalid one.
  Variation(const Balance& base, std::size_t parameter, const RunRanges& ranges,
            const std::function<void(Variant&)>& try_out);

  [[nodiscard]] const std::string& name() const { return name_; }
  /// All that follows needs this.
  [[nodiscard]] bool has_derivative() const { return sides_[0] != nullptr; }
  /// The lower side is 0.
  [[nodiscard]] Variant& side(int number) const { return *sides_[number]; }
  /// The factor of a side's value in the derivative.
  [[nodiscard]] double weight(int number) const { return (number ? 1 : -1) / (side(1).offset - side(0).offset); }
  /// Warns that there is no derivative.
  void give_up(const std::string& reason);

private:
  /// Returns the reason for which there are none.
  std::optional<std::string> make_sides(const Balance& base, double value, const RunRanges& ranges,
                                        const std::function<void(Variant&)>& try_out);

  MPI_Comm comm_;
  std::string name_;
  std::array<std::unique_ptr<Variant>, 2> sides_;
};

}  // namespace calor
