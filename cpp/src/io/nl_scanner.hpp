#pragma once

#include "io/fields.hpp"
#include "io/line_reader.hpp"

namespace talweg::detail {

/// The records of an .nl file. Each is a line of text, or after the header of a binary file the
/// same items packed: a letter as a byte, an integer in 4 bytes, and a number in 8.
class NlScanner {
 public:
  NlScanner(std::istream& file, std::string name) : lines_(file, std::move(name)) {}

  void switch_to_binary(bool is_byte_order_reversed);

  /// Begins a record that opens with a letter, and returns that. Nothing at the end of the file.
  std::optional<char> next_key_if_any();
  char next_key();
  /// Begins a record without one.
  void next_record();
  /// Whether a record of text has another item.
  [[nodiscard]] bool has_item() const { return next_item_ < items_.size(); }
  void skip_items() { next_item_ = items_.size(); }

  Index integer();
  /// An integer from 0 to below `end`. `what` names it in an error.
  Index index_below(Index end, std::string_view what);
  /// A number in an expression: its key is 'n', or 's' or 'l' for a short or long integer.
  double number(char key = 'n');
  std::string word();

  /// Whether the file goes on for so many more bytes.
  bool has_bytes(Index count) { return lines_.peek(count).size() == std::size_t(count); }

  template <class... Pieces>
  [[noreturn]] void fail(const Pieces&... pieces) const {
    if (is_binary_) reject(lines_.name(), ", byte ", record_start_, ": ", pieces...);
    lines_.fail(pieces...);
  }

 private:
  bool next_line();
  std::string_view item(std::string_view what);
  template <class Packed>
  Packed unpack();

  LineReader lines_;
  bool is_binary_ = false;
  bool is_reversed_ = false;
  std::size_t record_start_ = 0;
  Fields items_;
  std::size_t next_item_ = 0;
};

}  // namespace talweg::detail
