#include <numeric>
#include <utility>

#include "linalg/sparse/sparse_ldl.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

/// Up-looking LDLᵀ: row k of L comes from a sparse triangular solve with the rows above it.
class SimplicialKernel final : public LdlKernel {
 public:
  explicit SimplicialKernel(const SymbolicAnalysis& analysis)
      : analysis_(analysis),
        n_(analysis.size()),
        column_starts_(n_ + 1, 0),
        row_starts_(n_ + 1, 0),
        work_(Vector::Zero(n_)),
        inverse_diagonal_(n_) {
    std::partial_sum(analysis.counts.begin(), analysis.counts.end(), column_starts_.begin() + 1);
    rows_.resize(column_starts_.back());
    columns_.resize(column_starts_.back());
    values_.resize(column_starts_.back());
    list_entries();
  }

  Index factor(const double* values, const PivotRule& rule, Vector& diagonal) override {
    Index repairs = 0;
    work_.setZero();
    filled_ = column_starts_;
    for (int k = 0; k < n_; ++k) {
      for (int p = analysis_.starts[k]; p < analysis_.starts[k + 1]; ++p) {
        work_[analysis_.rows[p]] = values[analysis_.sources[p]];
      }
      double pivot = std::exchange(work_[k], 0);
      for (int q = row_starts_[k]; q < row_starts_[k + 1]; ++q) {
        const int j = columns_[q];
        const double entry = std::exchange(work_[j], 0);
        const int place = filled_[j]++;
        for (int p = column_starts_[j]; p < place; ++p) work_[rows_[p]] -= values_[p] * entry;
        values_[place] = entry * inverse_diagonal_[j];
        pivot -= values_[place] * entry;
      }
      diagonal[k] = rule.apply(k, pivot, repairs);
      inverse_diagonal_[k] = 1 / diagonal[k];
      if (k % 1024 == 0) checkpoint(Index(analysis_.operations * std::min(1.0, 1024.0 / n_)));
    }
    return repairs;
  }

  void solve(Vector& v) override {
    for (int j = 0; j < n_; ++j) {
      const double entry = v[j];
      for (int p = column_starts_[j]; p < column_starts_[j + 1]; ++p)
        v[rows_[p]] -= values_[p] * entry;
    }
  }

  void solve_transposed(Vector& v) override {
    for (int j = n_ - 1; j >= 0; --j) {
      double entry = v[j];
      for (int p = column_starts_[j]; p < column_starts_[j + 1]; ++p)
        entry -= values_[p] * v[rows_[p]];
      v[j] = entry;
    }
  }

  [[nodiscard]] SparseMatrix lower() const {
    return Eigen::Map<const SparseMatrix>(n_, n_, column_starts_.back(), column_starts_.data(),
                                          rows_.data(), values_.data());
  }

 private:
  /// Lists the pattern of L by columns, and from that by rows.
  void list_entries() {
    filled_ = column_starts_;
    std::vector<int> last_visit(n_, -1);
    for (int k = 0; k < n_; ++k) {
      last_visit[k] = k;
      row_starts_[k + 1] = row_starts_[k];
      for (int p = analysis_.starts[k]; p < analysis_.starts[k + 1]; ++p) {
        for (int j = analysis_.rows[p]; last_visit[j] != k; j = analysis_.parent[j]) {
          last_visit[j] = k;
          rows_[filled_[j]++] = k;
          ++row_starts_[k + 1];
        }
      }
    }
    filled_ = row_starts_;
    for (int j = 0; j < n_; ++j) {
      for (int p = column_starts_[j]; p < column_starts_[j + 1]; ++p)
        columns_[filled_[rows_[p]]++] = j;
    }
  }

  const SymbolicAnalysis& analysis_;
  int n_;
  std::vector<int> column_starts_, rows_;
  std::vector<double> values_;
  std::vector<int> row_starts_, columns_;
  std::vector<int> filled_;  // how far each column is computed
  Vector work_, inverse_diagonal_;
};

}  // namespace

std::unique_ptr<LdlKernel> make_simplicial_kernel(const SymbolicAnalysis& analysis) {
  return std::make_unique<SimplicialKernel>(analysis);
}

SparseMatrix explicit_factor(const SymbolicAnalysis& analysis, const double* values,
                             const PivotRule& rule, Vector& diagonal) {
  SimplicialKernel kernel(analysis);
  diagonal.resize(analysis.size());
  kernel.factor(values, rule, diagonal);
  return kernel.lower();
}

}  // namespace talweg::detail
