#include "solvers/fused_cg.hpp"

#include <cmath>

#include "petsc/attach.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"
#include "solvers/multigrid/gmg.hpp"

namespace calor {
namespace {

constexpr const char* full_multigrid_tag = "calor_full_multigrid";
constexpr const char* overwrite_tag = "calor_overwrite_rhs";

template <class T>
double dot(const T* a, const T* b, int count)
{
  return vectorised<double>([&](auto reg) {
    return for_lanes(reg, count, [=]<class V>(int i, V) { return load<V>(a + i) * load<V>(b + i); });
  });
}

/// Another vector on the same memory.
Handle<Vec> alias_of(Vec vector)
{
  const ReadView entries(vector);
  Handle<Vec> alias;
  check(VecCreateMPIWithArray(PetscObjectComm(as_object(vector)), 1, PetscInt(entries.size()), PETSC_DECIDE,
                              entries.data(), alias.out()));
  return alias;
}

/// Kept between solves.
struct Workspace {
  Handle<Vec> residual;
  std::tuple<Field<float>, Field<double>> directions;
};

/// Judges the algebraic error from the sizes of the steps. The first is the difference between the solutions of the two
/// finest levels, which is several times the discretisation error.
class StepWatch {
public:
  bool small_enough(double step)
  {
    const double ratio = step / std::exchange(previous_, step);
    if (first_ == 0) first_ = step;
    return ratio < 0.5 && step * ratio / (1 - ratio) < 0.005 * first_;
  }

private:
  double first_ = 0, previous_ = 0;
};

template <class T>
class FusedCg {
public:
  FusedCg(KSP ksp, Operator& system, Multigrid<T>& cycle, Workspace& work)
      : ksp_(ksp),
        system_(system),
        stencil_(system.stencil()),
        box_(stencil_.box()),
        cycle_(cycle),
        p_(std::get<Field<T>>(work.directions))
  {
    check(KSPGetRhs(ksp_, &latest_r_));
    const bool overwrite = attached(as_object(ksp), overwrite_tag);
    if (overwrite) work.residual = alias_of(latest_r_);
    else if (!work.residual) work.residual = system.grid().create_vector();
    if (p_.box() != box_) p_ = {stencil_.partition(), stencil_.reach()};
    r_ = work.residual;
    check(KSPGetSolution(ksp, &x_));
  }

  void solve()
  {
    double norm = start(), previous_rz = 0;
    StepWatch watch;
    for (int iteration = 0; !report_iteration(ksp_, iteration, norm); ++iteration) {
      const bool nested = full_multigrid_ && iteration == 0;
      const double rz = precondition(nested);
      const double pap = new_direction(previous_rz > 0 ? rz / previous_rz : 0);
      if (!std::isfinite(pap)) return end_solve(ksp_, KSP_DIVERGED_NANORINF);
      if (nested && pap == 0) continue;
      if (pap <= 0) return end_solve(ksp_, KSP_DIVERGED_INDEFINITE_MAT);
      if (rz <= 0) return end_solve(ksp_, KSP_DIVERGED_INDEFINITE_PC);
      const Norms norms = advance(rz / pap, norm);
      norm = norms.residual;
      previous_rz = nested ? 0 : rz;
      if (!full_multigrid_ || nested || !watch.small_enough(norms.step)) continue;
      report_iteration(ksp_, iteration + 1, norm);
      return end_solve(ksp_, KSP_CONVERGED_ITS);
    }
  }

private:
  struct Norms {
    double residual, step;
  };

  [[nodiscard]] MPI_Comm comm() const { return stencil_.partition().comm; }

  /// Returns the norm of the first residual, which is the right-hand side itself when the guess is zero.
  double start()
  {
    PetscBool has_guess = PETSC_FALSE;
    check(KSPGetInitialGuessNonzero(ksp_, &has_guess));
    if (has_guess) {
      system_.residual(latest_r_, x_, r_);
      latest_r_ = r_;
    }
    const ReadView r(latest_r_);
    ThreadSum squares;
    parallel_rows(box_, [&](int j, int k) {
      squares.add(dot(&r[box_.row_start(j, k)], &r[box_.row_start(j, k)], box_.extent(0)));
    });
    const double norm = std::sqrt(all_sum(comm(), squares.total()));
    scale_ = norm > 0 ? norm : 1;
    parallel_rows(box_, [&](int j, int k) {
      copy_scaled(&r[box_.row_start(j, k)], 1 / scale_, box_.extent(0), cycle_.rhs().row(j, k));
    });
    return norm;
  }

