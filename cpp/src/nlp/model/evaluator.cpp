#include "nlp/model/evaluator.hpp"

#include "linalg/sparse/patterns.hpp"
#include "nlp/derivatives/difference_step.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

Evaluator::Evaluator(NlpModel& model, const Vector& x0, const SmoothOptions& options,
                     Monitor& monitor)
    : monitor_(monitor),
      model_(model),
      start_(model.bounds().project(x0)),
      differences_(model, options, monitor),
      given_noise_(options.noise.value_or(0)),
      relative_noise_(options.noise.value_or(epsilon)) {
  for (Index j = 0; j < bounds().n(); ++j) {
    if (bounds().is_fixed(j)) fixed_.push_back(j);
  }
  for (Index k = 0; k < std::ssize(model.structure().blocks); ++k) {
    const RowBlock& block = model.structure().blocks[k];
    if (block.jacobian != RowBlock::Jacobian::pattern_only || block.rows == 0) continue;
    const auto evaluate_block = [this, k, &block](const Vector& x, Vector& rows) {
      sample_.resize(1 + bounds().m());
      model_.evaluate(x, {.block = k}, {.values = span_of(sample_)});
      rows = sample_.segment(block.first, block.rows);
    };
    grouped_differences_.emplace_back(k,
                                      GroupedDifferences(evaluate_block, bounds(), *block.pattern));
  }
}

void Evaluator::choose_storage(bool prefers_sparse) {
  is_sparse_ = prefers_sparse && !model_.has_differenced_rows();
  if (is_sparse_ || bounds().m() == 0) return;
  require_dense_size(bounds().n(), bounds().m(),
                     prefers_sparse ? "; give each constraint a `jacobian`, or `jacobian_pattern`"
                                    : "; use `Method::interior_point`");
}

Point Evaluator::make_point() const {
  Point point;
  point.x = start_;
  point.values.setConstant(1 + bounds().m(), not_a_number);
  point.scale = bounds().step_scales(point.x);
  point.gradient_norms = point.noise = Vector::Zero(1 + bounds().m());
  return point;
}

bool Evaluator::evaluate(Point& point) {
  if (!all_finite(point.x)) return false;
  if (bounds().has_variable_bounds) point.x = point.x.cwiseMax(bounds().lb).cwiseMin(bounds().ub);
  model_.evaluate_values(point.x, point.values);
  if (!std::isfinite(start_f_)) start_f_ = std::abs(point.f());
  return all_finite(point.values);
}

bool Evaluator::evaluate_rows(Point& point) {
  if (!all_finite(point.x)) return false;
  model_.evaluate_values(point.x, point.values, Selection::rows);
  return all_finite(point.c());
}

bool Evaluator::differentiate(Point& point, Stencil stencil) {
  point.scale = bounds().step_scales(point.x);
  if (const Index rows = is_sparse_ ? 1 : point.values.size(); point.derivatives.rows() != rows) {
    point.derivatives.setZero(rows, bounds().n());
    point.fixed_columns.resize(rows, std::ssize(fixed_));
  }
  monitor_.count_gradient();
  const std::span rows(point.derivatives.data(), std::size_t(point.derivatives.size()));
  model_.evaluate(point.x, {},
                  {.gradient = rows.first(point.x.size()),
                   .jacobian = rows.subspan(point.x.size()),
                   .sparse_jacobian = point.is_sparse() ? &point.sparse_rows.sparse : nullptr});
  difference_by_patterns(point);
  if (differences_.are_needed() && stencil == Stencil::one_sided) {
    differences_.differentiate_one_sided(point);
  } else if (differences_.are_needed()) {
    differences_.differentiate(point);
  }
  for (Index k = 0; const Index j : fixed_) point.fixed_columns.col(k++) = point.derivatives.col(j);
  if (point.is_sparse() && !fixed_.empty()) {
    const auto put_fixed = [&](Index i, const auto& put) {
      for (SparseMatrix::InnerIterator entry(point.sparse_rows.sparse, i); entry; ++entry) {
        if (bounds().is_fixed(entry.row())) put(entry.row(), entry.value());
      }
    };
    assign_columns(point.sparse_fixed_part.sparse, bounds().n(), bounds().m(), put_fixed);
    point.sparse_rows.sparse.prune([&](Index j, Index, double) { return !bounds().is_fixed(j); });
  }
  return summarize(point);
}

/// By central differences: the groups are few, and the termination test takes them for exact.
void Evaluator::difference_by_patterns(Point& point) {
  for (auto& [k, differences] : grouped_differences_) {
    const RowBlock& block = model_.structure().blocks[k];
    differences.prepare(block.rows, block_jacobian_);
    differences.differentiate(point.x, point.values.segment(block.first, block.rows),
                              difference_steps(point.x, bounds().lengths(point.x), epsilon, true),
                              true, bounds().lb.array() < bounds().ub.array(), block_jacobian_);
    for_each_entry(block_jacobian_.sparse, [&](Index i, Index j, double entry) {
      (point.is_sparse() ? point.sparse_rows.sparse.coeffRef(j, block.first - 1 + i)
                         : point.derivatives(block.first + i, j)) = entry;
    });
  }
}

