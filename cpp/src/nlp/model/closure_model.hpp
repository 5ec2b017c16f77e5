#pragma once

#include <memory>

#include "linalg/any_matrix.hpp"
#include "nlp/derivatives/grouped_differences.hpp"
#include "nlp/model/parametric_model.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// A `Problem` as a model. Nothing else calls its closures. It checks the shape of what they
/// return, and takes the complex step where that is how a derivative is given.
class ClosureModel final : public ParametricModel {
 public:
  /// Calls the constraints at x0, moved into the bounds, to learn how many rows they have.
  /// `changes` replace the problem's parameters and limits.
  ClosureModel(const Problem& problem, const Vector& x0, Monitor& monitor,
               const SolverArguments& changes = {});
  ClosureModel(Problem&&, const Vector&, Monitor&, const SolverArguments& = {}) = delete;

  void evaluate(const Vector& x, Wanted wanted, const Outputs& out) override;
  void hessian(const Vector& x, double objective_weight, const Vector& multipliers,
               AnyMatrix& hessian) override;
  void hessian_product(const Vector& x, const Vector& v, Vector& product) override;

 private:
  /// One of the user's constraints, and the storage that its closures write to.
  struct Source {
    const NonlinearConstraint* nonlinear = nullptr;
    const LinearConstraint* linear = nullptr;
    Vector values;
    AnyMatrix jacobian, hessian;
    TriangleCompletion hessian_triangle;
    std::unique_ptr<GroupedDifferences> complex_step;

    [[nodiscard]] const AnyMatrix& last_jacobian() const { return linear ? linear->A : jacobian; }
  };

  RowBlock describe_block(Index block, Index first);
  void take_parameters() override;

  double objective(const Vector& x);
  void simulate(const Vector& x);
  void gradient(const Vector& x, Eigen::Ref<Vector> gradient);
  void evaluate_rows(const Vector& x, Wanted wanted, std::span<double> values);
  void differentiate_block(Index block, const Vector& x);
  void stack_jacobians(std::span<double> dense) const;
  void stack_jacobians(SparseMatrix& transposed) const;
  void require_same_rows(Index block, Index rows) const;

  const Problem& problem_;
  Monitor& monitor_;
  std::vector<Source> sources_;
  TriangleCompletion hessian_triangle_;
  Vector start_;  // where the constructor called the constraints; empty once those values are used
  // Of the last call that gave two things: `value_and_gradient`, or `Problem::evaluate`.
  Vector last_x_, last_gradient_;
  double last_objective_ = 0;
};

}  // namespace talweg::detail
