#pragma once

#include <istream>
#include <string>
#include <talweg/qp.hpp>
#include <vector>

namespace talweg {

/// A linear or quadratic program as a file states it. P is empty for a linear one.
struct QuadraticProgram : Qp {
  double constant = 0;
  bool maximize = false;
  std::vector<std::string> row_names, column_names;
  /// What the reader left out or had to interpret.
  std::vector<std::string> warnings;
};

/// Reads MPS or QPS text in UTF-8 or a one-byte encoding, in fixed or free format. Throws
/// `std::invalid_argument` with `name`, the line and the cause.
QuadraticProgram read_mps(std::istream& text, const std::string& name = "the MPS file");
/// Integer variables are refused, unless `relax` takes them for continuous ones.
QuadraticProgram read_mps(std::istream& text, const std::string& name, bool relax);
/// The same for CPLEX's LP format.
QuadraticProgram read_lp(std::istream& text, const std::string& name = "the LP file",
                         bool relax = false);

/// `fun` includes the constant, in the program's sense. The multipliers are those of the
/// minimization, so a positive one still marks an upper limit.
Result solve(const QuadraticProgram& program, const QpOptions& options = {});

}  // namespace talweg