bool Evaluator::differentiate_alone(Point& point) {
  if (differences_.are_needed() || model_.structure().has_domain)
    return evaluate(point) && differentiate(point);
  point.values.setZero();
  return all_finite(point.x) && differentiate(point);
}

SampledFunctions Evaluator::sampled(const Point& point, Selection selection) {
  return {bounds(), point.x, point.values,
          [this, selection](const Vector& x, Vector& values) {
            model_.evaluate_values(x, values, selection);
          },
          [this, &point](const Vector& step) { return model_.step_in_domain(point, step); }};
}

void Evaluator::refine(Point& point, const Vector& weights, double goal) {
  const RowMatrix before = point.derivatives;
  differences_.refine(point, weights, goal);
  if (summarize(point)) return;
  point.derivatives = before;
  summarize(point);
}

bool Evaluator::measure_noise(Point& point, NoiseScale scale) {
  if (given_noise_ > 0 || (scale == NoiseScale::fine && bounds().are_near(point.x, noise_x_)))
    return false;
  const Vector assumed = point.noise;
  const Vector lengths = bounds().lengths(point.x);
  Mask is_exact(point.values.size());
  is_exact << false, bounds().is_linear;
  measured_noise_ = estimate_noise(sampled(point), lengths, is_exact, scale);
  // Cancellation can leave a vanishing f with the rounding of its first terms.
  const double magnitude_of_f = std::abs(point.f()) + (scale == NoiseScale::fine ? start_f_ : 0);
  if (measured_noise_[0] > max_relative_noise * magnitude_of_f) measured_noise_[0] = 0;
  noise_x_ = point.x;
  measured_values_ = point.values.cwiseAbs();
  relative_noise_ = epsilon;
  for (Index i = 0; i < assumed.size(); ++i) {
    const double magnitude = measured_values_[i] + point.scaled_2_norm(i, lengths);
    if (magnitude > 0) relative_noise_ = std::max(relative_noise_, measured_noise_[i] / magnitude);
  }
  summarize(point);
  const bool is_noisier = (point.noise.array() > noise_margin * assumed.array()).any();
  if (is_noisier) differences_.forget_calibration();
  return is_noisier;
}

void Evaluator::reset() {
  noise_x_.resize(0);
  start_f_ = not_a_number;
}

void Evaluator::derivative_error(const Point& point, const Vector& weights, Vector& error) const {
  const bool is_noisy = given_noise_ > 0 || bounds().are_near(point.x, noise_x_);
  error.setZero(is_noisy || differences_.are_needed() ? bounds().n() : 0);
  differences_.add_error(point, weights, error);
  error *= 2;
  if (!is_noisy) return;
  // A function computed in low precision has a gradient in low precision, even if it is given.
  double noise = 0;
  for (const Index i : model_.selected(Selection::with_derivatives)) {
    const double terms = point.scaled_2_norm(i, bounds().lengths(point.x));
    noise += weights[i] *
             std::min(point.noise[i], relative_noise_ * (terms + std::abs(point.values[i])));
  }
  error += noise_margin * noise * bounds().lengths(point.x).cwiseInverse();
}

double Evaluator::derivative_accuracy(const Point& point) const {
  if (!model_.has_differenced_rows()) return 0;
  return differences_.stage(point) == FiniteDifferences::Stage::forward ? 1e-7 : 1e-9;
}

/// Derives the rest of the point from its derivatives. False unless those are all finite.
bool Evaluator::summarize(Point& point) const {
  for (const Index j : fixed_) point.derivatives.col(j).setZero();
  for (Index i = 0; i < point.derivatives.rows(); ++i) {
    const auto row = point.derivatives.row(i).cwiseAbs();
    point.gradient_norms[i] = row.maxCoeff();
    point.noise[i] = rounding * (std::abs(point.values[i]) + row.dot(point.x.cwiseAbs()));
  }
  if (point.is_sparse()) {
    point.gradient_norms.tail(bounds().m()).setZero();
    point.noise.tail(bounds().m()) = rounding * point.c().cwiseAbs();
    for_each_entry(point.sparse_rows.sparse, [&](Index j, Index i, double entry) {
      point.gradient_norms[1 + i] = std::max(point.gradient_norms[1 + i], std::abs(entry));
      point.noise[1 + i] += rounding * std::abs(entry * point.x[j]);
    });
  }
  if (!all_finite(point.noise)) return false;
  if (!fixed_.empty()) add_rounding_of_fixed_terms(point);
  if (given_noise_ > 0 || noise_x_.size() > 0) add_noise(point);
  return true;
}

void Evaluator::add_noise(Point& point) const {
  const Vector lengths = bounds().lengths(point.x);
  for (Index i = 0; i < point.noise.size(); ++i) {
    if (i > 0 && bounds().is_linear[i - 1]) continue;
    // A row's value vanishes where it is active, but its terms do not.
    const double value = std::abs(point.values[i]);
    const double terms = value + point.scaled_2_norm(i, lengths);
    const double noise =
        given_noise_ > 0 ? given_noise_ * terms
                         : measured_noise_[i] * std::min(1.0, terms / (measured_values_[i] + tiny));
    point.noise[i] = std::max(point.noise[i], noise);
  }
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
