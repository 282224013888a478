// What libFuzzer's entries share; runs/fuzz builds them. Any input is either read or refused as bad input, and what is
// read keeps the promises that they check.
#pragma once

#include <cstdlib>
#include <iostream>
#include <map>

#include "petsc/error.hpp"

namespace calor::input {

inline void require(bool holds, std::string_view promise)
{
  if (holds) return;
  std::cerr << "broken promise: " << promise << "\n";
  std::abort();
}

/// Hands the bytes to the reader that CALOR_FUZZ_READER names.
inline int fuzz(const std::map<std::string, void (*)(const std::string&)>& readers, const std::string& bytes)
{
  static const char* const chosen = std::getenv("CALOR_FUZZ_READER");
  try {
    (chosen ? readers.at(chosen) : readers.begin()->second)(bytes);
  } catch (const Error& error) {
    require(error.status() == Status::bad_input, "a refusal has the status of bad input");
  }
  return 0;
}

}  // namespace calor::input
