#include "linalg/sparse_ldl.hpp"

#include "linalg/views.hpp"

namespace talweg::detail {
namespace {

// Operations for each entry of L, from which on dense blocks pay.
constexpr double supernodal_density = 40;
constexpr int most_refinements = 8;
// A refinement that gains less than this factor is the last.
constexpr double least_gain = 5;

}  // namespace

SparseLdl::SparseLdl(const SparseMatrix& upper, const Vector& signs, Poll poll, Kernel kernel)
    : poll_(std::move(poll)),
      shape_(upper, poll_),
      pivots_{.signs = signs(shape_.order)},
      diagonal_(signs.size()),
      permuted_(signs.size()),
      residual_(signs.size()),
      candidate_(signs.size()) {
  const bool is_supernodal = kernel == Kernel::automatic
                                 ? shape_.operations > supernodal_density * shape_.entries
                                 : kernel == Kernel::supernodal;
  kernel_ = is_supernodal ? make_supernodal_kernel(shape_) : make_simplicial_kernel(shape_);
}

Inertia SparseLdl::factor(const SparseMatrix& upper, double threshold, double replacement) {
  pivots_.threshold = threshold;
  pivots_.replacement = replacement;
  pivots_.repairs = 0;
  kernel_->factor(upper.valuePtr(), pivots_, diagonal_, poll_);
  return {.positive = (diagonal_.array() > 0).count(),
          .negative = (diagonal_.array() < 0).count(),
          .repaired = pivots_.repairs};
}

void SparseLdl::solve(Vector& v) {
  for (int k = 0; k < shape_.size(); ++k) permuted_[k] = v[shape_.order[k]];
  kernel_->solve(permuted_);
  permuted_.array() /= diagonal_.array();
  kernel_->solve_transposed(permuted_);
  for (int k = 0; k < shape_.size(); ++k) v[shape_.order[k]] = permuted_[k];
}

double SparseLdl::solve_refined(const SparseMatrix& upper, const Vector& b, Vector& x,
                                double tolerance) {
  const auto error_at = [&, size = max_norm(b)](const Vector& point) {
    residual_ = b;
    residual_.noalias() -= upper.selfadjointView<Eigen::Upper>() * point;
    if (!all_finite(residual_)) return infinity;
    return size > 0 ? max_norm(residual_) / size : 0;
  };
  x = b;
  solve(x);
  double error = error_at(x);
  for (int i = 0; i < most_refinements && error > tolerance; ++i) {
    solve(residual_);
    candidate_ = x + residual_;
    const double before = error;
    const double after = error_at(candidate_);
    if (after < before) {
      x = candidate_;
      error = after;
    }
    if (!(least_gain * after < before)) break;
  }
  return error;
}

}  // namespace talweg::detail
