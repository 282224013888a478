// A checked description of one run. It is the same on every rank.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "formula/expression.hpp"
#include "problem/plan/plan.hpp"
#include "problem/triangles.hpp"

namespace calor {
class Map;
class Table;

enum class Coordinates { cartesian, cylindrical, spherical };
enum class Lattice { square, triangular };
enum class Closure { physical, exact };
enum class OperatorForm { automatic, matrix_free, assembled };
enum class Analysis { steady, transient, modes, spectrum, effective };
enum class Boundaries { cut, staircase };  ///< -geometry

struct GridSettings {
  int dimension = 0;
  Bounds domain{};                               ///< triangular lattice: y spans the parallelogram's height
  std::array<std::int64_t, 3> nodes{1, 1, 1};    ///< of a uniform grid, before refinement; unused with `spacing`
  std::optional<std::array<double, 3>> spacing;  ///< the largest along each axis
  std::optional<double> spacing_min;
  std::array<std::vector<double>, 3> lines{};  ///< -grid_lines_x and so on: if given, the nodes that `nodes` counts
  double growth = 1.2;
  int refinements = 0;
  Coordinates coordinates = Coordinates::cartesian;
  Lattice lattice = Lattice::square;
  std::array<bool, 3> periodic{};
  bool voxels = false;  ///< `nodes` counts voxels, which fill the domain and have their unknowns in the middle

  bool operator==(const GridSettings&) const = default;
};

/// Complete: what a region leaves out has been filled in from the background.
struct Material {
  std::array<Expression, 3> conductivity{1.0, 1.0, 1.0};  ///< along an absent axis, the same as along x
  std::array<Expression, 3> cross_conductivity{};         ///< xy, xz and yz
  Expression density = 1.0, specific_heat = 1.0;
  double latent_heat = 0;
  Interval melting_range;

  bool operator==(const Material&) const = default;
};

/// The condition on a face, or on the walls of a void. Either it is held, or it lets into the solid, in W/m^2,
/// flux + htc (ambient - T) + emissivity sigma (ambient^4 - T^4).
struct Surface {
  std::optional<Expression> flux{}, htc{}, ambient{},
      emissivity{};  ///< `ambient` is present with `htc` or `emissivity`
  std::optional<Expression> temperature{};
  /// The lumped node that it is tied to, unless that is held. `ambient` or `temperature` then reads that node.
  std::optional<int> node{};

