#include "nlp/kkt/newton_system.hpp"

#include "linalg/sparse/patterns.hpp"

namespace talweg::detail {
namespace {

// Up to this order pivoting costs too little to be worth a try without.
constexpr Index always_pivoted_order = 120;
// Pivoting, and the two stricter thresholds of `PivotedLdl`.
constexpr int max_stability = 3;
// A smaller system takes too little memory to risk a second analysis for it.
constexpr Index min_released_order = 10'000;

/// Analyses the pattern, unless that was done. Nothing is kept if that is interrupted.
template <class Factorization>
Factorization& analysed(std::unique_ptr<Factorization>& kept, const SparseMatrix& upper,
                        const Ordering& ordering, const auto& make) {
  if (kept) return *kept;
  std::unique_ptr<Factorization> fresh = make();
  fresh->analyse(upper, ordering);
  kept = std::move(fresh);
  return *kept;
}

}  // namespace

void NewtonSystem::set_matrices(const SparseMatrix& H, const SparseMatrix& J_transposed) {
  assert(H.rows() == H.cols() && J_transposed.rows() == H.cols());
  if (current_ == none || !refill_saddle_matrix(H, J_transposed, kept_[current_].upper))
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
  if (!have_same_pattern(upper, kkt.upper)) kkt.forget_analysis();
  kkt.upper.swap(upper);
}

void NewtonSystem::release() {
  if (is_kept_ || current_ == none || matrix().cols() < min_released_order) return;
  for (KktMatrix& kkt : kept_) {
    kkt.upper = SparseMatrix();
    kkt.upper.data().squeeze();
    kkt.forget_analysis();
  }
  restart();
}

bool NewtonSystem::is_pivoted() const {
  return stability_ > 0 || matrix().cols() <= always_pivoted_order;
}

bool NewtonSystem::stabilize() {
  if (stability_ == max_stability) return false;
  stability_ = is_pivoted() ? std::max(stability_, 1) + 1 : 1;
  return true;
}

Inertia NewtonSystem::factor() {
  KktMatrix& kkt = kept_[current_];
  if (kkt.ordering.empty()) {
    kkt.ordering = fill_reducing_ordering(kkt.upper);
    ++analyses_;
  }
  if (is_pivoted()) {
    PivotedLdl& ldl = analysed(kkt.pivoted, kkt.upper, kkt.ordering,
                               [] { return std::make_unique<PivotedLdl>(); });
    ldl.reset_threshold();
    for (int level = 1; level < stability_; ++level) ldl.tighten();
    factors_ = &ldl;
  } else {
    // No sign is imposed on a pivot, since the inertia correction needs the true signs.
    factors_ = &analysed(kkt.unpivoted, kkt.upper, kkt.ordering, [&] {
      return std::make_unique<SparseLdl>(PivotRule{
          .signs = Vector::Zero(kkt.upper.cols()), .threshold = 1e-30, .replacement = 1e-8});
    });
  }
  return factors_->factor(kkt.upper);
}

void NewtonSystem::set_diagonal(const Vector& top, const Vector& bottom) {
  assert(top.size() == diagonal_.size() && top.size() + bottom.size() == matrix().cols());
  SparseMatrix& upper = kept_[current_].upper;
  for (Index j = 0; j < top.size(); ++j) diagonal_entry(upper, j) = diagonal_[j] + top[j];
  for (Index i = 0; i < bottom.size(); ++i) diagonal_entry(upper, top.size() + i) = -bottom[i];
}

}  // namespace talweg::detail
