#include "problem/plan/choices.hpp"

#include <cmath>

#include "formula/text.hpp"

namespace calor {

std::optional<std::string> Choices::word(const std::string& name) const
{
  const auto found = values_.find(name);
  return found == values_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<double> Choices::number(const std::string& name) const
{
  const std::string value = lower(word(name).value_or(""));
  if (is_one_of(value, {"inf", "infinity", "unlimited", "petsc_infinity", "petsc_unlimited"})) return HUGE_VAL;
  return to_number(value);
}

bool Choices::is_on(const std::string& name) const
{
  return !is_one_of(lower(word(name).value_or("false")), {"false", "no", "off", "0"});
}

std::vector<std::string> Choices::names(const std::string& prefix) const
{
  std::vector<std::string> found;
  for (auto next = values_.lower_bound(prefix); next != values_.end() && next->first.starts_with(prefix); ++next)
    if (is_on(next->first) || next->second == "0") found.push_back(next->first);
  return found;
}

void Choices::claim(const std::string& name) const
{
  if (values_.contains(name)) claimed_.insert(name);
}

}  // namespace calor
