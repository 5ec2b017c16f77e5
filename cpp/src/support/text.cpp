#include "support/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace talweg::detail {

std::string number(double value, int digits) {
  if (std::isnan(value)) return "NaN";
  std::array<char, 32> buffer{};
  const double without_negative_zero = value + 0.0;
  const auto written = std::to_chars(buffer.data(), buffer.data() + buffer.size(),
                                     without_negative_zero, std::chars_format::general, digits);
  return {buffer.data(), written.ptr};
}

std::string enumerator(std::string_view type, std::string_view name) {
  std::string spelt = text("`", type, "::", name, "`");
  std::ranges::replace(spelt, '-', '_');
  return spelt;
}

}  // namespace talweg::detail
