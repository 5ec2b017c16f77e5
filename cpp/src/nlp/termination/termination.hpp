#pragma once

#include <optional>
#include <string>
#include <talweg/minimize.hpp>
#include <variant>

#include "nlp/kkt/newton_system.hpp"
#include "nlp/model/evaluator.hpp"
#include "nlp/model/smooth_objective.hpp"
#include "nlp/scaling/scale_estimator.hpp"
#include "nlp/termination/best_point.hpp"
#include "nlp/termination/challenge.hpp"
#include "nlp/termination/divergence.hpp"

namespace talweg::detail {

/// How an attempt to regain feasibility ended.
enum class Restoration : std::uint8_t { feasible, least_violation, failed };

/// Thrown by a method whose assumptions fail. The solve ends as stalled, unless its best point
/// passes the test.
struct Breakdown {
  std::string advice;
};

/// Where a run of the method starts, and in what scaling. The points are in the scaled variables.
struct Start {
  /// The first run's, from the user's x.
  static Start at(const Vector& x, Vector scales = {});

  [[nodiscard]] bool is_warm() const { return multipliers.size() > 0; }

  Vector x;
  Vector fallback_x;               ///< for further attempts, should the first one fail
  Vector scales;                   ///< of the user's variables; empty if all are 1
  Vector best_x{}, best_values{};  ///< of the earlier runs, if any
  double first_f = not_a_number;   ///< at the start of the first run
  double first_size = 1;           ///< max(1, ‖x‖∞) there, in the user's units
  int escapes = 0;                 ///< restarts from a better point that the challenge found
  double last_gain = infinity;     ///< of the last of those
  int rescalings = 0;
  /// A success that may be a saddle, near which this run starts in order to find out.
  std::optional<Result> doubted{};
  double doubted_f = infinity;  ///< at the last such point

  // From a warm start:
  Vector multipliers{};        ///< of the rows and then the bounds, for the first run alone
  double objective_scale = 0;  ///< in place of the slope at a start, which a solution lacks
};

/// A run ends with the verdict, or with a better start.
using Outcome = std::variant<Result, Start>;

/// The termination test of `minimize`. A method brings it each iterate, which `assess` tests, and
/// is told when to stop. Where it stops, the point must withstand the `challenge` to be a success.
/// As a `SmoothObjective`, it lets the descent methods serve `minimize` and fits alike.
class Termination final : public SmoothObjective {
 public:
  Termination(Evaluator& evaluator, const MinimizeOptions& options, const Point& point,
              const Start& start, NewtonSystem& newton_system);

  [[nodiscard]] Evaluator& evaluator() { return evaluator_; }
  [[nodiscard]] const Start& start() const { return start_; }
  /// Of the last iterate.
  [[nodiscard]] const Assessment& assessment() const { return found_; }
  [[nodiscard]] KktCandidate candidate(const Point& point) const {
    return {bounds(), point, criteria_, found_};
  }
  /// Asks for the curvature that a success measures, which is then in `curvature`.
  void keep_curvature() { keeps_curvature_ = true; }
  [[nodiscard]] MeasuredCurvature& curvature() { return curvature_; }
  [[nodiscard]] const BestPoint& best() const { return best_; }

  /// Runs `method` from `point`, which need not be evaluated yet.
  template <class Method>
  Outcome run(Point& point, const Method& method) {
    try {
      const CheckpointScope scope = monitor_.checkpoint_scope();
      if (std::optional<Outcome> early = begin(point)) return *std::move(early);
      return conclude(point, stop_of(method, point));
    } catch (const Interruption& interruption) {
      return describe_interruption(interruption);
    }
  }

  /// Whether the method refuses a point at which the first-order conditions hold.
  using Veto = std::function<bool(const Point&)>;
  /// Tests an iterate with the method's estimate of its row multipliers.
  Action review(Point& point, const Vector& multipliers, const Veto& veto = {});
  /// Like `review`, for an iterate of a phase that does not seek optimality.
  const Assessment& record(const Point& point, const Vector& multipliers);
  /// Whether a warm start, with its multipliers, leaves a method nothing to do.
  bool is_finished_at_start(Point& point);
  /// For a method that has stalled or used up its budget, before another one takes over. True if
  /// the run is over: the problem needs other scales, or a stall was at a minimum.
  bool ends_run_at(const Point& point, bool has_stalled);

  /// Takes in a local minimum of the violation, with multipliers for which Jᵀλ vanishes or pushes
  /// against bounds. The least violated of these is the answer after `Stop::least_violation`.
  void report_conflict(const Point& point, const Vector& multipliers);
  /// Whether there is such a point, and none that is nearly feasible.
  [[nodiscard]] bool seems_infeasible() const { return conflict_ && !best_.is_nearly_feasible(); }

