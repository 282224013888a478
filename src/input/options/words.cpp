#include "input/options/words.hpp"

#include <algorithm>

#include "formula/text.hpp"

namespace calor::input {
namespace {

char32_t first_of(std::string_view text) { return text.empty() ? 0 : plain(take_character(text)); }

/// Moves one character from `from` to the end of `to`.
void move_character(std::string_view& from, std::string& to)
{
  const std::string_view before = from;
  take_character(from);
  to += before.substr(0, before.size() - from.size());
}

std::string take_quoted(std::string_view& rest)
{
  const std::string_view whole = rest;
  const char32_t opening = take_character(rest), style = plain(opening);
  // A straight quote is closed by its twin, if it has one, so that curly quotes can be text inside it.
  const bool straight = opening == style && rest.find(char(style)) != rest.npos;
  std::string inside;
  while (!rest.empty()) {
    if (straight ? char32_t(rest[0]) == style : first_of(rest) == style) {
      take_character(rest);
      if (!straight || !rest.starts_with(char(style))) return inside;
    }
    move_character(rest, inside);
  }
  throw Fault("the quote in ", excerpt(whole), " is not closed");
}

bool is_quote(char32_t character) { return character == '"' || character == '\''; }

std::string take_bare(std::string_view& rest, bool comments)
{
  std::string word;
  while (!rest.empty()) {
    const char32_t next = first_of(rest);
    if (next == ' ' || (comments && next == '#')) break;
    if (is_quote(next) && (word.ends_with('=') || word.ends_with(','))) break;
    move_character(rest, word);
  }
  return word;
}

}  // namespace

std::vector<Word> split_words(std::string_view line, bool comments)
{
  std::vector<Word> words;
  for (std::size_t spaces = 1;; spaces = 0) {
    for (; first_of(line) == ' '; ++spaces) take_character(line);
    if (line.empty() || (comments && first_of(line) == '#')) return words;
    const bool quoted = is_quote(first_of(line));
    words.push_back({quoted ? take_quoted(line) : take_bare(line, comments), spaces, quoted});
  }
}

std::string protect(const std::string& word)
{
  const auto is_safe = [](char c) {
    return is_letter(c) || is_digit(c) || std::string_view("_.,+-*/^()<>?:&|!").find(c) != std::string_view::npos;
  };
  std::string_view name = word;
  if (std::ranges::all_of(word, is_safe) && !take_dashes(name)) return word;
  std::string result = "\"";
  for (const char c : word) result.append(c == '"' ? 2 : 1, c);
  return result + '"';
}

bool take_dashes(std::string_view& word)
{
  std::string_view rest = word;
  for (int dashes = 0; dashes < 2 && first_of(rest) == '-'; ++dashes) take_character(rest);
  if (rest.size() == word.size() || rest.empty() || !is_letter(rest[0])) return false;
  word = rest;
  return true;
}

}  // namespace calor::input
