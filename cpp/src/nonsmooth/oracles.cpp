#include "nonsmooth/oracles.hpp"

#include "support/any_matrix.hpp"
#include "support/arrays.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// Each serious step closes about steepness/(1 + steepness) of the gap to an active constraint.
constexpr double constraint_steepness = 30;
constexpr double uneven = 1e3;

}  // namespace

Oracles::Oracles(const NonsmoothProblem& problem, Index n, Monitor& monitor)
    : lb(n), ub(n), A(0, n), monitor_(monitor), oracles_{&problem.oracle} {
  expand_bounds(problem.lb, problem.ub, {.owner = "bounds", .lower = "lb", .upper = "ub"}, lb, ub);
  Index place = 0;
  for (int k = 0; const auto& constraint : problem.constraints) {
    const std::string name = text("constraints[", k++, "]");
    if (const auto* oracle = std::get_if<Oracle>(&constraint)) {
      if (!*oracle) reject(name, " is an empty oracle");
      oracles_.push_back(oracle);
      oracle_places_.push_back(place++);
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
    for (Index i = 0; i < rows; ++i) row_places_.push_back(place++);
  }
  factors_.setOnes(count());
}

bool Oracles::evaluate(Sample& sample) {
  monitor_.before_objective();
  monitor_.count_gradient();
  sample.values.resize(count());
  sample.subgradients.setZero(sample.x.size(), count());
  if (structure != nullptr) structure->evaluate(sample);
  for (Index k = structure != nullptr ? 1 : 0; k < count(); ++k) {
    auto slope = sample.subgradients.col(k);
    const Oracle& oracle = *oracles_[k];
    if (const UserUnits& units = monitor_.units(); units.differ()) {
      sample.values[k] = factors_[k] * oracle(units.point(sample.x), slope);
      for (Index j = 0; j < slope.size(); ++j) slope[j] *= units[j];
    } else {
      sample.values[k] = factors_[k] * oracle(sample.x, slope);
    }
    if (k > 0) slope *= factors_[k];
  }
  return all_finite(sample.values) && std::isfinite(sample.subgradients.squaredNorm());
}

void Oracles::even_out_variables(Sample& sample) {
  const Eigen::ArrayXd sizes = sample.x.array().abs() / typical_size(sample.x, 0);
  const Vector slopes = sample.subgradients.col(0).cwiseAbs();
  const double usual_slope =
      typical_size(sample.x.cwiseProduct(slopes), 0) / typical_size(sample.x, 0);
  const Mask is_odd =
      (sizes > uneven && sizes < 1e100 && slopes.array() * uneven < usual_slope) ||
      (sizes > 1e-100 && sizes * uneven < 1 && slopes.array() > uneven * usual_slope);
  if (!is_odd.any()) return;
  const Vector units = is_odd.select(sizes.unaryExpr(&power_of_two_below), 1.0);
  monitor_.set_units(units);
  monitor_.note("variables rescaled");
  for (Vector* v : {&sample.x, &lb, &ub}) v->array() /= units.array();
  sample.subgradients = units.asDiagonal() * sample.subgradients;
  A *= units.asDiagonal();
}

// Where a constraint is flat, its value still tells its scale.
void Oracles::balance(Sample& sample) {
  const double size = std::max(sample.x.norm(), 1.0);
  const auto slope = [&](Index k) {
    const double found =
        std::max(sample.subgradients.col(k).norm(), std::abs(sample.values[k]) / size);
    return found > 0 ? found : 1;
  };
  const double f_slope = sample.subgradients.col(0).norm();
  Vector factors = Vector::Ones(count());
  for (Index k = 1; k < count(); ++k)
    factors[k] = constraint_steepness * (f_slope > 0 ? f_slope : slope(0)) / slope(k);
  steepen(factors, sample);
}

void Oracles::steepen(const Vector& factors, Sample& sample) {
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
  values(oracle_places_) = sample.values.cwiseQuotient(factors_).tail(count() - 1);
  values(row_places_) = A * sample.x;
  return values;
}

Vector Oracles::user_multipliers(const Vector& shares, const Vector& row_multipliers) const {
  Vector multipliers(count() - 1 + A.rows());
  multipliers(oracle_places_) = shares.cwiseProduct(factors_).tail(count() - 1);
  multipliers(row_places_) = row_multipliers;
  return multipliers;
}

}  // namespace talweg::detail
