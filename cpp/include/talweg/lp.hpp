#pragma once

#include <talweg/qp.hpp>

namespace talweg {

/// minimize cᵀx   subject to   lower ≤ Ax ≤ upper,   lb ≤ x ≤ ub.
///
/// The limits are given as for a `Qp`, so the variables are free by default.
struct Lp {
  Vector c;
  AnyMatrix A;
  Vector lower, upper;
  Vector lb, ub;
};

/// `warm_start` is the result of an LP of the same size, or one that lacked the last rows or
/// variables. Throws `std::invalid_argument` if the data is malformed.
Result solve_lp(const Lp& lp, const QpOptions& options = {}, const Result* warm_start = nullptr);

/// Finds x ≥ 0 with s = Mx + q ≥ 0 and xᵀs = 0, where M + Mᵀ is positive semidefinite.
///
/// `fun` is xᵀs, and `bound_multipliers` is −s. The certificate of an infeasible problem is a y ≥ 0
/// with Mᵀy ≤ 0 and qᵀy < 0.
Result solve_lcp(const AnyMatrix& M, const Vector& q, const QpOptions& options = {});

}  // namespace talweg
