#include "graph/operations.hpp"

#include <cmath>
#include <numbers>
#include <unsupported/Eigen/SpecialFunctions>

namespace talweg::detail {
namespace {

using std::numbers::inv_sqrtpi;
using std::numbers::sqrt2;

double logistic(double a) { return 1 / (1 + std::exp(-a)); }

double log_normal_density(double a) { return std::log(inv_sqrtpi / sqrt2) - 0.5 * a * a; }

/// Far to the left erfc underflows, and the asymptotic series of Mills' ratio takes over.
double log_normal_distribution(double a) {
  if (a > 0) return std::log1p(-0.5 * std::erfc(a / sqrt2));
  if (a > -30) return std::log(0.5 * std::erfc(-a / sqrt2));
  const double z = 1 / (a * a);
  const double series = -z * (1 - 3 * z * (1 - 5 * z * (1 - 7 * z * (1 - 9 * z))));
  return log_normal_density(a) - std::log(-a) + std::log1p(series);
}

/// aᵇ. Most exponents are small whole numbers, for which `pow` is ten times as slow.
double raise(double a, double b) {
  if (b == 0) return 1;
  if (b == 1) return a;
  if (b == 2) return a * a;
  if (b == 3) return a * a * a;
  if (b == 4) return (a * a) * (a * a);
  return std::pow(a, b);
}

/// aᵇ⁻ᵏ, from aᵇ where that has its digits.
double lower_power(double a, double b, double value, int k) {
  const double divisor = raise(a, k);
  return std::isnormal(value) && std::isnormal(divisor) ? value / divisor : raise(a, b - k);
}

}  // namespace

double value_of(Operation operation, double a, double b) {
  using enum Operation;
  // clang-format off
  switch (operation) {
    case input: case sum: break;
    case square: return a * a;
    case reciprocal: return 1 / a;
    case sqrt: return std::sqrt(a);
    case cbrt: return std::cbrt(a);
    case exp: return std::exp(a);
    case expm1: return std::expm1(a);
    case log: return std::log(a);
    case log1p: return std::log1p(a);
    case sin: return std::sin(a);
    case cos: return std::cos(a);
    case tan: return std::tan(a);
    case arcsin: return std::asin(a);
    case arccos: return std::acos(a);
    case arctan: return std::atan(a);
    case sinh: return std::sinh(a);
    case cosh: return std::cosh(a);
    case tanh: return std::tanh(a);
    case arcsinh: return std::asinh(a);
    case arccosh: return std::acosh(a);
    case arctanh: return std::atanh(a);
    case erf: return std::erf(a);
    case erfc: return std::erfc(a);
    case gamma: return std::tgamma(a);
    case gammaln: return Eigen::numext::lgamma(a);  // the standard one is not safe in threads
    case psi: return Eigen::numext::digamma(a);
    case expit: return logistic(a);
    case log_ndtr: return log_normal_distribution(a);
    case ndtri: return a < 0 || a > 1 ? NAN : Eigen::numext::ndtri(a);
    case absolute: return std::abs(a);
    case sign: return a == 0 || std::isnan(a) ? a : std::copysign(1.0, a);
    case floor: return std::floor(a);
    case ceil: return std::ceil(a);
    case rint: return std::rint(a);
    case trunc: return std::trunc(a);
    case multiply: return a * b;
    case divide: return a / b;
    case power: case fixed_power: return raise(a, b);
    case arctan2: return std::atan2(a, b);
    case logaddexp: return a == b ? a + std::numbers::ln2
                                  : std::fmax(a, b) + std::log1p(std::exp(-std::abs(a - b)));
    case xlogy: return a == 0 && !std::isnan(b) ? 0 : a * std::log(b);
    case minimum: return a <= b || std::isnan(a) ? a : b;
    case maximum: return a >= b || std::isnan(a) ? a : b;
    case if_true: return a != 0 ? b : 0;
    case if_false: return a == 0 ? b : 0;
    case less: return double(a < b);
    case less_equal: return double(a <= b);
    case equal: return double(a == b);
  }
  // clang-format on
  return NAN;
}

Slopes slopes_of(Operation operation, double a, double b, double value) {
  using enum Operation;
  // clang-format off
  switch (operation) {
    case square: return {2 * a};
    case reciprocal: return {-value * value};
    case sqrt: return {0.5 / value};
    case cbrt: return {1 / (3 * value * value)};
    case exp: return {value};
    case expm1: return {std::exp(a)};
    case log: return {1 / a};
    case log1p: return {1 / (1 + a)};
    case sin: return {std::cos(a)};
    case cos: return {-std::sin(a)};
    case tan: return {1 + value * value};
    case arcsin: return {1 / std::sqrt((1 - a) * (1 + a))};
    case arccos: return {-1 / std::sqrt((1 - a) * (1 + a))};
    case arctan: return {1 / (1 + a * a)};
    case sinh: return {std::cosh(a)};
    case cosh: return {std::sinh(a)};
    case tanh: return {std::abs(a) < 1 ? 1 - value * value : raise(1 / std::cosh(a), 2)};
    case arcsinh: return {1 / std::hypot(1.0, a)};
    case arccosh: return {1 / std::sqrt((a - 1) * (a + 1))};
    case arctanh: return {1 / ((1 - a) * (1 + a))};
    case erf: return {2 * inv_sqrtpi * std::exp(-a * a)};
    case erfc: return {-2 * inv_sqrtpi * std::exp(-a * a)};
    case gamma: return {value * Eigen::numext::digamma(a)};
    case gammaln: return {Eigen::numext::digamma(a)};
    case psi: return {Eigen::numext::polygamma(1.0, a)};
    case expit: return {value * logistic(-a)};
    case log_ndtr: return {std::exp(log_normal_density(a) - value)};
    case ndtri: return {std::exp(-log_normal_density(value))};
    case absolute: return {a < 0 ? -1.0 : 1.0};
    case multiply: return {b, a};
    case divide: return {1 / b, -value / b};
    case power: return {strong_product(b, lower_power(a, b, value, 1)),
                        strong_product(value, std::log(a))};
    case fixed_power: return {b * lower_power(a, b, value, 1)};
    case arctan2: return {b / (a * a + b * b), -a / (a * a + b * b)};
    case logaddexp: return {logistic(a - b), logistic(b - a)};
    case xlogy: return {std::log(b), strong_product(a, 1 / b)};
    case minimum: case maximum: return {double(value == a), double(value != a)};
    case if_true: return {0, double(a != 0)};
    case if_false: return {0, double(a == 0)};
    default: return {};
  }
  // clang-format on
}

Curvatures curvatures_of(Operation operation, double a, double b, double value, Slopes slopes) {
  using enum Operation;
  const auto [by_a, by_b] = slopes;
  // clang-format off
  switch (operation) {
    case square: return {2};
    case reciprocal: return {-2 * value * by_a};
    case sqrt: return {-0.5 * by_a / a};
    case cbrt: return {-2 * by_a / (3 * a)};
    case exp: case expm1: return {by_a};
    case log: case log1p: return {-by_a * by_a};
    case sin: case cos: return {-value};
    case tan: return {2 * value * by_a};
    case arcsin: case arccos: return {a * by_a * by_a * by_a};
    case arctan: return {-2 * a * by_a * by_a};
    case sinh: case cosh: return {value};
    case tanh: return {-2 * value * by_a};
    case arcsinh: case arccosh: return {-a * by_a * by_a * by_a};
    case arctanh: return {2 * a * by_a * by_a};
    case erf: case erfc: return {-2 * a * by_a};
    case gamma: return {by_a * by_a / value + value * Eigen::numext::polygamma(1.0, a)};
    case gammaln: return {Eigen::numext::polygamma(1.0, a)};
    case psi: return {Eigen::numext::polygamma(2.0, a)};
    case expit: return {by_a * (1 - 2 * value)};
    case log_ndtr: return {-by_a * (a + by_a)};
    case ndtri: return {value * by_a * by_a};
    case multiply: return {0, 1};
    case divide: return {0, -by_a * by_a, -2 * by_a * by_b};
    case power: return {strong_product(b * (b - 1), lower_power(a, b, value, 2)),
                        strong_product(lower_power(a, b, value, 1), 1 + b * std::log(a)),
                        strong_product(by_b, std::log(a))};
    case fixed_power: return {b * (b - 1) * lower_power(a, b, value, 2)};
    case arctan2: return {2 * by_a * by_b, by_b * by_b - by_a * by_a, -2 * by_a * by_b};
    case logaddexp: return {by_a * by_b, -by_a * by_b, by_a * by_b};
    case xlogy: return {0, 1 / b, strong_product(-by_b, 1 / b)};
    default: return {};
  }
  // clang-format on
}

}  // namespace talweg::detail
