#include "settings.hpp"

#include <pybind11/stl.h>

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

}  // namespace talweg::bindings
