#include "analysis/eigen/search.hpp"

#include <cmath>

namespace calor {
namespace {

double product_of(Vec a, Vec b)
{
  double product = 0;
  check(VecDot(a, b, &product));
  return product;
}

struct Found {
  Eigenpairs pairs;
  double tolerance = 0;
};

Found ask_slepc(MPI_Comm comm, const std::string& method, int count, const Search& search, const Eigenpairs& known,
                int seed)
{
  Handle<EPS> eps;
  check(EPSCreate(comm, eps.out()));
  check(EPSSetType(eps, method.c_str()));
  check(EPSSetProblemType(eps, EPS_HEP));
  check(EPSSetTolerances(eps, 1e-6, search.most_iterations));
  check(EPSLanczosSetReorthog(eps, EPS_LANCZOS_REORTHOG_FULL));  // that method has no default
  search.prepare(eps, known);
  PetscInt vectors = 0, projected = 0, converged = 0;
  check(EPSGetDimensions(eps, nullptr, &vectors, &projected));
  check(EPSSetDimensions(eps, count, vectors, projected));
  const Handle<Vec> start = search.start(seed);
  deflate(start, known);
  check(EPSSetInitialSpace(eps, 1, std::array<Vec, 1>{start}.data()));

  check(EPSSolve(eps));
  check(EPSGetConverged(eps, &converged));
  if (converged < count)
    throw not_converged("the eigensolver (", method, ") did not converge: it found ", converged, " of ", count,
                        " eigenvalues. Raise -eps_max_it or -eps_ncv, or loosen -eps_tol");
  Found found{Eigenpairs(count)};
  check(EPSGetTolerances(eps, &found.tolerance, nullptr));
  for (int n = 0; n < count; ++n) {
    Eigenpair& pair = found.pairs[n];
    check(VecDuplicate(start, pair.vector.out()));
    check(EPSGetEigenpair(eps, n, &pair.value, nullptr, pair.vector, nullptr));
    check(VecNormalize(pair.vector, nullptr));
  }
  return found;
}

void verify(Eigenpairs& pairs, const std::string& method, const Search& search, double tolerance)
{
  const double limit = std::max(1e-4, 10 * tolerance);
  for (std::size_t n = 0; n < pairs.size(); ++n) {
    const std::span<const Eigenpair> before(pairs.data(), n);
    double independent = 0;
    deflate(pairs[n].vector, before);
    check(VecNormalize(pairs[n].vector, &independent));
    if (!(independent > 0.01))
      throw not_converged("the eigensolver (", method, ") returned one mode twice: use -eps_type krylovschur");
    if (const double residual = search.residual(pairs[n], before); !(residual <= limit))
      throw not_converged("the eigensolver (", method, ") returned a mode with a relative residual of ", residual,
                          ": tighten -eps_tol and the inner solve, or use -eps_type krylovschur");
  }
}

}  // namespace

void deflate(Vec vector, std::span<const Eigenpair> pairs)
{
  for (const Eigenpair& pair : pairs) check(VecAXPY(vector, -product_of(vector, pair.vector), pair.vector));
}

Eigenpairs run_search(MPI_Comm comm, const std::string& method, int count, const Search& search)
{
  Found found = ask_slepc(comm, method, count, search, {}, 0);
  Eigenpairs pairs = std::move(found.pairs);
  const auto distance = [&](const Eigenpair& pair) { return search.distance(pair.value); };
  std::ranges::sort(pairs, {}, distance);
  // One Krylov space holds one vector of a repeated eigenvalue, so look again, without those found, until none is
  // missed.
  for (int round = 1; search.may_miss && round < 2 * count - 1; ++round) {
    Eigenpair next = std::move(ask_slepc(comm, method, 1, search, pairs, round).pairs.front());
    if (distance(next) > distance(pairs.back()) - 1e-6 * std::abs(pairs.back().value)) break;
    pairs.back() = std::move(next);
    std::ranges::sort(pairs, {}, distance);
  }
  verify(pairs, method, search, found.tolerance);
  return pairs;
}

}  // namespace calor
