#include "linalg/sparse/sparse_ldl.hpp"

#include <cassert>
#include <utility>

namespace talweg::detail {
namespace {

// The supernodal kernel is the faster above this many operations per entry of L.
constexpr double supernodal_density = 40;

}  // namespace

SparseLdl::SparseLdl(PivotRule rule, Kernel kernel)
    : choice_(kernel), signs_(rule.signs), rule_(std::move(rule)) {}

SparseLdl::SparseLdl(const SparseMatrix& upper, const Vector& signs, Kernel kernel)
    : SparseLdl(PivotRule{.signs = signs}, kernel) {
  analyse(upper, fill_reducing_ordering(upper));
}

void SparseLdl::analyse(const SparseMatrix& upper, Ordering ordering) {
  assert(signs_.size() == upper.cols());
  kernel_.reset();
  is_factored_ = false;
  analysis_ = SymbolicAnalysis(upper, std::move(ordering));
  rule_.signs = signs_(analysis_.order);
  diagonal_.resize(analysis_.size());
  permuted_.resize(analysis_.size());
  const bool is_supernodal = choice_ == Kernel::automatic
                                 ? analysis_.operations > supernodal_density * analysis_.entries
                                 : choice_ == Kernel::supernodal;
  kernel_ = is_supernodal ? make_supernodal_kernel(analysis_) : make_simplicial_kernel(analysis_);
}

Inertia SparseLdl::factor(const SparseMatrix& upper) {
  assert(kernel_ && upper.isCompressed() && upper.nonZeros() == std::ssize(analysis_.sources));
  is_factored_ = false;
  const Index repairs = kernel_->factor(upper.valuePtr(), rule_, diagonal_);
  is_factored_ = true;
  // By Sylvester's law of inertia, D has as many eigenvalues of each sign as LDLᵀ.
  return {.positive = (diagonal_.array() > 0).count(),
          .negative = (diagonal_.array() < 0).count(),
          .repaired = repairs};
}

Inertia SparseLdl::factor(const SparseMatrix& upper, double threshold, double replacement) {
  rule_.threshold = threshold;
  rule_.replacement = replacement;
  return factor(upper);
}

void SparseLdl::solve(Vector& v) {
  assert(is_factored_ && v.size() == analysis_.size());
  for (int k = 0; k < analysis_.size(); ++k) permuted_[k] = v[analysis_.order[k]];
  kernel_->solve(permuted_);
  permuted_.array() /= diagonal_.array();
  kernel_->solve_transposed(permuted_);
  for (int k = 0; k < analysis_.size(); ++k) v[analysis_.order[k]] = permuted_[k];
}

}  // namespace talweg::detail
