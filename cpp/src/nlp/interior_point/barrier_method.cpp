#include "nlp/interior_point/barrier_method.hpp"

#include "nlp/interior_point/barrier_restoration.hpp"
#include "nlp/interior_point/filter_search.hpp"

namespace talweg::detail {
namespace {

// A failed line search starts feasibility restoration only if ‖r‖∞ exceeds this.
constexpr double min_restoration_residual = 1e-7;
constexpr double max_restored_z = 1e3;
// Relative to x.
constexpr double max_first_step = 10;
constexpr int max_restorations = 50;
constexpr int max_remedies = 12;
// Once the test passes, the steps that polish the answer may only stir its rounding.
constexpr int max_polishing_steps = 25;

/// It is no step, and it stays put if the functions are not finite at x.
void move_to(Termination& termination, Point& point, const Vector& x) {
  if (x == point.x) return;
  Point moved = point;
  moved.x = x;
  if (termination.evaluate(moved) && termination.differentiate(moved)) point.swap(moved);
}

class BarrierMethod {
 public:
  BarrierMethod(Termination& termination, Point& point, BarrierHessian& hessian,
                BarrierStrategy strategy, BarrierWorkspace& workspace)
      : termination_(termination),
        point_(point),
        workspace_(workspace),
        hessian_(hessian),
        problem_(termination.bounds(), point, termination.start().objective_scale),
        newton_(problem_, workspace.newton_system),
        parameter_(problem_, strategy),
        at_(problem_.start_at(point)),
        search_(termination, problem_, newton_, hessian, point, at_) {}

  Stop run() {
    hessian_.rescale(problem_.objective_scale());
    if (termination_.start().is_warm()) {
      warm_start(termination_.start().multipliers);
    } else {
      if (hessian_.is_exact() && point_.is_sparse() && problem_.m() > 0) reserve_pattern();
      estimate_multipliers();
    }
    for (int polishing_steps = 0;;) {
      const Action action = termination_.review(point_, user_multipliers());
      if (action == Action::finish) return Stop::finished;
      if (action == Action::redo) continue;
      polishing_steps = termination_.assessment().passes() ? polishing_steps + 1 : 0;
      if (polishing_steps > max_polishing_steps) return Stop::no_progress;

      linearize();
      const double f = problem_.objective_scale() * point_.f();
      if (!search_.is_watching() && parameter_.update(at_, f, r_, dual_)) begin_new_problem();
      if (!search_.is_stuck() && !search_.is_jammed() && compute_step() &&
          search_.run(step_, parameter_.mu(), parameter_.error()))
        continue;
      if (const std::optional<Stop> stop = recover()) return *stop;
    }
  }

 private:
  /// Unscaled, and zero where the sign points to a bound that the row does not have.
  [[nodiscard]] Vector user_multipliers() const {
    const Bounds& bounds = termination_.bounds();
    const auto has_bound =
        (at_.y.array() > 0).select(bounds.upper, bounds.lower).array().isFinite();
    return has_bound.select(problem_.row_weights(at_.y) / problem_.objective_scale(), 0.0);
  }

  void linearize() {
    newton_.linearize(point_, problem_.objective_scale());
    problem_.residual(point_, at_.v, r_);
    newton_.dual_residual(at_, dual_);
  }

  /// Gives the system the Hessian's pattern from the first, so that one analysis serves throughout.
  void reserve_pattern() {
    newton_.linearize(point_, problem_.objective_scale());
    hessian_.move_to(termination_.evaluator().model(), point_, 1, Vector::Ones(problem_.m()));
    newton_.set_matrices(&hessian_, at_);
  }

  void estimate_multipliers() {
    newton_.linearize(point_, problem_.objective_scale());
    at_.y = newton_.least_squares_multipliers(at_);
  }

  void warm_start(const Vector& multipliers) {
    at_ = problem_.resume_at(point_, multipliers);
    linearize();
    parameter_.fit_to_residual(std::max(max_norm(dual_), max_norm(r_)));
    problem_.center(at_, parameter_.mu());
    move_to(termination_, point_, at_.v.head(problem_.n()));
    at_.v.head(problem_.n()) = point_.x;
  }

  void begin_new_problem() {
    search_.begin_new_problem();
    // A relaxed row keeps a violation, which would count once μ is this small.
    problem_.limit_relaxation(10 * parameter_.mu(), at_.v);
    problem_.residual(point_, at_.v, r_);
  }

