// The functions that formulas may call.
#pragma once

#include <span>
#include <string>

#include "formula/parser.hpp"

namespace calor::formula {

/// Calls a table or else a built-in function. Throws a Fault for another name or the wrong number of arguments.
Term call(const std::string& name, std::span<const Term> arguments, Names& names);

}  // namespace calor::formula
