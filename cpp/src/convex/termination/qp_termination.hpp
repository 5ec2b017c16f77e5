#pragma once

#include <optional>
#include <utility>

#include "convex/model/warm_start.hpp"
#include "convex/termination/qp_optimality.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// A smaller problem that stands in for the user's, with the way back from it.
class Reduction {
 public:
  virtual ~Reduction() = default;

  [[nodiscard]] virtual const QpVectors& data() const = 0;
  [[nodiscard]] virtual Vector user_x(const Vector& x) const = 0;
  [[nodiscard]] virtual Vector user_multipliers(const Vector& multipliers) const = 0;
  [[nodiscard]] virtual Vector user_farkas_ray(const Vector& row_weights) const = 0;
  [[nodiscard]] virtual Vector user_descent_ray(const Vector& direction) const = 0;
};

/// Stands between the QP methods and the user. They bring it points and rays in the user's terms;
/// it has them tested, keeps the best, and writes the result. It may show them the problem from
/// another origin, and then takes their points as steps from there.
class QpTermination {
 public:
  /// While it lives, the methods see the reduction's data and bring what they find in its terms.
  class Lens {
   public:
    Lens(QpTermination& termination, const Reduction& reduction) : termination_(termination) {
      termination_.reduction_ = &reduction;
    }
    Lens(const Lens&) = delete;
    Lens& operator=(const Lens&) = delete;
    ~Lens() { termination_.reduction_ = nullptr; }

   private:
    QpTermination& termination_;
  };

  struct Errors {
    double error, strict_error;
  };

  QpTermination(const QpMatrices& matrices, const QpVectors& data, Monitor& monitor,
                double tolerance);

  /// For another solve with new vectors, in the memory of the last.
  void restart();

  /// Runs the methods until they end or are interrupted. The result is the supervisor's own.
  template <class Methods>
  Result& supervise(const Methods& run_methods) {
    try {
      const Watch watch = monitor_.watch();
      run_methods();
    } catch (const Interruption& interruption) {
      return verdict(interruption.status, monitor_.explain(interruption));
    }
    return conclude();
  }

  /// Iterative refinement. While the best point improves but has not converged, moves the origin to
  /// it and calls `solve` again, whose digits then all go into the correction.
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
    return reduction_ != nullptr ? reduction_->data() : centred_data();
  }
  [[nodiscard]] bool has_moved_origin() const { return has_moved_origin_; }

  /// Tests a point, moved into the bounds, and its multipliers, and shows it to the user.
  /// `own` are the errors in a further test that the problem may have.
  QpAssessment offer(const Vector& x, const Vector& multipliers, const Errors& own = {0, 0});
  /// Each is true if the ray, once cleared of its noise, is a proof. The first runs over the rows.
  bool offer_farkas_ray(const Vector& given);
  bool offer_descent_ray(const Vector& given);
  void declare_not_convex(std::string_view message =
                              "The problem is not convex: P is not positive semidefinite. Use "
                              "minimize for a local minimum.") {
    not_convex_ = message;
  }

  /// During a round of refinement, only its own points count.
  [[nodiscard]] bool has_acceptable_point() const { return has_acceptable_point_; }
  /// The best point, from the present origin. Empty if none was offered.
  [[nodiscard]] WarmStart best_point() const;
  /// Has the next point that passes the test replace it.
  void await_vertex() { awaits_vertex_ = true; }
  /// Whether a descent ray is known, and only a feasible point is missing to prove unboundedness.
  [[nodiscard]] bool lacks_feasible_point() const { return descent_ray_ && !feasible_x_; }
  /// Whether there is a verdict other than "stalled".
  [[nodiscard]] bool is_settled() const;

 private:
  static constexpr int max_refinements = 3;

  [[nodiscard]] const QpVectors& centred_data() const {
    return has_moved_origin_ ? centred_ : data_;
  }
  [[nodiscard]] bool needs_refinement() const;
  void move_origin();
  Result& conclude();
  QpAssessment judge(const Vector& given_x, const Vector& multipliers, const Errors& own);
  Result& verdict(Status status, std::string_view message, const Vector& certificate = {});

  const QpMatrices& matrices_;
  const QpVectors& data_;
  Monitor& monitor_;
  Index n_, m_;
  QpOptimalityCheck check_;

  QpAssessment best_;
  bool has_point_ = false;
  bool has_acceptable_point_ = false;
  Vector x_, multipliers_;
  // Found after the descent ray: on the way out along that, any violation is small beside x.
  std::optional<Vector> feasible_x_;
  std::optional<Vector> farkas_ray_, descent_ray_;
  std::string_view not_convex_;  // the message, if it is not
  const Reduction* reduction_ = nullptr;
  bool has_moved_origin_ = false;
  Vector origin_;
  QpVectors centred_{0, 0};
  Vector user_x_, clipped_x_;
  bool is_linear_;
  bool awaits_vertex_ = false;
  Result result_;
};

}  // namespace talweg::detail
