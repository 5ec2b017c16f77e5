#include "nlp/scaling/rescaled_problem.hpp"

#include "support/any_matrix.hpp"

namespace talweg::detail {
namespace {

constexpr auto leave_outputs = [](const auto&...) {};

}  // namespace

template <class Out, class X, class... Rest, class After>
void RescaledProblem::adapt(std::function<Out(const X&, Rest...)>& function, After after) const {
  if (!function) return;
  function = [this, given = function, after](const X& x, Rest... rest) {
    if constexpr (std::is_void_v<Out>) {
      given(x.cwiseProduct(units_), rest...);
      after(rest...);
    } else {
      const Out value = given(x.cwiseProduct(units_), rest...);
      after(rest...);
      return value;
    }
  };
}

RescaledProblem::RescaledProblem(const Problem& given, const MinimizeOptions& options,
                                 const Vector& units)
    : units_(units), problem_(given), options_(options) {
  rescale(problem_.objective);
  for (Constraint& rows : problem_.constraints)
    std::visit([this](auto& each) { rescale(each); }, rows);
  adapt(problem_.lagrangian_hessian,
        [this](double, const Vector&, AnyMatrix& hessian) { rescale_hessian(hessian); });
  problem_.lb = divided(given.lb);
  problem_.ub = divided(given.ub);

  options_.x_scale = divided(options.x_scale).cwiseAbs();

  const DifferenceOptions& differences = options.differences;
  // One step for all variables was not meant for the small ones.
  if (const Vector& steps = differences.absolute_step; steps.size() == units.size())
    options_.differences.absolute_step = divided(steps);
  if (!differences.foresee) return;
  options_.differences.foresee = [&](const RowMatrix& points) {
    differences.foresee(points * units.asDiagonal());
  };
}

void RescaledProblem::rescale(Objective& objective) const {
  const auto rescale_slopes = [this](Eigen::Ref<Vector> v) { v.array() *= units_.array(); };
  adapt(objective.value, leave_outputs);
  adapt(objective.complex_value, leave_outputs);
  adapt(objective.gradient, rescale_slopes);
  adapt(objective.value_and_gradient, rescale_slopes);
  adapt(objective.hessian, [this](AnyMatrix& hessian) { rescale_hessian(hessian); });
  if (!objective.hessian_product) return;
  objective.hessian_product = [=, this, given = objective.hessian_product](
                                  const Vector& x, const Vector& v,
                                  const Eigen::Ref<Vector>& product) {
    given(x.cwiseProduct(units_), v.cwiseProduct(units_), product);
    rescale_slopes(product);
  };
}

void RescaledProblem::rescale(NonlinearConstraint& rows) const {
  adapt(rows.values, leave_outputs);
  adapt(rows.complex_values, leave_outputs);
  adapt(rows.jacobian, [this](AnyMatrix& jacobian) { rescale_columns(jacobian); });
  adapt(rows.hessian, [this](const Vector&, AnyMatrix& hessian) { rescale_hessian(hessian); });
}

void RescaledProblem::rescale_columns(AnyMatrix& matrix) const {
  if (matrix.cols() == units_.size()) scale_columns(matrix, units_);
}

void RescaledProblem::rescale_hessian(AnyMatrix& matrix) const {
  rescale_columns(matrix);
  if (matrix.rows() == units_.size()) scale_rows(matrix, units_);
}

Vector RescaledProblem::divided(const Vector& lengths) const {
  if (lengths.size() == 0) return {};
  return lengths.replicate(units_.size() / lengths.size(), 1).cwiseQuotient(units_);
}

}  // namespace talweg::detail
