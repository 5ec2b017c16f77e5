#include "nlp/kkt/newton_system.hpp"

#include "linalg/sparse/patterns.hpp"
#include "linalg/sparse/sparse_ldl.hpp"

namespace talweg::detail {
namespace {

constexpr Index max_dense_order = 120;

/// Bunch–Kaufman on a dense copy, which needs no analysis.
class DenseFactorization final : public SymmetricFactorization {
 public:
  void analyse(const SparseMatrix& /*upper*/, Ordering /*ordering*/) override {}
  Inertia factor(const SparseMatrix& upper) override { return factors_.factor(upper); }
  void solve(Vector& v) override { factors_.solve(v); }
  [[nodiscard]] bool is_pivoted() const override { return true; }

 private:
  BunchKaufman factors_;
};

/// Chooses a factorization and an ordering, and analyses the pattern.
std::unique_ptr<SymmetricFactorization> make_factorization(const SparseMatrix& upper) {
  if (upper.cols() <= max_dense_order) return std::make_unique<DenseFactorization>();
  // No sign is imposed on a pivot, since the inertia correction needs the true signs.
  auto ldl = std::make_unique<SparseLdl>(
      PivotRule{.signs = Vector::Zero(upper.cols()), .threshold = 1e-30, .replacement = 1e-8});
  ldl->analyse(upper, amd_ordering(upper));
  return ldl;
}

}  // namespace

void NewtonSystem::set_matrices(const SparseMatrix& H, const SparseMatrix& J_transposed) {
  assert(H.rows() == H.cols() && J_transposed.rows() == H.cols());
  if (current_ == none || !current().factors ||
      !refill_saddle_matrix(H, J_transposed, kept_[current_].upper))
    change_pattern(H, J_transposed);
  diagonal_.resize(H.cols());
  for (Index j = 0; j < H.cols(); ++j) diagonal_[j] = diagonal_entry(kept_[current_].upper, j);
}

void NewtonSystem::change_pattern(const SparseMatrix& H, const SparseMatrix& J_transposed) {
  SparseMatrix upper = upper_saddle_matrix(H, J_transposed);
  if (current_ != none && matrix().cols() == upper.cols()) {
    kept_[current_].upper.coeffs().setZero();
    upper += matrix();  // the union of the patterns
  }
  current_ = current_ == none ? first : latest;
  KktMatrix& kkt = kept_[current_];
  if (!have_same_pattern(upper, kkt.upper)) kkt.factors.reset();
  kkt.upper.swap(upper);
  if (kkt.factors) return;
  kkt.factors = make_factorization(kkt.upper);
  ++analyses_;
}

void NewtonSystem::set_diagonal(const Vector& top, const Vector& bottom) {
  assert(top.size() == diagonal_.size() && top.size() + bottom.size() == matrix().cols());
  SparseMatrix& upper = kept_[current_].upper;
  for (Index j = 0; j < top.size(); ++j) diagonal_entry(upper, j) = diagonal_[j] + top[j];
  for (Index i = 0; i < bottom.size(); ++i) diagonal_entry(upper, top.size() + i) = -bottom[i];
}

}  // namespace talweg::detail
