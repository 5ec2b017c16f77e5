#include "nlp/second_order/second_order.hpp"

#include <cmath>

#include "nlp/scaling/first_step.hpp"
#include "nlp/second_order/curvature_directions.hpp"
#include "nlp/second_order/exact_lagrangian.hpp"
#include "nlp/sqp/elastic_qp.hpp"
#include "nlp/sqp/stepper.hpp"

namespace talweg::detail {
namespace {

constexpr double second_order_armijo_fraction = 1e-4;  // μ
constexpr double first_penalty = 0.01;
constexpr double penalty_ratio = 10;
constexpr double min_penalty = 1e-12;
constexpr double min_shift = 1e-4;
constexpr int max_halvings = 60;
constexpr int max_doublings = 30;
constexpr int max_short_steps = 30;

/// ‖∇Lₐ‖ over λ and the free variables.
double free_norm(const Vector& gradient, const Mask& is_free) {
  const Index n = is_free.size();
  return std::hypot(is_free.select(gradient.head(n), 0.0).norm(),
                    gradient.tail(gradient.size() - n).norm());
}

class SecondOrder final : public Stepper {
 public:
  explicit SecondOrder(Termination& termination)
      : termination_(termination),
        projection_(termination.evaluator()),
        metric_(termination.bounds().n()) {}

  void reset(const Point& point) override {
    merit_.emplace(termination_.evaluator(), point, first_penalty);
    first_ = point;
    first_lambda_ = lambda_ = merit_->least_squares_lambda(point);
    shift_ = 0;
    short_steps_ = 0;
  }

  Vector prepare(const Point& point) override {
    escape_direction_.resize(0);
    metric_.set_diagonal(std::sqrt(steepest_descent_curvature(point)) * max_norm(point.scale) *
                         point.scale.cwiseInverse());
    projection_.solve(point, metric_);
    return projection_.step().multipliers;
  }

  std::optional<AcceptedStep> step(const Point& point, Point& next) override {
    const Index n = point.x.size();
    while (merit_->penalty() >= min_penalty) {
      const ExactLagrangian::Expansion model = merit_->expand(point, lambda_);
      Mask is_free;
      termination_.bounds().find_free(point.x, model.gradient.head(n), is_free);
      if (is_at_saddle()) return leave_saddle(point, choose_direction(point, model, is_free), next);
      if (short_steps_ < max_short_steps &&
          free_norm(model.gradient, is_free) >= merit_->infeasibility(point, lambda_))
        return descend(point, choose_direction(point, model, is_free), next);

      short_steps_ = 0;
      termination_.monitor().note("smaller penalty parameter");
      merit_->set_penalty(merit_->penalty() / penalty_ratio);
      // Under the new ε the start may be the better pair.
      if (merit_->value(first_, first_lambda_) < merit_->value(point, lambda_)) {
        next = first_;
        lambda_ = first_lambda_;
        return AcceptedStep{.decrease = 0, .noise = 0};
      }
    }
    return std::nullopt;
  }

  bool wants_to_leave(const Point& point) override {
    escape_direction_ = classify(termination_.evaluator(), termination_.candidate(point)).way_down;
    if (is_at_saddle()) termination_.monitor().note("leaving a saddle");
    return is_at_saddle();
  }

  void explain_stall() const override {
    if (!is_at_saddle()) return;
    throw Breakdown{"This is a saddle point, and no step led away from it. Start elsewhere."};
  }

 private:
  /// A direction over the scaled variables and λ, with ∇Lₐᵀd and dᵀQd.
  struct Direction {
    Vector d;
    double slope = 0;
    double curvature = 0;

    [[nodiscard]] double model_value() const { return slope + 0.5 * curvature; }
  };

  [[nodiscard]] bool is_at_saddle() const { return escape_direction_.size() > 0; }

  [[nodiscard]] Direction choose_direction(const Point& point,
                                           const ExactLagrangian::Expansion& model,
                                           Mask is_free) const {
    const Bounds& bounds = termination_.bounds();
    const Index n = bounds.n();
    while (true) {
      std::vector<Index> moving;
      list_true(is_free, moving);
      for (Index k = 0; k < lambda_.size(); ++k) moving.push_back(n + k);
      Matrix Q = model.Q(moving, moving);
      if (!is_at_saddle()) Q.diagonal().array() += shift_;
      const Vector g = model.gradient(moving);
      const auto as_direction = [&](const Vector& d) {
        Direction direction{Vector::Zero(model.gradient.size()), g.dot(d), d.dot(Q * d)};
        direction.d(moving) = d;
        return direction;
      };

      const auto [d_P, d_S] = split_by_curvature(Q, g, is_at_saddle());
      const Direction positive = as_direction(d_P);
      const Direction negative = as_direction(d_S);
      const Direction& chosen =
          positive.model_value() <= negative.model_value() ? positive : negative;
      if (!bounds.hold_blocked(point.x, chosen.d.head(n), is_free)) return chosen;
    }
  }

