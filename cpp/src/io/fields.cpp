#include "io/fields.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <limits>

namespace talweg::detail {
namespace {

constexpr std::string_view no_break_space = "\xC2\xA0";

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

/// Removes the first character of `text` if it is one of `characters`.
bool skip_one_of(std::string_view characters, std::string_view& text) {
  if (text.empty() || characters.find(text.front()) == std::string_view::npos) return false;
  text.remove_prefix(1);
  return true;
}

/// Removes the leading digits of `text`, and returns them.
std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

std::errc parse_double(std::string_view text, double& value) {
#ifdef __cpp_lib_to_chars
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool is_whole = stop == text.data() + text.size();
  return !is_whole || std::isnan(value) ? std::errc::invalid_argument : error;
#else
  return parse_double_portably(text, value);
#endif
}

/// log₁₀ of a number that is not 0, to within 1.
double order_of_magnitude(std::string_view number) {
  const std::string_view mantissa = number.substr(0, number.find_first_of("eE"));
  const std::size_t point = std::min(mantissa.find('.'), mantissa.size());
  const std::string exponent(number.substr(std::min(mantissa.size() + 1, number.size())));
  return double(point) - double(mantissa.find_first_of("123456789")) +
         std::strtod(exponent.c_str(), nullptr);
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
  const auto take = [&](int columns) {
    std::size_t length = 0;
    for (; columns > 0 && length < line.size(); --columns) {
      ++length;
      while (!in_bytes && length < line.size() && is_continuation(line[length])) ++length;
    }
    const std::string_view taken = line.substr(0, length);
    line.remove_prefix(length);
    return trimmed(taken);
  };
  struct Field {
    int gap, width;
  };
  fields.clear();
  for (const auto [gap, width] : {Field{1, 2}, {1, 8}, {2, 8}, {2, 12}, {3, 8}, {2, 12}}) {
    if (!take(gap).empty()) return false;
    if (const std::string_view field = take(width); !field.empty()) fields.push_back(field);
  }
  // Columns 62–72 are blank. From 73 on, punched cards held their sequence numbers.
  return take(11).empty();
}

std::optional<double> parse_number(std::string_view field) {
  std::array<char, 400> digits;
  if (field.starts_with('+') && !field.starts_with("+-")) field.remove_prefix(1);
  if (field.size() > digits.size()) return std::nullopt;
  const auto as_c = [](char c) { return c == 'D' || c == 'd' ? 'e' : c; };
  std::ranges::transform(field, digits.data(), as_c);

  double value = 0;
  const std::errc error = parse_double({digits.data(), field.size()}, value);
  if (error == std::errc::invalid_argument) return std::nullopt;
  if (error != std::errc::result_out_of_range) return value;
  const bool is_tiny = order_of_magnitude({digits.data(), field.size()}) < 0;
  return (field.front() == '-' ? -1 : 1) * (is_tiny ? 0 : std::numeric_limits<double>::infinity());
}

std::errc parse_double_portably(std::string_view text, double& value) {
  const double sign = skip_one_of("-", text) ? -1 : 1;
  if (is_among(upper_case(text), {"INF", "INFINITY"})) {
    value = sign * std::numeric_limits<double>::infinity();
    return {};
  }
  std::string digits(take_digits(text));
  const std::string_view fraction = skip_one_of(".", text) ? take_digits(text) : "";
  digits += fraction;

  long long exponent = 0;
  if (skip_one_of("eE", text)) {
    const bool is_negative = text.starts_with('-');
    skip_one_of("+-", text);
    const std::string_view power = take_digits(text);
    if (power.empty()) return std::errc::invalid_argument;
    // The cap prevents an overflow, and is far beyond the range of doubles.
    for (const char digit : power) exponent = std::min(10 * exponent + (digit - '0'), 1LL << 30);
    if (is_negative) exponent = -exponent;
  }
  if (digits.empty() || !text.empty()) return std::errc::invalid_argument;

  // strtod takes its decimal point from the locale, so it gets none: 1.25e1 becomes 125e-1.
  const std::string plain = digits + 'e' + std::to_string(exponent - std::ssize(fraction));
  const double magnitude = std::strtod(plain.c_str(), nullptr);
  const bool underflows = magnitude == 0 && digits.find_first_not_of('0') != std::string::npos;
  if (underflows || std::isinf(magnitude)) return std::errc::result_out_of_range;
  value = sign * magnitude;
  return {};
}

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

std::string upper_case(std::string_view word) {
  std::string upper(word);
  for (char& c : upper) c = c >= 'a' && c <= 'z' ? char(c - 'a' + 'A') : c;
  return upper;
}

}  // namespace talweg::detail
