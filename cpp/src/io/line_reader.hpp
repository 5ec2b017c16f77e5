#pragma once

#include <istream>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "support/validation.hpp"

namespace talweg::detail {

/// Reads text a line at a time, in bounded memory. A line ends with LF, CR or CRLF.
class LineReader {
 public:
  static constexpr std::size_t usual_line_length = 1 << 16;
  static constexpr std::size_t max_bytes = std::size_t{1} << 30;

  LineReader(std::istream& text, std::string name, std::size_t max_line_length = usual_line_length)
      : text_(text), name_(std::move(name)), max_line_length_(max_line_length) {}

  /// The next line without its line end, valid until the next call.
  std::optional<std::string_view> next();
  /// False for a last line that the file ends in.
  [[nodiscard]] bool has_line_end() const { return has_line_end_; }
  /// The next bytes as they are, valid until the next call. Fewer at the end of the file.
  std::string_view peek(std::size_t count);
  std::string_view take(std::size_t count);
  /// How many bytes have been read.
  [[nodiscard]] std::size_t offset() const { return bytes_read_ - (buffer_.size() - position_); }
  [[nodiscard]] const std::string& name() const { return name_; }

  /// Says that the last line added to the model. Too long a run of idle lines is an error.
  void note_progress() { idle_lines_ = idle_bytes_ = 0; }

  /// "name, line 7: …"
  template <class... Pieces>
  [[nodiscard]] std::string about_line(const Pieces&... pieces) const {
    return text(name_, ", line ", std::max<Index>(line_number_, 1), ": ", pieces...);
  }
  template <class... Pieces>
  [[noreturn]] void fail(const Pieces&... pieces) const {
    reject(about_line(pieces...));
  }

 private:
  bool refill();

  std::istream& text_;
  std::string name_;
  std::size_t max_line_length_;
  std::string buffer_;
  std::size_t position_ = 0;
  std::size_t bytes_read_ = 0;
  Index line_number_ = 0;
  bool has_line_end_ = true;
  std::size_t idle_lines_ = 0;
  std::size_t idle_bytes_ = 0;
};

}  // namespace talweg::detail
