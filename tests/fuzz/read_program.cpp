/// For libFuzzer: any text is either refused with its line, or read as a consistent program.
#include <cstdint>
#include <cstdlib>
#include <sstream>
#include <stdexcept>
#include <talweg/mps.hpp>

namespace {

bool is_consistent(const talweg::QuadraticProgram& program) {
  const auto m = std::ssize(program.row_names);
  const auto n = std::ssize(program.column_names);
  const auto are_bounds = [](const talweg::Vector& lower, const talweg::Vector& upper, auto size) {
    return lower.size() == size && upper.size() == size && !lower.hasNaN() && !upper.hasNaN();
  };
  const talweg::SparseMatrix& P = program.P.sparse;
  const bool has_valid_P =
      P.rows() == 0 || (P.rows() == n && P.cols() == n && P.coeffs().allFinite());
  return program.q.size() == n && program.q.allFinite() && std::isfinite(program.constant) &&
         program.A.rows() == m && program.A.cols() == n && program.A.sparse.coeffs().allFinite() &&
         are_bounds(program.lower, program.upper, m) && are_bounds(program.lb, program.ub, n) &&
         has_valid_P;
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  std::istringstream text(std::string(bytes, bytes + size));
  try {
    if (!is_consistent(talweg::TALWEG_READER(text, "file", size % 2 == 0))) std::abort();
  } catch (const std::invalid_argument& refusal) {
    if (!std::string_view(refusal.what()).starts_with("file, line ")) std::abort();
  }
  return 0;
}
