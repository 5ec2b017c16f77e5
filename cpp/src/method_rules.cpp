#include "method_rules.hpp"

#include <algorithm>
#include <initializer_list>

#include "core/validation.hpp"

namespace talweg::detail {
namespace {

template <class Value>
bool is_among(Value value, std::initializer_list<Value> values) {
  return std::ranges::find(values, value) != values.end();
}

bool searches_a_line(Method method) {
  return is_among(method, {Method::bfgs, Method::l_bfgs, Method::cg, Method::newton});
}

bool takes(Method method, LineSearch search) {
  if (search == LineSearch::automatic) return true;
  return searches_a_line(method) || (method == Method::sqp && search == LineSearch::armijo);
}

bool takes(Method method, HessianKind hessian) {
  switch (hessian) {
    case HessianKind::exact:
      return is_among(method, {Method::newton, Method::trust_region, Method::truncated_newton,
                               Method::interior_point});
    case HessianKind::modified:
      return is_among(method, {Method::newton, Method::sqp});
    case HessianKind::bfgs:
      return is_among(method, {Method::bfgs, Method::l_bfgs, Method::trust_region, Method::sqp,
                               Method::interior_point});
    default:
      return true;
  }
}

bool takes(Method method, Formula formula) {
  if (formula == Formula::automatic) return true;
  return method == (is_among(formula, {Formula::bfgs, Formula::dfp}) ? Method::bfgs : Method::cg);
}

}  // namespace

std::string_view name_of(Method method) {
  switch (method) {
    case Method::bfgs:
      return "bfgs";
    case Method::l_bfgs:
      return "l-bfgs";
    case Method::cg:
      return "cg";
    case Method::newton:
      return "newton";
    case Method::trust_region:
      return "trust-region";
    case Method::truncated_newton:
      return "truncated-newton";
    case Method::interior_point:
      return "interior-point";
    case Method::sqp:
      return "sqp";
    default:
      return "default";
  }
}

void require_fitting_options(const MinimizeOptions& options) {
  const Method method = options.method;
  const auto require = [&](bool fits, std::string_view option) {
    if (fits) return;
    if (method == Method::automatic) reject("the option ", option, " needs a method to be named");
    reject("the option ", option, ", as given, makes no sense for the method ", name_of(method));
  };
  require(takes(method, options.line_search), "line_search");
  require(takes(method, options.hessian), "hessian");
  require(takes(method, options.formula), "formula");
  require(!options.memory || is_among(method, {Method::l_bfgs, Method::automatic}), "memory");
  require(!options.step || searches_a_line(method), "step");

  if (options.memory.value_or(1) < 1) reject("memory must be at least 1");
  if (const double step = options.step.value_or(1); !(step > 0 && step < infinity)) {
    reject("step must be positive and finite, got ", step);
  }
  if (method == Method::cg && options.line_search == LineSearch::none && !options.step) {
    reject("cg without a line search needs the option step");
  }
}

void require_fitting_problem(Method method, const Limits& limits) {
  if (method == Method::sqp) require_dense_size(limits.n(), limits.m(), "; use interior-point");
  if (is_among(method, {Method::automatic, Method::sqp, Method::interior_point})) return;
  if (limits.m() > 0) {
    reject("the method ", name_of(method), " takes no constraints; use sqp, or name no method");
  }
  if (limits.has_bounds && !is_among(method, {Method::bfgs, Method::l_bfgs})) {
    reject("the method ", name_of(method),
           " takes no bounds; use bfgs or l-bfgs, or name no method");
  }
  if (is_among(method, {Method::bfgs, Method::newton, Method::trust_region})) {
    require_dense_size(limits.n(), 0, "; use l-bfgs or truncated-newton");
  }
}

}  // namespace talweg::detail
