// Reads sensitivities from a run, and checks them against other runs.
#pragma once

#include <cmath>
#include <iomanip>

#include "formula/text.hpp"
#include "support/solved.hpp"

namespace calor::test {

inline double sensitivity(const Result& run, const std::string& key, const std::string& parameter)
{
  for (const Figure& figure : run.figures) {
    std::string path;
    for (const std::string& part : figure.key) path += part + ".";
    if (path == text("sensitivity.", key, ".", parameter, ".")) return std::get<double>(figure.value);
  }
  throw failure("there is no sensitivity of ", key, " to ", parameter, ". ", run.failure);
}

inline double value_of(const Solved& run, const std::string& key)
{
  const std::vector<std::string_view> parts = split(key, '.');
  const std::string name(parts[1]);
  if (parts[0] == "probes") return run.probe(name);
  if (parts[0] == "heat_flow") return run.flow(name);
  if (parts[0] == "nodes") return run.node(name);
  if (parts[0] == "links") return run.link(name);
  if (parts[0] == "energy") return run.energy().stored;
  const Statistics of = parts[0] == "regions" ? named(run.regions, name) : run.temperature.value();
  return parts.back() == "min" ? of.min : parts.back() == "max" ? of.max : of.mean;
}

inline std::string with_values(const std::string& options, const Parameters& parameters)
{
  std::string all = options;
  for (const auto& [name, value] : parameters) all += text("\n-param_", name, " ", std::setprecision(17), value);
  return all;
}

/// What the first order leaves of each key's change must fall fourfold as a change of all the parameters is halved.
/// `slack` is the part of the change that the solvers' own errors may make up.
inline void expect_second_order_remainder(const std::string& options, const Parameters& parameters,
                                          const std::string& keys, double change = 2e-3, double slack = 1e-4)
{
  SCOPED_TRACE(options);
  const auto shift = [&](std::size_t n) { return change * parameters[n].second * std::cos(1 + 2.4 * double(n)); };
  const auto moved = [&](double part) {
    Parameters values = parameters;
    for (std::size_t n = 0; n < values.size(); ++n) values[n].second += part * shift(n);
    return Solved(with_values(options, values));
  };
  const Solved base(with_values(options + " -sensitivity " + keys, parameters)), far = moved(1), near = moved(0.5);
  for (const std::string_view word : split(keys, ',')) {
    const std::string key(word);
    double foreseen = 0, gross = 0;
    for (std::size_t n = 0; n < parameters.size(); ++n) {
      foreseen += sensitivity(base, key, parameters[n].first) * shift(n);
      gross += std::abs(sensitivity(base, key, parameters[n].first) * shift(n));
    }
    const double own = value_of(base, key);
    EXPECT_GT(gross, 0) << key;
    EXPECT_NEAR(4 * (value_of(near, key) - own - foreseen / 2), value_of(far, key) - own - foreseen, slack * gross)
        << key;
  }
}

}  // namespace calor::test
