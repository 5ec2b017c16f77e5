#include "linalg/sparse/sparse_ldl.hpp"

namespace talweg::detail {
namespace {

// Operations for each entry of L, from which on dense blocks pay.
constexpr double supernodal_density = 40;

}  // namespace

SparseLdl::SparseLdl(const SparseMatrix& upper, const Vector& signs, Kernel kernel)
    : shape_(upper),
      pivots_{.signs = signs(shape_.order)},
      diagonal_(signs.size()),
      permuted_(signs.size()) {
  const bool is_supernodal = kernel == Kernel::automatic
                                 ? shape_.operations > supernodal_density * shape_.entries
                                 : kernel == Kernel::supernodal;
  kernel_ = is_supernodal ? make_supernodal_kernel(shape_) : make_simplicial_kernel(shape_);
}

Inertia SparseLdl::factor(const SparseMatrix& upper, double threshold, double replacement) {
  pivots_.threshold = threshold;
  pivots_.replacement = replacement;
  pivots_.repairs = 0;
  kernel_->factor(upper.valuePtr(), pivots_, diagonal_);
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

double SparseLdl::solve_refined(const SparseMatrix& upper, const Vector& b, const Vector& allowed,
                                Vector& x) {
  const auto subtract_product = [&](const Vector& point, Vector& v) {
    v.noalias() -= upper.selfadjointView<Eigen::Upper>() * point;
  };
  return refinement_.run([this](Vector& v) { solve(v); }, subtract_product, b, allowed, x);
}

}  // namespace talweg::detail
