/// Newton's direction d = −M⁻¹g, where M is the Hessian.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §4.1 and
/// §4.2. Unmodified, d leads to any stationary point. Modified, M gets the least multiple of its
/// own diagonal, within a factor of 4, that lets its Cholesky factorization succeed.
#pragma once

#include "linalg/dense/cholesky.hpp"
#include "nlp/globalization/descent.hpp"
#include "nlp/model/hessian.hpp"

namespace talweg::detail {

class NewtonDirection final : public Direction {
 public:
  NewtonDirection(Evaluator& evaluator, bool is_modified);

  Scaling compute(const Point& point, Vector& d) override;

 private:
  bool factor_modified(const Matrix& hessian);

  Monitor& monitor_;
  Hessian hessian_;
  bool is_modified_;
  Cholesky factor_;
  Matrix modified_;
  double shift_ = 0;  // the last that was needed, relative to the diagonal
};

}  // namespace talweg::detail
