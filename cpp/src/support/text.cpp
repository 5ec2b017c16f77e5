#include "support/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace talweg::detail {
namespace {

/// Refuses overlong forms, surrogates and code points above U+10FFFF.
bool is_utf8(std::string_view text) {
  for (std::size_t i = 0; i < text.size();) {
    const auto lead = static_cast<unsigned char>(text[i++]);
    if (lead < 0x80) continue;
    const std::size_t trailing = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
    if (lead < 0xC2 || lead > 0xF4 || i + trailing > text.size()) return false;
    unsigned code = lead & (0x3FU >> trailing);
    for (const char c : text.substr(i, trailing)) {
      if (!is_continuation(c)) return false;
      code = code << 6U | (c & 0x3FU);
    }
    const unsigned min_code = std::array{0x80U, 0x800U, 0x10000U}[trailing - 1];
    if (code < min_code || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return false;
    i += trailing;
  }
  return true;
}

}  // namespace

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

std::string in_quotes(std::string_view field) {
  constexpr std::size_t max_length = 40;
  std::string shown = as_utf8(field.substr(0, max_length));
  std::ranges::replace_if(shown, [](char c) { return static_cast<unsigned char>(c) < ' '; }, '?');
  return "'" + shown + (field.size() > max_length ? "…'" : "'");
}

std::string as_utf8(std::string_view name) {
  if (is_utf8(name)) return std::string(name);
  std::string converted;
  for (const char c : name) {
    const auto code = static_cast<unsigned char>(c);
    if (code >= 0x80) converted += char(0xC0 | code >> 6);
    converted += code >= 0x80 ? char(0x80 | (code & 0x3F)) : c;
  }
  return converted;
}

}  // namespace talweg::detail
