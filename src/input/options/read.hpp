// The steps from options to a Problem. Each refuses, by name, what does not fit the steps before it.
#pragma once

#include "input/input.hpp"
#include "input/options/options.hpp"

namespace calor::input {

Analysis read_analysis(Options& options);
GridSettings read_grid(Options& options);
/// Those that `setting`, which may be null, lists.
std::array<bool, 3> read_axes(const Setting* setting, int dimension);
/// Throws if `setting` was given, unless the grid is Cartesian and square.
void refuse_unless_plain(const Options& options, const GridSettings& grid, const Setting* setting,
                         std::string_view why);
/// Throws unless `count` numbers are so many for each axis.
void check_count(const Setting& setting, std::size_t count, int for_each_axis, int dimension);
Bounds to_bounds(const std::vector<double>& ends);

/// The box, condition and surface of the region whose options start with `prefix`.
void read_shape(Options& options, const std::string& prefix, const GridSettings& grid, Region& region);
/// The box around all STL surfaces with its margin; nothing without any.
std::optional<Bounds> domain_around_parts(Options& options, const GridSettings& grid);
std::vector<Probe> read_probes(Options& options, const GridSettings& grid);

/// Why a face can have no condition; empty if it can.
std::string absence_of(int face, const GridSettings& grid);
/// The lumped nodes and their links.
void read_network(Options& options, Problem& problem);
/// The number of the node that `setting` names.
int read_node_name(Options& options, const Setting& setting, const std::string& name);
/// Refuses the uses of nodes and probes in formulas that no solver could follow.
void check_feedback(const Problem& problem);
/// The material, source, start and exact temperatures, network, faces and regions.
void read_physics(Options& options, Problem& problem);
/// The order and closure, and whether they and the lattice can carry the physics.
void read_scheme(Options& options, Problem& problem);
/// The switches and -stop_when.
void read_control(Options& options, Problem& problem);
/// The axes of -analysis effective. Takes the loads out of the problem.
void read_effective(Options& options, Problem& problem);
std::vector<std::string> read_history_regions(Options& options, const Problem& problem);
std::vector<std::string> read_sensitivity_keys(const Options& options, const Problem& problem);
/// The solver and output settings.
void read_run(Options& options, Problem& problem);

/// Warns of what is probably not meant.
void add_warnings(Options& options, const Problem& problem);

/// Whether the value is a word that PETSc reads in place of a number, such as PETSC_DEFAULT.
bool is_petsc_constant(const Setting& setting);
/// Those that are not calor's, with formulas replaced by their values.
std::vector<PetscOption> read_petsc_options(Options& options);

/// All the steps. Adds to `warnings` what is legal but probably not meant.
Input interpret(Settings settings, const Files& files, std::vector<std::string>& warnings, const Arrays& arrays = {});

}  // namespace calor::input
