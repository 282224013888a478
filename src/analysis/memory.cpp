// Vectors and multigrid's fields are stored for every node, but coefficients only for the rows that differ from the
// others. So the estimate counts the doubles of each kind for one node, and weighs coefficients by the share of such
// rows.
#include "analysis/memory.hpp"

#include <cmath>

#include "formula/map.hpp"
#include "geometry/census.hpp"
#include "problem/formulas.hpp"

namespace calor {
namespace {

/// Each function gives doubles for one node; a float is half of one.
class Ledger {
public:
  Ledger(const Problem& problem, const Census& census)
      : problem_(problem), plan_(problem.plan), census_(census), dimension_(problem.grid.dimension)
  {
    conducting_rows_ = capacity_rows_ = source_rows_ = census.shaped_rows;
    const auto widen = [&](double& rows, const Expression& formula) { rows = std::max(rows, census.rows_of(formula)); };
    for_each_formula(problem, conductivity_role | cross_conductivity_role,
                     [&](const Expression& k, const FormulaUse& use) {
                       follows_temperature_ = follows_temperature_ || k.depends_on(Variable::T);
                       has_tensor_ = has_tensor_ || (use.role == cross_conductivity_role && !k.is_zero());
                       // In Kirchhoff's variable the solver sees only the factor that is free of T.
                       widen(conducting_rows_, plan_.newton.common_law ? k.substitute(Variable::T, 1.0) : k);
                     });
    for (const Material* material : materials_of(problem))
      if (material) widen(capacity_rows_, material->density * material->specific_heat);
    if (!traits_of(problem).capacity_is_constant) capacity_rows_ = 1;
    widen(source_rows_, problem.derive_source ? problem.exact.value_or(0) : problem.source);
  }

  [[nodiscard]] double total() const
  {
    return model() + analysis() + (plan_.linear.is_needed ? krylov() + preconditioner() + matrix() + border() : 0);
  }

private:
  /// Each stored once, though both its ends use it.
  [[nodiscard]] double links() const
  {
    return has_tensor_ ? dimension_ * dimension_ : dimension_ * problem_.order / 2.0;
  }
  [[nodiscard]] bool is_symmetric() const { return plan_.linear.is_symmetric || plan_.newton.common_law; }

  [[nodiscard]] double model() const
  {
    const double conductances = (follows_temperature_ ? 1 : conducting_rows_) * (links() + 1);  // and k in the cells
    const double volumes_and_masks = 1.5 * census_.shaped_rows;
    const double jacobian = !follows_temperature_ || is_symmetric() || !plan_.linear.is_needed ? 0 : 2 * links() + 1;
    return conductances + volumes_and_masks + source_rows_ + jacobian;
  }

  [[nodiscard]] double analysis() const
  {
    switch (problem_.analysis) {
    case Analysis::transient: return stepper() + 2 * capacity_rows_;
    case Analysis::modes:
    case Analysis::spectrum: {
      const double basis = std::max(2 * plan_.eigen.count, plan_.eigen.count + 15);  // SLEPc's default
      return 8 + capacity_rows_ + plan_.eigen.count + std::min(basis, 5.0 + 3 * plan_.eigen.count);
    }
    default:
      // The temperature and the residual; then Newton's step and trial, or a first guess.
      return 2 + (plan_.newton.is_used ? 3 : problem_.initial || !problem_.output.restart.empty()) +
             3 * double(problem_.sensitivity_keys.size());
    }
  }

  /// The state, the start and the temperature, and then the method's own vectors.
  [[nodiscard]] double stepper() const
  {
    static const std::map<std::string, double> own{{"ftcs", 0}, {"euler", 1},  {"ssp", 4},         {"rkl2", 5},
                                                   {"rk", 9},   {"beuler", 9}, {"cn", 10},         {"theta", 10},
                                                   {"bdf", 15}, {"rosw", 15},  {"exponential", 11}};
    const auto found = own.find(plan_.time.type);
    return 3 + (found == own.end() ? 20 : found->second);
  }

  [[nodiscard]] double krylov() const
  {
    const std::string& method = is_symmetric() ? plan_.linear.symmetric_method : plan_.linear.general_method;
    if (method == "cgfused") return 0.5;
    // Only the vectors that an iteration touches cost anything.
    const bool is_quick = is_one_of(plan_.linear.preconditioner, {"gmg", "mg", "gamg", "hypre", "lu", "cholesky"});
    if (method.ends_with("gmres")) return is_quick ? 12 : 34;
    return method == "preonly" ? 2 : 4;
  }

  [[nodiscard]] double preconditioner() const
  {
    const std::string& type = plan_.linear.preconditioner;
    if (type == "gmg") {
      // Halving every axis makes a geometric series of levels. The figure for a graded grid is as measured.
      const double levels = census_.is_graded() ? 1.15 : 1 / (1 - std::ldexp(1.0, -dimension_));
      const double fields = 2, coefficients = (links() + 3) / 2;  // with the sink, the diagonal and the weights
      const bool has_jumps = (census_.shaped_rows > 0 && !census_.is_graded()) ||
                             !problem_.maps.empty();  // which fill the coarse stencils
      return levels * (fields + conducting_rows_ * coefficients) + (has_jumps ? 2 * conducting_rows_ : 0);
    }
    if (is_one_of(type, {"mg", "gamg", "hypre"})) return 25;
    if (is_one_of(type, {"ilu", "icc", "bjacobi", "asm"})) return 3 * links() + 4;
    if (!is_one_of(type, {"lu", "cholesky"})) return 1;
    // A factorisation fills in as under nested dissection.
    std::array sides = census_.sides;
    std::ranges::sort(sides);
    return 5 * std::max(std::log2(sides[1]), sides[0]);
  }

  /// Values with their columns, the rows' pointers and lengths, and the DMDA's index maps.
  [[nodiscard]] double matrix() const
  {
    const double copies = plan_.eigen.slepc_transforms ? 2 : plan_.linear.assembled;
    return copies == 0 ? 0 : copies * (1.5 * (2 * links() + 1) + 2) + 4;
  }

  /// The vectors that pass between the state and the grid, and the whole matrix beside the stencil's.
  [[nodiscard]] double border() const { return plan_.linear.has_terms ? 3 + matrix() : 0; }

  const Problem& problem_;
  const SolverPlan& plan_;
  const Census& census_;
  int dimension_;
  double conducting_rows_, capacity_rows_, source_rows_;  ///< the shares of the rows in which each differs
  bool follows_temperature_ = false, has_tensor_ = false;
};

}  // namespace

double estimate_memory(const Problem& problem, int ranks)
{
  // In bytes, as measured: the libraries, a face node's entries in the lists of its condition, a cut cell's parts and
  // links, a triangle with its place in the search tree, and a pixel of the commonest images.
  constexpr double per_rank = 46e6, per_face_node = 60, per_cut_cell = 600, per_triangle = 100, per_pixel = 2;
  const Census census(problem);
  double pixels = 0;
  for (const auto& map : problem.maps)
    pixels += double(map->pixels(0)) * double(map->pixels(1)) * double(map->pixels(2));
  const double stored = per_pixel * pixels + per_face_node * census.face_nodes + per_cut_cell * census.cut_cells +
                        sizeof(double) * census.nodes * Ledger(problem, census).total();
  // Arrays are rounded up to huge pages, and the allocator keeps some of what the set-up frees.
  const double slack = std::min(0.3 * stored, ranks * 15e6);
  return ranks * (per_rank + per_triangle * census.triangles) + stored + slack;
}

}  // namespace calor
