// The analysis, the scheme, the solver's settings and the outputs.
#include <algorithm>

#include "input/options/read.hpp"
#include "problem/formulas.hpp"

namespace calor::input {
namespace {

/// Throws unless the solid has one constant conductivity along each axis, and no voids or contacts.
void require_one_conductivity(const Options& options, const Problem& problem, const std::string& scheme)
{
  const auto require = [&](const Material& material) {
    for (int axis = 0; axis < 3; ++axis) {
      const Expression& conductivity = material.conductivity[axis];
      if (!conductivity.is_constant() || conductivity() != problem.material.conductivity[axis]())
        throw bad_input(conductivity.label(), " cannot be combined with ", scheme,
                        ", which needs one constant conductivity");
      if (!material.cross_conductivity[axis].is_zero())
        throw bad_input(material.cross_conductivity[axis].label(), " cannot be combined with ", scheme,
                        ", which has no tensor");
    }
  };
  require(problem.material);
  for (const Region& region : problem.regions) {
    require(region.material);
    if (region.is_void)
      refuse(options.given("region_" + region.name + "_void"), "cannot be combined with ", scheme,
             ", which has no voids");
    refuse(options.any_of("region_" + region.name, {"_contact_resistance", "_stl"}), "cannot be combined with ", scheme,
           ", which cuts no cells");
  }
}

void check_fourth_order(const Options& options, const Problem& problem)
{
  const GridSettings& grid = problem.grid;
  const Setting* order = options.given("order");
  refuse_both(order, options.any_of("grid_", {"spacing", "lines_x"}), "order 4 needs a uniform grid");
  refuse_both(order, options.given("voxels"), "order 4 needs nodes on the faces");
  if (grid.coordinates != Coordinates::cartesian)
    refuse_both(order, options.given("coordinates"), "order 4 needs Cartesian coordinates");
  if (grid.lattice != Lattice::square) refuse_both(order, options.given("lattice"), "order 4 needs the square lattice");
  for (int axis = 0; axis < grid.dimension; ++axis)
    if ((grid.nodes[axis] - 1) << grid.refinements < 4)
      refuse(order, "needs at least 5 nodes along each axis for order 4");
  require_one_conductivity(options, problem, order->label());
}

void check_exact_closure(const Options& options, const Problem& problem)
{
  const Setting* closure = options.given("closure");
  if (problem.order != 4) refuse(closure, "needs -order 4 to be exact");
  if (!problem.exact) refuse(closure, "needs -exact, at which it holds the outer layers");
  for (const Setting& setting : options.settings())
    if (key_of(setting.name).starts_with("bc_")) refuse_both(&setting, closure, "it holds every face at -exact");
}

void check_triangular(const Options& options, Problem& problem)
{
  const Setting* lattice = options.given("lattice");
  for (const Setting& setting : options.settings())
    if (setting.meaning.group == Group::materials && !setting.meaning.subject.empty())
      refuse_both(&setting, lattice, "the triangular lattice has one material");
  require_one_conductivity(options, problem, lattice->label());
  if (problem.material.conductivity[0]() != problem.material.conductivity[1]())
    refuse_both(options.any_of("conductivity_", {"x", "y"}), lattice, "the triangular lattice is isotropic");
  for (Surface& face : problem.faces) {
    if (face.flux && face.flux->is_zero()) face.flux.reset();
    for (const auto& condition : {face.flux, face.htc, face.emissivity})
      if (condition)
        throw bad_input(condition->label(), " cannot be combined with ", lattice->label(),
                        ": the faces of the triangular lattice are held or insulated");
  }
}

bool gives_temperatures(Analysis analysis) { return analysis == Analysis::steady || analysis == Analysis::transient; }

/// A warning and no more, so that any steady or transient case can be analysed as it stands.
void drop_probes(Options& options, Problem& problem)
{
  if (problem.probes.empty()) return;
  for (const Expression& formula : formulas_of(problem, balance_roles))
    if (std::ranges::any_of(formula.sensors(), [&](int sensor) { return sensor >= std::ssize(problem.nodes); }))
      throw bad_input(formula.label(), " reads a probe, so it cannot be combined with ",
                      options.given("analysis")->label());
  options.warnings.push_back(options.given("analysis")->label() + " gives no temperatures, so no probe is reported");
  problem.probes.clear();
}

void check_full_multigrid(const Options& options)
{
  const Setting* full = options.given("full_multigrid");
  const auto other_than = [&](std::string_view name, std::initializer_list<std::string_view> words) {
    const Setting* setting = options.given(name);
    return setting && std::ranges::count(words, lower(tidy(setting->value))) == 0 ? setting : nullptr;
  };
  refuse_both(full, other_than("pc_type", {"gmg"}), "it needs -pc_type gmg");
  refuse_both(full, other_than("ksp_type", {"cgfused"}), "it needs -ksp_type cgfused");
  refuse_both(full, other_than("operator", {"auto", "matfree"}), "it is matrix-free");
  refuse_both(full, other_than("order", {"2"}), "its cycles stop at the error of order 2");
  refuse_both(full, options.given("stop_on_change"), "each says when to stop");
}

void refuse_as_transient(const Options& options, const Setting* setting)
{
  refuse(setting, "is only for a transient run",
         options.given("analysis") ? "" : ", which needs -ts_max_time or -ts_max_steps");
}

void check_applicable(Options& options, Analysis analysis)
{
  if (analysis != Analysis::transient)
    refuse_as_transient(options, options.any_of("", {"history", "history_regions", "output_times", "checkpoint",
                                                     "checkpoint_every", "max_wall_time", "allow_unstable"}));
  if (analysis != Analysis::steady) refuse(options.given("full_multigrid"), "is only for a steady run");
  if (!gives_temperatures(analysis))
    refuse(options.any_of("", {"output_every", "restart", "stop_on_change", "sensitivity"}),
           "is only for a steady or a transient run");
  if (!options.any_of("", {"output", "print_field"}) && !options.store().keeps_results()) {
    refuse(options.given("output_every"), "needs -output or -print_field");
    if (!options.given("history")) refuse(options.given("output_times"), "needs -output or -print_field, or -history");
  }
  if (!options.given("checkpoint")) refuse(options.given("checkpoint_every"), "needs -checkpoint");
}

/// Any name gets HDF5 unless it ends in .vtr, so a name that promises another format is refused.
void check_output_format(const Options& options)
{
  const Setting* output = options.given("output");
  if (!output) return;
  for (const char* ending :
       {".vtk", ".vtu", ".vti", ".vts", ".xdmf", ".xmf", ".csv", ".txt", ".json", ".npy", ".mat", ".png"})
    if (lower(output->value).ends_with(ending))
      throw output->fault("cannot write a ", ending, " file: use .h5 (HDF5, with XDMF beside it) or .vtr (VTK)");
}

std::vector<double> read_output_times(Options& options)
{
  const Setting* setting = options.given("output_times");
  std::vector<double> times = options.numbers("output_times");
  std::ranges::sort(times);
  if (const auto twice = std::ranges::adjacent_find(times); twice != times.end())
    refuse(setting, "lists ", *twice, " twice (write decimals with a point, not a comma)");
  // Not refused, because a restart may go on to them.
  const Setting* end = options.given("ts_max_time");
  if (setting && end && !is_petsc_constant(*end) && times.back() > options.real("ts_max_time").value() * (1 + 1e-12))
    options.warnings.push_back(text(setting->label(), " lists ", times.back(), ", which is after ", end->label()));
  return times;
}

}  // namespace

Analysis read_analysis(Options& options)
{
  const Setting *end = options.any_of("ts_max_", {"time", "steps"}), *named = options.given("analysis");
  const auto analysis =
      Analysis(options.choice("analysis").value_or(int(end ? Analysis::transient : Analysis::steady)));
  if (analysis == Analysis::transient && !end) refuse(named, "needs an end: -ts_max_time or -ts_max_steps");
  for (const Setting& setting : options.settings())
    if (analysis != Analysis::transient && setting.meaning.option && setting.meaning.option->is_condition())
      refuse_as_transient(options, &setting);
  return analysis;
}

void read_scheme(Options& options, Problem& problem)
{
  problem.order = options.choice("order") == 1 ? 4 : 2;
  problem.boundaries = Boundaries(options.choice("geometry").value());
  problem.closure = Closure(options.choice("closure").value());
  if (problem.order == 4) check_fourth_order(options, problem);
  if (problem.closure == Closure::exact) check_exact_closure(options, problem);
  if (problem.grid.lattice == Lattice::triangular) check_triangular(options, problem);
}

void read_run(Options& options, Problem& problem)
{
  check_applicable(options, problem.analysis);
  check_full_multigrid(options);
  check_output_format(options);
  if (!gives_temperatures(problem.analysis)) drop_probes(options, problem);
  problem.sensitivity_keys = read_sensitivity_keys(options, problem);
  const auto is_on = [&](std::string_view name) { return options.given(name) != nullptr; };
  const auto path = [&](std::string_view name) { return is_on(name) ? options.given(name)->value : ""; };
  problem.solver = {.form = OperatorForm(options.choice("operator").value()),
                    .threads = int(options.integer("threads").value_or(0)),
                    .full_multigrid = is_on("full_multigrid"),
                    .stop_on_change = options.real("stop_on_change"),
                    .allow_unstable = is_on("allow_unstable")};
  problem.output = {.output = path("output"),
                    .checkpoint = path("checkpoint"),
                    .restart = is_on("restart") ? options.given("restart")->input_path() : "",
                    .history = path("history"),
                    .summary = path("summary"),
                    .output_every = options.integer("output_every").value_or(0),
                    .checkpoint_every = options.integer("checkpoint_every").value_or(0),
                    .output_times = read_output_times(options),
                    .history_regions = read_history_regions(options, problem),
                    .max_wall_time = options.real("max_wall_time"),
                    .print_field = is_on("print_field"),
                    .dry_run = is_on("dry_run"),
                    .keeps_fields = is_on("output") || options.store().keeps_results()};
}

}  // namespace calor::input
