#include <algorithm>
#include <cmath>
#include <optional>
#include <talweg/qp.hpp>

#include "core/monitor.hpp"
#include "core/qp_optimality.hpp"
#include "core/validation.hpp"
#include "qp/dual_active_set.hpp"

namespace talweg {
namespace detail {
namespace {

// Each of these is relative to ‖P‖.
constexpr double least_eigenvalue = -1e-5;  // data in files is rounded
constexpr double first_shift = 1e-7;
// A pivot that keeps less than this share of its diagonal entry is rounding.
constexpr double singular_share = 1e-12;
constexpr int most_proximal_steps = 1000;

void require_symmetric(const Matrix& P) {
  const double floor = 1e-12 * max_norm(P.diagonal());
  for (Index j = 0; j < P.cols(); ++j) {
    for (Index i = j + 1; i < P.rows(); ++i) {
      const double gap = std::abs(P(i, j) - P(j, i));
      // Loose enough for a matrix computed in single precision.
      if (gap <= floor || gap * gap <= 1e-12 * std::abs(P(i, i) * P(j, j))) continue;
      reject("P must be symmetric, but P[", i, ", ", j, "] is ", number(P(i, j), 9), " and P[", j,
             ", ", i, "] is ", number(P(j, i), 9), "; pass the whole matrix, not one triangle");
    }
  }
}

QpVectors checked_vectors(const DenseQp& qp) {
  const Index n = qp.q.size();
  const Index m = qp.A.rows();
  if (qp.P.rows() != n || qp.P.cols() != n) {
    reject("P must have shape (", n, ", ", n, ") to match q, got (", qp.P.rows(), ", ", qp.P.cols(),
           ")");
  }
  if (m > 0 && qp.A.cols() != n) {
    reject("A must have ", n, " columns to match q, got shape (", m, ", ", qp.A.cols(), ")");
  }
  require_finite(qp.P, "P");
  require_finite(qp.q, "q");
  require_finite(qp.A, "A");
  require_symmetric(qp.P);

  QpVectors data(n, m);
  data.q = qp.q;
  expand_limits(qp.lower, qp.upper, {.owner = "", .lower = "lower", .upper = "upper"},
                data.lower.head(m), data.upper.head(m));
  expand_limits(qp.lb, qp.ub, {.owner = "", .lower = "lb", .upper = "ub"}, data.lower.tail(n),
                data.upper.tail(n));
  return data;
}

/// Factors P + ρI with ρ = 0 if P is definite, and a small ρ otherwise. Nothing if P is indefinite.
std::optional<double> factor_with_shift(const DenseQp& qp, Cholesky& factor) {
  if (factor.factor(qp.P)) {
    const auto pivots = factor.lower().diagonal().array().square();
    if ((pivots > singular_share * qp.P.diagonal().array()).all()) return 0.0;
  }
  double norm = std::min(qp.P.norm(), max_norm(qp.P.cwiseAbs().rowwise().sum()));
  if (norm == 0) norm = std::max(max_norm(qp.q), 1e-100);
  for (const double shift : {first_shift, 10 * first_shift, -least_eigenvalue}) {
    if (factor.factor(qp.P, shift * norm)) return shift * norm;
  }
  return std::nullopt;
}

/// One call of `solve_qp` by the dual active-set method.
class ActiveSetSolve {
 public:
  ActiveSetSolve(const DenseQp& qp, const Options& options)
      : qp_(qp),
        n_(qp.q.size()),
        m_(qp.A.rows()),
        data_(checked_vectors(qp)),
        check_(qp, data_.lower, data_.upper, options.tolerance),
        monitor_(options, std::numeric_limits<Index>::max()),
        factor_(n_),
        solver_(n_, m_, [this] { before_iteration(); }) {}

  void warm_start(const Result& earlier) {
    if (earlier.multipliers.size() != m_ || earlier.bound_multipliers.size() != n_) {
      reject("warm_start must come from a problem with ", n_, " variables and ", m_, " rows, got ",
             earlier.bound_multipliers.size(), " and ", earlier.multipliers.size());
    }
    Vector multipliers(m_ + n_);
    multipliers << earlier.multipliers, earlier.bound_multipliers;
    solver_.warm_start(multipliers);
  }

