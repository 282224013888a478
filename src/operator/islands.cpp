#include "operator/islands.hpp"

#include <cmath>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Loads that balance as they were typed miss by no more than this share of their sizes.
constexpr double typed_balance = 1e-6;

/// The same on the grid, which integrates a load that varies, or a curved shape, only to second order.
double balance_on_grid(const Model& model)
{
  const auto varies = [](const Load& load) { return load.density.depends_on_position(); };
  const auto is_curved = [](const Region& region) { return region.where || region.triangles; };
  if (std::ranges::none_of(model.loads().fixed(), varies) && std::ranges::none_of(model.problem().regions, is_curved))
    return typed_balance;
  double cells = HUGE_VAL;
  for (int axis = 0; axis < model.grid().dimension(); ++axis)
    cells = std::min<double>(cells, model.grid().partition().nodes(axis));
  return std::clamp(2 / (cells * cells), typed_balance, 1e-2);
}

std::string describe_island(const Model& model, const Index& node)
{
  int material = no_material;
  model.geometry().metric().corners().for_each([&](const Corner& corner) {
    const int label = model.geometry().labels().at(cell_at(node, corner));
    if (model.geometry().is_solid_material(label)) material = std::max(material, label);
  });
  const int region = material - material_of_region(0);
  return text(region < 0 ? "of the background material" : "in region " + model.problem().regions[region].name, " at ",
              model.grid().describe(model.grid().position(node)));
}

/// Collective. `words(body, place)` for the first body that `wanted` selects, if there is one.
std::optional<std::string> of_first_body(const Model& model, const Bodies& bodies,
                                         const std::function<bool(int)>& wanted,
                                         const std::function<std::string(int, const std::string&)>& words)
{
  MPI_Comm comm = model.grid().comm();
  const auto run = std::ranges::find_if(bodies.runs(), [&](const auto& one) { return wanted(bodies.body_of(one)); });
  const int finder = all_min(comm, run != bodies.runs().end() ? rank_of(comm) : size_of(comm));
  if (finder == size_of(comm)) return {};
  std::string found;
  if (finder == rank_of(comm))
    found =
        words(bodies.body_of(*run), describe_island(model, model.grid().owned().index(run->first + run->count / 2)));
  broadcast(comm, found, finder);
  return found;
}

/// `density` of each body times the volume of each of its nodes.
RowTable<double> spread_over(const Bodies& bodies, const RowTable<double>& volumes, const std::vector<double>& density)
{
  const Box& box = volumes.box();
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    const double* volume = volumes.row(j, k)[0];
    for (int i = 0; i < box.extent(0); ++i)
      if (volume[i] != 0) lines[0][i] = volume[i] * density[bodies.body_at(box.row_start(j, k) + i)];
  };
  return {box, 1, [](int j, int k, RowKey& key) { key = {j, k}; }, fill};
}

}  // namespace

Islands::Islands(Balance& balance, Vec temperature, Vec start, double typical) : model_(balance.model())
{
  MPI_Comm comm = model_.grid().comm();
  const RowTable<double>& node_volumes = model_.geometry().volumes();
  const Bodies& bodies = bodies_.emplace(bodies_of(balance, temperature));
  const std::vector<bool> is_island = find_islands(balance, temperature, bodies);
  const double count = bodies.sum([&](int body) { return is_island[body]; });
  if (count == 0) {
    bodies_.reset();
    return;
  }
  if (const auto node = first_node_in(model_, bodies, [&](int body) { return is_island[body]; }))
    throw bad_input("no single steady state: nothing holds or cools the node ", *node,
                    ", or anything that it is joined to. Link it to a node that has a temperature, give it -node_",
                    *node, "_temperature, or run in time with -ts_max_time");
  volumes_ = integrate_over(
      bodies, node_volumes, [&](int body) { return is_island[body]; }, [](auto&&...) { return 1.0; });
  const std::vector<double> remainder = weigh_loads(balance, bodies, is_island);
  const auto is_loose = [&](int body) { return pinning_[body] == Pinning::whole; };
  loose_count_ = std::llround(bodies.sum(is_loose));
  loose_volume_ = bodies.sum([&](int body) { return is_loose(body) ? volumes_[body] : 0; });
  any_loaded_ = count > double(loose_count_);
  if (!start && double(loose_count_) == bodies.sum([](int) { return 1; }))
    throw bad_input(
        "no single steady state: every face is insulated or periodic, and no heat enters. Hold a face or a region, add "
        "convection or radiation, or run in time with -ts_max_time");

  means_ = start ? means_of(bodies, start) : std::vector<double>(bodies.count(), typical);
  std::optional<ReadView> first_guess;
  if (start) first_guess.emplace(start);
  pins_ = pins_for(balance, bodies, pinning_, [&](const Bodies::Run& run, std::ptrdiff_t node) {
    return first_guess && !is_loose(bodies.body_of(run)) ? (*first_guess)[node] : means_[bodies.body_of(run)];
  });
  if (bodies.sum([&](int body) { return remainder[body] != 0; }) > 0)
    pins_->heat = spread_over(bodies, node_volumes, remainder);
  balance.pin(pins_);

  const auto loose = of_first_body(model_, bodies, is_loose, [&](int, const std::string& place) {
    return text(loose_count_ == 1
                    ? "a loose piece of solid " + place + " exchanges no heat. It is"
                    : text(loose_count_, " loose pieces of solid, the first ", place, ", exchange no heat. Each is"),
                " left at ", start ? "its mean start temperature" : text(typical, "; -initial sets another value"));
  });
  if (loose) warn(comm, *loose);
  if (any_loaded_ && !start)
    warn(comm, text("fluxes alone fix the temperature only up to a constant. Its mean is taken as ", typical,
                    "; -initial sets another"));
  if (!any_loaded_) bodies_.reset();
}

