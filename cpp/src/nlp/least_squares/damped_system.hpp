/// The linear least-squares problem of a step,
///
///     minimize ‖Jh + r‖² + λ‖Dh‖²   over the free variables,
///
/// for one J and several λ. Without damping and with dependent columns, h minimizes ‖Dh‖ among
/// the solutions.
#pragma once

#include <memory>
#include <vector>

#include "nlp/globalization/trust_region.hpp"
#include "nlp/least_squares/residuals.hpp"

namespace talweg::detail {

class DampedSystem {
 public:
  virtual ~DampedSystem() = default;

  /// Takes J and r. `columns` lists the free variables, whose columns of J must not be zero.
  virtual void prepare(const Linearization& local, const std::vector<Index>& columns) = 0;
  /// `D` and `h` run over those columns. The lengths in the result are those of Dh.
  virtual DampedStep solve(const Vector& D, double lambda, Vector& h) = 0;
  /// A sparse system cannot tell, and says yes.
  [[nodiscard]] virtual bool has_full_rank() const { return true; }
  /// Beyond the errors of all columns.
  [[nodiscard]] virtual bool has_clearly_full_rank() const { return true; }
};

/// By one QR factorization with column pivoting, and Givens rotations for each λ. See Moré, The
/// Levenberg–Marquardt algorithm: implementation and theory (1978).
std::unique_ptr<DampedSystem> make_dense_system();
/// By a sparse factorization of the normal equations for each λ.
std::unique_ptr<DampedSystem> make_sparse_system();

/// Those that would make JᵀJ dense. `rows` is Jᵀ.
Mask find_long_rows(const SparseMatrix& rows);
/// The upper triangle of [JₛᵀJₛ B; Bᵀ 0], for the short rows Jₛ. B has the long rows and then
/// `more`.
SparseMatrix bordered_normal_matrix(const SparseMatrix& rows, const Mask& is_long,
                                    const SparseMatrix& more);

}  // namespace talweg::detail
