#pragma once

#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

/// A QP that is convex only on its equalities Ex = b, with ½ρ‖Ex − b‖² added to its objective. That
/// changes neither its solutions nor their multipliers, and a large enough ρ makes it convex.
class ConvexifiedQp final : public Reduction {
 public:
  /// A must outlive it.
  ConvexifiedQp(const QpMatrices& matrices, const QpVectors& data);
  ConvexifiedQp(const ConvexifiedQp&) = delete;
  ConvexifiedQp& operator=(const ConvexifiedQp&) = delete;

  /// Empty if no ρ that rounding allows will do.
  [[nodiscard]] const std::optional<QpMatrices>& matrices() const { return matrices_; }

  [[nodiscard]] const QpVectors& data() const override { return data_; }
  [[nodiscard]] Vector user_x(const Vector& x) const override { return x; }
  [[nodiscard]] Vector user_multipliers(const Vector& y) const override { return y; }
  [[nodiscard]] Vector user_farkas_ray(const Vector& weights) const override { return weights; }
  [[nodiscard]] Vector user_descent_ray(const Vector& direction) const override {
    return direction;
  }

 private:
  AnyMatrix P_;
  std::optional<QpMatrices> matrices_;
  QpVectors data_;
};

}  // namespace talweg::detail
