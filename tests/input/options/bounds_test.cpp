// What formulas tell of whole ranges: bounds, margins and ramps.
#include <cmath>
#include <random>

#include "input/reading.hpp"
#include "problem/idle_tables.hpp"

namespace calor {
namespace {

using Ranges = Reading;
using Variables5 = std::array<Interval, 5>;

std::string random_text(std::mt19937& random, const std::vector<std::string>& forms, int depth)
{
  static const std::vector<std::string> leaves{"x", "y", "t", "T", "0.7", "-2", "x-y"};
  if (depth == 0) return leaves[random() % leaves.size()];
  const std::string repeated = "(" + random_text(random, forms, depth - 1) + ")";
  std::string result;
  for (const char c : forms[random() % forms.size()])
    result += c == '@' ? "(" + random_text(random, forms, depth - 1) + ")" : c == '$' ? repeated : std::string(1, c);
  return result;
}

/// NaN where the formula has no finite value.
double value_at(const Expression& formula, double x, double y, double time, double temperature)
{
  double value = 0;
  const Points point{1, {{{.uniform = x}, {.uniform = y}}}, time, {.uniform = temperature}};
  return formula.try_evaluate(point, &value) ? value : NAN;
}

TEST_F(Ranges, BoundsHoldEveryValue)
{
  const std::vector<std::string> forms{
      "@+@",      "@-@",        "@*@",      "@/@",     "-$*$",      "@*$/3*$",  "@^3",      "@^@",      "@^1.5",
      "exp(@)",   "log(@)",     "sqrt(@)",  "cbrt(@)", "sin(3*@)",  "cos(3*@)", "tan(@)",   "asin(@)",  "acos(@)",
      "atan(@)",  "cosh(@)",    "acosh(@)", "erfc(@)", "atanh(@)",  "abs(@)",   "abs(-@)",  "min(@,@)", "max(@,@)",
      "mod(@,@)", "$-floor($)", "round(@)", "@<@",     "@>=@?@:@",  "$<@?$:@",  "@<$?@:-$", "@==@",     "@<@&&@>@",
      "!@||@",    "atan2(@,@)", "steps(@)", "sign(@)", "mod(@,0.3)"};
  write("steps.csv", "-1,2\n0,-1\n0,3\n0.5,4\n2,0\n");
  std::mt19937 random(5);
  std::uniform_real_distribution<double> unit;
  int finite = 0;
  for (int trial = 0; trial < 400; ++trial) {
    const std::string source = "0*steps(0)+" + random_text(random, forms, 1 + trial % 3);
    Expression whole;
    if (refusal_of([&] { whole = formula(source, "-table_steps steps.csv"); }) != "(accepted)") continue;  // a NaN
    for (const Expression& f : {whole, whole.derivative(Variable::x), whole.margin()}) {
      Variables5 box;
      for (Interval& side : box) {
        side.low = 4 * unit(random) - 2;
        side.high = side.low + 3 * std::pow(unit(random), 3);
      }
      const Interval bounds = f.bounds(box);
      finite += int(std::isfinite(bounds.high - bounds.low));
      const auto any = [&](int n) {
        return std::lerp(box[n].low, box[n].high, std::clamp(2 * unit(random) - 0.5, 0.0, 1.0));
      };
      for (int sample = 0; sample < 30; ++sample) {
        const double value = value_at(f, any(0), any(1), any(3), any(4)), slack = 1e-12 * (1 + std::abs(value));
        ASSERT_FALSE(value < bounds.low - slack || value > bounds.high + slack) << source;
      }
    }
  }
  EXPECT_GT(finite, 700);
}

TEST_F(Ranges, BoundsAreTightForCommonShapes)
{
  write("pulse.csv", "0,0\n0.5,0\n0.501,7\n0.502,0\n");
  const std::vector<std::pair<std::string, Interval>> cases{{"x^2", {0, 4}},
                                                            {"exp(-2*x*x/4)", {std::exp(-2), 1}},
                                                            {"hypot(x,y)", {3, std::sqrt(20)}},
                                                            {"abs(x)", {0, 2}},
                                                            {"max(x,0.5)+min(y,3.5)", {3.5, 5.5}},
                                                            {"mod(y,0.4)", {0, 0.4}},
                                                            {"mod(y,2.5)", {0.5, 1.5}},
                                                            {"sin(x)", {std::sin(-1), 1}},
                                                            {"y > 2 ? x : log(-y)", {-1, 2}},
                                                            {"x > 0 ? sqrt(x) : 0", {0, std::sqrt(2)}},
                                                            {"x^2+y^2 > 4 && y < 5", {1, 1}},
                                                            {"pulse(t)", {0, 7}},
                                                            {"sqrt(x)", {-HUGE_VAL, HUGE_VAL}},
                                                            {"log(x) < 9", {-HUGE_VAL, HUGE_VAL}}};
  for (const auto& [source, expected] : cases) {
    const Interval bounds = formula(source, "-table_pulse pulse.csv").bounds({{{-1, 2}, {3, 4}, {}, {0, 1}, {}}});
    EXPECT_DOUBLE_EQ(bounds.low, expected.low) << source;
    EXPECT_DOUBLE_EQ(bounds.high, expected.high) << source;
  }
}

TEST_F(Ranges, AMarginHasTheSignOfItsCondition)
{
  const std::vector<std::string> forms{"@<@",   "@>=@", "@&&@",        "@||@", "!@",
                                       "@?@:@", "@*@",  "(@<@)+(@>@)", "@-@",  "@!=@"};
  std::mt19937 random(6);
  std::uniform_real_distribution<double> any(-1, 1);
  for (int trial = 0; trial < 300; ++trial) {
    const std::string source = random_text(random, forms, 1 + trial % 3);
    const Expression condition = formula(source), margin = condition.margin();
    for (int sample = 0; sample < 10; ++sample) {
      const double x = any(random), y = any(random), time = any(random), temperature = any(random);
      const double room = value_at(margin, x, y, time, temperature);
      ASSERT_TRUE(room == 0 || (room > 0) == (value_at(condition, x, y, time, temperature) != 0)) << source;
    }
  }
  for (const auto& [source, expected] :
       {std::pair("x<1 && y>0.5", -0.25), std::pair("x<1 || y>0.5", 0.5), std::pair("!(x<1)", -0.5),
        std::pair("(x<1)*(y<1)", 0.5), std::pair("x>1 && sqrt(x-1)<1", -0.5), std::pair("x==y", -1.0)})
    EXPECT_EQ(formula(source).margin()({0.5, 0.25, 0}), expected) << source;
  EXPECT_EQ(formula("x<1 && y>0.5").margin().derivative(Variable::y)({0.5, 0.25, 0}), 1);
}

TEST_F(Ranges, JumpsBecomeRamps)
{
  write("step.csv", "0,8\n1,8\n1,0\n2,0\n");
  for (const char* source : {"T < 1 ? 8 : 0", "8*(3*T <= 3)", "T >= 1 || x > 5 ? 0 : 8", "x < 5 && !(T > 1) ? 8 : 0",
                             "step(T)", "8 - 8*floor(T)", "max(0, T < 1 ? 8 : 0)", "4 - 4*sign(T - 1)"}) {
    const Expression sharp = formula(source, "-table_step step.csv"), ramp = sharp.smoothed(Variable::T, 0.2);
    EXPECT_TRUE(sharp.jumps_with(Variable::T)) << source;
    for (const auto& [temperature, expected] :
         {std::pair(0.85, 8), std::pair(0.95, 6), std::pair(1.0, 4), std::pair(1.15, 0)})
      EXPECT_NEAR(ramp({}, 0, temperature), expected, 1e-12) << source << " at " << temperature;
    EXPECT_NEAR(ramp.derivative(Variable::T)({}, 0, 1.02), -40, 1e-9) << source;
  }
  for (const char* source : {"abs(T)", "min(T, x, 1)", "T < 2 ? 1 : T/2", "x < 1 ? T : 0", "exp(T)"}) {
    EXPECT_FALSE(formula(source).jumps_with(Variable::T)) << source;
    EXPECT_EQ(formula(source).smoothed(Variable::T, 1), formula(source)) << source;
  }
}

TEST_F(Ranges, ASensorIsReadWhenEvaluated)
{
  const Expression f = Expression::of_sensor(1) * 3 + Expression::of(Variable::x);
  const std::array readings{9.0, 2.0};
  EXPECT_EQ(f({1, 0, 0}, {0, nullptr, readings.data()}), 7);
  EXPECT_EQ(f.bounds({{{0, 1}}}), (Interval{-HUGE_VAL, HUGE_VAL}));
  EXPECT_EQ(f.sensors(), std::vector{1});
  EXPECT_EQ(std::pair(f.derivative_by_sensor(1)(), f.derivative_by_sensor(0)()), std::pair(3.0, 0.0));
  EXPECT_EQ(f.substitute_sensor(1, 2).bounds({{{0, 1}}}), (Interval{6, 7}));
  EXPECT_NE(Expression::of_sensor(0), Expression::of_sensor(1));
}

TEST_F(Ranges, ATableIsIdleIfNoArgumentComesWithinIt)
{
  write("steel.csv", "300,1\n400,2\n");
  const auto told = [&](const std::string& options, const std::vector<Interval>& states) {
    IdleTables tables(read("-grid 3 -ts_max_time 500 -table_steel steel.csv\n" + options));
    double time = 0;
    for (const Interval& temperatures : states) tables.see(time += 200, temperatures);
    return tables.warnings();
  };
  EXPECT_THAT(told("-conductivity steel(T)", {{20, 30}, {25, 200}}), ElementsAre(HasSubstr("from 20 to 200")));
  EXPECT_THAT(told("-source steel(t)", {{}}), ElementsAre(HasSubstr("from 0 to 200")));
  EXPECT_THAT(told("-source steel(t)", {{}, {}}), IsEmpty());
  EXPECT_THAT(told("-conductivity steel(T)", {{20, 30}, {20, 300}, {20, 30}}), IsEmpty());
  for (const char* sound : {"-conductivity steel(T+273.15)", "-conductivity T > 300 ? steel(T) : 1",
                            "-conductivity steel(T) -bc_xmin_flux steel(350+x)"})
    EXPECT_THAT(told(sound, {{20, 200}}), IsEmpty()) << sound;
}

}  // namespace
}  // namespace calor
