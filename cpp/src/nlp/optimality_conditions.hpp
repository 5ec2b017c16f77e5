#pragma once

#include "nlp/model/evaluator.hpp"
#include "nlp/model/parametric_model.hpp"
#include "nlp/termination/optimality.hpp"

namespace talweg::detail {

/// F = (∇ₓL, c) near a solution, as a function of (x, p). It is a model with the objective 0, so
/// that difference quotients can be fitted to it as to any other.
class OptimalityConditions final : public NlpModel {
 public:
  /// `evaluator` reaches `model`, which is null to leave out p. Only the active rows and the free
  /// variables of F matter.
  OptimalityConditions(ParametricModel* model, Evaluator& evaluator, const KktCandidate& at,
                       const Mask& is_active);

  struct Derivative {
    Vector slopes;
    double error;      ///< summed over F, in its scales; infinite if there is no quotient
    bool is_doubtful;  ///< whether that error is a visible part of it, as with noise or a kink
  };
  /// Along one entry of (x, p).
  Derivative derivative(Index entry);
  /// Over which an error in each entry of the gradient is judged. At first they are the solve's.
  [[nodiscard]] const Vector& lengths() const { return lengths_; }
  void set_lengths(const Vector& lengths);

  void evaluate(const Vector& x_and_p, Wanted wanted, const Outputs& out) override;
  void hessian(const Vector&, double, const Vector&, AnyMatrix&) override { assert(false); }
  void hessian_product(const Vector&, const Vector&, Vector&) override { assert(false); }

 private:
  ParametricModel* model_;
  Evaluator& evaluator_;
  const KktCandidate& at_;
  Point probe_, center_;
  Vector lengths_;
  Vector weights_;
};

}  // namespace talweg::detail