  Result run() {
    monitor_.begin("active-set", n_, m_);
    try {
      return iterate();
    } catch (const Interruption& interruption) {
      return verdict(interruption.status, monitor_.explain(interruption), assess());
    }
  }

 private:
  /// A singular P is made definite by a proximal term ½ρ‖x − centre‖², whose centre follows x.
  Result iterate() {
    const std::optional<double> shift = factor_with_shift(qp_, factor_);
    if (!shift) {
      return verdict(Status::not_convex,
                     "P is not positive semidefinite. Use minimize for a local minimum.", assess());
    }
    solver_.set_matrices(factor_, {qp_.A.data(), m_, n_});
    Vector centre = Vector::Zero(n_);
    for (int step = 0;; ++step) {
      const QpEnd end = solver_.solve(data_);
      const QpAssessment found = assess();
      monitor_.record(solver_.x(), found.objective, found.kkt);
      if (found.is_optimal) {
        return verdict(Status::solved, "Solved: the optimality conditions hold.", found);
      }
      if (end == QpEnd::infeasible) return infeasible(found);
      if (end == QpEnd::gave_up || *shift == 0 || step == most_proximal_steps)
        return stalled(found);

      const Vector direction = solver_.x() - centre;
      if (found.is_feasible && check_.proves_unbounded(direction))
        return unbounded(found, direction);
      before_iteration();
      centre = solver_.x();
      data_.q = qp_.q - *shift * centre;
    }
  }

  void before_iteration() {
    if (monitor_.is_watched()) {
      const QpAssessment found = assess();
      monitor_.record(solver_.x(), found.objective, found.kkt);
    }
    monitor_.before_step();
    monitor_.count_step();
  }

  [[nodiscard]] QpAssessment assess() const {
    return check_.assess(solver_.x(), solver_.multipliers());
  }

  Result infeasible(const QpAssessment& found) {
    Vector ray = solver_.farkas_ray().head(m_);
    if (!check_.proves_infeasible(ray)) return stalled(found);
    Result result = verdict(Status::infeasible,
                            "The constraints contradict each other. The rows involved are those "
                            "with a nonzero entry in the certificate.",
                            found);
    result.certificate = ray / max_norm(ray);
    return result;
  }

  Result unbounded(const QpAssessment& found, const Vector& direction) {
    Result result = verdict(Status::unbounded,
                            "The problem is unbounded: the objective falls for ever along the "
                            "certificate. Look for a missing bound or a wrong sign.",
                            found);
    result.certificate = direction / max_norm(direction);
    return result;
  }

  Result stalled(const QpAssessment& found) {
    return verdict(Status::stalled,
                   text("Stalled short of the optimality conditions (stationarity ",
                        found.kkt.stationarity, ", violation ", found.kkt.feasibility,
                        "). The problem is ill-conditioned; try variables of more even scale."),
                   found);
  }

  Result verdict(Status status, std::string message, const QpAssessment& found) {
    Result result;
    result.x = solver_.x();
    result.fun = found.objective;
    result.status = status;
    result.message = std::move(message);
    result.multipliers = solver_.multipliers().head(m_);
    result.bound_multipliers = solver_.multipliers().tail(n_);
    result.kkt = found.kkt;
    monitor_.finish(result);
    return result;
  }

  const DenseQp& qp_;
  Index n_, m_;
  QpVectors data_;
  QpOptimalityCheck check_;
  Monitor monitor_;
  Cholesky factor_;
  DualActiveSet solver_;
};

}  // namespace
}  // namespace detail

Result solve_qp(const DenseQp& qp, const QpOptions& options, const Result* warm_start) {
  detail::require_valid(options);
  detail::ActiveSetSolve solve(qp, options);
  if (warm_start != nullptr) solve.warm_start(*warm_start);
  return solve.run();
}

}  // namespace talweg
