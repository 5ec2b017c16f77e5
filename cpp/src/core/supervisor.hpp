#pragma once

#include <optional>
#include <string>

#include "core/best_point.hpp"
#include "core/derivative_check.hpp"
#include "core/evaluator.hpp"
#include "core/guide.hpp"
#include "core/optimality.hpp"
#include "core/runaway.hpp"
#include "core/variable_units.hpp"

namespace talweg::detail {

/// How an attempt to regain feasibility ended.
enum class Restoration : std::uint8_t { feasible, least_violation, failed };

/// Thrown by a method whose assumptions fail. The solve ends as stalled, unless a point has passed
/// the test already.
struct Breakdown {
  std::string advice;
};

/// Stands between a solver of smooth problems and the user. The solver brings it each iterate; it
/// has the iterate tested, shown and remembered, says when to stop, and writes the result.
class Supervisor final : public Guide {
 public:
  Supervisor(Evaluator& evaluator, Monitor& monitor, const SmoothOptions& options,
             const Point& start, const Restatement& statement);

  [[nodiscard]] Evaluator& evaluator() { return evaluator_; }
  [[nodiscard]] const OptimalityCheck& check() const { return check_; }
  [[nodiscard]] const BestPoint& best() const { return best_; }

  /// Runs `solver` from `point`, which need not be evaluated yet, and returns the verdict.
  template <class Solver>
  Result run(Point& point, const Solver& solver) {
    try {
      const Watch watch = monitor_.watch();
      if (!start(point)) return fail_at_start(point);
      look_for_better_units(point);
      if (auto refusal = check_derivatives(point)) return *std::move(refusal);
      return conclude(point, stop_of(solver, point));
    } catch (const Interruption& interruption) {
      return interrupted(interruption);
    }
  }

  /// Judges an iterate and the solver's estimate of its row multipliers.
  Order review(Point& point, const Vector& multipliers, Activity activity = Activity::by_distance);
  /// The same for a method that may refuse a point at which the first-order conditions hold.
  using Veto = std::function<bool(const Point&)>;
  Order review(Point& point, const Vector& multipliers, const Veto& veto);
  /// Ends a phase without the objective, by a step to `point`. False if the objective fails there.
  bool admit_objective(Point& point);
  /// Adds a sentence to the message of a success.
  void qualify_success(std::string remark) { remark_ = std::move(remark); }
  /// Makes x the iterate, for another method to start from. False if the functions fail there.
  bool jump(Point& point, const Vector& x);
  /// Like `review`, for an iterate of a phase that does not seek optimality.
  const Assessment& show(const Point& point, const Vector& multipliers,
                         Activity activity = Activity::by_distance);

  [[nodiscard]] const Limits& limits() const override { return evaluator_.limits(); }
  [[nodiscard]] Monitor& monitor() override { return monitor_; }
  [[nodiscard]] bool has_cheap_gradient() const override;
  Order review(Point& point) override { return review(point, {}); }
  [[nodiscard]] double error() const override { return check_.assessment().error; }
  [[nodiscard]] bool evaluate(Point& trial) override { return evaluator_.evaluate(trial); }
  [[nodiscard]] bool differentiate(Point& trial) override;
  void advance(Point& point, Point& next) override;
  /// A further cause is a test that lacks the local curvature.
  bool investigate(Point& point) override;

 private:
  template <class Solver>
  Stop stop_of(const Solver& solver, const Point& point) {
    try {
      return solver();
    } catch (const Breakdown& breakdown) {
      advice_ = breakdown.advice;
      // The method may not have come to show this point.
      if (monitor_.iterations() != last_shown_) show(point, Vector(check_.multipliers()));
      return Stop::no_progress;
    }
  }

  bool start(Point& point);
  void look_for_better_units(const Point& point);
  void look_for_shrunk_variables(const Point& point);
  Evaluate probe_near(const Point& point);
  void adopt_units(const Point& point, const Vector& better);
  [[noreturn]] void restate(const Point& point, const Vector& units, int changes_left) const;
  void note_start(const Point& point);
  void publish(const Point& point);
  Order give_order(Point& point);
  std::optional<Result> check_derivatives(Point& point);
  bool sharpen(Point& point);
  bool measure_noise(Point& point);
  bool probe_curvature(const Point& point);

  Result conclude(Point& point, Stop stop);
  bool return_to_best(Point& point);
  std::optional<WrongDerivative> audit(Point& point);
  Result fail_at_start(const Point& point);
  Result interrupted(Interruption interruption);
  Result verdict(Status status, std::string message);

  Evaluator& evaluator_;
  Monitor& monitor_;
  const Restatement& statement_;
  OptimalityCheck check_;
  BestPoint best_;
  Runaway runaway_;
  bool checks_derivatives_;
  double start_terms_ = 0;
  Vector probed_x_;
  Index last_shown_ = -1;  // the iteration
  std::string advice_, remark_;
};

}  // namespace talweg::detail
