#include "nlp/model/functions.hpp"

#include <algorithm>
#include <utility>

#include "support/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

Functions::Functions(const Problem& problem, const Vector& x0, Monitor& monitor)
    : problem_(problem),
      objective_(problem.objective),
      monitor_(monitor),
      bounds_(Bounds::of_variables(x0, problem.lb, problem.ub)),
      start_(x0.cwiseMax(bounds_.lb).cwiseMin(bounds_.ub)) {
  if (!objective_.value && !objective_.value_and_gradient) reject("the objective has no function");
  Index m = 0;
  for (const Constraint& constraint : problem.constraints) {
    m += blocks_.emplace_back(constraint, std::ssize(blocks_), 1 + m, bounds_, start_, monitor)
             .rows();
  }

  bounds_.lower.resize(m);
  bounds_.upper.resize(m);
  bounds_.is_linear.resize(m);
  for (const Block& block : blocks_) {
    expand_bounds(block.lower(), block.upper(),
                  {.owner = block.name(), .lower = "lb", .upper = "ub"},
                  bounds_.lower.segment(block.first() - 1, block.rows()),
                  bounds_.upper.segment(block.first() - 1, block.rows()));
    bounds_.is_linear.segment(block.first() - 1, block.rows()) = block.is_linear();
  }
}

Vector Functions::rows_at_start() {
  Vector c(bounds_.m());
  for (Block& block : blocks_) {
    if (block.rows() > 0) c.segment(block.first() - 1, block.rows()) = block.values(start_, true);
  }
  return c;
}

// ---- The fence

bool Functions::asks_for_fence() const {
  return std::ranges::any_of(blocks_, [&](const Block& block) {
    const auto rows = Eigen::seqN(block.first() - 1, block.rows());
    return block.keeps_feasible() && bounds_.lower(rows) != bounds_.upper(rows);
  });
}

Vector Functions::kept_inside(const Point& point, const Vector& step) const {
  return fence_ == nullptr || withholds_objective_ ? step
                                                   : Vector(step + fence_->shift(point, step));
}

void Functions::evaluate_behind_fence(const Vector& x, Vector& values, Selection selection) {
  Vector all(values.size());
  evaluate(x, all, Selection::rows);
  const bool is_inside = bounds_.meet_inequalities(all.tail(bounds_.m()));
  all[0] = withholds_objective_ ? 0 : is_inside ? objective(x) : not_a_number;
  for (const Index i : selected(selection)) values[i] = all[i];
}

// ---- Values and first derivatives

void Functions::evaluate(const Vector& x, Vector& values, Selection selection) {
  if (!includes_objective(selection)) {
    monitor_.check_time();
  } else if (fence_ == nullptr) {
    values[0] = objective(x);
  } else {
    evaluate_behind_fence(x, values, selection);
    return;
  }
  const bool is_start = std::exchange(blocks_hold_start_, false) && !blocks_.empty() && x == start_;
  for (Block& block : blocks_) {
    if (includes(selection, block))
      values.segment(block.first(), block.rows()) = block.values(x, is_start);
  }
}

void Functions::differentiate(Point& point) {
  monitor_.count_gradient();
  gradient(point, point.derivatives.row(0).transpose());
  if (point.is_sparse()) point.sparse_rows.sparse.resize(bounds_.n(), bounds_.m());
  for (Block& block : blocks_) {
    if (block.rows() == 0 || !block.has_jacobian()) continue;
    const AnyMatrix& J = block.jacobian(point.x, point.values.segment(block.first(), block.rows()));
    if (point.is_sparse()) {
      const SparseMatrix rows = J.is_sparse() ? SparseMatrix(J.sparse.transpose())
                                              : SparseMatrix(J.dense.transpose().sparseView(0, 0));
      point.sparse_rows.sparse.middleCols(block.first() - 1, block.rows()) = rows;
    } else if (J.is_sparse()) {
      point.derivatives.middleRows(block.first(), block.rows()) = J.sparse;
    } else {
      point.derivatives.middleRows(block.first(), block.rows()) = J.dense;
    }
  }
}

double Functions::objective(const Vector& x) {
  monitor_.before_objective();
  if (!objective_.value_and_gradient) return objective_.value(x);
  last_gradient_.resize(x.size());
  return objective_.value_and_gradient(x, last_gradient_);
}

