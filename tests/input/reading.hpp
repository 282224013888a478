// Reads options in an empty working folder, with an environment of the test's own.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>

#include "input/options/read.hpp"
#include "input/options/sources.hpp"

namespace calor {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// The message of the bad input that `work` throws.
inline std::string refusal_of(const std::function<void()>& work)
{
  try {
    work();
  } catch (const Error& error) {
    EXPECT_EQ(error.status(), Status::bad_input);
    return error.what();
  }
  return "(accepted)";
}

/// `ascii` as UTF-16 or UTF-32, without a byte-order mark.
inline std::string widened(std::string_view ascii, std::size_t width, bool big_endian)
{
  std::string bytes(width * ascii.size(), '\0');
  for (std::size_t at = 0; at < ascii.size(); ++at) bytes[width * at + (big_endian ? width - 1 : 0)] = ascii[at];
  return bytes;
}

class Reading : public testing::Test {
protected:
  using Words = std::vector<std::string>;
  using Refusals = std::initializer_list<std::pair<std::string, std::string>>;

  Reading()
  {
    std::string name = std::filesystem::temp_directory_path() / "calor-input-XXXXXX";
    if (!mkdtemp(name.data())) throw failure("cannot make ", name);
    folder = std::filesystem::canonical(name);
    std::filesystem::current_path(folder);
  }

  ~Reading() override
  {
    std::filesystem::current_path(outer_folder_);
    std::filesystem::remove_all(folder);
  }

  void write(const std::string& path, const std::string& bytes) const
  {
    std::filesystem::create_directories((folder / path).parent_path());
    std::ofstream(folder / path, std::ios::binary) << bytes;
  }

  Input run(const Words& arguments) { return interpret(gather(files, arguments), files, warnings); }

  /// Reads `options` as the file case.opts, and then `more` as the command line.
  Input read_all(const std::string& options, Words more = {})
  {
    write("case.opts", options);
    more.insert(more.begin(), {"-options_file", "case.opts"});
    return run(more);
  }

  Problem read(const std::string& options, const Words& more = {}) { return read_all(options, more).problem; }

  std::string refusal(const std::string& options, const Words& more = {})
  {
    return refusal_of([&] { read(options, more); });
  }

  /// Each case, with `base` after it, is refused with the given words.
  void expect_refusals(const std::string& base, Refusals cases)
  {
    for (const auto& [options, words] : cases) EXPECT_THAT(refusal(options + "\n" + base), HasSubstr(words)) << options;
  }

  /// A formula that may use every variable.
  Expression formula(const std::string& source, const std::string& more = "")
  {
    return read("-grid 3,3,3\n-ts_max_time 1\n" + more, {"-source", source}).source;
  }

  struct OwnEnvironment : input::Files {
    OwnEnvironment() : Files(MPI_COMM_SELF) {}
    [[nodiscard]] std::string environment(const std::string& name) const override
    {
      return variables.contains(name) ? variables.at(name) : "";
    }
    std::map<std::string, std::string> variables;
  } files;
  std::filesystem::path folder;
  Words warnings;

private:
  std::filesystem::path outer_folder_ = std::filesystem::current_path();
};

}  // namespace calor
