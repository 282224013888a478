// The conductances that cut cells give their links, from the tubes, paths and bypasses that the geometry has found:
//
//   a tube:    g = k factor
//   a path:    g = factor length / R,  with R the layers in series
//   a bypass:  g = (k - length / R) factor,  on the link that is its home if that is positive
//
// Each is taken at the temperatures of the link that it adds to, so that the derivative stays within the stencil.
#include <numeric>

#include "geometry/cut/cuts.hpp"
#include "operator/links/further_links.hpp"
#include "operator/resistance.hpp"

namespace calor {
namespace {

/// What the cut cells add to the rows of this rank's nodes.
class Additions {
public:
  Additions(const Box& nodes, LinkTerms terms, const std::vector<Index>& offsets, const Ghosted* temperature)
      : nodes_(nodes), terms_(terms), offsets_(offsets), temperature_(temperature), rows_(nodes.rows())
  {
  }

  /// `conductance(T, T)` is that of the link from `node` by `offset`.
  template <class Conductance>
  void add(const Index& node, const Index& offset, Conductance conductance)
  {
    if (!nodes_.contains(node) && !nodes_.contains(node + offset)) return;
    const double from = temperature_ ? (*temperature_)[node] : 0,
                 to = temperature_ ? (*temperature_)[node + offset] : 0;
    if (terms_ == LinkTerms::conductances) {
      const double g = conductance(from, to);
      enter(node, link_number(offsets_, offset), g);
      enter(node + offset, link_number(offsets_, -offset), g);
      return;
    }
    const double step = temperature_step(from, to), scale = (from - to) / (2 * step);
    const double by_from = scale * (conductance(from + step, to) - conductance(from - step, to));
    const double by_to = scale * (conductance(from, to + step) - conductance(from, to - step));
    enter(node, link_number(offsets_, offset), -by_to);
    enter(node, int(offsets_.size()), by_from + by_to);
    enter(node + offset, link_number(offsets_, -offset), by_from);
    enter(node + offset, int(offsets_.size()), -by_from - by_to);
  }

  [[nodiscard]] bool touches(int j, int k) const { return !rows_[nodes_.row_number(j, k)].empty(); }
  void add_row(int j, int k, RowTable<double>::Lines lines) const
  {
    for (const auto& [i, term, value] : rows_[nodes_.row_number(j, k)])
      if (lines[term]) lines[term][i] += value;
  }

private:
  struct Entry {
    int i, term;
    double value;
  };

  void enter(const Index& node, int term, double value)
  {
    if (value != 0 && nodes_.contains(node))
      rows_[nodes_.row_number(node[1], node[2])].push_back({node[0] - nodes_.low[0], term, value});
  }

  const Box& nodes_;
  LinkTerms terms_;
  const std::vector<Index>& offsets_;
  const Ghosted* temperature_;
  std::vector<std::vector<Entry>> rows_;
};

class CutCellLinks : public FurtherLinks {
public:
  CutCellLinks(const Geometry& geometry, const Problem& problem) : geometry_(geometry), resistances_(problem)
  {
    for (const Material* material : materials_of(problem))
      cross_.push_back(material ? material->cross_conductivity : Material{}.cross_conductivity);
  }

  [[nodiscard]] Variables variables() const override { return resistances_.variables(); }

  [[nodiscard]] Rows at(LinkTerms terms, const std::vector<Index>& offsets, const Instant& when,
                        const Ghosted& temperature) const override
  {
    const Box& nodes = geometry_.grid().owned();
    const auto sums =
        std::make_shared<Additions>(nodes, terms, offsets, variables() & only(Variable::T) ? &temperature : nullptr);
    for (const CutCell& cut : geometry_.cuts().cells()) {
      for (const CutCell::Tube& tube : cut.tubes)
        sums->add(node_of(cut.cell, tube.edge.corner), along(tube.edge.axis, 1), [&](double from, double to) {
          return tube.factor * conductivity(cut, tube.material, tube.edge.axis, when, from, to);
        });
      for (const CutCell::Path& path : cut.paths) add_path(cut, path, when, *sums);
      if (terms == LinkTerms::conductances && int(offsets.size()) > 2 * geometry_.grid().dimension())
        add_cross_terms(cut, when, *sums);
    }
    return {
        [sums, &nodes](int j, int k, RowKey& key) { key.push_back(sums->touches(j, k) ? nodes.row_number(j, k) : -1); },
        [sums](int j, int k, RowTable<double>::Lines lines) { sums->add_row(j, k, lines); }};
  }

private:
  [[nodiscard]] double conductivity(const CutCell& cut, int material, int axis, const Instant& when, double from,
                                    double to) const
  {
    return resistances_.conductivity({material, false, 0, geometry_.centre(cut.cell), unit_along(axis)}, when, from,
                                     to);
  }

