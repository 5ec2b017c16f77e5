#include "nlp/least_squares/fit_covariance.hpp"

#include "linalg/dense/decompositions.hpp"
#include "linalg/dense/dense_kernels.hpp"
#include "linalg/sparse/patterns.hpp"
#include "linalg/sparse/selected_inverse.hpp"
#include "nlp/derivatives/random_direction.hpp"
#include "nlp/least_squares/damped_system.hpp"
#include "support/text.hpp"

namespace talweg::detail {
namespace {

constexpr Index max_whole_sparse_inverse = 500;
// With unit columns: the pivots of a dense J that rounding explains, and that noise may.
constexpr double rounded_pivot = 1e-14;
constexpr double max_noisy_pivot = 1e-3;
constexpr double dependent_normals = 1e-9;
// A smaller entry of a null vector, beside its largest, does not involve that parameter.
constexpr double min_involvement = 1e-3;

/// Over the free variables, each scaled to give J a unit column.
struct InverseGram {
  Matrix whole{};  ///< may be empty
  Vector diagonal{};
  Index dimension = 0;  ///< of Z
  /// Empty, or else how far each variable moves in the null space. There is then no inverse.
  Vector drift{};
};

InverseGram invert_dense(Matrix J, const SparseMatrix& normals, double threshold) {
  const Index n = J.cols();
  Matrix Z = Matrix::Identity(n, n);
  if (normals.cols() > 0) {
    PivotedQr of_normals;
    of_normals.factor(normals, dependent_normals);
    Z = of_normals.Q() * Z.rightCols(n - of_normals.rank()).eval();
    J = product(J, Z);
  }
  const Index dimension = Z.cols();
  if (dimension == 0) return {.whole = Matrix::Zero(n, n), .diagonal = Vector::Zero(n)};
  // The threshold is relative to the first pivot, which must not itself be only rounding.
  if (max_norm(J) <= threshold) return {.drift = Z.rowwise().norm()};

  PivotedQr qr;
  qr.factor(std::move(J), threshold);
  const Index rank = qr.rank();
  const Matrix pivoted = Z(Eigen::indexing::all, qr.order());
  Matrix root = pivoted.leftCols(rank).transpose();
  solve_lower(qr.packed().topLeftCorner(rank, rank).transpose(), root);
  if (rank < dimension) {
    const Matrix null_space =
        pivoted.rightCols(dimension - rank) -
        product(root.transpose(), qr.packed().topRightCorner(rank, dimension - rank));
    return {.drift = null_space.colwise().normalized().rowwise().norm()};
  }
  const Matrix whole = product(root.transpose(), root);
  return {.whole = whole, .diagonal = whole.diagonal(), .dimension = dimension};
}

/// From the bordered normal matrix. Its regularization δ shows as an eigenvalue near δ where J is
/// singular, and otherwise changes the inverse by under 1%.
InverseGram invert_sparse(const SparseMatrix& J, const SparseMatrix& normals) {
  const Index n = J.cols();
  const SparseMatrix rows = J.transpose();
  const Mask is_long = find_long_rows(rows);
  SparseMatrix upper = bordered_normal_matrix(rows, is_long, normals);
  const double delta = upper.cols() > n ? 1e-10 : 1e-14;
  PivotRule rule{Vector::Constant(upper.cols(), -1), 0.1 * delta, delta};
  rule.signs.head(n).setOnes();
  for (Index j = 0, end = n + is_long.count(); j < upper.cols(); ++j)
    diagonal_entry(upper, j) += rule.signs[j] * (j >= n && j < end ? 1 : delta);
  const SelectedInverse inverse(upper, std::move(rule));
  const auto apply = [&](const Vector& v) {
    Vector padded = Vector::Zero(upper.cols());
    padded.head(n) = v;
    inverse.multiply(padded);
    return Vector(padded.head(n));
  };

  const Vector flattest = apply(apply(random_direction(n)).normalized());
  if (!(100 * delta * flattest.norm() < 1)) return {.drift = flattest.cwiseAbs()};
  InverseGram found{.diagonal = inverse.diagonal().head(n).cwiseMax(0.0),
                    .dimension = std::max<Index>(n - normals.cols(), 0)};
  if (n > max_whole_sparse_inverse) return found;
  Matrix whole(n, n);
  for (Index j = 0; j < n; ++j) whole.col(j) = apply(Vector::Unit(n, j));
  found.whole = 0.5 * (whole + whole.transpose());
  found.whole.diagonal() = found.diagonal;
  return found;
}

std::string name_undetermined(const Vector& drift, const std::vector<Index>& variables) {
  constexpr std::size_t max_named = 8;
  std::vector<Index> moved;
  list_true(!(drift.array() <= min_involvement * drift.maxCoeff()), moved);
  std::string names;
  for (std::size_t k = 0; k < std::min(moved.size(), max_named); ++k)
    names += text(k == 0 ? "" : ", ", "x[", variables[moved[k]], "]");
  if (moved.size() > max_named) names += text(" and ", moved.size() - max_named, " more");
  return text(" But the data do not determine ", names,
              ": the Jacobian is singular, so there is no covariance.");
}

InverseGram invert_gram(const Linearization& local, const std::vector<Index>& variables,
                        const Vector& norms, const SparseMatrix& normals) {
  if (variables.empty()) return {};
  SparseMatrix scaling(local.J.cols(), norms.size());  // picks the free variables, too
  assign_columns(scaling, local.J.cols(), norms.size(),
                 [&](Index k, const auto& put) { put(variables[k], 1 / norms[k]); });
  SparseMatrix unit_normals(norms.size(), 0);
  if (normals.cols() > 0) unit_normals = SparseMatrix(scaling.transpose()) * normals;
  for (Index i = 0; i < unit_normals.cols(); ++i)
    unit_normals.col(i) /= std::max(unit_normals.col(i).norm(), tiny);
  if (local.J.is_sparse()) return invert_sparse(local.J.sparse * scaling, unit_normals);

  const double error = noise_margin * local.errors(variables).cwiseQuotient(norms).maxCoeff();
  return invert_dense(
      local.J.dense(Eigen::indexing::all, variables) * norms.cwiseInverse().asDiagonal(),
      unit_normals, std::clamp(error / local.imbalance(), rounded_pivot, max_noisy_pivot));
}

}  // namespace

std::string add_fit_covariance(const Linearization& weighted, Cost& cost, const Mask& is_free,
                               const SparseMatrix& normals, LeastSquaresResult& result) {
  std::optional<Linearization> unweighted;
  if (cost.is_robust()) cost.unweigh(result.residuals, unweighted.emplace(weighted));
  const Linearization& local = unweighted ? *unweighted : weighted;
  std::vector<Index> variables;
  list_true(is_free, variables);
  const Vector norms = (local.norms(variables).array() > tiny).select(local.norms(variables), 1.0);

  const InverseGram inverse = invert_gram(local, variables, norms, normals);
  if (inverse.drift.size() > 0) return name_undetermined(inverse.drift, variables);
  const auto [variance, is_reliable] = cost.variance(result.residuals, inverse.dimension);
  if (std::isnan(variance)) return {};
  const Index n = is_free.size();
  const Vector units = std::sqrt(variance) * norms.cwiseInverse();
  result.variances.setZero(n);
  result.variances(variables) = inverse.diagonal.cwiseProduct(units.cwiseAbs2());
  if (!local.J.is_sparse() || n <= max_whole_sparse_inverse) {
    result.covariance.setZero(n, n);
    result.covariance(variables, variables) =
        units.asDiagonal() * inverse.whole * units.asDiagonal();
  }
  return is_reliable
             ? ""
             : " The covariance may be too small: few residuals lie within the scale of the loss.";
}

}  // namespace talweg::detail
