/// A solution, measured again with the most accurate derivatives, and its KKT matrix. Sensitivities
/// and covariances both come from solves with that matrix.
#pragma once

#include <stdexcept>

#include "nlp/kkt/active_set_system.hpp"
#include "nlp/optimality_conditions.hpp"
#include "nlp/scaling/scaled_model.hpp"

namespace talweg::detail {

/// Its text says why the solution's KKT system cannot be solved.
struct IrregularSolution : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// All is in the variables x/`scales`.
struct MeasuredSolution {
  /// `monitor` is the model's.
  MeasuredSolution(NlpModel& unscaled, const Result& solution, const SmoothOptions& given,
                   Monitor& monitor);

  Vector scales;
  ScaledModel model;
  SmoothOptions options;
  Evaluator evaluator;
  Point point;
  Criteria criteria;
  Assessment found;
  KktCandidate at{model.bounds(), point, criteria, found};
  // Over the rows and then the variables:
  Mask is_active;
  /// A bound that does not count, since an equality in its variable alone holds that already.
  Mask is_pinned;
};

/// The KKT matrix at a solution, factored, if it is regular beyond its errors.
class SolutionSystem {
 public:
  SolutionSystem(MeasuredSolution& solution, OptimalityConditions& conditions,
                 NewtonSystem& newton_system);

  /// Of a solution, from the errors in the Hessian.
  [[nodiscard]] double relative_error() const { return relative_error_; }
  /// The inequalities that proved active, although their multipliers seemed too small.
  [[nodiscard]] const Mask& is_strong() const { return is_strong_; }
  /// The step in x that undoes a change in (∇ₓL, c).
  const Vector& undo(const Vector& change);

 private:
  void fit_lengths();
  void difference_hessian(OptimalityConditions& conditions);
  double factor();
  void find_strong_inequalities();
  double hessian_error();

  NlpModel& model_;
  const KktCandidate& at_;
  Mask is_active_, is_pinned_, is_strong_;
  ActiveSetSystem system_;
  ActiveSetSystem::Solution solution_;
  AnyMatrix H_;
  Vector column_errors_;  // empty if the model has the Hessian
  Vector error_lengths_;
  Vector lengths_;
  double relative_error_ = 0;
};

}  // namespace talweg::detail
