// The heat that sources and surfaces give to each node, written as  load - film T.
//
// That is exact for convection and for sources linear in T. Any other law is linearised about the latest temperature,
// where it is exact too, so the film is also Newton's derivative.
#pragma once

#include <set>

#include "operator/load.hpp"

namespace calor {

class NarrowLoad;

/// For each node, at one time and temperature.
struct LoadTerms {
  RowTable<double> table;   ///< with the components of Loads::Term
  double source_power = 0;  ///< this rank's sources, in W
};

class Loads {
public:
  enum Term { load, film, source_film, term_count };  ///< the third is the sources' part of the film

  /// No function here is collective, but those that evaluate formulas may throw on one rank alone.
  Loads(const Geometry& geometry, const Problem& problem, const RegionsOnGrid& regions);
  ~Loads();
  Loads(const Loads&) = delete;
  Loads& operator=(const Loads&) = delete;

  /// Those of the case, and then what the nodes miss of the narrow ones, at the time of the last at() or move_to().
  [[nodiscard]] const std::vector<Load>& all() const { return loads_; }
  [[nodiscard]] bool is_linear() const;
  [[nodiscard]] bool radiates() const { return std::ranges::any_of(loads_, &Load::radiates); }
  /// Whether the terms change at all; with the temperature; and whether the film does.
  [[nodiscard]] bool changes() const { return !changing_.empty(); }
  [[nodiscard]] bool follows_temperature() const { return follows_temperature_; }
  [[nodiscard]] bool film_changes() const { return film_changes_; }

  [[nodiscard]] LoadTerms at(double time, const double* temperature) const;
  void move_to(double time) const;
  /// The part of a change of temperature that ends in the middle of the first ramp that it meets, or 1.
  [[nodiscard]] double part_before_jump(double temperature, double change) const;

private:
  struct Linearised {
    const Load* load;
    Expression slope;
  };

  /// A load whose patch changes with time.
  struct Moving {
    std::size_t load;
    std::unique_ptr<NarrowLoad> narrow;
  };

  void add_what_nodes_miss(const Problem& problem);
  void soften(Load& one);
  [[nodiscard]] LoadTerms with_patches(const LoadTerms& base, const std::vector<Linearised>& loads, double time,
                                       const double* temperature) const;
  [[nodiscard]] LoadTerms with_filling(const LoadTerms& base, const Linearised& source, double time,
                                       const double* temperature) const;
  [[nodiscard]] LoadTerms with(const LoadTerms& base, const std::vector<Linearised>& loads, double time,
                               const double* temperature) const;

  const Geometry& geometry_;
  bool has_maps_;
  double ramp_width_;       ///< in K, of the ramps that stand in for jumps with T
  std::set<double> jumps_;  ///< their temperatures
  mutable std::vector<Load> loads_;
  std::vector<Moving> moving_;
  mutable std::optional<double> moved_to_;
  std::vector<Linearised> changing_;
  bool follows_temperature_ = false, film_changes_ = false;
  LoadTerms constant_;
};

}  // namespace calor
