#include "convex/conflict.hpp"

#include <algorithm>
#include <chrono>

#include "convex/solve_lp.hpp"
#include "linalg/any_matrix.hpp"
#include "linalg/sparse/patterns.hpp"

namespace talweg::detail {
namespace {

// The search may take so many seconds, plus so many times as long as the solve.
constexpr double min_conflict_seconds = 2;
constexpr double conflict_time_share = 2;

class ConflictFilter {
 public:
  ConflictFilter(const AnyMatrix& A, const QpVectors& data, const Options& options, double seconds)
      : rows_(to_sparse(A).transpose()), data_(data), seconds_(seconds) {
    options_.tolerance = options.tolerance;
    options_.poll = options.poll;
  }

  /// True if the certificate is then irreducible.
  bool reduce(Vector& certificate) {
    if (support_of(certificate).size() <= 1) return true;
    const std::vector<Index> strongest = strongest_conflict();
    if (!strongest.empty() && strongest.size() < support_of(certificate).size())
      test(strongest, certificate);

    bool is_irreducible = true;
    for (const Index i : support_of(certificate)) {
      if (certificate[i] == 0) continue;
      if (seconds_left() <= 0) return false;
      std::vector<Index> others = support_of(certificate);
      std::erase(others, i);
      if (!others.empty()) is_irreducible &= test(others, certificate);
    }
    return is_irreducible;
  }

  [[nodiscard]] double seconds_used() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  static std::vector<Index> support_of(const Vector& weights) {
    std::vector<Index> support;
    list_true(weights.array() != 0, support);
    return support;
  }

  [[nodiscard]] double seconds_left() const { return seconds_ - seconds_used(); }

  Result solve(const Lp& lp, double seconds) {
    if (options_.poll) options_.poll();  // each solve may be too short to do so
    options_.time_limit = std::max(seconds, 1e-6);
    return solve_lp_unreduced(lp, options_);
  }

  /// If these rows conflict, their certificate replaces the last. False if that stays undecided.
  bool test(const std::vector<Index>& rows, Vector& certificate) {
    const Result result = solve(feasibility_lp(rows), seconds_left());
    if (result.status != Status::infeasible) return result.success();
    certificate.setZero();
    certificate(rows) = result.certificate;
    return true;
  }

  /// Over the variables that these rows have.
  [[nodiscard]] Lp feasibility_lp(const std::vector<Index>& rows) const {
    std::vector<Index> columns;
    for (const Index i : rows) {
      for (SparseMatrix::InnerIterator entry(rows_, i); entry; ++entry)
        columns.push_back(entry.row());
    }
    std::ranges::sort(columns);
    columns.erase(std::ranges::unique(columns).begin(), columns.end());
    SparseMatrix transposed;
    assign_columns(
        transposed, std::ssize(columns), std::ssize(rows), [&](Index k, const auto& put) {
          for (SparseMatrix::InnerIterator entry(rows_, rows[k]); entry; ++entry)
            put(std::ranges::lower_bound(columns, entry.row()) - columns.begin(), entry.value());
        });
    return {.c = Vector::Zero(std::ssize(columns)),
            .A = SparseMatrix(transposed.transpose()),
            .lower = data_.lower(rows),
            .upper = data_.upper(rows),
            .lb = data_.lb()(columns),
            .ub = data_.ub()(columns)};
  }

  /// The rows that hold t at a vertex of: minimize t ≥ 0, with each limit relaxed by t·‖aᵢ‖∞. Its
  /// dual seeks the largest contradiction for a unit of weight. Empty if half the time is too
  /// little.
  std::vector<Index> strongest_conflict() {
    struct Side {
      Index row;
      double sign, limit;
    };
    std::vector<Side> sides;
    for (Index i = 0; i < rows_.cols(); ++i) {
      if (data_.lower[i] > -infinity) sides.push_back({i, -1, data_.lower[i]});
      if (data_.upper[i] < infinity) sides.push_back({i, 1, data_.upper[i]});
    }
    const Index n = rows_.rows();
    const Index m = std::ssize(sides);
    Lp elastic{.c = Vector::Unit(n + 1, n),
               .A = {},
               .lower = {},
               .upper = Vector(m),
               .lb = Vector(n + 1),
               .ub = Vector(n + 1)};
    elastic.lb << data_.lb(), 0;
    elastic.ub << data_.ub(), infinity;
    for (Index k = 0; k < m; ++k) elastic.upper[k] = sides[k].sign * sides[k].limit;
    SparseMatrix transposed;
    assign_columns(transposed, n + 1, m, [&](Index k, const auto& put) {
      double norm = 0;
      for (SparseMatrix::InnerIterator entry(rows_, sides[k].row); entry; ++entry) {
        put(entry.row(), sides[k].sign * entry.value());
        norm = std::max(norm, std::abs(entry.value()));
      }
      put(n, norm > 0 ? -norm : -1);
    });
    elastic.A = SparseMatrix(transposed.transpose());

    options_.method = QpMethod::dual_simplex;
    const Result result = solve(elastic, 0.5 * seconds_left());
    options_.method = QpMethod::automatic;
    if (!result.success()) return {};
    Vector weights = Vector::Zero(rows_.cols());
    for (Index k = 0; k < m; ++k) weights[sides[k].row] += std::abs(result.multipliers[k]);
    return support_of(weights);
  }

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  SparseMatrix rows_;  // Aᵀ
  const QpVectors& data_;
  double seconds_;
  QpOptions options_;
};

}  // namespace

void reduce_conflict(const AnyMatrix& A, const QpVectors& data, const Options& options,
                     Result& result) {
  if (result.status != Status::infeasible) return;
  const double seconds = std::min(min_conflict_seconds + conflict_time_share * result.seconds,
                                  options.time_limit - result.seconds);
  ConflictFilter filter(A, data, options, seconds);
  const bool is_irreducible = filter.reduce(result.certificate);
  result.seconds += filter.seconds_used();
  if (!is_irreducible)
    result.message +=
        " Fewer of them may conflict: the search for those ran out of time or digits.";
}

}  // namespace talweg::detail
