#include "formula/parser.hpp"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <numbers>
#include <span>
#include <tao/pegtl/ascii.hpp>
#include <tao/pegtl/memory_input.hpp>
#include <tao/pegtl/parse.hpp>
#include <tao/pegtl/rules.hpp>

#include "formula/functions.hpp"
#include "formula/text.hpp"

namespace calor::formula {
namespace {

namespace peg = tao::pegtl;
using peg::one, peg::opt, peg::seq, peg::sor, peg::star;

// The grammar, from the tightest binding to the loosest. A rule named Missing... reports a fault, so that the parser
// never backs out of a rule whose action has run.
struct Formula;
struct Signed;
struct MissingValue : peg::success {};
template <char wanted>
struct Missing : peg::success {
};

struct Blanks : star<one<' '>> {};
template <char... characters>
struct Token : seq<peg::string<characters...>, Blanks> {
};
template <char wanted>
struct Expect : sor<Token<wanted>, Missing<wanted>> {
};

struct Digits : peg::plus<peg::digit> {};
struct Decimal : seq<sor<seq<Digits, opt<one<'.'>, opt<Digits>>>, seq<one<'.'>, Digits>>,
                     opt<one<'e', 'E', 'd', 'D'>, opt<one<'+', '-'>>, Digits>> {};
struct Letter : sor<peg::identifier_first, peg::not_range<0, 127>> {};
struct Identifier : seq<Letter, star<sor<Letter, peg::digit>>> {};
struct Name : Identifier {};
struct Callee : Identifier {};
struct Call : seq<peg::at<Identifier, Blanks, one<'('>>, Callee, Blanks, Token<'('>, Formula, star<Token<','>, Formula>,
                  Expect<')'>> {};
struct Atom : sor<seq<Decimal, Blanks>, Call, seq<Name, Blanks>, seq<Token<'('>, Formula, Expect<')'>>, MissingValue> {
};

template <Op op, class Operator, class Operand>
struct Binary : seq<Operator, Operand> {
};
struct Power : seq<Atom, opt<Binary<Op::power, sor<Token<'^'>, Token<'*', '*'>>, Signed>>> {};
struct Negation : seq<Token<'-'>, Signed> {};
struct Not : seq<Token<'!'>, Signed> {};
struct Signed : sor<Negation, Not, seq<Token<'+'>, Signed>, Power> {};
struct Product
    : seq<Signed, star<sor<Binary<Op::multiply, Token<'*'>, Signed>, Binary<Op::divide, Token<'/'>, Signed>>>> {};
struct Sum : seq<Product, star<sor<Binary<Op::add, Token<'+'>, Product>, Binary<Op::subtract, Token<'-'>, Product>>>> {
};
struct Ordering : seq<one<'<', '>'>, opt<one<'='>>, Blanks, Sum> {};
struct Order : seq<Sum, opt<Ordering>> {};
struct Equating : seq<one<'=', '!'>, Token<'='>, Order> {};
struct Equality : seq<Order, opt<Equating>> {};
struct And : seq<Token<'&', '&'>, Equality> {};
struct Conjunction : seq<Equality, star<And>> {};
struct Or : seq<Token<'|', '|'>, Conjunction> {};
struct Choice : seq<Token<'?'>, Formula, Expect<':'>, Formula> {};
struct Formula : seq<Conjunction, star<Or>, opt<Choice>> {};
struct Whole : seq<Formula, sor<peg::eof, Missing<'\0'>>> {};

struct State {
  std::string_view formula;
  Names& names;
  Builder builder{};
  std::vector<Term> stack{};
  std::vector<std::pair<std::string, std::size_t>> calls{};  ///< the open ones, with where their arguments start

