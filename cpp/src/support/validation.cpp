#include "support/validation.hpp"

#include <cmath>
#include <talweg/model.hpp>

namespace talweg::detail {
namespace {

constexpr double max_dense_entries = 2e8;  // 1.6 GB a matrix, and a solver holds a few

std::string prefix(std::string_view owner) { return owner.empty() ? "" : text(owner, ": "); }

void expand(const Vector& given, double missing, std::string_view owner, std::string_view name,
            Eigen::Ref<Vector>& bounds) {
  if (given.size() == bounds.size()) {
    bounds = given;
  } else if (given.size() <= 1) {
    bounds.setConstant(given.size() == 0 ? missing : given[0]);
  } else {
    reject(prefix(owner), name, " must have length ", bounds.size(), ", got ", given.size());
  }
}

}  // namespace

void require_finite(const AnyMatrix& matrix, std::string_view name) {
  if (!matrix.is_sparse() && all_finite(matrix.dense)) return;
  for_each_entry(matrix, [&](Index i, Index j, double entry) {
    if (!std::isfinite(entry))
      reject(name, " must be finite, but its entry [", i, ", ", j, "] is ", entry);
  });
}

void expand_bounds(const Vector& given_lower, const Vector& given_upper, const BoundNames& names,
                   Eigen::Ref<Vector> lower, Eigen::Ref<Vector> upper) {
  expand(given_lower, -infinity, names.owner, names.lower, lower);
  expand(given_upper, infinity, names.owner, names.upper, upper);
  for (Index i = 0; i < lower.size(); ++i) {
    if (lower[i] <= upper[i] && lower[i] < infinity && upper[i] > -infinity) continue;
    if (std::isnan(lower[i]) || std::isnan(upper[i])) {
      reject(prefix(names.owner), std::isnan(lower[i]) ? names.lower : names.upper, "[", i,
             "] is NaN; use an infinite value for no limit");
    }
    reject(prefix(names.owner), "no value lies between ", names.lower, "[", i,
           "] = ", number(lower[i], 15), " and ", names.upper, "[", i,
           "] = ", number(upper[i], 15));
  }
}

Vector expand_steps(const Vector& given, Index n, std::string_view name) {
  if (given.size() > 1 && given.size() != n)
    reject(name, " must be a number or have length ", n, ", got ", given.size());
  require_finite(given, name);
  if (given.size() == n) return given.cwiseAbs();
  return Vector::Constant(n, max_norm(given));
}

void require_shape(const AnyMatrix& matrix, Index rows, Index columns, std::string_view name) {
  if (matrix.is_sparse() && matrix.dense.size() > 0) reject(name, " is set both dense and sparse");
  if (matrix.rows() == rows && matrix.cols() == columns) return;
  reject(name, " must have shape (", rows, ", ", columns, "), got (", matrix.rows(), ", ",
         matrix.cols(), ")");
}

Vector expand_scales(const Vector& given, Index n) {
  Vector scales = expand_steps(given, n, "x_scale");
  if (!(given.array() >= 1e-100 && given.array() <= 1e100).all())
    reject("x_scale must be positive, and between 1e-100 and 1e100");
  return scales;
}

void require_valid_scales(const SmoothOptions& options) {
  if (const double scale = options.objective_scale.value_or(1); !(scale > 0 && scale < infinity))
    reject("objective_scale must be positive and finite, got ", scale);
  if (const double noise = options.noise.value_or(0); !(noise >= 0 && noise < 1))
    reject("noise is a relative error, and must be at least 0 and below 1, got ", noise);
}

void require_valid(const Options& options) {
  if (!(options.tolerance >= 0 && options.tolerance < infinity))
    reject("`tolerance` must be finite and not negative, got ", options.tolerance);
  if (options.max_iterations.value_or(0) < 0) reject("`max_iterations` must not be negative");
  if (options.max_evaluations < 0) reject("`max_evaluations` must not be negative");
  if (!(options.time_limit >= 0)) reject("time_limit must be 0 or more, got ", options.time_limit);
  if (options.factorization_threads < 1)
    reject("`factorization_threads` must be at least 1, got ", options.factorization_threads);
}

bool fits_dense(Index variables, Index rows) {
  return double(variables) * double(variables + rows) <= max_dense_entries;
}

void require_dense_size(Index variables, Index rows, std::string_view advice) {
  if (fits_dense(variables, rows)) return;
  reject("a problem with ", variables, " variables and ", rows,
         " constraints or residuals is too large for a dense method, which needs n·(n + m) ≤ ",
         max_dense_entries, advice);
}

void copy_slope(const Vector& given, Eigen::Ref<Vector> slope) {
  if (given.size() != slope.size())
    reject("the model's gradient must have length ", slope.size(), ", got ", given.size());
  slope = given;
}

}  // namespace talweg::detail