  /// The first multipliers give curved rows too little curvature, or none. A first step far beyond
  /// x then leaves the region that the user's start has chosen, so it is damped.
  bool compute_step() {
    if (!compute_newton_step()) return false;
    const bool may_damp = std::exchange(is_first_step_, false) && !termination_.start().is_warm() &&
                          !termination_.bounds().is_linear.all();
    if (!may_damp || point_.relative_length(step_.v.head(problem_.n())) <= max_first_step)
      return true;
    newton_.damp();
    return compute_newton_step();
  }

  bool compute_newton_step() {
    hessian_.move_to(termination_.evaluator().model(), point_, problem_.objective_scale(),
                     problem_.row_weights(at_.y));
    if (!parameter_.is_free() || search_.is_watching())
      return newton_.compute(hessian_, at_, r_, parameter_.mu(), step_);

    if (!newton_.compute(hessian_, at_, r_, problem_.mean_complementarity(at_), step_))
      return false;
    newton_.solve(at_, r_, 0, affine_);
    parameter_.choose(at_, affine_, step_);
    newton_.set_mu(at_, parameter_.mu());
    search_.filter().clear();
    return true;
  }

  // ---- When no step is acceptable

  /// It first leaves the free mode. Then comes feasibility restoration if the iterate is
  /// infeasible. Otherwise it clears the filter and tries, in turn, better derivatives, a fresh
  /// Hessian estimate and a lower μ. Returns a reason to stop if no remedy is left.
  std::optional<Stop> recover() {
    if (parameter_.is_free()) {
      parameter_.turn_monotone(at_);
      begin_new_problem();
      return std::nullopt;
    }
    search_.restart();
    problem_.residual(point_, at_.v, r_);  // the watchdog may have gone back
    if (max_norm(r_) > min_restoration_residual && ++restorations_ <= max_restorations) {
      if (!termination_.has_cheap_gradient() && termination_.refine_estimates(point_))
        return std::nullopt;
      const Restoration outcome = restore();
      if (outcome == Restoration::feasible) return std::nullopt;
      const bool is_infeasible =
          outcome == Restoration::least_violation && !termination_.assessment().is_feasible;
      return is_infeasible ? Stop::least_violation : Stop::no_progress;
    }
    if (++remedies_ > max_remedies) return Stop::no_progress;
    search_.filter().clear();
    if (termination_.refine_estimates(point_)) return std::nullopt;
    if (termination_.assessment().is_nearly_converged && remedies_ > 3) return Stop::no_progress;
    if (parameter_.error() > 1e-6 && hessian_.reset()) return std::nullopt;
    if (!parameter_.decrease()) return Stop::no_progress;
    begin_new_problem();
    return std::nullopt;
  }

  /// Restoration ends once θ is halved and the filter admits the point, or θ is down by 1000.
  Restoration restore() {
    const double mu = parameter_.mu();
    Filter& filter = search_.filter();
    const FilterPair before = search_.measure(mu);
    filter.add(before);
    const Restoration outcome = barrier_restoration(
        termination_, problem_, hessian_, workspace_.restoration_system, point_, at_, [&] {
          const FilterPair now = search_.measure(mu);
          return now.theta <= 0.5 * before.theta &&
                 (filter.admits(now) || now.theta <= 1e-3 * before.theta);
        });
    if (outcome != Restoration::feasible) return outcome;
    if (!filter.admits(search_.measure(mu))) filter.clear();
    at_.lower_z = (mu / problem_.above_lower(at_.v)).min(max_restored_z);
    at_.upper_z = (mu / problem_.below_upper(at_.v)).min(max_restored_z);
    estimate_multipliers();
    hessian_.reset();
    return outcome;
  }

  Termination& termination_;
  Point& point_;
  BarrierWorkspace& workspace_;
  BarrierHessian& hessian_;
  BarrierProblem problem_;
  BarrierStep newton_;
  BarrierParameter parameter_;
  BarrierPoint at_, step_, affine_;
  FilterSearch search_;
  Vector r_, dual_;
  bool is_first_step_ = true;
  int restorations_ = 0, remedies_ = 0;
};

}  // namespace

Stop barrier_method(Termination& termination, Point& point, BarrierHessian& hessian,
                    BarrierStrategy strategy, BarrierWorkspace& workspace) {
  if (!termination.start().is_warm())
    move_to(termination, point, BarrierProblem::inside(termination.bounds(), point.x));
  const Stop stop = BarrierMethod(termination, point, hessian, strategy, workspace).run();
  workspace.restoration_system.release();
  return stop;
}

}  // namespace talweg::detail
