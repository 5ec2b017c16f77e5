#include "nlp/sqp/equality/kkt_solvers.hpp"

#include <cassert>

#include "nlp/termination/termination.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// Relative residuals: where Uzawa's iteration stops, and the largest that a solution may have.
constexpr double target_kkt_residual = 1e-13;
constexpr double tolerable_residual = 1e-8;
constexpr Index max_uzawa_steps = 1000;

Vector solved(const BunchKaufman& factors, Vector v) {
  checkpoint(v.size() * v.size());
  factors.solve(v);
  return v;
}

}  // namespace

void KktSolver::factor(const Matrix& L, const TangentBasis& basis) {
  assert(L.rows() == basis.A().cols() && L.cols() == L.rows());
  L_ = L;
  basis_ = &basis;
  prepare();
}

std::optional<KktSolution> KktSolver::solve(const Vector& gradient, const Vector& c) const {
  assert(basis_ != nullptr && "factor() comes first");
  assert(gradient.size() == A().cols() && c.size() == A().rows());
  KktSolution z = estimate(gradient, c);
  const auto dual_residual = [&] { return gradient + L_ * z.d + A().transpose() * z.multipliers; };
  const auto primal_residual = [&] { return c + A() * z.d; };

  // Iterative refinement: the dual methods lose digits when L is ill-conditioned.
  const KktSolution change = estimate(dual_residual(), primal_residual());
  z.d += change.d;
  z.multipliers += change.multipliers;

  const double dual_terms = max_norm(gradient) + max_norm(L_) * max_norm(z.d) +
                            max_norm(A().cwiseAbs().transpose() * z.multipliers.cwiseAbs());
  // Where d cancels to nearly zero, its error is still that of its terms, about ε‖∇f‖/‖L‖.
  const double rounding = max_norm(L_) > 0 ? epsilon * max_norm(gradient) / max_norm(L_) : 0;
  const double length = max_norm(z.d) + max_norm(change.d) + rounding;
  const Vector primal_terms = c.cwiseAbs() + length * A().cwiseAbs().rowwise().sum();
  const bool holds = all_finite(z.d) && all_finite(z.multipliers) &&
                     max_norm(dual_residual()) <= tolerable_residual * dual_terms &&
                     (primal_residual().array().abs() <= 1e-4 * primal_terms.array()).all();
  return holds ? std::optional(z) : std::nullopt;
}

void DirectSolver::prepare() { inertia_ = whole_.factor(saddle_matrix(L(), A())); }

KktSolution DirectSolver::estimate(const Vector& gradient, const Vector& c) const {
  Vector z(gradient.size() + c.size());
  z << -gradient, -c;
  whole_.solve(z);
  return {.d = z.head(gradient.size()), .multipliers = z.tail(c.size())};
}

void RangeSpaceSolver::prepare() {
  hessian_.factor(L());
  inverse_L_At_.resize(A().cols(), A().rows());
  for (Index i = 0; i < A().rows(); ++i) inverse_L_At_.col(i) = solved(hessian_, A().row(i));
  schur_complement_.factor(product(A(), inverse_L_At_));
}

KktSolution RangeSpaceSolver::estimate(const Vector& gradient, const Vector& c) const {
  const Vector free_step = solved(hessian_, -gradient);
  const Vector multipliers = solved(schur_complement_, c + A() * free_step);
  return {.d = free_step - inverse_L_At_ * multipliers, .multipliers = multipliers};
}

void NullSpaceSolver::prepare() {
  const Matrix& tangents = basis().tangents();
  inertia_ = reduced_hessian_.factor(product(tangents.transpose(), product(L(), tangents)));
}

KktSolution NullSpaceSolver::estimate(const Vector& gradient, const Vector& c) const {
  const Matrix& tangents = basis().tangents();
  Vector d = -(basis().right_inverse() * c);
  d -= tangents * solved(reduced_hessian_, tangents.transpose() * (gradient + L() * d));
  return {.d = d, .multipliers = -(basis().right_inverse().transpose() * (gradient + L() * d))};
}

KktSolution UzawaSolver::estimate(const Vector& gradient, const Vector& c) const {
  KktSolution z{.d = solved(hessian_, -gradient), .multipliers = Vector::Zero(c.size())};
  // c + Ad is the gradient of the dual function. The weights are a diagonal preconditioner.
  const Vector weights = A().rowwise().squaredNorm().cwiseInverse();
  Vector ascent = c + A() * z.d;
  Vector direction = weights.cwiseProduct(ascent);
  double square = ascent.dot(direction);
  const double aim = target_kkt_residual * target_kkt_residual * square;
  for (; square > aim && z.iterations < max_uzawa_steps; ++z.iterations) {
    const Vector response = solved(hessian_, A().transpose() * direction);
    const Vector fall = A() * response;
    const double step = square / direction.dot(fall);
    z.multipliers += step * direction;
    z.d -= step * response;
    ascent -= step * fall;
    const double previous = std::exchange(square, ascent.cwiseAbs2().dot(weights));
    direction = weights.cwiseProduct(ascent) + (square / previous) * direction;
  }
  return z;
}

void AugmentedUzawaSolver::prepare() {
  const double size = max_norm(L()) > 0 ? max_norm(L()) : 1;
  r_ = strength_ * size * A().rowwise().squaredNorm().cwiseInverse();
  augmented_hessian_.factor(Matrix(L() + product(A().transpose(), Matrix(r_.asDiagonal() * A()))));
}

KktSolution AugmentedUzawaSolver::estimate(const Vector& gradient, const Vector& c) const {
  KktSolution z{.d = Vector::Zero(gradient.size()), .multipliers = Vector::Zero(c.size())};
  for (double previous = infinity; z.iterations < max_uzawa_steps;) {
    z.d = solved(augmented_hessian_,
                 -gradient - A().transpose() * (z.multipliers + r_.cwiseProduct(c)));
    const Vector violation = c + A() * z.d;
    z.multipliers += r_.cwiseProduct(violation);
    ++z.iterations;
    // In exact arithmetic this norm falls at every step.
    const double norm = violation.cwiseAbs2().dot(r_);
    if (!(norm < std::exchange(previous, norm))) break;
  }
  return z;
}

bool KktSubproblem::solve(const Point& point, const Cholesky& hessian) {
  set_step(newton_step(point, hessian.matrix(), space_, solver_));
  return true;
}

bool KktSubproblem::correct(const Point& /*point*/, const Point& trial, Step& correction) {
  correction = space_.full_step(space_.restoration(space_.c_at(trial)), step().multipliers);
  return true;
}

Step newton_step(const Point& point, const Matrix& L, TangentSpace& space, KktSolver& solver) {
  space.move_to(point);
  solver.factor(L, space.basis());
  if (const auto solution = solver.solve(point.gradient(), space.c()))
    return space.full_step(solution->d, solution->multipliers);
  space.throw_if_nearly_singular();
  throw Breakdown{
      "The KKT system is singular, or the Hessian is and kkt_solver must invert it. Start "
      "elsewhere, or try hessian='modified' or another kkt_solver."};
}

}  // namespace talweg::detail