std::vector<double> Islands::weigh_loads(const Balance& balance, const Bodies& bodies,
                                         const std::vector<bool>& is_island)
{
  std::vector<double> net(bodies.count()), gross(net.size()), remainder(net.size());
  for_loaded_nodes(balance, bodies, [&](int body, std::ptrdiff_t, double load, double) {
    if (!is_island[body]) return;
    net[body] += load;
    gross[body] += std::abs(load);
  });
  bodies.combine(net, MPI_SUM);
  bodies.combine(gross, MPI_SUM);
  if (const Trait& open_loop = model_.traits().is_open_loop; !open_loop) {
    // Its level is set after the solve, which would change what a sensor reads.
    const std::vector<double> is_fed = find_fed_bodies(balance, bodies);
    const auto refusal = of_first_body(
        model_, bodies, [&](int body) { return is_island[body] && gross[body] + is_fed[body] > 0; },
        [&](int, const std::string& place) {
          return text("no single steady state: nothing holds or cools the solid ", place, ", and ",
                      open_loop.obstacle(),
                      " does not control it from a point of its own. Add convection or radiation, or hold part of it");
        });
    if (refusal) throw bad_input(*refusal);
  }
  const auto misses_by = [&](double share) {
    return [&net, &gross, share](int body) { return std::abs(net[body]) > share * gross[body]; };
  };
  const bool alone = bodies.sum([](int) { return 1; }) == 1;
  const auto refusal =
      of_first_body(model_, bodies, misses_by(balance_on_grid(model_)), [&](int body, const std::string& place) {
        const std::string change = text(net[body] > 0 ? "gains" : "loses", " a net ", std::abs(net[body]), " W");
        if (alone)
          return text("no steady state: every face is insulated, periodic or has only a flux, and the solid ", change,
                      ". Balance the fluxes, hold a face or a region, add convection or radiation, or run in time "
                      "with -ts_max_time");
        return text("no steady state: the solid island ", place, " is insulated on all sides, and ", change,
                    ". Give the void around it an htc or an emissivity, or hold part of it");
      });
  if (refusal) throw bad_input(*refusal);
  const auto miss = of_first_body(model_, bodies, misses_by(typed_balance), [&](int body, const std::string& place) {
    return text("the loads on the solid", alone ? "" : " island " + place, " add up to ", net[body],
                " W, which is within the grid's error. That heat is taken out evenly");
  });
  if (miss) warn(model_.grid().comm(), *miss);
  for (int body = 0; body < bodies.count(); ++body) {
    pinning_.push_back(!is_island[body] ? Pinning::none : gross[body] == 0 ? Pinning::whole : Pinning::one_node);
    if (misses_by(1e-12)(body)) remainder[body] = -net[body] / volumes_[body];
  }
  return remainder;
}

std::vector<double> Islands::means_of(const Bodies& bodies, Vec field) const
{
  const ReadView values(field);
  const auto is_island = [&](int body) { return pinning_[body] != Pinning::none; };
  std::vector<double> means = integrate_over(bodies, model_.geometry().volumes(), is_island,
                                             [&](const Bodies::Run&, std::ptrdiff_t node) { return values[node]; });
  for (int body = 0; body < bodies.count(); ++body)
    if (is_island(body)) means[body] /= volumes_[body];
  return means;
}

bool Islands::recentre(Vec temperature)
{
  if (!bodies_) return false;
  const Bodies& bodies = *bodies_;
  const std::vector<double> found = means_of(bodies, temperature);
  const auto is_loaded = [&](int body) { return pinning_[body] == Pinning::one_node; };
  const WriteView values(temperature);
  const std::vector<double> spreads = integrate_over(
      bodies, model_.geometry().volumes(), is_loaded,
      [&](const Bodies::Run& run, std::ptrdiff_t node) { return std::abs(values[node] - found[bodies.body_of(run)]); });
  const auto is_far = [&](int body) {
    return is_loaded(body) && std::abs(means_[body] - found[body]) >
                                  1e-7 * spreads[body] / volumes_[body] + 1e-12 * std::abs(means_[body]);
  };
  const bool again = !model_.traits().conduction_is_linear && bodies.sum(is_far) > 0;
  if (again && ++rounds_ > 30)
    throw not_converged("no steady state with these fluxes has the mean temperature of -initial; try another mean");

  last_errors_.resize(bodies.count());
  steps_.resize(bodies.count());
  for (int body = 0; body < bodies.count(); ++body) {
    const double error = is_loaded(body) ? means_[body] - found[body] : 0;
    const double earlier = std::exchange(last_errors_[body], error);
    // The mean rises with the pinned value, but with k(T) not one for one: the secant method finds that value.
    const double slope = again && is_far(body) && steps_[body] != 0 ? (earlier - error) / steps_[body] : 1;
    steps_[body] = slope > 0 ? error / slope : error;
  }
  for (const Bodies::Run& run : bodies.runs())
    for (int n = 0; n < run.count; ++n) values[run.first + n] += steps_[bodies.body_of(run)];
  for (Pins::Run& pin : pins_->runs) pin.temperature += steps_[bodies.body_at(pin.first)];
  return again;
}

}  // namespace calor
