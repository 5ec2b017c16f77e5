#include "convex/active_set/active_set_method.hpp"

#include "convex/active_set/dual_active_set.hpp"
#include "convex/active_set/primal_active_set.hpp"
#include "convex/model/scaled_qp.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// P counts as singular if some Lⱼⱼ² is at most this fraction of Pⱼⱼ.
constexpr double min_relative_pivot = 1e-12;
// The proximal weight ρ, relative to the equilibrated P.
constexpr double proximal_weight = 1e-7;
constexpr int max_proximal_iterations = 2000;

const RowMatrix& dense(const AnyMatrix& matrix, RowMatrix& copy) {
  if (!matrix.is_sparse()) return matrix.dense;
  if (copy.size() == 0) copy = matrix.sparse;
  return copy;
}

}  // namespace

ActiveSetMethod::ActiveSetMethod(const QpMatrices& matrices, QpVariant variant)
    : matrices_(matrices),
      is_primal_(variant == QpVariant::primal),
      factor_(0),
      centre_(Vector::Zero(matrices.n)) {
  const Index n = matrices.n;
  const Index m = matrices.m;
  require_dense_size(n, m, "; use `QpMethod::interior_point`");
  const RowMatrix& P = dense(matrices.P, dense_P_);
  is_definite_ = factor_.factor(P.transpose()) && (factor_.lower().diagonal().array().square() >
                                                   min_relative_pivot * P.diagonal().array())
                                                      .all();

  const auto observer = [this] { before_iteration(); };
  if (is_primal_) {
    solver_ = make_primal_active_set(n, m, observer);
  } else {
    solver_ = std::make_unique<DualActiveSet>(n, m, observer);
  }
  solver_->set_matrices(factor_, {dense(matrices.A, dense_A_).data(), m, n}, 0);
}

void ActiveSetMethod::solve(QpTermination& termination, const WarmStart& warm) {
  termination_ = &termination;
  if (!warm.empty()) {
    centre_ = warm.x;
    solver_->warm_start(warm.x, warm.multipliers);
  }
  if (!is_definite_ && shifts_.size() == 0 && !factor_shifted()) {
    termination.declare_not_convex();
    return;
  }
  try {
    if (is_definite_) {
      offer_outcome(solver_->solve(termination.data()));
    } else {
      run_proximal_point();
    }
  } catch (const Interruption&) {
    offer();
    throw;
  }
}

/// Factors P + diag(ρ). ρ is the same small number for each equilibrated variable, or the convexity
/// shifts where that is not enough. False if P is not convex.
bool ActiveSetMethod::factor_shifted() {
  const Equilibration scaled(matrices_);
  const double q_norm = max_norm(scaled.columns.cwiseProduct(termination_->data().q));
  double size = max_norm(values_of(scaled.P)) / scaled.objective;
  if (size == 0) size = q_norm > 0 ? q_norm : 1;

  const Vector uniform = proximal_weight * size * scaled.columns.cwiseAbs2().cwiseInverse();
  const auto factors_with = [&](const Vector& shifts) {
    Matrix shifted = dense(matrices_.P, dense_P_);
    shifted.diagonal() += shifts;
    const bool is_definite = factor_.factor(shifted);
    if (is_definite) shifts_ = shifts;
    return is_definite;
  };
  return factors_with(uniform) || factors_with(uniform.cwiseMax(matrices_.convexity_shifts()));
}

/// The proximal point method: solves with the proximal term, and moves its centre to the solution.
void ActiveSetMethod::run_proximal_point() {
  QpVectors data = termination_->data();
  Vector step;
  double stride = 1;
  for (int count = 0; count < max_proximal_iterations; ++count) {
    data.q = termination_->data().q - shifts_.cwiseProduct(centre_);
    const Index iterations = termination_->monitor().iterations();
    const QpEnd end = solver_->solve(data);
    const QpAssessment found = offer_outcome(end);
    if (end != QpEnd::optimal || found.is_converged()) break;

    // On a face without curvature the centre moves in short, equal steps, so the stride doubles.
    // That may raise the objective, which the primal method must not do.
    const bool is_creeping = !is_primal_ && count > 0 &&
                             termination_->monitor().iterations() == iterations &&
                             (solver_->x() - centre_ - step).norm() < 0.1 * step.norm();
    stride = is_creeping ? 2 * stride : 1;
    step = solver_->x() - centre_;
    if (max_norm(step) == 0) break;
    if (count > 0 && termination_->offer_descent_ray(step)) {
      find_feasible_point();
      return;
    }
    centre_ += stride * step;
    before_iteration();
  }
  centre_ = solver_->x();
}

void ActiveSetMethod::find_feasible_point() {
  const QpVectors data = termination_->data().without_q();
  centre_.setZero();
  solver_->warm_start(centre_, Vector::Zero(matrices_.m + matrices_.n));
  offer_outcome(solver_->solve(data));
}

void ActiveSetMethod::before_iteration() {
  Monitor& monitor = termination_->monitor();
  if (monitor.is_watched()) offer();
  monitor.before_step();
  monitor.count_step();
}

QpAssessment ActiveSetMethod::offer() {
  const QpVectors& data = termination_->data();
  x_ = solver_->x().cwiseMax(data.lb()).cwiseMin(data.ub());
  return termination_->offer(x_, solver_->multipliers());
}

QpAssessment ActiveSetMethod::offer_outcome(QpEnd end) {
  const QpAssessment found = offer();
  if (end == QpEnd::infeasible)
    termination_->offer_farkas_ray(solver_->farkas_ray().head(matrices_.m));
  return found;
}

}  // namespace talweg::detail
