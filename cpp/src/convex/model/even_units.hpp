#pragma once

#include <talweg/result.hpp>

#include "convex/model/qp_data.hpp"
#include "convex/model/warm_start.hpp"

namespace talweg::detail {

/// A QP's matrices, with any variable whose curvature and column are both many orders of magnitude
/// from the others' in a unit of its own. The methods scale for themselves, but the test of success
/// and the certificates measure all variables alike.
class EvenUnits {
 public:
  /// The arguments must outlive it. Malformed ones are left as they are.
  EvenUnits(const AnyMatrix& P, const AnyMatrix& A);

  /// Powers of two, so a bound stays exact unless it underflows. Empty if all variables keep the
  /// user's units.
  [[nodiscard]] const Vector& units() const { return units_; }
  [[nodiscard]] const AnyMatrix& P() const { return units_.size() > 0 ? P_ : given_P_; }
  [[nodiscard]] const AnyMatrix& A() const { return units_.size() > 0 ? A_ : given_A_; }

  void rescale(QpVectors& data) const;
  void rescale(WarmStart& warm) const;
  /// Of a result whose x and multipliers are back in the user's units.
  void restore_figures(const QpVectors& data, Result& result) const;

 private:
  const AnyMatrix& given_P_;
  const AnyMatrix& given_A_;
  Vector units_;
  AnyMatrix P_, A_;
};

}  // namespace talweg::detail
