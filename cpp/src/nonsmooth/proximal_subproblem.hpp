/// Minimizes the bundle's model plus ‖d‖²/(2t), within the bounds, through the dual.
///
/// For given weights the step is −t·Σαᵢgᵢ, clipped to the bounds. While the same variables are
/// clipped the dual is a `SimplexQp` over the others, and a line search leads from one such piece
/// to the next. The products of the slopes are kept, so a solve costs O(memory·n).
/// With a `Metric`, all of this takes place in its variables.
#pragma once

#include "convex/active_set/simplex_qp.hpp"
#include "nonsmooth/metric.hpp"
#include "nonsmooth/stabilization.hpp"

namespace talweg::detail {

class ProximalSubproblem {
 public:
  explicit ProximalSubproblem(const Bundle& bundle, std::optional<Metric> metric = {});

  Candidate solve(Bundle& bundle, double t);

 private:
  Candidate solve_in_metric(Bundle& bundle, double t);
  Candidate solve_dual(const Bundle& bundle, double t, const Vector& offsets, const Vector& low,
                       const Vector& high, Vector& weights);
  [[nodiscard]] auto slopes(const Bundle& bundle) const {
    return metric_ ? scaled_slopes_.leftCols(bundle.size()) : bundle.slopes();
  }
  void update_products(const Bundle& bundle);
  void scale_new_slopes(const Bundle& bundle);
  void set_clipped(const Bundle& bundle, const Mask& is_clipped);

  std::optional<Metric> metric_;
  Matrix scaled_slopes_;
  Vector lengths_;  // by which they were divided, since the QP takes sides at unit length
  SimplexQp qp_;
  Matrix K_;
  std::vector<Index> versions_;
  Vector is_free_;     // 1 or 0
  Index changes_ = 0;  // of it, since K was computed afresh
};

}  // namespace talweg::detail
