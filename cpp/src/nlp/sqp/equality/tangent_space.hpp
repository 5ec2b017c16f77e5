#pragma once

#include "nlp/globalization/merit.hpp"
#include "nlp/model/evaluator.hpp"
#include "nlp/sqp/equality/tangent_basis.hpp"

namespace talweg::detail {

/// A problem whose rows are all equalities, linearized at a point. As in the sources, c is zero
/// where the rows hold.
class TangentSpace {
 public:
  TangentSpace(const Evaluator& evaluator, TangentBasis::Kind kind)
      : evaluator_(&evaluator), basis_(kind) {}

  /// False if the Jacobian at this differentiated point is rank-deficient.
  [[nodiscard]] bool try_move_to(const Point& point);
  /// Throws `Breakdown` instead.
  void move_to(const Point& point);
  /// False also if the basis jumps, so that reduced gradients cannot be compared across the move.
  [[nodiscard]] bool try_move_without_jump(const Point& point);
  /// Throws `Breakdown` if the Jacobian is so nearly rank-deficient that this explains a stall.
  void blame_rank() const;

  [[nodiscard]] const TangentBasis& basis() const { return basis_; }
  [[nodiscard]] const Matrix& tangents() const { return basis_.tangents(); }
  /// n − m.
  [[nodiscard]] Index dimension() const { return tangents().cols(); }

  [[nodiscard]] const Vector& c() const { return c_; }
  /// c at any point whose rows are evaluated.
  [[nodiscard]] Vector c_at(const Point& point) const {
    return point.c() - evaluator_->bounds().lower;
  }
  /// g = Z⁻ᵀ∇f.
  [[nodiscard]] const Vector& reduced_gradient() const { return reduced_gradient_; }
  /// The least-squares multipliers −A⁻ᵀ∇f.
  [[nodiscard]] const Vector& multipliers() const { return multipliers_; }
  /// ‖g‖₂ + ‖c‖₁.
  [[nodiscard]] double residual() const { return reduced_gradient_.norm() + c_.lpNorm<1>(); }

  /// −A⁻c.
  [[nodiscard]] Vector restoration(const Vector& c) const { return -(basis_.right_inverse() * c); }
  /// A direction that meets the linearized rows, as a step for a search.
  [[nodiscard]] Step full_step(Vector direction, Vector multipliers) const;

 private:
  const Evaluator* evaluator_;
  TangentBasis basis_;
  bool is_factored_ = false;
  Vector c_, reduced_gradient_, multipliers_;
};

}  // namespace talweg::detail
