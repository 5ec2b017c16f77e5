#include "nlp/solver.hpp"

#include "nlp/nonlinear_program.hpp"
#include "nlp/sensitivity.hpp"
#include "support/validation.hpp"

namespace talweg {
namespace detail {

const Result& SolverMemory::solve(const StatedProblem& problem, const Vector& x0,
                                  const SolverArguments& arguments,
                                  const MinimizeOptions& options) {
  last_.status = Status::stalled;
  const bool has_x0 = arguments.x0.size() > 0;
  if (has_x0 && arguments.x0.size() != x0.size())
    reject("x0 must have ", x0.size(), " entries, as the problem's has, got ", arguments.x0.size());
  std::optional<NlpWarmStart> warm = problem.own_warm_start(x0);
  if (warm_start_ && warm_start_->x.size() == x0.size()) warm = warm_start_;
  if (warm && has_x0) warm->x = arguments.x0;
  const Vector& cold_x = has_x0 ? arguments.x0 : x0;

  Monitor monitor = problem.make_monitor(options);
  const auto model = problem.make_model(warm ? warm->x : cold_x, monitor, options, arguments);
  if (warm && warm->multipliers.size() != model->bounds().m()) warm.reset();
  NlpEngine engine(*model, options, monitor, workspace_);
  last_ = engine.solve(cold_x, warm);

  // A solve that was cut short is worth resuming. A dead end is not.
  if (is_dead_end(last_.status) || last_.status == Status::unbounded) {
    workspace_.drop_estimates();
  } else {
    start_from(last_.success() ? last_ : engine.last_iterate());
  }
  return last_;
}

Sensitivity SolverMemory::sensitivity(const StatedProblem& problem,
                                      const SolverArguments& arguments,
                                      const MinimizeOptions& options) {
  if (!last_.success()) {
    throw std::runtime_error(
        "sensitivity() needs a solution, and the last solve did not end in one");
  }
  if (!problem.has_parameters()) reject("sensitivity() needs a problem with parameters");
  Options unlimited;
  unlimited.poll = options.poll;
  Monitor monitor(unlimited, 0);
  const CheckpointScope scope = monitor.checkpoint_scope();
  const auto model = problem.make_model(last_.x, monitor, options, arguments);
  if (model->bounds().m() != last_.multipliers.size())
    reject("the number of constraints has changed since the last solve");
  return differentiate_solution(*model, last_, options, monitor, workspace_.barrier.newton_system);
}

}  // namespace detail

struct Solver::State {
  State(Vector start, MinimizeOptions given) : x0(std::move(start)), options(std::move(given)) {
    if (const Result* first = std::exchange(options.warm_start, nullptr)) {
      detail::NlpWarmStart::of(*first).require_variables(x0.size());
      memory.start_from(*first);
    }
  }

  [[nodiscard]] detail::StatedProblem problem() const {
    return graph.graph ? detail::StatedProblem(graph) : closures;
  }

  Vector x0;
  MinimizeOptions options;
  // Either the closures, or a program and the graph problem that refers to it.
  Problem closures{};
  NonlinearProgram program{};
  detail::GraphProblem graph{};
  SolverArguments last_arguments{};
  detail::SolverMemory memory{};
};

Solver::Solver(Problem problem, Vector x0, MinimizeOptions options)
    : state_(new State(std::move(x0), std::move(options))) {
  state_->closures = std::move(problem);
}

Solver::Solver(NonlinearProgram program, MinimizeOptions options)
    : state_(new State(program.x0, std::move(options))) {
  state_->program = std::move(program);
  state_->graph = detail::graph_problem_of(state_->program);
}

Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;
Solver::~Solver() = default;

const Result& Solver::solve(const SolverArguments& arguments) {
  state_->last_arguments = arguments;
  return state_->memory.solve(state_->problem(), state_->x0, arguments, state_->options);
}

Sensitivity Solver::sensitivity() {
  return state_->memory.sensitivity(state_->problem(), state_->last_arguments, state_->options);
}

}  // namespace talweg
