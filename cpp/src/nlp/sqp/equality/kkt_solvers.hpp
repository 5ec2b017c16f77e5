/// Five solvers of the KKT system, which gives the stationary point of ∇fᵀd + ½dᵀLd under
/// c + Ad = 0:
///
///     ⎡L  Aᵀ⎤ ⎡d⎤     ⎡∇f⎤
///     ⎣A  0 ⎦ ⎣λ⎦ = − ⎣ c⎦
///
/// L is dense and symmetric, and may be indefinite. A has full row rank.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §14.4.
/// Departures: each solve gets one step of iterative refinement, since the dual methods lose
/// digits; and Uzawa's methods scale each row to unit length.
#pragma once

#include <optional>

#include "linalg/dense/bunch_kaufman.hpp"
#include "nlp/sqp/elastic_qp.hpp"
#include "nlp/sqp/equality/tangent_space.hpp"

namespace talweg::detail {

struct KktSolution {
  Vector d, multipliers;
  Index iterations = 0;  ///< of Uzawa's methods
};

class KktSolver {
 public:
  virtual ~KktSolver() = default;

  /// `basis` holds A, and must stay as it is during the solves that follow.
  void factor(const Matrix& L, const TangentBasis& basis);
  /// Nothing if the system, or a block that this solver inverts, is singular.
  [[nodiscard]] std::optional<KktSolution> solve(const Vector& gradient, const Vector& c) const;

 protected:
  [[nodiscard]] const Matrix& L() const { return L_; }
  [[nodiscard]] const Matrix& A() const { return basis_->A(); }
  [[nodiscard]] const TangentBasis& basis() const { return *basis_; }

 private:
  virtual void prepare() = 0;
  /// One solve, without refinement or checks.
  [[nodiscard]] virtual KktSolution estimate(const Vector& gradient, const Vector& c) const = 0;

  Matrix L_;
  const TangentBasis* basis_ = nullptr;
};

/// Factors the whole matrix, by Bunch and Kaufman's method.
class DirectSolver final : public KktSolver {
 public:
  [[nodiscard]] const Inertia& inertia() const { return inertia_; }

 private:
  void prepare() override;
  [[nodiscard]] KktSolution estimate(const Vector& gradient, const Vector& c) const override;

  BunchKaufman whole_;
  Inertia inertia_;
};

/// Finds λ first, from the Schur complement AL⁻¹Aᵀ. It needs L to be invertible.
class RangeSpaceSolver final : public KktSolver {
  void prepare() override;
  [[nodiscard]] KktSolution estimate(const Vector& gradient, const Vector& c) const override;

  BunchKaufman hessian_, schur_complement_;
  Matrix inverse_L_At_;  // L⁻¹Aᵀ
};

/// Restores the constraints, and then solves with the reduced Hessian Z⁻ᵀLZ⁻.
class NullSpaceSolver final : public KktSolver {
 public:
  [[nodiscard]] const Inertia& reduced_inertia() const { return inertia_; }

 private:
  void prepare() override;
  [[nodiscard]] KktSolution estimate(const Vector& gradient, const Vector& c) const override;

  BunchKaufman reduced_hessian_;
  Inertia inertia_;
};

/// Conjugate gradients on the dual function, which end within m steps. It needs L to be invertible.
class UzawaSolver final : public KktSolver {
  void prepare() override { hessian_.factor(L()); }
  [[nodiscard]] KktSolution estimate(const Vector& gradient, const Vector& c) const override;

  BunchKaufman hessian_;
};

/// The method of multipliers: repeats λ ← λ + r(c + Ad), where d minimizes the Lagrangian augmented
/// by ½r‖c + Ad‖².
class AugmentedUzawaSolver final : public KktSolver {
 public:
  /// `strength` is r over the size of L, for rows of unit length. A larger one takes fewer steps,
  /// each of which is less accurate.
  explicit AugmentedUzawaSolver(double strength = 1e6) : strength_(strength) {}

 private:
  void prepare() override;
  [[nodiscard]] KktSolution estimate(const Vector& gradient, const Vector& c) const override;

  double strength_;
  Vector r_;  // for each row
  BunchKaufman augmented_hessian_;
};

/// The QP of an SQP iteration with equalities alone, solved as a linear system. It never turns
/// elastic, and throws `Breakdown` where the system is singular.
class KktSubproblem final : public QpSubproblem {
 public:
  KktSubproblem(Evaluator& evaluator, TangentSpace& space, KktSolver& solver)
      : QpSubproblem(evaluator), space_(space), solver_(solver) {}

  bool solve(const Point& point, const Cholesky& hessian) override;
  bool correct(const Point& point, const Point& trial, Step& correction) override;

 private:
  TangentSpace& space_;
  KktSolver& solver_;
};

/// Newton's step on the optimality conditions, with L for the Hessian of the Lagrangian. It moves
/// `space` to the point, and throws `Breakdown` where the system is singular.
Step newton_step(const Point& point, const Matrix& L, TangentSpace& space, KktSolver& solver);

}  // namespace talweg::detail
