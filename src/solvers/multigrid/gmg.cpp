#include "solvers/multigrid/gmg.hpp"

#include <cmath>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Whether single precision resolves both the weakest link beside the strongest, and the smoothest error.
bool suits_single_precision(const Operator& system)
{
  const Stencil<double>& stencil = system.compact();
  const auto [weakest, strongest] = stencil.terms().positive_range(0, stencil.link_count());
  std::array<double, 2> extremes{strongest, -weakest};
  all_reduce<double>(system.grid().comm(), extremes, MPI_MAX);
  const double contrast = extremes[0] / -extremes[1], longest = std::ranges::max(stencil.partition().whole().high);
  return contrast * longest * longest < 1e11;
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
  bool serves = built_from_.first == &system && (keep_ || built_from_.second == system.version());
  if (!serves && built_from_.first == &system && is_lenient_)
    with_hierarchy([&](auto& hierarchy) { serves = hierarchy.resembles(system); });
  if (serves) return with_hierarchy([&](auto& hierarchy) { hierarchy.set_shift(system.shift()); });

  if (precision_ != "auto" && precision_ != "single" && precision_ != "double")
    throw bad_input("-pc_gmg_precision is auto, single or double, not '", precision_, "'");
  if (settings_.sweeps < 1) throw bad_input("-pc_gmg_sweeps must be at least 1");
  if (!(settings_.omega > 0 && settings_.omega < 2)) throw bad_input("-pc_gmg_omega must lie between 0 and 2");
  if (settings_.coarse_size < 0) throw bad_input("-pc_gmg_coarse_size must not be negative");

  built_from_ = {};
  hierarchy_ = {};
  if (precision_ == "auto" ? single_allowed_ && suits_single_precision(system) : precision_ == "single")
    hierarchy_ = std::make_unique<Multigrid<float>>(system, settings_);
  else hierarchy_ = std::make_unique<Multigrid<double>>(system, settings_);
  built_from_ = {&system, system.version()};
}

void Gmg::apply(Vec residual, Vec correction, bool /*transposed*/)
{
  double norm = 1;
  if (hierarchy_.index() == 0) check(VecNorm(residual, NORM_2, &norm));
  const double scale = norm > 0 && std::isfinite(norm) ? std::exp2(std::ilogb(norm)) : 1;
  const ReadView in(residual);
  const WriteView out(correction);
  with_hierarchy([&](auto& hierarchy) {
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
}

std::vector<std::string> Gmg::describe() const
{
  std::vector<std::string> lines;
  if (!built_from_.first) return lines;
  with_hierarchy([&](const auto& hierarchy) { lines = hierarchy.describe(); });
  lines.insert(lines.begin(),
               text("V(", settings_.sweeps, ",", settings_.sweeps, ") cycle, omega ", settings_.omega, ", ",
                    hierarchy_.index() == 0 ? "single" : "double", " precision, ", name_of(instruction_set)));
  return lines;
}

}  // namespace calor
