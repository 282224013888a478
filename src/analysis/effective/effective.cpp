// The conductivity of a uniform block that would carry the same heat:  k_ab = G_ab L_a L_b / V,
// for the conductance G of a sample of volume V and sides L (Torquato, Random Heterogeneous Materials, 2002).
#include <cmath>

#include "analysis/effective/bounds.hpp"
#include "analysis/effective/specimen.hpp"
#include "analysis/study.hpp"
#include "figures/heat_flows.hpp"
#include "figures/heat_flux.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

std::string axis_letter(int axis) { return {"xyz"[axis]}; }

Problem with_held_faces(Problem problem, int axis)
{
  problem.grid.periodic[axis] = false;
  problem.faces[2 * axis].temperature = 1.0;
  problem.faces[2 * axis + 1].temperature = 0.0;
  problem.effective_axes = {axis};
  return problem;
}

/// A case with the two faces across one axis held. It shares all else with `base`, unless that axis is periodic there.
struct HeldCase {
  HeldCase(const Balance& base, int axis)
      : problem(with_held_faces(base.model().problem(), axis)),
        own_grid(base.model().grid().axis(axis).periodic ? std::make_unique<Grid>(base.model().grid().comm(), problem)
                                                         : nullptr),
        model(own_grid ? *own_grid : base.model().grid(), problem, own_grid ? nullptr : &base.model()),
        balance(model, &base)
  {
  }

  Problem problem;
  std::unique_ptr<Grid> own_grid;
  Model model;
  Balance balance;
};

class Effective : public Study {
public:
  using Study::Study;

  void set_up(const Restart* /*restart*/) override
  {
    refuse_what_has_no_meaning();
    temperature_ = grid().create_vector();
    balance().update(0, temperature_);
    bounds_ = conductivity_bounds(model());
    bodies_.emplace(balance().compact_conductances(), model().geometry().volumes());
    if (problem().output.dry_run) const Specimen reads_the_options(balance(), *bodies_);
  }

  void solve(Observer& /*observer*/, Result& result) override
  {
    try {
      if (is_fully_periodic()) solve_periodic(result);
      else solve_held(result);
      report(result);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::not_converged) throw;
      result.failure = error.what();
    }
    bodies_.reset();
  }

  void measure(Result& result) const override
  {
    if (has_field()) Study::measure(result);
  }

  [[nodiscard]] Readings readings() const override
  {
    const HeatFlows flows = measure_heat_flows(last_balance(), temperature_);
    return {{}, flows.each, {0, 0, flows.net == 0 ? 0 : std::abs(flows.net) / flows.largest}};
  }

  [[nodiscard]] Handle<Vec> heat_flux(int axis) const override
  {
    return heat_flux_along(axis, last_balance(), temperature_, along(axes().back(), is_fully_periodic()));
  }

