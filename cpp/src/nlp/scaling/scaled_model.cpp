#include "nlp/scaling/scaled_model.hpp"

#include <cassert>

#include "linalg/any_matrix.hpp"

namespace talweg::detail {

ScaledModel::ScaledModel(NlpModel& unscaled, Vector scales, const Vector& lengths)
    : NlpModel(unscaled.structure()), unscaled_(unscaled), scales_(std::move(scales)) {
  assert(scales_.size() == bounds().n() && !structure().has_domain);
  Bounds& bounds = mutable_structure().bounds;
  bounds.set_variable_bounds(bounds.lb.cwiseQuotient(scales_), bounds.ub.cwiseQuotient(scales_));
  if (lengths.size() > 0) bounds.typical_length = lengths.cwiseQuotient(scales_);
}

void ScaledModel::evaluate(const Vector& x, Wanted wanted, const Outputs& out) {
  unscaled_.evaluate(unscale(x), wanted, out);
  if (!out.gradient.empty()) vector_in(out.gradient).array() *= scales_.array();
  if (!out.jacobian.empty())
    Eigen::Map<RowMatrix>(out.jacobian.data(), bounds().m(), x.size()) *= scales_.asDiagonal();
  if (out.sparse_jacobian != nullptr) scale_rows(*out.sparse_jacobian, scales_);
}

void ScaledModel::hessian(const Vector& x, double objective_weight, const Vector& multipliers,
                          AnyMatrix& hessian) {
  unscaled_.hessian(unscale(x), objective_weight, multipliers, hessian);
  scale_columns(hessian, scales_);
  scale_rows(hessian, scales_);
}

void ScaledModel::hessian_product(const Vector& x, const Vector& v, Vector& product) {
  unscaled_.hessian_product(unscale(x), v.cwiseProduct(scales_), product);
  product.array() *= scales_.array();
}

SmoothOptions ScaledModel::scale(const SmoothOptions& given) const {
  SmoothOptions scaled = given;
  // A single step for all variables was not meant for the small ones, and stays as it is.
  if (Vector& steps = scaled.differences.absolute_step; steps.size() == scales_.size())
    steps.array() /= scales_.array();
  if (const auto& foresee = given.differences.foresee) {
    scaled.differences.foresee = [&](const RowMatrix& points) {
      foresee(points * scales_.asDiagonal());
    };
  }
  return scaled;
}

}  // namespace talweg::detail
