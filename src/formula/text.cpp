#include "formula/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <climits>
#include <cmath>

namespace calor {
namespace {

bool is_one_of(char32_t character, std::u32string_view set) { return set.find(character) != set.npos; }

/// Twice the edit distance. The first letter breaks ties, and a name cut short or added to ranks after two edits.
int unlikeness(const std::string& typed, const std::string& valid)
{
  const int edits = 2 * edit_distance(typed, valid) + int(typed[0] != valid[0]);
  const bool is_part = typed.size() > 2 && (valid.starts_with(typed) || (valid.size() > 5 && typed.ends_with(valid)));
  return is_part ? std::min(edits, 5) : edits;
}

}  // namespace

char32_t take_character(std::string_view& text)
{
  const auto first = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  if (first < 0x80) return first;
  const std::size_t more = first >= 0xF0 ? 3 : first >= 0xE0 ? 2 : 1;
  if (first < 0xC2 || first > 0xF4 || text.size() < more) return invalid_character;
  char32_t character = first & (0x3FU >> more);
  for (const char byte : text.substr(0, more)) {
    if ((byte & 0xC0) != 0x80) return invalid_character;
    character = character << 6 | char32_t(byte & 0x3F);
  }
  constexpr std::array<char32_t, 4> least{0, 0x80, 0x800, 0x10000};
  const bool surrogate = character >= 0xD800 && character <= 0xDFFF;
  if (character < least[more] || character > 0x10FFFF || surrogate) return invalid_character;
  text.remove_prefix(more);
  return character;
}

char32_t plain(char32_t character)
{
  if (character < 0x80) return character >= '\t' && character <= '\r' ? ' ' : character;
  if (character >= 0xFF01 && character <= 0xFF5E) return character - 0xFF01 + '!';  // full-width forms
  if ((character >= 0x2000 && character <= 0x200A) || is_one_of(character, U"\u00A0\u202F\u205F\u3000")) return ' ';
  if ((character >= 0x2010 && character <= 0x2015) || is_one_of(character, U"\u2212\uFE58\uFE63")) return '-';
  if (is_one_of(character, U"“”„‟«»″")) return '"';
  if (is_one_of(character, U"‘’‚‛‹›′")) return '\'';
  if (is_one_of(character, U"×·⋅∗∙")) return '*';
  if (is_one_of(character, U"÷∕⁄")) return '/';
  return character;
}

bool is_invisible(char32_t character)
{
  return character >= 0x80 && ((character >= 0x202A && character <= 0x202E) ||
                               is_one_of(character, U"\u00AD\u200B\u200E\u200F\u2060\uFEFF"));
}

std::string tidy(std::string_view text)
{
  if (std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; })) return std::string(trim(text));
  std::string result;
  while (!text.empty()) {
    const std::string_view before = text;
    const char32_t character = plain(take_character(text));
    if (character < 0x80) result += char(character);
    else if (!is_invisible(character)) result += before.substr(0, before.size() - text.size());
  }
  return std::string(trim(result));
}

std::string_view trim(std::string_view text)
{
  while (!text.empty() && (text.front() == ' ' || text.front() == '\t')) text.remove_prefix(1);
  while (!text.empty() && (text.back() == ' ' || text.back() == '\t')) text.remove_suffix(1);
  return text;
}

std::string lower(std::string_view text)
{
  std::string result(text);
  for (char& c : result)
    if (c >= 'A' && c <= 'Z') c = char(c - 'A' + 'a');
  return result;
}

std::string_view unquote(std::string_view text)
{
  if (text.empty()) return text;
  std::string_view inside = text;
  const char32_t quote = plain(take_character(inside));
  if (quote != '"' && quote != '\'') return text;
  for (std::string_view rest = inside; !rest.empty();) {
    const std::size_t length = inside.size() - rest.size();
    if (plain(take_character(rest)) == quote) return rest.empty() ? inside.substr(0, length) : text;
  }
  return text;
}

std::vector<std::string_view> split(std::string_view text, char separator)
{
  std::vector<std::string_view> parts;
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    depth += int(text[at] == '(') - int(text[at] == ')');
    if (text[at] != separator || depth > 0) continue;
    parts.push_back(trim(text.substr(start, at - start)));
    start = at + 1;
  }
  parts.push_back(trim(text.substr(start)));
  return parts;
}

std::optional<double> to_number(std::string_view text)
{
  const double sign = text.starts_with('-') ? -1 : 1;
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  if (text.empty() || !(is_digit(text.front()) || text.front() == '.')) return {};
  double value = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc()) return {};
  if (stop == end) return sign * value;
  if (*stop != 'd' && *stop != 'D') return {};
  std::string respelt(text);
  respelt[stop - text.data()] = 'e';
  if (respelt.find_first_of("dD") != respelt.npos) return {};
  const auto fortran = to_number(respelt);
  return fortran ? std::optional(sign * *fortran) : std::nullopt;
}

std::string to_text(double value)
{
  std::array<char, 32> buffer{};
  const bool whole = std::abs(value) < 1e15 && value == std::floor(value);
  const auto format = whole ? std::chars_format::fixed : std::chars_format::general;
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value, format).ptr};
}

std::string excerpt(std::string_view text)
{
  std::string result = "\"";
  while (!text.empty() && result.size() < 70) {
    const std::string_view before = text;
    const char32_t character = take_character(text);
    if (character < ' ' || character == invalid_character) result += '?';
    else result += before.substr(0, before.size() - text.size());
  }
  return result + (text.empty() ? "\"" : "...\"");
}

int edit_distance(std::string_view a, std::string_view b)
{
  constexpr std::size_t longest = 100;
  a = a.substr(0, longest);
  b = b.substr(0, longest);
  std::array<std::array<int, longest + 1>, 3> rows{};
  for (std::size_t i = 0; i <= a.size(); ++i) {
    auto& row = rows[i % 3];
    const auto &above = rows[(i + 2) % 3], &two_above = rows[(i + 1) % 3];
    row[0] = int(i);
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = row[j - 1] + 1;
      if (i > 0) row[j] = std::min({row[j], above[j] + 1, above[j - 1] + int(a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], two_above[j - 2] + 1);
    }
  }
  return rows[a.size() % 3][b.size()];
}

std::string nearest(std::string_view name, std::span<const std::string> candidates)
{
  const std::string wanted = lower(name);
  std::string best;
  int least = INT_MAX;
  for (const std::string& candidate : candidates) {
    const int distance = unlikeness(wanted, lower(candidate));
    if (distance >= least) continue;
    least = distance;
    best = candidate;
  }
  return best;
}

}  // namespace calor
