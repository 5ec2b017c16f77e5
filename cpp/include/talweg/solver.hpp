#pragma once

#include <memory>
#include <string>
#include <talweg/model.hpp>
#include <talweg/nl.hpp>

namespace talweg {

/// What one solve of a `Solver` changes. What is empty is the problem's own, whatever it was in the
/// last solve.
struct SolverArguments {
  Vector x0{};  ///< if empty, the last solution
  Vector parameters{};
  Vector lb{}, ub{};
  Vector lower{}, upper{};  ///< over all rows in order
};

struct Sensitivity {
  Matrix dx_dp;  ///< variables × parameters
  /// Why that is in doubt, as at a weakly active constraint. Empty if it is not.
  std::string warning;
};

/// Solves one problem many times, as its parameters and limits change. Each solve starts from the
/// last solution, with its multipliers, scales, symbolic analysis and quasi-Newton matrix. If that
/// leads nowhere, it starts again from x0.
///
/// It stays usable after an exception or a failed solve. One thread may use it at a time.
class Solver {
 public:
  /// `options.warm_start`, if any, serves the first solve.
  Solver(Problem problem, Vector x0, MinimizeOptions options = {});
  explicit Solver(NonlinearProgram program, MinimizeOptions options = {});
  /// For a class as model.hpp describes it, which must outlive the solver.
  template <class Model>
    requires detail::SmoothModel<std::remove_const_t<Model>>
  Solver(Model& model, Vector x0, MinimizeOptions options = {})
      : Solver(detail::problem_of(model), std::move(x0), std::move(options)) {}
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;
  ~Solver();

  /// The next solve overwrites the result.
  const Result& solve(const SolverArguments& arguments = {});
  /// At the last solution. Throws `std::runtime_error` if the last solve did not succeed, or the
  /// KKT matrix is singular there.
  Sensitivity sensitivity();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace talweg
