#include "support/user_units.hpp"

namespace talweg::detail {

void UserUnits::restore(Result& result) const {
  if (!differ()) return;
  result.x.array() *= units_.array();
  result.bound_multipliers.array() /= units_.array();
  if (result.jac.size() > 0) result.jac.array() /= units_.array();
  if (result.hess_inv.size() > 0)
    result.hess_inv = units_.asDiagonal() * result.hess_inv * units_.asDiagonal();
  for (Index k = 0; k < result.hess_inv_pairs.cols(); k += 2) {
    result.hess_inv_pairs.col(k).array() *= units_.array();
    result.hess_inv_pairs.col(k + 1).array() /= units_.array();
  }
}

}  // namespace talweg::detail
