#include <slepcconf.h>

#include <numbers>

#include "support/solved.hpp"

namespace calor::test {
namespace {

using std::numbers::pi;
using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;

/// The eigenvalue of the 3-point stencil with `waves` half waves over `cells` cells of the unit length.
double rate_of(int waves, int cells) { return std::pow(2 * cells * std::sin(waves * pi / (2 * cells)), 2); }

TEST(Modes, RepeatedRatesAreAllFound)
{
  const double a = rate_of(1, 12), b = rate_of(2, 12);
  const std::vector<double> expected{3 * a, 2 * a + b, 2 * a + b, 2 * a + b, a + 2 * b, a + 2 * b, a + 2 * b};
  for (const char* solver :
       {"", "-eps_type lobpcg", "-eps_type gd -eps_tol 1e-9", "-pc_type hypre", "-st_pc_type cholesky"})
    EXPECT_THAT(Solved(text("-analysis modes -eps_nev 7 -grid 13,13,13 -bc_all_temperature 5 ", solver)).decay_rates,
                Pointwise(DoubleNear(1e-5), expected))
        << solver;
}

TEST(Modes, EachInsulatedBodyHasARateOfZero)
{
  const Solved run(
      "-analysis modes -eps_nev 4 -grid 21,4 -domain 0,2,0,0.1 -density 2 -regions gap -region_gap_box 1,1.5,0,0.1 "
      "-region_gap_void");
  EXPECT_THAT(run.decay_rates,
              Pointwise(DoubleNear(1e-5), std::vector<double>{0, 0, rate_of(1, 10) / 2, rate_of(2, 10) / 2}));
}

TEST(Modes, AShapeIsTheSineWithAPeakOfOne)
{
  const std::string rod = "-analysis modes -grid 21 -bc_all_temperature 3";
  const Solved run(rod);
  const Case given(rod);
  EXPECT_LT(difference(run.mode_shapes.at(0), vector_of(Grid(PETSC_COMM_WORLD, given.problem()),
                                                        [](const Index& node) { return std::sin(pi * node[0] / 20); })),
            1e-5);
}

TEST(Modes, AllOfATinyModelAndGrowingOnes)
{
  EXPECT_THAT(Solved("-analysis modes -eps_nev 3 -grid 5 -bc_all_temperature 0").decay_rates,
              Pointwise(DoubleNear(1e-6), std::vector{rate_of(1, 4), rate_of(2, 4), rate_of(3, 4)}));
  EXPECT_THAT(Solved("-analysis modes -eps_nev 2 -grid 21 -bc_all_temperature 0 -source 20*T").decay_rates,
              Pointwise(DoubleNear(1e-5), std::vector{rate_of(1, 20) - 20, rate_of(2, 20) - 20}));
}

TEST(Modes, OtherGeometriesMatchClosedForms)
{
  const auto slowest = [](const std::string& model) { return Solved(model + " -analysis modes").decay_rates.at(0); };
  EXPECT_NEAR(slowest("-grid 201 -coordinates cylindrical -bc_xmax_temperature 0"), 2.4048255577 * 2.4048255577, 2e-4);
  EXPECT_NEAR(slowest("-grid 31,31 -order 4 -bc_all_temperature 0"), 2 * pi * pi, 2e-4);
  // Lame's lowest mode of the equilateral triangle is the second of the rhombus.
  EXPECT_NEAR(
      Solved("-grid 61,61 -lattice triangular -bc_all_temperature 0 -analysis modes -eps_nev 2").decay_rates.at(1),
      16 * pi * pi / 3, 0.06);
}

std::vector<std::string> eigensolvers()
{
  std::vector<std::string> types{"krylovschur", "lanczos", "arnoldi", "subspace", "power",
                                 "lobpcg",      "rqcg",    "gd",      "jd",       "lapack"};
#ifdef SLEPC_HAVE_ARPACK
  types.emplace_back("arpack");
#endif
  return types;
}

void expect_rates(const std::string& options, const std::vector<double>& expected, double unit = 1)
{
  Solved run(text("-analysis modes -eps_nev ", expected.size(), " ", options));
  for (double& rate : run.decay_rates) rate /= unit;
  EXPECT_THAT(run.decay_rates, Pointwise(DoubleNear(1e-6 * std::abs(expected.back())), expected)) << options << "\n"
                                                                                                  << run.failure;
}

TEST(Modes, DependOnNeitherUnitsNorShapeNorMethod)
{
  const double a = rate_of(1, 6), b = rate_of(2, 6);
  for (const std::string& type : eigensolvers()) {
    if (is_parallel() && !is_one_of(type, {"krylovschur", "gd"})) continue;
    for (const double side : {1e-8, 1e5})
      expect_rates(text("-grid 7,7 -domain 0,", side, ",0,", side, " -conductivity 150 -density 1.5e6\n",
                        "-bc_all_temperature 0 -eps_type ", type),
                   {2 * a, a + b, a + b}, 1e-4 / (side * side));
    const std::string foil = "-grid 13,3 -domain 0,0.1,0,1e-6 -eps_type " + type;
    if (type == "rqcg") EXPECT_THAT(refusal_of(foil + " -analysis modes -eps_nev 3"), HasSubstr("use lobpcg"));
    else expect_rates(foil, {0, rate_of(1, 12), rate_of(2, 12)}, 100);
    expect_rates("-grid 7,7 -eps_type " + type, {0, a, a, 2 * a});
  }
}

TEST(Modes, ATargetIsARateAndTheFastestCanBeHad)
{
  expect_rates("-grid 21 -eps_target 95", {rate_of(2, 20), rate_of(3, 20)});
  expect_rates("-grid 21 -eps_target 0", {0, rate_of(1, 20)});
  expect_rates("-grid 21 -bc_all_temperature 0 -source 50*T -eps_target 0", {rate_of(2, 20) - 50});
  const double repeated = rate_of(2, 10) + rate_of(3, 10);
  expect_rates("-grid 11,11 -bc_all_temperature 0 -eps_target 120", {repeated, repeated});
  expect_rates("-grid 21 -bc_all_temperature 0 -eps_largest_real", {rate_of(18, 20), rate_of(19, 20)});
}

TEST(Modes, AWeakLinkGivesASlowRateAndNoZero)
{
  // Lumps of 0.45 and 0.55 J/K, joined by 1e-8 W/K.
  const Solved run("-analysis modes -eps_nev 2 -grid 11 -conductivity abs(x-0.45)<0.05?1e-9:1");
  EXPECT_EQ(run.decay_rates.at(0), 0);
  EXPECT_NEAR(run.decay_rates.at(1) / (1e-8 * (1 / 0.45 + 1 / 0.55)), 1, 1e-5);
}

TEST(Modes, OfACutDiscAreThoseOfBesselFunctions)
{
  // The radius leaves slivers at the nodes on the axes.
  for (const char* type : {"krylovschur", "lobpcg"}) {
    const Solved run(text("-analysis modes -eps_nev 3 -grid 45,45 -domain -1.1,1.1,-1.1,1.1 -regions air\n",
                          "-region_air_where hypot(x,y)>1.00001 -region_air_void -eps_type ", type));
    const double rate = 1.8411837813 * 1.8411837813;
    EXPECT_THAT(run.decay_rates, Pointwise(DoubleNear(0.01), std::vector{0.0, rate, rate})) << run.failure;
  }
}

TEST(Modes, RefusalsAndFailures)
{
  EXPECT_THAT(refusal_of("-analysis modes -grid 9 -conductivity 1+T"), HasSubstr("linear model"));
  EXPECT_THAT(refusal_of("-analysis modes -grid 9 -eps_interval 1,50"), HasSubstr("-eps_target"));
  EXPECT_THAT(refusal_of("-analysis modes -grid 9 -eps_nev 10"), HasSubstr("-eps_nev"));
  EXPECT_THAT(Solved("-analysis modes -grid 30,30 -eps_nev 6 -eps_ncv 8 -eps_max_it 1").failure,
              HasSubstr("-eps_max_it"));
  EXPECT_THAT(Solved("-analysis modes -grid 70,70 -eps_nev 2 -ksp_max_it 1").failure, HasSubstr("-ksp_max_it"));
}

TEST(Spectrum, MatchesTheClosedFormsOfABox)
{
  const Spectrum found = Solved("-analysis spectrum -grid 11,21 -diffusivity 3 -bc_all_temperature 0").spectrum.value();
  const double least = rate_of(1, 10) + rate_of(1, 20), largest = rate_of(9, 10) + rate_of(19, 20),
               radius = 1 - least / 1000;
  EXPECT_NEAR(found.condition_number.value(), largest / least, 1e-4);
  EXPECT_NEAR(found.jacobi_radius.value(), radius, 1e-8);
  EXPECT_NEAR(found.sor_omega.value(), 2 / (1 + std::sqrt(1 - radius * radius)), 1e-7);
  EXPECT_NEAR(found.stable_dt.value(), 2 / (3 * largest), 1e-10);
}

TEST(Spectrum, DependsOnNeitherTargetNorMethod)
{
  for (const char* choice : {"-eps_target 300", "-eps_type gd", "-eps_type lobpcg", "-st_pc_type cholesky"}) {
    const Solved run(text("-analysis spectrum -grid 13 -domain 0,1e-4 -density 1e6 -bc_all_temperature 0 ", choice));
    EXPECT_NEAR(run.spectrum.value().condition_number.value(), rate_of(11, 12) / rate_of(1, 12), 1e-5) << choice;
    EXPECT_NEAR(run.spectrum.value().stable_dt.value() * 100 * rate_of(11, 12), 2, 1e-7) << choice;
  }
}

TEST(Spectrum, OfTheWideStencilAndOfAnInsulatedBody)
{
  const Spectrum found = Solved("-analysis spectrum -grid 17,17 -order 4 -periodic x,y").spectrum.value();
  EXPECT_NEAR(found.jacobi_radius.value(), 17.0 / 15, 1e-7);
  EXPECT_FALSE(found.condition_number || found.sor_omega);
}

}  // namespace
}  // namespace calor::test
