#include <optional>

#include "linalg/sparse/patterns.hpp"
#include "linalg/sparse/sparse_ldl.hpp"
#include "nlp/least_squares/damped_system.hpp"

namespace talweg::detail {
namespace {

// With unit columns, this much damping stands in for none, and a smaller pivot is rounding.
constexpr double min_damping = 1e-15;
constexpr double repaired_pivot = 1e-12;
constexpr int max_corrections = 10;

/// Works with unit columns. Long rows would fill JᵀJ, so they are kept beside that of the others:
///
///     [JₛᵀJₛ + λD²  Jₗᵀ]
///     [Jₗ           −I ].
///
/// The normal equations square the condition number. Conjugate gradients on J itself, with the
/// factors as a preconditioner, win the accuracy back.
class SparseSystem final : public DampedSystem {
 public:
  void prepare(const Linearization& local, const std::vector<Index>& columns) override {
    n_ = std::ssize(columns);
    norms_ = local.norms(columns);
    select_columns(local.J.sparse, columns);
    descent_.noalias() = -(J_.transpose() * local.r);

    SparseMatrix upper = assemble();
    const bool is_analysed = ldl_ && have_same_pattern(upper, upper_);
    upper_.swap(upper);
    diagonal_.resize(n_);
    for (Index j = 0; j < n_; ++j) diagonal_[j] = diagonal_entry(upper_, j);
    for (Index j = n_; j < upper_.cols(); ++j) diagonal_entry(upper_, j) = -1;
    if (is_analysed) return;
    Vector signs = Vector::Constant(upper_.cols(), -1);
    signs.head(n_).setOnes();
    ldl_.emplace(upper_, signs);
  }

  DampedStep solve(const Vector& D, double lambda, Vector& h) override {
    const Vector scale = D.cwiseQuotient(norms_);
    const Vector damping = lambda * scale.cwiseAbs2();
    // Without the long rows, the rest may be singular.
    const double floor = upper_.cols() > n_ ? 1e-10 : min_damping;
    for (Index j = 0; j < n_; ++j) diagonal_entry(upper_, j) = diagonal_[j] + damping[j] + floor;
    ldl_->factor(upper_, min_damping, repaired_pivot);

    const Vector u = conjugate_gradients(damping);
    h = u.cwiseQuotient(norms_);
    const double length = u.cwiseProduct(scale).norm();
    const Vector w = u.cwiseProduct(scale.cwiseAbs2()) / length;
    return {.length = length, .elasticity = w.dot(precondition(w))};
  }

 private:
  void select_columns(const SparseMatrix& J, const std::vector<Index>& columns) {
    J_.resize(J.rows(), n_);
    J_.reserve(J.nonZeros());
    for (Index k = 0; k < n_; ++k) {
      J_.startVec(k);
      for (SparseMatrix::InnerIterator entry(J, columns[k]); entry; ++entry) {
        J_.insertBack(entry.row(), k) = entry.value() / norms_[k];
      }
    }
    J_.finalize();
  }

  [[nodiscard]] SparseMatrix assemble() const {
    SparseMatrix rows = J_.transpose();
    const double longest = std::max(50.0, 3 * std::sqrt(double(n_)));
    std::vector<Index> long_rows;
    for (Index i = 0; i < rows.cols(); ++i) {
      if (double(rows.col(i).nonZeros()) > longest) long_rows.push_back(i);
    }
    if (10 * std::ssize(long_rows) > n_) long_rows.clear();  // JᵀJ is the smaller then

    SparseMatrix kept_apart(n_, std::ssize(long_rows));
    for (Index k = 0; const Index i : long_rows) kept_apart.col(k++) = rows.col(i);
    if (!long_rows.empty()) {
      const auto is_short = [&](Index, Index i, double) {
        return !std::ranges::binary_search(long_rows, i);
      };
      rows.prune(is_short);
    }
    return upper_saddle_matrix(rows * rows.transpose(), kept_apart);
  }

  Vector precondition(const Vector& v) {
    work_.setZero(upper_.cols());
    work_.head(n_) = v;
    ldl_->solve(work_);
    return work_.head(n_);
  }

  Vector conjugate_gradients(const Vector& damping) {
    Vector u = Vector::Zero(n_);
    Vector residual = descent_;
    Vector direction = precondition(residual);
    double energy = residual.dot(direction);
    const double goal = 1e-12 * energy;
    for (int i = 0; i < max_corrections && energy > goal; ++i) {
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
  SparseMatrix J_;
  Vector descent_;  // −Jᵀr
  SparseMatrix upper_;
  Vector diagonal_;  // of JₛᵀJₛ
  std::optional<SparseLdl> ldl_;
  Vector work_;
};

}  // namespace

std::unique_ptr<DampedSystem> make_sparse_system() { return std::make_unique<SparseSystem>(); }

}  // namespace talweg::detail
