// Two cells that share a face of area A are linked through half of each, and any contact between them:
//
//   g = A / (h / 2 k_1 + R + h / 2 k_2),
//
// which is the harmonic mean (Patankar, Numerical Heat Transfer and Fluid Flow, 1980). Each k is taken at its own
// cell's temperature. A held cell is at its temperature up to its faces, so its half does not resist.
#include <cmath>

#include "operator/links/further_links.hpp"
#include "operator/resistance.hpp"

namespace calor {
namespace {

class FaceLinks : public FurtherLinks {
public:
  FaceLinks(const Geometry& geometry, const Problem& problem)
      : geometry_(geometry), grid_(geometry.grid()), resistances_(problem)
  {
    const bool isotropic = !any_material(problem, [](const Material& material) {
      return std::ranges::count(material.conductivity, material.conductivity[0]) < 3;
    });
    conductivities_.resize(isotropic ? 1 : grid_.dimension());
    for (std::size_t axis = 0; axis < conductivities_.size(); ++axis)
      for (const Material* material : materials_of(problem))
        conductivities_[axis].push_back(material ? material->conductivity[axis] : 0.0);
    for (std::size_t n = 0; n < problem.regions.size(); ++n) {
      const Region& region = problem.regions[n];
      if (region.temperature) held_.push_back(&geometry.cells_of(n));
      has_contacts_ = has_contacts_ || region.contact_resistance;
    }
  }

  [[nodiscard]] Variables variables() const override { return resistances_.variables(); }

  [[nodiscard]] Rows at(LinkTerms terms, const std::vector<Index>& offsets, const Instant& when,
                        const Ghosted& temperature) const override
  {
    const Ghosted* known = variables() & only(Variable::T) ? &temperature : nullptr;
    const RowTable<double> halves = half_resistances(when, known, 0);
    const RowTable<double> warmer = terms == LinkTerms::derivative ? half_resistances(when, known, 1) : halves;

    const auto describe = [=, this](int j, int k, RowKey& key) {
      if (has_contacts_ || known) return key.push_back(grid_.owned().row_number(j, k));
      key.insert(key.end(),
                 {halves.id(j, k), halves.id(j - 1, k), halves.id(j + 1, k), halves.id(j, k - 1), halves.id(j, k + 1)});
    };
    const auto add = [=, this, &offsets](int j, int k, RowTable<double>::Lines lines) {
      const Box& box = grid_.owned();
      for (std::size_t n = 0; n < offsets.size(); ++n) {
        if (!lines[n]) continue;
        const Index& offset = offsets[n];
        const int axis = axis_of(offset), component = std::min(axis, halves.components() - 1);
        const auto line = [&](const RowTable<double>& table, const Index& step) {
          return table.line(j + step[1], k + step[2], component, box.low[0] + step[0]);
        };
        const double *here = line(halves, {}), *there = line(halves, offset);
        const double factor = face_area(axis) / grid_.axis(axis).widths[0];
        if (!has_contacts_ && terms == LinkTerms::conductances) {
          for (int i = 0; i < box.extent(0); ++i) lines[n][i] += conductance(factor, here[i], there[i], 0);
          continue;
        }
        for (int i = 0; i < box.extent(0); ++i) {
          if (here[i] == 0 || there[i] == 0) continue;
          const Index cell{box.low[0] + i, j, k};
          const double from = known ? (*known)[cell] : 0, to = known ? (*known)[cell + offset] : 0;
          const auto link = [&](double own, double other, double sum) {
            return conductance(factor, own, other, has_contacts_ ? contact(cell, offset, when, sum / 2) : 0);
          };
          const double g = link(here[i], there[i], from + to);
          if (terms == LinkTerms::conductances) {
            lines[n][i] += g;
            continue;
          }
          const double by_here = (link(line(warmer, {})[i], there[i], from + to + warming(from)) - g) / warming(from);
          const double by_there = (link(here[i], line(warmer, offset)[i], from + to + warming(to)) - g) / warming(to);
          lines[n][i] -= by_there * (from - to);
          lines[offsets.size()][i] += (by_here + by_there) * (from - to);
        }
      }
    };
    return {describe, add};
  }

private:
  /// Stands for the resistance of a held cell, since 0 means that there is no solid.
  static constexpr double negligible = 1e-300;

  static double warming(double temperature) { return 1e-7 * (std::abs(temperature) + 1); }

  /// The resistances are for a length of 1. Two held cells need no link.
  static double conductance(double factor, double here, double there, double contact)
  {
    const double sum = here + there;
    return here > 0 && there > 0 && sum > 2 * negligible ? factor / (sum + contact) : 0;
  }

  [[nodiscard]] double face_area(int axis) const
  {
    double area = 1;
    for (int other = 0; other < grid_.dimension(); ++other) area *= other == axis ? 1 : grid_.axis(other).widths[0];
    return area;
  }

  /// 1 / 2 k, at temperatures that are raised by `warmings` steps.
  [[nodiscard]] RowTable<double> half_resistances(const Instant& when, const Ghosted* temperature, int warmings) const
  {
    const Box& box = geometry_.materials().box();
    const auto fill = [&, row = RowPoints(grid_), raised = std::vector<double>(box.extent(0))](
                          int j, int k, RowTable<double>::Lines lines) mutable {
      geometry_.for_runs({box.low[0], j, k}, box.extent(0), [&](int material, int offset, int count) {
        const Index first{box.low[0] + offset, j, k};
        for (int i = 0; temperature && i < count; ++i) {
          const double value = (*temperature)[first + along(0, i)];
          raised[i] = value + warmings * warming(value);
        }
        const Points centres = row.cells(first, count, when, temperature ? raised.data() : nullptr);
        for (std::size_t axis = 0; axis < lines.size(); ++axis) {
          double* line = lines[axis] + offset;
          conductivities_[axis][material].evaluate(centres, line);
          for (int i = 0; i < count; ++i) line[i] = line[i] > 0 ? 0.5 / line[i] : 0;
          for (const CellSet* held : held_)
            for (int i = 0; i < count; ++i) line[i] = held->contains(first + along(0, i)) ? negligible : line[i];
        }
      });
    };
    return RowTable<double>::threaded(box, int(conductivities_.size()), {}, fill);
  }

  /// Over the cell's width.
  [[nodiscard]] double contact(const Index& cell, const Index& offset, const Instant& when, double temperature) const
  {
    double sum = 0;
    for (const Layer& layer : geometry_.contacts_on(cell, offset))
      sum += resistances_(layer, when, temperature, temperature);
    return sum / grid_.axis(axis_of(offset)).widths[0];
  }

  const Geometry& geometry_;
  const Grid& grid_;
  Resistances resistances_;
  std::vector<std::vector<Expression>> conductivities_;  ///< for each material; for each axis, unless all are alike
  std::vector<const CellSet*> held_;
  bool has_contacts_ = false;
};

}  // namespace

std::unique_ptr<FurtherLinks> make_face_links(const Geometry& geometry, const Problem& problem)
{
  return std::make_unique<FaceLinks>(geometry, problem);
}

}  // namespace calor
