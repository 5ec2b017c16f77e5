/// minimize ½‖T(a) − times‖² + ½ε∫y″², as a sum of squares with the curvature's rows appended.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), (7.6).

#include <numeric>
#include <talweg/least_squares.hpp>
#include <talweg/minimize.hpp>

#include "core/validation.hpp"
#include "tomography/survey.hpp"

namespace talweg::tomography {
namespace {

using namespace detail;

class Misfit {
 public:
  Misfit(const Survey& survey, const Vector& times, const Reflector& start, double regularization,
         Index threads)
      : survey_(survey), times_(times), start_(start), threads_(threads) {
    const RowSparseMatrix L = std::sqrt(regularization) * curvature_rows(Grid(start));
    const Index rays = times.size();
    traced_.times.resize(rays);
    four_to_a_row(rays + L.rows(), L.cols()).swap(traced_.jacobian);
    std::copy_n(L.innerIndexPtr(), L.nonZeros(), traced_.jacobian.innerIndexPtr() + 4 * rays);
    std::copy_n(L.valuePtr(), L.nonZeros(), traced_.jacobian.valuePtr() + 4 * rays);
  }

  /// NaN if the reflector cannot be traced, which makes a solver shorten its step.
  void residuals(const Vector& a, Vector& r) {
    const Index rows = traced_.jacobian.rows();
    r.setConstant(rows, not_a_number);
    if (!trace(a)) return;
    r << traced_.times - times_, traced_.jacobian.bottomRows(rows - times_.size()) * a;
  }

  /// At a reflector whose residuals are finite.
  const RowSparseMatrix& jacobian(const Vector& a) {
    trace(a);
    return traced_.jacobian;
  }

 private:
  bool trace(const Vector& a) {
    if (a.size() == traced_at_.size() && a == traced_at_) return true;
    if (!all_finite(a) || max_norm(a) > 1e50) return false;
    const Tracer tracer(Reflector(a, start_.left(), start_.right()));
    if (tracer.find_surfacing(survey_)) return false;
    tracer.trace(survey_, threads_, traced_);
    traced_at_ = a;
    return true;
  }

  const Survey& survey_;
  const Vector& times_;
  const Reflector& start_;
  Index threads_;
  TravelTimes traced_;  // with the curvature's rows below those of the rays
  Vector traced_at_;
};

Result fit_residuals(Misfit& misfit, const Vector& start, const InversionOptions& given) {
  LeastSquaresProblem problem;
  problem.residuals = [&](const Vector& a, Vector& r) { misfit.residuals(a, r); };
  problem.jacobian = [&](const Vector& a, AnyMatrix& J) { J.sparse = misfit.jacobian(a); };
  LeastSquaresOptions options;
  static_cast<Options&>(options) = given;
  if (given.method == InversionMethod::gauss_newton)
    options.method = LeastSquaresMethod::gauss_newton;
  if (given.callback) {
    options.callback = [&](const Vector& a, Iteration figures) {
      figures.residuals = Vector();
      return given.callback(a, figures);
    };
  }
  LeastSquaresResult fit = least_squares(problem, start, options);
  return std::move(static_cast<Result&>(fit));
}

Result minimize_cost(Misfit& misfit, const Vector& start, const InversionOptions& given) {
  Vector r;
  Problem problem;
  problem.objective.value_and_gradient = [&](const Vector& a, Eigen::Ref<Vector> gradient) {
    misfit.residuals(a, r);
    if (!all_finite(r)) return not_a_number;
    gradient = misfit.jacobian(a).transpose() * r;
    return 0.5 * r.squaredNorm();
  };
  MinimizeOptions options;
  static_cast<Options&>(options) = given;
  options.method = given.method == InversionMethod::bfgs ? Method::bfgs : Method::l_bfgs;
  return minimize(problem, start, options);
}

}  // namespace

Inversion invert(const Survey& survey, const Vector& times, const Reflector& start,
                 double regularization, const InversionOptions& options) {
  if (!(regularization >= 0 && regularization < infinity))
    reject("regularization must be finite and 0 or more, got ", regularization);
  require_traceable(survey, start, Tracer(start), options.threads);
  require_possible(survey, times);

  Misfit misfit(survey, times, start, regularization, options.threads);
  const bool is_quasi_newton =
      options.method == InversionMethod::bfgs || options.method == InversionMethod::l_bfgs;
  Inversion result{(is_quasi_newton ? minimize_cost : fit_residuals)(misfit, start.coefficients(), options)};
  Vector r;
  misfit.residuals(result.x, r);
  result.misfit = r.head(times.size()).norm();
  result.roughness = (curvature_rows(Grid(start)) * result.x).norm();
  if (result.status == Status::stalled) {
    result.message =
        "Stalled short of the optimality conditions. Where a ray's first arrival changes from one "
        "reflection to another, its time has a kink; a larger regularization avoids that.";
  }
  return result;
}

LCurve l_curve(const Survey& survey, const Vector& times, const Reflector& start,
               const Vector& weights, const InversionOptions& options) {
  if (weights.size() < 3) reject("a corner needs at least 3 weights, got ", weights.size());
  require_finite(weights, "weights");
  if (weights.minCoeff() <= 0) reject("weights must be positive, got ", weights.minCoeff());
  std::vector<Index> order(weights.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index i) { return weights[i]; });

  LCurve curve{.inversions = std::vector<Inversion>(order.size()), .corner = order[1]};
  Reflector last = start;
  for (const Index i : order) {
    curve.inversions[i] = invert(survey, times, last, weights[i], options);
    last = Reflector(curve.inversions[i].x, start.left(), start.right());
  }

  const auto point = [&](Index i) {
    return Eigen::Vector2d(std::log(curve.inversions[i].misfit),
                           std::log(curve.inversions[i].roughness));
  };
  const Eigen::Vector2d chord = point(order.back()) - point(order.front());
  const Eigen::Vector2d inward(-chord.y(), chord.x());
  for (std::size_t k = 2; k + 1 < order.size(); ++k) {
    if (inward.dot(point(order[k]) - point(curve.corner)) > 0) curve.corner = order[k];
  }
  return curve;
}

}  // namespace talweg::tomography
