/// The cutting-plane model of the improvement function at a centre x,
///
///     h(y) = max(f(y) − f(x), c(y)),    h(x + d) − h(x) ≥ max over the cuts of gᵢᵀd − eᵢ,
///
/// which without constraints is f itself. Each side of a linear constraint, gᵢᵀd ≤ eᵢ, is kept in
/// the same way, at unit length and before the cuts. So is each feasibility cut.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// Algorithm 10.11 and §11.2.2. Departures:
/// - A full bundle drops its longest idle cut, or else merges its two lightest. That keeps the
///   aggregate in the model, and loses less than putting it in their place.
/// - A cut remembers its share of each function. So the error of a merged one moves exactly with
///   the centre, where the book has only a bound.
#pragma once

#include "nonsmooth/oracles.hpp"

namespace talweg::detail {

class Bundle {
 public:
  Bundle(const Oracles& oracles, const Sample& centre, Index memory);

  [[nodiscard]] const Sample& centre() const { return centre_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index first_cut() const { return std::ssize(sides_) + std::ssize(limits_); }
  [[nodiscard]] auto slopes() const { return slopes_.leftCols(size_); }
  /// eᵢ, for h.
  [[nodiscard]] Vector offsets() const;
  /// Changes whenever the slope in that place does.
  [[nodiscard]] Index version(Index i) const { return versions_[i]; }
  /// The bounds on d.
  [[nodiscard]] auto lowest_step() const { return oracles_.lb - centre_.x; }
  [[nodiscard]] auto highest_step() const { return oracles_.ub - centre_.x; }

  /// The multipliers of the last subproblem. Those of the cuts add up to 1.
  Vector weights;
  /// What they come to for each oracle, and for each linear row.
  [[nodiscard]] Vector oracle_shares() const { return shares_.leftCols(size_) * weights; }
  [[nodiscard]] Vector row_multipliers() const;
  /// The samples' payloads, mixed by the weights.
  [[nodiscard]] Vector payload() const { return mix(payloads_, weights); }
  [[nodiscard]] Vector aggregate(const Vector& alpha) const { return mix(slopes_, alpha); }

  // Each of these returns the least error that it met, which convexity keeps from being negative.
  /// Adds the cut of the function that sets h at the sample.
  double add_cut(const Sample& sample);
  double move_centre(const Sample& sample);
  /// Beyond `memory` of them, it takes the place of the one that was idle longest.
  void add_feasibility_cut(const FeasibilityCut& cut);
  /// The error of the last cut.
  [[nodiscard]] double newest_error() const { return errors_[newest_]; }

 private:
  struct Side {
    Index row;
    double factor;  // that gives it unit length, negative at a lower limit
  };

  static Vector mix(const Matrix& columns, const Vector& alpha);
  Index make_room();
  void measure_sides();

  const Oracles& oracles_;
  Sample centre_;
  std::vector<Side> sides_;
  std::vector<double> limits_;  // of the feasibility cuts, which follow the sides
  Index size_ = 0;
  Index memory_;
  Matrix slopes_, shares_, payloads_;
  Vector errors_;  // of each cut, for its own mix of the functions
  std::vector<Index> versions_, last_used_;
  Index clock_ = 0;
  Index newest_ = 0;
};

}  // namespace talweg::detail
