#include "nonsmooth/decomposition/value_sum.hpp"

#include <algorithm>

#include "nonsmooth/box_rule.hpp"
#include "nonsmooth/master.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

constexpr std::size_t max_cuts_at_once = 20;
// A margin costs the objective its length, so a far origin must not widen it without end.
constexpr double max_margin_scale = 1e3;
// How often success is put off for the lower bound to catch up.
constexpr int max_delays = 15;

/// Less its rounding, a cut from far away stays below the function.
template <class Segment>
BlockModel::Cut cut_through(const Segment& x, double value, const Vector& slope) {
  const auto terms = slope.cwiseProduct(x);
  return {value - terms.sum() - 10 * epsilon * terms.cwiseAbs().sum(), slope, {}};
}

}  // namespace

ValueSum::ValueSum(Vector c, Blocks blocks, const DecompositionOptions& options, Monitor& monitor)
    : c_(std::move(c)), blocks_(std::move(blocks)), options_(options), monitor_(monitor) {
  monitor_.set_lower_bound(lower_bound_);
}

void ValueSum::evaluate(Sample& sample) {
  Vector solutions;
  const std::vector<Recourse> answers = blocks_.ask(sample.x, solutions);
  check(answers);
  if (upper_bound_ == infinity) {
    best_x_ = sample.x;
    best_solutions_ = solutions;
  }
  sample.values[0] = failed_block_ ? not_a_number : c_.dot(sample.x);
  if (failed_block_) return;

  sample.feasibility_cuts = deepest_cuts(answers, sample.x);
  sample.subgradients.col(0) = c_;
  if (count_ > 1 && options_.is_disaggregate.value_or(true))
    models_.resize(count_, BlockModel(memory_for(options_, blocks_.width)));
  for (Index k = 0; k < count_; ++k) {
    const auto& [value, slope, is_feasible] = answers[k];
    if (!is_feasible) continue;
    sample.values[0] += value;
    part(sample.subgradients.col(0), k) += slope;
    if (!models_.empty()) models_[k].add(cut_through(part(sample.x, k), value, slope));
  }
  if (sample.feasibility_cuts.empty() && sample.f() < upper_bound_) {
    upper_bound_ = sample.f();
    best_x_ = sample.x;
    best_solutions_ = std::move(solutions);
  }
}

void ValueSum::check(const std::vector<Recourse>& answers) {
  if (count_ == 0) count_ = std::ssize(answers);
  if (answers.empty() || std::ssize(answers) != count_)
    reject(blocks_.name, " must not be empty, nor change in number; got ", answers.size());
  failed_block_.reset();
  for (Index k = 0; const auto& [value, slope, is_feasible] : answers) {
    if (slope.size() != blocks_.width) {
      reject(blocks_.name, "[", k, "] must return ", blocks_.slope_name, " of size ", blocks_.width,
             ", got ", slope.size());
    }
    if (!is_feasible && value < 0)
      reject(blocks_.name, "[", k, "] is infeasible, so its value must be positive; got ", value);
    const bool says_nothing = !is_feasible && value == 0 && slope.isZero(0);
    if ((says_nothing || !std::isfinite(value) || !all_finite(slope)) && !failed_block_)
      failed_block_ = k;
    ++k;
  }
}

std::vector<FeasibilityCut> ValueSum::deepest_cuts(const std::vector<Recourse>& answers,
                                                   const Vector& x) const {
  std::vector<std::pair<double, Index>> depths;
  for (Index k = 0; const auto& [value, slope, is_feasible] : answers) {
    if (!is_feasible) depths.emplace_back(slope.isZero(0) ? infinity : value / slope.norm(), k);
    ++k;
  }
  std::ranges::sort(depths, std::greater());

  std::vector<FeasibilityCut> cuts;
  for (const auto& [depth, k] : depths) {
    Vector normal = Vector::Zero(x.size());
    part(normal, k) = answers[k].subgradient.normalized();
    const auto is_parallel = [&](const FeasibilityCut& cut) { return cut.normal.isApprox(normal); };
    if (std::ranges::any_of(cuts, is_parallel)) continue;
    const double limit = depth < infinity ? normal.dot(x) - depth : -1;
    const double margin = 0.01 * options_.tolerance * std::min(std::abs(limit), max_margin_scale) +
                          1e-14 * max_norm(x);
    cuts.push_back({std::move(normal), limit, margin});
    if (cuts.size() == max_cuts_at_once) break;
  }
  return cuts;
}

std::optional<Sample> ValueSum::estimate(const Vector& x) {
  if (models_.empty()) return std::nullopt;
  Sample sample{.x = x, .values = Vector::Zero(1), .subgradients = c_};
  for (Index k = 0; k < count_; ++k) {
    const BlockModel::Cut& cut = models_[k].highest_at(part(x, k));
    sample.values[0] += cut.intercept;
    part(sample.subgradients.col(0), k) += cut.slope;
  }
  sample.values[0] += sample.subgradients.col(0).dot(x);
  return sample;
}

Finding ValueSum::review(Finding found, const Bundle& bundle, const Candidate& candidate,
                         double resolution) {
  const double noise = 1e-13 * max_norm(bundle.slopes().cwiseAbs() * bundle.weights);
  lower_bound_ = std::max(lower_bound_, candidate.lower_bound(bundle, noise));
  const auto is_closed = [&] { return upper_bound_ - lower_bound_ <= resolution; };
  if (found == Finding::optimal && !is_closed())
    lower_bound_ = std::max(lower_bound_, least_of_model(bundle, monitor_));
  monitor_.set_lower_bound(std::min(lower_bound_, upper_bound_));
  if (is_closed()) return Finding::optimal;
  return found == Finding::optimal && ++delays_ <= max_delays ? Finding::too_short : found;
}

void ValueSum::translate(Result& result) const {
  if (best_x_.size() > 0) result.x = blocks_.shows_solutions ? best_solutions_ : best_x_;
  if (upper_bound_ < infinity) result.fun = upper_bound_;
  if (blocks_.shows_solutions) result.bound_multipliers = result.jac = Vector();
  if (result.status == Status::evaluation_failed && failed_block_) {
    result.message = text(blocks_.name, "[", *failed_block_,
                          "] returned NaN or infinity, or was infeasible by 0 with a slope of 0.");
  }
  if (result.status == Status::not_convex) {
    result.message =
        text("The answers of ", blocks_.name, " contradict convexity. Check the sign of ",
             blocks_.slope_name, "; if the values are rough, raise tol.");
  }
}

}  // namespace talweg::detail
