// The matrix-free kernels against the assembled matrix, and the properties of both.
#include "support/blank_voxels.hpp"
#include "support/discretised.hpp"

namespace calor::test {
namespace {

class Operators : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(, Operators, testing::ValuesIn(linear_models));

TEST_P(Operators, MatrixFreeAgreesWithAssembled)
{
  Discretised given(GetParam());
  const auto free = given.make_operator(false), assembled = given.make_operator(true);
  const Handle<Vec> x = noise_vector(given.grid, 1);
  for (const double shift : {0.0, 35.0}) {
    free->set_shift(shift);
    assembled->set_shift(shift);
    const Handle<Vec> expected = given.product(assembled->matrix(), x), found = given.grid.create_vector();
    for_instruction_sets([&] { EXPECT_LT(difference(given.product(free->matrix(), x), expected), 1e-14); });
    check(MatMultTranspose(free->matrix(), x, found));
    EXPECT_LT(difference(found, expected), 1e-14);
    check(MatGetDiagonal(free->matrix(), found));
    check(MatGetDiagonal(assembled->matrix(), expected));
    EXPECT_LT(difference(found, expected), 1e-14);
  }
}

TEST_P(Operators, AreSymmetricAndPositive)
{
  Discretised given(GetParam());
  const auto system = given.make_operator(false);
  const Handle<Vec> x = noise_vector(given.grid, 1), y = noise_vector(given.grid, 2);
  const double energy = dot(x, given.product(system->matrix(), x));
  EXPECT_GT(energy, 0);
  EXPECT_NEAR(dot(y, given.product(system->matrix(), x)), dot(x, given.product(system->matrix(), y)), 1e-13 * energy);
}

TEST_P(Operators, LinksConserveHeat)
{
  Discretised given(GetParam());
  const Handle<Vec> x = noise_vector(given.grid, 3);
  const ReadView values(x);
  const Ghosted field(given.grid.partition(), given.grid.reach(), values.data());
  double net = 0, gross = 0;
  given.grid.owned().for_each([&](const Index& node) {
    given.balance.conductances().visit_links(node, [&](const Index& offset, double g) {
      net += g * (field[node] - field[node + offset]);
      gross += std::abs(g);
    });
  });
  EXPECT_LT(std::abs(all_sum(PETSC_COMM_WORLD, net)), 1e-14 * all_sum(PETSC_COMM_WORLD, gross));
}

TEST_P(Operators, AMaskActsInTheKernelsAsItDoesOnACopy)
{
  Discretised given(GetParam());
  Stencil<double> masked = given.balance.conductances().without_mask();
  masked.set_mask(given.balance.free_mask_with_halo(), 7);
  Operator direct(given.grid, false), copied(given.grid, false);
  copied.set_stencil(masked.without_mask(), {}, true, 0);
  direct.set_stencil(std::move(masked), {}, true, 0);
  const Handle<Vec> x = noise_vector(given.grid, 1), expected = given.product(copied.matrix(), x);
  for_instruction_sets([&] { EXPECT_LT(difference(given.product(direct.matrix(), x), expected), 1e-14); });
}

TEST(Operator, StoresEachLinkOfRowsThatDifferOnce)
{
  Discretised given("-grid 12,11,10 -conductivity 1+x*y+z*z -bc_all_temperature 0", PETSC_COMM_SELF);
  const auto system = given.make_operator(false);
  const RowTable<double>&all = given.balance.conductances().terms(), &free = system->stencil().terms();
  EXPECT_EQ(all.row(4, 5)[0] + 1, all.row(4, 5)[1]);
  EXPECT_EQ(all.row(4, 5)[2], all.row(3, 5)[3]);
  EXPECT_EQ(all.row(4, 5)[4], all.row(4, 4)[5]);
  for (int link = 0; link < 6; ++link) EXPECT_EQ(free.row(4, 5)[link], all.row(4, 5)[link]);
}

TEST(Operator, IsTheTextbookStencilOnAUniformGrid)
{
  const auto links_at_centre = [](const std::string& options) {
    Discretised given(options, PETSC_COMM_SELF);
    std::vector<double> links;
    given.balance.conductances().visit_links({5, 5, 0}, [&](const Index&, double g) { links.push_back(g); });
    return links;
  };
  const auto near = [](const std::vector<double>& values) {
    return testing::Pointwise(testing::DoubleNear(1e-14), values);
  };
  EXPECT_THAT(links_at_centre("-grid 11,11 -conductivity 3"), near({3, 3, 3, 3}));
  EXPECT_THAT(links_at_centre("-grid 11,11 -conductivity 12 -order 4"), near({16, 16, -1, -1, 16, 16, -1, -1}));
  EXPECT_THAT(links_at_centre("-grid 11,11 -conductivity sqrt(3) -lattice triangular"), near({1, 1, 1, 1, 1, 1}));
}

TEST(Model, TheNetInflowIsItsValueAtZeroLessTheAssembledProduct)
{
  std::vector<std::string> models = linear_models;
  // Large enough, on each of three ranks, for the path that streams.
  models.insert(models.end(), {"-grid 83,97,99 -source 2 -bc_xmin_temperature 0 -bc_xmax_htc 3 -bc_xmax_ambient 1 "
                               "-regions r -region_r_box 0.3,1,0,0.2,0,1 -region_r_conductivity 5",
                               "-grid 901,900 -periodic y -source 1"});
  for (const std::string& model : models) {
    Discretised given(model);
    const Handle<Vec> x = given.free_noise(1), expected = given.grid.create_vector(),
                      found = given.grid.create_vector();
    given.balance.update(0, given.zeros);
    given.balance.net_inflow(given.zeros, expected);
    check(VecAXPY(expected, -1, given.product(given.make_operator(true)->matrix(), x)));
    double total = 0;
    check(VecSum(expected, &total));
    for_instruction_sets([&] {
      const Power power = given.balance.net_inflow(x, found);
      EXPECT_LT(difference(found, expected), 1e-14) << model;
      EXPECT_NEAR(all_sum(PETSC_COMM_WORLD, power.source + power.boundary), total, 1e-9) << model;
      const Power stepped = given.balance.net_inflow(x, found, {1, 0.125});
      check(VecAXPBYPCZ(found, -8, 0, 8, x, expected));
      EXPECT_LT(difference(found, expected), 1e-12) << model;
      EXPECT_NEAR(all_sum(PETSC_COMM_WORLD, stepped.source + stepped.boundary), total, 1e-9) << model;
    });
  }
}

/// By central differences.
Handle<Vec> slope_of_outflow(Discretised& given, Vec point, Vec direction)
{
  const auto outflow_at = [&](double step) {
    Handle<Vec> moved = given.model.create_state(), outflow = given.model.create_state();
    check(VecWAXPY(moved, step, direction, point));
    given.balance.hold(0, moved);
    given.balance.update(0, moved);
    given.balance.net_inflow(moved, outflow, {0, -0.5e5});
    return outflow;
  };
  Handle<Vec> slope = outflow_at(1e-5);
  check(VecAXPY(slope, -1, outflow_at(-1e-5)));
  return slope;
}

TEST(Model, TheJacobianIsTheDerivativeOfTheNetInflow)
{
  Discretised given(
      "-grid 9,8,7 -conductivity 2+x*T+T^2 -conductivity_z exp(T) -source y*sin(T) -bc_xmin_temperature 0\n"
      "-bc_ymax_emissivity 0.9 -bc_ymax_htc 2+T -bc_ymax_ambient 20 -temperature_unit C\n"
      "-regions r -region_r_box 0.2,0.7,0.2,1,0,0.5 -region_r_conductivity 9-T -region_r_source -T^3\n"
      "-conductivity_y T<0.1?1+x:T<0.2?7+T:2+T^2");
  const Handle<Vec> direction = given.free_noise(2), point = given.free_noise(1);
  const Handle<Vec> slope = slope_of_outflow(given, point, direction);
  given.balance.update(0, point);
  for (const bool assembled : {false, true}) {
    Operator jacobian(given.grid, assembled);
    linearise(jacobian, given.balance, point, Linearisation::newton);
    EXPECT_LT(difference(given.product(jacobian.matrix(), direction), slope), 1e-8);
    const Handle<Vec> pulled_back = given.grid.create_vector();
    check(MatMultTranspose(jacobian.matrix(), point, pulled_back));
    EXPECT_NEAR(dot(pulled_back, direction) / dot(point, slope), 1, 1e-7);
  }
}

/// Lumped nodes behind a film, radiation, ties and links, and loads that read nodes and probes.
const std::string terms_of_all_kinds =
    "-temperature_unit C -conductivity 2+T+x -probe_p 0.9,0.1 -node_a_power 3*p-T^2 -node_b_capacity 1 -node_c_power "
    "a*b\n"
    "-node_room_temperature 1 -link_ab a,b -link_ab_conductance 2+T -link_leak c,room -link_leak_conductance 3+p\n"
    "-bc_xmin_node a -bc_ymin_node c -bc_xmax_htc 3+T -bc_xmax_emissivity 0.5 -bc_xmax_node b -bc_xmax_flux T*p+c\n"
    "-source y*a*(1+T) -regions hole,pipe -region_hole_where hypot(x-0.35,y-0.6)<0.21 -region_hole_void\n"
    "-region_hole_node a -region_pipe_where hypot(x-0.75,y-0.4)<0.13 -region_pipe_void -region_pipe_node c\n"
    "-region_pipe_htc 9+c -region_pipe_flux b*T\n";

TEST(Model, SoItIsWithEveryFurtherTerm)
{
  const BlankVoxels voxels;
  for (const std::string& grid :
       std::vector<std::string>{"-grid 17,16", "-grid 17,16 -geometry staircase", voxels.options()}) {
    SCOPED_TRACE(grid);
    Discretised given(terms_of_all_kinds + grid);
    const auto noise = [&](int seed) {
      Handle<Vec> state = given.model.create_state();
      const Handle<Vec> at_nodes = given.free_noise(seed);
      std::ranges::copy(ReadView(at_nodes), WriteView(state).data());
      for (int n = 0; n < given.model.unknowns().further(); ++n)
        *(WriteView(state).data() + given.model.unknowns().nodes() + n) = noise_at({n, -1, 0}, seed);
      check(VecScale(state, 0.3));
      return state;
    };
    const Handle<Vec> direction = noise(2), point = noise(1), weights = noise(3);
    const Handle<Vec> slope = slope_of_outflow(given, point, direction);
    given.balance.hold(0, point);
    given.balance.update(0, point);
    for (const bool assembled : {false, true}) {
      Operator jacobian(given.model.unknowns(), true, assembled), adjoint(given.model.unknowns(), true, assembled);
      linearise(jacobian, given.balance, point, Linearisation::newton);
      linearise(adjoint, given.balance, point, Linearisation::adjoint);
      // Beside a surface, the derivative of the solid's own resistance is a one-sided difference.
      EXPECT_LT(difference(given.product(jacobian.matrix(), direction), slope), 1e-4);
      const Handle<Vec> pulled_back = given.model.create_state();
      check(MatMultTranspose(jacobian.matrix(), weights, pulled_back));
      EXPECT_NEAR(dot(pulled_back, direction) / dot(weights, given.product(jacobian.matrix(), direction)), 1, 1e-10);
      EXPECT_LT(difference(given.product(adjoint.matrix(), weights), pulled_back), 1e-12);
    }
  }
}

}  // namespace
}  // namespace calor::test
