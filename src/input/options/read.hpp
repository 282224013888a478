// The steps from options to a Problem. Each refuses, by name, what does not fit the steps before it.
#pragma once

#include "input/input.hpp"
#include "input/options/options.hpp"

namespace calor::input {

Analysis read_analysis(Options& options);
GridSettings read_grid(Options& options);
/// The box of a region, cut to the domain.
Bounds read_box(Options& options, const Setting& setting, const GridSettings& grid);
std::vector<Probe> read_probes(Options& options, const GridSettings& grid);

/// The material, source, start and exact temperatures, faces and regions.
void read_physics(Options& options, Problem& problem);
/// The order and closure, and whether they and the lattice can carry the physics.
void read_scheme(Options& options, Problem& problem);
/// The solver and output settings.
void read_run(Options& options, Problem& problem);

/// Whether the value is a word that PETSc reads in place of a number, such as PETSC_DEFAULT.
bool is_petsc_constant(const Setting& setting);
/// Those that are not calor's, with formulas replaced by their values.
std::vector<PetscOption> read_petsc_options(Options& options);

/// All the steps. Adds to `warnings` what is legal but probably not meant.
Input interpret(Settings settings, const Files& files, std::vector<std::string>& warnings);

}  // namespace calor::input