  /// Whether it has a flux, a film or radiation.
  [[nodiscard]] bool has_load() const { return flux || htc || emissivity; }
};

/// Face 2 * axis + side.
inline constexpr std::array<const char*, 6> face_names{"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};

struct Region {
  std::string name;
  std::optional<Bounds> box;                     ///< within the domain; low == high along a flat axis
  std::optional<Expression> where;               ///< of position alone
  std::shared_ptr<const Triangles> triangles{};  ///< in metres; with `box` or `where`, all must hold
  bool outside = false;                          ///< the region is all that its shape is not
  std::optional<double> spacing{};
  Material material;
  bool has_own_material = false;                               ///< some material option was given for it
  std::optional<Expression> source, flux, power, temperature;  ///< `power` does not depend on position or T
  bool is_void = false;
  Surface exposed;  ///< the condition on the surfaces that a void exposes, its _flux included
  std::optional<Expression> contact_resistance{}, initial{};
};

struct Probe {
  std::string name;
  Position position{};
  bool operator==(const Probe&) const = default;
};

/// Formulas know a switch by its place in Problem::switches, and see 1 or 0.
struct Switch {
  std::string name;
  Expression on, off;  ///< conditions of t, switches and sensors
  std::optional<bool> initial;
};

/// A body at one temperature, such as the air in a box.
struct LumpedNode {
  std::string name;
  double capacity = 0;
  std::optional<Expression> power{}, initial{}, temperature{};  ///< in `power`, T is the node's own
};

struct NetworkLink {
  std::string name;
  std::array<int, 2> ends{};  ///< places in Problem::nodes
  Expression conductance;     ///< T is the mean of the ends
};

using Parameters = std::vector<std::pair<std::string, double>>;

struct SolverSettings {
  OperatorForm form = OperatorForm::automatic;
  int threads = 0;                       ///< -threads, for each rank; 0 chooses
  bool full_multigrid = false;           ///< -full_multigrid: solve only to discretisation error
  std::optional<double> stop_on_change;  ///< -stop_on_change: stop when no node changes by more in one iteration
  bool allow_unstable = false;           ///< -allow_unstable: take an explicit step above the stability limit
};

/// An empty path asks for no file.
struct OutputSettings {
  std::string output, checkpoint, restart, history, summary;
  std::int64_t output_every = 0, checkpoint_every = 0;
  std::vector<double> output_times;  ///< ascending
  std::vector<std::string> history_regions{};
  std::optional<double> max_wall_time;
  bool print_field = false, dry_run = false;
  bool keeps_fields = false;  ///< something will take Result::fields: -output, or a caller that wants arrays
};

struct Problem {
  Analysis analysis = Analysis::steady;
  GridSettings grid;
  Boundaries boundaries = Boundaries::cut;
  int order = 2;
  Closure closure = Closure::physical;

  Material material;
  Expression source;                  ///< as given; see `derive_source`
  bool derive_source = false;         ///< -exact without -source: each material gets manufactured_source()
  std::optional<Expression> initial;  ///< as given or, in a transient run, from -exact
  std::optional<Expression> exact;
  double kelvin_offset = 0;      ///< 273.15 for -temperature_unit C
  std::array<Surface, 6> faces;  ///< `all` and -exact have been applied
  std::vector<Region> regions;
  /// The sensors of formulas are numbered through the nodes, and on through the probes. No formula reads a held node:
  /// its own formula stands in its place.
  std::vector<LumpedNode> nodes;
  std::vector<NetworkLink> links;
  std::vector<Probe> probes;
  std::vector<Switch> switches;
  std::optional<Expression> stop_when;
  std::vector<int> effective_axes;
  std::vector<std::string> sensitivity_keys;
  std::vector<std::shared_ptr<Map>> maps;  ///< those that formulas read; see load_maps()
  std::vector<std::pair<std::string, std::shared_ptr<const Table>>> tables;  ///< the same, with their options' labels

  SolverSettings solver;
  SolverPlan plan;
  std::map<std::string, std::string> petsc_options;  ///< what the plan was made from, with parameters put in
  OutputSettings output;
  Parameters parameters;
  /// Collective. The same case with other values for some parameters. It shares the tables and maps.
  std::function<Problem(const Parameters&)> with_parameters;
  std::string options;  ///< every setting as the text of an options file that runs the case again, from any folder
};

/// Materials are numbered: nothing beyond the domain, the background, then each region's.
inline constexpr int no_material = 0, background_material = 1;
constexpr int material_of_region(std::size_t region) { return int(region) + 2; }

/// By number; null for nothing and for voids.
std::vector<const Material*> materials_of(const Problem& problem);
/// Whether `test` holds for any solid material.
bool any_material(const Problem& problem, const std::function<bool(const Material&)>& test);

/// A lumped node's temperature: its formula if it is held, or else its sensor.
Expression temperature_of_node(const Problem& problem, int node);

/// The smallest box around the domain, which on the triangular lattice is wider than `grid.domain`.
Bounds bounding_box(const GridSettings& grid);
/// The same around one face.
Bounds extent_of_face(const GridSettings& grid, int face);

/// rho c dT/dt - div(k grad T) of `problem.exact` in `material`, in the problem's coordinates. Free of T.
Expression manufactured_source(const Problem& problem, const Material& material);

/// Lets the maps that formulas read load only the pixels over `part`, which covers all that this rank evaluates.
/// On a periodic axis `part` may reach beyond the domain, and stands for the wrapped range too.
void load_maps(const Problem& problem, const Bounds& part);

}  // namespace calor
