#include "convex/interior_point/kkt_system.hpp"

#include <cassert>

#include "linalg/dense/cholesky.hpp"
#include "linalg/sparse/condensation.hpp"
#include "linalg/sparse/patterns.hpp"
#include "linalg/sparse/refinement.hpp"
#include "linalg/sparse/sparse_ldl.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr double min_kkt_pivot = 1e-20;
constexpr double repaired_pivot = 1e-7;

/// The weights here and in `iteration_work` are fitted to timings.
double work_beside_factors(Index entries, Index size) {
  return 10 * double(entries) + 75 * double(size);
}

Vector pivot_signs(Index n, Index m) {
  Vector signs = Vector::Constant(n + m, -1);
  signs.head(n).setOnes();
  return signs;
}

/// Condenses the system, which for an LP mostly gives the normal equations, and factors what is
/// left. The patterns are built and analyzed once, and `factor` refills the values in place.
class SparseKktSystem final : public KktSystem {
 public:
  SparseKktSystem(const SparseMatrix& P, const SparseMatrix& A)
      : n_(P.cols()),
        upper_(upper_saddle_matrix(P, A.transpose())),
        P_values_(values_of(upper_).head(upper_.outerIndexPtr()[n_])),
        condensation_(upper_, minimum_degree_leaves(upper_)),
        ldl_(condensation_.complement(), pivot_signs(n_, A.rows())(condensation_.others())) {}

  bool factor(double gamma, const Vector& top, const Vector& bottom) override {
    assert(top.size() == n_ && n_ + bottom.size() == upper_.cols());
    Eigen::Map<Vector>(upper_.valuePtr(), P_values_.size()) = gamma * P_values_;
    for (Index j = 0; j < n_; ++j) diagonal_entry(upper_, j) += top[j];
    for (Index i = 0; i < bottom.size(); ++i) diagonal_entry(upper_, n_ + i) = -bottom[i];
    condensation_.eliminate(upper_);
    // A pivot of the wrong sign is repaired, so only a NaN can be missing from the count.
    const Inertia inertia = ldl_.factor(condensation_.complement(), min_kkt_pivot, repaired_pivot);
    return inertia.positive + inertia.negative == condensation_.complement().cols();
  }

  double solve(const Vector& rhs, const Vector& allowed, Vector& solution) override {
    const auto solve_once = [&](Vector& v) {
      condensation_.solve(v, [&](Vector& condensed) { ldl_.solve(condensed); });
    };
    const auto subtract_product = [&](const Vector& x, Vector& v) {
      v.noalias() -= upper_.selfadjointView<Eigen::Upper>() * x;
    };
    return refinement_.run(solve_once, subtract_product, rhs, allowed, solution);
  }

  [[nodiscard]] double solves_per_factorization() const override {
    const double entries = ldl_.analysis().entries + double(upper_.nonZeros());
    return ldl_.analysis().operations / (10 * entries + 30 * double(upper_.cols()));
  }

  [[nodiscard]] double iteration_work() const override {
    return 0.015 * ldl_.analysis().operations + 13 * ldl_.analysis().entries +
           work_beside_factors(upper_.nonZeros() - upper_.cols(), upper_.cols());
  }

 private:
  Index n_;
  SparseMatrix upper_;
  Vector P_values_;
  Condensation condensation_;
  SparseLdl ldl_;
  Refinement refinement_;
};

/// The normal equations: dy is eliminated, which leaves γP + diag(top) + Aᵀdiag(bottom)⁻¹A.
class DenseKktSystem final : public KktSystem {
 public:
  DenseKktSystem(const SparseMatrix& P, const SparseMatrix& A) : P_(P), A_(A), factor_(0) {}

  bool factor(double gamma, const Vector& top, const Vector& bottom) override {
    assert(top.size() == A_.cols() && bottom.size() == A_.rows());
    gamma_ = gamma;
    top_ = top;
    bottom_ = bottom;
    weighted_ = bottom.cwiseSqrt().cwiseInverse().asDiagonal() * A_;
    reduced_ = gamma * P_;
    reduced_.diagonal() += top;
    by_panels(A_.rows(), reduced_.size() / 2, [&](Index first, Index count) {
      reduced_.selfadjointView<Eigen::Lower>().rankUpdate(
          weighted_.middleRows(first, count).transpose());
    });
    reduced_.triangularView<Eigen::StrictlyUpper>() = reduced_.transpose();
    return factor_.factor(reduced_);
  }

  double solve(const Vector& rhs, const Vector& allowed, Vector& solution) override {
    const Index n = A_.cols();
    const Index m = A_.rows();
    const auto solve_once = [&](Vector& v) {
      v.tail(m).array() /= bottom_.array();
      dx_ = v.head(n) + A_.transpose() * v.tail(m);
      factor_.apply_inverse(dx_);
      v.head(n) = dx_;
      v.tail(m) = (A_ * dx_).cwiseQuotient(bottom_) - v.tail(m);
    };
    const auto subtract_product = [&](const Vector& x, Vector& v) {
      v.head(n) -=
          gamma_ * (P_ * x.head(n)) + top_.cwiseProduct(x.head(n)) + A_.transpose() * x.tail(m);
      v.tail(m) -= A_ * x.head(n) - bottom_.cwiseProduct(x.tail(m));
    };
    return refinement_.run(solve_once, subtract_product, rhs, allowed, solution);
  }

  [[nodiscard]] double solves_per_factorization() const override { return double(A_.cols()) / 50; }

  [[nodiscard]] double iteration_work() const override {
    return (0.05 * double(A_.cols()) + 10) * double(A_.size() + P_.size());
  }

 private:
  Matrix P_, A_, weighted_, reduced_;
  double gamma_ = 1;
  Vector top_, bottom_, dx_;
  Cholesky factor_;
  Refinement refinement_;
};

}  // namespace

double least_iteration_work(const SparseMatrix& A) {
  return work_beside_factors(A.nonZeros(), A.rows() + A.cols());
}

std::unique_ptr<KktSystem> make_kkt_system(const SparseMatrix& P, const SparseMatrix& A) {
  const auto n = double(P.cols());
  const auto m = double(A.rows());
  // A few dense rows do a sparse factorization no harm. Many call for the normal equations.
  const bool is_dense = m >= 0.5 * n && double(A.nonZeros()) > 0.25 * m * n && n > 10;
  if (is_dense) return std::make_unique<DenseKktSystem>(P, A);
  return std::make_unique<SparseKktSystem>(P, A);
}

}  // namespace talweg::detail
