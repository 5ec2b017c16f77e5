#include "convex/presolve/presolve.hpp"

namespace talweg::detail {

void Postsolve::push(const Step& step, std::span<const Entry> row, std::span<const Entry> column) {
  steps_.push_back(step);
  for (const auto [j, value] : row) {
    if (j != step.j) rows_.push(j, value);
  }
  for (const auto [i, value] : column) {
    if (i != step.i) columns_.push(i, value);
  }
  rows_.close_line();
  columns_.close_line();
}

void Postsolve::restore_x(Vector& x, bool is_ray) const {
  for (int k = rows_.size() - 1; k >= 0; --k) {
    const Step& step = steps_[k];
    const double value = is_ray ? 0 : step.value;
    if (step.kind == Kind::fixed_column) x[step.j] = value;
    if (step.kind == Kind::substitution) x[step.j] = (value - dot(rows_[k], x)) / step.pivot;
  }
}

// Each step keeps c + Aᵀy + z = 0 in the problem as it was then.
void Postsolve::restore_multipliers(Eigen::Ref<Vector> y, Eigen::Ref<Vector> z, bool is_ray) const {
  for (int k = rows_.size() - 1; k >= 0; --k) {
    const Step& step = steps_[k];
    double reduced_cost = is_ray ? 0 : step.cost;
    for (const auto [i, value] : columns_[k]) reduced_cost += value * y[i];

    switch (step.kind) {
      case Kind::fixed_column:
        z[step.j] = -reduced_cost;
        break;
      case Kind::singleton_row:
        if (z[step.j] > 0 ? step.at_upper : step.at_lower)
          y[step.i] = std::exchange(z[step.j], 0) / step.pivot;
        break;
      case Kind::forcing_row:
        // The multiplier of least size that gives those of the variables their right signs.
        for (const auto [j, value] : rows_[k]) {
          const double needed = z[j] / value;
          y[step.i] = step.at_upper ? std::max(y[step.i], needed) : std::min(y[step.i], needed);
        }
        for (const auto [j, value] : rows_[k])
          z[j] = z[j] / value == y[step.i] ? 0 : z[j] - y[step.i] * value;
        break;
      case Kind::substitution:
        z[step.j] = -step.pivot * y[step.i];
        y[step.i] -= reduced_cost / step.pivot;
        break;
    }
  }
}

Vector Presolved::user_farkas_ray(const Vector& row_weights) const {
  const Vector y = on_finite_bounds(row_weights, data_.lower, data_.upper);
  Vector ray(data_.lower.size());
  ray << y, -(A_.sparse.transpose() * y);
  return restored_multipliers(ray, true).head(m_);
}

Vector Presolved::restored_x(const Vector& x, bool is_ray) const {
  Vector full = Vector::Zero(n_);
  full(kept_columns_) = x;
  postsolve_.restore_x(full, is_ray);
  return full;
}

Vector Presolved::restored_multipliers(const Vector& multipliers, bool is_ray) const {
  Vector full = Vector::Zero(m_ + n_);
  full.head(m_)(kept_rows_) = multipliers.head(std::ssize(kept_rows_));
  full.tail(n_)(kept_columns_) = multipliers.tail(std::ssize(kept_columns_));
  postsolve_.restore_multipliers(full.head(m_), full.tail(n_), is_ray);
  return full;
}

}  // namespace talweg::detail
