#include "graph.hpp"

#include <pybind11/complex.h>

#include <functional>

#include "families.hpp"
#include "gil.hpp"
#include "support/validation.hpp"

namespace talweg::bindings {
namespace {

using detail::ExpressionGraph;
using detail::Operation;
using detail::Term;

/// Python holds a `Term` as coefficient + node·i. A real number is then its own term, so NumPy's
/// functions can rearrange, pad and join arrays of terms as they do any others.
using PackedTerm = std::complex<double>;
using PackedTerms = py::array_t<PackedTerm, py::array::c_style | py::array::forcecast>;
using Positions = py::array_t<Index, py::array::c_style | py::array::forcecast>;

PackedTerm pack(Term term) { return {term.coefficient, double(term.node)}; }

/// Builds a graph, a whole array at a time.
class GraphBuilder {
 public:
  GraphBuilder(Index variables, Index parameters) : graph_(std::in_place, variables, parameters) {}

  /// `Operation::sum` adds.
  PackedTerm apply_to_one(int code, PackedTerm a, PackedTerm b) {
    if (code <= int(Operation::input) || code >= std::ssize(detail::operation_names))
      detail::reject("no operation has the code ", code);
    const auto operation = Operation(code);
    return pack(operation == Operation::sum ? graph().add(unpack(a), unpack(b))
                                            : graph().apply(operation, unpack(a), unpack(b)));
  }

  /// To arrays of one size.
  PackedTerms apply(int code, const PackedTerms& a, const PackedTerms& b) {
    require(a.size() == b.size());
    return collect(a.size(), [&](Index k) { return apply_to_one(code, a.data()[k], b.data()[k]); });
  }

  /// The sum of each row.
  PackedTerms sum_rows(const PackedTerms& matrix) {
    require(matrix.ndim() == 2);
    const Index width = matrix.shape(1);
    return collect(matrix.shape(0), [&](Index i) {
      return sum(width, [&](Index k) { return unpack(matrix.data()[i * width + k]); });
    });
  }

  /// A·Bᵀ, by rows.
  PackedTerms multiply_rows(const PackedTerms& A, const PackedTerms& B) {
    require(A.ndim() == 2 && B.ndim() == 2 && A.shape(1) == B.shape(1));
    const Index width = A.shape(1);
    const Index columns = B.shape(0);
    return collect(A.shape(0) * columns, [&](Index entry) {
      const PackedTerm* a = A.data() + entry / columns * width;
      const PackedTerm* b = B.data() + entry % columns * width;
      return sum(width, [&](Index k) { return product(a[k], b[k]); });
    });
  }

  /// The same for a matrix A of numbers, compressed by rows.
  PackedTerms multiply_sparse_rows(const Positions& starts, const Positions& indices,
                                   const Array& entries, const PackedTerms& B) {
    require(B.ndim() == 2 && starts.size() > 0 && indices.size() == entries.size());
    const Index width = B.shape(1);
    const Index columns = B.shape(0);
    return collect((starts.size() - 1) * columns, [&](Index entry) {
      const Index first = starts.data()[entry / columns];
      const Index end = starts.data()[entry / columns + 1];
      require(first >= 0 && first <= end && end <= indices.size());
      return sum(end - first, [&](Index k) {
        const Index j = indices.data()[first + k];
        require(j >= 0 && j < width);
        return product(entries.data()[first + k], B.data()[entry % columns * width + j]);
      });
    });
  }

  /// A program on registers, of which it returns the last state. Each step applies an operation to
  /// two registers, each times a factor, and writes to a third.
  PackedTerms run(const Positions& codes, const Positions& operands, const Array& factors,
                  const Positions& targets, const PackedTerms& first_state) {
    const Index steps = codes.size();
    require(operands.size() == 2 * steps && factors.size() == 2 * steps && targets.size() == steps);
    PackedTerms registers(first_state.size(), first_state.data());
    const auto at = [&](Index place) -> PackedTerm& {
      require(place >= 0 && place < registers.size());
      return registers.mutable_data()[place];
    };
    const auto operand = [&](Index k) {
      return pack(factors.data()[k] * unpack(at(operands.data()[k])));
    };
    for (Index k = 0; k < steps; ++k)
      at(targets.data()[k]) =
          apply_to_one(int(codes.data()[k]), operand(2 * k), operand(2 * k + 1));
    return registers;
  }

