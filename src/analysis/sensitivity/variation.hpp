// A model at two values of one parameter, on either side of its own.
//
// The sides are narrow as a rule. The difference of anything between them, at a given temperature, is then a partial
// derivative, which is good to rounding because it involves no solve.
//
// Cut cells follow a curved surface in small jumps, so their slope at one value says little. There the sides are wide:
// the surface moves by half a cell, and each side needs its own solution.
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
  /// A side at which the case is invalid, at `time` and `temperature`, is replaced by the model itself.
  /// The held nodes of `temperature` are overwritten.
  Variation(const Balance& base, std::size_t parameter, const RunRanges& ranges, double time, Vec temperature);

  /// All that follows needs this.
  [[nodiscard]] bool has_derivative() const { return sides_[0] != nullptr; }
  /// Narrow sides have the model's own free and held nodes.
  [[nodiscard]] bool is_wide() const { return is_wide_; }
  /// The lower side is 0.
  [[nodiscard]] Variant& side(int number) const { return *sides_[number]; }
  /// The factor of a side's value in the derivative.
  [[nodiscard]] double weight(int number) const { return (number ? 1 : -1) / (side(1).offset - side(0).offset); }

  /// For a parameter that moves a shape.
  void widen();
  /// Warns that there is no derivative.
  void give_up(const std::string& reason);

private:
  using Problems = std::array<std::optional<Problem>, 2>;

  /// Nothing where the case is invalid.
  std::optional<Problem> read_at(double offset);
  /// Gives up if the discrete equations cannot follow the change.
  bool is_smooth(const Problems& varied);
  void make_sides(Problems varied, double step, const std::function<void(Variant&)>& try_out);

  const Balance& base_;
  std::string name_, refusal_;
  double value_, wide_step_ = 0;
  bool is_wide_ = false;
  std::array<std::unique_ptr<Variant>, 2> sides_;
};

}  // namespace calor
