#include "analysis/eigen/ends.hpp"

#include <cmath>

namespace calor {
namespace {

/// Between -0.4 and 0.6, and the same on any number of ranks.
double noise(const Index& node, int seed)
{
  const std::array<int, 4> key{node[0], node[1], node[2], seed};
  return double(hash_bytes(key.data(), sizeof key) >> 11) * 0x1p-53 - 0.4;
}

Handle<Vec> noise_over(const Pencil& pencil, int seed)
{
  return pencil.vector_of([&](std::ptrdiff_t entry) { return noise(pencil.place_of(entry), seed); });
}

/// The norm of `image` / `value` - `vector`. It leaves the first term, normalised, in `image`.
double misfit(Vec image, double value, Vec vector)
{
  check(VecAYPX(image, -1 / value, vector));
  const double norm = norm_of(image);
  check(VecAYPX(image, -1, vector));
  check(VecNormalize(image, nullptr));
  return norm;
}

ST transformation_of(EPS eps)
{
  ST transformation = nullptr;
  check(EPSGetST(eps, &transformation));
  return transformation;
}

PC inner_pc(EPS eps)
{
  KSP ksp = nullptr;
  PC pc = nullptr;
  check(STGetKSP(transformation_of(eps), &ksp));
  check(KSPGetPC(ksp, &pc));
  return pc;
}

/// The largest eigenvalues of a symmetric map that has no negative ones, and `rank` positive ones.
Eigenpairs dominant(const Pencil& pencil, const EigenPlan& plan, int count, std::int64_t rank, const VectorMap& map,
                    const std::function<Handle<Vec>(int)>& start)
{
  const double sign = plan.minimises() ? -1 : 1;
  const Handle<Vec> input = pencil.create_vector();
  // Done here, because not every method takes a deflation space.
  const auto apply_without = [&](std::span<const Eigenpair> known, Vec y, Vec result) {
    check(VecAXPBY(input, sign, 0, y));
    deflate(input, known);
    map(input, result);
    deflate(result, known);
  };
  const auto prepare = [&](EPS eps, const Eigenpairs& known) {
    const Handle<Mat> matrix = create_shell(input, [&](Vec y, Vec result) { apply_without(known, y, result); });
    check(EPSSetOperators(eps, matrix, nullptr));
    check(STSetOptionsPrefix(transformation_of(eps), "plain_"));
    if (plan.is_preconditioned()) check(PCSetType(inner_pc(eps), PCNONE));
    check(EPSSetFromOptions(eps));
    check(EPSSetTarget(eps, 0));
    check(EPSSetWhichEigenpairs(eps, sign < 0 ? EPS_SMALLEST_REAL : EPS_LARGEST_MAGNITUDE));
  };
  // The image is the better vector: it is right at nodes of so little capacity that no norm sees them.
  const auto residual = [&](Eigenpair& pair, std::span<const Eigenpair> before) {
    Handle<Vec> image = pencil.create_vector();
    apply_without(before, pair.vector, image);
    const double left = misfit(image, pair.value, pair.vector);
    pair.vector = std::move(image);
    return left;
  };
  // The fastest rates lie close together, and each step towards them is cheap.
  Eigenpairs pairs =
      run_search(pencil.grid().comm(), plan.method, count,
                 {prepare, start, [&](double value) { return -sign * value; }, residual,
                  count < rank && !plan.is_dense(), plan.wanted == EigenPlan::Wanted::fastest ? 100000 : 1000});
  for (Eigenpair& pair : pairs) pair.value *= sign;
  return pairs;
}

Eigenpairs fastest_pairs(Pencil& pencil, const EigenPlan& plan)
{
  pencil.set_shift(pencil.growth());
  const double unit = pencil.fastest();
  if (unit == 0) throw bad_input("no free node has a neighbour, so nothing decays");
  const auto multiply = [&](Vec y, Vec result) {
    pencil.multiply(y, result);
    check(VecScale(result, 1 / unit));
  };
  const auto chequerboard = [&](int seed) {
    return pencil.vector_of([&](std::ptrdiff_t entry) {
      const Index node = pencil.place_of(entry);
      return ((node[0] + node[1] + node[2]) % 2 ? -1 : 1) + 0.01 * noise(node, seed);
    });
  };
  Eigenpairs pairs = dominant(pencil, plan, plan.count, pencil.size() - pencil.islands(), multiply, chequerboard);
  for (Eigenpair& pair : pairs) pair.value = pair.value * unit - pencil.shift();
  return pairs;
}

/// Somewhat above the least eigenvalue that solve() sees, by two steps of inverse iteration.
double estimate_slowest(const Pencil& pencil)
{
  Handle<Vec> vector = noise_over(pencil, 0), image = pencil.create_vector();
  double growth = 0;
  for (int step = 0; step < 2; ++step) {
    pencil.solve(vector, image);
    check(VecNormalize(image, &growth));
    std::swap(vector, image);
  }
  return 1 / growth;
}

/// `rank` eigenvalues are not those of pinned islands.
Eigenpairs through_the_inverse(const Pencil& pencil, const EigenPlan& plan, int count, std::int64_t rank, double unit)
{
  const auto solve = [&](Vec y, Vec result) {
    pencil.solve(y, result);
    check(VecScale(result, unit));
  };
  Eigenpairs pairs = dominant(pencil, plan, count, rank, solve, [&](int seed) { return noise_over(pencil, seed); });
  for (Eigenpair& pair : pairs) pair.value = unit / pair.value - pencil.shift();
  return pairs;
}

/// For a method that takes calor's preconditioner, a dense one, or SLEPc's own transformation.
Eigenpairs through_the_matrix(const Pencil& pencil, const EigenPlan& plan, double unit)
{
  const Handle<Mat> matrix = pencil.matrix(unit, plan.slepc_transforms || plan.is_dense());
  const auto scaled = [&](double rate) { return (rate + pencil.shift()) / unit; };
  const bool is_interior = plan.wanted == EigenPlan::Wanted::nearest;
  const double target = is_interior ? scaled(plan.target) : 0;
  const auto prepare = [&](EPS eps, const Eigenpairs& known) {
    check(EPSSetOperators(eps, matrix, nullptr));
    ST transformation = transformation_of(eps);
    check(STSetType(transformation, plan.is_preconditioned() ? STPRECOND : plan.is_dense() ? STSHIFT : STSINVERT));
    if (!plan.slepc_transforms) check(STSetOptionsPrefix(transformation, "plain_"));
    if (plan.is_preconditioned()) {
      if (!is_interior) check(STSetPreconditionerMat(transformation, matrix));
      if (is_interior) check(PCSetType(inner_pc(eps), PCLU));
      else pencil.lend_preconditioner(inner_pc(eps), unit);
    }
    check(EPSSetFromOptions(eps));
    const bool inverts = is_one_of(type_of(transformation), {STSINVERT, STCAYLEY});
    check(EPSSetTarget(eps, target));
    check(EPSSetWhichEigenpairs(eps, is_interior || inverts ? EPS_TARGET_MAGNITUDE : EPS_SMALLEST_REAL));
    if (plan.shift) check(STSetShift(transformation, scaled(*plan.shift)));
    std::vector<Vec> vectors;
    for (const Eigenpair& pair : known) vectors.push_back(pair.vector);
    check(EPSSetDeflationSpace(eps, PetscInt(vectors.size()), vectors.data()));
  };
  // The residual of S or that of its inverse may be small: either bounds the error.
  const auto residual = [&](Eigenpair& pair, std::span<const Eigenpair> before) {
    if (pair.value > 3 * scaled(pencil.fastest()))
      throw bad_input("-eps_target ", plan.target, " lies above all rates: use -eps_largest_real");
    Handle<Vec> image = pencil.create_vector();
    pencil.multiply(pair.vector, image);
    const double direct = misfit(image, pair.value * unit, pair.vector);
    pencil.solve(pair.vector, image);
    deflate(image, before);
    const double inverse = misfit(image, 1 / (pair.value * unit), pair.vector);
    if (inverse < direct) pair.vector = std::move(image);
    return std::min(direct, inverse);
  };
  const bool takes_deflation = plan.method != "arpack";
  if (!takes_deflation && plan.count > 1)
    warn(pencil.grid().comm(), "with -st_ options or -eps_target, arpack may list a repeated rate too few times");
  Eigenpairs pairs = run_search(pencil.grid().comm(), plan.method, plan.count,
                                {prepare, [&](int seed) { return noise_over(pencil, seed); },
                                 [&](double value) { return std::abs(value - target); }, residual,
                                 takes_deflation && plan.count < pencil.size() && !plan.is_dense()});
  for (Eigenpair& pair : pairs) pair.value = pair.value * unit - pencil.shift();
  return pairs;
}

Eigenpairs slow_pairs(Pencil& pencil, EigenPlan plan)
{
  // A source that grows with T needs a shift. Otherwise the islands' rates of zero are known, and the least.
  const bool pins = pencil.growth() == 0;
  if (pins) pencil.pin_islands();
  else pencil.set_shift(2 * pencil.growth());
  if (pins && plan.target <= 0) plan.wanted = EigenPlan::Wanted::slowest;
  const std::int64_t zeros = pins ? pencil.islands() : 0, rank = pencil.size() - zeros;
  const bool only_zeros = rank == 0 || (plan.count <= zeros && plan.wanted == EigenPlan::Wanted::slowest);
  const double unit = only_zeros ? 0 : estimate_slowest(pencil);

  // Rounding in S hides residuals below 1e-16 of the fastest rate.
  const double stiffness = only_zeros ? 0 : pencil.fastest() / unit;
  const bool needs_matrix = plan.method == "rqcg";  // it crawls without a preconditioner
  if (needs_matrix && stiffness > 1e8)
    throw bad_input("-eps_type rqcg cannot resolve rates that lie ", stiffness, " times apart: use lobpcg");
  if (needs_matrix && pencil.has_massless())
    throw bad_input("-eps_type rqcg cannot be combined with a node that stores no heat: use lobpcg");
  const bool suits_matrix =
      needs_matrix || ((plan.is_preconditioned() || plan.is_dense()) && stiffness < 1e6 && !pencil.has_massless());
  Eigenpairs pairs;
  if (!only_zeros && (plan.slepc_transforms || suits_matrix)) {
    if (zeros > 0) pencil.set_shift(unit);
    pairs = through_the_matrix(pencil, plan, unit);
  } else {
    if (!only_zeros) pairs = through_the_inverse(pencil, plan, plan.count - int(zeros), rank, unit);
    for (Handle<Vec>& constant : pencil.island_constants(pins ? plan.count : 0))
      pairs.push_back({0, std::move(constant)});
  }
  for (Eigenpair& pair : pairs)
    if (pencil.islands() > 0 && std::abs(pair.value) <= 1e-6 * pencil.shift()) pair.value = 0;
  return pairs;
}

}  // namespace

Eigenpairs find_eigenpairs(Pencil& pencil, const EigenPlan& plan)
{
  assert(plan.count >= 1 && plan.count <= pencil.size());
  Eigenpairs pairs = plan.wanted == EigenPlan::Wanted::fastest ? fastest_pairs(pencil, plan) : slow_pairs(pencil, plan);
  std::ranges::stable_sort(pairs, {}, &Eigenpair::value);
  return pairs;
}

}  // namespace calor
