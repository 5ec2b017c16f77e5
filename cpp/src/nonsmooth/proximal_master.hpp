/// The master problem of the proximal bundle method, solved through its dual:
///
///     minimize model(d) + ‖d‖²/(2t)   subject to the bounds on d.
///
/// For given multipliers α the step is −t·Σαᵢgᵢ, clipped to the bounds. While the same variables
/// are clipped the dual is a `SimplexQp` over the others, and a line search leads from one such
/// piece to the next. The Gram matrix of the subgradients is kept, so a solve costs O(memory·n).
/// With a `SubgradientMetric`, all of this takes place in its variables.
#pragma once

#include "convex/active_set/simplex_qp.hpp"
#include "nonsmooth/bundle.hpp"
#include "nonsmooth/metric.hpp"

namespace talweg::detail {

class ProximalMaster {
 public:
  explicit ProximalMaster(const Bundle& bundle, std::optional<SubgradientMetric> metric = {});

  Candidate solve(Bundle& bundle, double t);
  /// The tⱼ for which the proximal term is Σ dⱼ²/(2tⱼ). Nothing if the metric mixes the variables.
  [[nodiscard]] std::optional<Vector> steps(double t) const;

 private:
  Candidate solve_in_metric(Bundle& bundle, double t);
  Candidate solve_dual(const Bundle& bundle, double t, const Vector& errors, const Vector& low,
                       const Vector& high, Vector& weights);
  [[nodiscard]] auto subgradients(const Bundle& bundle) const {
    return metric_ ? scaled_subgradients_.leftCols(bundle.size()) : bundle.subgradients();
  }
  void update_gram_matrix(const Bundle& bundle);
  void scale_new_subgradients(const Bundle& bundle);
  void set_clipped(const Bundle& bundle, const Mask& is_clipped);

  std::optional<SubgradientMetric> metric_;
  Matrix scaled_subgradients_;
  Vector lengths_;  // by which they were divided, since the QP takes sides at unit length
  SimplexQp qp_;
  Matrix K_;                     // gᵢᵀgⱼ over the free variables
  std::vector<Index> versions_;  // of the subgradients that K holds
  Vector is_free_;               // 1, or 0 where the step is clipped
  Index changes_ = 0;            // to `is_free_`, since K was computed afresh
};

}  // namespace talweg::detail
