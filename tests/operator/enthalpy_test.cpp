#include "support/discretised.hpp"

namespace calor::test {
namespace {

Expression specific_heat(const std::string& formula)
{
  return Case("-grid 9 -ts_max_time 1 -specific_heat " + formula).problem().material.specific_heat;
}

TEST(Integral, MatchesClosedFormsAcrossJumpsAndPeaks)
{
  Integral smooth(specific_heat("exp(T/100)")), jump(specific_heat("T<3.3?2:5")),
      peak(specific_heat("1+exp(-(T-40)^2*25)"));
  const auto between = [](Integral& integral, double from, double to) {
    const double start = integral(from).integral;
    return integral(to).integral - start;
  };
  EXPECT_NEAR(between(smooth, 50, -20), 100 * (std::exp(-0.2) - std::exp(0.5)), 1e-9);
  EXPECT_NEAR(between(jump, 10, 0), -(2 * 3.3 + 5 * 6.7), 1e-9);
  EXPECT_NEAR(between(peak, 0, 100), 100 + std::sqrt(M_PI) / 5, 1e-9);
}

TEST(Integral, KnowsWhereItsIntegrandEnds)
{
  Integral falling(specific_heat("10-T"));
  EXPECT_NEAR(falling(0).slope, 10, 1e-12);
  EXPECT_TRUE(falling.covers(-1e-13));
  EXPECT_TRUE(falling.covers(9.99));
  EXPECT_FALSE(falling.covers(10.01));
}

TEST(Storage, FindsTheTemperatureOfAnyEnthalpy)
{
  Discretised given("-grid 201 -ts_max_time 1 -density 2 -specific_heat 3+T -latent_heat 50 -melting_range 0.4,0.41");
  const Storage storage(given.model, ReadView(given.zeros).data());
  const Handle<Vec> expected = vector_of(given.grid, [](const Index& node) { return node[0] / 200.0; });
  const Handle<Vec> levels = vector_of(given.grid, [](const Index& node) {
    const double T = node[0] / 200.0;
    return (3 * T + T * T / 2 + 50 * std::clamp((T - 0.4) / 0.01, 0.0, 1.0)) / 3;
  });
  const Handle<Vec> found = noise_vector(given.grid, 1);
  storage.find_temperatures(ReadView(levels).data(), WriteView(found).data());
  EXPECT_LT(difference(found, expected), 1e-10);
}

}  // namespace
}  // namespace calor::test
