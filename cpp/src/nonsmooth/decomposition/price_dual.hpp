/// Price decomposition. The master minimizes −θ, where
///
///     θ(λ) = Σ min (cost + λᵀusage) − λᵀlimits
///
/// is below the optimum for any λ. The weights of its cuts mix the blocks' solutions into a point
/// whose violation is the aggregate subgradient. It is a success when that point is feasible and
/// costs no more than θ, which proves both optimal.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// Algorithm 11.1 and, with a working set, Algorithm 11.3. Departures:
/// - A row leaves the working set only if its price is zero at the next candidate too. One that
///   joins is used at once.
/// - If the separation overlooks a violated row at the end, that row joins all the same.
/// - The subgradient method has no weights. It gives its k-th solutions the weight k.
#pragma once

#include "nonsmooth/decomposition/block_model.hpp"
#include "nonsmooth/decomposition/coupling.hpp"
#include "nonsmooth/stabilization.hpp"

namespace talweg::detail {

class PriceDual final : public Structure {
 public:
  /// Sets the bounds of `oracles`, now and whenever the working set changes.
  PriceDual(const PriceProblem& problem, const Coupling& coupling, const Vector& x0,
            const DecompositionOptions& options, Oracles& oracles, Monitor& monitor);

  void evaluate(Sample& sample) override;
  std::optional<Sample> estimate(const Vector& x) override;
  Finding review(Finding found, const Bundle& bundle, const Candidate& candidate,
                 double resolution) override;
  void translate(Result& result) const override;

 private:
  // A payload is the cost, the usage, the sum of the usage's magnitudes, and the solutions.
  [[nodiscard]] Index head() const { return 1 + 2 * coupling_.rows(); }
  [[nodiscard]] static double cost(const Vector& payload) { return payload[0]; }
  [[nodiscard]] auto usage(const Vector& payload) const {
    return payload.segment(1, coupling_.rows());
  }
  [[nodiscard]] auto magnitude(const Vector& payload) const {
    return payload.segment(1 + coupling_.rows(), coupling_.rows());
  }
  [[nodiscard]] Vector solutions() const { return recovered_.tail(recovered_.size() - head()); }

  /// Rejects malformed answers, and notes the first block that has failed.
  void check(const std::vector<PriceAnswer>& answers);
  void assemble(const std::function<const BlockModel::Cut&(Index)>& cut_of, Sample& sample) const;
  void learn_from(const Sample& sample, const Vector& prices);
  [[nodiscard]] Mask violated_rows(const Vector& payload) const;
  [[nodiscard]] bool is_optimal(const Vector& payload) const;
  /// Whether the master must think again.
  bool revise_working_set(Finding found, const Bundle& bundle, const Candidate& candidate);
  void drop_idle_rows(const Bundle& bundle, const Candidate& candidate);
  /// Whether any row joined.
  bool separate();
  void reword_verdict(Result& result) const;

  const PriceProblem& problem_;
  const Coupling& coupling_;
  const DecompositionOptions& options_;
  Oracles& oracles_;
  Monitor& monitor_;

  std::vector<Index> starts_;  // of each block's solution, and the end
  std::vector<BlockModel> models_;
  std::optional<Index> failed_block_;
  Vector recovered_;  // a payload
  Vector best_prices_;
  double lower_bound_ = -infinity;
  double resolution_ = 0;
  double largest_cost_ = 1;
  Vector min_scales_;             // of the rows
  Vector min_usage_, max_usage_;  // in any round

  Mask is_working_;
  Index last_separation_ = 0;  // as a count of evaluations
  bool has_found_rows_ = false;
  double last_centre_ = infinity;
};

}  // namespace talweg::detail
