#include "nlp/kkt/active_set_system.hpp"

#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

constexpr double huge_diagonal = 1e60;

}  // namespace

Vector lengths_by_curvature(const Point& point, const AnyMatrix& H, const Vector& least,
                            double objective_scale) {
  return (objective_scale / diagonal_of(H).array().abs())
      .sqrt()
      .min(point.scale.array())
      .max(least.array());
}

void ActiveSetSystem::set_matrices(const Point& point, AnyMatrix& H, const Vector& lengths,
                                   double objective_scale) {
  make_sparse(H);
  H_ = &H.sparse;
  if (!point.is_sparse()) converted_rows_ = point.jacobian().transpose().sparseView(0, 0);
  rows_ = point.is_sparse() ? &point.sparse_rows.sparse : &converted_rows_;
  system_.set_matrices(*H_, *rows_);

  norms_.resize(bounds_.m() + bounds_.n());
  norms_ << Vector::Zero(bounds_.m()), lengths;
  for_each_entry(*rows_, [&](Index j, Index i, double entry) {
    norms_[i] = std::max(norms_[i], std::abs(entry) * lengths[j]);
  });
  norms_ = (norms_.array() > tiny).select(norms_, 1.0);
  curvature_ = objective_scale;
  for_each_entry(*H_, [&](Index i, Index j, double entry) {
    if (!bounds_.is_fixed(i) && !bounds_.is_fixed(j))
      curvature_ = std::max(curvature_, std::abs(entry) * lengths[i] * lengths[j]);
  });
}

bool ActiveSetSystem::factor(const Mask& is_active, double shift, double gamma) {
  assert(is_active.size() == norms_.size());
  is_active_ = is_active;
  is_regularized_ = true;
  set_diagonal(shift, gamma);
  const Inertia inertia = system_.factor();
  return inertia.positive == bounds_.n() && inertia.negative == bounds_.m();
}

void ActiveSetSystem::drop_regularization() {
  is_regularized_ = false;
  set_diagonal(0, 0);
}

void ActiveSetSystem::set_diagonal(double shift, double gamma) {
  const Index m = bounds_.m();
  const Index n = bounds_.n();
  top_ = curvature_ / norms_.tail(n).array().square() *
         is_active_.tail(n).select(huge_diagonal, Eigen::ArrayXd::Constant(n, shift));
  bottom_ = norms_.head(m).array().square() / curvature_ *
            is_active_.head(m).select(Eigen::ArrayXd::Constant(m, gamma), huge_diagonal);
  system_.set_diagonal(top_, bottom_);
}

bool ActiveSetSystem::solve(const Vector& gradient, const Vector& targets, double tolerance,
                            Solution& solution) {
  const Index m = bounds_.m();
  const Index n = bounds_.n();
  auto& [d, values, y] = solution;
  const auto is_held = is_active_.tail(n);
  const auto is_imposed = is_active_.head(m);

  // The step of a held variable is known, and goes to the right-hand side.
  d = is_held.select(targets.tail(n), 0.0);
  rhs_.resize(n + m);
  rhs_ << -gradient, targets.head(m);
  if (!d.isZero(0)) {
    rhs_.head(n).noalias() -= *H_ * d;
    rhs_.tail(m).noalias() -= rows_->transpose() * d;
  }
  rhs_.head(n) = is_held.select(0.0, rhs_.head(n));
  rhs_.tail(m) = is_imposed.select(rhs_.tail(m), 0.0);

  allowed_.resize(n + m);
  allowed_ << curvature_ * norms_.tail(n).cwiseInverse(), norms_.head(m);
  const double aim = is_regularized_ ? tolerance : epsilon;
  allowed_ *= aim * std::max(max_norm(rhs_.cwiseQuotient(allowed_)), tiny);
  if (!(system_.solve(rhs_, allowed_, unknowns_) * aim <= tolerance)) return false;

  d = is_held.select(d, unknowns_.head(n));
  values.resize(m + n);
  values.head(m).noalias() = rows_->transpose() * d;
  values.tail(n) = d;
  y.resize(m + n);
  y.head(m) = is_imposed.select(unknowns_.tail(m), 0.0);
  for (Index j = 0; j < n; ++j) y[m + j] = is_held[j] ? -gradient[j] - H_->col(j).dot(d) : 0;
  for_each_entry(*rows_, [&](Index j, Index i, double entry) {
    if (is_held[j]) solution.multipliers[m + j] -= entry * solution.multipliers[i];
  });
  return true;
}

}  // namespace talweg::detail
