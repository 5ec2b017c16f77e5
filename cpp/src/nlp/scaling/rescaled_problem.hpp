#pragma once

#include <talweg/minimize.hpp>

namespace talweg::detail {

/// The user's problem in the variables x/units. The units are powers of two, so nothing is rounded.
/// Outputs of the wrong shape pass through, for `Functions` to report.
class RescaledProblem {
 public:
  /// The arguments must outlive it.
  RescaledProblem(const Problem& given, const MinimizeOptions& options, const Vector& units);
  RescaledProblem(const RescaledProblem&) = delete;
  RescaledProblem& operator=(const RescaledProblem&) = delete;

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const MinimizeOptions& options() const { return options_; }

 private:
  void rescale(Objective& objective) const;
  void rescale(NonlinearConstraint& rows) const;
  void rescale(LinearConstraint& rows) const { rescale_columns(rows.A); }
  void rescale_columns(AnyMatrix& matrix) const;
  void rescale_hessian(AnyMatrix& matrix) const;
  /// For limits and steps, of which there may be none, or one for all.
  [[nodiscard]] Vector divided(const Vector& lengths) const;

  /// Makes a function take x/units, and calls `after` with its other arguments once it has run.
  template <class Out, class X, class... Rest, class After>
  void adapt(std::function<Out(const X&, Rest...)>& function, After after) const;

  const Vector& units_;
  Problem problem_;
  MinimizeOptions options_;
};

}  // namespace talweg::detail
