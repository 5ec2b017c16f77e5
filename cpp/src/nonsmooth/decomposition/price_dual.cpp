#include "nonsmooth/decomposition/price_dual.hpp"

#include "nonsmooth/master.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// Until then, rows leave the working set even while others join.
constexpr Index careless_iterations = 50;
// No feasible point is taken to cost this many times as much as any solution that was seen.
constexpr double endless_cost = 1e12;
// The relative error of a sum of usages.
constexpr double usage_rounding = 1e-14;

}  // namespace

PriceDual::PriceDual(const PriceProblem& problem, const Coupling& coupling, const Vector& x0,
                     const DecompositionOptions& options, Oracles& oracles, Monitor& monitor)
    : problem_(problem),
      coupling_(coupling),
      options_(options),
      oracles_(oracles),
      monitor_(monitor),
      best_prices_(coupling.prices(x0)),
      min_scales_(Vector::Zero(coupling.rows())),
      min_usage_(Vector::Constant(coupling.rows(), infinity)),
      max_usage_(-min_usage_),
      is_working_(best_prices_.array() != 0) {
  if (!problem.separate) is_working_.setConstant(true);
  coupling_.write_bounds(is_working_, oracles_.lb, oracles_.ub);
  monitor_.set_lower_bound(lower_bound_);
}

void PriceDual::evaluate(Sample& sample) {
  const Vector prices = coupling_.prices(sample.x);
  std::vector<PriceAnswer> answers = problem_.blocks(prices);
  check(answers);
  if (failed_block_) {
    sample.values[0] = not_a_number;
    return;
  }

  std::vector<BlockModel::Cut> cuts;
  cuts.reserve(answers.size());
  for (PriceAnswer& answer : answers)
    cuts.push_back({-answer.cost, -answer.usage, std::move(answer.solution)});
  assemble([&](Index k) -> const auto& { return cuts[k]; }, sample);
  if (options_.is_disaggregate.value_or(false)) {
    models_.resize(cuts.size(), BlockModel(memory_for(options_, sample.x.size())));
    for (std::size_t k = 0; k < cuts.size(); ++k) models_[k].add(std::move(cuts[k]));
  }
  learn_from(sample, prices);
}

/// Updates the scales, the lower bound and the recovered point.
void PriceDual::learn_from(const Sample& sample, const Vector& prices) {
  largest_cost_ = std::max(largest_cost_, std::abs(cost(sample.payload)));
  min_scales_ = min_scales_.cwiseMax(magnitude(sample.payload)).cwiseMin(1.0);
  min_usage_ = min_usage_.cwiseMin(usage(sample.payload));
  max_usage_ = max_usage_.cwiseMax(usage(sample.payload));
  if (-sample.f() > lower_bound_) {
    lower_bound_ = -sample.f();
    best_prices_ = prices;
    monitor_.set_lower_bound(lower_bound_);
  }
  const auto count = double(monitor_.evaluations());
  if (recovered_.size() == 0 || is_optimal(sample.payload)) {
    recovered_ = sample.payload;
  } else if (options_.method == NonsmoothMethod::subgradient) {
    recovered_ += 2 / (count + 1) * (sample.payload - recovered_);
  }
}

void PriceDual::check(const std::vector<PriceAnswer>& answers) {
  if (starts_.empty()) {
    starts_.push_back(0);
    for (const PriceAnswer& answer : answers)
      starts_.push_back(starts_.back() + answer.solution.size());
  }
  if (answers.empty() || answers.size() + 1 != starts_.size())
    reject("there must be blocks, and as many at each call; got ", answers.size());
  failed_block_.reset();
  for (Index k = 0; const auto& [solution, cost, usage] : answers) {
    if (usage.size() != coupling_.rows()) {
      reject("blocks[", k, "] must return a usage for each of the ", coupling_.rows(),
             " coupling rows, got ", usage.size());
    }
    if (const Index size = starts_[k + 1] - starts_[k]; solution.size() != size)
      reject("blocks[", k, "] returned a solution of size ", size, ", and then ", solution.size());
    const bool is_finite = std::isfinite(cost) && all_finite(usage) && all_finite(solution);
    if (!is_finite && !failed_block_) failed_block_ = k;
    ++k;
  }
}

std::optional<Sample> PriceDual::estimate(const Vector& x) {
  if (models_.empty()) return std::nullopt;
  const Vector prices = coupling_.prices(x);
  Sample sample{.x = x, .values = Vector(1), .subgradients = Matrix(x.size(), 1)};
  assemble([&](Index k) -> const auto& { return models_[k].highest_at(prices); }, sample);
  return sample;
}

void PriceDual::assemble(const std::function<const BlockModel::Cut&(Index)>& cut_of,
                         Sample& sample) const {
  const Index m = coupling_.rows();
  Vector& payload = sample.payload;
  payload.setZero(head() + starts_.back());
  for (Index k = 0; k + 1 < std::ssize(starts_); ++k) {
    const auto& [intercept, slope, solution] = cut_of(k);
    payload[0] -= intercept;
    payload.segment(1, m) -= slope;
    payload.segment(1 + m, m) += slope.cwiseAbs();
    payload.segment(head() + starts_[k], solution.size()) = solution;
  }
  sample.subgradients.col(0) = coupling_.slack(usage(payload));
  sample.values[0] = sample.subgradients.col(0).dot(sample.x) - cost(payload);
}

