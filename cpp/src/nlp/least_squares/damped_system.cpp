#include "nlp/least_squares/damped_system.hpp"

#include <cassert>
#include <utility>

#include "linalg/dense/decompositions.hpp"
#include "linalg/dense/dense_kernels.hpp"
#include "linalg/sparse/patterns.hpp"
#include "linalg/sparse/sparse_ldl.hpp"
#include "support/checkpoint.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// ---- Dense

// With unit columns, a pivot below the first is rounding, and counts as zero. The error of finite
// differences raises that threshold, up to the second.
constexpr double min_pivot = 1e-14;
constexpr double max_ignored_pivot = 1e-7;
// √λ for a rank-deficient J: enough to pick the solution of minimum norm, too little to bias it.
constexpr double min_norm_damping = 1e-15;

/// Works with the columns of J scaled to unit norm, in the order of the pivots.
class DenseDampedSystem final : public DampedSystem {
 public:
  void prepare(const Linearization& local, const std::vector<Index>& columns) override {
    assert(!local.J.is_sparse() && !columns.empty());
    n_ = std::ssize(columns);
    require_dense_size(n_, 0, "; give a sparse `jacobian`, or `jacobian_pattern`");
    norms_ = local.norms(columns);
    // Underestimating the rank could make a point look optimal, so the most accurate column sets
    // the threshold.
    const double error = 10 * local.errors(columns).cwiseQuotient(norms_).minCoeff();
    const auto factor = [&](double threshold) {
      qr_.factor(local.J.dense(Eigen::indexing::all, columns) * norms_.cwiseInverse().asDiagonal(),
                 threshold);
    };
    const double threshold = std::clamp(error, min_pivot, max_ignored_pivot);
    factor(threshold);
    // A heavily weighted row dominates that error, and must not hide the rank of the other rows.
    if (const double imbalance = qr_.rank() < n_ ? local.imbalance() : 1; imbalance > 1)
      factor(std::max(threshold / imbalance, 0.1 * min_pivot));
    rank_ = qr_.rank();
    largest_error_ = local.errors(columns).cwiseQuotient(norms_).maxCoeff();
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
    const double min_root = rank_ < n_ ? min_norm_damping / scale_.maxCoeff() : 0;
    add_damping(std::max(std::sqrt(lambda), min_root));

    const auto lower = damped_.topRows(n_);
    u_ = damped_.row(n_);
    lower.transpose().triangularView<Eigen::Upper>().solveInPlace(u_);
    h.resize(n_);
    for (Index i = 0; i < n_; ++i) h[order[i]] = u_[i] / norms_[order[i]];

    const double length = u_.cwiseProduct(scale_).norm();
    u_ = u_.cwiseProduct(scale_).cwiseProduct(scale_) / length;
    lower.triangularView<Eigen::Lower>().solveInPlace(u_);
    return {.length = length, .shrink_rate = u_.squaredNorm()};
  }

  [[nodiscard]] bool has_full_rank() const override { return rank_ == n_; }
  [[nodiscard]] bool has_clearly_full_rank() const override {
    // Forward differences also have an error of about √ε from truncation, which they cannot see.
    const double error = largest_error_ > 0 ? std::max(largest_error_, std::sqrt(epsilon)) : 0;
    return rank_ == n_ && std::abs(qr_.packed()(n_ - 1, n_ - 1)) > 10 * error;
  }

