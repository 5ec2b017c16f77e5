/// Assembles each method of `minimize` from its parts, and chooses the default.
#include <talweg/minimize.hpp>

#include "constrained/sqp.hpp"
#include "core/supervisor.hpp"
#include "core/validation.hpp"
#include "method_rules.hpp"
#include "unconstrained/dense_model.hpp"
#include "unconstrained/gradient_directions.hpp"
#include "unconstrained/newton_direction.hpp"
#include "unconstrained/quasi_newton_directions.hpp"
#include "unconstrained/truncated_model.hpp"

namespace talweg {
namespace detail {
namespace {

constexpr Index default_memory = 10;
// An iteration without constraints is cheap, and a curved valley takes thousands.
constexpr Index most_constrained_iterations = 3000;
constexpr Index most_unconstrained_iterations = 15000;
// Up to this many variables the default affords O(n²) an iteration, and O(n³) with a Hessian.
constexpr Index most_dense_variables = 250;

class Minimization {
 public:
  Minimization(const Problem& problem, const Vector& x0, const MinimizeOptions& options)
      : options_(options),
        monitor_(options, problem.constraints.empty() && options.method != Method::sqp
                              ? most_unconstrained_iterations
                              : most_constrained_iterations),
        evaluator_(problem, x0, options.differences, monitor_),
        limits_(evaluator_.limits()),
        point_(evaluator_.make_point()),
        supervisor_(evaluator_, monitor_, options, point_) {}

  Result run() {
    require_fitting_problem(options_.method, limits_);
    const bool is_default = options_.method == Method::automatic;
    const Method method = is_default ? first_choice() : options_.method;
    if (method == Method::sqp) require_dense_size(limits_.n(), limits_.m());
    begin(method);
    Result result = supervisor_.run(
        point_, [&] { return is_default ? run_default(method) : run_named(method); });
    if (estimate_ && limits_.m() == 0) result.hess_inv = estimate_->factor().inverse();
    if (pairs_) result.hess_inv_pairs = pairs_->release();
    return result;
  }

 private:
  void begin(Method method) { monitor_.begin(name_of(method), limits_.n(), limits_.m()); }

  [[nodiscard]] bool has_second_derivatives() {
    return evaluator_.functions().has_hessian() || evaluator_.functions().has_hessian_product();
  }

  Method first_choice() {
    if (limits_.m() > 0) return Method::sqp;
    const bool is_small = limits_.n() <= most_dense_variables;
    if (is_small && evaluator_.functions().has_hessian()) return Method::trust_region;
    if (has_second_derivatives() && !limits_.has_bounds) return Method::truncated_newton;
    return is_small ? Method::bfgs : Method::l_bfgs;
  }

  /// Where BFGS crawls or stalls Newton's method often does not, and the other way round. So on a
  /// small problem they take turns, for as long as that gains anything.
  Stop run_default(Method method) {
    if (method != Method::bfgs && method != Method::trust_region) return run_named(method);
    Index budget = 200 + 30 * limits_.n();
    for (int idle_turns = 0; idle_turns < 2; budget *= 2) {
      const double f = point_.f();
      const Index iterations = monitor_.iterations();
      if (take_turn(method, budget) == Stop::finished) return Stop::finished;
      const bool has_gained = point_.f() < f - 100 * point_.noise[0];
      const bool was_cut_short = monitor_.iterations() - iterations >= budget / 2;
      idle_turns = !has_gained ? idle_turns + 1 : was_cut_short ? 0 : 1;
      if (idle_turns == 2) break;
      method = method == Method::bfgs ? Method::trust_region : Method::bfgs;
      begin(method);
    }
    return Stop::no_progress;
  }

  Stop take_turn(Method method, Index budget) {
    if (method == Method::bfgs) {
      BfgsDirection direction(supervisor_, estimate_.emplace(limits_.n()),
                              BfgsDirection::Update::self_scaling);
      return descend(supervisor_, point_, direction, {.rule = {}, .step = {}, .budget = budget});
    }
    DenseModel model(evaluator_);
    return trust_region(supervisor_, point_, model, budget);
  }

  Stop run_named(Method method) {
    const Index n = limits_.n();
    switch (method) {
      case Method::bfgs: {
        using enum BfgsDirection::Update;
        const bool is_dfp = options_.formula == Formula::dfp;
        BfgsDirection direction(supervisor_, estimate_.emplace(n), is_dfp ? dfp : bfgs);
        // DFP does not recover from inexact searches as BFGS does.
        return descend_along(direction, is_dfp ? close_search : SearchRule());
      }
      case Method::l_bfgs: {
        LimitedBfgsDirection direction(limits_, pairs_.emplace(n, memory()));
        // With 0.9, CUTEst takes an eighth more evaluations: few pairs need good ones.
        return descend_along(direction, {.slope_share = 0.6});
      }
      case Method::cg:
        return run_cg();
      case Method::newton: {
        NewtonDirection direction(evaluator_, options_.hessian != HessianKind::exact);
        return descend_along(direction, {});
      }
      case Method::trust_region: {
        const bool is_estimated = options_.hessian == HessianKind::automatic
                                      ? !has_second_derivatives()
                                      : options_.hessian == HessianKind::bfgs;
        DenseModel model(evaluator_, is_estimated ? &estimate_.emplace(n) : nullptr);
        return trust_region(supervisor_, point_, model);
      }
      case Method::truncated_newton: {
        TruncatedModel model(evaluator_);
        return trust_region(supervisor_, point_, model);
      }
      default:
        return sqp(supervisor_, point_, estimate_.emplace(n));
    }
  }

  Stop run_cg() {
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
  Stop descend_along(Direction& direction, SearchRule rule) {
    if (options_.line_search != LineSearch::automatic) rule.kind = options_.line_search;
    return descend(supervisor_, point_, direction, {.rule = rule, .step = options_.step});
  }

  [[nodiscard]] Index memory() const {
    const Index memory = options_.memory.value_or(default_memory);
    if (double(memory) * double(limits_.n()) > 1e9) {
      reject("memory = ", memory, " is too large for ", limits_.n(), " variables");
    }
    return memory;
  }

  static constexpr SearchRule close_search{.slope_share = 0.1, .is_two_sided = true};

  const MinimizeOptions& options_;
  Monitor monitor_;
  Evaluator evaluator_;
  const Limits& limits_;
  Point point_;
  Supervisor supervisor_;
  // These outlive an interruption, for `hess_inv`.
  std::optional<Bfgs> estimate_;
  std::optional<LimitedBfgs> pairs_;
};

}  // namespace
}  // namespace detail

Result minimize(const Problem& problem, const Vector& x0, const MinimizeOptions& options) {
  detail::require_valid(options);
  detail::require_fitting_options(options);
  return detail::Minimization(problem, x0, options).run();
}

}  // namespace talweg