private:
  struct Outcome {
    double connected_volume = 0;
    std::int64_t iterations = 0;
  };

  [[nodiscard]] Vec field() const override { return temperature_; }
  [[nodiscard]] const std::vector<int>& axes() const { return problem().effective_axes; }
  [[nodiscard]] const Balance& last_balance() const { return last_ ? last_->balance : balance(); }
  [[nodiscard]] bool is_fully_periodic() const
  {
    return std::ranges::count(problem().grid.periodic, true) == grid().dimension();
  }
  /// Holding the faces of a periodic axis takes another grid than that of the output.
  [[nodiscard]] bool needs_own_grid(int axis) const { return grid().axis(axis).periodic && !is_fully_periodic(); }
  [[nodiscard]] bool has_field() const { return !needs_own_grid(axes().back()); }

  void refuse_what_has_no_meaning() const
  {
    assert(!axes().empty() && model().traits().conduction_is_constant);
    assert(model().loads().fixed().empty() && model().held().holders().empty());
    const OutputSettings& output = problem().output;
    if (output.output_every) throw bad_input("-analysis effective cannot be combined with -output_every");
    if (problem().solver.full_multigrid) throw bad_input("-analysis effective cannot be combined with -full_multigrid");
    if (!has_field() && (!output.output.empty() || output.print_field))
      throw bad_input(output.print_field ? "-print_field" : "-output", " shows the last of -effective_axes, ",
                      "whose faces are held: take ", axis_letter(axes().back()), " out of that list or of -periodic");
  }

  void solve_along(Specimen& specimen, const Drop& drop, Result& result)
  {
    const std::int64_t earlier = specimen.solver().iterations();
    result.method = specimen.solver().method();
    const auto count_iterations = [&] {
      result.iterations += outcomes_[drop.axis].iterations = specimen.solver().iterations() - earlier;
    };
    try {
      conductances_[{drop.axis, drop.axis}] = specimen.solve(drop);
    } catch (const Error&) {
      count_iterations();
      throw;
    }
    count_iterations();
    outcomes_[drop.axis].connected_volume = specimen.connected_volume(drop.axis);
  }

  void solve_periodic(Result& result)
  {
    Specimen specimen(balance(), bodies_.value());
    std::array<Handle<Vec>, 3> kept;
    for (const int b : axes()) {
      if (b != axes().back()) kept[b] = grid().create_vector();
      const Drop drop{b, kept[b] ? kept[b] : temperature_};
      solve_along(specimen, drop, result);
      for (int a = 0; a < b; ++a) {
        if (!kept[a]) continue;
        const bool both_conduct = conductances_[{a, a}] > 0 && conductances_[{b, b}] > 0;
        conductances_[{a, b}] = both_conduct ? dissipation(balance(), {a, kept[a]}, drop) : 0;
      }
    }
  }

  void solve_held(Result& result)
  {
    // Another grid loads other parts of the maps, so those axes come last.
    std::vector<int> order = axes();
    std::stable_partition(order.begin(), order.end(), [&](int axis) { return !needs_own_grid(axis); });
    for (const int axis : order) {
      if (!needs_own_grid(axis)) last_.reset();
      auto held = std::make_unique<HeldCase>(balance(), axis);
      const Handle<Vec> own_temperature = held->own_grid ? held->own_grid->create_vector() : Handle<Vec>();
      Vec temperature = held->own_grid ? own_temperature : temperature_;
      held->balance.update(0, temperature);
      std::optional<Bodies> own_bodies;
      if (held->own_grid) own_bodies.emplace(held->balance.compact_conductances(), held->model.geometry().volumes());
      Specimen specimen(held->balance, own_bodies ? *own_bodies : bodies_.value());
      solve_along(specimen, {axis, temperature}, result);
      if (!held->own_grid) last_ = std::move(held);
    }
  }

  void report(Result& result) const
  {
    const double volume = domain_volume(grid());
    const auto conductivity = [&](int a, int b) {
      return conductances_.at({a, b}) * grid().axis(a).length() * grid().axis(b).length() / volume;
    };
    const auto add = [&](const char* key, const std::string& part, auto value, const char* unit = "") {
      result.figures.push_back({{"effective", key, part}, value, unit});
    };
    for (const bool diagonal : {true, false})
      for (const auto& entry : conductances_)
        if (const auto [a, b] = entry.first; (a == b) == diagonal)
          add("conductivity", axis_letter(a) + axis_letter(b), conductivity(a, b), "W/(m K)");
    for (std::size_t n = 0; n < axes().size(); ++n)
      if (const auto series = bounds_[n].series) add("series_bound", axis_letter(axes()[n]), *series, "W/(m K)");
    for (std::size_t n = 0; n < axes().size(); ++n)
      add("parallel_bound", axis_letter(axes()[n]), bounds_[n].parallel, "W/(m K)");
    for (std::size_t n = 0; n < axes().size(); ++n) {
      const double found = conductivity(axes()[n], axes()[n]);
      add("tortuosity", axis_letter(axes()[n]), found > 0 ? bounds_[n].parallel / found : NAN);
    }
    result.figures.push_back(
        {{"effective", "conducting_fraction"}, all_sum(grid().comm(), model().geometry().volumes().sum(0)) / volume});
    for (const int axis : axes())
      add("connected_fraction", axis_letter(axis), outcomes_[axis].connected_volume / volume);
    for (const int axis : axes()) add("iterations", axis_letter(axis), outcomes_[axis].iterations);
  }

  Handle<Vec> temperature_;  ///< of the last axis
  std::unique_ptr<HeldCase> last_;
  std::optional<Bodies> bodies_;
  std::vector<ConductivityBounds> bounds_;
  std::map<std::pair<int, int>, double> conductances_;
  std::array<Outcome, 3> outcomes_;
};

}  // namespace

std::unique_ptr<Study> make_effective(const Model& model) { return std::make_unique<Effective>(model); }

}  // namespace calor
