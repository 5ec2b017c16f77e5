#pragma once

#include <array>
#include <iosfwd>
#include <limits>
#include <optional>
#include <string>
#include <talweg/types.hpp>
#include <vector>

namespace talweg {

/// Why a solve ended. The numbers are those of Python's `talweg.Status`.
enum class Status {
  solved = 0,
  infeasible,
  unbounded,
  iteration_limit,
  evaluation_limit,
  time_limit,
  stopped_by_callback,
  stalled,
  evaluation_failed,
  not_convex,
};

/// Prints the enumerator's name. As a template, it gives way to a program's own operator.
template <class Traits>
std::basic_ostream<char, Traits>& operator<<(std::basic_ostream<char, Traits>& out, Status status) {
  constexpr std::array names{
      "solved",     "infeasible",          "unbounded", "iteration_limit",   "evaluation_limit",
      "time_limit", "stopped_by_callback", "stalled",   "evaluation_failed", "not_convex"};
  return out << names.at(static_cast<std::size_t>(status));
}

/// The largest residual of each optimality condition, in the units of the problem as stated.
/// NaN where it was not measured.
struct Kkt {
  double stationarity = std::numeric_limits<double>::quiet_NaN();
  double feasibility = std::numeric_limits<double>::quiet_NaN();
  double complementarity = std::numeric_limits<double>::quiet_NaN();
};

/// The figures of one iterate. The start is iteration 0.
struct Iteration {
  Index nit = 0;
  Index nfev = 0;
  double fun = 0;
  Kkt kkt;
  double step = 0;                    ///< largest change in a variable since the previous iterate
  std::optional<double> lower_bound;  ///< of a decomposition
  Vector residuals;                   ///< of a least-squares problem; only the callback gets them
};

/// What the test of success of a smooth problem measured the residuals against.
struct Scales {
  Vector x_scale;              ///< a length for each variable
  double objective_scale = 0;  ///< an amount of the objective
  double noise = 0;            ///< the relative error of the functions
};

struct Result {
  Vector x;  ///< the best point found, whatever the status
  double fun = std::numeric_limits<double>::quiet_NaN();
  Status status = Status::stalled;
  std::string message;  ///< what happened, and what to try
  std::string method;   ///< the method that ran
  Index nit = 0;
  Index nfev = 0;  ///< calls of the objective, those for differences included
  Index njev = 0;  ///< gradients, however obtained
  Index nhev = 0;  ///< calls for the Hessian or a product with it

  /// λ and z in ∇f + Jᵀλ + z = 0: positive at an upper limit, negative at a lower one.
  Vector multipliers;
  Vector bound_multipliers;
  Kkt kkt;

  // Each of these is empty where it does not apply.
  std::optional<double> lower_bound;  ///< on the optimum of a decomposed problem
  Vector certificate;  ///< proof that a QP, or a coupling, is infeasible or unbounded
  Vector jac;          ///< gradient of the objective at x
  /// Of a quasi-Newton method. After a success it is the inverse of the measured Hessian, or an
  /// estimate that agrees with what was measured. Otherwise it is the method's last estimate.
  Matrix hess_inv;
  /// The estimate as limited-memory BFGS holds it: columns s, y, s, y, … from the oldest on.
  Matrix hess_inv_pairs;
  std::vector<Iteration> history;
  Vector constraint_values;      ///< of the rows at x, in the order of `multipliers`
  std::optional<Scales> scales;  ///< of `minimize` and `least_squares`

  double seconds = 0;  ///< that the solve took
  /// Of x, within the active constraints: that of a fit, or with `MinimizeOptions::covariance` the
  /// inverse of the Hessian. Empty if there is none.
  Matrix covariance;

  [[nodiscard]] bool success() const { return status == Status::solved; }
};

}  // namespace talweg
