#pragma once

#include <gtest/gtest.h>

#include <random>
#include <talweg/types.hpp>

#include "support/checkpoint.hpp"

namespace talweg::detail {

/// Seeded test data.
class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  double number() { return normal_(engine_); }
  Matrix matrix(Index rows, Index columns) {
    Matrix result(rows, columns);
    for (Index i = 0; i < result.size(); ++i) result(i) = number();
    return result;
  }
  Vector vector(Index size) { return matrix(size, 1); }
  Matrix positive_definite(Index size) {
    const Matrix root = matrix(size, size);
    return root.lazyProduct(root.transpose()) + Matrix::Identity(size, size);
  }

 private:
  std::mt19937 engine_;
  std::normal_distribution<double> normal_;
};

inline Vector vector_of(std::initializer_list<double> entries) {
  return Eigen::Map<const Vector>(entries.begin(), Index(entries.size()));
}

inline testing::AssertionResult is_near(const Matrix& got, const Matrix& wanted, double tolerance) {
  const bool has_shape = got.rows() == wanted.rows() && got.cols() == wanted.cols();
  if (has_shape && ((got - wanted).array().abs() <= tolerance).all()) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "got\n" << got << "\nwanted\n" << wanted;
}

}  // namespace talweg::detail
