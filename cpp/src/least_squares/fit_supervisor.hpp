#pragma once

#include <optional>
#include <string>

#include "core/derivative_check.hpp"
#include "core/guide.hpp"
#include "least_squares/fit_check.hpp"
#include "least_squares/linear_model.hpp"
#include "least_squares/loss.hpp"

namespace talweg::detail {

/// Stands between a descent method and a sum of squares. The method sees points that hold the cost
/// and its gradient; this keeps the residuals behind them, has each iterate tested and shown, and
/// writes the result. The cost only falls, so the iterate is the best point.
class FitSupervisor final : public Guide {
 public:
  FitSupervisor(const LeastSquaresProblem& problem, const Vector& x0,
                const LeastSquaresOptions& options, Monitor& monitor);

  /// Makes `find_wrong_jacobian` find nothing, at no cost.
  void trust_jacobian() { checks_jacobian_ = false; }
  /// The user's start, within the bounds and not yet evaluated.
  [[nodiscard]] Point make_start() const;
  /// Evaluates and differentiates it. False unless all is finite, there or just inside the bounds.
  [[nodiscard]] bool start(Point& point);
  /// The model at the iterate, which `advance` keeps up to date.
  [[nodiscard]] LinearModel& model() { return model_; }

  [[nodiscard]] const Limits& limits() const override { return residuals_.limits(); }
  [[nodiscard]] Monitor& monitor() override { return monitor_; }
  [[nodiscard]] bool has_cheap_gradient() const override { return false; }
  Order review(Point& point) override;
  [[nodiscard]] double error() const override { return check_.assessment().cosine; }
  [[nodiscard]] bool evaluate(Point& trial) override;
  [[nodiscard]] bool differentiate(Point& trial) override;
  void advance(Point& point, Point& next) override;
  bool investigate(Point& point) override;

  std::optional<WrongDerivative> find_wrong_jacobian(Point& point);
  /// The verdict on the point at which a method has returned.
  LeastSquaresResult conclude(Point& point);
  /// The verdict when `start` has failed.
  LeastSquaresResult refuse_start(const Point& point);
  LeastSquaresResult verdict(const Point& point, Status status, std::string message);

 private:
  /// What is known at a point.
  struct Local {
    Vector r;
    Linearization weighted;
    bool is_differentiated = false;
  };

  void adopt_trial();
  bool differentiate_again(Point& point);
  bool probe_curvature(const Point& point);
  bool has_hidden_fall();
  void add_derivatives(const Point& point, LeastSquaresResult& result);

  Monitor& monitor_;
  Residuals residuals_;
  Cost cost_;
  Local current_, trial_;
  LinearModel model_;
  FitCheck check_;
  bool checks_jacobian_;
  Vector gradient_, h_, probed_x_;
};

}  // namespace talweg::detail
