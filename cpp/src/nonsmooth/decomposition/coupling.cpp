#include "nonsmooth/decomposition/coupling.hpp"

#include "support/validation.hpp"

namespace talweg::detail {

Coupling::Coupling(const PriceProblem& problem) {
  const Index m = std::max({problem.lower.size(), problem.upper.size(), problem.prices0.size()});
  if (m == 0) reject("lower or upper must have an entry for each coupling row");
  lower_.resize(m);
  upper_.resize(m);
  expand_bounds(problem.lower, problem.upper,
                {.owner = "coupling", .lower = "lower", .upper = "upper"}, lower_, upper_);

  row_.resize(2 * m);
  for (Vector* each : {&limit_, &lb_, &ub_}) each->resize(2 * m);
  Index count = 0;
  const auto add = [&](Index row, double limit, double lb, double ub) {
    row_[count] = row;
    limit_[count] = limit;
    lb_[count] = lb;
    ub_[count++] = ub;
  };
  for (Index i = 0; i < m; ++i) {
    const bool is_equality = lower_[i] == upper_[i];
    if (upper_[i] < infinity) add(i, upper_[i], is_equality ? -infinity : 0, infinity);
    if (lower_[i] > -infinity && !is_equality) add(i, lower_[i], -infinity, 0);
  }
  if (count == 0) add(0, 0, 0, 0);  // the master needs a variable
  row_.conservativeResize(count);
  for (Vector* each : {&limit_, &lb_, &ub_}) each->conservativeResize(count);
}

Vector Coupling::prices(const Vector& variables) const {
  Vector prices = Vector::Zero(rows());
  for (Index j = 0; j < row_.size(); ++j) prices[row_[j]] += variables[j];
  return prices;
}

void Coupling::write_bounds(const Mask& is_working, Vector& lb, Vector& ub) const {
  lb = is_working(row_).select(lb_, 0.0);
  ub = is_working(row_).select(ub_, 0.0);
}

}  // namespace talweg::detail
