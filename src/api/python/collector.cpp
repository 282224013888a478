#include "api/python/collector.hpp"

#include <cmath>

#include "output/contents.hpp"
#include "output/words.hpp"
#include "petsc/mpi.hpp"

namespace calor::python {
namespace {

std::vector<std::int64_t> array_shape(const Layout& layout, std::int64_t frames)
{
  std::vector<std::int64_t> shape;
  if (frames != only_frame) shape.push_back(frames);
  for (int axis = layout.dimension - 1; axis >= 0; --axis) shape.push_back(layout.whole.extent(axis));
  if (layout.components > 1) shape.push_back(layout.components);
  return shape;
}

/// Makes room for one more frame, of zeros.
std::span<double> add_frame(std::vector<double>& values, const Layout& layout)
{
  const std::size_t size = layout.whole.size() * layout.components;
  values.resize(values.size() + size);
  return std::span(values).last(size);
}

template <class T>
void place(const Layout& layout, const T* values, std::span<double> frame)
{
  const int width = layout.components;
  for (const auto& piece : layout.pieces)
    piece.source.for_each([&](const Index& from) {
      const Index to{from[0] + piece.shift[0], from[1] + piece.shift[1], from[2] + piece.shift[2]};
      std::copy_n(values + width * layout.local.offset(from), width, &frame[width * layout.whole.offset(to)]);
    });
}

/// Collective. Each entry is zero on all ranks but one, so the sum is exact.
void share(MPI_Comm comm, std::span<double> frame)
{
  constexpr std::size_t most = 1 << 24;
  for (std::size_t start = 0; start < frame.size(); start += most)
    all_reduce(comm, frame.subspan(start, std::min(most, frame.size() - start)), MPI_SUM);
}

Array gather(MPI_Comm comm, const OutputField& field)
{
  Array array{array_shape(field.layout, field.frames), {}};
  for (std::int64_t n = 0; n < std::max<std::int64_t>(field.frames, 1); ++n) {
    const std::span<double> frame = add_frame(array.values, field.layout);
    field.give(field.frames == only_frame ? only_frame : n, [&](const Layout& slab, const void* values) {
      if (field.type == OutputField::Type::integer) place(slab, static_cast<const int*>(values), frame);
      else if (field.type == OutputField::Type::single) place(slab, static_cast<const float*>(values), frame);
      else place(slab, static_cast<const double*>(values), frame);
    });
    share(comm, frame);
  }
  return array;
}

/// `values` in rows of the shape `row`.
Array in_rows(std::vector<double> values, std::vector<std::int64_t> row = {})
{
  std::int64_t rows = std::ssize(values);
  for (const std::int64_t extent : row) rows /= extent;
  row.insert(row.begin(), rows);
  return {std::move(row), std::move(values)};
}

void add_nodes(Answer& answer, const Named<double>& nodes)
{
  std::vector<double> temperatures;
  for (const auto& [name, temperature] : nodes) {
    answer.words["nodes/name"].push_back(name);
    temperatures.push_back(temperature);
  }
  answer.datasets.emplace_back("nodes/temperature", in_rows(temperatures));
}

}  // namespace

void Collector::add_state(const State& state, double time)
{
  if (!times_.empty() && times_.back() == time) return;
  times_.push_back(time);
  const Layout layout = node_layout(grid_);
  const std::span<double> frame = add_frame(states_, layout);
  const Handle<Vec> temperature = state.temperature();
  place(layout, ReadView(temperature).data(), frame);
  share(grid_.comm(), frame);
}

void Collector::add_row(const State& state)
{
  const Named<double> row = history_row(state.clock().time, state.readings());
  history_.resize(row.size());
  for (std::size_t column = 0; column < row.size(); ++column) {
    auto& [name, array] = history_[column];
    if (name.empty()) name = row[column].first;
    array.values.push_back(row[column].second);
    array.shape = {std::ssize(array.values)};
  }
}

void Collector::on_iterate(const State& state) { add_state(state, double(state.clock().steps)); }

void Collector::on_start(const State& state, const Progress& progress)
{
  add_row(state);
  if (progress.at_output_time || problem_.output.output_every) add_state(state, state.clock().time);
}

bool Collector::on_step(const State& state, const Progress& progress)
{
  allow_interruption();
  add_row(state);
  const std::int64_t every = problem_.output.output_every;
  if (progress.at_output_time || (every && state.clock().steps % every == 0)) add_state(state, state.clock().time);
  return true;
}

void Collector::describe(Answer& answer) const
{
  answer.words = {{"analysis", {name_of(problem_.analysis)}},
                  {"coordinates", {name_of(grid_.coordinates())}},
                  {"lattice", {name_of(grid_.lattice())}},
                  {"temperature_unit", {temperature_unit(problem_)}}};
  if (problem_.grid.voxels) answer.words["voxels"] = {""};
  for (int axis = 0; axis < grid_.dimension(); ++axis)
    answer.datasets.emplace_back(axis_names[axis], in_rows(grid_.axis(axis).coordinates));

  std::vector<double> voids, boxes, positions;
  for (const Region& region : problem_.regions) {
    answer.words["regions/name"].push_back(region.name);
    voids.push_back(region.is_void);
    for (int axis = 0; axis < 3; ++axis) {
      const Interval side = region.box ? (*region.box)[axis] : Interval{NAN, NAN};
      boxes.insert(boxes.end(), {side.low, side.high});
    }
  }
  for (const Probe& probe : problem_.probes) {
    answer.words["probes/name"].push_back(probe.name);
    positions.insert(positions.end(), probe.position.begin(), probe.position.end());
  }
  answer.datasets.insert(answer.datasets.end(), {{"regions/void", in_rows(voids)},
                                                 {"regions/box", in_rows(boxes, {3, 2})},
                                                 {"probes/position", in_rows(positions, {3})}});
}

Answer Collector::finish(const Run& run, const Result& result)
{
  const State& state = run.simulation().state();
  if (result.clock && problem_.output.output_every) add_state(state, result.clock->time);
  Answer answer{run.summary(), run.report(), {}, std::move(history_), {}};
  describe(answer);
  const Contents contents{problem_, grid_, state, &result};
  if (contents.has_temperature()) add_nodes(answer, state.nodes());
  for (const OutputField& field : fields_of(contents))
    answer.datasets.emplace_back(field.path.substr(1), gather(grid_.comm(), field));
  answer.datasets.emplace_back("modes/decay_rates", in_rows(result.decay_rates));
  answer.datasets.emplace_back("series/time", in_rows(times_));
  answer.datasets.emplace_back("series/temperature",
                               Array{array_shape(node_layout(grid_), std::ssize(times_)), std::move(states_)});
  std::erase_if(answer.datasets, [](const auto& named) { return named.second.values.empty(); });
  return answer;
}

}  // namespace calor::python
