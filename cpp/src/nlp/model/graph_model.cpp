#include "nlp/model/graph_model.hpp"

#include "support/validation.hpp"

namespace talweg::detail {

GraphModel::GraphModel(const GraphProblem& problem, const Vector& x0, Monitor& monitor,
                       const SolverArguments& changes, bool may_use_hessian)
    : ParametricModel(x0, problem.lb, problem.ub, problem.parameters, changes),
      monitor_(monitor),
      functions_(*problem.graph),
      sign_(problem.maximize ? -1 : 1) {
  const Tape& tape = problem.graph->tape();
  if (x0.size() != tape.variables)
    reject("x0 must have ", tape.variables, " entries, one for each variable, got ", x0.size());
  if (parameters().size() != tape.parameters)
    reject("parameters must have ", tape.parameters, " entries, got ", parameters().size());
  functions_.set_parameters(parameters());

  ModelStructure& structure = mutable_structure();
  Index m = 0;
  for (const GraphProblem::Block& block : problem.blocks) {
    structure.blocks.push_back({.first = 1 + m,
                                .rows = block.rows,
                                .jacobian = RowBlock::Jacobian::given,
                                .keeps_feasible = block.keeps_feasible});
    m += block.rows;
  }
  if (m != tape.rows) reject("the problem has ", tape.rows, " rows, but limits for ", m);
  for (Index k = 0; const GraphProblem::Block& block : problem.blocks)
    set_limits(k++, block.lower, block.upper);
  change_limits(changes);
  for (Index i = 0; i < m; ++i) {
    const Dependence row = tape.dependence[tape.first_row() + i];
    structure.bounds.is_linear[i] = row == Dependence::affine || row == Dependence::none;
  }

  using enum GraphProblem::SecondDerivatives;
  structure.has_gradient = true;
  structure.has_objective_hessian = structure.has_lagrangian_hessian =
      problem.second_derivatives == matrix && may_use_hessian && problem.graph->hessian();
  structure.has_hessian_product = problem.second_derivatives != none && !has_hessian();
  structure.has_kinks = tape.has_kinks;
  structure.names = problem.names;
}

void GraphModel::evaluate(const Vector& x, Wanted wanted, const Outputs& out) {
  functions_.move_to(x);
  const bool wants_objective = includes_objective(wanted);
  if (wants_objective && !out.values.empty()) {
    monitor_.before_objective();
    out.values[0] = sign_ * functions_.objective();
  } else if (!out.values.empty()) {
    monitor_.check_time();
  }
  for (Index k = 0; const RowBlock& block : structure().blocks) {
    if (!includes_block(wanted, k++) || out.values.empty()) continue;
    vector_in(out.values).segment(block.first, block.rows) =
        functions_.rows().segment(block.first - 1, block.rows);
  }

  if (wants_objective && !out.gradient.empty())
    vector_in(out.gradient) = sign_ * functions_.gradient();
  if (out.sparse_jacobian != nullptr) functions_.transposed_jacobian(*out.sparse_jacobian);
  if (out.jacobian.empty()) return;
  functions_.transposed_jacobian(transposed_jacobian_);
  Eigen::Map<Matrix>(out.jacobian.data(), x.size(), bounds().m()) = transposed_jacobian_;
}

void GraphModel::hessian(const Vector& x, double objective_weight, const Vector& multipliers,
                         AnyMatrix& hessian) {
  monitor_.count_hessian();
  functions_.move_to(x);
  hessian.dense.resize(0, 0);
  functions_.hessian(sign_ * objective_weight, multipliers, hessian.sparse);
}

void GraphModel::hessian_product(const Vector& x, const Vector& v, Vector& product) {
  monitor_.count_hessian();
  functions_.move_to(x);
  functions_.hessian_product(v, product);
  product *= sign_;
}

}  // namespace talweg::detail
