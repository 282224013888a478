// Formulas: syntax, values, derivatives and breaks.
#include <cmath>
#include <numbers>
#include <random>

#include "input/reading.hpp"

namespace calor {
namespace {

using enum Variable;
using std::numbers::pi;
using Formulas = Reading;

/// A smooth formula whose every part stays within the domain of the function around it.
std::string random_formula(std::mt19937& random, int depth)
{
  static const std::vector<std::string> leaves{"x", "y", "z", "t", "T", "0.7", "1", "0"};
  static const std::vector<std::string> forms{"@+@",
                                              "@-@",
                                              "@*@",
                                              "@/(2+@^2)",
                                              "-@",
                                              "@^3",
                                              "(1+@^2)^sin(@)",
                                              "(2+@^2)^-2",
                                              "(1+@^2)^0.5",
                                              "exp(sin(@))",
                                              "log(1+@^2)",
                                              "log10(1+@^2)",
                                              "log2(1+@^2)",
                                              "cbrt(1+@^2)",
                                              "cos(@)",
                                              "tan(sin(@))",
                                              "asin(sin(@)/2)",
                                              "acos(sin(@)/2)",
                                              "atan(@)",
                                              "sinh(sin(@))",
                                              "cosh(sin(@))",
                                              "tanh(@)",
                                              "asinh(@)",
                                              "acosh(2+@^2)",
                                              "atanh(sin(@)/2)",
                                              "erf(@)",
                                              "erfc(@)",
                                              "atan2(@,1+@^2)",
                                              "hypot(1,@)",
                                              "x>-1?@:@",
                                              "abs(-1-@^2)"};
  if (depth == 0) return leaves[random() % leaves.size()];
  std::string result;
  for (const char c : forms[random() % forms.size()])
    result += c == '@' ? "(" + random_formula(random, depth - 1) + ")" : std::string(1, c);
  return result;
}

double at(const Expression& formula, const std::array<double, 5>& point)
{
  return formula({point[0], point[1], point[2]}, point[3], point[4]);
}

TEST_F(Formulas, Values)
{
  const std::vector<std::pair<std::string, double>> cases{{"1+2*3-4/8", 6.5},
                                                          {"-x^2", -4},
                                                          {"2^3^x", 512},
                                                          {"x**-1", 0.5},
                                                          {"8/x/x", 2},
                                                          {"1-x-x", -3},
                                                          {"x^0", 1},
                                                          {"+-+x", -2},
                                                          {"x² + 10⁻¹", 4.1},
                                                          {"pi", pi},
                                                          {"x<3 && x>=2", 1},
                                                          {"x<=1 || x>2", 0},
                                                          {"!(x!=2)", 1},
                                                          {"x==2 ? 5 : 6", 5},
                                                          {"x<0 ? 1 : x<3 ? 2 : 3", 2},
                                                          {"1||0&&0", 1},
                                                          {"x>0 ? 1 : log(-x)", 1},
                                                          {"x<0 && sqrt(-x)>1", 0},
                                                          {"log(exp(x))", 2},
                                                          {"ln(x)/log(2)", 1},
                                                          {"log10(50*x)", 2},
                                                          {"pow(x,1.5)^2", 8},
                                                          {"min(3,x,4)+max(x,5)", 7},
                                                          {"mod(-x,1.5)", 1},
                                                          {"floor(-x/4)", -1},
                                                          {"ceil(x/4)", 1},
                                                          {"round(-x-0.5)", -3},
                                                          {"sign(-x)+sign(y)", -1},
                                                          {"abs(1-x)", 1},
                                                          {"atan2(x,-x)", 0.75 * pi},
                                                          {"erf(x)+erfc(x)", 1},
                                                          {"erf(x/2)", 0.8427007929497149},
                                                          {"sin(pi/3/x)", 0.5},
                                                          {"cosh(x)-sinh(x)", std::exp(-2)},
                                                          {"cbrt(4*x)", 2}};
  for (const auto& [source, value] : cases) EXPECT_NEAR(formula(source)({2, 0, 0}), value, 1e-14) << source;
}

TEST_F(Formulas, ParametersMayUseEachOtherInAnyOrder)
{
  EXPECT_EQ(formula("Area*λ", "-param_area side^2\n-param_side 3\n-param_λ 2")(), 18);
  expect_refusals("-grid 3", {{"-param_a b\n-param_b a", "in terms of itself"},
                              {"-param_a x", "must be a constant"},
                              {"-param_a 1/0", "infinite"},
                              {"-param_a 0/0", "NaN"},
                              {"-param_t 1", "another name"},
                              {"-param_2a 1", "letters, digits"},
                              {"-param_a 1\n-table_a a.csv", "the same name"},
                              {"-param_R 1 -coordinates spherical -source r", "the radius is x"}});
}

TEST_F(Formulas, SlipsAreExplained)
{
  expect_refusals("-grid 3", {{"-source 20*w", "-source (case.opts:1): the name \"w\" is unknown"},
                              {"-param_power 1 -source powr", "did you mean power?"},
                              {"-source e^x", "exp(1)"},
                              {"-source r", "the radius is x"},
                              {"-source nan", "must be finite"},
                              {"-source y", "the grid is 1D"},
                              {"-source x=3", "compare with =="},
                              {"-source 0<x<1", "do not chain"},
                              {"-source 2x", "write products with *"},
                              {"-source (1+x", "\")\" is missing"},
                              {"-source 1+x)", "\"(\" is missing"},
                              {"-source x?1", "\":\" is missing"},
                              {"-source 1+", "missing at the end"},
                              {"-source 1+*2", "missing before \"*2\""},
                              {"-source 5%", "cannot read \"%\""},
                              {"-source 1e999", "beyond the range"},
                              {"-source sine(x)", "the nearest is sin"},
                              {"-source max(x)", "two arguments or more"}});
}

TEST_F(Formulas, LengthAndNestingHaveLimits)
{
  const auto repeated = [](const std::string& piece, int times) {
    std::string result;
    for (int n = 0; n < times; ++n) result += piece;
    return result;
  };
  EXPECT_EQ(formula(repeated("x+", 20'000) + "0")({1, 0, 0}), 20'000);
  EXPECT_EQ(formula(repeated("(", 250) + "1" + repeated(")", 250))(), 1);
  expect_refusals("-grid 3", {{"-source " + repeated("x+", 60'000) + "0", "longer than 100000"},
                              {"-source " + repeated("(", 1000), "nested more than 300"},
                              {"-source 0+" + repeated("-", 1000) + "1", "nested more than 300"},
                              {"-source " + repeated("x?1:", 1000) + "1", "nested more than 300"}});
}

TEST_F(Formulas, ABadValueIsNamedWithItsPlace)
{
  const Problem problem =
      read("-grid 3,3\n-conductivity 0.5-x\n-source log(x-y)\n-initial 1/x\n-density sqrt(-x)>1?1:2");
  const std::array xs{0.25, 0.75};
  const Points row{.count = 2, .position = {{{xs.data()}, {.uniform = 0.5}}}};
  std::array<double, 2> values{};
  EXPECT_FALSE(problem.source.try_evaluate(row, values.data()));
  EXPECT_EQ(refusal_of([&] { problem.material.conductivity[0].evaluate(row, values.data()); }),
            "-conductivity (case.opts:2) must be positive, but is -0.25 at x = 0.75, y = 0.5");
  EXPECT_EQ(refusal_of([&] { problem.source.evaluate(row, values.data()); }),
            "-source (case.opts:3) is not a number (NaN) at x = 0.25, y = 0.5");
  EXPECT_THAT(refusal_of([&] { (void)problem.initial.value()(); }), HasSubstr("is infinite at x = 0"));
  EXPECT_THAT(refusal_of([&] { problem.material.density.evaluate(row, values.data()); }), HasSubstr("NaN"));
}

TEST_F(Formulas, DerivativesAgreeWithDifferences)
{
  std::mt19937 random(2);
  std::uniform_real_distribution<double> unit;
  for (int trial = 0; trial < 300; ++trial) {
    const std::string source = random_formula(random, 1 + trial % 3);
    const Expression f = formula(source);
    const std::array point{unit(random), unit(random), unit(random), unit(random), unit(random)};
    for (int n = 0; n < 5; ++n) {
      constexpr double h = 1e-4;
      const auto moved = [&](int steps) {
        auto other = point;
        other[n] += steps * h;
        return at(f, other);
      };
      const double difference = (8 * (moved(1) - moved(-1)) - (moved(2) - moved(-2))) / (12 * h);
      EXPECT_NEAR(at(f.derivative(Variable(n)), point), difference, 1e-8 * (1 + std::abs(difference))) << source;
    }
  }
}

TEST_F(Formulas, RowsAgreeWithSinglePoints)
{
  std::mt19937 random(3);
  std::uniform_real_distribution<double> unit;
  std::vector<double> column(1100), values(column.size());
  for (double& value : column) value = unit(random);
  for (int trial = 0; trial < 200; ++trial) {
    const std::string source = random_formula(random, trial % 4);
    const Expression f = formula(source);
    for (int row = 0; row < 3; ++row) {  // later rows meet what earlier ones have left behind
      const auto any_column = [&] { return Column{random() % 3 ? column.data() : nullptr, unit(random)}; };
      const Points points{column.size(), {any_column(), any_column(), any_column()}, double(row == 2), any_column()};
      f.evaluate(points, values.data());
      for (const std::size_t n : {0, 511, 512, 1099}) {
        const double single = f({points.position[0][n], points.position[1][n], points.position[2][n]}, points.when.time,
                                points.temperature[n]);
        EXPECT_EQ(values[n], single) << source;
      }
    }
  }
}

TEST_F(Formulas, Dependence)
{
  EXPECT_TRUE(formula("0*x + sin(pi)").is_constant());
  EXPECT_TRUE(formula("y*t").depends_on_position());
  EXPECT_FALSE(formula("y*t").depends_on(T));
  for (const char* source : {"x", "sin(x)*(3-T)/y", "x>0 ? -T : 1"})
    EXPECT_TRUE(formula(source).is_affine_in(T)) << source;
  for (const char* source : {"T*T", "1/T", "abs(T)", "exp(T)"}) EXPECT_FALSE(formula(source).is_affine_in(T)) << source;
}

TEST_F(Formulas, Algebra)
{
  const Expression position = Expression::of(x), cube = formula("T^3").substitute(T, position + 1);
  const Expression combined = 2 * cube / position - 1;
  EXPECT_EQ(combined({2, 0, 0}), 26);
  EXPECT_EQ(combined.label(), "-source (command line)");
}

TEST_F(Formulas, BreaksAreFoundInOrder)
{
  write("load.csv", "0,0\n100,0\n100.001,5\n100.002,0\n");
  const std::vector<std::pair<std::string, std::vector<double>>> cases{
      {"x*load(t)", {100, 100.001, 100.002}}, {"load(t/60)", {6000, 6000.06, 6000.12}},
      {"t > 3 && t <= 3.001", {3, 3.001}},    {"min(t^2, 16) + abs(t - 2)", {2, 4}},
      {"mod(t, 10) < 1", {1, 10, 11, 20}},    {"sin(t) > 0.999", {std::asin(0.999), pi - std::asin(0.999)}}};
  for (const auto& [source, breaks] : cases) {
    const Expression f = formula(source, "-table_load load.csv");
    double time = 0;
    for (const double expected : breaks) EXPECT_NEAR(time = f.next_break(t, time), expected, 1e-9) << source;
  }
  for (const char* source : {"x", "sin(t)", "t < x", "t < -1", "exp(-t) > -1"})
    EXPECT_EQ(formula(source).next_break(t, 0), HUGE_VAL) << source;
}

TEST_F(Formulas, ManufacturedSourcesMatchClosedForms)
{
  const auto source = [&](const std::string& options, const Position& point, double time = 0) {
    const Problem problem = read(options);
    return manufactured_source(problem, problem.material)(point, time);
  };
  EXPECT_NEAR(source("-grid 3,3 -exact sin(x)*cos(2*y) -conductivity_y 3", {1, 2, 0}), 13 * std::sin(1) * std::cos(4),
              1e-13);
  EXPECT_DOUBLE_EQ(source("-grid 3 -exact x^2 -conductivity 1+T", {2, 0, 0}), -26);
  for (const double r : {0.0, 0.5}) {
    EXPECT_DOUBLE_EQ(source("-grid 3,3 -coordinates cylindrical -exact x^2+y^2", {r, 1, 0}), -6);
    EXPECT_DOUBLE_EQ(source("-grid 3 -coordinates spherical -exact x^2", {r, 0, 0}), -6);
  }
  const std::string melting =
      "-grid 3 -ts_max_time 9 -exact 2*t -density 3 -specific_heat 1+T -latent_heat 8 -melting_range 1,3";
  EXPECT_DOUBLE_EQ(source(melting, {}, 1), 3 * (3 + 4) * 2);
  EXPECT_DOUBLE_EQ(source(melting, {}, 2), 3 * 5 * 2);
}

}  // namespace
}  // namespace calor
