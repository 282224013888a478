#include "input/options/catalogue.hpp"

namespace calor::input {
namespace {

using enum Kind;
using enum Range;

constexpr Variables of_time = only(Variable::t), of_place_and_time = of_position | of_time;
constexpr Variables of_all = of_place_and_time | only(Variable::T);
constexpr Variables of_sensors = only(Variable::sensor), of_loads = of_all | of_sensors;
constexpr double most_nodes = 1e12;

Option formula_of(Variables variables, std::string_view name, std::string_view help, std::string_view unit = "",
                  Range range = any, std::string_view preset = "")
{
  return {name, formula, "EXPR", help, unit, preset, range, -HUGE_VAL, HUGE_VAL, variables};
}

Option condition(std::string_view name, std::string_view help)
{
  return {name, formula, "COND", help, "", "", any, -HUGE_VAL, HUGE_VAL, of_time | of_sensors};
}

Option count(std::string_view name, std::string_view help, double least, double most = 1e15,
             std::string_view preset = "")
{
  return {name, integer, "n", help, "", preset, any, least, most};
}

// clang-format off
Section reading()
{
  return {"Reading options", "A later setting wins: petscrc files, then PETSC_OPTIONS, then the command line.",
          Group::results, {
    {"options_file", input_file, "FILE", "Read options here from a plain or YAML file"},
    {"options_file_yaml", input_file, "FILE", "The same, for YAML under any file name"},
    {"options_string_yaml", verbatim, "TEXT", "Read options from YAML text"},
    {"prefix_push", verbatim, "PREFIX", "Put this before the names that follow"},
    {"prefix_pop", flag, "", "End the last -prefix_push"},
    {"dry_run", flag, "", "Check the case, print the grid, regions and memory estimate, and stop"},
    {"help", flag, "", "Print this list; also -h and --help"},
    {"version", flag, "", "Print the version"}}};
}

Section names()
{
  return {"Your own names", "A constant formula is allowed wherever a number is.", Group::case_options, {
    {"param_NAME", real, "value", "A constant NAME, which may use other constants"},
    {"table_NAME", input_file, "FILE.csv[:COLUMN]",
     "A function NAME(s) of the first column: linear between rows, constant beyond them"},
    {"map_NAME", input_file, "FILE",
     "A variable NAME: pixels stretched over the domain. FILE.csv, .h5:/dataset, .tif, .npy, .mhd, "
     ".raw:uint8:NXxNYxNZ, or a folder of slices"}}};
}

Section grid()
{
  return {"Grid", "Temperatures sit on nodes, those of the faces included, and materials in the cells between them.",
          Group::case_options, {
    {"grid", numbers, "nx[,ny[,nz]]", "Nodes along each axis of a uniform grid, and so the dimension", "", "", any, 2,
     most_nodes},
    {"domain", numbers, "x0,x1[,y0,y1[,z0,z1]]", "The box; without it, around the STL parts, or else 0 to 1 along each axis", "m"},
    {"grid_spacing", numbers, "h[,hy[,hz]]", "Instead of -grid: lines through the edges of all boxes, at most h apart",
     "m", "", positive},
    {"grid_spacing_min", real, "h", "With -grid_spacing: the spacing at those edges", "m", "", positive},
    {"grid_growth", real, "r", "With -grid_spacing_min: the largest ratio of neighbouring spacings", "", "1.2", any, 1},
    {"grid_lines_x", numbers, "x0,x1,...", "Instead of -grid and -domain: the nodes along x, rising", "m"},
    {"grid_lines_y", numbers, "y0,y1,...", "The same along y", "m"},
    {"grid_lines_z", numbers, "z0,z1,...", "The same along z", "m"},
    {"voxels", words, "NAME",
     "Instead of -grid: one unknown in the middle of each voxel of that map; a conductivity of 0 is then a void"},
    {"voxel_size", numbers, "h[,hy[,hz]]", "With -voxels; the domain starts at 0", "m", "1", positive},
    {"geometry", choice, "cut|staircase",
     "Cut: surfaces lie where the case puts them. Staircase: a cell belongs where its centre does", "", "cut"},
    count("da_refine", "Halve every spacing n times", 0, 20, "0"),
    count("da_refine_x", "With -grid: each refinement divides the spacing along x by n", 1, 1000, "2"),
    count("da_refine_y", "The same along y", 1, 1000, "2"),
    count("da_refine_z", "The same along z", 1, 1000, "2"),
    count("da_grid_x", "Replaces nx of -grid", 2, most_nodes),
    count("da_grid_y", "Replaces ny of -grid", 2, most_nodes),
    count("da_grid_z", "Replaces nz of -grid", 2, most_nodes),
    {"coordinates", choice, "cartesian|cylindrical|spherical",
     "Cylindrical (1D, 2D): x is r and y is z. Spherical (1D): x is r", "", "cartesian"},
    {"periodic", words, "x,y,z", "Axes whose last node is the first again"},
    {"lattice", choice, "square|triangular",
     "Triangular (2D): six neighbours, on a parallelogram whose height follows from the spacing", "", "square"},
    {"order", choice, "2|4", "Order of accuracy in space; 4 needs a uniform grid and one constant conductivity", "", "2"},
    {"closure", choice, "physical|exact", "Order 4 at faces: from their conditions, or two layers held at -exact", "",
     "physical"}}};
}

Section material()
{
  return {"Material", "Each has a form for regions too, such as -region_NAME_conductivity.", Group::materials, {
    formula_of(of_all, "conductivity", "Thermal conductivity", "W/(m K)", positive, "1"),
    formula_of(of_all, "conductivity_x", "Replaces it along x", "W/(m K)", positive),
    formula_of(of_all, "conductivity_y", "Replaces it along y", "W/(m K)", positive),
    formula_of(of_all, "conductivity_z", "Replaces it along z", "W/(m K)", positive),
    formula_of(of_all, "conductivity_xy", "Off-diagonal term of a symmetric positive definite tensor. With it, no "
               "conductivity may use T, except in -analysis effective", "W/(m K)", any, "0"),
    formula_of(of_all, "conductivity_xz", "The same", "W/(m K)", any, "0"),
    formula_of(of_all, "conductivity_yz", "The same", "W/(m K)", any, "0"),
    formula_of(of_all & ~of_time, "density", "Density", "kg/m^3", positive, "1"),
    formula_of(of_all & ~of_time, "specific_heat", "Specific heat capacity", "J/(kg K)", positive, "1"),
    formula_of(of_all, "diffusivity", "Short for this conductivity with density and specific heat 1", "m^2/s", positive),
    {"latent_heat", real, "L", "Released evenly over the melting range", "J/kg", "0", non_negative},
    {"melting_range", numbers, "T0,T1", "Where melting starts and ends", "K or C"}}};
}

Section physics()
{
  return {"Heat and temperature", "", Group::case_options, {
    formula_of(of_loads, "source", "Heat added at the nodes", "W/m^3", any, "0"),
    formula_of(of_place_and_time, "initial", "Start temperature, or first guess; without it, 0", "K or C"),
    {"temperature_unit", choice, "K|C", "The unit of every temperature; radiation converts", "", "K"},
    formula_of(of_place_and_time, "exact",
               "Report the error against it; gives the source, start and face temperatures that are not given",
               "K or C")}};
}

Section faces()
{
  return {"Faces", "FACE is xmin, xmax, ymin, ymax, zmin, zmax, or all for those with no option of their own. "
          "A face with no condition is insulated. Flux, convection and radiation add up.", Group::case_options, {
    formula_of(of_place_and_time, "bc_FACE_temperature", "Hold the face at this temperature (Dirichlet)", "K or C"),
    formula_of(of_loads, "bc_FACE_flux", "Heat into the solid", "W/m^2"),
    formula_of(of_loads, "bc_FACE_htc", "Film coefficient of convection to the ambient (Robin)", "W/(m^2 K)", non_negative),
    formula_of(of_loads, "bc_FACE_emissivity", "Radiation to the ambient", "", zero_to_one),
    formula_of(of_place_and_time | of_sensors, "bc_FACE_ambient", "Temperature of the surroundings", "K or C"),
    {"bc_FACE_node", words, "NAME", "In place of the ambient: the film and the radiation go to that node. With neither, "
     "the face has the node's temperature"}}};
}

Section regions()
{
  return {"Regions", "A region lies where its box, its condition and its STL surface all hold. It takes the material "
          "properties that it leaves out from the background.", Group::case_options, {
    {"regions", words, "a,b,...", "The regions; a later one overrides an earlier one's material"},
    {"region_NAME_box", numbers, "x0,x1[,y0,y1[,z0,z1]]", "A box; where flat, it snaps to the nearest nodes", "m"},
    formula_of(of_position, "region_NAME_where", "Any shape, as a condition"),
    {"region_NAME_stl", input_file, "FILE.stl", "The inside of that surface"},
    {"region_NAME_scale", real, "s", "Metres for each unit of that file", "", "1", positive},
    {"region_NAME_offset", numbers, "x,y,z", "Shift, after the scaling", "m", "0,0,0"},
    {"region_NAME_outside", flag, "", "The region is the outside of its shape"},
    {"region_NAME_spacing", real, "h", "With -grid_spacing: the largest spacing across its extent", "m", "", positive},
    formula_of(of_all, "region_NAME_contact_resistance",
               "Between it and every other solid, or across a flat box; T is the mean of both sides", "m^2 K/W",
               non_negative),
    formula_of(of_place_and_time, "region_NAME_initial", "Its start temperature", "K or C"),
    formula_of(of_loads, "region_NAME_source", "Heat added in its volume", "W/m^3"),
    formula_of(of_loads, "region_NAME_flux",
               "Heat added on a box that is flat along one axis, or on the surfaces that a void exposes", "W/m^2"),
    formula_of(of_time | of_sensors, "region_NAME_power", "Heat added in total; per m^2 in Cartesian 1D, per m in 2D", "W"),
    formula_of(of_place_and_time, "region_NAME_temperature", "Hold its nodes", "K or C"),
    {"region_NAME_void", flag, "", "No solid there"},
    formula_of(of_loads, "region_NAME_htc", "Convection on the surfaces that a void exposes", "W/(m^2 K)", non_negative),
    formula_of(of_loads, "region_NAME_emissivity", "Radiation from those surfaces", "", zero_to_one),
    formula_of(of_place_and_time | of_sensors, "region_NAME_ambient", "Temperature in the void", "K or C"),
    {"region_NAME_node", words, "NAME", "On a void, in place of the ambient: the same as for a face"}}};
}

Section network()
{
  return {"Networks", "Any -node_NAME_ option declares a lumped node: a body at one temperature. Capacities, powers and "
          "conductances are per m^2 in Cartesian 1D, and per m in 2D.", Group::case_options, {
    {"node_NAME_capacity", real, "C", "Its heat capacity; 0 stores nothing", "J/K", "0", non_negative},
    formula_of(of_loads & ~of_position, "node_NAME_power", "Heat added to it; T is its own", "W"),
    formula_of(of_time, "node_NAME_initial", "Its start temperature; without it, -initial", "K or C"),
    formula_of(of_time, "node_NAME_temperature", "Hold it", "K or C"),
    {"link_NAME", words, "a,b", "Join two nodes; its heat flow counts from a to b"},
    formula_of(of_loads & ~of_position, "link_NAME_conductance", "Its conductance; T is the mean of the two nodes", "W/K",
               non_negative)}};
}

Section control()
{
  return {"Control", "For a transient run. COND is a condition that may use t, parameters, tables, switches, and "
          "probes and nodes by their names.", Group::case_options, {
    condition("switch_NAME_on", "A variable NAME, for any formula that may use t, becomes 1 when this comes true"),
    condition("switch_NAME_off", "It becomes 0 when this comes true"),
    {"switch_NAME_initial", integer, "0|1", "Its start; without it, 1 if the first condition holds", "", "", any, 0, 1},
    condition("stop_when", "End the run at the instant that this comes true")}};
}

Section analysis()
{
  return {"Analysis", "", Group::case_options, {
    {"analysis", choice, "steady|transient|modes|spectrum|effective",
     "Without it, transient if -ts_max_time or -ts_max_steps is given, and otherwise steady"},
    {"probe_NAME", numbers, "x[,y[,z]]", "Report the temperature there", "m"},
    {"effective_axes", words, "x,y,z", "With -analysis effective: the axes along which heat is sent; without it, all"},
    {"sensitivity", words, "KEY,KEY,...", "Differentiate these keys of the summary, such as probes.tip, by every parameter"},
    {"operator", choice, "auto|matfree|assembled", "Auto is matrix-free unless the preconditioner needs entries", "",
     "auto"},
    count("threads", "OpenMP threads in each rank; without it, as many as the cores allow", 1, 4096),
    {"full_multigrid", flag, "", "Solve a steady problem only to the error of the grid"},
    {"stop_on_change", real, "dT", "Stop iterating when no node changes by more in one iteration", "K", "", positive},
    {"allow_unstable", flag, "", "Take explicit steps above the stability limit"}}};
}

Section results()
{
  return {"Results", "Without these, calor prints a short report and writes no file.", Group::results, {
    {"output", output_file, "FILE.h5|FILE.vtr", "The field, as HDF5 with XDMF beside it, or as VTK"},
    count("output_every", "Also store every nth step, or every nth iterate of a steady run", 1),
    {"output_times", numbers, "t1,t2,...", "Also store the states at these times", "s", "", non_negative},
    {"print_field", flag, "", "Show the field, in 3D its middle plane, on the terminal"},
    {"summary", output_file, "FILE.json", "The figures of the report"},
    {"history", output_file, "FILE.csv", "Time, probes, heat flows and stored energy at every step"},
    {"history_regions", words, "a,b,...|all", "Add the means and maxima of these regions to it"},
    {"checkpoint", output_file, "FILE.h5", "The newest state; written at the end, and on SIGTERM or SIGUSR1"},
    count("checkpoint_every", "Also write it every nth step", 1),
    {"max_wall_time", real, "s", "Finish the step, write and stop after this long", "s", "", positive},
    {"restart", input_file, "FILE.h5", "Go on from a checkpoint or a result; in a steady run, the first guess"}}};
}

Section registered()
{
  return {"Solvers that calor adds to PETSc", "", Group::registered, {
    {"pc_type", choice, "gmg", "Matrix-free geometric multigrid, the default"},
    {"pc_gmg_precision", choice, "auto|single|double", "Arithmetic inside the cycle", "", "auto"},
    count("pc_gmg_sweeps", "Smoothing sweeps before and after each coarse correction", 1, 100, "2"),
    {"pc_gmg_omega", real, "w", "Over-relaxation on the finest level", "", "1.15", positive, -HUGE_VAL, 1.9999},
    count("pc_gmg_coarse_size", "Most nodes of the level that is solved directly; 0 chooses", 0, 1e9, "0"),
    {"pc_type", choice, "redblack", "Matrix-free red-black Gauss-Seidel or SOR, one forward sweep"},
    {"pc_redblack_omega", real, "w", "Its relaxation factor", "", "1", positive, -HUGE_VAL, 1.9999},
    {"pc_redblack_symmetric", flag, "", "Sweep forward and back, as CG needs"},
    {"ksp_type", choice, "cgfused", "Conjugate gradients in fewer passes over memory"},
    {"ts_type", choice, "ftcs", "Forward Euler in one pass over memory"},
    {"ts_type", choice, "exponential", "Exact in time, for linear cases whose loads are constant between jumps"},
    {"ts_type", choice, "rkl2", "Second-order super-time-stepping that picks its number of stages"}}};
}

Section petsc()
{
  return {"Common options of PETSc and SLEPc", "The -ksp_, -pc_, -snes_, -ts_, -eps_, -da_, -mat_ and -log_ options "
          "override calor's defaults. Most work as in PETSc; the manual's page on solvers has those that calor "
          "adapts or refuses.", Group::petsc, {
    {"ksp_type", choice, "cg|gmres|richardson|preonly|...", "Linear solver"},
    {"pc_type", choice, "jacobi|sor|ilu|mg|gamg|hypre|lu|...", "Preconditioner"},
    {"ksp_rtol", real, "tol", "Relative residual at which it stops; the default is that of a linear steady run",
     "", "1e-8", any, -HUGE_VAL, 0.999},
    {"ksp_max_it", integer, "n", "Most linear iterations"},
    {"ksp_monitor", verbatim, "", "Print each residual"},
    {"ksp_view", verbatim, "", "Describe the solver"},
    {"mat_view", verbatim, "[::ascii_matlab]", "Print the matrix"},
    {"snes_rtol", real, "tol", "Relative residual at which Newton's method stops", "", "", any, -HUGE_VAL, 0.999},
    {"snes_monitor", verbatim, "", "Print each Newton residual"},
    {"ts_max_time", real, "t", "End time, counted from the first start", "s", "", non_negative},
    count("ts_max_steps", "Most steps, counted from the first start", 0),
    {"ts_type", choice, "euler|rk|ssp|beuler|cn|bdf|arkimex|rosw|...", "Time integrator"},
    {"ts_dt", real, "dt", "First step; with -ts_type, every step unless -ts_adapt_type is given", "s", "", positive},
    {"ts_time_step", real, "dt", "Another name for -ts_dt", "s", "", positive},
    count("eps_nev", "Number of modes", 1),
    {"log_view", verbatim, "", "Print the time and flops of each stage"}}};
}
// clang-format on

}  // namespace

const std::vector<Section>& catalogue()
{
  static const std::vector<Section> sections{reading(), names(),      grid(),    material(), physics(),
                                             faces(),   regions(),    network(), control(),  analysis(),
                                             results(), registered(), petsc()};
  return sections;
}

}  // namespace calor::input