// ---- The test of success

Mask PriceDual::violated_rows(const Vector& payload) const {
  // The part of a usage that never changes excuses only its rounding.
  const Vector scales = (magnitude(payload) + 0.01 * min_scales_).cwiseMin(max_usage_ - min_usage_);
  const Vector allowed = 10 * options_.tolerance * scales + usage_rounding * magnitude(payload);
  return coupling_.violations(usage(payload)).array() > allowed.array();
}

bool PriceDual::is_optimal(const Vector& payload) const {
  const double rounding = usage_rounding * best_prices_.cwiseAbs().dot(magnitude(payload));
  return std::abs(cost(payload) - lower_bound_) <= resolution_ + rounding &&
         !violated_rows(payload).any();
}

Finding PriceDual::review(Finding found, const Bundle& bundle, const Candidate& candidate,
                          double resolution) {
  resolution_ = resolution;
  if (is_optimal(recovered_)) return Finding::optimal;
  recovered_ = bundle.payload();
  if (is_optimal(recovered_)) return Finding::optimal;
  if (lower_bound_ > endless_cost * largest_cost_) return Finding::infeasible;
  if (problem_.separate && revise_working_set(found, bundle, candidate)) return Finding::revised;
  return found == Finding::optimal ? Finding::too_short : found;
}

// ---- The working set

bool PriceDual::revise_working_set(Finding found, const Bundle& bundle,
                                   const Candidate& candidate) {
  const Index calls = monitor_.evaluations();
  const double centre = bundle.centre().f();
  const bool has_new_answers = std::exchange(last_separation_, calls) != calls;
  const bool has_new_centre = std::exchange(last_centre_, centre) != centre;
  if (has_new_centre) drop_idle_rows(bundle, candidate);

  const Mask overlooked = violated_rows(recovered_) && !is_working_;
  const bool is_stuck = found != Finding::unfinished && overlooked.any();
  const bool has_grown = (has_new_answers || is_stuck) && separate();
  if (is_stuck && !has_grown) is_working_ = is_working_ || overlooked;
  coupling_.write_bounds(is_working_, oracles_.lb, oracles_.ub);
  return has_grown || is_stuck;
}

void PriceDual::drop_idle_rows(const Bundle& bundle, const Candidate& candidate) {
  if (monitor_.iterations() >= careless_iterations && has_found_rows_) return;
  const Vector moves = bundle.centre().x.cwiseAbs() + candidate.step.cwiseAbs();
  is_working_ = coupling_.prices(moves).array() > 0;
}

bool PriceDual::separate() {
  std::vector<Index> rows;
  list_true(is_working_, rows);
  has_found_rows_ = false;
  for (const Index row : problem_.separate(solutions(), rows)) {
    if (row < 0 || row >= coupling_.rows())
      reject("separate returned the row ", row, ", but there are ", coupling_.rows());
    has_found_rows_ |= !std::exchange(is_working_[row], true);
  }
  return has_found_rows_;
}

// ---- The result

void PriceDual::translate(Result& result) const {
  const bool has_point = recovered_.size() > 0;
  result.x = has_point ? solutions()
                       : Vector::Constant(starts_.empty() ? 0 : starts_.back(), not_a_number);
  result.fun = has_point ? cost(recovered_) : not_a_number;
  result.multipliers = best_prices_;
  result.bound_multipliers = result.constraint_values = result.jac = Vector();
  result.kkt = {};
  if (has_point) {
    // Each block's solutions minimize the Lagrangian, so all that is left is the gap.
    const double gap = std::abs(result.fun - lower_bound_);
    result.kkt = {.stationarity = gap,
                  .feasibility = max_norm(coupling_.violations(usage(recovered_))),
                  .complementarity = gap};
  }
  reword_verdict(result);
}

/// The master's verdict is on −θ, and the user's on the recovered point.
void PriceDual::reword_verdict(Result& result) const {
  const std::string figures =
      text("(violation ", result.kkt.feasibility, ", gap ", result.kkt.complementarity, ")");
  if (result.success() && !is_optimal(recovered_)) result.status = Status::stalled;
  switch (result.status) {
    case Status::solved:
      result.message =
          text("Solved: the recovered point is feasible and meets the lower bound ", figures, ".");
      break;
    case Status::unbounded:
    case Status::infeasible:
      result.status = Status::infeasible;
      result.certificate = best_prices_ / max_norm(best_prices_);
      result.message =
          "The coupling is infeasible: the dual value grows without end along the certificate.";
      break;
    case Status::stalled:
      result.message = text("Stalled before the recovered point was optimal ", figures,
                            ". The lower bound holds. Try more memory, or a larger tol.");
      break;
    case Status::not_convex:
      result.message =
          "A block did not minimize cost + prices·usage: one of its other solutions does better. "
          "Check the sign of the prices; if it is solved roughly, raise tol.";
      break;
    case Status::evaluation_failed:
      if (failed_block_)
        result.message = text("blocks[", *failed_block_, "] returned NaN or infinity.");
      break;
    default:
      break;
  }
}

}  // namespace talweg::detail
