#pragma once

#include <memory>
#include <talweg/options.hpp>
#include <talweg/result.hpp>

namespace talweg {

/// minimize ½xᵀPx + qᵀx   subject to   lower ≤ Ax ≤ upper,   lb ≤ x ≤ ub.
///
/// P is symmetric, positive semidefinite and given whole. An empty vector of limits means no limit,
/// and one of size 1 applies to every row or variable. Equal limits make an equality.
struct Qp {
  AnyMatrix P;
  Vector q;
  AnyMatrix A;
  Vector lower, upper;
  Vector lb, ub;
};

/// The methods for QPs, LPs and LCPs.
enum class QpMethod {
  automatic,
  active_set,  ///< not for LCPs
  interior_point,
  self_dual,
  // For LPs alone:
  simplex,
  dual_simplex,
  karmarkar,
};

enum class QpVariant {
  automatic,
  // Of `QpMethod::active_set`:
  dual,
  primal,
  // Of `QpMethod::interior_point` and `QpMethod::self_dual`:
  mehrotra,
  small_neighborhood,
  modified_field,
  // Of `QpMethod::self_dual`:
  large_neighborhood,
  largest_step,
  safeguarded_largest_step,
};

struct QpOptions : Options {
  QpMethod method = QpMethod::automatic;
  QpVariant variant = QpVariant::automatic;
  /// For an LP: return a vertex, whatever the method.
  bool vertex = false;
  /// For an LP. Unset, it is on except for `self_dual`, `karmarkar` and the book's variants.
  std::optional<bool> presolve;
};

/// `warm_start` is the result of a QP of the same size. Throws `std::invalid_argument` if the data
/// is malformed.
Result solve_qp(const Qp& qp, const QpOptions& options = {}, const Result* warm_start = nullptr);

/// Solves many QPs with the same matrices. It keeps their factors, and starts each solve from the
/// last solution. One thread may use it at a time.
///
/// With `QpMethod::active_set` and a definite P, a successful solve after the first allocates
/// nothing.
class QpSolver {
 public:
  explicit QpSolver(AnyMatrix P, AnyMatrix A = {}, QpOptions options = {});
  QpSolver(QpSolver&&) noexcept;
  QpSolver& operator=(QpSolver&&) noexcept;
  ~QpSolver();

  /// The vectors are those of `Qp`. None carries over from the last solve. The next solve
  /// overwrites the result.
  const Result& solve(const Vector& q, const Vector& lower = {}, const Vector& upper = {},
                      const Vector& lb = {}, const Vector& ub = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace talweg
