/// The covariance of a fit's parameters,
///
///     s²·Z(ZᵀJᵀJZ)⁻¹Zᵀ,
///
/// where the columns of Z span the directions that the active constraints leave, and s² comes from
/// the residuals and the loss.
#pragma once

#include "nlp/least_squares/residuals.hpp"

namespace talweg::detail {

/// `weighted` is at `result.x`, and the columns of `normals` are the gradients of the active rows.
/// Returns what the message of a success should add, such as the parameters that are undetermined.
[[nodiscard]] std::string add_fit_covariance(const Linearization& weighted, Cost& cost,
                                             const Mask& is_free, const SparseMatrix& normals,
                                             LeastSquaresResult& result);

}  // namespace talweg::detail
