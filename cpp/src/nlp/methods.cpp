#include "nlp/methods.hpp"

#include "nlp/method_table.hpp"
#include "nlp/second_order/second_order.hpp"
#include "nlp/sqp/feasible/feasible_sqp.hpp"
#include "nlp/sqp/newton_sqp.hpp"
#include "nlp/unconstrained/directions.hpp"
#include "nlp/unconstrained/trust_region_models.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// Beyond this the interior-point method turns from BFGS to its limited-memory form.
constexpr Index max_bfgs_variables = 200;
constexpr SearchRule close_search{.wolfe_fraction = 0.1, .is_strong_wolfe = true};

/// A long memory saves a seventh of the evaluations, and costs little while it fits in the cache.
Index default_memory(Index variables) { return variables <= 1000 ? 20 : 10; }

/// Whether an estimate W takes each measured Hv back to about v, in every variable.
bool inverts(const auto& apply_estimate, const MeasuredCurvature& measured) {
  constexpr double max_error = 0.2;
  for (Index k = 0; k < measured.directions.cols(); ++k) {
    Vector back = measured.images.col(k);
    apply_estimate(back);
    const auto v = measured.directions.col(k).array();
    const double floor = max_error * typical_size(v);
    if (!((back.array() - v).abs() <= max_error * (v.abs() + floor)).all()) return false;
  }
  return measured.directions.cols() > 0;
}

}  // namespace

Methods::Methods(Termination& termination, Point& point, const MinimizeOptions& options,
                 Workspace& workspace)
    : termination_(termination),
      evaluator_(termination.evaluator()),
      bounds_(termination.bounds()),
      point_(point),
      options_(options),
      workspace_(workspace) {
  const Start& start = termination.start();
  resumes_ = start.is_warm() && start.scales.size() == workspace.scales.size() &&
             start.scales == workspace.scales;
  if (!resumes_) workspace.drop_estimates();
  if (bounds_.m() == 0) termination.keep_curvature();
  workspace.scales = start.scales;
}

void Methods::begin(Method method) {
  evaluator_.choose_storage(!traits_of(method).is_dense);
  termination_.monitor().begin(traits_of(method).name, bounds_.n(), bounds_.m());
}

void Methods::begin_newton_sqp() {
  evaluator_.choose_storage(true);
  termination_.monitor().begin(traits_of(Method::sqp).name, bounds_.n(), bounds_.m());
}

Stop Methods::run(Method method) {
  const Index n = bounds_.n();
  switch (method) {
    case Method::bfgs: {
      using enum BfgsDirection::Update;
      const bool is_dfp = options_.formula == Formula::dfp;
      BfgsDirection direction(bounds_, kept_or_new(workspace_.bfgs, n), is_dfp ? dfp : bfgs);
      // DFP does not recover from inexact searches as BFGS does.
      return descend_along(direction, is_dfp ? close_search : SearchRule());
    }
    case Method::l_bfgs: {
      const Index memory = options_.memory.value_or(default_memory(n));
      if (double(memory) * double(n) > 1e9)
        reject("memory = ", memory, " is too large for ", n, " variables");
      LimitedBfgsDirection direction(bounds_, kept_or_new(workspace_.limited_bfgs, n, memory));
      // A short memory needs accurate pairs: with c₂ = 0.9, CUTEst takes an eighth more
      // evaluations.
      return descend_along(direction, {.wolfe_fraction = 0.5});
    }
    case Method::cg:
      return run_cg();
    case Method::newton: {
      if (options_.hessian == HessianKind::exact && options_.line_search == LineSearch::none)
        termination_.accept_stationary_points();
      NewtonDirection direction(evaluator_, options_.hessian != HessianKind::exact);
      return descend_along(direction, {});
    }
    case Method::trust_region: {
      const bool is_estimated = options_.hessian == HessianKind::automatic
                                    ? !evaluator_.model().has_second_derivatives()
                                    : options_.hessian == HessianKind::bfgs;
      DenseModel model(evaluator_, is_estimated ? &kept_or_new(workspace_.bfgs, n) : nullptr);
      return trust_region(termination_, point_, model);
    }
    case Method::truncated_newton: {
      SteihaugModel model(evaluator_);
      return trust_region(termination_, point_, model);
    }
    case Method::interior_point:
      return run_interior_point({});
    case Method::feasible_sqp:
      return feasible_sqp(termination_, point_);
    case Method::reduced_sqp:
      return run_reduced_sqp(termination_, point_, options_);
    case Method::pls_sqp:
      return run_pls_sqp(termination_, point_, options_);
    case Method::truncated_sqp:
      return run_truncated_sqp(termination_, point_, options_);
    case Method::second_order:
      return second_order(termination_, point_);
    case Method::automatic:
    case Method::sqp:
      break;
  }
  if (is_local_newton(options_, evaluator_.model()))
    return run_local_sqp(termination_, point_, options_);
  return run_sqp(uses_lagrangian_hessian());
}

