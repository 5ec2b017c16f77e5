/// A dual active-set method for the strictly convex, dense, possibly elastic QP
///
///     minimize ½xᵀPx + qᵀx + Σ penaltyᵢ·(distance of aᵢᵀx from [lowerᵢ, upperᵢ]).
///
/// The m rows of A come first and the n variables after them. An infinite penalty makes a
/// constraint hard. The point always minimizes the objective on the working set, with multipliers y
/// of the right sign. Each iteration moves the multiplier of the most violated constraint until
/// that constraint holds, and drops from the working set those whose multiplier reaches an end of
/// its range on the way.
///
/// Follows Goldfarb and Idnani, A numerically stable dual method for solving strictly convex
/// quadratic programs (1983). Departures:
/// - With P = LLᵀ, it keeps thin QR factors of L⁻¹Aᵂᵀ, not their full orthogonal matrix. A small
///   working set is then cheap, and the caller may supply a factor L that it updates itself.
/// - A penalty is a cap on |yᵢ|, so elastic rows need no slack variables.
/// - It starts from any working set.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "convex/active_set/active_set.hpp"
#include "linalg/dense/updated_qr.hpp"

namespace talweg::detail {

class DualActiveSet final : public ActiveSet {
 public:
  DualActiveSet(Index n, Index m, Observer observer = {});

  /// For matrices that change at each solve. The working set is then factored by Cholesky QR, which
  /// is faster, but x satisfies it only to the tolerances.
  void use_cholesky_qr() { cholesky_qr_.emplace(); }
  /// The working set is kept as a guess.
  void set_matrices(const Cholesky& P, RowMatrixView A, double row_accuracy = 0) override;
  void warm_start(const Vector& x, const Vector& multipliers) override;
  QpEnd solve(const QpVectors& data) override;

  /// Ax and then x.
  [[nodiscard]] const Vector& values() const { return values_; }
  [[nodiscard]] Vector farkas_ray() const override;

 private:
  /// Where aᵢᵀx lies. Between the bounds yᵢ = 0; beyond them |yᵢ| is the penalty.
  enum class Place : std::uint8_t { below, at_lower, between, at_upper, above };
  struct Interval {
    double low, high;
  };
  /// A constraint whose multiplier must move in the direction `sign` until it reaches `place`.
  struct Entering {
    Index index = 0;
    Place place = Place::between;
    double sign = 0;
    double violation = 0;
  };
  struct Block {
    double step = infinity;
    Index position = 0;
  };

  // The start
  void revise_places();
  void factor_working_set();
  void list_candidates();
  void add_leading_candidates();
  void minimize_on_working_set();
  bool drop_wrong_multipliers();

  // An iteration
  void update_values();
  bool refine();
  std::optional<Entering> most_violated();
  bool enter(Entering entering);
  [[nodiscard]] Block ratio_test(double sign) const;
  void finish();

  // The working set
  void propose(Index index);
  bool proposal_is_dependent(Index index);
  [[nodiscard]] double inherited_error(Index index) const;
  void add(Index index, Place place);
  void drop(Index position);
  void leave(Index index);

  // One constraint
  [[nodiscard]] Index size() const { return static_cast<Index>(working_.size()); }
  [[nodiscard]] Index member(Index position) const { return working_[std::size_t(position)]; }
  [[nodiscard]] Place place(Index index) const { return places_[std::size_t(index)]; }
  void set_place(Index index, Place place);
  [[nodiscard]] bool is_equality(Index index) const {
    return data_->lower[index] == data_->upper[index];
  }
  [[nodiscard]] bool is_penalized(Index index) const {
    return place(index) == Place::below || place(index) == Place::above;
  }
  [[nodiscard]] double active_bound(Index index) const {
    return place(index) == Place::at_upper ? data_->upper[index] : data_->lower[index];
  }
  [[nodiscard]] Interval multiplier_range(Index index, Place place) const;
  [[nodiscard]] double rounding_error(Index index) const;

  double row_accuracy_ = 0;
  std::vector<Place> places_;
  std::vector<Index> working_, candidates_;
  UpdatedQr factors_;
  std::optional<CholeskyQr> cholesky_qr_;
  bool factors_are_current_ = false;

  Vector values_;
  double x_norm_ = 0;
  Vector norms_, inverse_norms_;  // of each aᵢ
  Vector floor_, ceiling_;        // the range of values that each constraint's place allows
  Vector scores_;
  Entering last_entering_;
  double proposal_norm_ = 0;
  Vector weights_;  // over the working set
  Vector work_;
};

}  // namespace talweg::detail
