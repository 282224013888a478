// The pieces of the cycle, each against the assembled matrix or its own definition.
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

Values interpolated(Transfer<double>& transfer, const Values& coarse, const Partition& partition)
{
  Values fine(partition, {1, 1, 1});
  const Sublattices sublattices = Sublattices::of<double>(2, fine.box().extent(0), 1);
  coarse.box().for_each([&](const Index& node) { transfer.coarse()[node] = coarse[node]; });
  transfer.start_interpolation();
  fine.box().for_rows([&](int j, int k) {
    std::vector<double> row(sublattices.span());
    transfer.add_interpolated_row(j, k, 1, row.data());
    sublattices.merge(row.data(), fine.row(j, k));
  });
  return fine;
}

const Values& restricted(Transfer<double>& transfer, const Values& fine)
{
  const Sublattices sublattices = Sublattices::of<double>(2, fine.box().extent(0), 1);
  fine.box().for_rows([&](int j, int k) {
    std::vector<double> row(sublattices.span() + 1);
    sublattices.split(fine.row(j, k), row.data());
    transfer.restrict_row(j, k, row.data());
  });
  transfer.finish_restriction();
  return transfer.coarse();
}

/// Those of the other tests, and some whose weights of interpolation vary from node to node.
std::vector<std::string> models_to_coarsen()
{
  std::vector<std::string> models = linear_models;
  models.insert(models.end(),
                {"-grid 19,14,13 -conductivity sin(17*x+y)*sin(11*y)*cos(13*z-x)>0.1?300:1 -bc_ymax_temperature 0",
                 "-grid 18,13,12 -periodic x,y -conductivity sin(17*x+y)*cos(9*z-y)>0.1?300:1 -bc_zmax_temperature 0",
                 "-grid 23,20 -conductivity 5.5 -conductivity_xy 4.5 -bc_xmin_temperature 0"});
  return models;
}

class Kernels : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(, Kernels, testing::ValuesIn(models_to_coarsen()));

TEST_P(Kernels, RestrictionIsTheTransposeAndTheCoarseOperatorIsGalerkins)
{
  Discretised given(GetParam());
  const auto system = given.make_operator(false);
  for_instruction_sets([&] {
    Stencil<double> fine = system->compact().without_mask();
    Coarsening coarsening(given.grid, find_anisotropies(given.grid, fine).kinds.front());
    for (int level = 0; level < 2; ++level) {
      Stencil<double> coarse = fine.without_mask();
      Transfer<double> transfer(coarse, coarsening.next(fine.partition()), Lumping::none, 0);
      Values v = noise_field(coarse.partition(), 1), pv = interpolated(transfer, v, fine.partition());
      const Values f = noise_field(fine.partition(), 2), w = noise_field(coarse.partition(), 3);
      EXPECT_NEAR(inner(pv, f), inner(v, restricted(transfer, f)), 1e-11);
      const Values av = applied(coarse, v);
      ASSERT_GT(inner(v, av), 0);
      EXPECT_NEAR(inner(w, av), inner(w, restricted(transfer, applied(fine, pv))), 1e-12 * inner(v, av));
      fine = std::move(coarse);
    }
  });
}

TEST_P(Kernels, LumpingKeepsTheEnergyWithinASmallFactor)
{
  Discretised given(GetParam());
  const auto system = given.make_operator(false);
  const auto energy = [&](Lumping lumping) {
    Stencil<double> stencil = system->compact().without_mask();
    Coarsening coarsening(given.grid, find_anisotropies(given.grid, stencil).kinds.front());
    const Transfer<double> transfer(stencil, coarsening.next(stencil.partition()), lumping, 0);
    Values v = noise_field(stencil.partition(), 1);
    return inner(v, applied(stencil, v));
  };
  // Across each of two axes, lumping raises the energy of the roughest field at most twofold.
  const double ratio = energy(Lumping::where_smooth) / energy(Lumping::none);
  EXPECT_GT(ratio, 0.99);
  EXPECT_LT(ratio, 4);
}

TEST(Galerkin, LumpingAUniformGridGivesTheTextbookStencilOfTwiceTheSpacing)
{
  Discretised given("-grid 17,17,17 -domain 0,16,0,16,0,16 -conductivity 3 -bc_all_temperature 0", PETSC_COMM_SELF);
  Stencil<double> stencil = given.make_operator(false)->compact().without_mask();
  const Transfer<double> transfer(stencil, Coarsening(given.grid, {1, 1, 1}).next(stencil.partition()),
                                  Lumping::where_smooth, 0);
  std::vector<double> links;
  EXPECT_EQ(stencil.visit_links({4, 3, 5}, [&](const Index&, double g) { links.push_back(g); }), 0);
  EXPECT_EQ(links, std::vector<double>(6, 3 * 2.0));
  EXPECT_EQ(stencil.link_count(), 6);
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
      EXPECT_LT(difference(single_mx, mx), 1.0 / 128);  // it keeps eight bits of sinks and of relaxation factors
      gmg.apply(ax, my, false);
      check(VecAXPY(my, -1, x));
      EXPECT_LT(dot(my, given.product(system->matrix(), my)), (given.problem().order == 4 ? 0.2 : 0.02) * dot(x, ax));
    });
  }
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
