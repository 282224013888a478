// Islands: bodies with no held node, and no heat flow that depends on their temperature.
//
// The steady balance of an island fixes its temperature only up to a constant, and has a solution only if its loads
// add up to zero. An island without loads is pinned whole. One whose loads balance is pinned at one node, which makes
// the matrix definite, and is moved to its mean after the solve.
#pragma once

#include "operator/anchors.hpp"
#include "operator/bodies_pins.hpp"

namespace calor {

/// Every function that is not const is collective.
class Islands {
public:
  /// Pins the islands in `balance`, which must be up to date for `temperature`, and warns of them. Refuses one that
  /// gains or loses heat, or has a lumped node.
  /// Each keeps its mean of `start` or, if that is null, gets `typical`. Balance::hold() and update() must follow.
  Islands(Balance& balance, Vec temperature, Vec start, double typical);

  /// After a solve, moves the islands with loads to their means. Where k depends on T that upsets the balance: then it
  /// returns true, and wants another solve.
  bool recentre(Vec temperature);

  /// Whether any island has loads, so that recentre() has work.
  [[nodiscard]] bool any_loaded() const { return any_loaded_; }
  /// Of those without loads, over all ranks.
  [[nodiscard]] std::int64_t loose_count() const { return loose_count_; }
  [[nodiscard]] double loose_volume() const { return loose_volume_; }

private:
  [[nodiscard]] std::vector<double> means_of(const Bodies& bodies, Vec field) const;
  /// Decides how to pin each body. Returns the heat per volume that makes up for what its loads lack.
  std::vector<double> weigh_loads(const Balance& balance, const Bodies& bodies, const std::vector<bool>& is_island);

  const Model& model_;
  std::optional<Bodies> bodies_;  ///< kept only for recentre()
  std::vector<Pinning> pinning_;
  std::vector<double> volumes_, means_;
  std::vector<double> steps_, last_errors_;  ///< of recentre(), for the secant method
  std::shared_ptr<Pins> pins_;
  int rounds_ = 0;
  bool any_loaded_ = false;
  std::int64_t loose_count_ = 0;
  double loose_volume_ = 0;
};

}  // namespace calor
