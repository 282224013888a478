// Evaluates a graph at many points, one operation over a block of points at a time.
#pragma once

#include <vector>

#include "formula/graph.hpp"

namespace calor::formula {

/// One operation at one point.
double compute(const Node& node, double a, double b, double c);

class Program {
public:
  explicit Program(Graph graph);
  [[nodiscard]] const Graph& graph() const { return graph_; }

  /// Writes `points.count` values, unchecked. What depends only on uniform columns is computed once.
  void run(const Points& points, double* values) const;

private:
  void run_block(const Points& points, Variables varying, std::size_t start, double* values) const;

  Graph graph_;
  std::vector<int> buffer_of_;  ///< for each node; a buffer is used again once its node has been read for the last time
  int buffers_ = 0;
};

}  // namespace calor::formula
