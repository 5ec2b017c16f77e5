#include "io/line_reader.hpp"

#include <algorithm>

namespace talweg::detail {
namespace {

constexpr std::size_t chunk_size = 1 << 18;
constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
// These end the reading of an endless stream of comments or blank lines.
constexpr std::size_t max_idle_lines = 5'000'000;
constexpr std::size_t max_idle_bytes = std::size_t{1} << 26;

}  // namespace

std::optional<std::string_view> LineReader::next() {
  const auto is_end = [](char c) { return c == '\n' || c == '\r' || c == '\0'; };
  std::string_view rest;
  std::string_view line;
  for (std::size_t length = usual_line_length;; length *= 4) {
    rest = peek(length + 2);  // with room for a CRLF
    line = {rest.begin(), std::ranges::find_if(rest, is_end)};
    if (line.size() <= length || line.size() > max_line_length_) break;
  }
  if (rest.empty()) return std::nullopt;
  ++line_number_;
  if (line.size() > max_line_length_)
    fail("the line is longer than the limit of ", max_line_length_, " bytes");
  const std::string_view end = rest.substr(line.size());
  if (end.starts_with('\0'))
    fail("a zero byte; this is not a text file, or its encoding is not known");
  has_line_end_ = !end.empty();
  position_ += line.size() + (end.starts_with("\r\n") ? 2 : std::min<std::size_t>(end.size(), 1));

  while (line.starts_with(byte_order_mark)) line.remove_prefix(byte_order_mark.size());
  idle_bytes_ += line.size();
  if (++idle_lines_ > max_idle_lines || idle_bytes_ > max_idle_bytes)
    fail(idle_lines_, " lines in a row add nothing to the model");
  return line;
}

std::string_view LineReader::peek(std::size_t count) {
  while (buffer_.size() - position_ < count && refill()) {
  }
  return std::string_view(buffer_).substr(position_, count);
}

std::string_view LineReader::take(std::size_t count) {
  const std::string_view bytes = peek(count);
  position_ += bytes.size();
  return bytes;
}

bool LineReader::refill() {
  if (!text_) return false;
  buffer_.erase(0, std::exchange(position_, 0));
  const std::size_t kept = buffer_.size();
  buffer_.resize(kept + chunk_size);
  text_.read(&buffer_[kept], chunk_size);
  buffer_.resize(kept + text_.gcount());
  if (text_.bad()) fail("the file cannot be read");
  bytes_read_ += text_.gcount();
  if (bytes_read_ > max_bytes)
    fail("the text is longer than the limit of ", max_bytes >> 20, " MiB");
  return text_.gcount() > 0;
}

}  // namespace talweg::detail