Stop Methods::run_cg() {
  const Formula formula = options_.formula;
  if (formula == Formula::gauss_seidel || formula == Formula::gauss_southwell) {
    CoordinateDescent direction(formula);
    return descend_along(direction, {.kind = LineSearch::exact});
  }
  if (formula == Formula::memoryless_bfgs) {
    MemorylessBfgs direction;
    return descend_along(direction, close_search);
  }
  ConjugateGradient direction(formula);
  return descend_along(direction, close_search);
}

/// `rule` is the method's own, whose kind the user may replace.
Stop Methods::descend_along(Direction& direction, SearchRule rule) {
  if (options_.line_search != LineSearch::automatic) rule.kind = options_.line_search;
  return descend(termination_, point_, direction, {.rule = rule, .step = options_.step});
}

Stop Methods::run_self_scaling_bfgs() {
  SelfScalingBfgsDirection direction(bounds_, kept_or_new(workspace_.bfgs, bounds_.n()));
  return descend_along(direction, {});
}

Stop Methods::run_newton_trust_region() {
  DenseModel model(evaluator_);
  return trust_region(termination_, point_, model);
}

Stop Methods::run_sqp(bool has_exact_hessian, Index max_elastic_steps) {
  if (has_exact_hessian) {
    ConvexifiedHessian hessian(evaluator_);
    return run_convex_sqp(termination_, point_, hessian, options_, max_elastic_steps);
  }
  BfgsHessian hessian(kept_or_new(workspace_.bfgs, bounds_.n()));
  return run_convex_sqp(termination_, point_, hessian, options_, max_elastic_steps);
}

Stop Methods::run_newton_sqp() {
  return newton_sqp(termination_, point_, workspace_.barrier.newton_system);
}

Stop Methods::run_interior_point(BarrierStrategy strategy) {
  using enum BarrierHessian::Kind;
  const auto estimate = bounds_.n() <= max_bfgs_variables ? bfgs : limited_bfgs;
  const auto kind = uses_lagrangian_hessian() ? exact : estimate;
  if (termination_.start().escapes > 0) strategy = resumed_barrier;
  auto& kept = workspace_.barrier_hessian;
  if (kept && kept->kind() != kind) kept.reset();
  return barrier_method(termination_, point_, kept_or_new(kept, bounds_.n(), kind), strategy,
                        workspace_.barrier);
}

bool Methods::uses_lagrangian_hessian() const {
  const bool is_given = evaluator_.model().has_lagrangian_hessian();
  if (options_.hessian == HessianKind::automatic) return is_given;
  if (options_.hessian == HessianKind::bfgs) return false;
  if (!is_given)
    reject(
        "the option hessian needs `Objective::hessian`, for the objective and for each nonlinear "
        "constraint");
  return true;
}

void Methods::add_inverse_hessian(Result& result) {
  auto& bfgs = workspace_.bfgs;
  auto& pairs = workspace_.limited_bfgs;
  if (bounds_.m() > 0 || (!bfgs && !pairs)) return;
  MeasuredCurvature& measured = termination_.curvature();
  if (result.success()) result.hess_inv = std::move(measured.inverse);
  if (result.success() && result.hess_inv.size() == 0) {
    const auto apply = [&](Vector& v) {
      bfgs ? bfgs->factor().apply_inverse(v) : pairs->multiply(v);
    };
    if (!inverts(apply, measured)) return;
  }
  if (bfgs && result.hess_inv.size() == 0)
    evaluator_.monitor().if_time_allows([&] { result.hess_inv = bfgs->factor().inverse(); });
  if (pairs)
    result.hess_inv_pairs =
        workspace_.outlasts_solve ? LimitedBfgs(*pairs).release() : pairs->release();
}

}  // namespace talweg::detail
