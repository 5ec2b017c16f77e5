/// The line search of the interior-point method. It halves the step until the `Filter` accepts it.
///
/// Two remedies meet the Maratos effect, both from Wächter and Biegler (2006). A full step that
/// raises the violation gets second-order corrections. And after many shortened steps the watchdog
/// takes a few full ones unchecked, and returns to where it began unless one of them is acceptable
/// from there.
#pragma once

#include <optional>

#include "nlp/globalization/progress.hpp"
#include "nlp/interior_point/barrier_step.hpp"
#include "nlp/interior_point/filter.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

class FilterSearch {
 public:
  /// It moves `point` and `at`, and updates `hessian`.
  FilterSearch(Termination& termination, const BarrierProblem& problem, BarrierStep& newton,
               BarrierHessian& hessian, Point& point, BarrierPoint& at);

  /// Takes a step along the last one of `newton`. False if none is acceptable. `error` is that of
  /// the barrier problem.
  bool run(const BarrierPoint& step, double mu, double error);

  /// θ and φ at the iterate.
  FilterPair measure(double mu);
  [[nodiscard]] Filter& filter() { return filter_; }
  /// While it does, μ must stay.
  [[nodiscard]] bool is_watching() const { return watch_.has_value(); }
  /// Whether the steps gain nothing.
  [[nodiscard]] bool is_stuck() const { return progress_.is_stuck(); }
  /// Whether the bounds cut every step short while the multipliers explode, as they do where the
  /// linearized rows cannot be met within them.
  [[nodiscard]] bool is_jammed() const;

  /// After a remedy, which needs time to work.
  void restart();
  /// For another μ.
  void begin_new_problem();

 private:
  /// What the trials are compared with.
  struct Baseline {
    FilterPair at, noise;
    double slope;    // of φ
    double longest;  // the step that the fraction-to-boundary rule allows
  };
  struct Watch {
    Point point;
    BarrierPoint at, step;
    Baseline base;
    int steps = 0;
  };

  FilterPair filter_pair(const Point& point, const Vector& v, Vector& r) const;
  Baseline baseline(const BarrierPoint& step);
  [[nodiscard]] double longest_step(const BarrierPoint& step) const;
  bool backtrack(const BarrierPoint& step, const Baseline& base, double first_alpha);
  bool second_order_correction(const Baseline& base, double theta);
  bool watch(const BarrierPoint& step);
  std::optional<FilterPair> try_step(const BarrierPoint& step, double alpha);
  bool accept(const Baseline& base, FilterPair trial, double alpha);
  void take(const BarrierPoint& step, double alpha, bool was_shortened);

  Termination& termination_;
  const BarrierProblem& problem_;
  BarrierStep& newton_;
  BarrierHessian& hessian_;
  Point& point_;
  BarrierPoint& at_;
  double mu_ = 0, error_ = infinity;

  Point next_;
  Vector r_, next_v_, next_r_;
  BarrierPoint corrected_;
  Filter filter_;
  Progress progress_;
  std::optional<Watch> watch_;
  int filter_resets_ = 0;
  // Each counts steps in a row.
  int shortened_steps_ = 0, tiny_steps_ = 0, jammed_steps_ = 0;
};

}  // namespace talweg::detail