  std::optional<AcceptedStep> search(const Point& point, const Direction& direction, Point& next) {
    const Bounds& bounds = termination_.bounds();
    const Vector x_step = direction.d.head(bounds.n()).cwiseProduct(merit_->variable_scales());
    const Vector lambda_step = direction.d.tail(lambda_.size());
    if (!(direction.model_value() < 0)) return std::nullopt;
    const double value = merit_->value(point, lambda_);
    const double noise = merit_->noise(point, lambda_);

    // The decrease, if it meets the Armijo condition with the term of negative curvature.
    const auto attempt = [&](double eta, Point& trial) -> std::optional<double> {
      bounds.move(point.x, eta * x_step, trial.x);
      if (!termination_.evaluate(trial) || !merit_->is_defined_at(trial) ||
          !termination_.differentiate(trial))
        return std::nullopt;
      const double change = merit_->value(trial, lambda_ + eta * lambda_step) - value;
      const double promised =
          eta * (direction.slope + 0.5 * eta * std::min(direction.curvature, 0.0));
      return change <= second_order_armijo_fraction * promised + noise ? std::optional(-change)
                                                                       : std::nullopt;
    };

    const double first_eta = std::min(1.0, 1 / point.relative_length(x_step));
    double eta = first_eta;
    auto decrease = attempt(eta, next);
    if (decrease && direction.curvature < 0) {
      termination_.monitor().note("negative curvature");
      Point farther = next;
      for (int i = 0; i < max_doublings; ++i) {
        const auto more = attempt(2 * eta, farther);
        if (!more || *more <= *decrease) break;
        next.swap(farther);
        decrease = more;
        eta *= 2;
      }
    }
    const double first_bound = bounds.max_step(point.x, x_step);
    for (int i = 0; !decrease && i < max_halvings; ++i) {
      // Land on the nearest bound on the way, or a variable would approach it by halves.
      eta = eta > first_bound * (1 + 1e-9) ? std::max(eta / 2, first_bound * (1 + 1e-10)) : eta / 2;
      decrease = attempt(eta, next);
    }
    if (!decrease) return std::nullopt;

    lambda_ += eta * lambda_step;
    if (eta < 1) ++short_steps_;
    shift_ = eta >= 1 ? shift_ / 10 : std::max(4 * shift_, min_shift);
    return AcceptedStep{.alpha = eta / first_eta, .decrease = *decrease, .noise = noise};
  }

  /// Searches along the direction. Unless that is a whole Newton step, the projected gradient
  /// may do better.
  std::optional<AcceptedStep> descend(const Point& point, const Direction& direction, Point& next) {
    const double value = merit_->value(point, lambda_);
    const double noise = merit_->noise(point, lambda_);
    const bool is_shifted = shift_ > 0;
    const std::optional<AcceptedStep> accepted = search(point, direction, next);
    if (accepted && accepted->alpha >= 1 && !is_shifted) return accepted;
    const Vector lambda = merit_->lambda_of(projection_.step().multipliers);
    Point trial = point;
    for (double eta = 1; eta > 0.01; eta /= 4) {
      termination_.bounds().move(point.x, eta * projection_.step().direction, trial.x);
      if (!termination_.evaluate(trial) || !merit_->is_defined_at(trial) ||
          !termination_.differentiate(trial))
        continue;
      const double decrease = value - merit_->value(trial, lambda);
      if (!(decrease > (accepted ? accepted->decrease : 0) + noise)) continue;
      termination_.monitor().note("projected gradient");
      next.swap(trial);
      lambda_ = lambda;
      short_steps_ = 0;
      return AcceptedStep{.decrease = decrease, .noise = noise};
    }
    return accepted;
  }

  std::optional<AcceptedStep> leave_saddle(const Point& point, const Direction& direction,
                                           Point& next) {
    const auto accepted = direction.curvature < 0 ? search(point, direction, next) : std::nullopt;
    return accepted ? accepted : escape_saddle(point, next);
  }

  /// A short step along the negative curvature that Q misses, with λ fitted anew.
  std::optional<AcceptedStep> escape_saddle(const Point& point, Point& next) {
    const double value = merit_->value(point, lambda_);
    const double noise = merit_->noise(point, lambda_);
    for (double length = 0.1; length > 1e-7; length /= 4) {
      termination_.bounds().move(point.x, length * escape_direction_, next.x);
      if (!termination_.evaluate(next) || !termination_.differentiate(next)) continue;
      const Vector lambda = merit_->least_squares_lambda(next);
      const double decrease = value - merit_->value(next, lambda);
      if (!(decrease > noise)) continue;
      lambda_ = lambda;
      return AcceptedStep{.decrease = decrease, .noise = noise};
    }
    return std::nullopt;
  }

  Termination& termination_;
  QpSubproblem projection_;
  Cholesky metric_;
  std::optional<ExactLagrangian> merit_;
  Vector lambda_;
  // The pair at the last reset.
  Point first_;
  Vector first_lambda_;
  int short_steps_ = 0;      // since ε fell or a projected gradient was taken
  double shift_ = 0;         // of Q
  Vector escape_direction_;  // a direction of negative curvature at a saddle point; otherwise empty
};

}  // namespace

Stop second_order(Termination& termination, Point& point) {
  SecondOrder method(termination);
  return iterate(termination, point, method);
}

}  // namespace talweg::detail
