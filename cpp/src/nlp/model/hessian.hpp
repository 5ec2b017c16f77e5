#pragma once

#include "nlp/model/evaluator.hpp"

namespace talweg::detail {

/// The multiple of v over which to take a difference of gradients.
double gradient_difference_step(const Evaluator& evaluator, const Point& point, const Vector& v);

/// product ← the Hessian of a Lagrangian times v, from the change of its gradient over step·v.
/// `differentiate` sets the derivatives of a point, and `probe` is its storage. Within the bounds
/// it steps forward, back, or each variable its own way; if all fail the product is zero.
void difference_gradients(const Bounds& bounds, const Point& point, double objective_weight,
                          const Vector& multipliers, const Vector& v, double step,
                          const std::function<bool(Point&)>& differentiate, Point& probe,
                          Vector& product);

/// Second derivatives at one point, as a matrix or as products, from whichever the user gave: the
/// matrix, products, or only gradients, which are then differenced.
class Hessian {
 public:
  explicit Hessian(Evaluator& evaluator) : evaluator_(evaluator), model_(evaluator.model()) {}

  /// From now on all comes from differences of the gradient.
  void ignore_given() { ignores_given_ = true; }
  /// For objective_weight·f + multipliersᵀc. `point` must stay as it is until the next call.
  void move_to(const Point& point, double objective_weight = 1, const Vector& multipliers = {});

  /// Symmetric, with zeros where an entry is not finite.
  const Matrix& dense();
  /// product ← the Hessian times v, or zero if that is not finite.
  void multiply(const Vector& v, Vector& product);
  /// The same from differences of the gradient, whatever was given.
  void difference(const Vector& v, Vector& product);
  /// The step behind a product, over the lengths of the variables, or 0 if products are exact.
  [[nodiscard]] double relative_step() const;

 private:
  [[nodiscard]] bool is_given() const;
  [[nodiscard]] bool has_product() const;
  const AnyMatrix& given();
  bool difference_in_domain(const Vector& step, Vector& change);

  Evaluator& evaluator_;
  NlpModel& model_;
  const Point* point_ = nullptr;
  double objective_weight_ = 1;
  Vector multipliers_;  // empty for the objective alone
  Point probe_;
  AnyMatrix given_;
  Matrix dense_;
  bool ignores_given_ = false;
  bool has_given_ = false;
  bool has_dense_ = false;
};

}  // namespace talweg::detail
