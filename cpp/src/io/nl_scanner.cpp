#include "io/nl_scanner.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr std::string_view cut_short = "the file is cut short";

}  // namespace

void NlScanner::switch_to_binary(bool is_byte_order_reversed) {
  is_binary_ = true;
  is_reversed_ = is_byte_order_reversed;
  record_start_ = lines_.offset();
}

bool NlScanner::next_line() {
  if (has_item()) fail("unexpected ", in_quotes(items_[next_item_]), " at the end of the line");
  next_item_ = 0;
  for (items_.clear(); items_.empty();) {
    const std::optional<std::string_view> line = lines_.next();
    if (!line) return false;
    split_at_blanks(line->substr(0, line->find('#')), items_);
  }
  // The last number may have lost digits.
  if (!lines_.has_line_end()) fail(cut_short, ": its last line has no end");
  lines_.note_progress();
  return true;
}

std::optional<char> NlScanner::next_key_if_any() {
  if (is_binary_) {
    record_start_ = lines_.offset();
    return has_bytes(1) ? std::optional(unpack<char>()) : std::nullopt;
  }
  if (!next_line()) return std::nullopt;
  const char key = items_[0].front();
  const bool is_digit = key >= '0' && key <= '9';
  if (is_digit && items_[0].size() > 1) fail("unexpected ", in_quotes(items_[0]));
  items_[0].remove_prefix(1);
  if (items_[0].empty()) ++next_item_;
  return key;
}

char NlScanner::next_key() {
  const std::optional<char> key = next_key_if_any();
  if (!key) fail(cut_short);
  return *key;
}

void NlScanner::next_record() {
  record_start_ = lines_.offset();
  if (!is_binary_ && !next_line()) fail(cut_short);
}

std::string_view NlScanner::item(std::string_view what) {
  if (!has_item()) fail("the line lacks ", what);
  return items_[next_item_++];
}

template <class Packed>
Packed NlScanner::unpack() {
  std::array<char, sizeof(Packed)> bytes{};
  const std::string_view next = lines_.take(bytes.size());
  if (next.size() < bytes.size()) fail(cut_short);
  std::ranges::copy(next, bytes.begin());
  if (is_reversed_) std::ranges::reverse(bytes);
  return std::bit_cast<Packed>(bytes);
}

Index NlScanner::integer() {
  if (is_binary_) return unpack<std::int32_t>();
  const std::string_view digits = item("a whole number");
  std::int32_t value = 0;
  const char* end = digits.data() + digits.size();
  const auto [stop, error] = std::from_chars(&digits.front(), end, value);
  if (error != std::errc() || stop != end)
    fail("expected a whole number of at most 32 bits, found ", in_quotes(digits));
  return value;
}

Index NlScanner::index_below(Index end, std::string_view what) {
  const Index value = integer();
  if (value < 0 || value >= end) fail(what, " is ", value, ", but must be from 0 to below ", end);
  return value;
}

double NlScanner::number(char key) {
  if (!is_binary_) {
    const std::string_view digits = item("a number");
    const std::optional<double> value = parse_number(digits);
    if (!value) fail("expected a number, found ", in_quotes(digits));
    return *value;
  }
  if (key != 'n') return key == 's' ? unpack<std::int16_t>() : unpack<std::int32_t>();
  const auto value = unpack<double>();
  if (std::isnan(value)) fail("expected a number, found NaN");
  return value;
}

std::string NlScanner::word() {
  if (!is_binary_) return std::string(item("a name"));
  const Index length = index_below(LineReader::usual_line_length, "the length of a name");
  if (!has_bytes(length)) fail(cut_short);
  return std::string(lines_.take(length));
}

}  // namespace talweg::detail
