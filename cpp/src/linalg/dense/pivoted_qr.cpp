#include "linalg/dense/pivoted_qr.hpp"

#include "linalg/dense/triangular.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// A squared length that has shrunk to this share by subtraction is measured again.
constexpr double stale_share = 1e-8;

}  // namespace

void PivotedQr::factor(Matrix matrix, double min_pivot) {
  packed_ = std::move(matrix);
  const Index m = packed_.rows();
  const Index n = packed_.cols();
  weights_.resize(std::min(m, n));
  order_.setLinSpaced(n, 0, int(n) - 1);
  Vector squares = packed_.colwise().squaredNorm();
  Vector measured = squares;
  Vector work(n);
  for (rank_ = 0; rank_ < weights_.size(); ++rank_) {
    const Index k = rank_;
    checkpoint(2 * (m - k) * (n - k));
    Index longest = 0;
    squares.tail(n - k).maxCoeff(&longest);
    longest += k;
    packed_.col(k).swap(packed_.col(longest));
    std::swap(order_[k], order_[longest]);
    squares[longest] = squares[k];
    measured[longest] = measured[k];

    double pivot = 0;
    packed_.col(k).tail(m - k).makeHouseholderInPlace(weights_[k], pivot);
    packed_(k, k) = pivot;
    if (!(std::abs(pivot) > min_pivot * std::abs(packed_(0, 0)))) break;
    packed_.bottomRightCorner(m - k, n - k - 1)
        .applyHouseholderOnTheLeft(packed_.col(k).tail(m - k - 1), weights_[k], work.data());

    for (Index j = k + 1; j < n; ++j) {
      squares[j] -= packed_(k, j) * packed_(k, j);
      if (squares[j] < stale_share * measured[j])
        squares[j] = measured[j] = packed_.col(j).tail(m - k - 1).squaredNorm();
    }
  }
}

Vector PivotedQr::solve(Vector b) const {
  b.applyOnTheLeft(Q().transpose());
  solve_upper(packed_, rank_, b);
  Vector x = Vector::Zero(packed_.cols());
  x(order_.head(rank_)) = b.head(rank_);
  return x;
}

}  // namespace talweg::detail
