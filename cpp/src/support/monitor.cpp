#include "support/monitor.hpp"

#include <array>
#include <cassert>
#include <cstdio>

#include "support/text.hpp"

namespace talweg::detail {
namespace {

constexpr double seconds_between_polls = 0.05;

constexpr std::string_view table_heading =
    " iter   nfev        objective   violation  stationarity       step";

std::string table_row(const Iteration& figures) {
  std::array<char, 128> row{};
  std::snprintf(row.data(), row.size(), "%5td %6td %16.8e %11.2e %13.2e %10.2e", figures.nit,
                figures.nfev, figures.fun, figures.kkt.feasibility, figures.kkt.stationarity,
                figures.step);
  return row.data();
}

struct BudgetSpent {};

std::string counted(Index count, std::string_view noun) {
  return text(count, " ", noun, count == 1 ? "" : "s");
}

}  // namespace

Monitor::Monitor(const Options& options, Index default_max_iterations, ObjectiveView shown)
    : options_(options),
      shown_(shown),
      max_iterations_(options.max_iterations.value_or(default_max_iterations)),
      start_(Clock::now()) {}

void Monitor::restart() {
  start_ = Clock::now();
  last_poll_ = 0;
  iterations_ = evaluations_ = gradients_ = hessians_ = 0;
  last_recorded_ = -1;
  remarks_.clear();
  history_.clear();
}

void Monitor::begin(std::string_view method, Index variables, Index rows) {
  method_ = method;
  if (!options_.log) return;
  options_.log(text("talweg ", method, ": ", counted(variables, "variable"), ", ",
                    counted(rows, "constraint")));
  options_.log(table_heading);
}

void Monitor::record(const Vector& solver_x, double fun, const Kkt& kkt, const Vector& residuals) {
  if (!is_watched() || last_recorded_ == iterations_) return;
  const Vector x = scaling_.point(solver_x);
  Iteration figures{.nit = iterations_,
                    .nfev = evaluations_,
                    .fun = shown_(fun),
                    .kkt = kkt,
                    .step = last_recorded_ < 0 ? 0 : max_norm(x - previous_x_),
                    .lower_bound = lower_bound_,
                    .residuals = {}};
  last_recorded_ = iterations_;
  previous_x_ = x;

  if (options_.history) history_.push_back(figures);
  if (options_.log) options_.log(table_row(figures) + std::exchange(remarks_, {}));
  if (!options_.callback || iterations_ == 0) return;
  figures.residuals = residuals;
  if (options_.callback(x, figures)) throw Interruption{Status::stopped_by_callback};
}

bool Monitor::is_due_to_record() const {
  if (!options_.log || options_.history || options_.callback) return is_watched();
  const Index stride = iterations_ < 100 ? 10 : iterations_ < 2000 ? 100 : 1000;
  return iterations_ < 20 || iterations_ % stride == 0;
}

void Monitor::note(std::string_view remark) {
  if (!options_.log || remarks_.find(remark) != std::string::npos) return;
  remarks_ += text(remarks_.empty() ? "  " : ", ", remark);
}

void Monitor::before_step() {
  if (iterations_ >= max_iterations_) throw Interruption{Status::iteration_limit};
  if (iterations_ >= budget_.end) {
    if (!budget_.earns_more || !budget_.earns_more()) throw BudgetSpent();
    budget_.end += budget_.iterations;
  }
  check_time();
}

void Monitor::before_objective() {
  if (evaluations_ >= options_.max_evaluations) throw Interruption{Status::evaluation_limit};
  // The start is always evaluated, so that the result has a value to show.
  if (evaluations_ > 0 && options_.time_limit < infinity) check_time();
  ++evaluations_;
}

void Monitor::check_time() {
  const double seconds = std::chrono::duration<double>(Clock::now() - start_).count();
  if (seconds >= options_.time_limit) throw Interruption{Status::time_limit};
  if (options_.poll && seconds - last_poll_ >= seconds_between_polls) {
    last_poll_ = seconds;
    options_.poll();
  }
}

void Monitor::if_time_allows(const std::function<void()>& extra) {
  const CheckpointScope scope = checkpoint_scope();
  try {
    extra();
  } catch (const Interruption&) {
    return;
  }
}

bool Monitor::run_with_budget(Index iterations, const std::function<void()>& method,
                              const std::function<bool()>& earns_more) {
  assert(budget_.iterations == 0 && "budgets do not nest");
  iterations = std::min(iterations, iterations_left());
  budget_ = {.end = iterations_ + iterations, .iterations = iterations, .earns_more = earns_more};
  bool has_ended = true;
  try {
    method();
  } catch (const BudgetSpent&) {
    has_ended = false;
  } catch (...) {
    budget_ = {};
    throw;
  }
  budget_ = {};
  return has_ended;
}

std::string Monitor::explain(Interruption interruption) const {
  switch (interruption.status) {
    case Status::iteration_limit:
      return text("Reached the limit of ", counted(max_iterations_, "iteration"),
                  ". Raise `max_iterations` to go further.");
    case Status::evaluation_limit:
      return text("Reached the limit of ", counted(options_.max_evaluations, "evaluation"),
                  ". Raise `max_evaluations` to go further.");
    case Status::time_limit:
      return text("Reached the time limit of ", options_.time_limit,
                  " s. Raise time_limit to go further.");
    default:
      return "Stopped by the callback.";
  }
}

void Monitor::finish(Result& result) {
  result.fun = shown_(result.fun);
  result.lower_bound = lower_bound_;
  result.method = method_;
  result.nit = iterations_;
  result.nfev = evaluations_;
  result.njev = gradients_;
  result.nhev = hessians_;
  result.seconds = std::chrono::duration<double>(Clock::now() - start_).count();
  result.history = std::move(history_);
  if (options_.log) options_.log(result.message);
}

void VariableScaling::restore(Result& result) const {
  if (!is_active()) return;
  result.x.array() *= scales_.array();
  result.bound_multipliers.array() /= scales_.array();
  if (result.jac.size() > 0) result.jac.array() /= scales_.array();
  if (result.hess_inv.size() > 0)
    result.hess_inv = scales_.asDiagonal() * result.hess_inv * scales_.asDiagonal();
  for (Index k = 0; k < result.hess_inv_pairs.cols(); k += 2) {
    result.hess_inv_pairs.col(k).array() *= scales_.array();
    result.hess_inv_pairs.col(k + 1).array() /= scales_.array();
  }
}

}  // namespace talweg::detail
