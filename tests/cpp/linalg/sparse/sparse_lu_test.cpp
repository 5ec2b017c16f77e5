#include "linalg/sparse/sparse_lu.hpp"

#include <numeric>

#include "support.hpp"

namespace talweg::detail {
namespace {

/// [A I] for a sparse A. Its first two columns are equal.
class Lu : public testing::Test {
 protected:
  static constexpr int m = 150;
  static constexpr int n = 400;

  Lu() {
    Random random(1);
    whole << (random.matrix(m, n).array() > 2).select(random.matrix(m, n), 0.0),
        Matrix::Identity(m, m);
    whole.col(1) = whole.col(0);
    columns.add_columns(whole.sparseView());
  }

  /// Solves both ways for a unit vector, and multiplies back.
  void expect_inverse(SparseLu& lu, int place) {
    IndexedVector by_row(m);
    IndexedVector by_column(n + m);
    by_row.insert(place, 1);
    lu.solve(by_row, by_column);
    EXPECT_TRUE(is_near(product(whole, by_column.dense()), by_row.dense(), 1e-8));

    const std::vector<int> basis = lu.basis();
    by_column.clear();
    by_column.insert(basis[place], 1);
    lu.solve_transposed(by_column, by_row);
    const Matrix B = whole(Eigen::indexing::all, basis);
    EXPECT_TRUE(is_near(product(B.transpose(), by_row.dense()), Vector::Unit(m, place), 1e-8));
  }

  Matrix whole{m, n + m};
  SparseLines columns;
};

TEST_F(Lu, UpdatesKeepTheInverseWithoutANewFactorization) {
  SparseLu lu(columns, m);
  lu.factor({});
  IndexedVector given(m);
  IndexedVector column(n + m);
  IndexedVector unit(n + m);
  IndexedVector prices(m);
  for (int entering = 1; entering < 200; ++entering) {
    given.clear();
    given.add(columns[entering], 1);
    lu.solve(given, column, SparseLu::Use::for_update);
    if (column.support().empty()) continue;
    int leaving = 0;
    column.dense().cwiseAbs().maxCoeff(&leaving);
    unit.clear();
    unit.insert(leaving, 1);
    lu.solve_transposed(unit, prices, SparseLu::Use::for_update);
    lu.replace(leaving, entering, column[leaving]);
    if (entering % 20 == 0) expect_inverse(lu, entering % m);
  }
  EXPECT_GT(lu.updates(), 150);
  EXPECT_TRUE(lu.factor(lu.basis()));
  expect_inverse(lu, 7);
}

TEST_F(Lu, TakesTheIndependentColumnsOfAnyChoice) {
  SparseLu lu(columns, m);
  for (const int count : {20, m, n}) {
    std::vector<int> chosen(count);
    std::iota(chosen.begin(), chosen.end(), 0);
    EXPECT_FALSE(lu.factor(chosen));
    EXPECT_FALSE(lu.contains(0) && lu.contains(1));
    ASSERT_EQ(lu.basis().size(), m);
    expect_inverse(lu, 3);
  }
}

}  // namespace
}  // namespace talweg::detail
