// The off-diagonal terms of a conductivity tensor, in whole cells.
//
// A face of a cell across z, of depth w, adds 2 k_xy T_x T_y to the energy. With the diagonal that the fibres side
// towards,
//
//   2 k_xy T_x T_y volume = |k_xy| w (drop along the diagonal)^2 - |k_xy| w / 2 (sum of the squared drops along the
//   edges),
//
// which in 2D is the linear finite element on two triangles. It is exact for a linear field, and positive definite with
// the diagonal terms wherever the tensor is.
#include "operator/links/further_links.hpp"

namespace calor {
namespace {

class CrossLinks : public FurtherLinks {
public:
  CrossLinks(const Geometry& geometry, const Problem& problem) : geometry_(geometry), formulas_(6)
  {
    for (const Material* material : materials_of(problem))
      for (int n = 0; n < 6; ++n) {
        const Expression& formula = formulas_[n].emplace_back(!material ? 0.0
                                                              : n < 3   ? material->cross_conductivity[n]
                                                                        : material->conductivity[n - 3]);
        variables_ |= formula.variables();
        if (n < 3 && !formula.is_zero()) label_ = formula.label();
      }

    if (variables_ & only(Variable::T))
      throw bad_input(label_, " cannot be combined with a conductivity that depends on T");
  }

  [[nodiscard]] Variables variables() const override { return variables_; }

  [[nodiscard]] Rows at(LinkTerms /*terms*/, const std::vector<Index>& offsets, const Instant& when,
                        const Ghosted& /*temperature*/) const override
  {
    const RowTable<double> tensor = geometry_.tabulate(formulas_, when);
    check_definite(tensor);
    const auto describe = [=, this](int j, int k, RowKey& key) { geometry_.describe_around(j, k, tensor, key); };
    const auto add = [=, this, &offsets](int j, int k, RowTable<double>::Lines lines) {
      const Index first{geometry_.grid().owned().low[0], j, k};
      geometry_.metric().corners().for_each([&](const Corner& corner) {
        const Index cell = cell_at(first, corner);
        for (int pair = 0; pair < 3; ++pair)
          if (const double* values = tensor.nonzero_line(cell[1], cell[2], pair, cell[0]))
            add_face(first, corner, pair, values, offsets, lines);
      });
    };
    return {describe, add};
  }

private:
  /// From each node of a row, along the face of the cell in one corner of its box.
  void add_face(const Index& first, const Corner& corner, int pair, const double* cross,
                const std::vector<Index>& offsets, RowTable<double>::Lines lines) const
  {
    const Metric& metric = geometry_.metric();
    const auto [a, b] = cross_axes[pair];
    const int depth_axis = 3 - a - b, sign = corner[a] == corner[b] ? 1 : -1;
    const Index step_a = along(a, 2 * corner[a] - 1), step_b = along(b, 2 * corner[b] - 1);
    double *edge_a = lines[link_number(offsets, step_a)], *edge_b = lines[link_number(offsets, step_b)],
           *diagonal = lines[link_number(offsets, step_a + step_b)];
    for (int i = 0; i < geometry_.grid().owned().extent(0); ++i) {
      if (cross[i] == 0) continue;
      const Index node = first + along(0, i);
      const double g = std::abs(cross[i]) * metric.share(depth_axis, node[depth_axis], corner[depth_axis]) *
                       metric.surface(0, geometry_.grid().axis(0).centre(cell_at(node, corner)[0]));
      if (diagonal && sign * cross[i] > 0) diagonal[i] += g;
      for (double* edge : {edge_a, edge_b})
        if (edge) edge[i] -= g / 2;
    }
  }

  void check_definite(const RowTable<double>& tensor) const
  {
    std::vector<bool> seen(tensor.distinct_rows());
    tensor.box().for_rows([&](int j, int k) {
      if (seen[tensor.id(j, k)]) return;
      seen[tensor.id(j, k)] = true;
      const auto row = tensor.row(j, k);
      for (int i = 0; i < tensor.box().extent(0); ++i) {
        if (row[3][i] == 0) continue;
        const double xy = row[0][i] / std::sqrt(row[3][i] * row[4][i]),
                     xz = row[1][i] / std::sqrt(row[3][i] * row[5][i]),
                     yz = row[2][i] / std::sqrt(row[4][i] * row[5][i]);
        if (xy * xy < 1 && 1 + 2 * xy * xz * yz > xy * xy + xz * xz + yz * yz) continue;
        throw Error(ErrorKind::out_of_range,
                    text(label_, ": the conductivity tensor is not positive definite at ",
                         geometry_.grid().describe(geometry_.centre({tensor.box().low[0] + i, j, k}))));
      }
    });
  }

  const Geometry& geometry_;
  std::vector<std::vector<Expression>> formulas_;  ///< xy, xz, yz, x, y and z, for each material
  Variables variables_ = 0;
  std::string label_;
};

}  // namespace

std::unique_ptr<FurtherLinks> make_cross_links(const Geometry& geometry, const Problem& problem)
{
  return std::make_unique<CrossLinks>(geometry, problem);
}

}  // namespace calor