  /// z = M r, up to a factor that CG does not see. Returns r . z.
  double precondition(bool nested)
  {
    ThreadSum sum;
    const RowWork multiply = [&](int j, int k) {
      sum.add(dot(cycle_.rhs().row(j, k), cycle_.solution().row(j, k), padded<T>(box_.extent(0))));
    };
    if (nested) cycle_.nested_guess(multiply);
    else cycle_.apply({}, multiply);
    return scale_ * all_sum(comm(), sum.total());
  }

  /// p = z + beta p. Returns p . A p.
  double new_direction(double beta)
  {
    const LogEvent event("CalorCGDirection");
    ThreadSum sum;
    const RowWork combine = [&](int j, int k) {
      const T* z = cycle_.solution().row(j, k);
      T* p = p_.row(j, k);
      if (beta == 0) return (void)std::copy_n(z, box_.extent(0), p);
      vectorised<T>([&](auto reg) {
        for_lanes(reg, box_.extent(0),
                  [=]<class V>(int i, V) { store(p + i, load<V>(z + i) + T(beta) * load<V>(p + i)); });
      });
    };
    const RowWork energy = [&](int j, int k) {
      sum.add(apply_row(stencil_.links(j, k, p_), padded<double>(box_.extent(0)),
                        [](int, auto p, auto ap) { return p * ap; }));
    };
    sweep(stencil_.partition(), stencil_.reach(),
          std::array<Pass, 2>{{{combine, {}}, {energy, [&] { p_.update_halo(); }}}});
    log_flops(stencil_.flops() + 6.0 * double(box_.size()));
    return all_sum(comm(), sum.total());
  }

  /// x += alpha p and r -= alpha A p, which also becomes the cycle's next right-hand side, over `scale`.
  Norms advance(double alpha, double scale)
  {
    const LogEvent event("CalorCGUpdate");
    const WriteView x(x_), r(r_);
    std::optional<ReadView> rhs;
    if (latest_r_ != r_) rhs.emplace(latest_r_);
    ThreadSum squares, step_squares;
    parallel_rows(box_, [&](int j, int k) {
      const std::ptrdiff_t start = box_.row_start(j, k);
      const double* old = (rhs ? rhs->data() : r.data()) + start;
      double *solution = &x[start], *residual = &r[start];
      T* f = cycle_.rhs().row(j, k);
      squares.add(
          apply_row(stencil_.links(j, k, p_), box_.extent(0), [=, shrink = 1 / scale]<class V>(int i, V p, V ap) {
            const V next = load<V>(old + i) - alpha * ap, scaled = shrink * next;
            store(solution + i, load<V>(solution + i) + alpha * p);
            store(residual + i, next);
            store(f + i, scaled);
            return scaled * scaled;
          }));
      if (full_multigrid_) step_squares.add(dot(p_.row(j, k), p_.row(j, k), box_.extent(0)));
    });
    latest_r_ = r_;
    scale_ = scale;
    log_flops(stencil_.flops() + 7.0 * double(box_.size()));
    std::array<double, 2> sums{squares.total(), step_squares.total()};
    all_reduce<double>(comm(), sums, MPI_SUM);
    return {scale * std::sqrt(sums[0]), alpha * std::sqrt(sums[1])};
  }

  KSP ksp_;
  Operator& system_;
  const Stencil<double>& stencil_;
  const Box& box_;
  Multigrid<T>& cycle_;
  Field<T>& p_;
  Vec x_ = nullptr, r_ = nullptr, latest_r_ = nullptr;
  bool full_multigrid_ = attached(as_object(ksp_), full_multigrid_tag) != nullptr;
  double scale_ = 1;  ///< the residual over the cycle's right-hand side
};

}  // namespace

void install_fused_cg(KSP ksp)
{
  install(ksp, [work = std::make_shared<Workspace>()](KSP self) {
    PC pc = nullptr;
    Mat matrix = nullptr;
    check(KSPGetPC(self, &pc));
    check(KSPGetOperators(self, &matrix, nullptr));
    const Gmg* gmg = Gmg::of(pc);
    if (!gmg) throw bad_input("-ksp_type cgfused works with -pc_type gmg alone: use -ksp_type cg");
    check(PCSetUp(pc));  // as PCApply() would, for a matrix that has changed
    gmg->with_hierarchy(
        [&](auto& cycle) { FusedCg(self, Operator::of(matrix, "-ksp_type cgfused"), cycle, *work).solve(); });
  });
}

void overwrite_rhs(KSP ksp) { attach_pointer(as_object(ksp), overwrite_tag, ksp); }

void stop_at_discretisation_error(KSP ksp) { attach_pointer(as_object(ksp), full_multigrid_tag, ksp); }

}  // namespace calor
