/// The words and numbers on a line of a model file.
#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "support/text.hpp"

namespace talweg::detail {

using Fields = std::vector<std::string_view>;

/// The words between blanks.
void split_at_blanks(std::string_view line, Fields& fields);
/// Fixed MPS, in which a name may hold spaces: the fields in columns 2–3, 5–12, 15–22, 25–36,
/// 40–47 and 50–61 that are not empty. False if the line has text between them. With `in_bytes` a
/// column is a byte and not a character of UTF-8, as some writers count.
bool split_at_columns(std::string_view line, bool in_bytes, Fields& fields);

/// Accepts a leading plus, "inf", and Fortran's 1.0D+3, and refuses NaN. A number beyond the range
/// of doubles becomes ±∞, or ±0 if its exponent is negative.
std::optional<double> parse_number(std::string_view field);

/// What `std::from_chars` makes of all of `text`, for standard libraries that lack it for doubles,
/// such as libc++ 19. It is correctly rounded and ignores the locale. NaN is an invalid argument.
std::errc parse_double_portably(std::string_view text, double& value);

bool is_among(std::string_view word, std::initializer_list<std::string_view> words);
std::string upper_case(std::string_view word);

}  // namespace talweg::detail
