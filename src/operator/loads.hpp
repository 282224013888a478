// The heat that sources and surfaces give to each node, written as  load - film T.
//
// That is exact for convection and for sources linear in T. Any other law is linearised about the latest temperature,
// where it is exact too, so the film is also Newton's derivative.
#pragma once

#include <functional>
#include <set>

#include "operator/load.hpp"

namespace calor {

/// For each node, at one time and temperature.
struct LoadTerms {
  RowTable<double> table;   ///< with the components of Loads::Part
  double source_power = 0;  ///< this rank's sources, in W
};

using LoadList = std::vector<std::reference_wrapper<const Load>>;

/// No function is collective, but those that evaluate formulas may throw on one rank alone.
class Loads {
public:
  enum Part { load, film, source_film, part_count };  ///< the third is the sources' part of the film

  /// What the nodes miss of a narrow term whose place or shape changes with time.
  struct Moving {
    std::size_t origin;  ///< among fixed()
    Expression profile;
    Box corners;
    Load missed;  ///< without its patch
    Expression slope;
  };

  Loads(const Geometry& geometry, const Problem& problem, const RegionsOnGrid& regions);
  Loads(const Loads&) = delete;
  Loads& operator=(const Loads&) = delete;

  /// Those of the case, and then what the nodes miss of the narrow ones that stay in place.
  [[nodiscard]] const std::vector<Load>& fixed() const { return loads_; }
  [[nodiscard]] const std::vector<Moving>& moving() const { return moving_; }
  [[nodiscard]] bool radiates() const { return std::ranges::any_of(loads_, &Load::radiates); }
  /// Whether the terms change at all, and whether they do with the state.
  [[nodiscard]] bool changes() const { return !changing_.empty() || !moving_.empty(); }
  [[nodiscard]] bool follows_state() const { return follows_state_; }

  /// `moved` has each of moving() on its patch at that instant.
  [[nodiscard]] LoadTerms at(const Instant& when, const double* temperature, const std::vector<Load>& moved) const;
  /// The part of a change of temperature that ends in the middle of the first ramp that it meets, or 1.
  [[nodiscard]] double part_before_jump(double temperature, double change) const;

private:
  struct Linearised {
    const Load* load;
    Expression slope;
  };

  void add_what_nodes_miss(const Problem& problem);
  void soften(Load& one);
  [[nodiscard]] LoadTerms with_patches(const LoadTerms& base, const std::vector<Linearised>& loads, const Instant& when,
                                       const double* temperature) const;
  [[nodiscard]] LoadTerms with_filling(const LoadTerms& base, const Linearised& source, const Instant& when,
                                       const double* temperature) const;
  [[nodiscard]] LoadTerms with(const LoadTerms& base, const std::vector<Linearised>& loads, const Instant& when,
                               const double* temperature) const;

  const Geometry& geometry_;
  bool has_maps_;
  double ramp_width_;       ///< in K, of the ramps that stand in for jumps with T
  std::set<double> jumps_;  ///< their temperatures
  std::vector<Load> loads_;
  std::vector<Moving> moving_;
  std::vector<Linearised> changing_;
  bool follows_state_ = false;
  LoadTerms constant_;
};

}  // namespace calor
