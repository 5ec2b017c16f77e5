/// The lines of an MPS or QPS file. Nothing in a file says whether its format is free or fixed, so
/// each record is read at its blanks first, and by its columns if that makes no sense.
#include <algorithm>
#include <array>
#include <talweg/mps.hpp>

#include "io/mps_records.hpp"

namespace talweg {
namespace detail {
namespace {

// DOS may end a file with Ctrl-Z.
constexpr std::string_view end_of_file = "\x1A";

struct Heading {
  std::string_view word;
  MpsSection section;
};

constexpr auto headings = std::to_array<Heading>({
    {"NAME", MpsSection::name},
    {"OBJSENSE", MpsSection::sense},
    {"OBJSENS", MpsSection::sense},
    {"OBJNAME", MpsSection::objective_name},
    {"ROWS", MpsSection::rows},
    {"COLUMNS", MpsSection::columns},
    {"RHS", MpsSection::right_sides},
    {"RANGES", MpsSection::ranges},
    {"BOUNDS", MpsSection::bounds},
    {"QUADOBJ", MpsSection::triangle},
    {"QSECTION", MpsSection::triangle},
    {"QMATRIX", MpsSection::matrix},
    {"ENDATA", MpsSection::end},
    {"QCMATRIX", MpsSection::unsupported},
    {"CSECTION", MpsSection::unsupported},
    {"SOS", MpsSection::unsupported},
    {"INDICATORS", MpsSection::unsupported},
    {"LAZYCONS", MpsSection::unsupported},
    {"USERCUTS", MpsSection::unsupported},
});

class Parser {
 public:
  Parser(std::istream& text, const std::string& name)
      : lines_(text, name), model_(lines_), records_(lines_, model_) {}

  QuadraticProgram run() {
    while (records_.section() != MpsSection::end) {
      const std::string_view line = next_line();
      split_at_blanks(line, fields_);
      if (fields_.empty() || line.front() == '*' || line.front() == '#') {
        read_comment(line);
      } else if (!read_heading(line)) {
        read_record(line);
      }
    }
    if (!has_rows_) lines_.fail("ENDATA comes before any ROWS section");
    QuadraticProgram program = model_.finish();
    if (has_more_text())
      program.warnings.push_back(lines_.about_line("the text after ENDATA is ignored"));
    return program;
  }

 private:
  std::string_view next_line() {
    if (const std::optional<std::string_view> line = lines_.next()) return *line;
    lines_.fail(has_rows_ ? "the file ends without ENDATA; it may be truncated"
                          : "the file ends without a ROWS section; it is no MPS file");
  }

  void read_comment(std::string_view line) {
    if (!line.starts_with("*SENSE:Max")) return;
    model_.warn("sense", lines_.about_line("a comment says to maximize, but only OBJSENSE counts"));
  }

  /// False if it is none. A record may start with any name, such as RHS, but has three fields or
  /// more then.
  bool read_heading(std::string_view line) {
    const bool is_before_rows = !has_rows_ && records_.section() != MpsSection::objective_name;
    const bool is_flush = fields_[0].data() == line.data();
    if (fields_.size() > (is_flush ? 2U : 1U) && !is_before_rows) return false;
    const std::string word = upper_case(fields_[0].substr(0, fields_[0].find(end_of_file)));
    const auto* heading = std::ranges::find(headings, word, &Heading::word);
    if (heading == headings.end()) return false;

    const MpsSection section = heading->section;
    if (section == MpsSection::unsupported ||
        (word == "QSECTION" && fields_.size() > 1 && !model_.is_objective(fields_[1]))) {
      lines_.fail("the section ", word,
                  " is not supported: talweg reads continuous problems with linear constraints");
    }
    records_.begin(section);
    has_rows_ |= section == MpsSection::rows;
    // The one record of these sections may stand on the line of the heading.
    fields_.erase(fields_.begin());
    if (!fields_.empty() &&
        (section == MpsSection::sense || section == MpsSection::objective_name)) {
      if (const Flaw flaw = records_.take(fields_); !flaw.empty()) lines_.fail(flaw);
    }
    return true;
  }

  void read_record(std::string_view line) {
    const bool is_indented_comment = fields_[0].front() == '*';
    const Flaw flaw = records_.take(fields_);
    if (flaw.empty()) return;
    for (const bool in_bytes : {false, true}) {
      if (split_at_columns(line, in_bytes, fields_) && !fields_.empty() &&
          records_.take(fields_).empty())
        return;
    }
    if (!is_indented_comment) lines_.fail(flaw);
  }

  bool has_more_text() {
    for (int count = 0; count < 100; ++count) {
      const std::optional<std::string_view> line = lines_.next();
      if (!line) break;
      split_at_blanks(*line, fields_);
      if (!fields_.empty() && !is_among(fields_[0].substr(0, 1), {"*", "#", end_of_file}))
        return true;
    }
    return false;
  }

  LineReader lines_;
  MpsModel model_;
  MpsRecords records_;
  Fields fields_;  // of the last line
  bool has_rows_ = false;
};

}  // namespace
}  // namespace detail

QuadraticProgram read_mps(std::istream& text, const std::string& name) {
  return detail::Parser(text, name).run();
}

}  // namespace talweg
