#include "analysis/eigen/eigenproblem.hpp"

#include <cmath>

#include "operator/islands.hpp"
#include "operator/stiffness.hpp"
#include "operator/storage.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/mpi.hpp"
#include "petsc/options.hpp"

namespace calor {
namespace {

/// A vector of `value(node)` at the free nodes, and of `elsewhere` at the others.
template <class Value>
Handle<Vec> over_free_nodes(const Model& model, Value value, double elsewhere = 0)
{
  Handle<Vec> vector = model.grid().create_vector();
  const WriteView entries(vector);
  double* next = entries.data();
  model.grid().owned().for_each(
      [&](const Index& node) { *next++ = model.free_mask().at(node) != 0 ? value(node) : elsewhere; });
  return vector;
}

/// Between 0 and 1, and the same on any number of ranks.
double noise(const Index& node, int seed)
{
  const std::array<int, 4> key{node[0], node[1], node[2], seed};
  return double(hash_bytes(key.data(), sizeof key) >> 11) * 0x1p-53;
}

Handle<Mat> diagonal_matrix(Vec diagonal)
{
  PetscInt local = 0;
  Handle<Mat> matrix;
  check(VecGetLocalSize(diagonal, &local));
  check(MatCreateAIJ(PetscObjectComm(as_object(diagonal)), local, local, PETSC_DETERMINE, PETSC_DETERMINE, 1, nullptr,
                     0, nullptr, matrix.out()));
  check(MatDiagonalSet(matrix, diagonal, INSERT_VALUES));
  return matrix;
}

void start_from(EPS eps, Vec vector) { check(EPSSetInitialSpace(eps, 1, &vector)); }

/// Whether the options shape the spectral transformation, which then has its own KSP and needs the entries.
bool slepc_solves() { return any_option_starts("-st_") || any_option_starts("-eps_target"); }

bool options_choose_the_pairs()
{
  return real_option("-eps_target").value_or(0) > 0 || any_option_starts("-eps_largest");
}

}  // namespace

void Eigenproblem::set_up(const Restart* /*restart*/)
{
  if (!model().is_linear() || !has_constant_capacity(model().problem()) || model().jacobian_changes())
    throw bad_input("-analysis ", problem().analysis == Analysis::modes ? "modes" : "spectrum",
                    " needs a linear model that does not change in time: no radiation or latent heat, and no property "
                    "that depends on T or t");
  if (any_option_starts("-eps_interval") || any_option_starts("-eps_all") || string_option("-eps_type") == EPSSUBSPACE)
    throw bad_input(
        "-eps_interval, -eps_all and -eps_type subspace do not suit calor: count the modes with -eps_nev, and place "
        "them with -eps_target");
  zeros_ = grid().create_vector();
  balance().update(0, zeros_);
  collectively(grid().comm(), [&] { capacity_ = constant_capacity(model()); });
  free_nodes_ = std::llround(all_sum(grid().comm(), model().free_mask().sum(0)));
  if (!free_nodes_) throw bad_input("every node is held, so nothing decays: use a finer grid");
  singular_ = why_no_steady_state(balance()).has_value();
  solver_.emplace(grid(), problem(), LinearSolver::Needs{true, 1e-9, slepc_solves()});
}

void Eigenproblem::solve(Observer& /*observer*/, Result& result)
{
  try {
    find(result);
  } catch (const Error& error) {
    if (error.status() != Status::not_converged) throw;
    result.failure = solver_->failure().empty() ? error.what() : solver_->failure();
  }
  result.iterations = solver_->iterations();
  result.method = text(eps_type_, " around ", solver_->method());
}

RowTable<double> Eigenproblem::diagonal()
{
  linearise(solver_->system(), balance(), zeros_, Linearisation::picard);
  return solver_->system().stencil().diagonal();
}

/// What makes K + shift B positive definite: about the slowest rate, and any growth that a source gives.
double Eigenproblem::shift_for(const RowTable<double>& mass) const
{
  double growth = 0;
  grid().owned().for_each([&](const Index& node) {
    if (model().free_mask().at(node) != 0)
      growth = std::max(growth, -balance().loads().table.at(node, Loads::film) / mass.at(node));
  });
  growth = all_max(grid().comm(), growth);
  if (!singular_ && growth == 0) return 0;
  const double side = std::ranges::max(grid().partition().whole().high);
  return growth + all_sum(grid().comm(), balance().compact_conductances().diagonal().sum(0)) /
                      all_sum(grid().comm(), mass.sum(0)) / (side * side);
}

/// Puts calor's KSP, or for a method that only preconditions its PC, inside the spectral transformation.
void Eigenproblem::aim_at_lowest(EPS eps)
{
  ST transform = nullptr;
  check(EPSGetST(eps, &transform));
  const auto inner_pc = [&] {
    KSP ksp = nullptr;
    PC pc = nullptr;
    check(STGetKSP(transform, &ksp));
    if (type_of(transform) == STSINVERT) check(KSPSetType(ksp, KSPPREONLY));
    check(KSPGetPC(ksp, &pc));
    return pc;
  };
  check(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_REAL));
  if (is_one_of(type_of(eps), {EPSLOBPCG, EPSGD, EPSJD, EPSRQCG})) {
    check(STSetType(transform, STPRECOND));
    check(STSetPreconditionerMat(transform, solver_->system().matrix()));
    if (!any_option_starts("-st_pc_"))
      make_shell(inner_pc(), [this](Vec r, Vec x) { check(PCApply(solver_->pc(), r, x)); });
    return;
  }
  if (type_of(eps) == EPSLAPACK || any_option_starts("-eps_largest") || any_option_starts("-eps_smallest")) return;
  check(STSetType(transform, STSINVERT));
  check(EPSSetTarget(eps, 0));
  check(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  if (slepc_solves()) return;
  make_shell(inner_pc(), [this](Vec r, Vec x) {
    if (!solver_->solve(r, x)) throw not_converged(solver_->failure());
  });
}

Handle<EPS> Eigenproblem::create_for_lowest(Mat mass, int count, const std::vector<Eigenpair>& deflated)
{
  Handle<EPS> eps;
  check(EPSCreate(grid().comm(), eps.out()));
  check(EPSSetOperators(eps, solver_->system().matrix(), mass));
  check(EPSSetProblemType(eps, EPS_GHEP));
  check(EPSSetType(eps, string_option("-eps_type").value_or(EPSKRYLOVSCHUR).c_str()));
  aim_at_lowest(eps);
  check(EPSSetTolerances(eps, 1e-6, 1000));
  check(EPSSetFromOptions(eps));
  PetscInt vectors = 0, projected = 0;
  check(EPSGetDimensions(eps, nullptr, &vectors, &projected));
  check(EPSSetDimensions(eps, count, vectors, projected));

  std::vector<Vec> known;
  for (const Eigenpair& pair : deflated) known.push_back(pair.vector);
  check(EPSSetDeflationSpace(eps, PetscInt(known.size()), known.data()));
  start_from(eps, over_free_nodes(model(), [&](const Index& node) { return noise(node, int(known.size())) - 0.4; }));
  return eps;
}

std::vector<Eigenpair> Eigenproblem::converged_pairs(EPS eps, int count)
{
  PetscInt found = 0;
  check(EPSSolve(eps));
  eps_type_ = type_of(eps);
  check(EPSGetConverged(eps, &found));
  if (found < count)
    throw not_converged("the eigensolver (", eps_type_, ") did not converge: it found ", found, " of ", count,
                        " eigenvalues. Raise -eps_max_it or -eps_ncv, or loosen -eps_tol");
  std::vector<Eigenpair> pairs(count);
  for (int n = 0; n < count; ++n) {
    pairs[n].vector = grid().create_vector();
    check(EPSGetEigenpair(eps, n, &pairs[n].value, nullptr, pairs[n].vector, nullptr));
  }
  return pairs;
}

std::vector<Eigenpair> Eigenproblem::lowest(const RowTable<double>& mass, int count)
{
  const double shift = shift_for(mass);
  Operator& system = solver_->system();
  linearise(system, balance(), zeros_, Linearisation::picard, &mass, shift);
  // The rows of held and void nodes get an eigenvalue above all others.
  const double above = 4 * (stiffness_of(balance(), mass).fastest_rate + shift);
  const Handle<Mat> weights = diagonal_matrix(over_free_nodes(
      model(), [&](const Index& node) { return mass.at(node); }, solver_->system().idle_diagonal / above));

  std::vector<Eigenpair> pairs = converged_pairs(create_for_lowest(weights, count, {}), count);
  std::ranges::sort(pairs, {}, &Eigenpair::value);
  // One Krylov space holds one vector of a repeated eigenvalue, so look again, without those found, until none is
  // missed.
  while (count > 1 && count < free_nodes_ && eps_type_ != EPSLAPACK && !options_choose_the_pairs()) {
    Eigenpair next = std::move(converged_pairs(create_for_lowest(weights, 1, pairs), 1).front());
    if (next.value > pairs.back().value * (1 - 1e-6)) break;
    pairs.back() = std::move(next);
    std::ranges::sort(pairs, {}, &Eigenpair::value);
  }
  if (count > 1 && eps_type_ != EPSLAPACK && options_choose_the_pairs())
    warn(grid().comm(), "away from the slowest rates, a repeated rate may be listed too few times");
  for (Eigenpair& pair : pairs) {
    if (pair.value > above / 2)
      throw bad_input(
          "the -eps_ options choose the rows of held or void nodes, which are no modes; -analysis spectrum gives the "
          "fastest rate");
    pair.value = std::abs(pair.value - shift) <= 1e-6 * shift ? 0 : pair.value - shift;
  }
  return pairs;
}

double Eigenproblem::highest(const RowTable<double>& mass)
{
  linearise(solver_->system(), balance(), zeros_, Linearisation::picard);
  const Handle<Vec> scale = over_free_nodes(model(), [&](const Index& node) { return 1 / std::sqrt(mass.at(node)); });
  const Handle<Vec> scaled = grid().create_vector();
  const Handle<Mat> matrix = create_shell(scale, [&](Vec x, Vec y) {
    check(VecPointwiseMult(scaled, scale, x));
    check(MatMult(solver_->system().matrix(), scaled, y));
    check(VecPointwiseMult(y, scale, y));
  });
  Handle<EPS> eps;
  check(EPSCreate(grid().comm(), eps.out()));
  check(EPSSetOperators(eps, matrix, nullptr));
  check(EPSSetProblemType(eps, EPS_HEP));
  check(EPSSetTolerances(eps, 1e-6, 100000));
  check(EPSSetFromOptions(eps));
  check(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  // The fastest mode is close to a chequerboard.
  start_from(eps, over_free_nodes(model(), [](const Index& node) {
               return ((node[0] + node[1] + node[2]) % 2 ? -1 : 1) + 0.01 * noise(node, 0);
             }));
  return converged_pairs(eps, 1).front().value;
}

}  // namespace calor
