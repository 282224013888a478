#include "solvers/multigrid/gmg.hpp"

#include <cmath>

#include "petsc/mpi.hpp"
#include "solvers/fused_cg.hpp"

namespace calor {
namespace {

/// What a new hierarchy costs, in cycles.
constexpr int cost_of_coarsening = 12;

/// Whether single precision resolves both the weakest link beside the strongest, and the smoothest error.
bool suits_single_precision(const Operator& system)
{
  const Stencil<double>& stencil = system.compact();
  const auto [weakest, strongest] = stencil.terms().positive_range(0, stencil.link_count());
  std::array<double, 2> extremes{strongest, -weakest};
  all_reduce<double>(system.grid().comm(), extremes, MPI_MAX);
  const double contrast = extremes[0] / -extremes[1], longest = std::ranges::max(stencil.partition().whole().high);
  // On a graded grid the links differ by the product of the axes' gradings, but rounding feels only the largest.
  double product = 1, largest = 1;
  for (int axis = 0; axis < system.grid().dimension(); ++axis) {
    const auto [thinnest, widest] = std::ranges::minmax(system.grid().axis(axis).widths);
    product *= widest / thinnest;
    largest = std::max(largest, widest / thinnest);
  }
  return std::max(contrast / product, 1.0) * largest * longest * longest < 1e11;
}

}  // namespace

std::vector<Setting> Gmg::settings()
{
  return {
      {"-pc_gmg_precision", "Arithmetic inside the cycle: auto, single or double", &precision_},
      {"-pc_gmg_sweeps", "Smoothing sweeps before and after the coarse correction", &settings_.sweeps},
      {"-pc_gmg_omega", "Over-relaxation on the finest level", &settings_.omega},
      {"-pc_gmg_coarse_size", "Most nodes of the level that is solved directly; 0 chooses", &settings_.coarse_size}};
}

void Gmg::set_up(Mat matrix)
{
  const Operator& system = Operator::of(matrix, "-pc_type gmg");
  if (system_ == &system) return;
  if (precision_ != "auto" && precision_ != "single" && precision_ != "double")
    throw bad_input("-pc_gmg_precision is auto, single or double, not '", precision_, "'");
  if (settings_.sweeps < 1) throw bad_input("-pc_gmg_sweeps must be at least 1");
  if (!(settings_.omega > 0 && settings_.omega < 2)) throw bad_input("-pc_gmg_omega must lie between 0 and 2");
  if (settings_.coarse_size < 0) throw bad_input("-pc_gmg_coarse_size must not be negative");
  system_ = &system;
  build();
}

void Gmg::build()
{
  hierarchy_ = {};
  if (direct_allowed_ && settings_.coarse_size == 0 && precision_ != "single" && BandSolver::is_cheap(*system_))
    hierarchy_ = std::make_unique<BandSolver>(*system_);
  else if (precision_ == "auto" ? single_allowed_ && suits_single_precision(*system_) : precision_ == "single")
    hierarchy_ = std::make_unique<Multigrid<float>>(*system_, settings_);
  else hierarchy_ = std::make_unique<Multigrid<double>>(*system_, settings_);
  version_ = system_->version();
  ++builds_;
  cycles_ = extra_cycles_ = 0;
}

void Gmg::begin_solve(KSP ksp)
{
  PetscInt most = 0;
  check(KSPGetTolerances(ksp, nullptr, nullptr, nullptr, &most));
  // The extra cycles must not be what exhausts the limit.
  may_be_old_ = is_one_of(type_of(ksp), {fused_cg_name, KSPFGMRES, KSPFCG, KSPGCR}) &&
                most >= 2 * (fresh_cycles_ + cost_of_coarsening);
  cycles_ = 0;
}

void Gmg::count_cycle()
{
  if (++cycles_ <= fresh_cycles_) return;
  ++(is_old() ? extra_cycles_ : fresh_cycles_);
}

bool Gmg::is_worn_out() const
{
  // A factorisation follows the operator by itself.
  return is_old() && !std::holds_alternative<std::unique_ptr<BandSolver>>(hierarchy_) &&
         (!may_be_old_ || extra_cycles_ >= cost_of_coarsening);
}

bool Gmg::give_up_old_hierarchy()
{
  may_be_old_ = false;
  return is_worn_out();
}

void Gmg::refresh()
{
  assert(system_);
  if (is_worn_out()) build();
  std::visit([&](const auto& hierarchy) { hierarchy->set_shift(system_->shift()); }, hierarchy_);
}

void Gmg::apply(Vec residual, Vec correction, bool /*transposed*/)
{
  with_hierarchy([&](auto& hierarchy) {
    const double norm = hierarchy_.index() == 0 ? norm_of(residual) : 1;
    const double scale = norm > 0 && std::isfinite(norm) ? std::exp2(std::ilogb(norm)) : 1;
    const ReadView in(residual);
    const WriteView out(correction);
    const Box& box = hierarchy.rhs().box();
    hierarchy.apply(
        [&](int j, int k) {
          copy_scaled(&in[box.row_start(j, k)], 1 / scale, box.extent(0), hierarchy.rhs().row(j, k));
        },
        [&](int j, int k) {
          copy_scaled(hierarchy.solution().row(j, k), scale / hierarchy.unit(), box.extent(0),
                      &out[box.row_start(j, k)]);
        });
  });
  count_cycle();
}

std::vector<std::string> Gmg::describe() const
{
  if (!system_) return {};
  std::vector<std::string> lines = std::visit([](const auto& hierarchy) { return hierarchy->describe(); }, hierarchy_);
  lines.insert(lines.begin(),
               text("V(", settings_.sweeps, ",", settings_.sweeps, ") cycle, omega ", settings_.omega, ", ",
                    hierarchy_.index() == 0 ? "single" : "double", " precision, ", name_of(instruction_set)));
  lines.push_back(text("hierarchies built: ", builds_));
  return lines;
}

}  // namespace calor
