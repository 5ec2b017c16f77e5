#include "nlp/interior_point/newton_system.hpp"

#include "linalg/sparse/patterns.hpp"

namespace talweg::detail {
namespace {

constexpr Index largest_dense_order = 120;

}  // namespace

void NewtonSystem::set_matrices(const SparseMatrix& H, const SparseMatrix& rows) {
  SparseMatrix upper = upper_saddle_matrix(H, rows);
  const bool is_large = upper.cols() > largest_dense_order;
  bool is_analysed = sparse_ && have_same_pattern(upper, upper_);
  if (sparse_ && !is_analysed && upper.cols() == upper_.cols()) {
    upper_.coeffs().setZero();
    upper += upper_;
    is_analysed = upper.nonZeros() == upper_.nonZeros();
  }
  upper_.swap(upper);
  diagonal_.resize(H.cols());
  for (Index j = 0; j < H.cols(); ++j) diagonal_[j] = diagonal_entry(upper_, j);
  if (!is_analysed) sparse_.reset();
  if (is_large && !is_analysed) sparse_.emplace(upper_, Vector::Zero(upper_.cols()));
}

Inertia NewtonSystem::factor(const Vector& top, const Vector& bottom) {
  for (Index j = 0; j < top.size(); ++j) diagonal_entry(upper_, j) = diagonal_[j] + top[j];
  for (Index i = 0; i < bottom.size(); ++i) diagonal_entry(upper_, top.size() + i) = -bottom[i];
  return sparse_ ? sparse_->factor(upper_, 1e-30, 1e-8) : dense_.factor(upper_);
}

double NewtonSystem::solve(const Vector& rhs, const Vector& allowed, Vector& solution) {
  if (sparse_) return sparse_->solve_refined(upper_, rhs, allowed, solution);
  const auto subtract_product = [&](const Vector& x, Vector& v) {
    v.noalias() -= upper_.selfadjointView<Eigen::Upper>() * x;
  };
  return refinement_.run([this](Vector& v) { dense_.solve(v); }, subtract_product, rhs, allowed,
                         solution);
}

}  // namespace talweg::detail
