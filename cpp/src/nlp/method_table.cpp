#include "nlp/method_table.hpp"

#include <algorithm>
#include <initializer_list>

#include "support/validation.hpp"

namespace talweg::detail {
namespace {

template <class Value>
bool is_among(Value value, std::initializer_list<Value> values) {
  return std::ranges::find(values, value) != values.end();
}

bool searches_a_line(Method method) {
  return is_among(method, {Method::bfgs, Method::l_bfgs, Method::cg, Method::newton});
}

bool splits_its_step(Method method) {
  return is_among(method, {Method::reduced_sqp, Method::pls_sqp, Method::truncated_sqp});
}

/// Whether the user may choose the merit function and the remedy for the Maratos effect.
bool has_choice_of_merit(Method method) {
  return is_among(method, {Method::sqp, Method::reduced_sqp, Method::truncated_sqp});
}

bool takes(Method method, LineSearch search) {
  if (search == LineSearch::automatic || searches_a_line(method)) return true;
  if (search == LineSearch::none) return is_among(method, {Method::sqp, Method::reduced_sqp});
  return search == LineSearch::armijo &&
         (has_choice_of_merit(method) || method == Method::feasible_sqp);
}

bool takes(Method method, HessianKind hessian) {
  using enum Method;
  switch (hessian) {
    case HessianKind::exact:
      return is_among(method, {newton, trust_region, truncated_newton, interior_point, sqp,
                               reduced_sqp, truncated_sqp, second_order});
    case HessianKind::modified:
      return is_among(method, {newton, sqp});
    case HessianKind::bfgs:
      return is_among(method, {bfgs, l_bfgs, trust_region, sqp, interior_point, feasible_sqp,
                               reduced_sqp, pls_sqp});
    default:
      return true;
  }
}

bool takes(Method method, Formula formula) {
  using enum Formula;
  if (is_among(formula, {bfgs, dfp})) return method == Method::bfgs;
  if (is_among(formula, {powell, byrd_tapia_zhang})) return method == Method::pls_sqp;
  return formula == automatic || method == Method::cg;
}

bool takes(Method method, Variant variant) {
  if (variant == Variant::automatic) return true;
  return method == (variant == Variant::primal ? Method::sqp : Method::reduced_sqp);
}

bool takes(Method method, MeritKind merit) {
  if (merit == MeritKind::fletcher) return method == Method::reduced_sqp;
  if (merit == MeritKind::augmented_lagrangian && method == Method::pls_sqp) return true;
  return merit == MeritKind::automatic || has_choice_of_merit(method);
}

bool takes(Method method, Basis basis) {
  if (method == Method::pls_sqp) return basis != Basis::partition;
  return basis == Basis::automatic || has_choice_of_merit(method);
}

/// For `sqp` and `reduced-sqp`, whose options may each fit and yet contradict each other.
void require_consistent_variant(const MinimizeOptions& options) {
  const auto forbid = [](bool conflicts, std::string_view why) {
    if (conflicts) reject("the options conflict: ", why);
  };
  const Variant variant = options.variant;
  const bool is_newton = is_among(variant, {Variant::primal, Variant::two_phase});
  const bool is_local = is_newton || options.line_search == LineSearch::none;
  const bool is_exact = options.hessian == HessianKind::exact;
  const bool has_remedy = is_among(options.maratos, {Maratos::correction, Maratos::watchdog});

  forbid(is_exact && !is_local,
         "hessian='exact' may be indefinite, and needs line_search='none'; to search a line, use "
         "sqp with hessian='modified', or truncated-sqp");
  forbid(is_newton && (options.line_search == LineSearch::armijo ||
                       !is_among(options.hessian, {HessianKind::automatic, HessianKind::exact})),
         "this variant takes hessian='exact' and line_search='none'");
  forbid(is_local && (options.merit != MeritKind::automatic || has_remedy),
         "merit and maratos need a line search");
  forbid(is_local && is_among(variant, {Variant::always_correct, Variant::piecewise}),
         "this variant needs a line search");
  forbid(is_exact && variant == Variant::update_criterion, "this variant takes hessian='bfgs'");
  forbid(variant == Variant::always_correct &&
             is_among(options.maratos, {Maratos::watchdog, Maratos::none}),
         "variant='always-correct' takes maratos='correction'");
  forbid(variant == Variant::piecewise &&
             (has_remedy || is_among(options.merit, {MeritKind::l1, MeritKind::fletcher})),
         "variant='piecewise' takes merit='augmented-lagrangian' and maratos='none'");
  forbid(options.merit == MeritKind::fletcher && options.maratos == Maratos::watchdog,
         "merit='fletcher' takes no watchdog");
  forbid(options.method == Method::sqp && options.basis != Basis::automatic && !is_local &&
             options.kkt_solver == KktMethod::automatic,
         "basis needs kkt_solver, or line_search='none'");
}

void require_unconstrained(Method method, const Bounds& bounds) {
  if (bounds.m() > 0) {
    reject("the method ", name_of(method), " takes no constraints; use sqp, or name no method");
  }
  if (bounds.has_variable_bounds &&
      !is_among(method, {Method::bfgs, Method::l_bfgs, Method::trust_region})) {
    reject("the method ", name_of(method),
           " takes no bounds; use bfgs, l-bfgs or trust-region, or name no method");
  }
  if (is_among(method, {Method::bfgs, Method::newton, Method::trust_region})) {
    require_dense_size(bounds.n(), 0, "; use l-bfgs or truncated-newton");
  }
}

void require_fitting_constraints(const MinimizeOptions& options, const Bounds& bounds) {
  const Method method = options.method;
  const auto refuse = [&](bool is_there, std::string_view what) {
    if (is_there) reject("the method ", name_of(method), " takes no ", what);
  };
  if (splits_its_step(method)) {
    refuse(bounds.has_variable_bounds, "bounds; use sqp or interior-point");
    refuse(!bounds.has_equalities_alone(), "inequalities; use sqp or interior-point");
  } else if (method == Method::feasible_sqp) {
    refuse(bounds.has_nonlinear_equality(),
           "nonlinear equalities; use sqp, or give a linear one as a LinearConstraint");
  } else if (method == Method::second_order) {
    refuse((bounds.lower.array() == bounds.upper.array()).any(),
           "equalities; use sqp or interior-point");
    require_dense_size(bounds.n() + std::ssize(bounds.sides()), 0, "; use interior-point");
  } else if (!bounds.has_equalities_alone()) {
    refuse(options.kkt_solver != KktMethod::automatic || options.basis != Basis::automatic ||
               options.variant == Variant::primal,
           "kkt_solver, basis or variant with inequalities or bounds; use sqp without them");
  }
  require_dense_size(bounds.n(), bounds.m(), "; use interior-point");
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
    case Method::feasible_sqp:
      return "feasible-sqp";
    case Method::reduced_sqp:
      return "reduced-sqp";
    case Method::pls_sqp:
      return "pls-sqp";
    case Method::truncated_sqp:
      return "truncated-sqp";
    case Method::second_order:
      return "second-order";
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
  require(takes(method, options.variant), "variant");
  require(takes(method, options.merit), "merit");
  require(takes(method, options.basis), "basis");
  require(options.maratos == Maratos::automatic || has_choice_of_merit(method), "maratos");
  require(options.kkt_solver == KktMethod::automatic || method == Method::sqp, "kkt_solver");
  require(!options.memory || is_among(method, {Method::l_bfgs, Method::automatic}), "memory");
  require(!options.step || searches_a_line(method), "step");
  if (is_among(method, {Method::sqp, Method::reduced_sqp})) require_consistent_variant(options);

  if (options.memory.value_or(1) < 1) reject("memory must be at least 1");
  if (const double step = options.step.value_or(1); !(step > 0 && step < infinity)) {
    reject("step must be positive and finite, got ", step);
  }
  if (method == Method::cg && options.line_search == LineSearch::none && !options.step) {
    reject("cg without a line search needs the option step");
  }
}

void require_fitting_problem(const MinimizeOptions& options, const Bounds& bounds) {
  const Method method = options.method;
  if (is_among(method, {Method::automatic, Method::interior_point})) return;
  if (searches_a_line(method) ||
      is_among(method, {Method::trust_region, Method::truncated_newton})) {
    require_unconstrained(method, bounds);
  } else {
    require_fitting_constraints(options, bounds);
  }
}

}  // namespace talweg::detail
