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
  for (int term = 0; term < Loads::term_count; ++term)
    std::copy_n(table.row(j, k)[term], table.box().extent(0), lines[term]);
}

}  // namespace

Loads::Loads(const Geometry& geometry, const Problem& problem, const RegionsOnGrid& regions)
    : geometry_(geometry), has_maps_(!problem.maps.empty()), ramp_width_(problem.plan.time.jump_width)
{
  const LogEvent event("CalorLoads");
  loads_ = list_loads(geometry, problem, regions);
  for (Load& one : loads_)
    if (ramp_width_ > 0 && one.density.jumps_with(Variable::T)) soften(one);
  add_what_nodes_miss(problem);
  std::vector<Linearised> constant;
  for (const Load& one : loads_) {
    const bool moves = std::ranges::count(moving_, std::size_t(&one - loads_.data()), &Moving::load) > 0;
    const Expression slope = one.density.derivative(Variable::T);
    const bool linear = one.is_affine();
    // A source's total is wanted at every step, so one that depends on T is evaluated even if it is linear.
    const bool follows_temperature = one.surface.empty() ? one.density.depends_on(Variable::T) : !linear;
    (moves || follows_temperature || one.depends_on(Variable::t) ? changing_ : constant).push_back({&one, slope});
    follows_temperature_ = follows_temperature_ || follows_temperature;
    film_changes_ = film_changes_ || one.slope_changes() || (moves && !slope.is_zero());
  }
  const LoadTerms nothing{{geometry.grid().owned(), term_count, [](int, int, RowKey&) {}, [](int, int, Lines) {}}};
  constant_ = with(nothing, constant, 0, nullptr);
}

Loads::~Loads() = default;

/// A manufactured source is meant for the nodes. A film behind a resistance is no sum of terms, but its flux is.
void Loads::add_what_nodes_miss(const Problem& problem)
{
  std::vector<std::pair<std::size_t, SeparatedTerm>> terms;
  for (std::size_t n = 0; n < loads_.size(); ++n) {
    const Load& one = loads_[n];
    if (one.is_held || (problem.derive_source && one.surface.empty() && one.region < 0)) continue;
    for (const SeparatedTerm& term : separate(one.resistances ? one.flux.value_or(0.0) : one.density))
      terms.emplace_back(n, term);
  }
  loads_.reserve(loads_.size() + all_corners.size() * terms.size());  // so that those before stay in place
  for (const auto& [n, term] : terms)
    for (const Box& corners :
         loads_[n].patch ? std::vector{all_corners} : pieces_for(loads_[n].density, geometry_, has_maps_)) {
      auto narrow = std::make_unique<NarrowLoad>(geometry_, problem, loads_[n], term.profile, corners);
      const bool moves = term.profile.depends_on(Variable::t);
      if (!moves && narrow->is_resolved_at(0)) continue;
      loads_.push_back({loads_[n].surface, moves ? Patch() : narrow->missed_at(0), term.amplitude, {}, {}});
      if (moves) moving_.push_back({loads_.size() - 1, std::move(narrow)});
    }
}

void Loads::move_to(double time) const
{
  if (std::exchange(moved_to_, time) == time) return;
  for (const Moving& one : moving_) loads_[one.load].patch = one.narrow->missed_at(time);
}

/// On a jump that heats from below and not from above, a node would stay put, and no step could follow it there.
void Loads::soften(Load& one)
{
  double jump = one.density.next_break(Variable::T, -1e4);
  for (int count = 0; count < 1000 && std::isfinite(jump); ++count, jump = one.density.next_break(Variable::T, jump))
    jumps_.insert(jump);
  one.density = one.density.smoothed(Variable::T, ramp_width_);
}

double Loads::part_before_jump(double temperature, double change) const
{
  const double end = temperature + change, half = ramp_width_ / 2;
  const auto above = jumps_.upper_bound(temperature + half), beyond = jumps_.lower_bound(temperature - half);
  if (above != jumps_.end() && end > *above) return (*above - temperature) / change;
  if (beyond != jumps_.begin() && end < *std::prev(beyond)) return (*std::prev(beyond) - temperature) / change;
  return 1;
}

bool Loads::is_linear() const
{
  return std::ranges::all_of(loads_, [](const Load& one) { return one.is_affine(); });
}

LoadTerms Loads::at(double time, const double* temperature) const
{
  move_to(time);
  return with(constant_, changing_, time, temperature);
}

LoadTerms Loads::with(const LoadTerms& base, const std::vector<Linearised>& loads, double time,
                      const double* temperature) const
{
  const auto is_idle = [](const Linearised& one) { return one.load->patch && one.load->patch->size() == 0; };
  if (std::ranges::all_of(loads, is_idle)) return base;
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
