#include "io/mps_fields.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>

namespace talweg::detail {
namespace {

constexpr std::string_view no_break_space = "\xC2\xA0";

bool is_continuation(char c) { return (c & 0xC0) == 0x80; }

/// The bytes of the blank that `text` starts with, or 0.
std::size_t blank_length(std::string_view text) {
  const char c = text.front();
  if (c == ' ' || c == '\t' || c == '\f' || c == '\v') return 1;
  return text.starts_with(no_break_space) ? no_break_space.size() : 0;
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

bool is_utf8(std::string_view text) {
  for (std::size_t i = 0; i < text.size();) {
    const auto lead = static_cast<unsigned char>(text[i++]);
    if (lead < 0x80) continue;
    const std::size_t more = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
    if (lead < 0xC2 || lead > 0xF4 || i + more > text.size()) return false;
    unsigned code = lead & (0x3FU >> more);
    for (const char c : text.substr(i, more)) {
      if (!is_continuation(c)) return false;
      code = code << 6U | (c & 0x3FU);
    }
    const unsigned least = std::array{0x80U, 0x800U, 0x10000U}[more - 1];
    if (code < least || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return false;
    i += more;
  }
  return true;
}

}  // namespace

void split_at_blanks(std::string_view line, Fields& fields) {
  fields.clear();
  while (!line.empty()) {
    std::size_t length = 0;
    while (length < line.size() && blank_length(line.substr(length)) == 0) ++length;
    if (length > 0) fields.push_back(line.substr(0, length));
    line.remove_prefix(length > 0 ? length : blank_length(line));
  }
}

bool split_at_columns(std::string_view line, bool in_bytes, Fields& fields) {
  const auto take = [&](int places) {
    std::size_t length = 0;
    for (; places > 0 && length < line.size(); --places) {
      ++length;
      while (!in_bytes && length < line.size() && is_continuation(line[length])) ++length;
    }
    const std::string_view taken = line.substr(0, length);
    line.remove_prefix(length);
    return trimmed(taken);
  };
  struct Column {
    int gap, width;
  };
  fields.clear();
  for (const auto [gap, width] : {Column{1, 2}, {1, 8}, {2, 8}, {2, 12}, {3, 8}, {2, 12}}) {
    if (!take(gap).empty()) return false;
    if (const std::string_view field = take(width); !field.empty()) fields.push_back(field);
  }
  // Punched cards were numbered from column 73 on.
  return take(11).empty();
}

std::optional<double> parse_number(std::string_view field) {
  std::array<char, 400> digits;
  if (field.starts_with('+') && !field.starts_with("+-")) field.remove_prefix(1);
  if (field.size() > digits.size()) return std::nullopt;
  const auto as_c = [](char c) { return c == 'D' || c == 'd' ? 'e' : c; };
  const char* end = std::ranges::transform(field, digits.data(), as_c).out;

  double value = 0;
  const auto [stop, error] = std::from_chars(digits.data(), end, value);
  if (stop != end || error == std::errc::invalid_argument || std::isnan(value)) return std::nullopt;
  if (error != std::errc::result_out_of_range) return value;
  const bool is_tiny = field.find('-', 1) != std::string_view::npos;
  return (field.front() == '-' ? -1 : 1) * (is_tiny ? 0 : std::numeric_limits<double>::infinity());
}

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

std::string upper_case(std::string_view word) {
  std::string upper(word);
  for (char& c : upper) c = c >= 'a' && c <= 'z' ? char(c - 'a' + 'A') : c;
  return upper;
}

std::string in_quotes(std::string_view field) {
  constexpr std::size_t longest = 40;
  std::string shown = as_utf8(field.substr(0, longest));
  std::ranges::replace_if(shown, [](char c) { return c >= 0 && c < ' '; }, '?');
  return "'" + shown + (field.size() > longest ? "…'" : "'");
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
