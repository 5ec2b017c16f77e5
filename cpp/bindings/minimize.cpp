#include "buffered_function.hpp"
#include "families.hpp"
#include "graph.hpp"
#include "nlp/method_table.hpp"
#include "nlp/nonlinear_program.hpp"
#include "nlp/solver.hpp"
#include "options.hpp"
#include "results.hpp"

namespace talweg::bindings {
namespace {

/// Makes the closures of a `Problem` from Python's functions.
class ProblemReader {
 public:
  explicit ProblemReader(const py::dict& settings)
      : settings_(settings), is_object_(has("is_object")) {}

  Problem read(const GivenFunction& objective, const py::list& blocks, py::handle lb,
               py::handle ub) {
    problem_.lb = as_vector(lb, "bounds");
    problem_.ub = as_vector(ub, "bounds");
    if (has("parameters")) {
      problem_.parameters = as_vector(settings_["parameters"], "parameters");
      problem_.set_parameters = std::bind_front(&Parameters::set, parameters_);
    }
    if (has("lagrangian_hessian")) {
      visit(settings_["lagrangian_hessian"], py::tuple(), "lagrangian_hessian",
            [&]<class F>(F function) {
              problem_.lagrangian_hessian =
                  std::bind_front(&F::lagrangian_matrix, std::move(function));
            });
    }
    read_constraints(blocks);
    read_objective(objective);
    return std::move(problem_);
  }

  const std::vector<Constraint>& read_constraints(const py::list& blocks) {
    problem_.constraints.reserve(blocks.size());
    for (const py::handle block : blocks)
      problem_.constraints.push_back(read_constraint(block.cast<py::tuple>()));
    return problem_.constraints;
  }

 private:
  [[nodiscard]] bool has(const char* key) const {
    return !settings_.empty() && settings_.contains(key);
  }

  [[nodiscard]] UserFunction function(py::handle given, const py::tuple& args,
                                      std::string name) const {
    return {given, args, std::move(name), parameters_};
  }

  /// Calls `use` with a `BufferedFunction` or a `UserFunction`.
  void visit(py::handle given, const py::tuple& args, std::string name, const auto& use) const {
    if (BufferedFunction::fits(given)) {
      use(BufferedFunction(given, parameters_));
    } else {
      use(function(given, args, std::move(name)));
    }
  }

  void read_objective(const GivenFunction& given) {
    const auto& [fun, jac, args, hess, hessp] = given;
    Objective& objective = problem_.objective;
    const char* name = is_object_ ? "objective" : "fun";
    if (gives_first_rows_) {
      problem_.evaluate =
          std::bind_front(&UserFunction::number_and_vector, function(fun, args, "evaluate"));
    } else if (jac.ptr() == Py_True) {
      objective.value_and_gradient =
          std::bind_front(&UserFunction::number_and_gradient, function(fun, args, name));
    } else {
      visit(fun, args, name, [&]<class F>(F function) {
        objective.value = std::bind_front(&F::number, std::move(function));
      });
    }
    if (py::isinstance<py::str>(jac)) {
      objective.complex_value =
          std::bind_front(&UserFunction::complex_number, function(fun, args, name));
    } else if (!jac.is_none() && jac.ptr() != Py_True) {
      visit(jac, args, is_object_ ? "gradient" : "jac", [&]<class F>(F function) {
        objective.gradient = std::bind_front(&F::gradient, std::move(function));
      });
    }
    if (!hess.is_none()) {
      objective.hessian = std::bind_front(&UserFunction::matrix, function(hess, args, "hess"));
    } else if (!hessp.is_none()) {
      objective.hessian_product =
          std::bind_front(&UserFunction::product, function(hessp, args, "hessp"));
    }
  }

  /// A block is (lower, upper, A) or (lower, upper, function, pattern, keeps_feasible).
  Constraint read_constraint(const py::tuple& block) {
    const std::string name =
        is_object_ ? "constraints" : detail::text("constraints[", problem_.constraints.size(), "]");
    if (block.size() == 3) return read_linear_constraint(block, name);

    NonlinearConstraint rows;
    rows.lower = as_vector(block[0], is_object_ ? "lower" : name + ".lb");
    rows.upper = as_vector(block[1], is_object_ ? "upper" : name + ".ub");
    const auto [fun, jac, args, hess, hessp] = GivenFunction(block[2]);
    if (fun.is_none()) {
      gives_first_rows_ = true;
    } else {
      visit(fun, args, name, [&]<class F>(F function) {
        rows.values = std::bind_front(&F::vector, std::move(function));
      });
    }
    if (py::isinstance<py::str>(jac)) {
      rows.complex_values =
          std::bind_front(&UserFunction::complex_vector, function(fun, args, name));
    } else if (!jac.is_none()) {
      visit(jac, args, is_object_ ? "jacobian" : "the jac of " + name, [&]<class F>(F function) {
        rows.jacobian = std::bind_front(&F::matrix, std::move(function));
      });
    }
    if (!hess.is_none()) {
      rows.hessian = std::bind_front(&UserFunction::weighted_matrix,
                                     function(hess, py::tuple(), "the hess of " + name));
    }
    if (!block[3].is_none())
      rows.jacobian_pattern = as_sparse(block[3], name + ".finite_diff_jac_sparsity");
    rows.keep_feasible = block[4].cast<bool>();
    return rows;
  }

