#include "operator/loads.hpp"

#include <bit>
#include <numeric>

#include "geometry/region_patches.hpp"
#include "petsc/log.hpp"

namespace calor {
namespace {

using Lines = RowTable<double>::Lines;

void copy_row(const RowTable<double>& table, int j, int k, Lines lines)
{
  for (int term = 0; term < Loads::term_count; ++term)
    std::copy_n(table.row(j, k)[term], table.box().extent(0), lines[term]);
}

}  // namespace

Loads::Loads(const Geometry& geometry, const Problem& problem, const RegionsOnGrid& regions)
    : geometry_(geometry), has_maps_(!problem.maps.empty())
{
  const LogEvent event("CalorLoads");
  loads_ = list_loads(geometry, problem, regions);
  std::vector<Linearised> constant;
  for (const Load& one : loads_) {
    const Expression slope = one.density.derivative(Variable::T);
    const bool linear = one.density.is_affine_in(Variable::T);
    // A source's total is wanted at every step, so one that depends on T is evaluated even if it is linear.
    const bool follows_temperature = one.surface.empty() ? one.density.depends_on(Variable::T) : !linear;
    (follows_temperature || one.density.depends_on(Variable::t) ? changing_ : constant).push_back({&one, slope});
    follows_temperature_ = follows_temperature_ || follows_temperature;
    film_changes_ = film_changes_ || !linear || slope.depends_on(Variable::t);
  }
  const LoadTerms nothing{{geometry.grid().owned(), term_count, [](int, int, RowKey&) {}, [](int, int, Lines) {}}};
  constant_ = with(nothing, constant, 0, nullptr);
}

bool Loads::is_linear() const
{
  return std::ranges::all_of(loads_, [](const Load& one) { return one.density.is_affine_in(Variable::T); });
}

LoadTerms Loads::at(double time, const double* temperature) const
{
  return with(constant_, changing_, time, temperature);
}

LoadTerms Loads::with(const LoadTerms& base, const std::vector<Linearised>& loads, double time,
                      const double* temperature) const
{
  if (loads.empty()) return base;
  if (loads.front().load->patch) return with_patches(base, loads, time, temperature);
  return with(with_filling(base, loads.front(), time, temperature), {loads.begin() + 1, loads.end()}, time,
              temperature);
}

LoadTerms Loads::with_filling(const LoadTerms& base, const Linearised& source, double time,
                              const double* temperature) const
{
  const Grid& grid = geometry_.grid();
  const Box& box = grid.owned();
  const Expression& density = source.load->density;
  const bool by_temperature = density.depends_on(Variable::T);
  const bool by_row = by_temperature || density.depends_on(Variable::y) || grid.lattice() == Lattice::triangular;
  const bool by_plane = by_temperature || density.depends_on(Variable::z);
  const auto describe = [&](int j, int k, RowKey& key) {
    key.insert(key.end(), {geometry_.volumes().id(j, k), by_row ? j : 0, by_plane ? k : 0});
    if (has_maps_) geometry_.describe_around(j, k, geometry_.materials(), key);
  };
  std::vector<std::pair<RowPoints, RowTable<double>>> pieces;
  for (const Box& corners : pieces_for(density, geometry_, has_maps_))
    pieces.emplace_back(RowPoints(grid, lean_into(corners)), geometry_.volumes_in(corners));
  std::vector<double> values(box.extent(0));
  const auto fill = [&](int j, int k, Lines lines) {
    const double* here = by_temperature ? temperature + box.row_start(j, k) : nullptr;
    geometry_.for_solid_nodes(j, k, [&](int start, int count) {
      for (auto& [row, volumes] : pieces) {
        const Points points =
            row.nodes({box.low[0] + start, j, k}, count, time, by_temperature ? here + start : nullptr);
        const double* volume = volumes.row(j, k)[0] + start;
        density.evaluate(points, values.data());
        for (int i = 0; i < count; ++i) lines[load][start + i] += volume[i] * values[i];
        if (by_temperature) evaluate_slope(source.slope, points, values.data());
        for (int i = 0; by_temperature && i < count; ++i) lines[film][start + i] += volume[i] * values[i];
      }
    });
  };
  const RowTable<double> heat(box, term_count, describe, fill);  // here: the heat at T, and its slope

  const double total = base.source_power + heat.sum(load);
  if (!by_temperature && base.table.distinct_rows() == 1) return {heat, total};

  const auto describe_sum = [&](int j, int k, RowKey& key) {
    key.insert(key.end(), {base.table.id(j, k), heat.id(j, k), by_temperature ? box.row_number(j, k) : 0});
  };
  const auto add = [&](int j, int k, Lines lines) {
    copy_row(base.table, j, k, lines);
    const double *value = heat.row(j, k)[load], *slope = heat.row(j, k)[film];
    for (int i = 0; i < box.extent(0); ++i) {
      lines[load][i] += value[i] - (by_temperature ? slope[i] * temperature[box.row_start(j, k) + i] : 0);
      lines[film][i] -= slope[i];
      lines[source_film][i] -= slope[i];
    }
  };
  return {{box, term_count, describe_sum, add, &base.table}, total};
}

LoadTerms Loads::with_patches(const LoadTerms& base, const std::vector<Linearised>& loads, double time,
                              const double* temperature) const
{
  struct Entry {
    PetscInt node;
    double load, film;
    bool is_source;
  };
  const Grid& grid = geometry_.grid();
  std::vector<Entry> entries;
  double total = base.source_power;
  for (const auto& [one, slope] : loads) {
    if (!one->patch) continue;
    const Patch& patch = *one->patch;
    const auto [values, slopes] = evaluate_load(*one, slope, grid, time, temperature);
    for (std::size_t n = 0; n < patch.size(); ++n) {
      const double weight = patch.weights[n], about = temperature ? temperature[patch.nodes[n]] : 0;
      entries.push_back(
          {patch.nodes[n], weight * (values[n] - slopes[n] * about), -weight * slopes[n], one->surface.empty()});
      if (one->surface.empty()) total += weight * values[n];
    }
  }
  std::ranges::stable_sort(entries, {}, &Entry::node);

  const Box& box = grid.owned();
  auto first = entries.begin(), end = first;
  const auto describe = [&](int j, int k, RowKey& key) {
    key.push_back(base.table.id(j, k));
    const std::ptrdiff_t start = box.row_start(j, k);
    for (first = end; end != entries.end() && end->node < start + box.extent(0);) ++end;
    if (end - first > 8) return key.push_back(start);  // a longer key would cost more than it saves
    for (auto entry = first; entry != end; ++entry)
      key.insert(key.end(), {entry->node - start, std::bit_cast<std::int64_t>(entry->load),
                             std::bit_cast<std::int64_t>(entry->film), entry->is_source});
  };
  const auto add = [&](int j, int k, Lines lines) {
    copy_row(base.table, j, k, lines);
    for (auto entry = first; entry != end; ++entry) {
      lines[load][entry->node - box.row_start(j, k)] += entry->load;
      lines[film][entry->node - box.row_start(j, k)] += entry->film;
      if (entry->is_source) lines[source_film][entry->node - box.row_start(j, k)] += entry->film;
    }
  };
  return {{box, term_count, describe, add, &base.table}, total};
}

}  // namespace calor
