#include "nonsmooth/oracles.hpp"

#include <cassert>

#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// Each serious step closes about steepness/(1 + steepness) of the gap to an active constraint.
constexpr double constraint_steepness = 30;
// A variable is scaled if both its size and its slope are off the median by this factor.
constexpr double outlier_ratio = 1e3;

}  // namespace

Oracles::Oracles(const NonsmoothProblem& problem, Index n, Monitor& monitor)
    : lb(n), ub(n), A(0, n), monitor_(monitor), oracles_{&problem.oracle} {
  expand_bounds(problem.lb, problem.ub, {.owner = "bounds", .lower = "lb", .upper = "ub"}, lb, ub);
  Index position = 0;
  for (int k = 0; const auto& constraint : problem.constraints) {
    const std::string name = text("constraints[", k++, "]");
    if (const auto* oracle = std::get_if<Oracle>(&constraint)) {
      if (!*oracle) reject(name, " is an empty oracle");
      oracles_.push_back(oracle);
      oracle_positions_.push_back(position++);
      continue;
    }
    const auto& block = std::get<LinearConstraint>(constraint);
    const Index rows = block.A.rows();
    if (rows > 0) require_shape(block.A, rows, n, name + ".A");
    require_finite(block.A, name + ".A");
    const Index first = A.rows();
    A.conservativeResizeLike(RowMatrix::Zero(first + rows, n));
    for_each_entry(block.A, [&](Index i, Index j, double entry) { A(first + i, j) = entry; });
    lower.conservativeResize(first + rows);
    upper.conservativeResize(first + rows);
    expand_bounds(block.lower, block.upper, {.owner = name, .lower = "lb", .upper = "ub"},
                  lower.tail(rows), upper.tail(rows));
    for (Index i = 0; i < rows; ++i) row_positions_.push_back(position++);
  }
  factors_.setOnes(count());
}

bool Oracles::evaluate(Sample& sample) {
  assert(sample.x.size() == lb.size());
  monitor_.before_objective();
  monitor_.count_gradient();
  sample.values.resize(count());
  sample.subgradients.setZero(sample.x.size(), count());
  if (decomposed != nullptr) decomposed->evaluate(sample);
  for (Index k = decomposed != nullptr ? 1 : 0; k < count(); ++k) {
    auto subgradient = sample.subgradients.col(k);
    const Oracle& oracle = *oracles_[k];
    if (const VariableScaling& units = monitor_.scaling(); units.is_active()) {
      sample.values[k] = factors_[k] * oracle(units.point(sample.x), subgradient);
      for (Index j = 0; j < subgradient.size(); ++j) subgradient[j] *= units[j];
    } else {
      sample.values[k] = factors_[k] * oracle(sample.x, subgradient);
    }
    if (k > 0) subgradient *= factors_[k];
  }
  return all_finite(sample.values) && std::isfinite(sample.subgradients.squaredNorm());
}

void Oracles::scale_variables(Sample& sample) {
  const Eigen::ArrayXd sizes = sample.x.array().abs() / typical_size(sample.x, 0);
  const Vector slopes = sample.subgradients.col(0).cwiseAbs();
  const double typical_slope =
      typical_size(sample.x.cwiseProduct(slopes), 0) / typical_size(sample.x, 0);
  const Mask is_outlier =
      (sizes > outlier_ratio && sizes < 1e100 && slopes.array() * outlier_ratio < typical_slope) ||
      (sizes > 1e-100 && sizes * outlier_ratio < 1 &&
       slopes.array() > outlier_ratio * typical_slope);
  if (!is_outlier.any()) return;
  const Vector units = is_outlier.select(sizes.unaryExpr(&power_of_two_below), 1.0);
  monitor_.set_scales(units);
  monitor_.note("variables rescaled");
  for (Vector* v : {&sample.x, &lb, &ub}) v->array() /= units.array();
  sample.subgradients = units.asDiagonal() * sample.subgradients;
  A *= units.asDiagonal();
}

// The slope is max(‖g‖, |c|/max(‖x‖, 1)), so that a constraint that is flat here has a scale.
void Oracles::scale_constraints(Sample& sample) {
  const double size = std::max(sample.x.norm(), 1.0);
  const auto slope = [&](Index k) {
    const double steepness =
        std::max(sample.subgradients.col(k).norm(), std::abs(sample.values[k]) / size);
    return steepness > 0 ? steepness : 1;
  };
  const double f_slope = sample.subgradients.col(0).norm();
  Vector factors = Vector::Ones(count());
  for (Index k = 1; k < count(); ++k)
    factors[k] = constraint_steepness * (f_slope > 0 ? f_slope : slope(0)) / slope(k);
  rescale_constraints(factors, sample);
}

void Oracles::rescale_constraints(const Vector& factors, Sample& sample) {
  assert(factors.size() == count());
  factors_.array() *= factors.array();
  sample.values.array() *= factors.array();
  sample.subgradients *= factors.asDiagonal();
}

double Oracles::user_violation(const Sample& sample) const {
  const Vector rows = A * sample.x;
  return std::max(max_norm((rows - upper).cwiseMax(lower - rows).cwiseMax(0.0)),
                  max_norm(sample.values.cwiseQuotient(factors_).tail(count() - 1).cwiseMax(0.0)));
}

Vector Oracles::user_values(const Sample& sample) const {
  Vector values(count() - 1 + A.rows());
  values(oracle_positions_) = sample.values.cwiseQuotient(factors_).tail(count() - 1);
  values(row_positions_) = A * sample.x;
  return values;
}

Vector Oracles::user_multipliers(const Vector& oracle_weights,
                                 const Vector& row_multipliers) const {
  Vector multipliers(count() - 1 + A.rows());
  multipliers(oracle_positions_) = oracle_weights.cwiseProduct(factors_).tail(count() - 1);
  multipliers(row_positions_) = row_multipliers;
  return multipliers;
}

}  // namespace talweg::detail
