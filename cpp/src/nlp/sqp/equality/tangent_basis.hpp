/// Splits ℝⁿ along the null space of an m × n matrix A of full row rank:
///
///     AZ⁻ = 0,   AA⁻ = I,   A⁻A + Z⁻Z = I.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §14.2.
/// Quasi-Newton methods compare reduced gradients at two points, so each basis stays as near as it
/// can to the one before.
#pragma once

#include <cstdint>
#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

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

  /// The least share of a row that the rows before it leave unexplained.
  [[nodiscard]] double independence() const { return independence_; }
  /// Counts the changes of partition. Coordinates cannot be compared across one.
  [[nodiscard]] Index jumps() const { return jumps_; }

 private:
  bool factor_orthogonally(const Matrix& unit_rows, double min_pivot);
  bool factor_by_partition(const Matrix& unit_rows, double min_pivot);

  Kind kind_;
  Matrix A_, tangents_, right_inverse_, coordinates_;
  std::vector<Index> pivots_;  // the column of B that each row eliminates
  double independence_ = 1;
  Index jumps_ = 0;
};

}  // namespace talweg::detail
