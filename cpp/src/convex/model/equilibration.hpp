#pragma once

#include "convex/model/qp_data.hpp"

namespace talweg::detail {

/// A QP's matrices after Ruiz's scaling, which brings the largest entry of each row and column of
/// [P Aᵀ; A 0] near 1. The scaled variables are x/`columns`, and the scaled rows are `rows`·Ax.
struct Equilibration {
  explicit Equilibration(const QpMatrices& matrices);

  SparseMatrix P, A;
  Vector columns, rows;
  double objective = 1;  ///< the factor on the objective that P includes
};

}  // namespace talweg::detail
