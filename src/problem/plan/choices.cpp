#include "problem/plan/choices.hpp"

#include "formula/text.hpp"

namespace calor {

std::optional<std::string> Choices::word(const std::string& name) const
{
  const auto found = values_.find(name);
  return found == values_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<double> Choices::number(const std::string& name) const { return to_number(word(name).value_or("")); }

bool Choices::is_on(const std::string& name) const
{
  const std::string value = lower(word(name).value_or("false"));
  return value != "false" && value != "no" && value != "off" && value != "0";
}

bool Choices::any_starts(const std::string& prefix) const
{
  const auto first = values_.lower_bound(prefix);
  return first != values_.end() && first->first.starts_with(prefix);
}

}  // namespace calor
