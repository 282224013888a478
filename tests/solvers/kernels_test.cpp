// The pieces of the cycle, each against the assembled matrix or its own definition.
#include "solvers/multigrid/coarsening.hpp"
#include "solvers/multigrid/galerkin.hpp"
#include "solvers/multigrid/gmg.hpp"
#include "solvers/red_black.hpp"
#include "support/discretised.hpp"

namespace calor::test {
namespace {

using Values = Field<double>;

Values noise_field(const Partition& partition, int seed)
{
  Values field(partition, {1, 1, 1});
  partition.owned().for_each([&](const Index& node) { field[node] = noise_at(node, seed); });
  return field;
}

double inner(const Values& a, const Values& b)
{
  double sum = 0;
  a.box().for_each([&](const Index& node) { sum += a[node] * b[node]; });
  return all_sum(PETSC_COMM_WORLD, sum);
}

Values applied(const Stencil<double>& stencil, Values& u)
{
  Values result(stencil.partition(), {1, 1, 1});
  u.update_halo();
  u.box().for_each([&](const Index& node) {
    const double sink = stencil.visit_links(
        node, [&](const Index& offset, double g) { result[node] += g * (u[node] - u[node + offset]); });
    result[node] += sink * u[node];
  });
  return result;
}

Values interpolated(const Transfer<double>& transfer, Values coarse, const Partition& partition)
{
  Values fine(partition, {1, 1, 1});
  coarse.update_halo();
  if (transfer.axis() > 0) transfer.interpolate(coarse, fine);
  else
    fine.box().for_rows([&](int j, int k) { transfer.add_interpolated_row(j, k, coarse.row(j, k), fine.row(j, k)); });
  return fine;
}

Values restricted(const Transfer<double>& transfer, const Values& fine)
{
  Values coarse(transfer.coarse_partition(), {1, 1, 1});
  if (transfer.axis() > 0) {
    transfer.restrict_to(fine, coarse);
    return coarse;
  }
  fine.box().for_rows([&](int j, int k) { transfer.restrict_row(j, k, fine.row(j, k), coarse.row(j, k)); });
  coarse.return_halo(0);
  return coarse;
}

class Kernels : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(, Kernels, testing::ValuesIn(linear_models));

TEST_P(Kernels, RestrictionIsTheTransposeAndTheCoarseOperatorIsGalerkins)
{
  Discretised given(GetParam());
  const auto system = given.make_operator(false);
  const Stencil<double> finest = system->compact().without_mask();
  const KeptNodes kept = Coarsening(given.grid, finest).next(finest.partition());
  for_instruction_sets([&] {
    Stencil<double> fine(finest.partition(), finest.offsets(), finest.terms());
    for (int axis = 0; axis < 3; ++axis) {
      if (std::ssize(kept[axis]) == fine.partition().nodes(axis)) continue;
      const RowTable<double> terms = fine.terms().with_halo(fine.partition(), along(axis, 1));
      const Transfer<double> transfer(fine, terms, axis, kept[axis]);
      Stencil<double> coarse = galerkin_product(fine, terms, transfer);
      Values v = noise_field(coarse.partition(), 1),
             pv = interpolated(transfer, noise_field(coarse.partition(), 1), fine.partition());
      const Values f = noise_field(fine.partition(), 2), w = noise_field(coarse.partition(), 3);
      EXPECT_NEAR(inner(pv, f), inner(v, restricted(transfer, f)), 1e-11);
      const Values av = applied(coarse, v);
      EXPECT_NEAR(inner(w, av), inner(w, restricted(transfer, applied(fine, pv))), 1e-12 * inner(v, av));
      fine = std::move(coarse);
    }
  });
}

TEST_P(Kernels, ASweepByColoursIsGaussSeidel)
{
  // If z = (D + L)^-1 r for some order of the nodes, then r - A z = -U z, and so 2 z.r = z.A z + z.D z.
  Discretised given(GetParam());
  const auto system = given.make_operator(true, 3);
  const Handle<Vec> r = given.free_noise(1), z = given.grid.create_vector(), scaled = given.grid.create_vector();
  RedBlack sweep;
  sweep.set_up(system->matrix());
  for (const bool backward : {false, true})
    for_instruction_sets([&] {
      sweep.apply(r, z, backward);
      check(MatGetDiagonal(system->matrix(), scaled));
      check(VecPointwiseMult(scaled, scaled, z));
      const double ratio = (dot(z, given.product(system->matrix(), z)) + dot(z, scaled)) / (2 * dot(z, r));
      // Where colours cannot close around a periodic axis, the seam must be relaxed less and never more.
      EXPECT_LT(ratio, 1 + 1e-13);
      const double at_seam = given.problem().order == 4 ? 0.025 : 0.02;  // more links cross it at order 4
      EXPECT_GT(ratio, 1 - (GetParam().find("periodic") == std::string::npos ? 1e-13 : at_seam));
    });
}

TEST_P(Kernels, TheCycleIsSymmetricAndContracts)
{
  Discretised given(GetParam());
  for (const double shift : {0.0, 300.0}) {
    const auto system = given.make_operator(true, shift);
    const Handle<Vec> x = given.free_noise(1), y = given.free_noise(2), ax = given.product(system->matrix(), x);
    const Handle<Vec> mx = given.grid.create_vector(), my = given.grid.create_vector(),
                      single_mx = given.grid.create_vector();
    Gmg gmg, single;
    single.allow_single_precision();
    gmg.set_up(system->matrix());
    single.set_up(system->matrix());
    for_instruction_sets([&] {
      gmg.apply(x, mx, false);
      gmg.apply(y, my, false);
      EXPECT_NEAR(dot(y, mx), dot(x, my), 1e-10 * dot(x, mx));
      single.apply(x, single_mx, false);
      EXPECT_LT(difference(single_mx, mx), 1e-4);
      gmg.apply(ax, my, false);
      check(VecAXPY(my, -1, x));
      EXPECT_LT(dot(my, given.product(system->matrix(), my)), (given.problem().order == 4 ? 0.2 : 0.02) * dot(x, ax));
    });
  }
}

TEST(Gmg, KeepsItsHierarchyWhileTheStencilStaysClose)
{
  Discretised given("-grid 19,17 -conductivity 1+t -bc_xmin_temperature 0 -ts_max_time 1");
  Operator system(given.grid, false);
  Gmg gmg;
  gmg.keep_hierarchy_while_close();
  const Handle<Vec> r = given.free_noise(1), z = given.grid.create_vector();
  const auto response_at = [&](double time) {
    given.balance.update(time, given.zeros);
    linearise(system, given.balance, given.zeros, Linearisation::picard);
    gmg.set_up(system.matrix());
    gmg.apply(r, z, false);
    return dot(r, z);
  };
  const double first = response_at(0);
  EXPECT_EQ(response_at(0.1), first);
  EXPECT_NEAR(response_at(1) / first, 0.5, 1e-9);
}

TEST(RedBlack, RefusesAFactorAtWhichSorDiverges)
{
  RedBlack sweep;
  *std::get<double*>(sweep.settings().front().value) = 2;
  EXPECT_THAT(refusal_of([&] { sweep.set_up(nullptr); }), testing::HasSubstr("between 0 and 2"));
}

TEST(RedBlack, GivesTheSameBitsOnAnyRanksAndThreads)
{
  for (const std::string options : {"-grid 50,47,44", "-grid 330,301 -order 4", "-grid 320,311 -lattice triangular"}) {
    const auto sweep_on = [&](MPI_Comm comm, int threads) {
      omp_set_num_threads(threads);
      Discretised given(options + " -bc_xmin_temperature 0", comm);
      const auto system = given.make_operator(false);
      const Handle<Vec> z = given.grid.create_vector();
      RedBlack sweep;
      sweep.make_symmetric();
      sweep.set_up(system->matrix());
      sweep.apply(given.free_noise(1), z, false);
      const ReadView values(z);
      return std::pair(given.grid.owned(), std::vector<double>(values.begin(), values.end()));
    };
    const auto shared = sweep_on(PETSC_COMM_WORLD, 2), alone = sweep_on(PETSC_COMM_SELF, 1);
    int wrong = 0;
    shared.first.for_each([&](const Index& node) {
      wrong += shared.second[shared.first.offset(node)] != alone.second[alone.first.offset(node)];
    });
    EXPECT_EQ(wrong, 0) << options;
  }
}

}  // namespace
}  // namespace calor::test
