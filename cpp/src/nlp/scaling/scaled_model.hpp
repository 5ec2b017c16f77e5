#pragma once

#include <talweg/options.hpp>

#include "nlp/model/nlp_model.hpp"

namespace talweg::detail {

/// Another model in the variables x/scales. The scales are powers of two, so nothing is rounded.
class ScaledModel final : public NlpModel {
 public:
  /// `lengths` are those of the unscaled variables, if the user gave them.
  ScaledModel(NlpModel& unscaled, Vector scales, const Vector& lengths = {});

  void evaluate(const Vector& x, Wanted wanted, const Outputs& out) override;
  void hessian(const Vector& x, double objective_weight, const Vector& multipliers,
               AnyMatrix& hessian) override;
  void hessian_product(const Vector& x, const Vector& v, Vector& product) override;

  /// The user's options for differences, in the scaled variables. They refer to `given`.
  [[nodiscard]] SmoothOptions scale(const SmoothOptions& given) const;

 private:
  const Vector& unscale(const Vector& x) { return unscaled_x_ = x.cwiseProduct(scales_); }

  NlpModel& unscaled_;
  Vector scales_, unscaled_x_;
};

}  // namespace talweg::detail