 private:
  /// damped ← the triangular factor of [R; root·diag(scale)], by Givens rotations.
  void add_damping(double root) {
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
  double largest_error_ = 0;  // of a unit column
  Vector norms_, scale_;
  PivotedQr qr_;
  Matrix rows_, damped_;  // each column is a row of [R, −Qᵀr], so that rotations run along memory
  Vector projected_, row_, u_;
};

// ---- Sparse

// With unit columns, this much damping stands in for λ = 0, and a smaller pivot is rounding.
constexpr double min_damping = 1e-15;
constexpr double repaired_pivot = 1e-12;
constexpr int max_cg_iterations = 10;

/// Works with the columns of J scaled to unit norm. Its long rows Jₗ would make JᵀJ dense, so they
/// border the normal matrix of the short rows Jₛ:
///
///     [JₛᵀJₛ + λD²  Jₗᵀ]
///     [Jₗ           −I ].
///
/// The matrices are refilled in place, and rebuilt only when the pattern of J changes. The normal
/// equations square the condition number. Conjugate gradients on J itself, with the factors as a
/// preconditioner, recover the accuracy.
class SparseDampedSystem final : public DampedSystem {
 public:
  void prepare(const Linearization& local, const std::vector<Index>& columns) override {
    assert(local.J.is_sparse() && !columns.empty());
    n_ = std::ssize(columns);
    norms_ = local.norms(columns);
    const bool was_ready = std::exchange(is_ready_, false);
    const bool has_same_pattern =
        assign_columns(J_, local.J.rows(), n_, [&](Index k, const auto& put) {
          for (SparseMatrix::InnerIterator entry(local.J.sparse, columns[k]); entry; ++entry)
            put(entry.row(), entry.value() / norms_[k]);
        });
    if (!was_ready || !has_same_pattern) change_pattern();
    is_ready_ = true;
    refill_rows();
    refill_matrix();
    descent_.noalias() = -(J_.transpose() * local.r);
  }

  DampedStep solve(const Vector& D, double lambda, Vector& h) override {
    const Vector scale = D.cwiseQuotient(norms_);
    const Vector damping = lambda * scale.cwiseAbs2();
    // JₛᵀJₛ may be singular although JᵀJ is not, so with a border it needs more regularization.
    const double floor = upper_.cols() > n_ ? 1e-10 : min_damping;
    for (Index j = 0; j < n_; ++j) diagonal_entry(upper_, j) = diagonal_[j] + damping[j] + floor;
    factors_->factor(upper_);

    const Vector u = conjugate_gradients(damping);
    h = u.cwiseQuotient(norms_);
    const double length = u.cwiseProduct(scale).norm();
    const Vector w = u.cwiseProduct(scale.cwiseAbs2()) / length;
    return {.length = length, .shrink_rate = w.dot(precondition(w))};
  }

 private:
  /// Builds all that depends on the pattern of J alone.
  void change_pattern() {
    rows_ = J_.transpose();
    is_long_ = find_long_rows(rows_);
    list_true(is_long_, long_rows_);
    SparseMatrix upper = bordered_normal_matrix(rows_, is_long_, SparseMatrix(n_, 0));
    if (!have_same_pattern(upper, upper_)) factors_.reset();
    upper_.swap(upper);
    if (factors_) return;

    PivotRule rule{Vector::Constant(upper_.cols(), -1), min_damping, repaired_pivot};
    rule.signs.head(n_).setOnes();
    auto ldl = std::make_unique<SparseLdl>(std::move(rule));
    ldl->analyse(upper_, fill_reducing_ordering(upper_));
    factors_ = std::move(ldl);
  }

  void refill_rows() {
    next_.assign(rows_.outerIndexPtr(), rows_.outerIndexPtr() + rows_.cols());
    for_each_entry(J_, [&](Index i, Index, double entry) { rows_.valuePtr()[next_[i]++] = entry; });
  }

  void refill_matrix() {
    diagonal_.resize(n_);
    work_.resize(upper_.cols());
    marks_.assign(n_, -1);
    for (int j = 0; j < n_; ++j) {
      scatter_normal_column(j);
      for (SparseMatrix::InnerIterator entry(upper_, j); entry; ++entry)
        entry.valueRef() = marks_[entry.row()] == j ? work_[entry.row()] : 0;
      diagonal_[j] = diagonal_entry(upper_, j);
    }
    for (Index j = n_; const Index i : long_rows_) {
      SparseMatrix::InnerIterator target(upper_, j);
      for (SparseMatrix::InnerIterator entry(rows_, i); entry; ++entry, ++target)
        target.valueRef() = entry.value();
      diagonal_entry(upper_, j++) = -1;
    }
  }

