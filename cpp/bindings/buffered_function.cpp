#include "buffered_function.hpp"

#include <algorithm>
#include <talweg/model.hpp>

namespace talweg::bindings {
namespace {

void fill(const Array& buffer, const Vector& values, std::string_view name, Index first = 0) {
  if (first + values.size() != buffer.size())
    detail::reject("CasADi's function takes ", buffer.size() - first, " ", name, ", got ",
                   values.size());
  std::copy_n(values.data(), values.size(), Array(buffer).mutable_data() + first);
}

}  // namespace

BufferedFunction::BufferedFunction(py::handle buffers, std::shared_ptr<const Parameters> parameters)
    : buffers_(py::reinterpret_borrow<py::object>(buffers)),
      run_(buffers.attr("run")),
      status_(buffers.attr("status")),
      x_(buffers.attr("x")),
      parameter_values_(buffers.attr("parameters")),
      weights_(buffers.attr("weights")),
      output_(buffers.attr("output")),
      column_starts_(buffers.attr("column_starts")),
      rows_(buffers.attr("rows")),
      row_count_(buffers.attr("row_count").cast<Index>()),
      parameters_(std::move(parameters)) {}

Eigen::Map<const Vector> BufferedFunction::run(const Vector& x) const {
  fill(x_, x, "variables");
  if (parameter_values_.size() > 0) fill(parameter_values_, parameters_->values, "parameters");
  run_();
  // A failure, as of an integrator, marks a point outside the domain.
  if (!status_.is_none() && status_().cast<int>() != 0)
    std::fill_n(Array(output_).mutable_data(), output_.size(), detail::not_a_number);
  return {output_.data(), output_.size()};
}

void BufferedFunction::gradient(const Vector& x, Eigen::Ref<Vector> gradient) const {
  detail::copy_slope(run(x), gradient);
}

void BufferedFunction::matrix(const Vector& x, AnyMatrix& matrix) const {
  const auto values = run(x);
  SparseMatrix& sparse = matrix.sparse;
  matrix.dense.resize(0, 0);
  sparse.resize(row_count_, column_starts_.size() - 1);  // keeps the storage
  sparse.resizeNonZeros(values.size());
  std::copy_n(column_starts_.data(), column_starts_.size(), sparse.outerIndexPtr());
  std::copy_n(rows_.data(), values.size(), sparse.innerIndexPtr());
  sparse.coeffs() = values;
}

void BufferedFunction::lagrangian_matrix(const Vector& x, double objective_weight,
                                         const Vector& multipliers, AnyMatrix& matrix) const {
  fill(weights_, multipliers, "multipliers", 1);
  *Array(weights_).mutable_data() = objective_weight;
  this->matrix(x, matrix);
}

}  // namespace talweg::bindings
