#include <algorithm>
#include <optional>

#include "nlp/methods.hpp"

namespace talweg::detail {
namespace {

// Up to this many variables the default affords O(n²) an iteration, and O(n³) with a Hessian.
constexpr Index max_dense_variables = 250;
// Without Hessians SQP stays ahead for longer, since a limited memory makes a poor estimate.
constexpr Index max_sqp_variables = 600;
constexpr Index max_sqp_entries = 3'000'000;
// The iterations that an attempt gets. With Hessians, SQP converges quickly or not at all.
constexpr Index exact_sqp_turn = 100;
constexpr Index sqp_turn = 700;
constexpr Index interior_turn = 3000;
constexpr Index later_turn = 1000;
constexpr double other_first_mu = 1e-3;

bool fits_sqp(const Bounds& bounds, Index max_variables) {
  return bounds.n() <= max_variables && bounds.n() * bounds.m() <= max_sqp_entries;
}

/// Whether a nonlinear inequality asks that the objective be called only where it holds.
bool asks_for_feasible_iterates(const NlpModel& model) {
  return std::ranges::any_of(model.structure().blocks, [&](const RowBlock& block) {
    const auto rows = Eigen::seqN(block.first - 1, block.rows);
    return block.keeps_feasible && model.bounds().lower(rows) != model.bounds().upper(rows);
  });
}

/// Where BFGS crawls or stalls Newton's method often does not, and the other way round. So they
/// take turns, for as long as that gains anything.
Stop alternate(Methods& methods, Termination& termination, const Point& point, Method method) {
  Monitor& monitor = termination.monitor();
  int idle_turns = 0;
  for (Index budget = 200 + 30 * point.x.size();; budget *= 2) {
    const double f = point.f();
    Stop stop = Stop::no_progress;
    const bool has_stopped = monitor.run_with_budget(budget, [&] {
      stop = method == Method::bfgs ? methods.run_self_scaling_bfgs()
                                    : methods.run_newton_trust_region();
    });
    const bool has_gained = point.f() < f - 100 * point.noise[0];
    // A method that stalls after a gain leaves one more turn, to the other.
    idle_turns = !has_gained ? idle_turns + 1 : has_stopped ? 1 : 0;
    if (stop == Stop::finished || idle_turns == 2 || termination.ends_run_at(point, has_stopped))
      return stop;
    method = method == Method::bfgs ? Method::trust_region : Method::bfgs;
    methods.begin(method);
  }
}

/// SQP and the interior-point method fail on different problems, and so do exact and estimated
/// Hessians. Each attempt starts from the user's point, since a dead end is a poor start. The last
/// one goes on from the best point of all.
class ConstrainedAttempts {
 public:
  ConstrainedAttempts(Methods& methods, Termination& termination, Point& point)
      : methods_(methods),
        termination_(termination),
        point_(point),
        start_(termination.start().fallback_x) {}

  Stop run(Method first) {
    const Bounds& bounds = termination_.bounds();
    const bool is_exact = termination_.evaluator().model().has_lagrangian_hessian();
    const bool has_sqp = fits_sqp(bounds, max_sqp_variables);
    const auto sqp = [&](bool is_exact) {
      return [&, is_exact] { return methods_.run_sqp(is_exact); };
    };
    const auto interior = [&] { return methods_.run(Method::interior_point); };

    // After a warm start the engine starts again cold, and all attempts then have their turn.
    const bool is_warm = termination_.start().is_warm();

    if (first == Method::sqp) {
      if (attempt(is_exact ? exact_sqp_turn : sqp_turn + 3 * bounds.n(), sqp(is_exact)) || is_warm)
        return stop_;
      if (restart(Method::interior_point, start_) && attempt(later_turn, interior)) return stop_;
    } else {
      if (attempt(interior_turn, interior) || is_warm) return stop_;
      // Another μ takes another path.
      const auto again = [&] { return methods_.run_interior_point(other_first_mu); };
      if (restart(Method::interior_point, start_) && attempt(later_turn, again)) return stop_;
    }
    const bool has_run_bfgs = first == Method::sqp && !is_exact;
    if (has_sqp && !has_run_bfgs && restart(Method::sqp, start_) && attempt(later_turn, sqp(false)))
      return stop_;

    if (!most_feasible_ || termination_.best().is_nearly_feasible()) {
      const bool goes_on = has_sqp && restart(Method::sqp, Vector(termination_.best().x()));
      return goes_on ? methods_.run_sqp(false) : Stop::no_progress;
    }
    point_ = *most_feasible_;
    termination_.record(point_, Vector::Zero(bounds.m()));
    return Stop::least_violation;
  }

 private:
  /// True if no further attempt is needed.
  template <class Solver>
  bool attempt(Index budget, const Solver& solver) {
    stop_ = Stop::no_progress;
    const bool has_stopped =
        termination_.monitor().run_with_budget(budget, [&] { stop_ = solver(); });
    const auto violation = [&](const Point& at) {
      return max_norm(termination_.bounds().violations(at.c()));
    };
    if (stop_ == Stop::least_violation &&
        (!most_feasible_ || violation(point_) < violation(*most_feasible_))) {
      most_feasible_ = point_;
    }
    return stop_ == Stop::finished || termination_.ends_run_at(point_, has_stopped);
  }

  bool restart(Method method, const Vector& x) {
    methods_.begin(method);
    return termination_.jump(point_, x);
  }

  Methods& methods_;
  Termination& termination_;
  Point& point_;
  Vector start_;
  Stop stop_ = Stop::no_progress;
  std::optional<Point> most_feasible_;
};

}  // namespace

Method first_choice(const NlpModel& model) {
  const Bounds& bounds = model.bounds();
  if (asks_for_feasible_iterates(model) && !bounds.has_nonlinear_equality())
    return Method::feasible_sqp;
  if (bounds.m() > 0) {
    const Index most = model.has_lagrangian_hessian() ? max_dense_variables : max_sqp_variables;
    return fits_sqp(bounds, most) ? Method::sqp : Method::interior_point;
  }
  const bool is_small = bounds.n() <= max_dense_variables;
  if (model.has_hessian() && is_small) return Method::trust_region;
  if (model.has_hessian() && bounds.has_variable_bounds) return Method::interior_point;
  if (model.has_second_derivatives() && !bounds.has_variable_bounds)
    return Method::truncated_newton;
  return is_small ? Method::bfgs : Method::l_bfgs;
}

bool begins_with_newton(Termination& termination, Method first) {
  return termination.start().is_warm() &&
         (first == Method::sqp || first == Method::interior_point) &&
         termination.has_cheap_gradient() &&
         termination.evaluator().model().has_lagrangian_hessian();
}

Stop run_default(Methods& methods, Termination& termination, Point& point, Method first) {
  if (begins_with_newton(termination, first)) {
    const Vector warm_x = point.x;
    if (methods.run_newton_sqp() == Stop::finished) return Stop::finished;
    methods.begin(first);
    // Even at the same x, the method may keep its Jacobian in another form.
    const bool is_back =
        point.x == warm_x ? termination.differentiate(point) : termination.jump(point, warm_x);
    if (!is_back) return Stop::no_progress;
  }
  if (first == Method::bfgs || first == Method::trust_region)
    return alternate(methods, termination, point, first);
  if (termination.bounds().m() > 0 && first != Method::feasible_sqp)
    return ConstrainedAttempts(methods, termination, point).run(first);
  return methods.run(first);
}

}  // namespace talweg::detail
