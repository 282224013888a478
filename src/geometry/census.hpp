// What the grid and the shapes will make of a case, counted before either is built.
#pragma once

#include "problem/problem.hpp"

namespace calor {

class Census {
public:
  explicit Census(const Problem& problem);

  [[nodiscard]] bool is_graded() const { return problem_.grid.spacing_min.has_value(); }
  /// The share of the rows in which a formula has values of its own.
  [[nodiscard]] double rows_of(const Expression& formula) const;

  std::array<double, 3> sides{};
  double nodes = 1, face_nodes = 0, cut_cells = 0, triangles = 0;
  double shaped_rows = 0;  ///< the share of the rows that the geometry alone makes differ

private:
  [[nodiscard]] double most_pixels(int axis) const;
  [[nodiscard]] double length(int axis) const;
  void add_surface(const Triangles& surface);
  void add_surface(const Expression& condition);

  const Problem& problem_;
  int dimension_;
};

}  // namespace calor