void Functions::gradient(const Point& point, Eigen::Ref<Vector> gradient) {
  const Vector& x = point.x;
  if (withholds_objective_) {
    gradient.setZero();
  } else if (objective_.value_and_gradient) {
    if (point.call != last_call()) objective(x);
    gradient = last_gradient_;
  } else if (objective_.gradient) {
    objective_.gradient(x, gradient);
  } else if (objective_.complex_value) {
    ComplexVector moved = x.cast<std::complex<double>>();
    for (Index j = 0; j < x.size(); ++j) {
      monitor_.before_objective();
      moved[j].imag(imaginary_step);
      gradient[j] = objective_.complex_value(moved).imag() / imaginary_step;
      moved[j].imag(0);
    }
  }
}

// ---- Second derivatives

void Functions::hessian(const Vector& x, AnyMatrix& hessian) {
  monitor_.count_hessian();
  if (problem_.lagrangian_hessian) {
    problem_.lagrangian_hessian(x, 1, Vector::Zero(bounds_.m()), hessian);
  } else {
    objective_.hessian(x, hessian);
  }
  require_shape(hessian, x.size(), x.size(), "the Hessian");
  hessian_triangle_.complete(hessian);
}

void Functions::hessian_product(const Vector& x, const Vector& v, Vector& product) {
  monitor_.count_hessian();
  objective_.hessian_product(x, v, product);
}

bool Functions::has_lagrangian_hessian() const {
  return problem_.lagrangian_hessian ||
         (objective_.hessian && std::ranges::all_of(blocks_, &Block::has_hessian));
}

void Functions::lagrangian_hessian(const Vector& x, double objective_weight,
                                   const Vector& multipliers, AnyMatrix& sum) {
  if (problem_.lagrangian_hessian) {
    monitor_.count_hessian();
    problem_.lagrangian_hessian(x, objective_weight, multipliers, sum);
    require_shape(sum, x.size(), x.size(), "the Hessian");
    hessian_triangle_.complete(sum);
  } else {
    hessian(x, sum);
    sum.dense *= objective_weight;
    sum.sparse *= objective_weight;
    for (Block& block : blocks_) {
      if (block.is_linear() || block.rows() == 0) continue;
      add(block.hessian(x, multipliers.segment(block.first() - 1, block.rows())), sum);
    }
  }
  sum.sparse.makeCompressed();
  // A second derivative is often infinite just on a bound, and only shapes the step.
  const auto finite_part = [](double entry) { return std::isfinite(entry) ? entry : 0.0; };
  if (!all_finite(sum.dense)) sum.dense = sum.dense.unaryExpr(finite_part);
  if (!std::isfinite(sum.sparse.coeffs().sum())) sum.sparse = sum.sparse.unaryExpr(finite_part);
}

// ---- Which function is which

bool Functions::includes_objective(Selection selection) const {
  if (selection == Selection::rows) return false;
  const bool has_derivative =
      objective_.gradient || objective_.value_and_gradient || objective_.complex_value;
  return selection == Selection::all ||
         has_derivative == (selection == Selection::with_derivatives);
}

bool Functions::includes(Selection selection, const Block& block) {
  if (block.rows() == 0) return false;
  if (selection == Selection::all || selection == Selection::rows) return true;
  return selection == Selection::with_derivatives ? block.has_given_jacobian()
                                                  : !block.has_jacobian();
}

std::vector<Index> Functions::selected(Selection selection) const {
  std::vector<Index> functions;
  if (includes_objective(selection)) functions.push_back(0);
  for (const Block& block : blocks_) {
    if (!includes(selection, block)) continue;
    for (Index row = 0; row < block.rows(); ++row) functions.push_back(block.first() + row);
  }
  return functions;
}

const Block& Functions::block_of(Index function) const {
  return *std::ranges::find_if(
      blocks_, [&](const Block& block) { return function < block.first() + block.rows(); });
}

std::string Functions::value_name(Index function) const {
  if (function == 0) return "the objective";
  const Block& block = block_of(function);
  return block.rows() == 1 ? block.name() : text(block.name(), " row ", function - block.first());
}

std::string Functions::derivative_name(Index function, Index variable) const {
  if (function == 0) return text("gradient[", variable, "]");
  const Block& block = block_of(function);
  return text(block.name(), " jacobian[", function - block.first(), ", ", variable, "]");
}

}  // namespace talweg::detail
