// The words of an options file's line, and how to write a word so that it reads back.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace calor::input {

struct Word {
  std::string text;
  std::size_t spaces = 1;  ///< before it; none where it goes on from the last, as after `name=`
  bool quoted = false;
};

/// Splits at spaces of any kind, up to a # where `comments` are allowed. Inside quotes of any style, spaces and # are
/// text, and a doubled quote is one. Throws a Fault for a quote that is not closed.
std::vector<Word> split_words(std::string_view line, bool comments);

/// `word`, in quotes if it needs them.
std::string protect(const std::string& word);

/// Removes the one or two dashes, of any style, that start `word`, if a letter follows them.
bool take_dashes(std::string_view& word);

}  // namespace calor::input
