#pragma once

#include "core/evaluator.hpp"

namespace talweg::detail {

/// The objective's second derivatives at one point, as a matrix or as products, from whichever the
/// user gave: the matrix, products, or only gradients, which are then differenced.
class Hessian {
 public:
  explicit Hessian(Evaluator& evaluator);

  /// `point` must stay as it is until the next call.
  void move_to(const Point& point);

  /// Symmetric, with zeros where an entry is not finite.
  const Matrix& dense();
  /// product ← ∇²f·v, or zero if that is not finite.
  void multiply(const Vector& v, Vector& product);
  /// The same from differences of the gradient, whatever was given.
  void difference(const Vector& v, Vector& product);

 private:
  const AnyMatrix& given();

  Evaluator& evaluator_;
  Functions& functions_;
  const Point* point_ = nullptr;
  Point probe_;
  AnyMatrix given_;
  Matrix dense_;
  bool has_given_ = false;
  bool has_dense_ = false;
};

}  // namespace talweg::detail
