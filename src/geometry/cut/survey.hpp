// A cell seen along bundles of lines.
//
// An integral over the cell is exact along the lines, and takes the midpoint rule across them. The bundles are split at
// every flat face across an axis, which makes the result exact for boxes.
#pragma once

#include "geometry/cut/neighbourhood.hpp"
#include "geometry/metric.hpp"

namespace calor {

/// A line from one face of a cell to the other.
struct Chord {
  AxisLine line;
  Trace stretches;
  Mask before = 0, after = 0;  ///< just beyond its ends
  Position last_normal{};      ///< of a surface at its upper end
  double weight = 1;           ///< the cross-section that it stands for
  int corner = 0;              ///< the nearest to its start
};

Chord chord_through(const Neighbourhood& near, int axis, const Position& through);

/// A point of solid, and the corner of the cell that is nearest to it.
struct Sample {
  Position point;
  Mask inside;
  int corner;
};

/// A part of a plane through the cell.
struct Aperture {
  Sample sample;
  double area;
};

class Survey {
public:
  Survey(const Neighbourhood& near, const Metric& metric);

  [[nodiscard]] const std::vector<Chord>& chords(int axis) const { return chords_[axis]; }
  /// The mean of the square of the normal's component, over the surfaces within the cell.
  [[nodiscard]] double facing(int axis) const { return facing_[axis]; }
  /// The part of a surface's area that a chord measures where it crosses.
  [[nodiscard]] double area_at(const Chord& chord, double at, const Position& normal) const;
  /// The solid parts of a plane across `axis`. Their areas lack Metric::surface().
  [[nodiscard]] std::vector<Aperture> apertures(int axis, double at) const;

  /// Calls `visit(sample, volume)` for each part of a chord that lies in one corner's box and one set of regions.
  template <class Visit>
  void for_parts(const Chord& chord, Visit visit) const
  {
    const int axis = chord.line.axis;
    const double half = middle(near_.box()[axis]);
    for (const auto& [range, inside, normal] : chord.stretches)
      for (int side = 0; side < 2; ++side) {
        const Interval part =
            side ? Interval{std::max(range.low, half), range.high} : Interval{range.low, std::min(range.high, half)};
        if (part.high > part.low)
          visit(Sample{chord.line.at(middle(part)), inside, chord.corner | side << axis},
                chord.weight * metric_.measure(axis, part));
      }
  }

private:
  struct Strip {
    double at, weight;
    int corner;
  };

  bool add_plane(int axis, double at);
  void cut_strips();
  bool trace_bundles();

  const Neighbourhood& near_;
  const Metric& metric_;
  Planes planes_;
  std::array<std::vector<Strip>, 3> strips_;
  std::array<std::vector<Chord>, 3> chords_;
  std::array<double, 3> facing_{};
};

}  // namespace calor
