#include "solvers/fused_cg.hpp"

#include <cmath>

#include "petsc/attach.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"
#include "solvers/multigrid/gmg.hpp"

namespace calor {
namespace {

constexpr const char* full_multigrid_tag = "calor_full_multigrid";
constexpr const char* in_place_tag = "calor_start_from_residual";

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
  Vec latest_residual = nullptr;  ///< the right-hand side itself, until the first step from a guess of zero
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

template <class Cycle>
class FusedCg {
  using T = std::remove_pointer_t<decltype(std::declval<Cycle>().rhs().row(0, 0))>;

public:
  FusedCg(KSP ksp, const Operator& system, Gmg& gmg, Cycle& cycle, Workspace& work)
      : ksp_(ksp),
        stencil_(system.stencil()),
        box_(stencil_.box()),
        gmg_(gmg),
        cycle_(cycle),
        p_(std::get<Field<T>>(work.directions)),
        r_(work.residual),
        latest_r_(work.latest_residual)
  {
    if (p_.box() != box_) p_ = {stencil_.partition(), stencil_.reach()};
    check(KSPGetSolution(ksp, &x_));
  }

  /// Goes on from `iteration`. Returns false if the solve is not over, but needs a new hierarchy.
  bool solve(int& iteration)
  {
    double norm = start(), previous_rz = 0;
    StepWatch watch;
    while (!report_iteration(ksp_, iteration, norm)) {
      const bool nested = full_multigrid_ && iteration == 0;
      const double rz = precondition(nested);
      const double pap = new_direction(previous_rz > 0 ? rz / previous_rz : 0);
      ++iteration;
      if (nested && pap == 0) continue;
      if (!std::isfinite(pap) || pap <= 0 || rz <= 0) return break_down(pap);
      const Norms norms = advance(rz / pap, norm);
      norm = norms.residual;
      previous_rz = nested ? 0 : rz;
      if (gmg_.is_worn_out()) return false;
      if (!full_multigrid_ || nested || !watch.small_enough(norms.step)) continue;
      report_iteration(ksp_, iteration, norm);
      end_solve(ksp_, KSP_CONVERGED_ITS);
      break;
    }
    return true;
  }

private:
  struct Norms {
    double residual, step;
  };

  [[nodiscard]] MPI_Comm comm() const { return stencil_.partition().comm; }

  bool break_down(double pap)
  {
    if (gmg_.give_up_old_hierarchy()) return false;
    end_solve(ksp_, !std::isfinite(pap) ? KSP_DIVERGED_NANORINF
                    : pap <= 0          ? KSP_DIVERGED_INDEFINITE_MAT
                                        : KSP_DIVERGED_INDEFINITE_PC);
    return true;
  }

  /// Gives the cycle its first right-hand side, and returns the residual's norm. In the cycle's unit a residual is
  /// about a temperature, so one pass serves unless that strains single precision.
  double start()
  {
    const ReadView r(latest_r_);
    const auto copy_over = [&](double scale) {
      ThreadSum squares;
      parallel_rows(box_, [&](int j, int k) {
        const double* row = &r[box_.row_start(j, k)];
        squares.add(dot(row, row, box_.extent(0)));
        copy_scaled(row, 1 / scale, box_.extent(0), cycle_.rhs().row(j, k));
      });
      scale_ = scale;
      return std::sqrt(all_sum(comm(), squares.total()));
    };
    const double norm = copy_over(cycle_.unit());
    if (norm > 0 && (norm < 1e-8 * scale_ || norm > 1e8 * scale_)) copy_over(norm);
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
    gmg_.count_cycle();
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
  const Stencil<double>& stencil_;
  const Box& box_;
  Gmg& gmg_;
  Cycle& cycle_;
  Field<T>& p_;
  Vec x_ = nullptr, r_;
  Vec& latest_r_;
  bool full_multigrid_ = attached(as_object(ksp_), full_multigrid_tag) != nullptr;
  double scale_ = 1;  ///< the residual over the cycle's right-hand side
};

void find_first_residual(KSP ksp, Operator& system, Workspace& work)
{
  Vec rhs = nullptr, guess = nullptr;
  PetscBool has_guess = PETSC_FALSE;
  check(KSPGetRhs(ksp, &rhs));
  check(KSPGetSolution(ksp, &guess));
  check(KSPGetInitialGuessNonzero(ksp, &has_guess));
  const bool in_place = attached(as_object(ksp), in_place_tag);
  if (in_place) work.residual = alias_of(rhs);
  else if (!work.residual) work.residual = system.grid().create_vector();
  if (has_guess && !in_place) system.residual(rhs, guess, work.residual);
  if (in_place) check(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));  // or the test would take the norm again
  work.latest_residual = has_guess || in_place ? Vec(work.residual) : rhs;
}

}  // namespace

void install_fused_cg(KSP ksp)
{
  install(ksp, [work = std::make_shared<Workspace>()](KSP self) {
    PC pc = nullptr;
    Mat matrix = nullptr;
    check(KSPGetPC(self, &pc));
    check(KSPGetOperators(self, &matrix, nullptr));
    Gmg* gmg = Gmg::of(pc);
    if (!gmg) throw bad_input("-ksp_type cgfused works with -pc_type gmg alone: use -ksp_type cg");
    Operator& system = Operator::of(matrix, "-ksp_type cgfused");
    find_first_residual(self, system, *work);
    bool is_over = false;
    for (int iteration = 0; !is_over;)
      gmg->with_hierarchy([&](auto& cycle) { is_over = FusedCg(self, system, *gmg, cycle, *work).solve(iteration); });
    if (attached(as_object(self), in_place_tag)) work->residual = {};
  });
}

void start_from_residual(KSP ksp, bool on) { attach_pointer(as_object(ksp), in_place_tag, on ? ksp : nullptr); }

void stop_at_discretisation_error(KSP ksp) { attach_pointer(as_object(ksp), full_multigrid_tag, ksp); }

}  // namespace calor
