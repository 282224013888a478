#include "formula/parser.hpp"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <numbers>

#include "formula/functions.hpp"
#include "formula/text.hpp"

namespace calor::formula {
namespace {

/// Why `rest` cannot follow a complete value.
std::string advice(std::string_view rest, char wanted)
{
  if (rest.empty()) return text("a \"", wanted, "\" is missing");
  if (rest[0] == ',') return "a comma is ambiguous here: write decimals with a point, and no thousands separator";
  if (rest[0] == '<' || rest[0] == '>' || rest.starts_with("==") || rest.starts_with("!="))
    return "comparisons do not chain: write a < b && b < c";
  if (rest[0] == '=') return "\"=\" is not an operator: compare with ==";
  if (rest[0] == ')') return wanted == ':' ? "a \":\" is missing" : "a \"(\" is missing";
  if (is_letter(rest[0]) || is_digit(rest[0]) || rest[0] == '(')
    return text("an operator is missing before ", excerpt(rest), " (write products with *, and leave units out)");
  return text("cannot read ", excerpt(rest));
}

/// Of the number that starts `source`; 0 if there is none.
std::size_t number_size(std::string_view source)
{
  const auto has = [&](std::size_t at, std::string_view any) {
    return at < source.size() && any.find(source[at]) != any.npos;
  };
  const auto after_digits = [&](std::size_t at) {
    return std::min(source.find_first_not_of("0123456789", at), source.size());
  };
  std::size_t end = after_digits(0);
  if (has(end, ".") && (end > 0 || after_digits(1) > 1)) end = after_digits(end + 1);
  if (end == 0 || !has(end, "eEdD")) return end;
  const std::size_t exponent = end + (has(end + 1, "+-") ? 2 : 1);
  return after_digits(exponent) > exponent ? after_digits(exponent) : end;
}

/// Recursive descent, with one function for each rule:
///
///   formula     = conjunction {"||" conjunction} ["?" formula ":" formula]
///   conjunction = equality {"&&" equality}
///   equality    = order [("==" | "!=") order]
///   order       = sum [("<" | "<=" | ">" | ">=") sum]
///   sum         = product {("+" | "-") product}
///   product     = factor {("*" | "/") factor}
///   factor      = ("-" | "+" | "!") factor | atom [("^" | "**") factor]
///   atom        = number | name | name "(" formula {"," formula} ")" | "(" formula ")"
class Parser {
public:
  Parser(std::string_view source, Names& names) : source_(source), rest_(source), names_(names) {}

  Graph whole()
  {
    const Term result = formula();
    if (!rest_.empty()) throw lack('\0');
    return builder_.finish(result);
  }

private:
  /// Keeps the recursion within the limit.
  class Nesting {
  public:
    explicit Nesting(int& depth) : depth_(depth)
    {
      if (depth_ == limits::formula_depth) throw Fault("the formula is nested more than ", depth_, " deep");
      ++depth_;
    }
    ~Nesting() { --depth_; }
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;

  private:
    int& depth_;
  };

  /// Removes that many bytes, and the blanks after them.
  std::string_view take(std::size_t size)
  {
    const std::string_view token = rest_.substr(0, size);
    rest_.remove_prefix(std::min(rest_.find_first_not_of(' ', size), rest_.size()));
    return token;
  }
  bool accept(std::string_view token) { return rest_.starts_with(token) && !take(token.size()).empty(); }
  void expect(char wanted)
  {
    if (!accept({&wanted, 1})) throw lack(wanted);
  }
  [[nodiscard]] Fault lack(char wanted) const { return Fault("in ", excerpt(source_), ", ", advice(rest_, wanted)); }

  Term is_zero(Term a) { return apply(Op::equal, a, builder_.constant(0)); }

  // && and || are choices, so that the right side does not matter where the left side decides.
  Term formula()
  {
    Term result = conjunction();
    while (accept("||")) {
      const Term right = is_zero(is_zero(conjunction()));
      result = select(result, builder_.constant(1), right);
    }
    if (!accept("?")) return result;
    const Nesting nesting(names_.depth);
    const Term yes = formula();
    expect(':');
    return select(result, yes, formula());
  }

  Term conjunction()
  {
    Term result = equality();
    while (accept("&&")) {
      const Term right = is_zero(is_zero(equality()));
      result = select(result, right, builder_.constant(0));
    }
    return result;
  }

  Term equality()
  {
    const Term left = order();
    if (accept("==")) return apply(Op::equal, left, order());
    return accept("!=") ? is_zero(apply(Op::equal, left, order())) : left;
  }

