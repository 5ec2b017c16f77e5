#pragma once

#include <chrono>
#include <string>
#include <string_view>
#include <talweg/options.hpp>
#include <talweg/result.hpp>
#include <utility>
#include <vector>

#include "support/arrays.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {

/// The way back from a solver's variables to the user's, which are these times their scales.
class VariableScaling {
 public:
  /// Empty scales are all 1.
  explicit VariableScaling(Vector scales = {}) : scales_(std::move(scales)) {}

  [[nodiscard]] bool is_active() const { return scales_.size() > 0; }
  [[nodiscard]] double operator[](Index variable) const {
    return is_active() ? scales_[variable] : 1;
  }
  [[nodiscard]] Vector point(const Vector& x) const {
    return is_active() ? x.cwiseProduct(scales_) : x;
  }
  /// The largest entry of the user's gradient.
  [[nodiscard]] double gradient_norm(VectorView gradient) const {
    return is_active() ? max_norm(gradient.cwiseQuotient(scales_)) : max_norm(gradient);
  }
  void restore(Result& result) const;

 private:
  Vector scales_;
};

/// Thrown by the monitor when a limit or the callback ends the solve, and caught where the
/// result is written. It spares every loop in between a test, and makes the limits hard.
struct Interruption {
  Status status;
};

/// How the user sees the objective that is minimized.
struct ObjectiveView {
  double sign = 1;
  double constant = 0;

  double operator()(double objective) const { return sign * objective + constant; }
};

/// Everything around a solver that is not mathematics: counts, limits, the log, the history, the
/// callback and interruption.
class Monitor {
 public:
  Monitor(const Options& options, Index default_max_iterations, ObjectiveView shown = {});

  /// For another solve under the same options.
  void restart();
  /// Names the method that is about to run, and heads its log.
  void begin(std::string_view method, Index variables, Index rows);

  /// Shows an iterate to the log, the history and the callback. Only the first call after each
  /// step counts, so a solver may revisit its point.
  void record(const Vector& solver_x, double fun, const Kkt& kkt, const Vector& residuals = {});
  /// Whether anyone reads what `record` is given.
  [[nodiscard]] bool is_watched() const {
    return options_.history || options_.log || options_.callback;
  }
  /// The same for a method whose steps are so many that the log shows ever fewer of them.
  [[nodiscard]] bool is_due_to_record() const;
  /// For the records that follow, and the result.
  void set_lower_bound(double bound) { lower_bound_ = bound; }
  /// Iterates are shown unscaled.
  void set_scales(const Vector& scales) { scaling_ = VariableScaling(scales); }
  [[nodiscard]] const VariableScaling& scaling() const { return scaling_; }
  [[nodiscard]] double shown(double objective) const { return shown_(objective); }
  /// Writes a line of its own to the log.
  void announce(std::string_view line) const {
    if (options_.log) options_.log(line);
  }
  /// Adds a remark to the next line of the log.
  void note(std::string_view remark);

  // These throw `Interruption` when a limit forbids what they announce.
  void before_step();
  void before_objective();
  void check_time();
  /// While it lives, long computations call `check_time` now and then, and may use more threads.
  [[nodiscard]] CheckpointScope checkpoint_scope() {
    return CheckpointScope([this] { check_time(); }, options_.factorization_threads);
  }
  /// Runs something that the result can do without. A long computation ends at the time limit.
  void if_time_allows(const std::function<void()>& extra);

  /// Runs `method`, but ends it after so many further iterations, for another to take over. It gets
  /// as many again each time that `earns_more` says so. Returns whether it ended by itself.
  bool run_with_budget(Index iterations, const std::function<void()>& method,
                       const std::function<bool()>& earns_more = {});

  void count_step() { ++iterations_; }
  /// For a call that no limit may forbid.
  void count_objective() { ++evaluations_; }
  void count_gradient() { ++gradients_; }
  void count_hessian() { ++hessians_; }
  [[nodiscard]] Index iterations() const { return iterations_; }
  [[nodiscard]] Index iterations_left() const { return max_iterations_ - iterations_; }
  [[nodiscard]] Index evaluations() const { return evaluations_; }
  [[nodiscard]] Index evaluations_left() const { return options_.max_evaluations - evaluations_; }

  /// What to tell the user about an interruption.
  [[nodiscard]] std::string explain(Interruption interruption) const;
  /// Adds the counts and the history to a result that has its verdict, and closes the log.
  void finish(Result& result);

 private:
  using Clock = std::chrono::steady_clock;

  const Options& options_;
  ObjectiveView shown_;
  Index max_iterations_;
  Clock::time_point start_;
  double last_poll_ = 0;

  std::string_view method_;
  struct Budget {
    Index end = std::numeric_limits<Index>::max();
    Index iterations = 0;
    std::function<bool()> earns_more{};
  } budget_;
  Index iterations_ = 0;
  Index evaluations_ = 0;
  Index gradients_ = 0;
  Index hessians_ = 0;
  Index last_recorded_ = -1;
  std::optional<double> lower_bound_;
  VariableScaling scaling_;
  Vector previous_x_;
  std::string remarks_;
  std::vector<Iteration> history_;
};

}  // namespace talweg::detail
