#include "operator/quadrature/moments.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

namespace calor {
namespace {

constexpr std::array gauss_places{0.1127016653792583, 0.5, 0.8872983346207417};
constexpr std::array gauss_weights{5.0 / 18, 8.0 / 18, 5.0 / 18};

class CellIntegrator {
public:
  CellIntegrator(const Profile& profile, const Ranges& cell, Coordinates coordinates)
      : profile_(profile), cell_(cell), coordinates_(coordinates)
  {
    std::ranges::copy_if(profile.axes(), std::back_inserter(axes_),
                         [&](int axis) { return length_of(cell[axis]) > 0; });
    double outer = 0, linear = 0, bubble = 0;
    for (int n = 0; n < 3 && coordinates != Coordinates::cartesian && length_of(cell[0]) > 0; ++n) {
      const double xi = gauss_places[n], weight = gauss_weights[n] * radial_factor(part_way(cell[0], xi));
      outer += gauss_weights[n] / 2 * radial_factor(part_way(cell[0], (1 + xi) / 2));
      linear += weight * xi;
      bubble += weight * xi * (1 - xi);
    }
    bend_ = bubble > 0 ? (outer - linear) / bubble : 0;
  }

  Moments run(double scale)
  {
    std::vector<Leaf> leaves{leaf_of(cell_)};
    const double floor = std::min(1e-3 * scale, leaves[0].error / 16);
    const double negligible = profile_.is_smooth(cell_) ? 1e-4 * scale : std::max(floor, 1e-5 * scale);
    double gross = leaves[0].gross;
    while (leaves[0].error > std::max(negligible, 1e-3 * gross) && leaves.size() < most_leaves) {
      std::ranges::pop_heap(leaves, {}, &Leaf::error);
      const Leaf worst = leaves.back();
      leaves.pop_back();
      gross -= worst.gross;
      for (const Ranges& half : halves_of(worst.box, axis_to_halve(worst.box))) {
        gross += leaves.emplace_back(leaf_of(half)).gross;
        std::ranges::push_heap(leaves, {}, &Leaf::error);
      }
    }
    Moments sum{.is_sure = leaves.size() < most_leaves};
    for (const Leaf& leaf : leaves) {
      std::ranges::transform(sum.of_corner, leaf.moments.of_corner, sum.of_corner.begin(), std::plus());
      sum.measure += leaf.moments.measure;
    }
    return sum;
  }

private:
  static constexpr std::size_t most_leaves = 5000;

  struct Leaf {
    Ranges box;
    Moments moments{};
    double gross = 0, error = 0;  ///< without the radial factor, as the scale is
  };

  [[nodiscard]] double radial_factor(double r) const
  {
    using std::numbers::pi;
    return coordinates_ == Coordinates::cartesian     ? 1
           : coordinates_ == Coordinates::cylindrical ? 2 * pi * r
                                                      : 4 * pi * r * r;
  }

  /// A bound on how far the profile may bend along an axis of the box.
  [[nodiscard]] double bend_along(int axis, const Ranges& box) const
  {
    return std::pow(length_of(box[axis]), 2) * magnitude_of(profile_.curvature(axis).bounds(box));
  }

  [[nodiscard]] int axis_to_halve(const Ranges& box) const
  {
    const bool is_smooth = profile_.is_smooth(box);
    return std::ranges::max(axes_, {}, [&](int axis) {
      if (is_smooth) return std::pair(bend_along(axis, box), length_of(box[axis]));
      const std::array<Ranges, 2> halves = halves_of(box, axis);
      return std::pair(double(profile_.is_smooth(halves[0]) + profile_.is_smooth(halves[1])),
                       benefit_across(axis, box));
    });
  }

  /// Halving along an edge gains nothing, so an axis counts only if some thin slice across it is free of edges.
  [[nodiscard]] double benefit_across(int axis, const Ranges& box) const
  {
    Ranges slice = box;
    slice[axis].low = slice[axis].high = part_way(box[axis], golden);
    return length_of(box[axis]) * (profile_.is_smooth(slice) ? 1e6 : 1);
  }

  [[nodiscard]] Leaf leaf_of(const Ranges& box) const
  {
    std::array<std::array<double, 27>, 3> places{};
    std::array<double, 27> weights{1}, values{};
    for (int axis = 0; axis < 3; ++axis) places[axis].fill(box[axis].low);
    std::size_t count = 1;
    double volume = 1;
    for (const int axis : axes_) {
      for (std::size_t n = 3 * count; n-- > 0;) {
        for (auto& along : places) along[n] = along[n % count];
        places[axis][n] = part_way(box[axis], gauss_places[n / count]);
        weights[n] = weights[n % count] * gauss_weights[n / count] * length_of(box[axis]);
      }
      count *= 3;
      volume *= length_of(box[axis]);
    }
    profile_.formula().try_evaluate({count, {{{places[0].data()}, {places[1].data()}, {places[2].data()}}}, box[3].low},
                                    values.data());

    Leaf leaf{box};
    for (std::size_t n = 0; n < count; ++n) {
      const double weight = weights[n] * (!axes_.empty() && axes_[0] == 0 ? radial_factor(places[0][n]) : 1);
      leaf.moments.measure += weight;
      if (!std::isfinite(values[n])) continue;
      leaf.gross += weights[n] * std::abs(values[n]);
      std::array<double, 8> shares{weight * values[n]};
      for (const int axis : axes_) {
        double xi = (places[axis][n] - cell_[axis].low) / length_of(cell_[axis]);
        if (axis == 0) xi += bend_ * xi * (1 - xi);
        for (int corner = 0; corner < 1 << axis; ++corner) {
          shares[corner | 1 << axis] = xi * shares[corner];
          shares[corner] *= 1 - xi;
        }
      }
      std::ranges::transform(leaf.moments.of_corner, shares, leaf.moments.of_corner.begin(), std::plus());
    }

    const double variation = profile_.variation(box);
    leaf.error = std::isfinite(variation) ? volume * variation : 0.01 * leaf.gross;
    if (leaf.error > 0 && std::isfinite(variation) && profile_.is_smooth(box)) {
      double bend = 0;
      for (const int axis : axes_) bend += bend_along(axis, box);
      leaf.error *= std::min(std::pow(bend / variation / 50, 3), 1.0);  // the rule's error for a Gaussian
    }
    if (axes_.empty()) leaf.error = 0;
    return leaf;
  }

  const Profile& profile_;
  const Ranges& cell_;
  Coordinates coordinates_;
  std::vector<int> axes_;
  double bend_ = 0;
};

}  // namespace

double Moments::mean() const { return std::accumulate(of_corner.begin(), of_corner.end(), 0.0) / measure; }

Moments integrate_cell(const Profile& profile, const Ranges& cell, Coordinates coordinates, double scale)
{
  return CellIntegrator(profile, cell, coordinates).run(scale);
}

}  // namespace calor
