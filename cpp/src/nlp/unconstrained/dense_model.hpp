/// The quadratic model of the trust-region method with a dense matrix, minimized exactly. The
/// matrix is the Hessian, or Powell's BFGS estimate of it.
#pragma once

#include <vector>

#include "nlp/globalization/trust_region.hpp"
#include "nlp/model/hessian.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/unconstrained/ball_qp.hpp"

namespace talweg::detail {

class DenseModel final : public Model {
 public:
  /// With an `estimate`, that is updated and used in place of the Hessian.
  explicit DenseModel(Evaluator& evaluator, Bfgs* estimate = nullptr);

  void move_to(const Point& point) override;
  void minimize(const Mask& free, double radius, Vector& h) override;
  double decrease(const Vector& h) override;
  bool curves_down(const Mask& free) override;
  void learn(const Secant& secant) override;
  bool forget() override;

 private:
  const Matrix& matrix();
  void restrict_to(const Mask& free);

  Hessian hessian_;
  Bfgs* estimate_;
  Matrix estimated_;
  const Point* point_ = nullptr;

  // The subproblem, over the free variables.
  Mask free_;  // empty until it is set up
  std::vector<Index> variables_;
  Matrix M_;
  Vector g_, h_;
  BallQp qp_;
  Vector product_;
  double noise_share_;  // of the matrix: a negative eigenvalue below this may be its error
};

}  // namespace talweg::detail
