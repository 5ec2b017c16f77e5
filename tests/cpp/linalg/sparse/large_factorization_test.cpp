#include <atomic>
#include <csignal>
#include <cstdlib>
#include <future>
#include <numeric>

#include "linalg/sparse/nested_dissection.hpp"
#include "linalg/sparse/sparse_ldl.hpp"
#include "support.hpp"
#include "support/checkpoint.hpp"
#include "support/pipeline.hpp"

namespace talweg::detail {
namespace {

struct CutShort {};

/// The upper triangle of the Laplacian on a grid of side × side × layers points.
SparseMatrix grid_laplacian(int side, int layers) {
  const int n = side * side * layers;
  SparseMatrix upper(n, n);
  upper.reserve(Eigen::VectorXi::Constant(n, 4));
  for (int j = 0; j < n; ++j) {
    if (j >= side * side) upper.insert(j - side * side, j) = -1;
    if (j / side % side > 0) upper.insert(j - side, j) = -1;
    if (j % side > 0) upper.insert(j - 1, j) = -1;
    upper.insert(j, j) = 6;
  }
  upper.makeCompressed();
  return upper;
}

Ordering natural_ordering(Index n) {
  Ordering ordering(n);
  std::iota(ordering.begin(), ordering.end(), 0);
  return ordering;
}

TEST(SymbolicAnalysis, CountsTheEntriesThatEliminationMakes) {
  Random random(1);
  for (const double threshold : {1.0, 1.8, 2.2, 9.0}) {
    const int n = 40;
    Matrix pattern = (random.matrix(n, n).array() > threshold).cast<double>();
    pattern.diagonal().setOnes();
    pattern.triangularView<Eigen::StrictlyLower>().setZero();
    const SymbolicAnalysis analysis(pattern.sparseView(), natural_ordering(n));
    Matrix filled = Matrix(pattern + pattern.transpose())(analysis.order, analysis.order);
    for (int j = 0; j < n; ++j) {
      const Vector column = filled.col(j).tail(n - j - 1).cwiseMin(1.0);
      EXPECT_EQ(analysis.counts[j], column.sum());
      filled.bottomRightCorner(n - j - 1, n - j - 1) += column * column.transpose();
    }
  }
}

TEST(SymbolicAnalysis, PredictsTheWorkOfAFactorThatIsTooLargeToMake) {
  const int n = 70'000;
  SparseMatrix arrow(n, n);
  arrow.reserve(Eigen::VectorXi::Constant(n, 2));
  for (int j = 0; j < n; ++j) {
    if (j > 0) arrow.insert(0, j) = 1;
    arrow.insert(j, j) = 1;
  }
  arrow.makeCompressed();
  EXPECT_EQ(SymbolicAnalysis::predict_operations(arrow, natural_ordering(n)),
            (n - 1.0) * n * (2.0 * n - 1) / 6);
  EXPECT_THROW(SymbolicAnalysis(arrow, natural_ordering(n)), std::bad_alloc);
}

TEST(FillReducingOrdering, IsAmdWhereThatLeavesLittleWork) {
  const SparseMatrix plane = grid_laplacian(60, 1);
  EXPECT_EQ(fill_reducing_ordering(plane), amd_ordering(plane));
}

TEST(FillReducingOrdering, PredictsLessWorkThanAmdInSpaceAlsoOnConcurrentThreads) {
  if (!has_nested_dissection()) GTEST_SKIP() << "built without METIS";
  const SparseMatrix cube = grid_laplacian(22, 22);
  const Ordering serial = fill_reducing_ordering(cube);
  EXPECT_LT(SymbolicAnalysis::predict_operations(cube, serial),
            0.7 * SymbolicAnalysis::predict_operations(cube, amd_ordering(cube)));

  std::future other = std::async(std::launch::async, [&] { return fill_reducing_ordering(cube); });
  EXPECT_EQ(fill_reducing_ordering(cube), serial);
  EXPECT_EQ(other.get(), serial);
}

#ifdef __GLIBC__
TEST(NestedDissection, LeavesRandAndTheSignalHandlersAsTheyWere) {
  struct sigaction own{};
  struct sigaction original{};
  struct sigaction after{};
  own.sa_handler = [](int) {};
  own.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &own, &original);
  // NOLINTBEGIN(bugprone-random-generator-seed): the stream must repeat
  std::srand(7);
  const int expected = std::rand();
  std::srand(7);
  // NOLINTEND(bugprone-random-generator-seed)

  nested_dissection(grid_laplacian(8, 8));
  EXPECT_EQ(std::rand(), expected);
  sigaction(SIGTERM, &original, &after);
  EXPECT_EQ(after.sa_handler, own.sa_handler);
  EXPECT_EQ(after.sa_flags & (SA_RESTART | SA_RESETHAND), SA_RESTART);
}
#endif

TEST(SparseLdl, GivesTheSameBitsOnAnyNumberOfThreadsEvenAfterAnInterruption) {
  const SparseMatrix cube = grid_laplacian(17, 17);
  Vector signs = Vector::Ones(cube.cols());
  for (Index j = 0; j < signs.size(); j += 1000) signs[j] = -1;  // these pivots need repair
  SparseLdl ldl(cube, signs);
  ASSERT_GT(ldl.analysis().operations, 9e7);  // enough for three threads
  const auto solve_on = [&](Index threads) {
    const CheckpointScope scope([] {}, threads);
    EXPECT_EQ(ldl.factor(cube, 0, 1).repaired, 5);
    Vector x = Random(2).vector(cube.cols());
    ldl.solve(x);
    return x;
  };

  const Vector serial = solve_on(1);
  for (const Index threads : {2, 3}) {
    const CheckpointScope scope([] { throw CutShort(); }, threads);
    try {
      ldl.factor(cube, 0, 1);
    } catch (const CutShort&) {  // NOLINT(bugprone-empty-catch): the others may have done it all
    }
    EXPECT_TRUE(solve_on(threads) == serial);
  }
}

TEST(Pipeline, PassesOnAnExceptionAndAbandonsTheTasksThatWait) {
  Pipeline pipeline(100);
  std::atomic<int> finished = 0;
  const auto work = [&](int task, int /*thread*/) {
    if (task > 0) pipeline.wait_for(task - 1);
    if (task == 50) throw CutShort();
    EXPECT_EQ(finished++, task);
  };
  EXPECT_THROW(pipeline.run(3, work), CutShort);
  EXPECT_EQ(finished, 50);
}

}  // namespace
}  // namespace talweg::detail
