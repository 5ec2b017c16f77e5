#include <pybind11/stl.h>

#include <streambuf>
#include <talweg/mps.hpp>
#include <talweg/nl.hpp>

#include "arrays.hpp"
#include "families.hpp"
#include "graph.hpp"

namespace talweg::bindings {
namespace {

/// A stream of the bytes that a Python iterator yields.
class Chunks final : public std::streambuf {
 public:
  explicit Chunks(py::iterator chunks) : chunks_(std::move(chunks)) {}

 protected:
  int_type underflow() override {
    for (chunk_.clear(); chunk_.empty(); ++chunks_) {
      if (chunks_ == py::iterator::sentinel()) return traits_type::eof();
      chunk_ = chunks_->cast<std::string>();
    }
    setg(chunk_.data(), chunk_.data(), chunk_.data() + chunk_.size());
    return traits_type::to_int_type(chunk_.front());
  }

 private:
  py::iterator chunks_;
  std::string chunk_;
};

class ChunkStream final : public std::istream {
 public:
  explicit ChunkStream(py::iterator chunks) : std::istream(nullptr), buffer_(std::move(chunks)) {
    rdbuf(&buffer_);
    exceptions(std::ios::badbit);  // lets Python's exceptions through
  }

 private:
  Chunks buffer_;
};

/// A reader's errors quote the user's text, so they must not pass through `in_python_terms`.
auto with_errors_verbatim(const auto& read) {
  try {
    return read();
  } catch (const std::invalid_argument& error) {
    throw py::value_error(error.what());
  }
}

/// Returns the fields of Python's `QuadraticProgram`, and the warnings.
template <QuadraticProgram (*read)(std::istream&, const std::string&, bool)>
py::tuple call_read_program(py::iterator chunks, const std::string& name, bool relax) {
  ChunkStream text(std::move(chunks));
  const QuadraticProgram program = with_errors_verbatim([&] { return read(text, name, relax); });

  using namespace py::literals;
  const py::object P = program.P.rows() > 0 ? to_scipy(program.P.sparse) : py::none();
  const py::dict fields("P"_a = P, "q"_a = to_numpy(program.q), "constant"_a = program.constant,
                        "A"_a = to_scipy(program.A.sparse), "lower"_a = to_numpy(program.lower),
                        "upper"_a = to_numpy(program.upper), "lb"_a = to_numpy(program.lb),
                        "ub"_a = to_numpy(program.ub), "maximize"_a = program.maximize,
                        "row_names"_a = program.row_names, "column_names"_a = program.column_names);
  return py::make_tuple(fields, program.warnings);
}

/// Returns the fields of Python's `NonlinearProgram`, and the warnings.
py::tuple call_read_nl(py::iterator chunks, const std::string& name, bool relax,
                       const std::optional<py::iterator>& rows,
                       const std::optional<py::iterator>& columns) {
  ChunkStream file(std::move(chunks));
  std::optional<ChunkStream> row_names;
  std::optional<ChunkStream> column_names;
  const NlOptions options{.relax = relax,
                          .row_names = rows ? &row_names.emplace(*rows) : nullptr,
                          .column_names = columns ? &column_names.emplace(*columns) : nullptr};
  const auto program = with_errors_verbatim([&] { return read_nl(file, name, options); });

  using namespace py::literals;
  const py::dict fields(
      "x0"_a = to_numpy(program.x0), "lb"_a = to_numpy(program.lb), "ub"_a = to_numpy(program.ub),
      "lower"_a = to_numpy(program.lower), "upper"_a = to_numpy(program.upper),
      "multipliers"_a = to_numpy(program.multipliers), "maximize"_a = program.maximize,
      "row_names"_a = program.row_names, "column_names"_a = program.column_names,
      "_functions"_a = GraphFunctions(program.functions));
  return py::make_tuple(fields, program.warnings);
}

}  // namespace

NonlinearProgram read_nonlinear_program(py::handle fields) {
  const auto vector = [&](const char* name) { return as_vector(fields[name], name); };
  const auto names = [&](const char* name) {
    try {
      return fields[name].cast<std::vector<std::string>>();
    } catch (const py::cast_error&) {
      throw py::type_error(std::string(name) + " must be a list of strings");
    }
  };
  return {.x0 = {},
          .lb = vector("lb"),
          .ub = vector("ub"),
          .lower = vector("lower"),
          .upper = vector("upper"),
          .multipliers = vector("multipliers"),
          .maximize = bool(py::bool_(fields["maximize"])),
          .row_names = names("row_names"),
          .column_names = names("column_names"),
          .warnings = {},
          .functions = fields["_functions"].cast<const GraphFunctions&>().graph()};
}

void bind_io(py::module_& module) {
  module.def("read_mps", &call_read_program<read_mps>);
  module.def("read_lp", &call_read_program<read_lp>);
  module.def("read_nl", &call_read_nl);
}

}  // namespace talweg::bindings
