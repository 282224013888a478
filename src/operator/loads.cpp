#include "operator/loads.hpp"

#include <bit>
#include <numeric>

#include "geometry/region_patches.hpp"
#include "operator/quadrature/narrow_load.hpp"
#include "petsc/log.hpp"

namespace calor {
namespace {

using Lines = RowTable<double>::Lines;

void copy_row(const RowTable<double>& table, int j, int k, Lines lines)
{
  for (int term = 0; term < Loads::part_count; ++term)
    std::copy_n(table.row(j, k)[term], table.box().extent(0), lines[term]);
}

}  // namespace

Loads::Loads(const Geometry& geometry, const Problem& problem, const RegionsOnGrid& regions)
    : geometry_(geometry), has_maps_(!problem.maps.empty()), ramp_width_(problem.plan.jump_width())
{
  const LogEvent event("CalorLoads");
  loads_ = list_loads(geometry, problem, regions);
  for (Load& one : loads_)
    if (ramp_width_ > 0 && one.density.jumps_with(Variable::T)) soften(one);
  add_what_nodes_miss(problem);
  std::vector<Linearised> constant;
  for (const Load& one : loads_) {
    // A source's total is wanted at every step, so one that depends on T is evaluated even if it is linear.
    const bool follows_state = one.density.depends_on(Variable::sensor) ||
                               (one.surface.empty() ? one.density.depends_on(Variable::T) : !one.is_affine());
    (follows_state || one.depends_on(Variable::t) ? changing_ : constant)
        .push_back({&one, one.density.derivative(Variable::T)});
    follows_state_ = follows_state_ || follows_state;
  }
  for (const Moving& one : moving_) follows_state_ = follows_state_ || one.missed.density.variables() & of_state;
  const LoadTerms nothing{{geometry.grid().owned(), part_count, [](int, int, RowKey&) {}, [](int, int, Lines) {}}};
  constant_ = with(nothing, constant, 0, nullptr);
}

/// A manufactured source is meant for the nodes. A film behind a resistance is no sum of terms, but its flux is.
void Loads::add_what_nodes_miss(const Problem& problem)
{
  std::vector<Load> missed;
  const auto add = [&](std::size_t n, const Expression& density, std::optional<int> node) {
    const Load& origin = loads_[n];
    for (const auto& [amplitude, profile] : separate(density))
      for (const Box& corners :
           origin.patch ? std::vector{all_corners} : pieces_for(origin.density, geometry_, has_maps_)) {
        Load part{.surface = origin.surface,
                  .patch = Patch(),
                  .density = amplitude,
                  .factors = {},
                  .ambient = {},
                  .node = node};
        if (profile.depends_on(Variable::t)) {
          moving_.push_back({n, profile, corners, part, amplitude.derivative(Variable::T)});
        } else if (NarrowLoad narrow(geometry_, problem, origin, profile, corners); !narrow.is_resolved_at(0)) {
          part.patch = narrow.missed_at(0);
          missed.push_back(std::move(part));
        }
      }
  };
  for (std::size_t n = 0; n < loads_.size(); ++n) {
    const Load& one = loads_[n];
    if (one.is_held || (problem.derive_source && one.surface.empty() && one.region < 0)) continue;
    add(n, one.resistances || one.node ? one.flux.value_or(0.0) : one.density, {});
    if (one.node && !one.resistances) add(n, one.exchange.value(), one.node);
  }
  std::ranges::move(missed, std::back_inserter(loads_));
}

/// On a jump that heats from below and not from above, a node would stay put, and no step could follow it there.
void Loads::soften(Load& one)
{
  double jump = one.density.next_break(Variable::T, -1e4);
  for (int count = 0; count < 1000 && std::isfinite(jump); ++count, jump = one.density.next_break(Variable::T, jump))
    jumps_.insert(jump);
  one.density = one.density.smoothed(Variable::T, ramp_width_);
  for (std::optional<Expression>* part : {&one.flux, &one.exchange})
    if (*part) **part = (*part)->smoothed(Variable::T, ramp_width_);
}

double Loads::part_before_jump(double temperature, double change) const
{
  const double end = temperature + change, half = ramp_width_ / 2;
  const auto above = jumps_.upper_bound(temperature + half), beyond = jumps_.lower_bound(temperature - half);
  if (above != jumps_.end() && end > *above) return (*above - temperature) / change;
  if (beyond != jumps_.begin() && end < *std::prev(beyond)) return (*std::prev(beyond) - temperature) / change;
  return 1;
}

LoadTerms Loads::at(const Instant& when, const double* temperature, const std::vector<Load>& moved) const
{
  std::vector<Linearised> loads = changing_;
  for (std::size_t n = 0; n < moved.size(); ++n) loads.push_back({&moved[n], moving_[n].slope});
  return with(constant_, loads, when, temperature);
}

LoadTerms Loads::with(const LoadTerms& base, const std::vector<Linearised>& loads, const Instant& when,
                      const double* temperature) const
{
  const auto is_idle = [](const Linearised& one) { return one.load->patch && one.load->patch->size() == 0; };
  if (std::ranges::all_of(loads, is_idle)) return base;
  if (loads.front().load->patch) return with_patches(base, loads, when, temperature);
  return with(with_filling(base, loads.front(), when, temperature), {loads.begin() + 1, loads.end()}, when,
              temperature);
}

LoadTerms Loads::with_filling(const LoadTerms& base, const Linearised& source, const Instant& when,
                              const double* temperature) const
{
  const Grid& grid = geometry_.grid();
  const Box& box = grid.owned();
  const Expression& density = source.load->density;
  const bool by_temperature = density.depends_on(Variable::T);
  const bool by_row = by_temperature || density.depends_on(Variable::y) || grid.is_sheared();
  const bool by_plane = by_temperature || density.depends_on(Variable::z);
  const auto describe = [&](int j, int k, RowKey& key) {
    key.insert(key.end(), {geometry_.volumes().id(j, k), by_row ? j : 0, by_plane ? k : 0});
    if (has_maps_) geometry_.describe_around(j, k, geometry_.materials(), key);
  };
  std::vector<std::pair<RowPoints, RowTable<double>>> pieces;
  for (const Box& corners : pieces_for(density, geometry_, has_maps_))
    pieces.emplace_back(RowPoints(grid, side_of(corners)), geometry_.volumes_in(corners));
  std::vector<double> values(box.extent(0));
  const auto fill = [&](int j, int k, Lines lines) {
    const double* here = by_temperature ? temperature + box.row_start(j, k) : nullptr;
    geometry_.for_solid_nodes(j, k, [&](int start, int count) {
      for (auto& [row, volumes] : pieces) {
        const Points points =
            row.nodes({box.low[0] + start, j, k}, count, when, by_temperature ? here + start : nullptr);
        const double* volume = volumes.row(j, k)[0] + start;
        density.evaluate(points, values.data());
        for (int i = 0; i < count; ++i) lines[load][start + i] += volume[i] * values[i];
        if (by_temperature) evaluate_slope(source.slope, points, values.data());
        for (int i = 0; by_temperature && i < count; ++i) lines[film][start + i] += volume[i] * values[i];
      }
    });
  };
  const RowTable<double> heat(box, part_count, describe, fill);  // here: the heat at T, and its slope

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
  return {{box, part_count, describe_sum, add, &base.table}, total};
}

LoadTerms Loads::with_patches(const LoadTerms& base, const std::vector<Linearised>& loads, const Instant& when,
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
    const auto [values, slopes] = evaluate_load(*one, slope, grid, when, temperature);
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
  return {{box, part_count, describe, add, &base.table}, total};
}

}  // namespace calor
