#include <pybind11/stl.h>

#include <streambuf>
#include <talweg/mps.hpp>

#include "arrays.hpp"
#include "families.hpp"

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

/// The reader's errors quote the user's text, so they must not pass through `in_python_terms`.
QuadraticProgram read_program(std::istream& text, const std::string& name) {
  try {
    return read_mps(text, name);
  } catch (const std::invalid_argument& error) {
    throw py::value_error(error.what());
  }
}

/// Returns the fields of Python's `QuadraticProgram`, and the warnings.
py::tuple call_read_mps(py::iterator chunks, const std::string& name) {
  Chunks buffer(std::move(chunks));
  std::istream text(&buffer);
  text.exceptions(std::ios::badbit);  // lets Python's exceptions through
  const QuadraticProgram program = read_program(text, name);

  using namespace py::literals;
  const py::object P = program.P.rows() > 0 ? to_scipy(program.P.sparse) : py::none();
  const py::dict fields("P"_a = P, "q"_a = to_numpy(program.q), "constant"_a = program.constant,
                        "A"_a = to_scipy(program.A.sparse), "lower"_a = to_numpy(program.lower),
                        "upper"_a = to_numpy(program.upper), "lb"_a = to_numpy(program.lb),
                        "ub"_a = to_numpy(program.ub), "maximize"_a = program.maximize,
                        "row_names"_a = program.row_names, "column_names"_a = program.column_names);
  return py::make_tuple(fields, program.warnings);
}

}  // namespace

void bind_io(py::module_& module) { module.def("read_mps", &call_read_mps); }

}  // namespace talweg::bindings
