#include "nlp/termination/active_face.hpp"

#include <cmath>

#include "linalg/sparse/patterns.hpp"

namespace talweg::detail {
namespace {

// Unit normals that differ by less than this are dependent.
constexpr double dependence = 1e-9;

}  // namespace

ActiveConstraints::ActiveConstraints(const KktCandidate& at, double min_multiplier)
    : n_(at.bounds.n()), m_(at.bounds.m()) {
  const Bounds& bounds = at.bounds;
  const Criteria& criteria = at.criteria;
  const auto is_strong = [&](Index index, double below, double above, double norm,
                             double multiplier, double noise) {
    const double slack = std::max(std::min(below, above) - noise_margin * noise, 0.0) / norm;
    if (!(slack <= criteria.resolution())) return false;
    const bool holds = multiplier > std::max({slack, criteria.tolerance, min_multiplier}) *
                                        criteria.objective_scale;
    if (!holds) weakly_active_.push_back({index, above < below ? 1.0 : -1.0});
    has_strong_inequality_ |= holds;
    return holds;
  };

  for (Index i = 0; i < bounds.m(); ++i) {
    const double c = at.point.c()[i];
    const double norm = at.normal_norm(i);
    if (bounds.is_equality(i) ||
        is_strong(i, c - bounds.lower[i], bounds.upper[i] - c, norm,
                  std::abs(at.found.multipliers[i]) * norm, at.point.row_noise()[i]))
      rows_.push_back(i);
  }
  for (Index j = 0; j < n_; ++j) {
    const double x = at.point.x[j];
    const double z = std::abs(at.found.bound_multipliers[j]) - criteria.gradient_error(j);
    const double length = at.lengths()[j];
    if (!bounds.is_fixed(j) &&
        !is_strong(bounds.m() + j, x - bounds.lb[j], bounds.ub[j] - x, length, z * length, 0))
      variables_.push_back(j);
  }
}

Mask ActiveConstraints::as_mask() const {
  Mask is_active(m_ + n_);
  is_active << Mask::Constant(m_, false), Mask::Constant(n_, true);
  for (const Index i : rows_) is_active[i] = true;
  for (const Index j : variables_) is_active[m_ + j] = false;
  return is_active;
}

ActiveFace::ActiveFace(const KktCandidate& at) : ActiveConstraints(at) {
  if (!rows_.empty() && !variables_.empty()) factor(at);
}

void ActiveFace::factor(const KktCandidate& at) {
  const Index free = std::ssize(variables_);
  const Index count = std::ssize(rows_);
  norms_.resize(count);
  for (Index k = 0; k < count; ++k) norms_[k] = at.normal_norm(rows_[std::size_t(k)]);
  norms_ = (norms_.array() > 0).select(norms_, 1.0);

  if (!at.point.is_sparse()) {
    dense_.factor(at.lengths()(variables()).asDiagonal() *
                      at.point.jacobian()(rows(), variables()).transpose() *
                      norms_.cwiseInverse().asDiagonal(),
                  dependence);
    rank_ = dense_.rank();
    tangents_.resize(free, free - rank_);
    for (Index k = 0; k < tangents_.cols(); ++k) {
      u_ = Vector::Unit(free, rank_ + k);
      u_.applyOnTheLeft(dense_.Q());
      tangents_.col(k) = u_;
    }
    return;
  }
  std::vector<Index> places(std::size_t(n_), -1);
  for (Index k = 0; const Index j : variables_) places[std::size_t(j)] = k++;
  SparseMatrix normals(free, count);
  for (Index k = 0; k < count; ++k) {
    normals.startVec(k);
    for (SparseMatrix::InnerIterator entry(at.point.sparse_rows.sparse, rows_[std::size_t(k)]);
         entry; ++entry) {
      if (const Index place = places[std::size_t(entry.row())]; place >= 0)
        normals.insertBack(place, k) = entry.value() * at.lengths()[entry.row()] / norms_[k];
    }
  }
  normals.finalize();
  SparseMatrix identity(free, free);
  identity.setIdentity();
  system_ = upper_saddle_matrix(identity, normals);

  SparseMatrix regularized = system_;
  Vector signs = Vector::Ones(free + count);
  signs.tail(count).setConstant(-1);
  for (Index k = free; k < free + count; ++k) diagonal_entry(regularized, k) = -dependence;
  sparse_.emplace(regularized, signs).factor(regularized, epsilon, dependence);
  rank_ = std::min(count, free - 1);
}

void ActiveFace::solve(const Vector& top, const Vector& bottom) {
  y_.setZero(std::ssize(rows_));
  if (sparse_) {
    Vector given(system_.cols());
    given << top, bottom.cwiseQuotient(norms_);
    Vector solution;
    sparse_->solve_refined(system_, given,
                           Vector::Constant(given.size(), dependence * max_norm(given)), solution);
    u_ = solution.head(top.size());
    y_ = solution.tail(y_.size()).cwiseQuotient(norms_);
    return;
  }
  u_ = top;
  if (rank_ == 0) return;
  const auto independent = dense_.order().head(rank_);
  const auto R = dense_.packed().topLeftCorner(rank_, rank_).triangularView<Eigen::Upper>();
  Vector along_normals = bottom.cwiseQuotient(norms_)(independent);
  R.transpose().solveInPlace(along_normals);
  u_.applyOnTheLeft(dense_.Q().transpose());
  Vector y = u_.head(rank_) - along_normals;
  R.solveInPlace(y);
  y_(independent) = y.cwiseQuotient(norms_(independent));
  u_.head(rank_) = along_normals;
  u_.applyOnTheLeft(dense_.Q());
}

Vector ActiveFace::project(const Vector& u) {
  if (rank_ == 0 && !sparse_ && std::ssize(variables_) == n_) return u;
  u_ = u(variables());
  if (sparse_) {
    solve(Vector(u_), Vector::Zero(std::ssize(rows_)));
  } else if (rank_ > 0) {
    y_.noalias() = tangents_.transpose() * u_;
    u_.noalias() = tangents_ * y_;
  }
  Vector tangent = Vector::Zero(n_);
  tangent(variables()) = u_;
  return tangent;
}

Vector ActiveFace::normal_step(const Vector& changes) {
  solve(Vector::Zero(std::ssize(variables_)), changes);
  Vector step = Vector::Zero(n_);
  step(variables()) = u_;
  return step;
}

Vector ActiveFace::multiplier_change(const Vector& gradient) {
  solve(gradient(variables()), Vector::Zero(std::ssize(rows_)));
  return -y_;
}

}  // namespace talweg::detail
