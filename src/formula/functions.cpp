#include "formula/functions.hpp"

#include <map>
#include <numbers>

#include "formula/text.hpp"

namespace calor::formula {
namespace {

// All that has pieces is built from `less` and `floor`, so that derivatives and breaks need know only those.
Term number(Term like, double value) { return like.builder->constant(value); }
Term less(Term a, Term b) { return apply(Op::less, a, b); }
Term minimum(Term a, Term b) { return select(less(b, a), b, a); }
Term maximum(Term a, Term b) { return select(less(a, b), b, a); }
Term absolute(Term a, Term) { return select(less(a, number(a, 0)), -a, a); }
Term sign(Term a, Term) { return less(number(a, 0), a) - less(a, number(a, 0)); }
Term ceiling(Term a, Term) { return -apply(Op::floor, -a); }
Term nearest_whole(Term a, Term) { return sign(a, {}) * apply(Op::floor, absolute(a, {}) + number(a, 0.5)); }
Term modulo(Term a, Term b) { return a - b * apply(Op::floor, a / b); }
Term hypotenuse(Term a, Term b) { return apply(Op::sqrt, a * a + b * b); }
Term binary_log(Term a, Term) { return apply(Op::log, a) / number(a, std::numbers::ln2); }

template <Op op>
Term primitive(Term a, Term b)
{
  return apply(op, a, b);
}

struct Function {
  Term (*make)(Term, Term);
  std::size_t arguments = 1;
  bool or_more = false;
};

const std::map<std::string, Function>& functions()
{
  // clang-format off
  static const std::map<std::string, Function> all{
      {"sqrt", {primitive<Op::sqrt>}},   {"cbrt", {primitive<Op::cbrt>}},   {"pow", {primitive<Op::power>, 2}},
      {"exp", {primitive<Op::exp>}},     {"log", {primitive<Op::log>}},     {"ln", {primitive<Op::log>}},
      {"log10", {primitive<Op::log10>}}, {"log2", {binary_log}},            {"hypot", {hypotenuse, 2}},
      {"sin", {primitive<Op::sin>}},     {"cos", {primitive<Op::cos>}},     {"tan", {primitive<Op::tan>}},
      {"asin", {primitive<Op::asin>}},   {"acos", {primitive<Op::acos>}},   {"atan", {primitive<Op::atan>}},
      {"sinh", {primitive<Op::sinh>}},   {"cosh", {primitive<Op::cosh>}},   {"tanh", {primitive<Op::tanh>}},
      {"asinh", {primitive<Op::asinh>}}, {"acosh", {primitive<Op::acosh>}}, {"atanh", {primitive<Op::atanh>}},
      {"erf", {primitive<Op::erf>}},     {"erfc", {primitive<Op::erfc>}},   {"atan2", {primitive<Op::atan2>, 2}},
      {"floor", {primitive<Op::floor>}}, {"ceil", {ceiling}},               {"round", {nearest_whole}},
      {"abs", {absolute}},               {"sign", {sign}},                  {"mod", {modulo, 2}},
      {"min", {minimum, 2, true}},       {"max", {maximum, 2, true}}};
  // clang-format on
  return all;
}

void check_count(const std::string& name, std::size_t given, const Function& function)
{
  if (given == function.arguments || (function.or_more && given > function.arguments)) return;
  throw Fault(name, " takes ", function.arguments == 1 ? "one argument" : "two arguments",
              function.or_more ? " or more" : "", ", not ", given,
              given > function.arguments ? " (write decimals with a point, not a comma)" : "");
}

}  // namespace

Term call(const std::string& name, std::span<const Term> arguments, Names& names)
{
  if (auto table = names.table(name)) {
    check_count(name, arguments.size(), {});
    return arguments[0].builder->look_up(Op::table, std::move(table), arguments[0]);
  }
  const auto found = functions().find(lower(name));
  if (found == functions().end()) {
    std::vector<std::string> known = names.table_names();
    for (const auto& function : functions()) known.push_back(function.first);
    throw Fault(excerpt(name), " is neither a function nor a table; the nearest is ", nearest(name, known));
  }
  const Function& function = found->second;
  check_count(name, arguments.size(), function);
  if (function.arguments == 1) return function.make(arguments[0], {});
  Term result = arguments[0];
  for (const Term argument : arguments.subspan(1)) result = function.make(result, argument);
  return result;
}

}  // namespace calor::formula