  [[nodiscard]] double width(const CutCell& cut, int axis) const
  {
    const Axis& line = geometry_.grid().axis(axis);
    return line.widths[line.wrap(cut.cell[axis])];
  }

  void add_path(const CutCell& cut, const CutCell::Path& path, const Instant& when, Additions& sums) const
  {
    const int axis = path.edge.axis;
    const auto in_series = [&](double from, double to) {
      return width(cut, axis) / resistances_.in_series(path.layers, when, from, to);
    };
    const auto excess = [&](const CutCell::Bypass& bypass, double from, double to) {
      return bypass.factor * (conductivity(cut, bypass.material, axis, when, from, to) - in_series(from, to));
    };
    sums.add(node_of(cut.cell, path.edge.corner), along(axis, 1), [&](double from, double to) {
      double g = path.factor * in_series(from, to);
      for (const CutCell::Bypass& bypass : path.bypasses)
        if (path.layers.size() == 1) g += std::min(excess(bypass, from, to), 0.0);
      return g;
    });
    for (const CutCell::Bypass& bypass : path.bypasses)
      if (bypass.home)
        sums.add(*bypass.home, along(axis, 1),
                 [&](double from, double to) { return bypass.home_scale * std::max(excess(bypass, from, to), 0.0); });
  }

  /// Each corner of the cell adds 2 k_ab T_a T_b along its own edges, as far as the least open of them conducts. More
  /// would make the matrix indefinite.
  void add_cross_terms(const CutCell& cut, const Instant& when, Additions& sums) const
  {
    if (cut.materials.empty()) return;
    const int material = std::ranges::max_element(cut.materials, {}, &CutCell::Part::volume)->owner,
              dimension = geometry_.grid().dimension();
    const double corner_volume = geometry_.volume_of({cut.cell, cut.cell + Index{1, 1, 1}}) / (1 << dimension);
    std::array<std::array<double, 3>, 8> open{};
    const auto note = [&](const Edge& edge, double g) {
      const double whole =
          2 * corner_volume / std::pow(width(cut, edge.axis), 2) * conductivity(cut, material, edge.axis, when, 0, 0);
      for (const int corner : edge.corners()) open[corner][edge.axis] += g / whole;
    };
    for (const CutCell::Tube& tube : cut.tubes)
      note(tube.edge, tube.factor * conductivity(cut, tube.material, tube.edge.axis, when, 0, 0));
    for (const CutCell::Path& path : cut.paths) {
      double factor = path.factor;
      for (const CutCell::Bypass& bypass : path.bypasses) factor -= path.layers.size() == 1 ? bypass.factor : 0;
      note(path.edge, factor * width(cut, path.edge.axis) / resistances_.in_series(path.layers, when, 0, 0));
    }
    for (int corner = 0; corner < 1 << dimension; ++corner) {
      const double share = std::min(*std::min_element(open[corner].begin(), open[corner].begin() + dimension), 1.0);
      for (std::size_t pair = 0; share > 0 && pair < cross_axes.size(); ++pair) {
        if (cross_[material][pair].is_zero()) continue;
        const auto [a, b] = cross_axes[pair];
        const Index step_a = along(a, corner >> a & 1 ? -1 : 1), step_b = along(b, corner >> b & 1 ? -1 : 1),
                    node = node_of(cut.cell, corner);
        const double g = share * corner_volume * cross_[material][pair](geometry_.centre(cut.cell), when) * step_a[a] *
                         step_b[b] / (width(cut, a) * width(cut, b));
        for (const Index& step : {step_a, step_b}) sums.add(node, step, [=](double, double) { return g; });
        sums.add(node + step_a, step_b + -step_a, [=](double, double) { return -g; });
      }
    }
  }

  const Geometry& geometry_;
  Resistances resistances_;
  std::vector<std::array<Expression, 3>> cross_;  ///< by material
};

}  // namespace

std::unique_ptr<FurtherLinks> make_cut_links(const Geometry& geometry, const Problem& problem)
{
  return std::make_unique<CutCellLinks>(geometry, problem);
}

}  // namespace calor
