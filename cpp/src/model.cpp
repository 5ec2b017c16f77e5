#include <talweg/model.hpp>

#include "core/validation.hpp"

namespace talweg::detail {

void copy_slope(const Vector& given, Eigen::Ref<Vector> slope) {
  if (given.size() != slope.size())
    reject("the model's gradient must have length ", slope.size(), ", got ", given.size());
  slope = given;
}

}  // namespace talweg::detail
