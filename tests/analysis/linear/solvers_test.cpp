// PETSc's solvers from the options, the classical iterations, and what is said when one fails.
#include <numbers>

#include "support/solved.hpp"

namespace calor::test {
namespace {

using testing::HasSubstr;

const std::string plate = "-grid 17,25 -source 1+x -bc_xmin_temperature 5 -bc_ymax_temperature 6 -probe_p 0.7,0.2 ";

TEST(Solvers, AllGiveTheSameAnswer)
{
  const double expected = Solved(plate + "-ksp_type preonly -pc_type lu").probe();
  for (const char* solver : {"",
                             "-operator assembled",
                             "-ksp_type cg",
                             "-ksp_type gmres",
                             "-ksp_type bcgs",
                             "-ksp_type minres",
                             "-ksp_type richardson",
                             "-ksp_type pipecg",
                             "-ksp_type bicg -pc_type redblack",
                             "-pc_gmg_precision double -pc_gmg_sweeps 1 -pc_gmg_coarse_size 1",
                             "-ksp_norm_type preconditioned",
                             "-pc_type none",
                             "-pc_type jacobi",
                             "-pc_type sor",
                             "-pc_type sor -pc_sor_local_forward",
                             "-pc_type redblack",
                             "-pc_type ilu -pc_factor_levels 2",
                             "-pc_type icc",
                             "-pc_type asm",
                             "-pc_type mg",
                             "-pc_type mg -pc_mg_levels 2",
                             "-pc_type gamg",
                             "-pc_type hypre",
                             "-pc_type cholesky",
                             "-initial 5+y"}) {
    const Solved run(plate + solver);
    EXPECT_TRUE(run.converged) << run.failure;
    EXPECT_NEAR(run.probe(), expected, 1e-6) << solver;
  }
}

TEST(Solvers, FusedCgTakesTheStepsOfPetscsCg)
{
  const std::string three = plate + "-pc_gmg_precision double -ksp_max_it 3 -ksp_type ";
  EXPECT_LT(difference(Solved(three + "cgfused").last.temperature, Solved(three + "cg").last.temperature), 1e-13);
}

TEST(Solvers, ConvergeAtTheRatesThatTheSpectrumPredicts)
{
  const std::string square = "-grid 15,13 -bc_all_temperature 0 ";
  const Spectrum spectrum = Solved(square + "-analysis spectrum").spectrum.value();
  const double radius = spectrum.jacobi_radius.value(), omega = spectrum.sor_omega.value();
  const auto rate = [&](const std::string& solver) {
    const auto sweeps = [&](const char* tolerance) {
      return Solved(square + "-source 1 -ksp_type richardson -ksp_rtol " + tolerance + solver).iterations;
    };
    return std::pow(1e-6, 1.0 / double(sweeps("1e-11 ") - sweeps("1e-5 ")));
  };
  EXPECT_NEAR(rate("-pc_type jacobi"), radius, 1e-4);
  EXPECT_NEAR(rate("-pc_type jacobi -ksp_richardson_scale 0.5"), (1 + radius) / 2, 1e-4);
  EXPECT_NEAR(rate("-pc_type redblack"), radius * radius, 5e-4);
  EXPECT_NEAR(rate(text("-pc_type redblack -pc_redblack_omega ", omega)), omega - 1, 0.03);
  if (!is_parallel()) {
    EXPECT_NEAR(rate("-pc_type sor -pc_sor_local_forward"), radius * radius, 5e-4);
  }
  EXPECT_LE(Solved(square + "-source x*y -pc_type none").iterations,
            std::sqrt(spectrum.condition_number.value()) * std::log(2e8) / 2);
}

class Iterates : public Observer {
public:
  explicit Iterates(std::vector<double>& probes) : probes_(probes) {}
  void on_iterate(const State& state) override { probes_.push_back(state.readings().probes[0].second); }

private:
  std::vector<double>& probes_;
};

TEST(Solvers, StopOnTheChangeBetweenIterates)
{
  // One free node between two held at 1: each half-damped sweep halves what is left.
  std::vector<double> seen;
  const Solved run(
      "-grid 3 -bc_all_temperature 1 -ksp_type richardson -pc_type jacobi -ksp_richardson_scale 0.5 -stop_on_change "
      "0.1\n"
      "-probe_p 0.5 -output_every 1 -print_field",
      Iterates(seen));
  EXPECT_EQ(run.iterations, 4);
  EXPECT_THAT(seen, testing::ElementsAre(0, 0.5, 0.75, 0.875, 0.9375));
}

TEST(Solvers, CgSpreadsOneNodeAnIterationFromAPointSource)
{
  std::vector<double> seen;
  const Solved run(
      "-grid 21,21 -bc_all_temperature 0 -regions s -region_s_box 0.5,0.5,0.5,0.5 -region_s_power 1 -pc_type none\n"
      "-probe_p 0.7,0.5 -output_every 1 -print_field",
      Iterates(seen));
  ASSERT_EQ(seen.size(), run.iterations + 1);
  EXPECT_EQ(seen[4], 0);
  EXPECT_GT(seen[5], 0);
}

TEST(Failures, SayWhyAndWhatCuresThem)
{
  const auto failure = [](const std::string& options) { return Solved(options).failure; };
  EXPECT_THAT(failure(plate + "-pc_type jacobi -ksp_max_it 3"), HasSubstr("-ksp_max_it"));
  EXPECT_THAT(failure(plate + "-ksp_type preonly"), HasSubstr("direct solve"));
  EXPECT_THAT(failure(plate + "-ksp_type richardson -pc_type none"), HasSubstr("-pc_type jacobi"));
  EXPECT_THAT(failure(plate + "-ksp_type richardson -pc_type jacobi -ksp_richardson_scale 2"), HasSubstr("overshoots"));
  EXPECT_THAT(failure(plate + "-ksp_type richardson -pc_type jacobi -order 4"), HasSubstr("-ksp_richardson_scale 0.8"));
  EXPECT_EQ(failure(plate + "-ksp_type richardson -pc_type jacobi -order 4 -ksp_richardson_scale 0.8 -ksp_rtol 1e-3"),
            "");
  EXPECT_THAT(failure("-grid 21 -source 1+30*T -bc_all_temperature 0"), HasSubstr("no stable steady state"));
}

TEST(Failures, CombinationsThatCannotWorkAreRefusedByName)
{
  EXPECT_THAT(refusal_of(plate + "-pc_type sor -operator matfree"), HasSubstr("-operator matfree"));
  EXPECT_THAT(refusal_of(plate + "-mat_view -operator matfree"), HasSubstr("-mat_view"));
  EXPECT_THAT(refusal_of(plate + "-ksp_type cgfused -pc_type jacobi"), HasSubstr("-pc_type gmg"));
  EXPECT_THAT(refusal_of(plate + "-ksp_type cgfused -conductivity 1+T*x"), HasSubstr("symmetric"));
  EXPECT_THAT(refusal_of(plate + "-ksp_type nonesuch"), HasSubstr("nonesuch"));
  EXPECT_THAT(refusal_of(plate + "-pc_type asm -sub_pc_type gmg"), HasSubstr("gmg"));
  EXPECT_THAT(refusal_of(plate + "-full_multigrid -order 4"), HasSubstr("order 2"));
  EXPECT_THAT(refusal_of(plate + "-pc_type mg -pc_mg_galerkin none"), HasSubstr("coarser grids"));
  EXPECT_THAT(refusal_of(plate + "-full_multigrid -initial 3"), HasSubstr("-full_multigrid"));
  for (const char* option : {"-pc_gmg_precision half", "-pc_gmg_sweeps 0", "-pc_gmg_omega 2", "-pc_gmg_coarse_size -1"})
    EXPECT_THAT(refusal_of(plate + option), HasSubstr("-pc_gmg_"));
  EXPECT_THAT(refusal_of(plate + "-pc_type redblack -pc_redblack_omega 2"), HasSubstr("too large"));
}

TEST(Failures, IllPosedModelsAreRefused)
{
  EXPECT_THAT(refusal_of("-grid 9,9 -source 1 -bc_xmin_flux 2"), HasSubstr("insulated"));
  EXPECT_THAT(
      refusal_of(
          "-grid 21,21 -bc_xmin_temperature 0 -regions gap,rock -region_gap_box 0.2,0.9,0.2,0.9 -region_gap_void\n"
          "-region_rock_box 0.4,0.7,0.4,0.7 -region_rock_conductivity 2 -source 1"),
      HasSubstr("island in region rock"));
  EXPECT_THAT(refusal_of(plate + "-regions gap -region_gap_box 0.6,0.8,0.1,0.3 -region_gap_void"),
              HasSubstr("-probe_p"));
  EXPECT_THAT(refusal_of("-grid 9 -regions gap -region_gap_where x<2 -region_gap_void"), HasSubstr("no solid"));
  EXPECT_THAT(refusal_of(plate + "-regions r -region_r_where x>2 -region_r_power 1"), HasSubstr("region r"));
  EXPECT_THAT(refusal_of(plate + "-conductivity 0.95-y"), HasSubstr("y = 0.979"));
  EXPECT_THAT(refusal_of("-grid 100000,100000,1000 -bc_all_temperature 0"), HasSubstr("GB of memory"));
}

TEST(LargeVectors, ServePetscsOwnMethods)
{
  const std::string plate = "-grid 700,600 -exact x^2+2*y^2+";
  for (const char* method :
       {"0 -ksp_type gmres", "0 -ksp_type bcgs -threads 2", "t -ts_type rosw -ts_max_time 1e-3 -ts_dt 1e-3"})
    EXPECT_LT(Solved(plate + method).worst_error(), 1e-5) << method;
}

}  // namespace
}  // namespace calor::test
