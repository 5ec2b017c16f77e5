#include "nlp/model/closure_model.hpp"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "support/validation.hpp"

namespace talweg::detail {

// ---- The structure

ClosureModel::ClosureModel(const Problem& problem, const Vector& x0, Monitor& monitor,
                           const SolverArguments& changes)
    : ParametricModel(x0, problem.lb, problem.ub, problem.parameters, changes),
      problem_(problem),
      monitor_(monitor),
      sources_(problem.constraints.size()) {
  const Objective& f = problem.objective;
  if (problem.evaluate) {
    const auto* rows =
        sources_.empty() ? nullptr : std::get_if<NonlinearConstraint>(problem.constraints.data());
    if (rows == nullptr || rows->values || f.value || f.value_and_gradient)
      reject(
          "evaluate takes the place of the objective's function, and of that of a first, nonlinear "
          "constraint");
  } else if (!f.value && !f.value_and_gradient) {
    reject("the objective has no function");
  }

  if (parameters().size() > 0 && !problem.set_parameters)
    reject("a problem with parameters needs set_parameters");
  if (parameters().size() > 0) take_parameters();
  start_ = bounds().project(x0);

  ModelStructure& structure = mutable_structure();
  structure.blocks.reserve(sources_.size());
  Index m = 0;
  for (Index k = 0; k < std::ssize(sources_); ++k)
    m += structure.blocks.emplace_back(describe_block(k, 1 + m)).rows;
  for (Index k = 0; const Constraint& constraint : problem.constraints)
    std::visit([&](const auto& rows) { set_limits(k++, rows.lower, rows.upper); }, constraint);
  change_limits(changes);

  const auto has_hessian = [](const Source& rows) {
    return rows.linear || rows.nonlinear->hessian;
  };
  structure.has_gradient = f.gradient || f.value_and_gradient || f.complex_value;
  structure.has_objective_hessian = f.hessian || problem.lagrangian_hessian;
  structure.has_lagrangian_hessian =
      problem.lagrangian_hessian || (f.hessian && std::ranges::all_of(sources_, has_hessian));
  structure.has_hessian_product = bool(f.hessian_product);
}

void ClosureModel::take_parameters() {
  start_.resize(0);
  last_x_.resize(0);
  problem_.set_parameters(parameters());
}

RowBlock ClosureModel::describe_block(Index block, Index first) {
  using enum RowBlock::Jacobian;
  const Index n = bounds().n();
  Source& source = sources_[block];
  source.linear = std::get_if<LinearConstraint>(&problem_.constraints[block]);
  if (source.linear) {
    const AnyMatrix& A = source.linear->A;
    if (A.rows() > 0 && A.cols() != n)
      reject(block_name(block), ": A must have ", n, " columns to match x0, got ", A.cols());
    require_finite(A, block_name(block) + ": A");
    return {first, A.rows(), constant};
  }

  const auto& constraint = std::get<NonlinearConstraint>(problem_.constraints[block]);
  source.nonlinear = &constraint;
  if (block == 0 && problem_.evaluate) {
    monitor_.count_objective();
    last_objective_ = problem_.evaluate(last_x_ = start_, source.values);
  } else {
    if (!constraint.values) reject(block_name(block), " has no function");
    constraint.values(start_, source.values);
  }
  const Index rows = source.values.size();
  const auto with = [&](RowBlock::Jacobian jacobian) {
    return RowBlock{first, rows, jacobian, &constraint.jacobian_pattern, constraint.keep_feasible};
  };
  if (constraint.jacobian) return with(given);

  const SparseMatrix& pattern = constraint.jacobian_pattern;
  if (pattern.cols() > 0 && (pattern.rows() != rows || pattern.cols() != n)) {
    reject(block_name(block), ": the Jacobian's pattern must have shape (", rows, ", ", n,
           "), got (", pattern.rows(), ", ", pattern.cols(), ")");
  }
  if (constraint.complex_values) {
    if (pattern.cols() == 0) require_dense_size(n, rows);
    source.complex_step = std::make_unique<GroupedDifferences>(nullptr, bounds(), pattern);
    return with(given);
  }
  if (pattern.cols() == 0) return with(missing);
  source.jacobian.sparse = 0.0 * pattern.cwiseSign();
  return with(pattern_only);
}

// ---- Values and first derivatives

void ClosureModel::evaluate(const Vector& x, Wanted wanted, const Outputs& out) {
  assert(x.size() == bounds().n());
  const bool wants_objective = includes_objective(wanted);
  if (!out.values.empty()) {
    assert(std::ssize(out.values) == 1 + bounds().m());
    if (wants_objective) {
      out.values[0] = objective(x);
    } else {
      monitor_.check_time();
    }
    evaluate_rows(x, wanted, out.values);
  }
  if (wants_objective && !out.gradient.empty()) gradient(x, vector_in(out.gradient));

  if (out.jacobian.empty() && out.sparse_jacobian == nullptr) return;
  for (Index k = 0; k < std::ssize(sources_); ++k) differentiate_block(k, x);
  if (!out.jacobian.empty()) stack_jacobians(out.jacobian);
  if (out.sparse_jacobian != nullptr) stack_jacobians(*out.sparse_jacobian);
}

double ClosureModel::objective(const Vector& x) {
  const Objective& f = problem_.objective;
  if (problem_.evaluate) {
    simulate(x);
    return last_objective_;
  }
  monitor_.before_objective();
  if (!f.value_and_gradient) return f.value(x);
  last_x_ = x;
  last_gradient_.resize(x.size());
  return f.value_and_gradient(x, last_gradient_);
}

/// One run serves the objective and the rows, in whichever order they are asked for.
void ClosureModel::simulate(const Vector& x) {
  if (last_x_.size() > 0 && last_x_ == x) return;
  monitor_.before_objective();
  last_objective_ = problem_.evaluate(x, sources_[0].values);
  require_same_rows(0, sources_[0].values.size());
  last_x_ = x;
}

void ClosureModel::gradient(const Vector& x, Eigen::Ref<Vector> gradient) {
  const Objective& f = problem_.objective;
  if (f.value_and_gradient) {
    if (last_x_.size() == 0 || last_x_ != x) objective(x);
    gradient = last_gradient_;
  } else if (f.gradient) {
    f.gradient(x, gradient);
  } else if (f.complex_value) {
    ComplexVector moved = x.cast<std::complex<double>>();
    for (Index j = 0; j < x.size(); ++j) {
      monitor_.before_objective();
      moved[j].imag(imaginary_step);
      gradient[j] = f.complex_value(moved).imag() / imaginary_step;
      moved[j].imag(0);
    }
  }
}

void ClosureModel::evaluate_rows(const Vector& x, Wanted wanted, std::span<double> values) {
  const bool is_known = start_.size() > 0 && x == start_;
  start_.resize(0);
  for (Index k = 0; k < std::ssize(sources_); ++k) {
    if (!includes_block(wanted, k)) continue;
    Source& source = sources_[k];
    if (source.linear) {
      multiply(source.linear->A, x, source.values);
    } else if (k == 0 && problem_.evaluate) {
      simulate(x);
    } else if (!is_known) {
      source.nonlinear->values(x, source.values);
      require_same_rows(k, source.values.size());
    }
    std::ranges::copy(span_of(source.values), &values[structure().blocks[k].first]);
  }
}

void ClosureModel::differentiate_block(Index block, const Vector& x) {
  const Index rows = structure().blocks[block].rows;
  if (!includes_block({Selection::with_derivatives}, block)) return;
  Source& source = sources_[block];
  if (source.complex_step) {
    const auto evaluate = [&](const ComplexVector& moved, ComplexVector& values) {
      monitor_.check_time();
      source.nonlinear->complex_values(moved, values);
      require_same_rows(block, values.size());
    };
    source.complex_step->prepare(rows, source.jacobian);
    source.complex_step->complex_step(evaluate, x, source.jacobian);
    return;
  }
  source.nonlinear->jacobian(x, source.jacobian);
  if (!has_shape(source.jacobian, rows, x.size()))
    require_shape(source.jacobian, rows, x.size(), "the Jacobian of " + block_name(block));
}

void ClosureModel::stack_jacobians(std::span<double> dense) const {
  assert(std::ssize(dense) == bounds().m() * bounds().n());
  Eigen::Map<RowMatrix> stacked(dense.data(), bounds().m(), bounds().n());
  for (Index k = 0; const RowBlock& block : structure().blocks) {
    const AnyMatrix& J = sources_[k++].last_jacobian();
    if (block.rows == 0 || block.jacobian == RowBlock::Jacobian::missing) continue;
    auto rows = stacked.middleRows(block.first - 1, block.rows);
    if (J.is_sparse()) {
      rows = J.sparse;
    } else {
      rows = J.dense;
    }
  }
}

/// A counting sort by rows. The zeros of a dense block are left out.
void ClosureModel::stack_jacobians(SparseMatrix& transposed) const {
  assert(!has_differenced_rows());
  const auto for_each_stored = [&](const auto& visit) {
    for (Index k = 0; const RowBlock& block : structure().blocks) {
      const AnyMatrix& J = sources_[k++].last_jacobian();
      for_each_entry(J, [&](Index i, Index j, double entry) {
        if (entry != 0 || J.is_sparse()) visit(block.first - 1 + i, j, entry);
      });
    }
  };
  transposed.resize(bounds().n(), bounds().m());  // keeps the storage
  // next[i] is first the length of row i, then its next free place, and at last its end.
  const std::span next(transposed.outerIndexPtr() + 1, std::size_t(bounds().m()));
  for_each_stored([&](Index i, Index, double) { ++next[i]; });
  transposed.resizeNonZeros(std::reduce(next.begin(), next.end()));
  SparseMatrix::StorageIndex start = 0;
  for (auto& place : next) start += std::exchange(place, start);
  for_each_stored([&](Index i, Index j, double entry) {
    transposed.innerIndexPtr()[next[i]] = SparseMatrix::StorageIndex(j);
    transposed.valuePtr()[next[i]++] = entry;
  });
}

void ClosureModel::require_same_rows(Index block, Index rows) const {
  const Index at_start = structure().blocks[block].rows;
  if (rows == at_start) return;
  reject(block_name(block), " returned ", rows, " values, but ", at_start,
         " at the start; its length must not change");
}

// ---- Second derivatives

void ClosureModel::hessian(const Vector& x, double objective_weight, const Vector& multipliers,
                           AnyMatrix& hessian) {
  const Index n = x.size();
  monitor_.count_hessian();
  if (!problem_.lagrangian_hessian) {
    problem_.objective.hessian(x, hessian);
  } else if (multipliers.size() == 0) {
    problem_.lagrangian_hessian(x, objective_weight, Vector::Zero(bounds().m()), hessian);
  } else {
    problem_.lagrangian_hessian(x, objective_weight, multipliers, hessian);
  }
  require_shape(hessian, n, n, "the Hessian");
  hessian_triangle_.complete(hessian);
  if (problem_.lagrangian_hessian) return;

  if (objective_weight != 1) {
    hessian.dense *= objective_weight;
    hessian.sparse *= objective_weight;
  }
  for (Index k = 0; multipliers.size() > 0 && k < std::ssize(sources_); ++k) {
    const RowBlock& block = structure().blocks[k];
    Source& source = sources_[k];
    if (source.linear || block.rows == 0) continue;
    source.nonlinear->hessian(x, multipliers.segment(block.first - 1, block.rows), source.hessian);
    if (!has_shape(source.hessian, n, n))
      require_shape(source.hessian, n, n, "the Hessian of " + block_name(k));
    source.hessian_triangle.complete(source.hessian);
    add(source.hessian, hessian);
  }
}

void ClosureModel::hessian_product(const Vector& x, const Vector& v, Vector& product) {
  monitor_.count_hessian();
  problem_.objective.hessian_product(x, v, product);
}

}  // namespace talweg::detail
