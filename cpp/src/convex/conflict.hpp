/// Shrinks a certificate of infeasibility to an irreducible set of rows: with the bounds on the
/// variables they conflict, and without any one of them they do not.
///
/// An elastic LP finds the strongest conflict, which tends to be a small one. A deletion filter
/// then tries each of its rows. See Chinneck, Feasibility and Infeasibility in Optimization (2008),
/// §6.
#pragma once

#include <talweg/qp.hpp>

#include "convex/model/qp_data.hpp"

namespace talweg::detail {

/// Does nothing unless `result` is infeasible. The message says if the time for this ran out.
void reduce_conflict(const AnyMatrix& A, const QpVectors& data, const Options& options,
                     Result& result);

}  // namespace talweg::detail
