/// The bundle: a cutting-plane model of the improvement function at the stability centre x,
///
///     h(y) = max(f(y) − f(x), c(y)),    h(x + d) − h(x) ≥ max over the cuts of gᵢᵀd − eᵢ,
///
/// with subgradients gᵢ and linearization errors eᵢ ≥ 0. Without constraints h is f − f(x). Each
/// side of a linear constraint and each feasibility cut is kept in the same arrays, as gᵢᵀd ≤ eᵢ
/// with ‖gᵢ‖ = 1. The order is: sides, feasibility cuts, cuts.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithm
/// 10.11 and §11.2.2. Departures:
/// - The bundle grows with the count of its active cuts, within a budget of bytes.
/// - Bundle compression drops the longest inactive cut, or else merges the two of least weight.
///   That keeps the aggregate cut in the model, and loses less than putting it in their place.
/// - A cut records the weight of each oracle in it. So the error of a merged cut moves exactly with
///   the centre, where the book has only a bound.
#pragma once

#include "nonsmooth/oracles.hpp"

namespace talweg::detail {

class Bundle {
 public:
  /// The cuts, with the master problem's matrices, take about this many bytes at most.
  static constexpr double max_bytes = 512e6;

  struct Memory {
    Index cuts;  ///< that are kept at first
    bool may_grow;
  };

  /// Starts with the cut at `centre`.
  Bundle(const Oracles& oracles, const Sample& centre, Memory memory);

  [[nodiscard]] const Sample& centre() const { return centre_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index first_cut() const {
    return std::ssize(sides_) + std::ssize(feasibility_bounds_);
  }
  /// gᵢ, a column each.
  [[nodiscard]] auto subgradients() const { return subgradients_.leftCols(size_); }
  /// eᵢ, for h.
  [[nodiscard]] Vector linearization_errors() const;
  /// Changes whenever gᵢ does, so that products of subgradients can be cached.
  [[nodiscard]] Index version(Index i) const { return versions_[i]; }
  /// The bounds on d.
  [[nodiscard]] auto step_lb() const { return oracles_.lb - centre_.x; }
  [[nodiscard]] auto step_ub() const { return oracles_.ub - centre_.x; }

  /// α: the multipliers of the last master problem. Those of the cuts add up to 1.
  Vector weights;
  /// α summed for each oracle, and for each linear row.
  [[nodiscard]] Vector oracle_weights() const { return oracle_weights_.leftCols(size_) * weights; }
  [[nodiscard]] Vector row_multipliers() const;
  /// The samples' `primal`, combined by α.
  [[nodiscard]] Vector aggregate_primal() const { return combine(primals_, weights); }
  /// Σ αᵢgᵢ.
  [[nodiscard]] Vector aggregate(const Vector& alpha) const {
    return combine(subgradients_, alpha);
  }

  // These two return the least linearization error that they computed, before it is clipped at 0. A
  // negative one contradicts convexity.
  /// Adds the cut of the oracle that attains h at the sample.
  double add_cut(const Sample& sample);
  /// A serious step: restates every linearization error at the new centre.
  double move_centre(const Sample& sample);
  /// Once there are many, it replaces the one that was inactive longest. An active one stays.
  void add_feasibility_cut(const FeasibilityCut& cut);
  /// The master problem's rounding may leave a step just beyond a feasibility cut, and the blocks
  /// would only return that cut again. This moves it back by successive projections.
  [[nodiscard]] Vector within_feasibility_cuts(Vector step) const;
  /// The place of the last cut added, and its linearization error.
  [[nodiscard]] Index newest() const { return newest_; }
  [[nodiscard]] double newest_error() const { return errors_[newest_]; }

 private:
  struct Side {
    Index row;
    double factor;  // ±1/‖row‖, negative at a lower bound
  };

  static Vector combine(const Matrix& columns, const Vector& alpha);
  [[nodiscard]] Index count_active(Index begin, Index end) const {
    return (weights.segment(begin, end - begin).array() > 0).count();
  }
  void mark_active_as_used();
  Index free_slot();
  Index merge_lightest_cuts();
  void update_slacks();
  void update_feasibility_slack(Index slot);

  const Oracles& oracles_;
  Sample centre_;
  std::vector<Side> sides_;
  std::vector<double> feasibility_bounds_;  // less their margins
  Index size_ = 0;
  Index max_memory_, memory_;  // for cuts
  Matrix subgradients_, oracle_weights_, primals_;
  Vector errors_;                            // for each cut's own combination of the oracles
  std::vector<Index> versions_, last_used_;  // as times on the clock
  Index clock_ = 0;                          // ticks whenever a slot is filled
  Index newest_ = 0;
};

/// The solution of a master problem. Its multipliers α are left in the bundle.
struct Candidate {
  Vector step;
  /// δ = −model(step), the decrease of h that the model predicts.
  double predicted_decrease = 0;
  /// The aggregate cut, with subgradient ŝ and linearization error ε: h(x + d) ≥ h(x) + ŝᵀd − ε
  /// wherever the linear constraints and the bounds hold. Their multipliers are part of it.
  Vector aggregate;
  double aggregate_error = 0;
  Vector bound_multipliers;

  /// Bounds f by the aggregate cut within the bounds on x. An entry of ŝ counts as 0 up to the
  /// fraction `noise` of its own terms and its variable's steepest slope, so the units of the
  /// variables do not matter.
  [[nodiscard]] double lower_bound(const Bundle& bundle, double noise = 0) const {
    const Eigen::ArrayXd s = aggregate;
    Vector least = Vector::Zero(s.size());
    if (noise > 0) {
      const auto sizes = bundle.subgradients().cwiseAbs();
      const auto of_cuts = sizes.rightCols(bundle.size() - bundle.first_cut());
      const Vector terms = sizes * bundle.weights;
      least = noise * (terms + of_cuts.rowwise().maxCoeff());
      least.array() += 10 * epsilon * max_norm(terms);  // an oracle may return that for 0
    }
    const auto ends = (s > 0).select(bundle.step_lb(), bundle.step_ub()).array();
    return bundle.centre().f() - aggregate_error +
           (s.abs() > least.array()).select(s * ends, 0.0).sum();
  }
};

}  // namespace talweg::detail
