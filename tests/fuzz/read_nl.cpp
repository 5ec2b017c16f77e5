/// For libFuzzer: any bytes are either refused with their place, or read as a program whose
/// derivatives can be computed.
#include <cstdint>
#include <cstdlib>
#include <sstream>
#include <stdexcept>
#include <talweg/nl.hpp>

#include "graph/graph_evaluator.hpp"

namespace {

bool is_consistent(const talweg::NonlinearProgram& program) {
  const talweg::Index n = program.x0.size();
  const talweg::Index m = program.multipliers.size();
  const auto are_bounds = [](const talweg::Vector& lower, const talweg::Vector& upper, auto size) {
    return lower.size() == size && upper.size() == size && !lower.hasNaN() && !upper.hasNaN();
  };
  talweg::detail::GraphEvaluator functions(*program.functions);
  functions.move_to(program.x0);
  talweg::SparseMatrix jacobian;
  talweg::SparseMatrix hessian(n, n);
  functions.transposed_jacobian(jacobian);
  if (program.functions->hessian()) functions.hessian(1, talweg::Vector::Ones(m), hessian);
  return program.x0.allFinite() && are_bounds(program.lb, program.ub, n) &&
         are_bounds(program.lower, program.upper, m) && functions.gradient().size() == n &&
         jacobian.rows() == n && jacobian.cols() == m && hessian.rows() == n;
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  std::istringstream file(std::string(bytes, bytes + size));
  try {
    if (!is_consistent(talweg::read_nl(file, "file"))) std::abort();
  } catch (const std::invalid_argument& refusal) {
    if (!std::string_view(refusal.what()).starts_with("file, ")) std::abort();
  }
  return 0;
}
