#pragma once

#include <memory>
#include <string>
#include <talweg/minimize.hpp>

#include "nlp/derivatives/grouped_differences.hpp"
#include "support/any_matrix.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// One of the user's constraints, with any number of rows.
class Block {
 public:
  /// Calls the constraint at `start`, to learn how many rows it has. `first` is the position of its
  /// first row among the 1 + m values.
  Block(const Constraint& constraint, Index number, Index first, const Bounds& bounds,
        const Vector& start, Monitor& monitor);
  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;

  [[nodiscard]] std::string name() const;
  [[nodiscard]] Index first() const { return first_; }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] const Vector& lower() const {
    return linear_ != nullptr ? linear_->lower : nonlinear_->lower;
  }
  [[nodiscard]] const Vector& upper() const {
    return linear_ != nullptr ? linear_->upper : nonlinear_->upper;
  }
  [[nodiscard]] bool is_linear() const { return linear_ != nullptr; }
  [[nodiscard]] bool keeps_feasible() const { return !is_linear() && nonlinear_->keep_feasible; }
  /// Whether `jacobian` may be called: there is a matrix, a function, a complex step or a pattern.
  [[nodiscard]] bool has_jacobian() const;
  /// Whether the user has answered for it, so that it can be wrong.
  [[nodiscard]] bool has_given_jacobian() const {
    return !is_linear() && (nonlinear_->jacobian || nonlinear_->complex_values);
  }
  [[nodiscard]] bool has_hessian() const { return is_linear() || nonlinear_->hessian; }

  // Each result stays valid until the next call.
  /// With `is_start`, the values are known already.
  const Vector& values(const Vector& x, bool is_start = false);
  /// `values` are those at x.
  const AnyMatrix& jacobian(const Vector& x, VectorView values);
  /// Of Σ weightᵢ·rowᵢ, for a block that is not linear.
  const AnyMatrix& hessian(const Vector& x, const Vector& weights);

 private:
  void require_same_rows(Index rows) const;

  const NonlinearConstraint* nonlinear_;
  const LinearConstraint* linear_;
  const Bounds& bounds_;
  Monitor& monitor_;
  Index number_, first_, rows_;
  Vector values_;
  AnyMatrix jacobian_, hessian_;
  TriangleCompletion hessian_triangle_;
  std::unique_ptr<GroupedDifferences> differences_;
};

}  // namespace talweg::detail