  Term pop()
  {
    const Term top = stack.back();
    stack.pop_back();
    return top;
  }
  Term is_zero(Term a) { return apply(Op::equal, a, builder.constant(0)); }
  Term is_true(Term a) { return is_zero(is_zero(a)); }
};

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

template <class Rule>
struct Action : peg::nothing<Rule> {
};

/// An action that runs `act` on the text that its rule matched.
template <auto act>
struct Act {
  template <class Input>
  static void apply(const Input& matched, State& state)
  {
    act(matched.string_view(), state);
  }
};

std::string_view rest_from(std::string_view here, const State& state)
{
  return state.formula.substr(here.data() - state.formula.data());
}

void lack_value(std::string_view here, State& state)
{
  const std::string_view rest = rest_from(here, state);
  throw Fault("in ", excerpt(state.formula), ", a value is missing ", rest.empty() ? "at the end" : "before ",
              rest.empty() ? "" : excerpt(rest));
}

template <char wanted>
void lack(std::string_view here, State& state)
{
  throw Fault("in ", excerpt(state.formula), ", ", advice(rest_from(here, state), wanted));
}

void push_number(std::string_view digits, State& state)
{
  const auto number = to_number(digits);
  if (!number) throw Fault(excerpt(digits), " is beyond the range of numbers");
  state.stack.push_back(state.builder.constant(*number));
}

void push_name(std::string_view name, State& state)
{
  state.stack.push_back(lower(name) == "pi" ? state.builder.constant(std::numbers::pi)
                                            : state.names.value(state.builder, std::string(name)));
}

void open_call(std::string_view name, State& state) { state.calls.emplace_back(name, state.stack.size()); }

void close_call(std::string_view, State& state)
{
  const auto [name, first] = state.calls.back();
  const Term result = call(name, std::span(state.stack).subspan(first), state.names);
  state.calls.pop_back();
  state.stack.resize(first);
  state.stack.push_back(result);
}

template <Op op>
void combine(std::string_view, State& state)
{
  const Term right = state.pop();
  state.stack.back() = apply(op, state.stack.back(), right);
}

void compare(std::string_view matched, State& state)
{
  const Term b = state.pop(), a = state.pop();
  const Op op = matched[1] == '=' ? Op::less_equal : Op::less;
  if (matched[0] == '<') state.stack.push_back(apply(op, a, b));
  else if (matched[0] == '>') state.stack.push_back(apply(op, b, a));
  else if (matched[0] == '=') state.stack.push_back(apply(Op::equal, a, b));
  else state.stack.push_back(state.is_zero(apply(Op::equal, a, b)));
}

void negate(std::string_view matched, State& state)
{
  state.stack.back() = matched[0] == '-' ? -state.stack.back() : state.is_zero(state.stack.back());
}

/// As choices, so that the right side does not matter where the left side decides.
void connect(std::string_view matched, State& state)
{
  const Term b = state.is_true(state.pop()), a = state.pop();
  state.stack.push_back(matched[0] == '&' ? select(a, b, state.builder.constant(0))
                                          : select(a, state.builder.constant(1), b));
}

void choose(std::string_view, State& state)
{
  const Term no = state.pop(), yes = state.pop();
  state.stack.back() = select(state.stack.back(), yes, no);
}

/// Keeps the recursion of a rule within the limit.
struct Nested : peg::maybe_nothing {
  template <class Rule, peg::apply_mode A, peg::rewind_mode M, template <class...> class Actions,
            template <class...> class Control, class Input>
  static bool match(Input& input, State& state)
  {
    if (++state.names.depth > limits::formula_depth)
      throw Fault("the formula is nested more than ", limits::formula_depth, " deep");
    const bool matched = peg::match<Rule, A, M, Actions, Control>(input, state);
    --state.names.depth;
    return matched;
  }
};

// clang-format off
template <> struct Action<MissingValue> : Act<lack_value> {};
template <char wanted> struct Action<Missing<wanted>> : Act<lack<wanted>> {};
template <> struct Action<Decimal> : Act<push_number> {};
template <> struct Action<Name> : Act<push_name> {};
template <> struct Action<Callee> : Act<open_call> {};
template <> struct Action<Call> : Act<close_call> {};
template <Op op, class Operator, class Operand> struct Action<Binary<op, Operator, Operand>> : Act<combine<op>> {};
template <> struct Action<Negation> : Act<negate> {};
template <> struct Action<Not> : Act<negate> {};
template <> struct Action<Signed> : Nested {};
template <> struct Action<Ordering> : Act<compare> {};
template <> struct Action<Equating> : Act<compare> {};
template <> struct Action<And> : Act<connect> {};
template <> struct Action<Or> : Act<connect> {};
template <> struct Action<Choice> : Nested, Act<choose> {};
// clang-format on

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
  State state{spelt, names};
  peg::memory_input<peg::tracking_mode::lazy, peg::eol::lf, const char*> source(spelt, "");
  peg::parse<Whole, Action>(source, state);
  return state.builder.finish(state.stack.back());
}

}  // namespace calor::formula
