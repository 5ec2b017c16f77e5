#include "nlp/model/nlp_model.hpp"

#include <algorithm>
#include <cassert>

#include "support/text.hpp"

namespace talweg::detail {

std::string UserNames::variable(Index j) const {
  return of_variable ? of_variable(j) : text("x[", j, "]");
}

Vector NlpModel::step_in_domain(const Point& point, const Vector& step) {
  if (!structure_.has_domain || !structure_.has_objective) return step;
  return step + shift_into_domain(point, step);
}

void NlpModel::lagrangian_hessian(const Vector& x, double objective_weight,
                                  const Vector& multipliers, AnyMatrix& sum) {
  assert(has_lagrangian_hessian() && multipliers.size() == bounds().m());
  hessian(x, objective_weight, multipliers, sum);
  sum.sparse.makeCompressed();
  const auto finite_part = [](double entry) { return std::isfinite(entry) ? entry : 0.0; };
  if (!all_finite(sum.dense)) sum.dense = sum.dense.unaryExpr(finite_part);
  if (!std::isfinite(sum.sparse.coeffs().sum())) sum.sparse = sum.sparse.unaryExpr(finite_part);
}

bool NlpModel::has_differenced_rows() const {
  return std::ranges::any_of(structure_.blocks, [](const RowBlock& block) {
    return block.rows > 0 && block.jacobian == RowBlock::Jacobian::missing;
  });
}

bool NlpModel::includes_objective(Wanted wanted) const {
  using enum Selection;
  if (wanted.block >= 0 || wanted.selection == rows) return false;
  if (wanted.selection == all || wanted.selection == objective) return true;
  return structure_.has_gradient == (wanted.selection == with_derivatives);
}

bool NlpModel::includes_block(Wanted wanted, Index block) const {
  using enum Selection;
  if (wanted.block >= 0) return wanted.block == block;
  const RowBlock& candidate = structure_.blocks[block];
  if (candidate.rows == 0 || wanted.selection == objective) return false;
  if (wanted.selection == all || wanted.selection == rows) return true;
  return candidate.jacobian == (wanted.selection == with_derivatives ? RowBlock::Jacobian::given
                                                                     : RowBlock::Jacobian::missing);
}

std::vector<Index> NlpModel::selected(Selection selection) const {
  std::vector<Index> functions;
  if (includes_objective({selection})) functions.push_back(0);
  for (Index k = 0; const RowBlock& block : structure_.blocks) {
    if (!includes_block({selection}, k++)) continue;
    for (Index row = 0; row < block.rows; ++row) functions.push_back(block.first + row);
  }
  return functions;
}

std::string NlpModel::value_name(Index function) const {
  if (function == 0) return "the objective";
  if (names().of_row) return names().of_row(function - 1);
  const Index k = block_of(function);
  const RowBlock& block = structure_.blocks[k];
  return block.rows == 1 ? block_name(k) : text(block_name(k), " row ", function - block.first);
}

std::string NlpModel::derivative_name(Index function, Index variable) const {
  if (names().of_variable)
    return text("the slope of ", value_name(function), " in ", names().variable(variable));
  if (function == 0) return text("gradient[", variable, "]");
  const Index k = block_of(function);
  const Index row = function - structure_.blocks[k].first;
  return text(block_name(k), " jacobian[", row, ", ", variable, "]");
}

std::string NlpModel::block_name(Index block) { return text("constraints[", block, "]"); }

Index NlpModel::block_of(Index function) const {
  assert(function >= 1 && function <= bounds().m());
  const auto holds_it = [&](const RowBlock& block) { return function < block.first + block.rows; };
  return std::ranges::find_if(structure_.blocks, holds_it) - structure_.blocks.begin();
}

}  // namespace talweg::detail
