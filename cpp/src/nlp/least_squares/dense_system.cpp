#include "linalg/dense/pivoted_qr.hpp"
#include "linalg/dense/rotation.hpp"
#include "linalg/dense/triangular.hpp"
#include "nlp/least_squares/damped_system.hpp"
#include "support/checkpoint.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// With unit columns, a pivot below this is rounding. The error of differences raises it.
constexpr double min_pivot = 1e-14;
constexpr double max_ignored_pivot = 1e-7;
// Enough damping to pick one of many solutions, and too little to bias it.
constexpr double tie_break = 1e-15;

/// Works with unit columns, in the order of the pivots.
class DenseSystem final : public DampedSystem {
 public:
  void prepare(const Linearization& local, const std::vector<Index>& columns) override {
    n_ = std::ssize(columns);
    require_dense_size(n_, 0, "; give a sparse jac, or jac_sparsity");
    norms_ = local.norms(columns);
    // Hiding a true direction would fake a solution, so the most accurate column sets the
    // threshold.
    const double error = 10 * local.errors(columns).cwiseQuotient(norms_).minCoeff();
    const auto factor = [&](double threshold) {
      qr_.factor(local.J.dense(Eigen::all, columns) * norms_.cwiseInverse().asDiagonal(),
                 threshold);
    };
    const double threshold = std::clamp(error, min_pivot, max_ignored_pivot);
    factor(threshold);
    // The error of a heavy row is no reason to ignore the light ones.
    if (const double imbalance = qr_.rank() < n_ ? local.imbalance() : 1; imbalance > 1)
      factor(std::max(threshold / imbalance, 0.1 * min_pivot));
    rank_ = qr_.rank();
    projected_ = -local.r;
    projected_.applyOnTheLeft(qr_.Q().transpose());

    rows_.setZero(n_ + 1, n_);
    for (Index i = 0; i < rank_; ++i) {
      rows_.col(i).segment(i, n_ - i) = qr_.packed().row(i).tail(n_ - i);
      rows_(n_, i) = projected_[i];
    }
  }

  DampedStep solve(const Vector& D, double lambda, Vector& h) override {
    const auto& order = qr_.order();
    scale_ = D.cwiseQuotient(norms_)(order);
    const double min_root = rank_ < n_ ? tie_break / scale_.maxCoeff() : 0;
    fold_in(std::max(std::sqrt(lambda), min_root));

    const auto lower = damped_.topRows(n_);
    u_ = damped_.row(n_);
    lower.transpose().triangularView<Eigen::Upper>().solveInPlace(u_);
    h.resize(n_);
    for (Index i = 0; i < n_; ++i) h[order[i]] = u_[i] / norms_[order[i]];

    const double length = u_.cwiseProduct(scale_).norm();
    u_ = u_.cwiseProduct(scale_).cwiseProduct(scale_) / length;
    lower.triangularView<Eigen::Lower>().solveInPlace(u_);
    return {.length = length, .elasticity = u_.squaredNorm()};
  }

  [[nodiscard]] bool has_full_rank() const override { return rank_ == n_; }

  [[nodiscard]] Matrix inverse_gram() const override {
    if (rank_ < n_) return {};
    Matrix root = Matrix(norms_.cwiseInverse().asDiagonal())(qr_.order(), Eigen::all);
    solve_lower(rows_, root);
    return product(root.transpose(), root);
  }

 private:
  /// Rotates the rows of root·diag(scale) into R.
  void fold_in(double root) {
    damped_ = rows_;
    for (Index j = 0; j < n_ && root > 0; ++j) {
      checkpoint(2 * (n_ - j) * (n_ - j));
      row_.setZero(n_ + 1);
      row_[j] = root * scale_[j];
      for (Index i = j; i < n_; ++i) {
        if (row_[i] == 0) continue;
        Rotation::annihilate(damped_(i, i), row_[i])
            .apply(&damped_(i + 1, i), &row_[i + 1], n_ - i);
      }
    }
  }

  Index n_ = 0;
  Index rank_ = 0;
  Vector norms_, scale_;
  PivotedQr qr_;
  Matrix rows_, damped_;  // each column is a row of [R, −Qᵀr], so that rotations run along memory
  Vector projected_, row_, u_;
};

}  // namespace

std::unique_ptr<DampedSystem> make_dense_system() { return std::make_unique<DenseSystem>(); }

}  // namespace talweg::detail
