#pragma once

#include <istream>
#include <memory>
#include <string>
#include <talweg/minimize.hpp>
#include <vector>

namespace talweg {

namespace detail {
class CompiledGraph;
}

/// A model as an .nl file states it: minimize or maximize f(x) subject to lower ≤ c(x) ≤ upper and
/// lb ≤ x ≤ ub. Its data may be changed before a solve. Copies share the functions.
struct NonlinearProgram {
  Vector x0, lb, ub, lower, upper;
  /// An estimate to start from, with the signs of `Result::multipliers`. All 0 if there is none.
  Vector multipliers;
  bool maximize = false;
  /// Empty without names.
  std::vector<std::string> row_names, column_names;
  /// What the reader left out.
  std::vector<std::string> warnings;
  std::shared_ptr<const detail::CompiledGraph> functions;
};

struct NlOptions {
  /// Takes integer variables for continuous ones, instead of refusing them.
  bool relax = false;
  /// The text of the .row and .col files, if there are any.
  std::istream* row_names = nullptr;
  std::istream* column_names = nullptr;
};

/// Reads the format that AMPL, Pyomo and JuMP write for solvers, as text or binary. Open the stream
/// in binary mode. Throws `std::invalid_argument` with `name`, the place and the cause.
NonlinearProgram read_nl(std::istream& file, const std::string& name = "the .nl file",
                         const NlOptions& options = {});

/// `fun` is in the program's sense. The multipliers and `jac` are those of the minimization, so a
/// positive multiplier still marks an upper limit.
Result solve(const NonlinearProgram& program, const MinimizeOptions& options = {});

}  // namespace talweg
