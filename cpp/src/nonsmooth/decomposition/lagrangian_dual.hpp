/// Price decomposition, or Lagrangian relaxation. The master minimizes −θ, where the dual function
///
///     θ(λ) = Σ min (cost + λᵀusage) − λᵀrhs
///
/// is a lower bound for any λ. Primal recovery: the weights of the cuts combine the blocks'
/// solutions into a point whose violation is the aggregate subgradient. The solve succeeds when
/// that point is feasible and its duality gap is closed, which proves both it and λ optimal.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithm
/// 11.1 and, with a working set of rows (the dynamic bundle method), Algorithm 11.3. Departures:
/// - A row leaves the working set only if its price is zero at the next candidate too. One that
///   joins is used at once.
/// - If the separation oracle overlooks a violated row at the end, that row joins all the same.
/// - The subgradient method has no weights. Its ergodic mean gives the k-th solutions the weight k.
#pragma once

#include <talweg/decomposition.hpp>

#include "nonsmooth/bundle.hpp"
#include "nonsmooth/decomposed_objective.hpp"
#include "nonsmooth/decomposition/block_model.hpp"

namespace talweg::detail {

/// The coupling constraints lower ≤ usage ≤ upper, and their dual variables: a free one for an
/// equality, and a signed one for each other finite bound. A row's price is the sum of its own.
class Coupling {
 public:
  explicit Coupling(const PriceProblem& problem);

  [[nodiscard]] Index rows() const { return lower_.size(); }
  [[nodiscard]] Vector prices(const Vector& variables) const;
  /// The variables that give these prices, or the nearest of the right sign.
  [[nodiscard]] Vector variables(const Vector& prices) const {
    return prices(row_).cwiseMax(lb_).cwiseMin(ub_);
  }
  /// The subgradient of −θ that a usage gives.
  [[nodiscard]] Vector slack(const VectorView& usage) const { return rhs_ - usage(row_); }
  [[nodiscard]] Vector violations(const VectorView& usage) const {
    return (usage - upper_).cwiseMax(lower_ - usage).cwiseMax(0.0);
  }
  /// The bounds of the variables, which are 0 outside the working set.
  void write_bounds(const Mask& is_working, Vector& lb, Vector& ub) const;

 private:
  Vector lower_, upper_;
  // Of each variable:
  Eigen::VectorX<Index> row_;
  Vector rhs_, lb_, ub_;
};

class LagrangianDual final : public DecomposedObjective {
 public:
  /// Sets the bounds of `oracles`, now and whenever the working set changes.
  LagrangianDual(const PriceProblem& problem, const Coupling& coupling, const Vector& x0,
                 const DecompositionOptions& options, Oracles& oracles, Monitor& monitor);

  void evaluate(Sample& sample) override;
  std::optional<Sample> disaggregated_cut(const Vector& x) override;
  CentreStatus revise_status(CentreStatus status, const Bundle& bundle, const Candidate& candidate,
                             double resolution) override;
  void to_user_result(Result& result) const override;

 private:
  // A `Sample::primal` holds the cost, the usage, Σ|usage| over the blocks, and the solutions.
  [[nodiscard]] Index head() const { return 1 + 2 * coupling_.rows(); }
  [[nodiscard]] static double cost(const Vector& primal) { return primal[0]; }
  [[nodiscard]] auto usage(const Vector& primal) const {
    return primal.segment(1, coupling_.rows());
  }
  [[nodiscard]] auto magnitude(const Vector& primal) const {
    return primal.segment(1 + coupling_.rows(), coupling_.rows());
  }
  [[nodiscard]] Vector solutions() const { return recovered_.tail(recovered_.size() - head()); }

  /// Rejects malformed answers, and notes the first block that has failed.
  void check(const std::vector<PriceAnswer>& answers);
  /// Sums one cut of each block into the value, subgradient and primal of −θ at `sample.x`.
  void assemble(const std::function<const BlockModel::Cut&(Index)>& cut_of, Sample& sample) const;
  void update_estimates(const Sample& sample, const Vector& prices);
  [[nodiscard]] Mask violated_rows(const Vector& primal) const;
  [[nodiscard]] bool is_optimal(const Vector& primal) const;
  /// Whether the working set grew, so that the master problem must be solved again.
  bool revise_working_set(CentreStatus status, const Bundle& bundle, const Candidate& candidate);
  void drop_inactive_rows(const Bundle& bundle, const Candidate& candidate);
  /// Whether any row joined.
  bool separate();
  void restate_status(Result& result) const;

  const PriceProblem& problem_;
  const Coupling& coupling_;
  const DecompositionOptions& options_;
  Oracles& oracles_;
  Monitor& monitor_;

  std::vector<Index> starts_;  // of each block's solution, and the end
  std::vector<BlockModel> models_;
  std::optional<Index> failed_block_;
  Vector recovered_;  // the recovered point, laid out as a `Sample::primal`
  Vector best_prices_;
  double lower_bound_ = -infinity;
  double resolution_ = 0;
  double largest_cost_ = 1;
  Vector min_scales_;             // of the rows
  Vector min_usage_, max_usage_;  // in any round

  Mask is_working_;
  Index last_separation_ = 0;  // as a count of evaluations
  bool has_found_rows_ = false;
  double last_centre_ = infinity;  // its value
};

}  // namespace talweg::detail
