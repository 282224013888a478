// When gmg keeps its hierarchy, and when it needs none.
#include "analysis/steady/steady.hpp"
#include "solvers/multigrid/gmg.hpp"
#include "solvers/register.hpp"
#include "support/discretised.hpp"
#include "support/solved.hpp"

namespace calor::test {
namespace {

/// Solves one model after another with the same solver.
class Series : Case {
public:
  explicit Series(const std::string& options)
      : Case("-grid 65,33 -param_k 1 -param_q 1 -conductivity x<0.5?1:k -bc_xmin_temperature 0 -bc_xmax_flux q " +
             options),
        grid_(PETSC_COMM_WORLD, problem())
  {
    register_solvers();
  }

  /// Returns the iterations.
  std::int64_t solve(double k, double q)
  {
    const Problem changed = problem().with_parameters({{"k", k}, {"q", q}});
    const Model model(grid_, changed);
    const std::unique_ptr<Study> study = make_linear_steady(model, solver_);
    Observer nobody;
    Result result;
    study->set_up(nullptr);
    study->solve(nobody, result);
    study->measure(result);
    EXPECT_EQ(result.failure, "");
    EXPECT_NEAR(result.temperature.value().max / (q * (0.5 + 0.5 / k)), 1, 1e-6);
    return result.iterations;
  }
  [[nodiscard]] int builds() const { return Gmg::of(solver_.value().pc())->builds(); }

private:
  Grid grid_;
  std::optional<LinearSolver> solver_;
};

TEST(Hierarchy, IsKeptUntilItHasCostAsMuchAsANewOne)
{
  for (const char* method : {"", "-ksp_type fgmres"}) {
    Series series(method);
    const std::int64_t fresh = series.solve(1, 1);
    for (const double q : {2.0, 1e-20, 1e20}) EXPECT_LE(series.solve(1, q), fresh + 1);
    series.solve(1.1, 1);
    EXPECT_EQ(series.builds(), 1) << method;
    for (int repeat = 0; repeat < 12; ++repeat) EXPECT_LE(series.solve(1e4, 1), 4 * fresh + 12);
    EXPECT_EQ(series.builds(), 2) << method;
  }
}

TEST(Hierarchy, IsNewForAMethodThatNeedsAFixedPreconditioner)
{
  Series series("-ksp_type richardson");
  series.solve(1, 1);
  series.solve(10, 1);
  EXPECT_EQ(series.builds(), 2);
}

TEST(BandSolver, InvertsEveryKindOfOperator)
{
  for (const std::string& options : linear_models) {
    Discretised model(options);
    if (model.grid.dimension() == 3 && !model.grid.axis(0).periodic) continue;  // they take long, and add no new kind
    const auto system = model.make_operator(false, 3);
    const Box& box = model.grid.owned();
    const Handle<Vec> expected = model.free_noise(1), values = model.product(system->matrix(), expected);
    BandSolver band(*system);
    band.set_shift(3);
    {
      const WriteView entries(values);
      box.for_each([&](const Index& node) { band.rhs()[node] = entries[box.offset(node)]; });
      band.apply({}, {});
      box.for_each([&](const Index& node) { entries[box.offset(node)] = band.solution()[node]; });
    }
    EXPECT_LT(difference(values, expected), 1e-9) << options;
  }
}

TEST(BandSolver, TakesOneIterationForEachStepOfASmallRun)
{
  const Solved run("-grid 21,9 -periodic y -exact x^2+t -ts_type beuler -ts_dt 0.1 -ts_max_steps 5");
  EXPECT_EQ(run.iterations, 5);
  EXPECT_LT(run.worst_error(), 1e-12);
  EXPECT_THAT(run.method, testing::HasSubstr("cgfused with gmg, matrix-free"));
}

}  // namespace
}  // namespace calor::test
