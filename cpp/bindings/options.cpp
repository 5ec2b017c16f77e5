#include "options.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <sstream>

#include "arrays.hpp"
#include "families.hpp"
#include "interrupt.hpp"
#include "nlp/method_table.hpp"
#include "results.hpp"

namespace talweg::bindings {
namespace {

/// The values of an enum that Python may name.
template <class Enum>
struct Choices {
  std::string_view type;
  std::vector<std::pair<std::string, Enum>> values;
};

/// `names` lists the enumerators, as in "direct, range_space". Python spells them with hyphens.
template <class Enum>
Choices<Enum> hyphenated(std::string_view type, std::string names,
                         std::initializer_list<Enum> values) {
  std::ranges::replace(names, '_', '-');
  std::istringstream list(names);
  Choices<Enum> choices{type, {}};
  for (const Enum value : values)
    std::getline(list >> std::ws, choices.values.emplace_back("", value).first, ',');
  return choices;
}

// NOLINTBEGIN(bugprone-macro-parentheses): `Enum` is a type
#define TALWEG_CHOICES(Enum, ...)                          \
  Choices<Enum> choices_of(Enum) {                         \
    using enum Enum;                                       \
    return hyphenated(#Enum, #__VA_ARGS__, {__VA_ARGS__}); \
  }
// NOLINTEND(bugprone-macro-parentheses)

using tomography::InversionMethod;
TALWEG_CHOICES(LineSearch, wolfe, goldstein, armijo, exact, none)
TALWEG_CHOICES(HessianKind, exact, modified, bfgs)
TALWEG_CHOICES(Formula, bfgs, dfp, polak_ribiere, fletcher_reeves, memoryless_bfgs,
               steepest_descent, gauss_seidel, gauss_southwell, powell, byrd_tapia_zhang)
TALWEG_CHOICES(Variant, primal, two_phase, always_correct, piecewise, update_criterion)
TALWEG_CHOICES(MeritKind, l1, augmented_lagrangian, fletcher)
TALWEG_CHOICES(Maratos, correction, watchdog, none)
TALWEG_CHOICES(Basis, orthogonal, partition)
TALWEG_CHOICES(KktMethod, direct, range_space, null_space, uzawa, augmented_uzawa)
TALWEG_CHOICES(LeastSquaresMethod, levenberg_marquardt, gauss_newton)
TALWEG_CHOICES(QpMethod, active_set, interior_point, self_dual, simplex, dual_simplex, karmarkar)
TALWEG_CHOICES(QpVariant, dual, primal, mehrotra, small_neighborhood, modified_field,
               large_neighborhood, largest_step, safeguarded_largest_step)
TALWEG_CHOICES(NonsmoothMethod, proximal_bundle, level_bundle, trust_region_bundle, cutting_planes,
               subgradient)
TALWEG_CHOICES(StepRule, constant, diminishing, geometric, polyak)
TALWEG_CHOICES(MonotoneMethod, proximal, bundle)
TALWEG_CHOICES(InversionMethod, levenberg_marquardt, gauss_newton, bfgs, l_bfgs)

Choices<Method> choices_of(Method) {
  Choices<Method> choices{"Method", {}};
  for (const auto& row : detail::method_table().subspan(1))
    choices.values.emplace_back(row.name, row.method);
  return choices;
}

/// SciPy's names, which keep their underscore.
Choices<Loss::Kind> choices_of(Loss::Kind) {
  using enum Loss::Kind;
  return {"Loss::Kind",
          {{"linear", linear},
           {"huber", huber},
           {"soft_l1", soft_l1},
           {"cauchy", cauchy},
           {"arctan", arctan}}};
}

/// Calls `visit(name, struct)` for each struct that has a table.
void for_each_table(auto visit) {
  visit("MinimizeOptions", MinimizeOptions());
  visit("LeastSquaresOptions", LeastSquaresOptions());
  visit("Loss", Loss());
  visit("QpOptions", QpOptions());
  visit("NonsmoothOptions", NonsmoothOptions());
  visit("DecompositionOptions", DecompositionOptions());
  visit("MonotoneOptions", MonotoneOptions());
  visit("InversionOptions", tomography::InversionOptions());
}

/// The characters of a `str`. Anything else gives none.
std::string_view view_of(py::handle object) {
  Py_ssize_t size = 0;
  const char* data = PyUnicode_AsUTF8AndSize(object.ptr(), &size);
  if (data != nullptr) return {data, static_cast<std::size_t>(size)};
  PyErr_Clear();
  return {};
}

/// The values that are not plainly right go to Python, which converts them or words the error.
py::object python_check(const char* name) {
  PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<py::object> module;
  module.call_once_and_store_result([] { return py::module_::import("talweg._options"); });
  return module.get_stored().attr(name);
}

/// One entry of the settings. As a table, it stores its value in the member of its key's row.
class Setting {
 public:
  Setting(py::handle key, py::handle value) : key_(view_of(key)), value_(value) {}

  void option(std::string_view key, auto&& member, std::string_view /*cpp_name*/ = {}) const {
    if (key == key_) store(member);
  }
  void argument(std::string_view key, auto&& member, std::string_view /*cpp_name*/ = {}) const {
    option(key, member);
  }

 private:
  void store(bool& flag) const { flag = py::bool_(py::reinterpret_borrow<py::object>(value_)); }
  void store(Vector& vector) const { vector = as_vector(value_, key_); }
  void store(AnySign member) const {
    member.number = python_check("as_real")(key_, value_).cast<double>();
  }

  void store(double& number) const {
    if (PyFloat_Check(value_.ptr()) || PyLong_CheckExact(value_.ptr())) {
      number = PyFloat_AsDouble(value_.ptr());
      if (number >= 0) return;
      PyErr_Clear();  // of an int too large for a double
    }
    number = python_check("as_nonnegative")(key_, value_).cast<double>();
  }

  /// Takes floats too, since people write 1e4 and inf.
  void store(Index& count) const {
    constexpr Index max_count = std::numeric_limits<Index>::max();
    double number = 0;
    store(number);
    count = number < double(max_count) ? Index(number) : max_count;
  }

  template <class Value>
  void store(std::optional<Value>& optional) const {
    store(optional.emplace());
  }

  template <class Enum>
    requires std::is_enum_v<Enum>
  void store(Enum& choice) const {
    const std::string_view given = view_of(value_);
    static const Choices<Enum> choices = choices_of(choice);
    for (const auto& [name, value] : choices.values) {
      if (name != given) continue;
      choice = value;
      return;
    }
    const py::dict known;
    for (const auto& [name, value] : choices.values) known[py::str(name)] = static_cast<int>(value);
    const py::object chosen = python_check("choose")(key_, value_, known);
    choice = static_cast<Enum>(chosen.cast<int>());
  }

  // The convex solvers and tomography call the next two hooks without the GIL.
  void store(decltype(Options::log)& log) const {
    py::object show;
    if (py::isinstance<py::str>(value_) && view_of(value_) == "progress") {
      show = py::module_::import("talweg._progress").attr("ProgressLine")();
    } else {
      bool is_on = false;
      store(is_on);
      if (!is_on) return;
      const char* doubt = "disp is taken as True; the only text that it knows is 'progress'";
      if (py::isinstance<py::str>(value_) && PyErr_WarnEx(PyExc_UserWarning, doubt, 1) != 0)
        throw py::error_already_set();
    }
    // The options are copied without the GIL, which counting Python's references would need.
    const std::shared_ptr<py::object> shared(new py::object(std::move(show)), [](py::object* last) {
      const GilHeld gil;
      delete last;
    });
    log = [shared](std::string_view line) {
      const GilHeld gil;
      const std::string text = in_python_terms(std::string(line));
      if (*shared) {
        (*shared)(text);
      } else {
        py::module_::import("builtins").attr("print")(text, py::arg("flush") = true);
      }
    };
  }

  void store(decltype(Options::callback)& callback) const {
    callback = [function = value_](const Vector& x, const Iteration& figures) {
      const GilHeld gil;
      return function(to_python(x, figures)).cast<bool>();
    };
  }

  void store(decltype(DifferenceOptions::foresee)& foresee) const {
    foresee = [function = value_](const RowMatrix& points) { function(to_numpy(Matrix(points))); };
  }

  std::string_view key_;
  py::handle value_;
};

/// Collects from a table the keys of `options`, and the names that each enum member takes.
struct KeyList {
  template <class Member>
  void option(const char* key, const Member& member, std::string_view /*cpp_name*/ = {}) {
    keys.append(key);
    argument(key, member);
  }

  template <class Member>
  void argument(const char* key, const Member& member, std::string_view /*cpp_name*/ = {}) {
    if constexpr (std::is_enum_v<Member>) {
      py::list names;
      for (const auto& choice : choices_of(member).values) names.append(py::str(choice.first));
      choices[key] = names;
    }
  }

  py::list keys;
  py::dict choices;
};

/// The C++ names that are in no table.
constexpr auto other_names = std::to_array<Renaming>({
    {"Objective::hessian", "hess"},
    {"jacobian", "jac"},
    {"jacobian_pattern", "finite_diff_jac_sparsity"},
});

/// Collects from the tables the Python wording of each C++ name.
struct Glossary {
  template <class Member>
  void option(std::string_view key, const Member& member, std::string_view cpp_name = {}) {
    python_of.emplace(cpp_name.empty() ? key : cpp_name, key);
    if constexpr (std::is_enum_v<Member>) {
      const Choices<Member> choices = choices_of(member);
      for (const auto& [name, value] : choices.values) {
        std::string enumerator = std::string(choices.type) + "::" + name;
        std::ranges::replace(enumerator, '-', '_');
        python_of[enumerator] = key == "method" ? name : std::string(key) + "='" + name + "'";
      }
    }
  }

  void argument(std::string_view key, const auto& member, std::string_view cpp_name = {}) {
    option(key, member, cpp_name);
  }

  std::map<std::string, std::string, std::less<>> python_of;
};

std::optional<std::string_view> python_name(std::string_view name,
                                            std::span<const Renaming> special) {
  static const auto python_of = [] {
    Glossary glossary;
    for (const auto& [cpp, python] : other_names) glossary.python_of.emplace(cpp, python);
    for_each_table([&](const char* /*name*/, auto options) { describe(glossary, options); });
    return glossary.python_of;
  }();
  for (const auto& [cpp, python] : special) {
    if (cpp == name) return python;
  }
  const auto found = python_of.find(name);
  if (found == python_of.end()) return std::nullopt;
  return found->second;
}

}  // namespace

template <class Struct>
Struct read_options(const py::dict& settings) {
  Struct options;
  for (const auto [key, value] : settings) {
    const Setting setting(key, value);
    describe(setting, options);
  }
  if constexpr (std::derived_from<Struct, Options>) {
    options.poll = raise_if_interrupted;
  }
  return options;
}

template MinimizeOptions read_options(const py::dict&);
template LeastSquaresOptions read_options(const py::dict&);
template Loss read_options(const py::dict&);
template QpOptions read_options(const py::dict&);
template NonsmoothOptions read_options(const py::dict&);
template DecompositionOptions read_options(const py::dict&);
template MonotoneOptions read_options(const py::dict&);
template tomography::InversionOptions read_options(const py::dict&);

std::string in_python_terms(std::string message, std::span<const Renaming> special) {
  std::size_t open = message.find('`');
  while (open != std::string::npos) {
    const std::size_t close = message.find('`', open + 1);
    if (close == std::string::npos) break;
    const auto python =
        python_name(std::string_view(message).substr(open + 1, close - open - 1), special);
    if (python) message.replace(open, close - open + 1, *python);
    open = message.find('`', python ? open + python->size() : close + 1);
  }
  return message;
}

void bind_options(py::module_& module) {
  const py::dict keys;
  const py::dict choices;
  for_each_table([&](const char* name, auto options) {
    KeyList list;
    describe(list, options);
    keys[name] = list.keys;
    choices[name] = list.choices;
  });
  module.attr("OPTION_KEYS") = keys;
  module.attr("CHOICES") = choices;
  module.attr("DEFAULT_TOLERANCE") = default_tolerance;
  module.def("in_python_terms", [](std::string text) { return in_python_terms(std::move(text)); });

  // NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 dictates the signature
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const std::invalid_argument& error) {
      py::set_error(PyExc_ValueError, in_python_terms(error.what()).c_str());
    }
  });
}

}  // namespace talweg::bindings
