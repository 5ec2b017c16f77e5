#include "nlp/constrained_fit.hpp"

#include "linalg/any_matrix.hpp"
#include "linalg/sparse/patterns.hpp"
#include "nlp/least_squares/fit.hpp"
#include "nlp/least_squares/fit_covariance.hpp"
#include "nlp/minimize.hpp"
#include "nlp/model/closure_model.hpp"
#include "nlp/solution_system.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

/// The cost of a fit as an `Objective`. It keeps the residuals and the Jacobian of the last point.
class GaussNewtonObjective {
 public:
  GaussNewtonObjective(const LeastSquaresProblem& problem, const Vector& x0,
                       const SmoothOptions& options, Monitor& monitor)
      : residuals_(problem, x0, options, monitor), cost_(problem.loss) {
    residuals_.use_central_differences();  // since the gradient will count as exact
  }

  Objective closures() {
    Objective objective;
    objective.value = [this](const Vector& x) { return value(x); };
    objective.gradient = [this](const Vector& x, Eigen::Ref<Vector> gradient) {
      Vector product = Vector::Constant(x.size(), not_a_number);
      if (linearize(x)) multiply_transposed(local_.J, local_.r, product);
      gradient = product;
    };
    objective.hessian = [this](const Vector& x, AnyMatrix& hessian) {
      const AnyMatrix& J = local_.J;
      if (!linearize(x)) {
        hessian = SparseMatrix(x.size(), x.size());
      } else if (J.is_sparse()) {
        hessian = SparseMatrix(SparseMatrix(J.sparse.transpose()) * J.sparse);
      } else {
        hessian = product(J.dense.transpose(), J.dense);
      }
    };
    return objective;
  }

  /// The caller counts it.
  double value(const Vector& x) {
    x_.resize(0);
    residuals_.evaluate_uncounted(x, r_);
    x_ = x;
    return cost_.of(r_);
  }

  [[nodiscard]] bool is_at(const Vector& x) const { return x_.size() > 0 && x_ == x; }

  const Vector& residuals_at(const Vector& x) {
    if (is_at(x)) return r_;
    x_.resize(0);
    residuals_.evaluate(x, r_);
    x_ = x;
    return r_;
  }

  /// False unless all is finite.
  bool linearize(const Vector& x) {
    if (linearized_.x.size() > 0 && linearized_.x == x) return true;
    linearized_.x.resize(0);
    Point point;
    point.x = x;
    local_.r = residuals_at(x);
    if (!all_finite(local_.r) || !residuals_.differentiate(point, local_)) return false;
    cost_.weigh(local_);
    linearized_.swap(point);
    return true;
  }

  [[nodiscard]] const Linearization& local() const { return local_; }
  [[nodiscard]] Cost& cost() { return cost_; }

 private:
  Residuals residuals_;
  Cost cost_;
  Vector x_, r_;
  Point linearized_;
  Linearization local_;
};

Problem problem_of_fit(const LeastSquaresProblem& fit, Objective objective) {
  Problem problem;
  problem.objective = std::move(objective);
  problem.constraints = fit.constraints;
  problem.lb = fit.lb;
  problem.ub = fit.ub;
  for (Constraint& constraint : problem.constraints) {
    auto* rows = std::get_if<NonlinearConstraint>(&constraint);
    if (rows == nullptr || rows->hessian) continue;
    rows->hessian = [](const Vector& x, const Vector& /*weights*/, AnyMatrix& hessian) {
      hessian = SparseMatrix(x.size(), x.size());
    };
  }
  return problem;
}

/// The gradients of the active rows, as columns, in the user's units.
SparseMatrix active_normals(const MeasuredSolution& solution) {
  std::vector<Index> active;
  list_true(solution.is_active.head(solution.model.bounds().m()), active);
  const Point& point = solution.point;
  const SparseMatrix rows = point.transposed_jacobian();
  SparseMatrix normals;
  assign_columns(normals, point.x.size(), std::ssize(active), [&](Index k, const auto& put) {
    for (SparseMatrix::InnerIterator entry(rows, active[k]); entry; ++entry)
      put(entry.row(), entry.value() / solution.scales[entry.row()]);
  });
  return normals;
}

}  // namespace

LeastSquaresResult fit_under_constraints(const LeastSquaresProblem& problem, const Vector& x0,
                                         const LeastSquaresOptions& options) {
  if (options.method != LeastSquaresMethod::automatic)
    reject("a fit with constraints has a method of its own; name none");
  MinimizeOptions general;
  static_cast<SmoothOptions&>(general) = options;
  general.x_scale = options.x_scale;
  general.differences = {};  // those were for the residuals
  // One is kept for the residuals at the answer.
  general.max_evaluations = std::max<Index>(options.max_evaluations - 1, 1);
  Monitor monitor(general, max_fit_iterations);
  GaussNewtonObjective objective(problem, x0, options, monitor);
  if (options.callback) {
    general.callback = [&](const Vector& x, Iteration figures) {
      figures.residuals = objective.residuals_at(x);
      return options.callback(x, figures);
    };
  }

  const Problem stated = problem_of_fit(problem, objective.closures());
  ClosureModel model(stated, x0, monitor);
  model.mark_hessian_approximate();
  Workspace workspace;
  LeastSquaresResult result;
  static_cast<Result&>(result) = NlpEngine(model, general, monitor, workspace).solve(x0);

  general.max_evaluations = options.max_evaluations;
  if (!objective.is_at(result.x)) {
    monitor.count_objective();
    objective.value(result.x);
  }
  result.residuals = objective.residuals_at(result.x);
  monitor.if_time_allows([&] {
    if (!result.success() || !objective.linearize(result.x)) return;
    result.jacobian = objective.local().J;
    const MeasuredSolution solution(model, result, general, monitor);
    result.message +=
        add_fit_covariance(objective.local(), objective.cost(), !solution.is_active.tail(x0.size()),
                           active_normals(solution), result);
  });
  result.nfev = monitor.evaluations();
  return result;
}

}  // namespace talweg::detail
