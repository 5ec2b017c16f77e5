/// The words and numbers on a line of an MPS file.
#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace talweg::detail {

using Fields = std::vector<std::string_view>;

/// Free format: the words between blanks.
void split_at_blanks(std::string_view line, Fields& fields);
/// Fixed format, in which a name may hold spaces: those of the six columns that are not empty.
/// False if the line has text between the columns. `in_bytes` counts an accented letter of UTF-8 as
/// several places, as some writers do.
bool split_at_columns(std::string_view line, bool in_bytes, Fields& fields);

/// Takes a leading plus, "inf", and Fortran's 1.0D+3. NaN is no number.
std::optional<double> parse_number(std::string_view field);

bool is_among(std::string_view word, std::initializer_list<std::string_view> words);
std::string upper_case(std::string_view word);
/// For a message: in quotes, short, and valid UTF-8.
std::string in_quotes(std::string_view field);
/// `name` itself if it is UTF-8, and otherwise converted from Latin-1.
std::string as_utf8(std::string_view name);

}  // namespace talweg::detail
