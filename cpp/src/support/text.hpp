#pragma once

#include <concepts>
#include <string>
#include <string_view>

namespace talweg::detail {

/// `value` to so many significant digits.
std::string number(double value, int digits = 3);

inline void append(std::string& text, std::string_view piece) { text += piece; }
inline void append(std::string& text, double value) { text += number(value); }
inline void append(std::string& text, std::integral auto value) { text += std::to_string(value); }

/// How a message spells a value of an enum: "l-bfgs" of Method is `Method::l_bfgs`. Messages put
/// C++ names in backticks wherever Python's differ, for the bindings to translate.
std::string enumerator(std::string_view type, std::string_view name);

/// For a message: in quotes, short, and valid UTF-8.
std::string in_quotes(std::string_view field);
/// `name` itself if it is UTF-8, and otherwise converted from Latin-1.
std::string as_utf8(std::string_view name);
/// Whether a byte of UTF-8 is not the first of its character.
inline bool is_continuation(char c) { return (c & 0xC0) == 0x80; }

/// Strings and numbers, joined.
template <class... Pieces>
std::string text(const Pieces&... pieces) {
  std::string joined;
  (append(joined, pieces), ...);
  return joined;
}

}  // namespace talweg::detail
