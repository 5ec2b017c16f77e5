#include <gtest/gtest.h>

#include <sstream>
#include <talweg/nl.hpp>
#include <talweg/solver.hpp>

namespace talweg {
namespace {

// Maximize 3·x₀ + 4·x₁ subject to x₀² + x₁² ≤ 25.
constexpr std::string_view disc =
    "g3 1 1 0\n2 1 1\n1 0\n0 0\n2 0 0\n0 0\n0 0\n2 2\n0 0\n0 0 0\n"
    "C0\no0\no77\nv0\no77\nv1\nO0 1\nn0\nr\n1 25\nb\n3\n3\nJ0 2\n0 0\n1 0\nG0 2\n0 3\n1 4\n";

NonlinearProgram read(std::string_view text, const NlOptions& options = {}) {
  std::istringstream file{std::string(text)};
  return read_nl(file, "disc.nl", options);
}

TEST(NonlinearProgram, IsSolvedInItsOwnSense) {
  for (const Method method : {Method::sqp, Method::interior_point}) {
    MinimizeOptions options;
    options.method = method;
    const Result result = solve(read(disc), options);
    EXPECT_TRUE(result.success()) << result.message;
    EXPECT_NEAR(result.fun, 25, 1e-6);
    EXPECT_NEAR(result.multipliers[0], 0.5, 1e-6);
  }
}

TEST(NonlinearProgram, KeepsItsNamesInASolver) {
  std::istringstream rows("area\ngain\n");
  Solver solver(read(disc, {.row_names = &rows}));
  EXPECT_NEAR(solver.solve({.upper = Vector::Constant(1, 100)}).fun, 50, 1e-6);
  const Result& conflict = solver.solve({.lb = Vector::Constant(2, 9)});
  EXPECT_EQ(conflict.status, Status::infeasible);
  EXPECT_NE(conflict.message.find("'area'"), std::string::npos) << conflict.message;
}

TEST(NonlinearProgram, IsRefusedIfItsPartsDoNotFit) {
  EXPECT_THROW(solve(NonlinearProgram{}), std::invalid_argument);
  NonlinearProgram program = read(disc);
  program.x0.resize(0);
  EXPECT_THROW(solve(program), std::invalid_argument);
  for (std::size_t size = 0; size < disc.size(); ++size)
    EXPECT_THROW(read(disc.substr(0, size)), std::invalid_argument);
}

}  // namespace
}  // namespace talweg
