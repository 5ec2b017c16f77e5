#pragma once

#include <talweg/result.hpp>
#include <utility>

#include "support/arrays.hpp"

namespace talweg::detail {

/// The way back from a solver's variables to the user's, which are these times their units.
class UserUnits {
 public:
  /// No units at all mean that the variables are the same.
  explicit UserUnits(Vector units = {}) : units_(std::move(units)) {}

  [[nodiscard]] bool differ() const { return units_.size() > 0; }
  [[nodiscard]] double operator[](Index variable) const { return differ() ? units_[variable] : 1; }
  [[nodiscard]] Vector point(const Vector& x) const {
    return differ() ? x.cwiseProduct(units_) : x;
  }
  /// The largest entry of the user's gradient.
  [[nodiscard]] double gradient_norm(VectorView gradient) const {
    return differ() ? max_norm(gradient.cwiseQuotient(units_)) : max_norm(gradient);
  }
  void restore(Result& result) const;

 private:
  Vector units_;
};

}  // namespace talweg::detail
