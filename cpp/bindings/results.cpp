#include "results.hpp"

#include "arrays.hpp"

namespace talweg::bindings {
namespace {

/// The Python objects that every result needs, looked up once: a small QP is solved in the time
/// that making them would take.
struct Vocabulary {
  static py::object key(const char* name) {
    return py::reinterpret_steal<py::object>(PyUnicode_InternFromString(name));
  }

  py::module_ module = py::module_::import("talweg._result");
  py::object result_type = module.attr("Result");
  py::object record_type = module.attr("Record");
  py::object inverse_hessian_type =
      py::module_::import("talweg._inverse_hessian").attr("InverseHessian");
  py::tuple statuses{module.attr("Status")};

  py::object x = key("x"), fun = key("fun"), success = key("success"), status = key("status"),
             message = key("message"), method = key("method"), nit = key("nit"), nfev = key("nfev"),
             njev = key("njev"), nhev = key("nhev"), cost = key("cost"),
             multipliers = key("multipliers"), bound_multipliers = key("bound_multipliers"),
             kkt = key("kkt"), certificate = key("certificate"), jac = key("jac"),
             hess_inv = key("hess_inv"), history = key("history"), step = key("step"),
             lower_bound = key("lower_bound"), stationarity = key("stationarity"),
             feasibility = key("feasibility"), complementarity = key("complementarity"),
             constraint_values = key("constraint_values"), seconds = key("seconds"),
             scales = key("scales"), x_scale = key("x_scale"),
             objective_scale = key("objective_scale"), noise = key("noise");
};

const Vocabulary& vocabulary() {
  PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<Vocabulary> storage;
  return storage.call_once_and_store_result([] { return Vocabulary(); }).get_stored();
}

void set(const py::object& record, const py::object& key, const py::object& value) {
  if (PyDict_SetItem(record.ptr(), key.ptr(), value.ptr()) != 0) throw py::error_already_set();
}

void add_residuals(const py::object& record, const Kkt& kkt) {
  const Vocabulary& words = vocabulary();
  set(record, words.stationarity, py::float_(kkt.stationarity));
  set(record, words.feasibility, py::float_(kkt.feasibility));
  set(record, words.complementarity, py::float_(kkt.complementarity));
}

py::object kkt_record(const Kkt& kkt) {
  py::object record = vocabulary().record_type();
  add_residuals(record, kkt);
  return record;
}

py::object scales_record(const Scales& scales) {
  const Vocabulary& words = vocabulary();
  py::object record = words.record_type();
  set(record, words.x_scale, to_numpy(scales.x_scale));
  set(record, words.objective_scale, py::float_(scales.objective_scale));
  set(record, words.noise, py::float_(scales.noise));
  return record;
}

void add_figures(const py::object& record, const Iteration& figures) {
  const Vocabulary& words = vocabulary();
  set(record, words.nit, py::int_(figures.nit));
  set(record, words.nfev, py::int_(figures.nfev));
  set(record, words.fun, py::float_(figures.fun));
  set(record, words.step, py::float_(figures.step));
  if (figures.lower_bound) set(record, words.lower_bound, py::float_(*figures.lower_bound));
}

py::list history_records(const std::vector<Iteration>& history) {
  py::list records;
  for (const Iteration& figures : history) {
    const py::object record = vocabulary().record_type();
    add_figures(record, figures);
    add_residuals(record, figures.kkt);
    records.append(record);
  }
  return records;
}

}  // namespace

py::object to_python(Result result, bool with_history) {
  const Vocabulary& words = vocabulary();
  py::object out = words.result_type();
  set(out, words.message, py::str(result.message));
  set(out, words.success, py::bool_(result.success()));
  set(out, words.status, words.statuses[static_cast<std::size_t>(result.status)]);
  set(out, words.method, py::str(result.method));
  set(out, words.fun, py::float_(result.fun));
  if (result.lower_bound) set(out, words.lower_bound, py::float_(*result.lower_bound));
  set(out, words.x, to_numpy(result.x));
  if (result.constraint_values.size() == result.multipliers.size())
    set(out, words.constraint_values, to_numpy(result.constraint_values));
  set(out, words.multipliers, to_numpy(result.multipliers));
  set(out, words.bound_multipliers, to_numpy(result.bound_multipliers));
  set(out, words.kkt, kkt_record(result.kkt));
  if (result.scales) set(out, words.scales, scales_record(*result.scales));
  set(out, words.certificate,
      result.certificate.size() > 0 ? py::object(to_numpy(result.certificate)) : py::none());
  if (result.jac.size() > 0) set(out, words.jac, to_numpy(result.jac));
  if (result.hess_inv.size() > 0) set(out, words.hess_inv, to_numpy(result.hess_inv));
  if (result.hess_inv_pairs.rows() > 0) {
    set(out, words.hess_inv,
        words.inverse_hessian_type(columns_to_numpy(std::move(result.hess_inv_pairs))));
  }
  set(out, words.nit, py::int_(result.nit));
  set(out, words.nfev, py::int_(result.nfev));
  set(out, words.njev, py::int_(result.njev));
  if (result.nhev > 0) set(out, words.nhev, py::int_(result.nhev));
  set(out, words.seconds, py::float_(result.seconds));
  if (with_history) set(out, words.history, history_records(result.history));
  return out;
}

py::object to_python(const Vector& x, const Iteration& figures) {
  const Vocabulary& words = vocabulary();
  py::object out = words.result_type();
  set(out, words.x, to_numpy(x));
  add_figures(out, figures);
  set(out, words.kkt, kkt_record(figures.kkt));
  if (figures.residuals.size() > 0) {
    set(out, words.cost, py::float_(figures.fun));
    set(out, words.fun, to_numpy(figures.residuals));
  }
  return out;
}

}  // namespace talweg::bindings
