/// The Python names of the C++ options. The keys that `options` accepts, the checks and
/// conversions of their values, and the Python wording of messages all follow from these tables.
#pragma once

#include <pybind11/pybind11.h>

#include <span>
#include <talweg/talweg.hpp>

namespace talweg::bindings {

namespace py = pybind11;

/// Marks a number that may be negative.
struct AnySign {
  std::optional<double>& number;
};

// Each row is (key, member), and then the member's name if that is not the key. An `option` is a
// key of the user's `options`. An `argument` is a key that the Python layer fills in itself.

void describe(auto& table, Options& options) {
  table.argument("tol", options.tolerance, "tolerance");
  table.argument("callback", options.callback);
  table.argument("factorization_threads", options.factorization_threads);
  table.option("maxiter", options.max_iterations, "max_iterations");
  table.option("maxfev", options.max_evaluations, "max_evaluations");
  table.option("time_limit", options.time_limit);
  table.option("disp", options.log, "log");
  table.option("history", options.history);
}

void describe(auto& table, SmoothOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("verbose", options.log);
  table.argument("central", options.differences.central);
  table.argument("foresee", options.differences.foresee);
  table.option("line_search", options.line_search);
  table.option("check_derivatives", options.check_derivatives);
  table.option("objective_scale", options.objective_scale);
  table.option("noise", options.noise);
}

void describe(auto& table, MinimizeOptions& options) {
  describe(table, static_cast<SmoothOptions&>(options));
  table.argument("method", options.method);
  table.argument("eps", options.differences.absolute_step, "absolute_step");
  table.argument("finite_diff_rel_step", options.differences.relative_step, "relative_step");
  table.option("hessian", options.hessian);
  table.option("formula", options.formula);
  table.option("variant", options.variant);
  table.option("merit", options.merit);
  table.option("maratos", options.maratos);
  table.option("basis", options.basis);
  table.option("kkt_solver", options.kkt_solver);
  table.option("memory", options.memory);
  table.option("step", options.step);
  table.option("x_scale", options.x_scale);
  table.option("covariance", options.covariance);
}

void describe(auto& table, LeastSquaresOptions& options) {
  describe(table, static_cast<SmoothOptions&>(options));
  table.argument("method", options.method);
  table.argument("counts_differences", options.differences.are_counted);
  table.argument("diff_step", options.differences.relative_step);
  table.option("x_scale", options.x_scale);
}

void describe(auto& table, Loss& loss) {
  table.argument("loss", loss.kind, "Loss::kind");
  table.argument("f_scale", loss.scale, "Loss::scale");
}

void describe(auto& table, QpOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("method", options.method);
  table.option("variant", options.variant);
  table.option("vertex", options.vertex);
  table.option("presolve", options.presolve);
}

void describe(auto& table, NonsmoothOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("method", options.method);
  table.argument("is_dual", options.is_dual);
  table.option("formula", options.formula);
  table.option("memory", options.memory);
  table.option("step", options.step);
  table.option("target", AnySign{options.target});
}

void describe(auto& table, DecompositionOptions& options) {
  describe(table, static_cast<NonsmoothOptions&>(options));
  table.argument("is_disaggregate", options.is_disaggregate);
}

void describe(auto& table, MonotoneOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("method", options.method);
}

void describe(auto& table, tomography::InversionOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("method", options.method);
  table.argument("workers", options.threads, "threads");
}

/// Checks and converts the entries of `settings` that the struct's table names, and lets Ctrl-C
/// interrupt the solve. The hooks refer to objects that `settings` must keep alive.
template <class Struct>
Struct read_options(const py::dict& settings);

struct Renaming {
  std::string_view cpp, python;
};

/// Messages of the core put C++ names in backticks. This replaces those that it knows by Python's
/// names. `special` is for a solver that has Python names of its own.
std::string in_python_terms(std::string message, std::span<const Renaming> special = {});

}  // namespace talweg::bindings
