#include "nlp/least_squares/fit.hpp"

#include "nlp/least_squares/fit_termination.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

class Fit {
 public:
  Fit(const LeastSquaresProblem& problem, const Vector& x0, const LeastSquaresOptions& options,
      Monitor& monitor, const FitRules& rules)
      : options_(options),
        rules_(rules),
        monitor_(monitor),
        termination_(problem, x0, options, monitor),
        point_(termination_.make_start()) {
    if (rules.trusts_jacobian) termination_.trust_jacobian();
  }

  LeastSquaresResult run(bool is_scaled_by_start) {
    monitor_.begin(is_gauss_newton() ? "gauss-newton" : "levenberg-marquardt", point_.x.size(), 0);
    try {
      const CheckpointScope scope = monitor_.checkpoint_scope();
      if (!termination_.start(point_)) return termination_.refuse_start(point_);
      if (is_scaled_by_start) termination_.model().fix_scale(point_.scale);
      const auto wrong =
          options_.check_derivatives ? termination_.audit_jacobian(point_) : std::nullopt;
      return wrong ? termination_.verdict(point_, Status::stalled, *wrong) : solve();
    } catch (const Interruption& interruption) {
      return termination_.verdict(point_, interruption.status, monitor_.explain(interruption));
    }
  }

  /// Whether it has stalled with the default scaling of the trust region, so that another may help.
  [[nodiscard]] bool should_retry() const {
    return has_stalled_ && !is_gauss_newton() && options_.x_scale.size() == 0;
  }

 private:
  [[nodiscard]] bool is_gauss_newton() const {
    return options_.method == LeastSquaresMethod::gauss_newton;
  }

  LeastSquaresResult solve() {
    for (int escapes = 0;; ++escapes) {
      const bool has_ended =
          monitor_.run_with_budget(rules_.patience, [&] { descend_from_point(); });
      if (const auto wrong = termination_.audit_jacobian(point_))
        return termination_.verdict(point_, Status::stalled, *wrong);
      const ChallengeResult finding = has_ended ? termination_.examine(point_) : ChallengeResult();
      if (finding.kind != ChallengeResult::Kind::better_point || escapes == max_escapes ||
          !termination_.jump(point_, finding.better_x)) {
        has_stalled_ = !finding.is_success();
        return termination_.verdict(point_, finding.is_success() ? Status::solved : Status::stalled,
                                    termination_.explain(finding));
      }
      monitor_.note("better point found");
    }
  }

  void descend_from_point() {
    if (!is_gauss_newton()) {
      trust_region(termination_, point_, termination_.model());
      return;
    }
    GaussNewtonDirection direction(termination_.bounds(), termination_.model());
    DescentOptions descent;
    if (options_.line_search != LineSearch::automatic) descent.rule.kind = options_.line_search;
    descend(termination_, point_, direction, descent);
  }

  const LeastSquaresOptions& options_;
  const FitRules& rules_;
  Monitor& monitor_;
  FitTermination termination_;
  Point point_;
  bool has_stalled_ = false;
};

}  // namespace

LeastSquaresResult run_fit(const LeastSquaresProblem& problem, const Vector& x0,
                           const LeastSquaresOptions& options, Monitor& monitor,
                           const FitRules& rules) {
  Fit fit(problem, x0, options, monitor, rules);
  LeastSquaresResult first = fit.run(false);
  if (rules.tries_once || !fit.should_retry()) return first;
  LeastSquaresResult second = Fit(problem, x0, options, monitor, rules).run(true);
  // A minimum that is worse than a known point is no answer.
  const bool is_as_good = second.fun <= first.fun * (1 + options.tolerance);
  return is_as_good ? std::move(second) : std::move(first);
}

}  // namespace talweg::detail

namespace talweg {

LeastSquaresResult least_squares(const LeastSquaresProblem& problem, const Vector& x0,
                                 const LeastSquaresOptions& options) {
  using namespace detail;
  require_valid(options);
  require_valid_scales(options);
  const bool is_gauss_newton = options.method == LeastSquaresMethod::gauss_newton;
  if (!is_gauss_newton && options.line_search != LineSearch::automatic) {
    reject("the option line_search needs the method `LeastSquaresMethod::gauss_newton`");
  }
  Monitor monitor(options, max_fit_iterations);
  LeastSquaresResult result = run_fit(problem, x0, options, monitor);
  monitor.finish(result);
  return result;
}

}  // namespace talweg
