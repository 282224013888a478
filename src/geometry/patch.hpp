// Sets of nodes with weights, and formulas evaluated on them.
#pragma once

#include <functional>

#include "grid/grid.hpp"

namespace calor {

/// A stretch of one material, or the contact around one, that heat must cross.
struct Layer {
  int material = no_material;
  bool is_contact = false;
  double length = 0;     ///< of a contact: 1 over the cosine at which it is crossed
  Position centre{};     ///< where its properties are taken
  Position direction{};  ///< a unit vector
};
using Layers = std::vector<Layer>;

/// Some of this rank's nodes, ascending, each with its share of a volume, an area or a length.
struct Patch {
  std::vector<PetscInt> nodes;
  std::vector<double> weights;
  Index side{};                    ///< -1 or 1 along an axis has formulas taken just to that side of each node
  std::vector<Position> places{};  ///< where formulas are taken, if not at the nodes
  /// For a surface that the nodes do not lie on: what is between each node and it. Beyond the surface it is negative.
  std::vector<Layers> depths{};

  [[nodiscard]] std::size_t size() const { return nodes.size(); }
  void add(std::ptrdiff_t node, double weight)
  {
    nodes.push_back(PetscInt(node));
    weights.push_back(weight);
  }
  [[nodiscard]] double total_weight() const;
};

/// The side of some of the corners around a node.
inline Index side_of(const Box& corners) { return corners.low + corners.high + Index{-2, -2, -2}; }

/// Throws for a value that is not finite or out of range.
void evaluate_checked(const Expression& formula, const Points& points, double* values);
/// Gives 0 where a derivative has no value, as that of |T - ambient|^(5/4) comes out at the ambient.
void evaluate_slope(const Expression& slope, const Points& points, double* values);

/// The formula at each node of `patch`. `temperature` holds all this rank's nodes; without it, T is 0.
std::vector<double> evaluate_at(const Expression& formula, const Grid& grid, const Patch& patch, const Instant& when,
                                const double* temperature = nullptr,
                                decltype(evaluate_checked)* evaluate = evaluate_checked);

/// The points of one row, for evaluating formulas.
class RowPoints {
public:
  explicit RowPoints(const Grid& grid, const Index& side = {}) : grid_(grid), side_(side) {}

  /// `count` nodes along x.
  Points nodes(const Index& first, int count, const Instant& when, const double* temperature = nullptr);
  /// The centres of `count` cells along x, which must exist.
  Points cells(const Index& first, int count, const Instant& when, const double* temperature = nullptr);

private:
  const Grid& grid_;
  Index side_;
  std::vector<double> x_;
};

}  // namespace calor
