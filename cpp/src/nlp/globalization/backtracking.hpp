#pragma once

#include "nlp/globalization/armijo.hpp"
#include "nlp/globalization/merit.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Shortens a step until the merit function falls enough. Its stages are public, so that a remedy
/// for the Maratos effect can step in after the first trial.
///
/// Two safeguards are in none of the sources. The first trial is at most ten times as long as x,
/// since more may overflow the user's model. And a trial may not stray far from the constraints,
/// where the merit function can be unbounded below whatever its weights.
class Backtracking final : public Search {
 public:
  /// A trial may violate a row by these multiples of what a step of the size of x could mend, and
  /// of the distance from its limit now.
  struct Leash {
    double per_reach, per_gap;
  };
  struct Rule {
    double share_of_slope = usual_share_of_slope;
    double max_kept = 0.9;  ///< of a step that is refused
    std::optional<Leash> leash = Leash{.per_reach = 10, .per_gap = 10};
  };

  Backtracking(Termination& termination, Merit& merit, const Rule& rule);
  Backtracking(Termination& termination, Merit& merit) : Backtracking(termination, merit, Rule()) {}

  std::optional<Advance> run(const Point& point, const Step& step, Point& next) override;

  /// Begins a search. False if the step does not descend. Both arguments must outlive the search.
  [[nodiscard]] bool aim(const Point& point, const Step& step);
  /// Tries the current α.
  std::optional<Advance> attempt(Point& next);
  /// Tries x + d + e, and leaves the search as it was.
  std::optional<Advance> attempt_corrected(const Vector& e, Point& next);
  /// Goes on along the arc x + αd + α²e. `expected` is the change that its end should bring.
  std::optional<Advance> bend(const Vector& e, double expected, Point& next);
  /// Tries shorter steps until one is accepted.
  std::optional<Advance> shorten(Point& next);

  [[nodiscard]] bool is_full_step() const { return alpha_ == 1; }
  /// Whether the last trial was the full step, and only its merit was wanting.
  [[nodiscard]] bool has_refused_full_step() const;
  /// How far the last trial's merit lay above the linear model.
  [[nodiscard]] double shortfall() const { return change_ - alpha_ * slope_; }

 private:
  [[nodiscard]] double measure(Point& next);
  [[nodiscard]] bool strays(const Point& next) const;
  [[nodiscard]] bool suffices(double change) const;
  std::optional<Advance> accept(double change, Point& next);

  Termination& termination_;
  const Bounds& bounds_;
  Merit& merit_;
  Rule rule_;
  double longest_;  // relative to the size of x

  // The search under way.
  const Point* point_ = nullptr;
  const Step* step_ = nullptr;
  const Vector* bend_ = nullptr;
  double slope_ = 0;
  double noise_ = 0;
  double alpha_ = 1;
  double change_ = 0;  // at the last trial, or NaN
  int trials_ = 0;
};

/// Takes each step whole, as a local method does.
class UnitStep final : public Search {
 public:
  explicit UnitStep(Termination& termination) : termination_(termination) {}

  std::optional<Advance> run(const Point& point, const Step& step, Point& next) override;

 private:
  Termination& termination_;
};

}  // namespace talweg::detail
