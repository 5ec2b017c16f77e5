/// The operations of an expression graph, each with its value and its first two derivatives.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace talweg::detail {

/// Named as in NumPy and `scipy.special`.
enum class Operation : std::uint8_t {
  input,
  sum,  ///< of any number of operands, each times a coefficient
  // Of one operand:
  square,
  reciprocal,
  sqrt,
  cbrt,
  exp,
  expm1,
  log,
  log1p,
  sin,
  cos,
  tan,
  arcsin,
  arccos,
  arctan,
  sinh,
  cosh,
  tanh,
  arcsinh,
  arccosh,
  arctanh,
  erf,
  erfc,
  gamma,
  gammaln,
  psi,
  expit,
  log_ndtr,
  ndtri,
  absolute,
  sign,
  floor,
  ceil,
  rint,
  trunc,
  // Of two:
  multiply,
  divide,
  power,
  fixed_power,  ///< to an exponent that is a number, which spares a logarithm
  arctan2,
  logaddexp,
  xlogy,
  minimum,
  maximum,
  if_true,   ///< b where a ≠ 0, and otherwise 0, even if b is NaN
  if_false,  ///< b where a = 0
  less,
  less_equal,
  equal,
};

/// In the order of `Operation`.
inline constexpr auto operation_names = std::to_array<std::string_view>(
    {"input",    "sum",      "square",   "reciprocal", "sqrt",        "cbrt",    "exp",
     "expm1",    "log",      "log1p",    "sin",        "cos",         "tan",     "arcsin",
     "arccos",   "arctan",   "sinh",     "cosh",       "tanh",        "arcsinh", "arccosh",
     "arctanh",  "erf",      "erfc",     "gamma",      "gammaln",     "psi",     "expit",
     "log_ndtr", "ndtri",    "absolute", "sign",       "floor",       "ceil",    "rint",
     "trunc",    "multiply", "divide",   "power",      "fixed_power", "arctan2", "logaddexp",
     "xlogy",    "minimum",  "maximum",  "if_true",    "if_false",    "less",    "less_equal",
     "equal"});
static_assert(operation_names.size() == std::size_t(Operation::equal) + 1);

constexpr bool is_binary(Operation operation) { return operation >= Operation::multiply; }

/// Whether it is constant between jumps.
constexpr bool is_step(Operation operation) {
  using enum Operation;
  return (operation >= sign && operation <= trunc) || operation >= less;
}

/// Whether it has neither kinks nor jumps.
constexpr bool is_smooth(Operation operation) {
  using enum Operation;
  return operation < absolute || (operation >= multiply && operation < minimum);
}

/// Whether its second derivative by the operands i and j, each 0 or 1, is anywhere nonzero.
constexpr bool is_curved(Operation operation, int i, int j) {
  using enum Operation;
  if (operation == multiply) return i != j;
  if (operation == divide || operation == xlogy) return i + j > 0;
  return operation > sum && is_smooth(operation);
}

/// By a and by b. At a kink they are those of one side.
using Slopes = std::array<double, 2>;
/// By a and a, by a and b, and by b and b.
using Curvatures = std::array<double, 3>;

// These take neither `input` nor `sum`. An operation of one operand ignores b.
double value_of(Operation operation, double a, double b);
Slopes slopes_of(Operation operation, double a, double b, double value);
Curvatures curvatures_of(Operation operation, double a, double b, double value, Slopes slopes);

/// a·b, with 0·∞ = 0·NaN = 0. So a branch that is not taken may be undefined.
inline double strong_product(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

}  // namespace talweg::detail
