#include "nonsmooth/decomposition/value_functions.hpp"

#include <algorithm>

#include "nonsmooth/minimize_nonsmooth.hpp"
#include "nonsmooth/stabilization.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

constexpr std::size_t max_cuts_at_once = 20;
// A margin costs objective value, so it grows with the cut's bound only up to this cap.
constexpr double max_margin_scale = 1e3;
// How often success is put off for the lower bound to catch up.
constexpr int max_delays = 15;

/// The optimality cut at x, lowered by its rounding error so that it stays a minorant far away.
template <class Segment>
BlockModel::Cut cut_through(const Segment& x, double value, const Vector& subgradient) {
  const auto terms = subgradient.cwiseProduct(x);
  return {value - terms.sum() - 10 * epsilon * terms.cwiseAbs().sum(), subgradient, {}};
}

}  // namespace

ValueFunctionSum::ValueFunctionSum(Vector c, Blocks blocks, const DecompositionOptions& options,
                                   Monitor& monitor)
    : c_(std::move(c)), blocks_(std::move(blocks)), options_(options), monitor_(monitor) {
  monitor_.set_lower_bound(lower_bound_);
}

void ValueFunctionSum::evaluate(Sample& sample) {
  Vector solutions;
  const std::vector<Recourse> answers = blocks_.solve(sample.x, solutions);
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
    const auto& [value, subgradient, is_feasible] = answers[k];
    if (!is_feasible) continue;
    sample.values[0] += value;
    part(sample.subgradients.col(0), k) += subgradient;
    if (!models_.empty()) models_[k].add(cut_through(part(sample.x, k), value, subgradient));
  }
  if (sample.feasibility_cuts.empty() && sample.f() < upper_bound_) {
    upper_bound_ = sample.f();
    best_x_ = sample.x;
    best_solutions_ = std::move(solutions);
  }
}

void ValueFunctionSum::check(const std::vector<Recourse>& answers) {
  if (count_ == 0) count_ = std::ssize(answers);
  if (answers.empty() || std::ssize(answers) != count_)
    reject(blocks_.name, " must not be empty, nor change in number; got ", answers.size());
  failed_block_.reset();
  for (Index k = 0; const auto& [value, subgradient, is_feasible] : answers) {
    if (subgradient.size() != blocks_.width) {
      reject(blocks_.name, "[", k, "] must return ", blocks_.subgradient_name, " of size ",
             blocks_.width, ", got ", subgradient.size());
    }
    if (!is_feasible && value < 0)
      reject(blocks_.name, "[", k, "] is infeasible, so its value must be positive; got ", value);
    const bool says_nothing = !is_feasible && value == 0 && subgradient.isZero(0);
    if ((says_nothing || !std::isfinite(value) || !all_finite(subgradient)) && !failed_block_)
      failed_block_ = k;
    ++k;
  }
}

std::vector<FeasibilityCut> ValueFunctionSum::deepest_cuts(const std::vector<Recourse>& answers,
                                                           const Vector& x) const {
  std::vector<std::pair<double, Index>> depths;
  for (Index k = 0; const auto& [value, subgradient, is_feasible] : answers) {
    if (!is_feasible)
      depths.emplace_back(subgradient.isZero(0) ? infinity : value / subgradient.norm(), k);
    ++k;
  }
  std::ranges::sort(depths, std::greater());

  std::vector<FeasibilityCut> cuts;
  for (const auto& [depth, k] : depths) {
    Vector normal = Vector::Zero(x.size());
    part(normal, k) = answers[k].subgradient.normalized();
    const auto is_parallel = [&](const FeasibilityCut& cut) { return cut.normal.isApprox(normal); };
    if (std::ranges::any_of(cuts, is_parallel)) continue;
    const double bound = depth < infinity ? normal.dot(x) - depth : -1;
    const double margin = 0.01 * options_.tolerance * std::min(std::abs(bound), max_margin_scale) +
                          1e-14 * max_norm(x);
    cuts.push_back({std::move(normal), bound, margin});
    if (cuts.size() == max_cuts_at_once) break;
  }
  return cuts;
}

std::optional<Sample> ValueFunctionSum::disaggregated_cut(const Vector& x) {
  if (models_.empty()) return std::nullopt;
  Sample sample{.x = x, .values = Vector::Zero(1), .subgradients = c_};
  for (Index k = 0; k < count_; ++k) {
    const BlockModel::Cut& cut = models_[k].active_cut(part(x, k));
    sample.values[0] += cut.intercept;
    part(sample.subgradients.col(0), k) += cut.subgradient;
  }
  sample.values[0] += sample.subgradients.col(0).dot(x);
  return sample;
}

CentreStatus ValueFunctionSum::revise_status(CentreStatus status, const Bundle& bundle,
                                             const Candidate& candidate, double resolution) {
  const double noise = 1e-13 * max_norm(bundle.subgradients().cwiseAbs() * bundle.weights);
  lower_bound_ = std::max(lower_bound_, candidate.lower_bound(bundle, noise));
  const auto is_gap_closed = [&] { return upper_bound_ - lower_bound_ <= resolution; };
  if (status == CentreStatus::optimal && !is_gap_closed())
    lower_bound_ = std::max(lower_bound_, model_minimum(bundle, monitor_));
  monitor_.set_lower_bound(std::min(lower_bound_, upper_bound_));
  if (is_gap_closed()) return CentreStatus::optimal;
  return status == CentreStatus::optimal && ++delays_ <= max_delays ? CentreStatus::step_too_short
                                                                    : status;
}

void ValueFunctionSum::to_user_result(Result& result) const {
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
             blocks_.subgradient_name, "; if the values are rough, raise `tolerance`.");
  }
}

}  // namespace talweg::detail
