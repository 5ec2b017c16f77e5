#pragma once

#include "nlp/globalization/armijo.hpp"
#include "nlp/globalization/merit.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Armijo backtracking on a merit function. Its stages are public, so that a remedy for the Maratos
/// effect can step in after the first trial.
///
/// Two safeguards are in none of the sources. The first trial is at most ten times as long as x,
/// since more may overflow the user's functions. And the violation at a trial is capped, since far
/// from the constraints the merit function can be unbounded below whatever its weights.
class Backtracking final : public Search {
 public:
  /// A trial must have violationᵢ ≤ per_change·|∇cᵢ|ᵀscale + per_gap·gapᵢ, where gapᵢ is the
  /// distance of cᵢ from its nearer bound. The right side is taken at the start of the search.
  struct ViolationCap {
    double per_change, per_gap;
  };
  struct Rule {
    double armijo_fraction = default_armijo_fraction;
    double max_contraction = 0.9;  ///< a refused α shrinks to this fraction of itself, or less
    std::optional<ViolationCap> violation_cap = ViolationCap{.per_change = 10, .per_gap = 10};
  };

  Backtracking(Termination& termination, Merit& merit, const Rule& rule);
  Backtracking(Termination& termination, Merit& merit) : Backtracking(termination, merit, Rule()) {}

  std::optional<AcceptedStep> run(const Point& point, const Step& step, Point& next) override;

  /// Begins a search. False if the step does not descend. Both arguments must outlive the search.
  [[nodiscard]] bool begin(const Point& point, const Step& step);
  /// Tries the current α.
  std::optional<AcceptedStep> attempt(Point& next);
  /// Tries x + d + e, for a second-order correction e, and leaves the search as it was.
  std::optional<AcceptedStep> attempt_corrected(const Vector& e, Point& next);
  /// Goes on along the arc x + αd + α²e. `expected` predicts the change in the merit at α = 1.
  std::optional<AcceptedStep> follow_arc(const Vector& e, double expected, Point& next);
  /// Tries shorter steps until one is accepted.
  std::optional<AcceptedStep> backtrack(Point& next);

  [[nodiscard]] bool is_full_step() const { return alpha_ == 1; }
  /// Whether the last trial had α = 1 and a finite merit, and failed the Armijo condition.
  [[nodiscard]] bool has_refused_full_step() const;
  /// Θ(α) − Θ(0) − αΘ′(0) at the last trial.
  [[nodiscard]] double excess_over_slope() const { return change_ - alpha_ * slope_; }

 private:
  [[nodiscard]] double merit_change(Point& next);
  [[nodiscard]] bool exceeds_violation_cap(const Point& next) const;
  [[nodiscard]] bool meets_armijo(double change) const;
  std::optional<AcceptedStep> accept(double change, Point& next);

  Termination& termination_;
  const Bounds& bounds_;
  Merit& merit_;
  Rule rule_;
  double max_length_;  // the bound on the first trial, relative to the size of x

  // The search under way.
  const Point* point_ = nullptr;
  const Step* step_ = nullptr;
  const Vector* correction_ = nullptr;
  double slope_ = 0;
  double noise_ = 0;
  double alpha_ = 1;
  double change_ = 0;  // in the merit at the last trial, or NaN
  int trials_ = 0;
};

/// Takes α = 1 without a test, as a local method does.
class UnitStep final : public Search {
 public:
  explicit UnitStep(Termination& termination) : termination_(termination) {}

  std::optional<AcceptedStep> run(const Point& point, const Step& step, Point& next) override;

 private:
  Termination& termination_;
};

}  // namespace talweg::detail
