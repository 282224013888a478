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

TEST(Modes, RefusalsAndFailures)
{
  EXPECT_THAT(refusal_of("-analysis modes -grid 9 -conductivity 1+T"), HasSubstr("linear model"));
  EXPECT_THAT(refusal_of("-analysis modes -grid 9 -eps_interval 1,50"), HasSubstr("-eps_target"));
  EXPECT_THAT(refusal_of("-analysis modes -grid 9 -eps_nev 10"), HasSubstr("-eps_nev"));
  EXPECT_THAT(Solved("-analysis modes -grid 30,30 -eps_nev 6 -eps_ncv 8 -eps_max_it 1").failure,
              HasSubstr("-eps_max_it"));
  EXPECT_THAT(Solved("-analysis modes -grid 30,30 -ksp_max_it 1").failure, HasSubstr("-ksp_max_it"));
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

TEST(Spectrum, OfTheWideStencilAndOfAnInsulatedBody)
{
  const Spectrum found = Solved("-analysis spectrum -grid 17,17 -order 4 -periodic x,y").spectrum.value();
  EXPECT_NEAR(found.jacobi_radius.value(), 17.0 / 15, 1e-7);
  EXPECT_FALSE(found.condition_number || found.sor_omega);
}

}  // namespace
}  // namespace calor::test