  void require_room(Index edges) { graph().require_room(edges); }

  /// The outputs are the objective and the rows. This ends the building.
  GraphFunctions compile(const PackedTerms& outputs) {
    require(outputs.size() > 0);
    std::vector<Term> terms(outputs.size());
    for (Index k = 0; k < outputs.size(); ++k) terms[k] = unpack(outputs.data()[k]);
    ExpressionGraph finished = std::move(graph());
    graph_.reset();
    const GilReleased released;
    return GraphFunctions(
        std::make_shared<detail::CompiledGraph>(detail::Tape::of(std::move(finished), terms)));
  }

 private:
  static void require(bool holds) {
    if (!holds) detail::reject("an array in a traced function is inconsistent");
  }

  ExpressionGraph& graph() {
    if (!graph_) throw py::type_error("a traced value was kept, and used after its function ended");
    return *graph_;
  }

  Term unpack(PackedTerm term) {
    require(term.imag() >= 0 && term.imag() < graph().nodes().size());
    return {term.real(), detail::NodeId(term.imag())};
  }

  Term product(PackedTerm a, PackedTerm b) {
    return graph().apply(Operation::multiply, unpack(a), unpack(b));
  }

  PackedTerm sum(Index count, const auto& term) {
    terms_.resize(count);
    for (Index k = 0; k < count; ++k) terms_[k] = term(k);
    return pack(graph().sum(terms_));
  }

  static PackedTerms collect(Index count, const auto& entry) {
    PackedTerms terms(count);
    PackedTerm* entries = terms.mutable_data();
    for (Index k = 0; k < count; ++k) {
      entries[k] = entry(k);
      if (k % 1024 == 1023 && PyErr_CheckSignals() != 0) throw py::error_already_set();
    }
    return terms;
  }

  std::optional<ExpressionGraph> graph_;
  std::vector<Term> terms_;
};

py::array_t<bool> rows_with_slope(const GraphFunctions& functions) {
  const detail::Tape& tape = functions.graph()->tape();
  py::array_t<bool> has_slope(tape.rows);
  for (detail::NodeId i = 0; i < tape.rows; ++i)
    has_slope.mutable_data()[i] = tape.has_slope(tape.first_row() + i);
  return has_slope;
}

/// A graph at one point, for Python's checks and for problems that are only partly traced.
class GraphPoint {
 public:
  GraphPoint(const GraphFunctions& functions, py::handle x, py::handle parameters)
      : graph_(functions.graph()), evaluator_(*graph_) {
    evaluator_.move_to(vector_of(x, "x", graph_->tape().variables));
    evaluator_.set_parameters(vector_of(parameters, "parameters", graph_->tape().parameters));
  }

  /// The objective, and then the rows.
  py::array values() {
    Vector values(1 + graph_->tape().rows);
    values << evaluator_.objective(), evaluator_.rows();
    return to_numpy(values);
  }
  py::array rounding_errors() { return to_numpy(evaluator_.rounding_errors()); }
  py::array gradient() { return to_numpy(Vector(evaluator_.gradient())); }

  py::object transposed_jacobian() {
    return matrix_from([&](SparseMatrix& J) { evaluator_.transposed_jacobian(J); });
  }
  py::object hessian(double objective_weight, py::handle multipliers) {
    if (graph_->hessian() == nullptr) throw ExpressionGraph::TooLarge();
    const Vector y = vector_of(multipliers, "multipliers", graph_->tape().rows);
    return matrix_from([&](SparseMatrix& H) { evaluator_.hessian(objective_weight, y, H); });
  }
  py::array hessian_product(py::handle v) {
    Vector product;
    evaluator_.hessian_product(vector_of(v, "v", graph_->tape().variables), product);
    return to_numpy(product);
  }

