#pragma once

#include <cassert>
#include <optional>
#include <utility>

#include "convex/termination/qp_optimality.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// A presolved problem, with the maps from its solutions and rays back to the user's.
class Reduction {
 public:
  virtual ~Reduction() = default;

  [[nodiscard]] virtual const QpVectors& data() const = 0;
  [[nodiscard]] virtual Vector user_x(const Vector& x) const = 0;
  [[nodiscard]] virtual Vector user_multipliers(const Vector& multipliers) const = 0;
  [[nodiscard]] virtual Vector user_farkas_ray(const Vector& row_weights) const = 0;
  [[nodiscard]] virtual Vector user_descent_ray(const Vector& direction) const = 0;
};

/// Decides the status of a solve. The methods offer it unscaled points and rays; it tests them,
/// keeps the best, and writes the result. During iterative refinement it shifts the origin of
/// `data()`, and takes the methods' points as steps from there.
class QpTermination {
 public:
  /// While it lives, `data()` is the reduction's, and what is offered is mapped back from it.
  class PresolveScope {
   public:
    PresolveScope(QpTermination& termination, const Reduction& reduction)
        : termination_(termination) {
      assert(termination_.reduction_ == nullptr);
      termination_.reduction_ = &reduction;
    }
    PresolveScope(const PresolveScope&) = delete;
    PresolveScope& operator=(const PresolveScope&) = delete;
    ~PresolveScope() { termination_.reduction_ = nullptr; }

   private:
    QpTermination& termination_;
  };

  struct Errors {
    double error, strict_error;
  };

  QpTermination(const QpMatrices& matrices, const QpVectors& data, Monitor& monitor,
                double tolerance);

  /// For another solve with new vectors. It keeps the allocated memory.
  void restart();

  /// Runs the methods until they end or are interrupted. The next solve overwrites the result.
  template <class Methods>
  Result& run(const Methods& run_methods) {
    try {
      const CheckpointScope scope = monitor_.checkpoint_scope();
      run_methods();
    } catch (const Interruption& interruption) {
      return write_result(interruption.status, monitor_.explain(interruption));
    }
    return conclude();
  }

  /// Iterative refinement. While the best point improves but has not converged, moves the origin to
  /// it and calls `solve` again, which then computes the correction to full relative accuracy.
  template <class Solve>
  void refine(const Solve& solve) {
    double last_error = infinity;
    for (int round = 0; round < max_refinements && needs_refinement(); ++round) {
      if (!(best_.strict_error < std::exchange(last_error, best_.strict_error))) break;
      move_origin();
      solve();
      has_acceptable_point_ = best_.is_acceptable();
    }
  }

  [[nodiscard]] Monitor& monitor() { return monitor_; }
  [[nodiscard]] double tolerance() const { return check_.tolerance(); }
  [[nodiscard]] const QpVectors& data() const {
    if (reduction_ != nullptr) return reduction_->data();
    return has_moved_origin_ ? centred_ : data_;
  }
  [[nodiscard]] bool has_moved_origin() const { return has_moved_origin_; }

  /// Clips x to its bounds, tests it with its multipliers, and records it in the monitor. `extra`
  /// are the errors in a further test that the problem may have.
  QpAssessment offer(const Vector& x, const Vector& multipliers, const Errors& extra = {0, 0});
  /// Each is true if the ray, with its negligible entries dropped, is a certificate: of
  /// infeasibility, over the rows, and of unboundedness.
  bool offer_farkas_ray(const Vector& given);
  bool offer_descent_ray(const Vector& given);
  /// Offers the solution of a like problem, if it has one. If that is acceptable here, it overrules
  /// a Farkas ray.
  void offer_solution_of(const QpTermination& other);
  /// Data that were rounded may conflict by less than the tolerance. If the Farkas ray shows such a
  /// conflict, this widens every row by enough to lift it.
  [[nodiscard]] std::optional<QpVectors> without_slight_conflict() const;
  void declare_not_convex(std::string_view message =
                              "The problem is not convex: P is not positive semidefinite. Use "
                              "minimize for a local minimum.") {
    not_convex_ = message;
  }

  /// During a round of refinement, only its own points count.
  [[nodiscard]] bool has_acceptable_point() const { return has_acceptable_point_; }
  /// The best point, from the present origin. Empty if none was offered.
  [[nodiscard]] WarmStart best_point() const;
  /// For crossover: makes the next acceptable point the best one, whatever its error.
  void await_vertex() { awaits_vertex_ = true; }
  /// Whether a descent ray is known, and only a feasible point is missing to prove unboundedness.
  [[nodiscard]] bool lacks_feasible_point() const { return descent_ray_ && !feasible_x_; }
  /// Whether the status is decided, as anything but "stalled".
  [[nodiscard]] bool is_settled() const;

 private:
  static constexpr int max_refinements = 3;

  [[nodiscard]] bool needs_refinement() const;
  void move_origin();
  Result& conclude();
  QpAssessment assess_and_record(const Vector& given_x, const Vector& multipliers,
                                 const Errors& extra);
  Result& write_result(Status status, std::string_view message, const Vector& certificate = {});

  const QpMatrices& matrices_;
  const QpVectors& data_;
  Monitor& monitor_;
  Index n_, m_;
  QpOptimalityCheck check_;

  QpAssessment best_;
  bool has_point_ = false;
  bool has_acceptable_point_ = false;
  Vector x_, multipliers_;
  // One found after the descent ray. Earlier points may lie far along that ray, where any violation
  // is small relative to x.
  std::optional<Vector> feasible_x_;
  std::optional<Vector> farkas_ray_, descent_ray_;
  std::string_view not_convex_;  // the message; empty if the problem is convex
  const Reduction* reduction_ = nullptr;
  bool has_moved_origin_ = false;
  Vector origin_;
  QpVectors centred_{0, 0};
  Vector user_x_, clipped_x_;
  bool is_linear_;
  bool awaits_vertex_ = false;
  Result result_;
};

/// Tells whether a measure of progress is still falling.
class RunningMinimum {
 public:
  /// A value counts as a new minimum only below this fraction of the last one.
  explicit RunningMinimum(double fraction) : fraction_(fraction) {}

  /// True if the value is a new minimum.
  bool update(double value) {
    const bool is_lower = value < fraction_ * minimum_;
    if (is_lower) minimum_ = value;
    return is_lower;
  }
  void reset() { minimum_ = infinity; }

 private:
  double fraction_;
  double minimum_ = infinity;
};

}  // namespace talweg::detail
