/// What the two piecewise searches share. Each follows a fixed reduced direction u along the
/// constraints, renewing the basis after each piece, until the reduced slope gᵀu has risen as
/// Wolfe's rule asks. That makes the curvature of the BFGS pair positive.
#pragma once

#include <algorithm>
#include <optional>

#include "nlp/globalization/progress.hpp"

namespace talweg::detail {

/// ω₂.
inline constexpr double wolfe_share = 0.9;
/// Only an objective that falls without end, or noise, needs so many.
inline constexpr int max_pieces = 20;

/// The multiple of u for the next piece, after one of `length` took the slope from `before` to
/// `after`. It aims at the zero of the slope, within limits.
inline double next_piece_length(double length, double before, double after) {
  constexpr double min_growth = 1;
  constexpr double max_growth = 10;
  constexpr double concave_growth = 4;
  const double growth = after > before ? after / (before - after) : concave_growth;
  return length * std::clamp(growth, min_growth, max_growth);
}

/// Adds a piece to the search so far, which keeps the step size of its first.
inline void accumulate(const Advance& piece, std::optional<Advance>& total) {
  if (total) {
    total->decrease += piece.decrease;
  } else {
    total = piece;
  }
}

}  // namespace talweg::detail
