#include "nlp/model/block.hpp"

#include "nlp/derivatives/difference_step.hpp"
#include "support/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

Block::Block(const Constraint& constraint, Index number, Index first, const Bounds& bounds,
             const Vector& start, Monitor& monitor)
    : nonlinear_(std::get_if<NonlinearConstraint>(&constraint)),
      linear_(std::get_if<LinearConstraint>(&constraint)),
      bounds_(bounds),
      monitor_(monitor),
      number_(number),
      first_(first) {
  if (is_linear()) {
    rows_ = linear_->A.rows();
    if (rows_ > 0 && linear_->A.cols() != bounds.n()) {
      reject(name(), ": A must have ", bounds.n(), " columns to match x0, got ", linear_->A.cols());
    }
    require_finite(linear_->A, name() + ": A");
    return;
  }

  if (!nonlinear_->values) reject(name(), " has no function");
  nonlinear_->values(start, values_);
  rows_ = values_.size();
  if (nonlinear_->jacobian || !has_jacobian()) return;
  const SparseMatrix& pattern = nonlinear_->jacobian_pattern;
  if (pattern.cols() == 0) require_dense_size(bounds.n(), rows_);
  if (pattern.cols() > 0 && (pattern.rows() != rows_ || pattern.cols() != bounds.n())) {
    reject(name(), ": the Jacobian's pattern must have shape (", rows_, ", ", bounds.n(),
           "), got (", pattern.rows(), ", ", pattern.cols(), ")");
  }
  const auto evaluate = [this](const Vector& x, Vector& result) {
    monitor_.check_time();
    result = values(x);
  };
  differences_ = std::make_unique<GroupedDifferences>(evaluate, bounds, pattern);
}

std::string Block::name() const { return text("constraints[", number_, "]"); }

bool Block::has_jacobian() const {
  return is_linear() || nonlinear_->jacobian || nonlinear_->complex_values ||
         nonlinear_->jacobian_pattern.cols() > 0;
}

const Vector& Block::values(const Vector& x, bool is_start) {
  if (is_linear()) {
    multiply(linear_->A, x, values_);
  } else if (!is_start) {
    nonlinear_->values(x, values_);
    require_same_rows(values_.size());
  }
  return values_;
}

const AnyMatrix& Block::jacobian(const Vector& x, VectorView values) {
  if (is_linear()) return linear_->A;
  if (nonlinear_->jacobian) {
    nonlinear_->jacobian(x, jacobian_);
    if (!has_shape(jacobian_, rows_, x.size()))
      require_shape(jacobian_, rows_, x.size(), "the Jacobian of " + name());
    return jacobian_;
  }

  differences_->prepare(rows_, jacobian_);
  if (nonlinear_->complex_values) {
    const auto evaluate = [this](const ComplexVector& moved, ComplexVector& result) {
      monitor_.check_time();
      nonlinear_->complex_values(moved, result);
      require_same_rows(result.size());
    };
    differences_->complex_step(evaluate, x, jacobian_);
  } else {
    // Central: groups are few, and the test of success takes this Jacobian for exact.
    differences_->differentiate(x, values, difference_steps(x, bounds_.lengths(x), epsilon, true),
                                true, bounds_.lb.array() < bounds_.ub.array(), jacobian_);
  }
  return jacobian_;
}

const AnyMatrix& Block::hessian(const Vector& x, const Vector& weights) {
  nonlinear_->hessian(x, weights, hessian_);
  if (!has_shape(hessian_, x.size(), x.size()))
    require_shape(hessian_, x.size(), x.size(), "the Hessian of " + name());
  hessian_triangle_.complete(hessian_);
  return hessian_;
}

void Block::require_same_rows(Index rows) const {
  if (rows == rows_) return;
  reject(name(), " returned ", rows, " values, but ", rows_,
         " at the start; its length must not change");
}

}  // namespace talweg::detail
