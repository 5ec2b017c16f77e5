/// The null-space decomposition of equality constraints.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §14.2.
#pragma once

#include <cstdint>
#include <vector>

#include "nlp/globalization/merit.hpp"
#include "nlp/model/evaluator.hpp"

namespace talweg::detail {

/// Splits ℝⁿ along the null space of an m × n matrix A of full row rank:
///
///     AZ⁻ = 0,   AA⁻ = I,   A⁻A + Z⁻Z = I.
///
/// Quasi-Newton methods compare reduced gradients at two points, so each basis stays as near as it
/// can to the one before.
class TangentBasis {
 public:
  enum class Kind : std::uint8_t {
    orthogonal,  ///< Z⁻ is orthonormal, and A⁻ the pseudoinverse
    partition,   ///< A = (B N) with B square; Z picks the variables of N
  };

  explicit TangentBasis(Kind kind = Kind::orthogonal) : kind_(kind) {}

  /// False if the rows are dependent, to within `accuracy` of their size.
  [[nodiscard]] bool factor(const Matrix& A, double accuracy = 0);

  [[nodiscard]] const Matrix& A() const { return A_; }
  /// Z⁻, whose columns span the null space.
  [[nodiscard]] const Matrix& tangents() const { return tangents_; }
  /// A⁻.
  [[nodiscard]] const Matrix& right_inverse() const { return right_inverse_; }
  /// Z, which gives the coordinates of a tangent vector.
  [[nodiscard]] const Matrix& coordinates() const { return coordinates_; }

  /// The smallest pivot, with rows of unit length. It is near 0 if they are nearly dependent.
  [[nodiscard]] double smallest_pivot() const { return smallest_pivot_; }
  /// Counts the changes of partition. Coordinates cannot be compared across one.
  [[nodiscard]] Index jumps() const { return jumps_; }

 private:
  bool factor_orthogonally(const Matrix& unit_rows, double min_pivot);
  bool factor_by_partition(const Matrix& unit_rows, double min_pivot);

  Kind kind_;
  Matrix A_, tangents_, right_inverse_, coordinates_;
  std::vector<Index> pivots_;  // the column of B that each row eliminates
  double smallest_pivot_ = 1;
  Index jumps_ = 0;
};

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
  void throw_if_nearly_singular() const;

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

  /// The restoration step −A⁻c.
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