  Term order()
  {
    const Term left = sum();
    if (accept("<=")) return apply(Op::less_equal, left, sum());
    if (accept(">=")) return apply(Op::less_equal, sum(), left);
    if (accept("<")) return apply(Op::less, left, sum());
    return accept(">") ? apply(Op::less, sum(), left) : left;
  }

  Term sum()
  {
    for (Term result = product();;) {
      if (accept("+")) result = result + product();
      else if (accept("-")) result = result - product();
      else return result;
    }
  }

  Term product()
  {
    for (Term result = factor();;) {
      if (accept("*")) result = result * factor();
      else if (accept("/")) result = result / factor();
      else return result;
    }
  }

  Term factor()
  {
    const Nesting nesting(names_.depth);
    if (accept("-")) return -factor();
    if (accept("+")) return factor();
    if (accept("!")) return is_zero(factor());
    const Term base = atom();
    return accept("^") || accept("**") ? apply(Op::power, base, factor()) : base;
  }

  Term atom()
  {
    if (const std::size_t size = number_size(rest_)) {
      const std::string_view digits = take(size);
      if (const auto number = to_number(digits)) return builder_.constant(*number);
      throw Fault(excerpt(digits), " is beyond the range of numbers");
    }
    if (const std::size_t size = std::ranges::find_if_not(rest_, is_in_name) - rest_.begin()) {
      const std::string name(take(size));
      if (accept("(")) return call(name, arguments(), names_);
      return lower(name) == "pi" ? builder_.constant(std::numbers::pi) : names_.value(builder_, name);
    }
    if (!accept("("))
      throw Fault("in ", excerpt(source_), ", a value is missing ",
                  rest_.empty() ? "at the end" : "before " + excerpt(rest_));
    const Term inner = formula();
    expect(')');
    return inner;
  }

  std::vector<Term> arguments()
  {
    std::vector<Term> terms{formula()};
    while (accept(",")) terms.push_back(formula());
    expect(')');
    return terms;
  }

  std::string_view source_, rest_;
  Names& names_;
  Builder builder_;
};

/// Spells out the signs of typeset mathematics. A run of superscripts is one exponent.
std::string spelt_out(std::string_view formula)
{
  constexpr std::u32string_view superscripts = U"⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺";
  static const std::map<char32_t, std::string_view> signs{{U'π', "pi"}, {U'≤', "<="}, {U'≥', ">="}, {U'≠', "!="}};
  std::string result;
  bool raised = false;
  while (!formula.empty()) {
    const std::string_view before = formula;
    const char32_t character = take_character(formula);
    const std::size_t digit = character < 0x80 ? superscripts.npos : superscripts.find(character);
    if (digit != superscripts.npos) result += text(raised ? "" : "^", "0123456789-+"[digit]);
    else if (raised && (character == '.' || (character >= '0' && character <= '9'))) result += {' ', char(character)};
    else if (signs.contains(character)) result += signs.at(character);
    else result += before.substr(0, before.size() - formula.size());
    raised = digit != superscripts.npos;
  }
  return result;
}

/// 2·5 is a decimal to some and a product to others; 2·10^5 is clear.
void refuse_raised_point(std::string_view formula)
{
  constexpr std::string_view dot = "·";
  for (std::size_t at = formula.find(dot, 1); at != formula.npos; at = formula.find(dot, at + 1)) {
    const std::string after = spelt_out(formula.substr(at + dot.size(), 8));
    if (is_digit(formula[at - 1]) && is_digit(after[0]) && !after.starts_with("10^") && !after.starts_with("10**"))
      throw Fault("in ", excerpt(formula), ", the raised dot is ambiguous: write decimals with . and products with *");
  }
}

/// C's hexadecimal numbers, which PETSc reads too.
std::optional<double> hexadecimal(const std::string& number)
{
  if (number.find_first_of("xX") > 2) return {};
  char* end = nullptr;
  const double value = std::strtod(number.c_str(), &end);
  return end == number.c_str() + number.size() ? std::optional(value) : std::nullopt;
}

}  // namespace

Graph parse_formula(std::string_view formula, Names& names)
{
  if (const auto number = to_number(formula)) return {{.value = *number}};
  if (formula.size() > limits::formula_bytes)
    throw Fault("the formula is longer than ", limits::formula_bytes, " characters; a table or a map can hold data");
  refuse_raised_point(formula);
  const std::string spelt = spelt_out(tidy(formula));
  if (const auto number = hexadecimal(spelt)) return {{.value = *number}};
  return Parser(spelt, names).whole();
}

}  // namespace calor::formula
