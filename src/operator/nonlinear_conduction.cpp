#include "operator/nonlinear_conduction.hpp"

#include "geometry/patch.hpp"

namespace calor {
namespace {

/// Numbers the rows of `box`, so that a run of equal ones has one number. A first guess has few.
std::vector<std::int64_t> number_equal_rows(const Box& box, const Ghosted& values)
{
  std::vector<std::int64_t> numbers;
  box.for_rows([&](int j, int k) {
    const auto equals = [&](int other_j, int other_k) {
      return other_j >= box.low[1] && other_k >= box.low[2] &&
             std::equal(values.row(j, k) - 1, values.row(j, k) + box.extent(0) + 1, values.row(other_j, other_k) - 1);
    };
    numbers.push_back(equals(j - 1, k)   ? numbers.back()
                      : equals(j, k - 1) ? numbers[box.row_number(j, k - 1)]
                                         : std::ssize(numbers));
  });
  return numbers;
}

}  // namespace

NonlinearConduction::NonlinearConduction(const Geometry& geometry,
                                         const std::vector<std::vector<Expression>>& conductivities)
    : geometry_(geometry)
{
  for (const std::vector<Expression>& along_axis : conductivities) {
    laws_.emplace_back(along_axis.begin(), along_axis.end());
    has_pieces_ = has_pieces_ || std::ranges::any_of(laws_.back(), &LinkConductivity::has_pieces);
    by_position_ = by_position_ || std::ranges::any_of(along_axis, &Expression::depends_on_position);
  }
}

Stencil<double> NonlinearConduction::conductances(const Instant& when, const Ghosted& temperature) const
{
  const Grid& grid = geometry_.grid();
  const std::vector<Index> offsets = geometry_.link_offsets(2);
  const auto fill = [&](int j, int k, Lines lines) { fill_links(Part::mean, j, k, when, temperature, lines); };
  const Box around = grid.owned().grown({0, grid.reach()[1], grid.reach()[2]});
  const std::vector<std::int64_t> numbers = number_equal_rows(around, temperature);
  const auto describe = [&](int j, int k, RowKey& key) {
    if (by_position_) return key.push_back(grid.owned().row_number(j, k));
    geometry_.describe_around(j, k, geometry_.materials(), key);
    for (const Index& offset : offsets) key.push_back(numbers[around.row_number(j + offset[1], k + offset[2])]);
  };
  return symmetric_stencil<double>(grid.partition(), offsets, describe, fill);
}

void NonlinearConduction::fill_links(Part part, int j, int k, const Instant& when, const Ghosted& temperature,
                                     Lines lines) const
{
  const Grid& grid = geometry_.grid();
  const int length = grid.owned().extent(0);
  std::vector<double> edge(length), values(2 * std::size_t(length));
  RowPoints row(grid);
  int link = 0;
  for (const Index& offset : geometry_.link_offsets(2)) {
    double* target = lines[link++];
    if (!target) continue;
    const double *here = temperature.row(j, k), *there = temperature.row(j + offset[1], k + offset[2]) + offset[0];
    for (int i = 0; i < length; ++i) edge[i] = 0.5 * (here[i] + there[i]);
    std::array<int, 2> evaluated{-1, -1};  // rows of cells with the same materials have the same values
    const auto conductivity = [&](const Index& cell) {
      const int side = cell[0] + 1 - grid.owned().low[0], id = geometry_.materials().id(cell[1], cell[2]);
      double* line = &values[std::size_t(side) * length];
      if (std::exchange(evaluated[side], id) == id && !by_position_) return line;
      std::fill_n(line, length, 0.0);
      geometry_.for_runs(cell, length, [&](int material, int start, int count) {
        const Points points = by_position_ ? row.cells(cell + along(0, start), count, when, &edge[start])
                                           : Points{std::size_t(count), {}, when, {&edge[start]}};
        laws_[axis_of(offset)][material].evaluate(part, points, here + start, there + start, line + start);
      });
      return line;
    };
    geometry_.add_conductances(j, k, offset, 2, conductivity, target);
  }
}

Stencil<double> NonlinearConduction::jacobian(const Stencil<double>& conductances, const Instant& when,
                                              const Ghosted& temperature) const
{
  // With c = (T_i - T_j) dg/dT at each end, the flow g (T_i - T_j) changes by (g - c_j) (v_i - v_j) + (c_i + c_j) v_i.
  const Box& box = conductances.box();
  const auto fill = [&](int j, int k, Lines lines) {
    const auto for_links = [&](auto visit) {
      for (int n = 0; n < conductances.link_count(); ++n) {
        const Index& offset = conductances.offsets()[n];
        const double *here = temperature.row(j, k), *there = temperature.row(j + offset[1], k + offset[2]) + offset[0];
        const double* g = conductances.terms().row(j, k)[n];
        for (int i = 0; i < box.extent(0); ++i)
          visit(lines[n][i], lines[conductances.sink_term()][i], g[i], 0.5 * lines[n][i] * (here[i] - there[i]));
      }
    };
    // The two ends differ only where k changes piece.
    if (has_pieces_) {
      fill_links(Part::slope_here, j, k, when, temperature, lines);
      for_links([](double& link, double& sink, double /*g*/, double c) {
        link = 0;
        sink += c;
      });
    }
    fill_links(Part::slope_there, j, k, when, temperature, lines);
    for_links([ends = has_pieces_ ? 1 : 2](double& link, double& sink, double g, double c) {
      link = g - c;
      sink += ends * c;
    });
  };
  return {conductances.partition(), conductances.offsets(),
          RowTable<double>::threaded(box, conductances.link_count() + 2, {}, fill)};
}

void NonlinearConduction::limit_step(const double* temperature, double* step) const
{
  const Box& box = geometry_.grid().owned();
  RowPoints row(geometry_.grid());
  box.for_each([&](const Index& node) {
    double& own = step[box.offset(node)];
    int previous = -1;
    geometry_.metric().corners().for_each([&](const Corner& corner) {
      const Index cell = cell_at(node, corner);
      if (!geometry_.is_solid(cell) ||
          std::exchange(previous, geometry_.materials().at(cell)) == geometry_.materials().at(cell))
        return;
      for (const std::vector<LinkConductivity>& along_axis : laws_)
        if (along_axis[previous].has_pieces())
          own = -along_axis[previous].limit(row.cells(cell, 1, 0), temperature[box.offset(node)], -own);
    });
  });
}

}  // namespace calor