 private:
  static Vector vector_of(py::handle given, const char* name, Index size) {
    Vector vector = as_vector(given, name);
    if (vector.size() != size)
      detail::reject(name, " must have ", size, " entries, got ", vector.size());
    return vector;
  }

  /// The limits of a solve that has called Python must not throw through it.
  static py::object matrix_from(const auto& fill) {
    const detail::CheckpointScope unlimited([] {});
    SparseMatrix matrix;
    fill(matrix);
    return to_scipy(matrix);
  }

  std::shared_ptr<const detail::CompiledGraph> graph_;
  detail::GraphEvaluator evaluator_;
};

}  // namespace

detail::GraphProblem read_graph_problem(py::handle functions, const py::list& blocks, py::handle lb,
                                        py::handle ub, const py::dict& settings) {
  using enum detail::GraphProblem::SecondDerivatives;
  const auto second = settings["second_derivatives"].cast<std::string>();
  detail::GraphProblem problem{.graph = functions.cast<const GraphFunctions&>().graph(),
                               .lb = as_vector(lb, "bounds"),
                               .ub = as_vector(ub, "bounds"),
                               .second_derivatives = second == "matrix"     ? matrix
                                                     : second == "products" ? products
                                                                            : none};
  if (settings.contains("parameters"))
    problem.parameters = as_vector(settings["parameters"], "parameters");
  for (const py::handle each : blocks) {
    const auto block = each.cast<py::tuple>();
    const bool is_object = settings.contains("is_object");
    const std::string name = detail::text("constraints[", problem.blocks.size(), "]");
    problem.blocks.push_back({.rows = block[0].cast<Index>(),
                              .lower = as_vector(block[1], is_object ? "lower" : name + ".lb"),
                              .upper = as_vector(block[2], is_object ? "upper" : name + ".ub"),
                              .keeps_feasible = block[3].cast<bool>()});
  }
  return problem;
}

void bind_graph(py::module_& module) {
  const py::dict codes;
  for (int code = 0; const std::string_view name : detail::operation_names)
    codes[py::str(name)] = code++;
  module.attr("OPERATIONS") = codes;
  py::register_local_exception<ExpressionGraph::TooLarge>(module, "GraphTooLargeError",
                                                          PyExc_ValueError);

  py::class_<GraphBuilder>(module, "GraphBuilder")
      .def(py::init<Index, Index>())
      .def("apply_to_one", &GraphBuilder::apply_to_one)
      .def("apply", &GraphBuilder::apply)
      .def("sum_rows", &GraphBuilder::sum_rows)
      .def("multiply_rows", &GraphBuilder::multiply_rows)
      .def("multiply_sparse_rows", &GraphBuilder::multiply_sparse_rows)
      .def("run", &GraphBuilder::run)
      .def("require_room", &GraphBuilder::require_room)
      .def("compile", &GraphBuilder::compile);
  py::class_<GraphFunctions>(module, "GraphFunctions")
      .def("has_hessian",
           [](const GraphFunctions& functions) { return functions.graph()->hessian() != nullptr; })
      .def_property_readonly(
          "rows", [](const GraphFunctions& functions) { return functions.graph()->tape().rows; })
      .def("rows_with_slope", &rows_with_slope);
  py::class_<GraphPoint>(module, "GraphPoint")
      .def(py::init<const GraphFunctions&, py::handle, py::handle>())
      .def("values", &GraphPoint::values)
      .def("rounding_errors", &GraphPoint::rounding_errors)
      .def("gradient", &GraphPoint::gradient)
      .def("transposed_jacobian", &GraphPoint::transposed_jacobian)
      .def("hessian", &GraphPoint::hessian)
      .def("hessian_product", &GraphPoint::hessian_product);
}

}  // namespace talweg::bindings
