#include "nlp/model/parametric_model.hpp"

#include "support/validation.hpp"

namespace talweg::detail {
namespace {

Vector given_or(const Vector& given, const Vector& own) { return given.size() > 0 ? given : own; }

}  // namespace

ParametricModel::ParametricModel(const Vector& x0, const Vector& lb, const Vector& ub,
                                 const Vector& parameters, const SolverArguments& changes)
    : NlpModel(
          {.bounds = Bounds::of_variables(x0, given_or(changes.lb, lb), given_or(changes.ub, ub))}),
      parameters_(given_or(changes.parameters, parameters)) {
  if (parameters_.size() != parameters.size()) {
    reject("parameters must have ", parameters.size(), " entries, as the problem's have, got ",
           parameters_.size());
  }
  require_finite(parameters_, "parameters");
}

void ParametricModel::set_limits(Index block, const Vector& lower, const Vector& upper) {
  Bounds& bounds = mutable_structure().bounds;
  const Index m = structure().blocks.back().first - 1 + structure().blocks.back().rows;
  bounds.lower.resize(m);
  bounds.upper.resize(m);
  bounds.is_linear.resize(m);
  const RowBlock& rows = structure().blocks[block];
  expand_bounds(lower, upper, {.owner = block_name(block), .lower = "lb", .upper = "ub"},
                bounds.lower.segment(rows.first - 1, rows.rows),
                bounds.upper.segment(rows.first - 1, rows.rows));
  bounds.is_linear.segment(rows.first - 1, rows.rows) =
      rows.jacobian == RowBlock::Jacobian::constant;
}

void ParametricModel::change_limits(const SolverArguments& changes) {
  if (changes.lower.size() + changes.upper.size() == 0) return;
  Bounds& bounds = mutable_structure().bounds;
  expand_bounds(Vector(given_or(changes.lower, bounds.lower)),
                Vector(given_or(changes.upper, bounds.upper)),
                {.owner = "", .lower = "lower", .upper = "upper"}, bounds.lower, bounds.upper);
}

}  // namespace talweg::detail