  const py::dict& settings_;
  bool is_object_;  // whose members name the functions in errors
  std::shared_ptr<Parameters> parameters_ = std::make_shared<Parameters>();
  bool gives_first_rows_ = false;  // whether the objective's function is `evaluate`
  Problem problem_;
};

/// Calls `solve` with the problem that Python has stated. `objective` is a `_problem.Function`, a
/// compiled graph, or the fields of a `NonlinearProgram`.
template <class Solve>
auto solve_stated(py::handle objective, const py::list& blocks, py::handle lb, py::handle ub,
                  const py::dict& settings, const Solve& solve) {
  if (PyTuple_Check(objective.ptr())) {
    // The GIL stays held: taking it back for each call of a user's function could cost
    // milliseconds.
    const GivenFunction function(py::reinterpret_borrow<py::tuple>(objective));
    return solve(ProblemReader(settings).read(function, blocks, lb, ub));
  }
  if (py::isinstance<py::dict>(objective)) {
    const NonlinearProgram program = read_nonlinear_program(objective);
    return without_gil([&] { return solve(detail::graph_problem_of(program)); });
  }
  const detail::GraphProblem problem = read_graph_problem(objective, blocks, lb, ub, settings);
  return without_gil([&] { return solve(problem); });
}

py::object result_for(Result result, const MinimizeOptions& options) {
  const bool lacks_covariance = options.covariance && result.covariance.size() == 0;
  py::object out = to_python(std::move(result), options.history);
  if (lacks_covariance) out["covariance"] = py::none();
  return out;
}

py::object call_minimize(py::handle objective, const py::list& blocks, py::handle x0, py::handle lb,
                         py::handle ub, const py::dict& settings) {
  auto options = read_options<MinimizeOptions>(settings);
  std::optional<Result> earlier;
  if (!settings.empty() && settings.contains("warm_start"))
    earlier = read_warm_start(settings["warm_start"]);
  if (earlier) options.warm_start = &*earlier;
  const Vector start = as_vector(x0, "x0");
  const auto solve = [&](const detail::StatedProblem& problem) {
    return detail::minimize(problem, start, options);
  };
  return result_for(solve_stated(objective, blocks, lb, ub, settings, solve), options);
}

// The two methods of a `SolverMemory` take the arguments of `call_minimize`.

py::object solve_again(detail::SolverMemory& memory, py::handle objective, const py::list& blocks,
                       py::handle x0, py::handle lb, py::handle ub, const py::dict& settings) {
  const auto options = read_options<MinimizeOptions>(settings);
  const Vector start = as_vector(x0, "x0");
  SolverArguments arguments;
  if (settings.contains("start")) arguments.x0 = as_vector(settings["start"], "x0");
  const auto solve = [&](const detail::StatedProblem& problem) {
    return memory.solve(problem, start, arguments, options);
  };
  return result_for(solve_stated(objective, blocks, lb, ub, settings, solve), options);
}

py::tuple find_sensitivity(detail::SolverMemory& memory, py::handle objective,
                           const py::list& blocks, py::handle /*x0*/, py::handle lb, py::handle ub,
                           const py::dict& settings) {
  const auto options = read_options<MinimizeOptions>(settings);
  const auto solve = [&](const detail::StatedProblem& problem) {
    return memory.sensitivity(problem, {}, options);
  };
  const Sensitivity found = solve_stated(objective, blocks, lb, ub, settings, solve);
  return py::make_tuple(to_numpy(found.dx_dp), found.warning);
}

}  // namespace

std::vector<Constraint> read_constraint_blocks(const py::list& blocks, const py::dict& settings) {
  return ProblemReader(settings).read_constraints(blocks);
}

void bind_minimize(py::module_& module) {
  module.def("minimize", &call_minimize);
  module.def("start_within", [](py::handle x0, py::handle lb, py::handle ub) {
    const Vector x = as_vector(x0, "x0");
    const auto box =
        detail::Bounds::of_variables(x, as_vector(lb, "bounds"), as_vector(ub, "bounds"));
    return to_numpy(box.project(x));
  });
  module.def("may_use_hessian", [](const py::dict& settings) {
    return detail::may_use_hessian(read_options<MinimizeOptions>(settings));
  });
  py::class_<detail::SolverMemory>(module, "SolverMemory")
      .def(py::init())
      .def("solve", &solve_again)
      .def("sensitivity", &find_sensitivity);
}

}  // namespace talweg::bindings
