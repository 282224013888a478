#include "input/options/statements.hpp"

#include <algorithm>
#include <utility>

#include "formula/text.hpp"

namespace calor::input {
namespace {

/// A word read as `-name`, `-name=value` or `-name:`, with any dashes or none.
struct Head {
  std::string_view name, value;
  bool dashed = false, assigned = false;

  explicit Head(const Word& word) : name(word.text), dashed(take_dashes(name))
  {
    if (word.quoted) return;
    const std::size_t equals = name.find('=');
    assigned = equals != name.npos || name.ends_with(':');
    if (!assigned) return;
    if (equals != name.npos) value = name.substr(equals + 1);
    name = name.substr(0, std::min(equals, name.size() - 1));
  }
};

bool is_identifier(std::string_view name)
{
  return std::ranges::all_of(name, [](char c) { return is_letter(c) || is_digit(c) || c == '_'; });
}

/// Whether an option needs a value, and `next` cannot be one.
bool lacks_value(const Option& option, const Word* next)
{
  if (option.kind == Kind::flag) return false;
  return !next ||
         (!next->quoted && next->text.find_first_of(option.takes_formulas() ? "*/^,)<>?&|" : "+-*/^,)<>?&|") == 0);
}

class Statement {
public:
  Statement(const Word& first, Layout layout, const Listener& listener) : layout_(layout), listener_(listener)
  {
    const Head head(first);
    name_ = head.name;
    value_ = head.value;
    assigned_ = head.assigned;
    const Meaning meaning = listener.meaning(name_);
    takes_formulas_ = meaning.option && meaning.option->takes_formulas();
    if (head.dashed || meaning.is_known) return;
    const bool is_file = layout == Layout::command_line && first.text.find('.') != first.text.npos;
    throw Fault(excerpt(first.text), " is not an option; ",
                is_file                       ? "to read a file, put -options_file before it"
                : layout == Layout::file_line ? "a line starts with -name, or with # for a comment"
                                              : "an option starts with a dash");
  }

  /// False if the word starts the next statement instead. `next` follows it, if anything does.
  bool take(const Word& word, const Word* next)
  {
    if (!word.quoted && word.spaces > 0 && is_next_option(Head(word), next)) return false;
    std::string_view text = word.text;
    if (value_.empty() && !word.quoted && text.starts_with('=') && !std::exchange(assigned_, true))
      text.remove_prefix(1);
    if (!value_.empty()) value_.append(word.spaces, ' ');
    value_ += text;
    return true;
  }

  void finish(Listener& listener) const
  {
    // A shell leaves curly quotes in place.
    listener.set(name_, layout_ == Layout::command_line ? std::string(unquote(value_)) : value_);
  }

private:
  [[nodiscard]] bool is_next_option(const Head& head, const Word* next) const
  {
    if (!head.dashed)
      return layout_ == Layout::command_line && head.assigned && !head.value.starts_with('=') &&
             !(takes_formulas_ && is_incomplete()) && listener_.meaning(head.name).is_calors();
    if (!takes_formulas_) return true;
    // After an option that takes a formula, -name may be a minus and a name.
    if (layout_ == Layout::command_line && !is_incomplete()) return true;
    if (head.name == "h") return false;
    const Meaning meaning = listener_.meaning(head.name);
    if (meaning.is_calors() && !head.assigned && lacks_value(*meaning.option, next) && listener_.defines(head.name))
      return false;
    return meaning.is_known && (meaning.option || is_identifier(head.name));
  }

  [[nodiscard]] bool is_incomplete() const
  {
    return value_.empty() || std::string_view(",(+-*/^<>=?:&|").find(value_.back()) != std::string_view::npos;
  }

  Layout layout_;
  const Listener& listener_;
  std::string name_, value_;
  bool assigned_ = false, takes_formulas_ = false;
};

}  // namespace

void read_statements(std::span<const Word> words, Layout layout, Listener& listener)
{
  for (std::size_t at = 0; at < words.size();) {
    Statement statement(words[at++], layout, listener);
    while (at < words.size() && statement.take(words[at], at + 1 < words.size() ? &words[at + 1] : nullptr)) ++at;
    statement.finish(listener);
  }
}

}  // namespace calor::input