  /// For a local Newton method, which goes to any stationary point. The message says which kind.
  void accept_stationary_points() { accepts_stationary_points_ = true; }
  /// Whether the model has no objective yet. No point is then a success.
  [[nodiscard]] bool is_phase_one() const { return !evaluator_.model().structure().has_objective; }
  /// Steps to `point` once the model has its objective. False if that fails there.
  bool begin_phase_two(Point& point);

  [[nodiscard]] const Bounds& bounds() const override { return evaluator_.bounds(); }
  [[nodiscard]] Monitor& monitor() override { return monitor_; }
  [[nodiscard]] bool has_cheap_gradient() const override {
    return !evaluator_.differences().are_needed();
  }
  Action review(Point& point) override { return review(point, {}); }
  [[nodiscard]] double error() const override { return found_.error; }
  [[nodiscard]] bool evaluate(Point& trial) override { return evaluator_.evaluate(trial); }
  [[nodiscard]] bool differentiate(Point& trial) override;
  [[nodiscard]] bool differentiate_one_sided(Point& trial) override {
    return evaluator_.differentiate(trial, Evaluator::Stencil::one_sided);
  }
  void advance(Point& point, Point& next) override;
  bool refine_estimates(Point& point) override { return refine(point) || measure_noise(point); }

 private:
  template <class Method>
  Stop stop_of(const Method& method, const Point& point) {
    try {
      return method();
    } catch (const Breakdown& breakdown) {
      advice_ = breakdown.advice;
      // The method may have broken down before it recorded this iterate.
      if (monitor_.iterations() != last_recorded_) record(point, Vector(found_.multipliers));
      return Stop::no_progress;
    }
  }

  // During a run
  std::optional<Outcome> begin(Point& point);
  bool start_nearby(Point& point);
  void test_first_order(const Point& point, const Vector& multipliers);
  Action next_action(Point& point);
  [[nodiscard]] bool is_converged(const Point& point) const;
  bool refine(Point& point);
  bool measure_noise(Point& point, NoiseScale scale = NoiseScale::fine);

  // The verdict, in verdict.cpp
  Outcome conclude(Point& point, Stop stop);
  enum class Occasion : std::uint8_t { end_of_budget, stall, last };
  std::optional<Outcome> test_fully(Point point, Occasion occasion);
  bool return_to_best(Point& point);
  [[nodiscard]] bool has_run_away(const Point& point) const;
  ChallengeResult challenge_point(Point& point);
  [[nodiscard]] std::optional<Evidence> doubt_about_scales(const Point& point,
                                                           const ChallengeResult& finding) const;
  Result describe_interruption(const Interruption& interruption);
  Result describe_conflict();
  Result describe_stationary_point(const Point& point);
  std::optional<Outcome> escape(Point& point, const ChallengeResult& finding);
  Outcome succeed(const Point& point, const ChallengeResult& finding, std::string message);
  [[nodiscard]] bool may_rescale() const;
  std::optional<Outcome> rescale(const Point& point, Evidence evidence = Evidence::any);
  std::optional<Outcome> correct_warm_scale(const Point& point, const ChallengeResult& finding);
  Start restart_at(const Point& point, const Vector& factors);
  Result verdict(Status status, std::string message);

  // In check_derivatives.cpp. Each returns the message for a derivative that is wrong.
  std::optional<std::string> check_derivatives(const Point& point, bool checks_every_row);
  std::optional<std::string> check_hessian(const Point& point);

  Evaluator& evaluator_;
  Monitor& monitor_;
  const MinimizeOptions& options_;
  const Start& start_;
  NewtonSystem& newton_system_;  // the methods' own, whose analysis serves the verdict too

  Criteria criteria_;
  Assessment found_;
  Vector weights_;      // 1 and then |λ|: how much each function matters to stationarity
  double first_slope_;  // the first ‖∇f∘ℓ‖∞ of this run that was not 0
  BestPoint best_;
  DivergenceTest divergence_;
  double first_f_;
  Index last_recorded_ = -1;  // the iteration
  bool has_diverged_ = false;
  bool accepts_stationary_points_ = false;
  bool keeps_curvature_ = false;
  MeasuredCurvature curvature_;

  struct Conflict {
    Point point;
    Vector multipliers;
  };
  std::optional<Conflict> conflict_;
  std::optional<Outcome> outcome_;
  std::string advice_, failure_;  // from a breakdown, and the message for a kink or a plateau
};

}  // namespace talweg::detail
