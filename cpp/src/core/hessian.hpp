#pragma once

#include "core/evaluator.hpp"

namespace talweg::detail {

/// The step for a difference of gradients, relative to the size of x.
double gradient_difference_step(const Evaluator& evaluator);

/// Second derivatives at one point, as a matrix or as products, from whichever the user gave: the
/// matrix, products, or only gradients, which are then differenced.
class Hessian {
 public:
  explicit Hessian(Evaluator& evaluator);

  /// For the objective. `point` must stay as it is until the next call.
  void move_to(const Point& point);
  /// For objective_weight·f + multipliersᵀc.
  void move_to(const Point& point, double objective_weight, const Vector& multipliers);

  /// Symmetric, with zeros where an entry is not finite.
  const Matrix& dense();
  /// product ← the Hessian times v, or zero if that is not finite.
  void multiply(const Vector& v, Vector& product);
  /// The same from differences of the gradient, whatever was given.
  void difference(const Vector& v, Vector& product);

 private:
  [[nodiscard]] bool is_given() const;
  const AnyMatrix& given();

  Evaluator& evaluator_;
  Functions& functions_;
  const Point* point_ = nullptr;
  double objective_weight_ = 1;
  Vector multipliers_;  // empty for the objective alone
  Point probe_;
  AnyMatrix given_;
  Matrix dense_;
  bool has_given_ = false;
  bool has_dense_ = false;
};

}  // namespace talweg::detail
