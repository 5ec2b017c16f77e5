#include "convex/presolve/postsolve.hpp"

namespace talweg::detail {

void Postsolve::note_fixed_column(int j, double value, double cost, std::span<const Entry> column) {
  record({.kind = Kind::fixed_column, .j = j, .value = value, .cost = cost}, {}, column);
}

void Postsolve::note_singleton_row(int i, int j, double a, bool gave_lower, bool gave_upper) {
  record({.kind = Kind::singleton_row,
          .i = i,
          .j = j,
          .pivot = a,
          .at_lower = gave_lower,
          .at_upper = gave_upper},
         {}, {});
}

void Postsolve::note_forcing_row(int i, bool is_at_upper, std::span<const Entry> row) {
  record({.kind = Kind::forcing_row, .i = i, .at_upper = is_at_upper}, row, {});
}

void Postsolve::note_substitution(int i, int j, double limit, double cost,
                                  std::span<const Entry> row, std::span<const Entry> column) {
  const double pivot = std::ranges::find(column, i, &Entry::index)->value;
  record({.kind = Kind::substitution, .i = i, .j = j, .pivot = pivot, .value = limit, .cost = cost},
         row, column);
}

void Postsolve::record(const Step& step, std::span<const Entry> row,
                       std::span<const Entry> column) {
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
    double slope = is_ray ? 0 : step.cost;
    for (const auto [i, value] : columns_[k]) slope += value * y[i];

    switch (step.kind) {
      case Kind::fixed_column:
        z[step.j] = -slope;
        break;
      case Kind::singleton_row:
        if (z[step.j] > 0 ? step.at_upper : step.at_lower)
          y[step.i] = std::exchange(z[step.j], 0) / step.pivot;
        break;
      case Kind::forcing_row:
        // The least multiplier that leaves those of the bounds with their right signs.
        for (const auto [j, value] : rows_[k]) {
          const double needed = z[j] / value;
          y[step.i] = step.at_upper ? std::max(y[step.i], needed) : std::min(y[step.i], needed);
        }
        for (const auto [j, value] : rows_[k])
          z[j] = z[j] / value == y[step.i] ? 0 : z[j] - y[step.i] * value;
        break;
      case Kind::substitution:
        z[step.j] = -step.pivot * y[step.i];
        y[step.i] -= slope / step.pivot;
        break;
    }
  }
}

}  // namespace talweg::detail