  /// workₖ ← (JₛᵀJₛ)ₖⱼ for k ≤ j, by Gustavson's method. Marks those entries with j.
  void scatter_normal_column(int j) {
    for (SparseMatrix::InnerIterator in_column(J_, j); in_column; ++in_column) {
      if (is_long_[in_column.row()]) continue;
      SparseMatrix::InnerIterator in_row(rows_, in_column.row());
      for (; in_row && in_row.row() <= j; ++in_row) {
        const Index k = in_row.row();
        const double term = in_row.value() * in_column.value();
        work_[k] = std::exchange(marks_[k], j) == j ? work_[k] + term : term;
      }
    }
  }

  Vector precondition(const Vector& v) {
    work_.setZero(upper_.cols());
    work_.head(n_) = v;
    factors_->solve(work_);
    return work_.head(n_);
  }

  Vector conjugate_gradients(const Vector& damping) {
    Vector u = Vector::Zero(n_);
    Vector residual = descent_;
    Vector direction = precondition(residual);
    double energy = residual.dot(direction);
    const double goal = 1e-12 * energy;
    for (int i = 0; i < max_cg_iterations && energy > goal; ++i) {
      const Vector change = J_ * direction;
      const Vector damped = damping.cwiseProduct(direction);
      const double t = energy / (change.squaredNorm() + direction.dot(damped));
      if (!std::isfinite(t)) break;
      u += t * direction;
      residual -= t * (J_.transpose() * change + damped);
      const Vector preconditioned = precondition(residual);
      const double before = std::exchange(energy, residual.dot(preconditioned));
      direction = preconditioned + (energy / before) * direction;
    }
    return u;
  }

  Index n_ = 0;
  Vector norms_;
  SparseMatrix J_, rows_;  // J and Jᵀ
  Mask is_long_;
  std::vector<Index> long_rows_;
  Vector descent_;  // −Jᵀr
  SparseMatrix upper_;
  Vector diagonal_;                                  // of JₛᵀJₛ
  std::unique_ptr<SymmetricFactorization> factors_;  // null, or analysed for `upper_`
  bool is_ready_ = false;  // whether all this fits the pattern of J, even after an exception
  Vector work_;
  std::vector<int> next_, marks_;
};

}  // namespace

Mask find_long_rows(const SparseMatrix& rows) {
  const double max_short_row = std::max(50.0, 3 * std::sqrt(double(rows.rows())));
  Mask is_long(rows.cols());
  for (Index i = 0; i < rows.cols(); ++i)
    is_long[i] = double(rows.col(i).nonZeros()) > max_short_row;
  if (10 * is_long.count() > rows.rows()) is_long.setConstant(false);  // JᵀJ is the smaller then
  return is_long;
}

SparseMatrix bordered_normal_matrix(const SparseMatrix& rows, const Mask& is_long,
                                    const SparseMatrix& more) {
  SparseMatrix border(rows.rows(), is_long.count() + more.cols());
  for (Index i = 0, k = 0; i < rows.cols(); ++i) {
    if (is_long[i]) border.col(k++) = rows.col(i);
  }
  border.rightCols(more.cols()) = more;
  SparseMatrix short_rows = rows;
  short_rows.prune([&](Index, Index i, double) { return !is_long[i]; });
  return upper_saddle_matrix(short_rows * short_rows.transpose(), border);
}

std::unique_ptr<DampedSystem> make_dense_system() { return std::make_unique<DenseDampedSystem>(); }
std::unique_ptr<DampedSystem> make_sparse_system() {
  return std::make_unique<SparseDampedSystem>();
}

}  // namespace talweg::detail
