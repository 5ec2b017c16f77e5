#include "nlp/nonlinear_program.hpp"

#include "nlp/minimize.hpp"
#include "support/validation.hpp"

namespace talweg {
namespace detail {
namespace {

std::function<std::string(Index)> namer_of(const std::vector<std::string>& names, Index count,
                                           std::string_view member) {
  if (names.empty()) return {};
  if (std::ssize(names) != count)
    reject(member, " must be empty or have ", count, " entries, got ", names.size());
  return [&names](Index i) { return in_quotes(names[i]); };
}

void require_uncrossed(const Vector& lower, const Vector& upper, Index count,
                       const std::function<std::string(Index)>& name) {
  if (!name || lower.size() != count || upper.size() != count) return;  // the model will check
  for (Index i = 0; i < count; ++i) {
    if (lower[i] > upper[i]) reject(name(i), " has crossed limits, ", lower[i], " and ", upper[i]);
  }
}

}  // namespace

GraphProblem graph_problem_of(const NonlinearProgram& program) {
  if (!program.functions) reject("the program has no functions; make it with read_nl");
  const Tape& tape = program.functions->tape();
  if (program.multipliers.size() > 0 && program.multipliers.size() != tape.rows) {
    reject("multipliers must be empty or have ", tape.rows, " entries, got ",
           program.multipliers.size());
  }
  GraphProblem problem{
      .graph = program.functions,
      .lb = program.lb,
      .ub = program.ub,
      .maximize = program.maximize,
      .multipliers = program.multipliers,
      .names = {.of_variable = namer_of(program.column_names, tape.variables, "column_names"),
                .of_row = namer_of(program.row_names, tape.rows, "row_names")}};
  require_uncrossed(program.lb, program.ub, tape.variables, problem.names.of_variable);
  require_uncrossed(program.lower, program.upper, tape.rows, problem.names.of_row);
  if (tape.rows > 0) problem.blocks.push_back({tape.rows, program.lower, program.upper});
  return problem;
}

}  // namespace detail

Result solve(const NonlinearProgram& program, const MinimizeOptions& options) {
  return detail::minimize(detail::graph_problem_of(program), program.x0, options);
}

}  // namespace talweg
