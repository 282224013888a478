// The numbers that sum up a field. They are the same on every rank.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace calor {

template <class Value>
using Named = std::vector<std::pair<std::string, Value>>;

inline std::optional<double> find_named(const Named<double>& values, const std::string& name)
{
  const auto found = std::ranges::find(values, name, &Named<double>::value_type::first);
  return found == values.end() ? std::nullopt : std::optional(found->second);
}

struct Statistics {
  double min = 0, max = 0, mean = 0;
};

/// W in a steady run; J since the first start in a transient one.
struct Energy {
  double source = 0, stored = 0, imbalance = 0;
};

/// The figures that are cheap enough to take at every step.
struct Readings {
  Named<double> probes;
  Named<double> heat_flows;  ///< W into the solid
  Energy energy;
  Named<double> nodes{};   ///< the lumped ones
  Named<double> links{};   ///< W from the first end to the second
  Named<double> extras{};  ///< further columns of the history
};

struct ErrorNorms {
  double rms = 0, max = 0;
};

}  // namespace calor
