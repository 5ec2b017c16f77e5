#include <algorithm>
#include <cmath>
#include <functional>

#include "linalg/any_matrix.hpp"
#include "nlp/derivatives/random_direction.hpp"
#include "nlp/methods.hpp"

namespace talweg::detail {
namespace {

// Without constraints, the default begins with a dense matrix up to the first size. Up to the
// second it turns to one, if a limited memory has not converged in so many iterations a variable.
constexpr Index max_dense_variables = 250;
constexpr Index max_late_dense_variables = 1000;
constexpr Index limited_memory_turn = 10;
constexpr double max_sparse_density = 0.1;

// SQP takes about half as many iterations as the interior-point method, and is the faster up to the
// first amount of work an iteration. Without Hessians its dense estimate keeps it ahead for longer,
// and with differences the iterations are all that counts. Up to the last amount it is a fallback.
constexpr double max_exact_sqp_work = 5e5;
constexpr double max_estimated_sqp_work = 3e7;
constexpr double max_sqp_work = 5e8;
constexpr double max_elastic_sqp_work = 1e7;
// What a row adds to an iteration of the interior-point method, beyond what it adds to SQP.
constexpr double work_of_a_slack = 1000;
constexpr Index max_sqp_entries = 3'000'000;

// The iterations that an attempt gets. With Hessians, SQP converges quickly or not at all.
constexpr Index exact_sqp_turn = 100;
constexpr Index sqp_turn = 700;
constexpr Index later_sqp_turn = 1000;
// Elastic QPs are dear unless they are small, and the interior-point method needs none.
constexpr Index few_elastic_steps = 3;
// This one is repeated for as long as it gains.
constexpr Index interior_turn = 200;
constexpr double min_relative_gain = 1e-2;
// The second try takes another path from a start this far away, which breaks any symmetry.
constexpr BarrierStrategy other_path{.first_mu = 1e-3, .is_adaptive = false};
constexpr double other_start = 1e-2;

/// An iteration of SQP factors B and up to n active rows, in about n²·(n + rows) operations.
bool sqp_takes_at_most(double work, const Bounds& bounds) {
  const auto n = double(bounds.n());
  const auto m = double(bounds.m());
  return n * n * (n + std::min(m, n)) <= work + work_of_a_slack * m && n * m <= max_sqp_entries;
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

/// A limited memory fails where many curvatures differ widely, which a dense matrix can learn.
Stop run_limited_then_dense(Methods& methods, Termination& termination, const Point& point) {
  Stop stop = Stop::no_progress;
  const auto limited = [&] { stop = methods.run(Method::l_bfgs); };
  if (termination.monitor().run_with_budget(limited_memory_turn * point.x.size(), limited))
    return stop;
  methods.begin(Method::bfgs);
  return alternate(methods, termination, point, Method::bfgs);
}

bool has_sparse_hessian(NlpModel& model, const Point& point) {
  if (!model.has_hessian()) return false;
  AnyMatrix H;
  model.hessian(point.x, 1, {}, H);
  return H.is_sparse() && nonzeros(H) <= max_sparse_density * double(H.rows()) * double(H.cols());
}

/// Without constraints the interior-point method is Newton's, on a sparse factorization. That
/// minds no ill-conditioning, and conjugate gradients need no positive curvature.
Stop run_factored_then_truncated(Methods& methods, Termination& termination, const Point& point) {
  methods.begin(Method::interior_point);
  const Stop stop = methods.run(Method::interior_point);
  if (stop == Stop::finished || termination.ends_run_at(point, true)) return stop;
  methods.begin(Method::truncated_newton);
  return methods.run(Method::truncated_newton);
}

/// SQP and the interior-point method fail on different problems, and so do exact and estimated
/// Hessians. Each attempt starts from the user's point, since a dead end is a poor start. The last
/// one goes on from the best point of all, until the user's limit.
class Attempts {
 public:
  Attempts(Methods& methods, Termination& termination, Point& point)
      : methods_(methods),
        termination_(termination),
        point_(point),
        start_(termination.start().fallback_x) {}

  Stop run(Method first) {
    const Bounds& bounds = termination_.bounds();
    const bool is_exact = termination_.evaluator().model().has_lagrangian_hessian();
    const Index first_turn = is_exact ? exact_sqp_turn : sqp_turn + 3 * bounds.n();
    const bool is_small = sqp_takes_at_most(max_exact_sqp_work, bounds);
    const bool gives_way = !is_small && termination_.has_cheap_gradient();
    const bool is_done = first == Method::sqp
                             ? try_sqp(is_exact, first_turn, gives_way ? few_elastic_steps : 0)
                             : try_interior({});
    // After a warm start the engine starts again cold, and all attempts then have their turn.
    if (is_done || termination_.start().is_warm()) return stop_;

    if (first == Method::sqp && restart(Method::interior_point, start_) && try_interior({}))
      return stop_;
    const Vector nearby =
        start_ + random_step(bounds, start_, other_start * bounds.lengths(start_));
    if (restart(Method::interior_point, nearby) && try_interior(other_path)) return stop_;
    if (!is_small && termination_.seems_infeasible()) return Stop::least_violation;
    // Far from the rows, each iteration of SQP takes many QPs.
    const bool has_sqp = sqp_takes_at_most(gives_way && !termination_.best().is_nearly_feasible()
                                               ? max_elastic_sqp_work
                                               : max_sqp_work,
                                           bounds);
    if (has_sqp && first != Method::sqp && is_exact && restart(Method::sqp, start_) &&
        try_sqp(true, exact_sqp_turn))
      return stop_;
    const bool has_run_bfgs = first == Method::sqp && !is_exact && !gives_way;
    if (has_sqp && !has_run_bfgs && restart(Method::sqp, start_) && try_sqp(false, later_sqp_turn))
      return stop_;

    if (termination_.seems_infeasible()) return Stop::least_violation;
    const Method last = has_sqp ? Method::sqp : Method::interior_point;
    if (!restart(last, Vector(termination_.best().x()))) return Stop::no_progress;
    return has_sqp ? methods_.run_sqp(false) : methods_.run_interior_point(resumed_barrier);
  }

 private:
  // Each attempt returns true if no further one is needed.

  bool try_sqp(bool is_exact, Index turn, Index max_elastic_steps = 0) {
    return attempt(turn, [&] { stop_ = methods_.run_sqp(is_exact, max_elastic_steps); }, {});
  }

  bool try_interior(BarrierStrategy strategy) {
    double f = infinity;
    double violation = infinity;
    const auto has_gained = [&] {
      const Assessment& now = termination_.assessment();
      // Far from the rows, f may fall without end.
      const bool is_lower =
          point_.f() < f - min_relative_gain * std::abs(point_.f()) && now.feasibility <= 1;
      const bool is_closer = now.kkt.feasibility < 0.5 * violation && !now.is_nearly_feasible;
      f = std::min(f, point_.f());
      violation = std::min(violation, now.kkt.feasibility);
      return (is_lower || is_closer) && !termination_.seems_infeasible();
    };
    return attempt(
        interior_turn, [&] { stop_ = methods_.run_interior_point(strategy); }, has_gained);
  }

  bool attempt(Index turn, const std::function<void()>& method,
               const std::function<bool()>& earns_more) {
    stop_ = Stop::no_progress;
    const bool has_stopped = termination_.monitor().run_with_budget(turn, method, earns_more);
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
};

}  // namespace

Method first_choice(const NlpModel& model) {
  const Bounds& bounds = model.bounds();
  if (asks_for_feasible_iterates(model) && !bounds.has_nonlinear_equality())
    return Method::feasible_sqp;
  if (bounds.m() > 0) {
    const bool needs_differences = !model.structure().has_gradient || model.has_differenced_rows();
    const double given =
        model.has_lagrangian_hessian() ? max_exact_sqp_work : max_estimated_sqp_work;
    const double work = needs_differences ? max_sqp_work : given;
    return sqp_takes_at_most(work, bounds) ? Method::sqp : Method::interior_point;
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
  if (first == Method::sqp || first == Method::interior_point)
    return Attempts(methods, termination, point).run(first);
  if (first == Method::truncated_newton &&
      has_sparse_hessian(termination.evaluator().model(), point))
    return run_factored_then_truncated(methods, termination, point);
  if (first == Method::l_bfgs && point.x.size() <= max_late_dense_variables)
    return run_limited_then_dense(methods, termination, point);
  return methods.run(first);
}

}  // namespace talweg::detail
