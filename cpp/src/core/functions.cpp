#include "core/functions.hpp"

#include <algorithm>
#include <utility>

#include "core/validation.hpp"

namespace talweg::detail {

Functions::Functions(const Problem& problem, const Vector& x0, Monitor& monitor)
    : objective_(problem.objective), monitor_(monitor) {
  if (!objective_.value && !objective_.value_and_gradient) reject("the objective has no function");
  limits_ = Limits::of_variables(x0, problem.lb, problem.ub);
  start_ = x0.cwiseMax(limits_.lb).cwiseMin(limits_.ub);

  blocks_.reserve(problem.constraints.size());
  for (const Constraint& constraint : problem.constraints) add_block(constraint);
  read_row_limits();
}

void Functions::add_block(const Constraint& constraint) {
  Block block{.nonlinear = std::get_if<NonlinearConstraint>(&constraint),
              .linear = std::get_if<LinearConstraint>(&constraint),
              .number = std::ssize(blocks_),
              .first = blocks_.empty() ? 1 : blocks_.back().first + blocks_.back().rows,
              .values = {}};
  if (block.linear != nullptr) {
    const RowMatrix& A = block.linear->A;
    if (A.rows() > 0 && A.cols() != limits_.n()) {
      reject("constraints[", block.number, "]: A must have ", limits_.n(),
             " columns to match x0, got ", A.cols());
    }
    if (!all_finite(A)) require_finite(A, text("constraints[", block.number, "]: A"));
    block.rows = A.rows();
  } else {
    if (!block.nonlinear->values) reject("constraints[", block.number, "] has no function");
    block.nonlinear->values(start_, block.values);
    block.rows = block.values.size();
  }
  blocks_.push_back(std::move(block));
}

void Functions::read_row_limits() {
  const Index m = blocks_.empty() ? 0 : blocks_.back().first + blocks_.back().rows - 1;
  limits_.lower.resize(m);
  limits_.upper.resize(m);
  limits_.is_linear.resize(m);
  for (const Block& block : blocks_) {
    const bool is_linear = block.linear != nullptr;
    const std::string owner = text("constraints[", block.number, "]: ");
    expand_limits(is_linear ? block.linear->lower : block.nonlinear->lower,
                  is_linear ? block.linear->upper : block.nonlinear->upper,
                  {.owner = owner, .lower = "lb", .upper = "ub"},
                  limits_.lower.segment(block.first - 1, block.rows),
                  limits_.upper.segment(block.first - 1, block.rows));
    limits_.is_linear.segment(block.first - 1, block.rows) = is_linear;
  }
}

void Functions::evaluate(const Vector& x, Vector& values, Selection selection) {
  if (includes_objective(selection)) {
    values[0] = objective(x);
  } else {
    monitor_.check_time();
  }

  const bool is_known = std::exchange(blocks_hold_start_, false) && x == start_;
  for (Block& block : blocks_) {
    if (!includes(selection, block)) continue;
    auto rows = values.segment(block.first, block.rows);
    if (block.linear != nullptr) {
      rows.noalias() = block.linear->A * x;
      continue;
    }
    if (!is_known) block.nonlinear->values(x, block.values);
    require_same_rows(block, block.values.size());
    rows = block.values;
  }
}

void Functions::differentiate(Point& point) {
  const Vector& x = point.x;
  monitor_.count_gradient();
  gradient(point, point.derivatives.row(0).transpose());
  for (const Block& block : blocks_) {
    if (block.rows == 0) continue;
    auto rows = point.derivatives.middleRows(block.first, block.rows);
    if (block.linear != nullptr) {
      rows = block.linear->A;
    } else if (block.nonlinear->jacobian) {
      block.nonlinear->jacobian(x, rows);
    } else if (block.nonlinear->complex_values) {
      complex_step_jacobian(block, x, rows);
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
  if (objective_.value_and_gradient) {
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

void Functions::hessian(const Vector& x, AnyMatrix& hessian) {
  monitor_.count_hessian();
  objective_.hessian(x, hessian);
  require_shape(hessian, x.size(), x.size(), "the Hessian");
}

void Functions::hessian_product(const Vector& x, const Vector& v, Vector& product) {
  monitor_.count_hessian();
  objective_.hessian_product(x, v, product);
}

void Functions::complex_step_jacobian(const Block& block, const Vector& x,
                                      Eigen::Ref<RowMatrix> jacobian) {
  ComplexVector moved = x.cast<std::complex<double>>();
  ComplexVector values(block.rows);
  for (Index j = 0; j < x.size(); ++j) {
    monitor_.check_time();
    moved[j].imag(imaginary_step);
    block.nonlinear->complex_values(moved, values);
    require_same_rows(block, values.size());
    jacobian.col(j) = values.imag() / imaginary_step;
    moved[j].imag(0);
  }
}

void Functions::require_same_rows(const Block& block, Index rows) {
  if (rows == block.rows) return;
  reject("constraints[", block.number, "] returned ", rows, " values, but ", block.rows,
         " at the start; its length must not change");
}

bool Functions::includes_objective(Selection selection) const {
  const bool has_derivative =
      objective_.gradient || objective_.value_and_gradient || objective_.complex_value;
  return selection == Selection::all ||
         has_derivative == (selection == Selection::with_derivatives);
}

bool Functions::includes(Selection selection, const Block& block) {
  if (block.rows == 0) return false;
  if (selection == Selection::all) return true;
  if (block.linear != nullptr) return false;
  const bool has_derivative = block.nonlinear->jacobian || block.nonlinear->complex_values;
  return has_derivative == (selection == Selection::with_derivatives);
}

std::vector<Index> Functions::selected(Selection selection) const {
  std::vector<Index> functions;
  if (includes_objective(selection)) functions.push_back(0);
  for (const Block& block : blocks_) {
    if (!includes(selection, block)) continue;
    for (Index row = 0; row < block.rows; ++row) functions.push_back(block.first + row);
  }
  return functions;
}

const Functions::Block& Functions::block_of(Index function) const {
  return *std::ranges::find_if(
      blocks_, [&](const Block& block) { return function < block.first + block.rows; });
}

std::string Functions::value_name(Index function) const {
  if (function == 0) return "the objective";
  const Block& block = block_of(function);
  if (block.rows == 1) return text("constraints[", block.number, "]");
  return text("constraints[", block.number, "] row ", function - block.first);
}

std::string Functions::derivative_name(Index function, Index variable) const {
  if (function == 0) return text("gradient[", variable, "]");
  const Block& block = block_of(function);
  return text("constraints[", block.number, "] jacobian[", function - block.first, ", ", variable,
              "]");
}

}  // namespace talweg::detail
