#include "settings.hpp"

#include "arrays.hpp"
#include "results.hpp"

namespace talweg::bindings {

void read_options(const py::dict& settings, Options& options) {
  options.poll = [] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  };
  if (settings.empty()) return;

  read_setting(settings, "tolerance", options.tolerance);
  read_setting(settings, "max_iterations", options.max_iterations);
  read_setting(settings, "max_evaluations", options.max_evaluations);
  read_setting(settings, "time_limit", options.time_limit);
  read_setting(settings, "history", options.history);
  if (settings.contains("log")) {
    options.log = [log = py::handle(settings["log"])](std::string_view line) {
      const py::gil_scoped_acquire gil;
      log(line);
    };
  }
  if (settings.contains("callback")) {
    options.callback = [callback = py::handle(settings["callback"])](const Vector& x,
                                                                     const Iteration& figures) {
      const py::gil_scoped_acquire gil;
      return callback(to_python(x, figures)).cast<bool>();
    };
  }
}

void read_smooth_options(const py::dict& settings, SmoothOptions& options) {
  read_options(settings, options);
  if (settings.empty()) return;

  read_setting(settings, "line_search", options.line_search);
  read_setting(settings, "check_derivatives", options.check_derivatives);
  read_setting(settings, "objective_scale", options.objective_scale);
  read_setting(settings, "noise", options.noise);
  read_setting(settings, "central", options.differences.central);
  if (settings.contains("foresee")) {
    options.differences.foresee = [foresee =
                                       py::handle(settings["foresee"])](const RowMatrix& points) {
      foresee(to_numpy(Matrix(points)));
    };
  }
  if (settings.contains("absolute_step")) {
    options.differences.absolute_step = as_vector(settings["absolute_step"], "eps");
  }
  if (settings.contains("relative_step")) {
    options.differences.relative_step =
        as_vector(settings["relative_step"], "the relative difference step");
  }
}

void read_nonsmooth_options(const py::dict& settings, NonsmoothOptions& options) {
  read_options(settings, options);
  read_setting(settings, "method", options.method);
  read_setting(settings, "formula", options.formula);
  read_setting(settings, "is_dual", options.is_dual);
  read_setting(settings, "memory", options.memory);
  read_setting(settings, "step", options.step);
  read_setting(settings, "target", options.target);
}

void bind_settings(py::module_& module) {
  using enum LineSearch;
  module.attr("DEFAULT_TOLERANCE") = default_tolerance;
  module.attr("LINE_SEARCHES") = choices<LineSearch>({{"wolfe", wolfe},
                                                      {"goldstein", goldstein},
                                                      {"armijo", armijo},
                                                      {"exact", exact},
                                                      {"none", none}});
}

}  // namespace talweg::bindings
