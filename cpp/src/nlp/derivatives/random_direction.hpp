/// Directions that favour no variable. They look random, but depend on the seed alone.
#pragma once

#include <random>

#include "nlp/model/bounds.hpp"

namespace talweg::detail {

/// Each entry has either sign, and a size between ½ and 1.
inline Vector random_direction(Index n, unsigned seed = 0) {
  std::minstd_rand random(seed + 1);
  random.discard(3);  // its first draws follow the seed closely
  Vector direction(n);
  for (double& entry : direction) {
    const double draw = double(random()) / double(std::minstd_rand::max()) - 0.5;
    entry = draw + std::copysign(0.5, draw);
  }
  return direction;
}

/// Such a direction times `lengths`, turned or cut short where the bounds leave no room.
inline Vector random_step(const Bounds& bounds, const Vector& x, const Vector& lengths,
                          unsigned seed = 0) {
  const Vector wanted = random_direction(x.size(), seed).cwiseProduct(lengths);
  const Eigen::ArrayXd ahead = wanted.cwiseMax(bounds.lb - x).cwiseMin(bounds.ub - x);
  const Eigen::ArrayXd back = (-wanted).cwiseMax(bounds.lb - x).cwiseMin(bounds.ub - x);
  return (back.abs() > ahead.abs()).select(back, ahead);
}

}  // namespace talweg::detail
