#pragma once

#include <talweg/options.hpp>
#include <talweg/result.hpp>

namespace talweg {

/// minimize ½xᵀPx + qᵀx   subject to   lower ≤ Ax ≤ upper,   lb ≤ x ≤ ub.
///
/// P is symmetric and given whole. An empty vector of limits means no limit, and one of size 1
/// applies to every row or variable. Equal limits make an equality.
struct DenseQp {
  Matrix P;
  Vector q;
  RowMatrix A;
  Vector lower, upper;
  Vector lb, ub;
};

enum class QpMethod { automatic, active_set };

struct QpOptions : Options {
  QpMethod method = QpMethod::automatic;
};

/// `warm_start` is the result of a QP of the same size; its multipliers give the first working
/// set. Throws `std::invalid_argument` if the data is malformed.
Result solve_qp(const DenseQp& qp, const QpOptions& options = {},
                const Result* warm_start = nullptr);

}  // namespace talweg
