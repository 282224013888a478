// A Model's loads at one instant, at which those that move have their patches.
#pragma once

#include "operator/model.hpp"
#include "operator/quadrature/narrow_load.hpp"

namespace calor {

/// No function is collective, but any may throw on one rank alone.
class PlacedLoads {
public:
  PlacedLoads(const Model& model, bool warns);
  PlacedLoads(const PlacedLoads&) = delete;
  PlacedLoads& operator=(const PlacedLoads&) = delete;

  void move_to(const Instant& when);
  /// A switch has flipped.
  void forget();

  [[nodiscard]] const LoadList& all() const { return all_; }
  /// At the instant of the last move.
  [[nodiscard]] LoadTerms terms(const Instant& when, const double* temperature) const
  {
    return model_.loads().at(when, temperature, moved_);
  }

private:
  const Model& model_;
  bool warns_;
  std::vector<std::unique_ptr<NarrowLoad>> narrow_;
  std::vector<Load> moved_;
  LoadList all_;
  std::optional<double> time_;
};

}  // namespace calor
