#pragma once

#include <talweg/solver.hpp>

#include "nlp/model/nlp_model.hpp"

namespace talweg::detail {

/// The model of a problem as the user stated it, but for the parameters and limits that a `Solver`
/// changes.
class ParametricModel : public NlpModel {
 public:
  [[nodiscard]] const Vector& parameters() const { return parameters_; }
  void set_parameters(const Vector& parameters) {
    parameters_ = parameters;
    take_parameters();
  }
  void mark_hessian_approximate() { mutable_structure().is_hessian_approximate = true; }

 protected:
  /// Checks x0, the bounds and the parameters. There are no rows yet.
  ParametricModel(const Vector& x0, const Vector& lb, const Vector& ub, const Vector& parameters,
                  const SolverArguments& changes);

  /// Of one block, as the user gave them, once the structure has all its blocks.
  void set_limits(Index block, const Vector& lower, const Vector& upper);
  /// After those of the last block.
  void change_limits(const SolverArguments& changes);

 private:
  virtual void take_parameters() = 0;

  Vector parameters_;
};

}  // namespace talweg::detail
