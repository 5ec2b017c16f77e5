#include "io/nl_expression.hpp"

#include <numbers>

namespace talweg::detail {
namespace {

/// The codes of Gay, Writing .nl Files (2005), that are no single `Operation`.
namespace nl_code {
enum : std::uint8_t {
  plus = 0,
  minus = 1,
  remainder = 4,
  positive_difference = 6,
  minimum = 11,
  maximum = 12,
  negative = 16,
  either = 20,
  both = 21,
  greater_equal = 28,
  greater = 29,
  not_equal = 30,
  negation = 34,
  choice = 35,
  log10 = 42,
  sum = 54,
  quotient = 55,
  count = 59,
  piecewise_linear = 64,
  all = 70,
  any = 71,
  implication = 72,
  equivalence = 73,
};
}  // namespace nl_code

std::optional<Operation> operation_of(Index code) {
  using enum Operation;
  // clang-format off
  switch (code) {
    case 2: return multiply;    case 3: return divide;       case 5: case 76: case 78: return power;
    case 13: return floor;      case 14: return ceil;        case 15: return absolute;
    case 22: return less;       case 23: return less_equal;  case 24: return equal;
    case 37: return tanh;       case 38: return tan;         case 39: return sqrt;
    case 40: return sinh;       case 41: return sin;         case 43: return log;
    case 44: return exp;        case 45: return cosh;        case 46: return cos;
    case 47: return arctanh;    case 48: return arctan2;     case 49: return arctan;
    case 50: return arcsinh;    case 51: return arcsin;      case 52: return arccosh;
    case 53: return arccos;     case 77: return square;
    default: return std::nullopt;
  }
  // clang-format on
}

std::string name_of_unsupported(Index code) {
  if (code == 56) return "precision";
  if (code == 57) return "round";
  if (code == 58) return "trunc";
  return text("o", code);
}

}  // namespace

Term NlExpressionReader::read() {
  while (true) {
    const char key = scanner_.next_key();
    if (key == 'o') {
      if (pending_.size() == max_depth)
        scanner_.fail("the expression is deeper than the limit of ", max_depth, " operators");
      const Index code = scanner_.integer();
      const std::size_t end = operands_.size() + count_operands(code);
      graph_.require_room(Index(end));
      pending_.push_back({code, operands_.size(), end});
    } else if (key == 'n' || key == 's' || key == 'l') {
      operands_.push_back({scanner_.number(key)});
    } else if (key == 'v') {
      operands_.push_back(read_variable());
    } else {
      scanner_.fail("expected an operator, a number or a variable, found ", in_quotes({&key, 1}));
    }

    while (!pending_.empty() && operands_.size() == pending_.back().end_of_operands) {
      const Pending last = pending_.back();
      const Term value = combine(last.code, std::span(operands_).subspan(last.first_operand));
      pending_.pop_back();
      operands_.resize(last.first_operand);
      operands_.push_back(value);
    }
    if (!pending_.empty()) continue;
    const Term value = operands_.back();
    operands_.clear();
    return value;
  }
}

Term NlExpressionReader::read_variable() {
  const Index n = graph_.nodes().variables;
  const Index j = scanner_.index_below(n + std::ssize(defined_), "a variable's number");
  if (j < n) return ExpressionGraph::variable(j);
  if (!defined_[j - n]) scanner_.fail("the defined variable ", j, " is used before its V segment");
  return *defined_[j - n];
}

std::optional<Term>& NlExpressionReader::read_new_defined_variable() {
  const Index n = graph_.nodes().variables;
  const Index j = scanner_.index_below(n + std::ssize(defined_), "a defined variable's number");
  if (j < n || defined_[j - n]) scanner_.fail("the variable ", j, " exists already");
  return defined_[j - n];
}

Index NlExpressionReader::count_operands(Index code) {
  using namespace nl_code;
  if (const auto operation = operation_of(code)) return is_binary(*operation) ? 2 : 1;
  const auto is_one_of = [&](auto... codes) { return ((code == codes) || ...); };
  if (is_one_of(negative, negation, nl_code::log10)) return 1;
  if (is_one_of(plus, minus, nl_code::remainder, positive_difference, quotient, either, both,
                greater_equal, greater, not_equal, equivalence))
    return 2;
  if (is_one_of(choice, implication)) return 3;
  if (!is_one_of(minimum, maximum, sum, count, all, any, nl_code::piecewise_linear))
    scanner_.fail("the operator ", name_of_unsupported(code), " is not supported");

  scanner_.next_record();
  const Index listed = scanner_.index_below(ExpressionGraph::max_edges, "the count of operands");
  if (listed == 0 && code != sum) scanner_.fail("the operator has no operands");
  return code == nl_code::piecewise_linear ? 2 * listed : listed;
}

Term NlExpressionReader::combine(Index code, std::span<const Term> operands) {
  if (code == nl_code::sum || code == nl_code::plus) return graph_.sum(operands);
  const Term a = operands.front();
  const Term b = operands.back();
  if (const auto operation = operation_of(code)) return graph_.apply(*operation, a, b);

  using enum Operation;
  const auto whole_quotient = [&] { return graph_.apply(trunc, graph_.apply(divide, a, b)); };
  switch (code) {
    case nl_code::minus:
      return graph_.subtract(a, b);
    case nl_code::negative:
      return -1 * a;
    case nl_code::log10:
      return std::numbers::log10e * graph_.apply(log, a);
    case nl_code::quotient:
      return whole_quotient();
    case nl_code::remainder:
      return graph_.subtract(a, graph_.apply(multiply, b, whole_quotient()));
    case nl_code::positive_difference:
      return graph_.apply(maximum, graph_.subtract(a, b), {0});
    case nl_code::choice:
    case nl_code::implication:
      return graph_.where(a, operands[1], b);
    case nl_code::piecewise_linear:
      return piecewise_linear(operands);
    case nl_code::minimum:
    case nl_code::maximum: {
      Term extreme = a;
      for (const Term& each : operands.subspan(1))
        extreme = graph_.apply(code == nl_code::minimum ? minimum : maximum, extreme, each);
      return extreme;
    }
    default:
      return combine_logically(code, operands);
  }
}

/// The result is 1 for true, and 0 for false.
Term NlExpressionReader::combine_logically(Index code, std::span<const Term> operands) {
  using enum Operation;
  const Term a = operands.front();
  const Term b = operands.back();
  if (code == nl_code::greater) return graph_.apply(less, b, a);
  if (code == nl_code::greater_equal) return graph_.apply(less_equal, b, a);
  if (code == nl_code::not_equal) return graph_.subtract({1}, graph_.apply(equal, a, b));

  std::vector<Term> are_false;
  for (const Term& each : operands) are_false.push_back(graph_.apply(equal, each, {0}));
  if (code == nl_code::equivalence) return graph_.apply(equal, are_false[0], are_false[1]);
  const Term falsehoods = graph_.sum(are_false);
  const Term listed{double(operands.size())};
  if (code == nl_code::negation) return falsehoods;
  if (code == nl_code::count) return graph_.subtract(listed, falsehoods);
  const bool needs_all = code == nl_code::both || code == nl_code::all;
  return graph_.apply(less, falsehoods, needs_all ? Term{1} : listed);
}

/// The operands are slopes with a breakpoint between each two, and then x. The value at 0 is 0.
Term NlExpressionReader::piecewise_linear(std::span<const Term> operands) {
  using enum Operation;
  const Term x = operands.back();
  std::vector<Term> pieces{graph_.apply(multiply, operands[0], x)};
  for (std::size_t k = 1; k + 1 < operands.size(); k += 2) {
    const Term ramp = graph_.apply(maximum, x, operands[k]);
    const Term from_0 = graph_.subtract(ramp, graph_.apply(maximum, {0}, operands[k]));
    const Term turn = graph_.subtract(operands[k + 1], operands[k - 1]);
    pieces.push_back(graph_.apply(multiply, turn, from_0));
  }
  return graph_.sum(pieces);
}

}  // namespace talweg::detail
