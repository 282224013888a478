// UTF-8 text as people type and paste it.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "petsc/error.hpp"

namespace calor {

/// Bad input that does not yet say which option it belongs to.
struct Fault : Error {
  template <class... Parts>
  explicit Fault(const std::string& first, const Parts&... rest) : Error(ErrorKind::bad_input, text(first, rest...))
  {
  }
};

inline constexpr char32_t invalid_character = 0xFFFFFFFF;

/// Removes the first character of `text`, which must have one. A byte that is not UTF-8 gives `invalid_character`.
char32_t take_character(std::string_view& text);

/// The ASCII space, dash, quote or sign that a character stands for, or else the character itself.
char32_t plain(char32_t character);

/// Zero-width marks, which pasting brings along.
bool is_invisible(char32_t character);

/// `text` with plain characters, less invisible ones and spaces at the ends. Not for paths or names.
std::string tidy(std::string_view text);

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
std::string_view trim(std::string_view text);
std::string lower(std::string_view text);

/// `text` less a pair of quotes of any style around it.
std::string_view unquote(std::string_view text);

/// The trimmed parts between the separators that lie outside parentheses.
std::vector<std::string_view> split(std::string_view text, char separator);

/// A finite number that fills `text`, such as +1.5, .5e-3 or 1D3.
std::optional<double> to_number(std::string_view text);

/// The shortest text that reads back as `value`.
std::string to_text(double value);

/// For messages: in quotes, printable, and cut short.
std::string excerpt(std::string_view text);

/// Insertions, deletions, changes and swaps of neighbours that turn `a` into `b`; only the first 100 bytes count.
int edit_distance(std::string_view a, std::string_view b);

/// The first of the candidates that are most like `name`, ignoring letter case; empty if there are none.
std::string nearest(std::string_view name, std::span<const std::string> candidates);

}  // namespace calor
