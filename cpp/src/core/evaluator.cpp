#include "core/evaluator.hpp"

#include "core/probing.hpp"
#include "core/validation.hpp"
#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

// The error assumed in a value, over the size of its terms, until noise is measured.
constexpr double rounding = 2 * epsilon;
// Measured noise is applied this far away, relative to each variable's size, and measured again
// if asked for beyond the smaller radius.
constexpr double noise_radius = 0.1;
constexpr double fresh_noise_radius = 1e-3;
constexpr double surprising_noise = 4;
constexpr double most_noise = 1e-2;
// A function computed in low precision has a gradient in low precision, given or not.
constexpr double gradient_noise_per_value_noise = 10;

}  // namespace

Evaluator::Evaluator(const Problem& problem, const Vector& x0, const DifferenceOptions& options,
                     Monitor& monitor)
    : monitor_(monitor),
      functions_(problem, x0, monitor),
      differences_(functions_, options, monitor) {
  for (Index j = 0; j < limits().n(); ++j) {
    if (limits().is_fixed(j)) fixed_.push_back(j);
  }
}

void Evaluator::choose_storage(bool prefers_sparse) {
  is_sparse_ = prefers_sparse && !has_differenced_rows();
  if (is_sparse_ || limits().m() == 0) return;
  require_dense_size(limits().n(), limits().m(),
                     prefers_sparse ? "; give each constraint a jac, or finite_diff_jac_sparsity"
                                    : "; use interior-point");
}

Point Evaluator::make_point() const {
  Point point;
  point.x = functions_.start();
  point.values.setConstant(1 + limits().m(), not_a_number);
  point.size = point.x.cwiseAbs().cwiseMax(limits().unit);
  point.slopes = point.noise = Vector::Zero(1 + limits().m());
  return point;
}

bool Evaluator::evaluate(Point& point) {
  if (!all_finite(point.x)) return false;
  if (limits().has_bounds) point.x = point.x.cwiseMax(limits().lb).cwiseMin(limits().ub);
  functions_.evaluate(point.x, point.values);
  point.call = functions_.last_call();
  if (!std::isfinite(start_f_) && !functions_.withholds_objective()) start_f_ = std::abs(point.f());
  return all_finite(point.values);
}

bool Evaluator::evaluate_rows(Point& point) {
  if (!all_finite(point.x)) return false;
  functions_.evaluate(point.x, point.values, Selection::rows);
  return all_finite(point.c());
}

bool Evaluator::differentiate(Point& point) {
  if (limits().has_bounds) {
    point.size = point.x.cwiseAbs().cwiseMax(limits().unit);
  } else {
    point.size = point.x.cwiseAbs().cwiseMax(1.0);
  }
  if (const Index rows = is_sparse_ ? 1 : point.values.size(); point.derivatives.rows() != rows) {
    point.derivatives.setZero(rows, limits().n());
    point.fixed_columns.resize(rows, std::ssize(fixed_));
  }
  functions_.differentiate(point);
  if (differences_.are_needed()) differences_.differentiate(point);
  for (Index k = 0; const Index j : fixed_) point.fixed_columns.col(k++) = point.derivatives.col(j);
  if (point.is_sparse() && !fixed_.empty()) {
    point.sparse_fixed_part = point.sparse_rows;
    point.sparse_fixed_part.sparse.prune(
        [&](Index j, Index, double) { return limits().is_fixed(j); });
    point.sparse_rows.sparse.prune([&](Index j, Index, double) { return !limits().is_fixed(j); });
  }
  return summarize(point);
}

bool Evaluator::differentiate_alone(Point& point) {
  if (differences_.are_needed() || functions_.fence() != nullptr)
    return evaluate(point) && differentiate(point);
  point.values.setZero();
  point.call = -1;
  return all_finite(point.x) && differentiate(point);
}

bool Evaluator::sharpen(Point& point, const Vector& weights) {
  if (!differences_.are_needed()) return false;
  const RowMatrix before = point.derivatives;
  if (!differences_.sharpen(point, weights)) return false;
  if (!summarize(point)) {
    point.derivatives = before;
    summarize(point);
  }
  return true;
}

bool Evaluator::measure_noise(Point& point) {
  if (point.is_near(noise_x_, fresh_noise_radius)) return false;
  const Vector assumed = point.noise;
  Mask is_exact(point.values.size());
  is_exact << false, limits().is_linear;
  const auto evaluate = [&](const Vector& x, Vector& values) { functions_.evaluate(x, values); };
  const auto step = [&](double length) {
    return functions_.kept_inside(point, generic_step(limits(), point, length));
  };
  measured_noise_ = estimate_noise(evaluate, step, limits(), point, point.values, is_exact);
  // So much is no noise, but a function that varies on a finer scale than the samples.
  if (measured_noise_[0] > most_noise * (std::abs(point.f()) + start_f_)) measured_noise_[0] = 0;
  noise_x_ = point.x;
  summarize(point);
  return (point.noise.array() > surprising_noise * assumed.array()).any();
}

void Evaluator::derivative_error(const Point& point, const Vector& weights, Vector& error) const {
  error.setZero();
  if (point.is_near(noise_x_, noise_radius)) {
    double noise = weights.dot(measured_noise_);
    for (const Index row : differences_.rows()) noise -= weights[row] * measured_noise_[row];
    error = gradient_noise_per_value_noise * std::max(noise, 0.0) * point.size.cwiseInverse();
  }
  differences_.add_error(point, weights, error);
}

double Evaluator::derivative_accuracy(const Point& point) const {
  if (!has_differenced_rows()) return 0;
  return differences_.stage(point) == Differences::Stage::forward ? 1e-7 : 1e-9;
}

/// Derives the rest of the point from its derivatives. False unless those are all finite.
bool Evaluator::summarize(Point& point) const {
  for (const Index j : fixed_) point.derivatives.col(j).setZero();
  for (Index i = 0; i < point.derivatives.rows(); ++i) {
    const auto row = point.derivatives.row(i).cwiseAbs();
    point.slopes[i] = row.maxCoeff();
    point.noise[i] = rounding * (std::abs(point.values[i]) + row.dot(point.x.cwiseAbs()));
  }
  if (point.is_sparse()) {
    point.slopes.tail(limits().m()).setZero();
    point.noise.tail(limits().m()) = rounding * point.c().cwiseAbs();
    for_each_entry(point.sparse_rows.sparse, [&](Index j, Index i, double entry) {
      point.slopes[1 + i] = std::max(point.slopes[1 + i], std::abs(entry));
      point.noise[1 + i] += rounding * std::abs(entry * point.x[j]);
    });
  }
  if (!all_finite(point.noise)) return false;
  if (!fixed_.empty()) add_rounding_of_fixed_terms(point);
  if (point.is_near(noise_x_, noise_radius)) point.noise = point.noise.cwiseMax(measured_noise_);
  return true;
}

void Evaluator::add_rounding_of_fixed_terms(Point& point) const {
  const auto add = [&](Index function, double term) {
    if (std::isfinite(term)) point.noise[function] += rounding * std::abs(term);
  };
  for (Index k = 0; const Index j : fixed_) {
    for (Index i = 1; i < point.fixed_columns.rows(); ++i)
      add(i, point.fixed_columns(i, k) * point.x[j]);
    ++k;
  }
  if (!point.is_sparse()) return;
  for_each_entry(point.sparse_fixed_part.sparse,
                 [&](Index j, Index i, double entry) { add(1 + i, entry * point.x[j]); });
}

}  // namespace talweg::detail
