/// The parser of MPS and QPS files. Nothing in a file says whether its format is free or fixed, so
/// each record is split at its blanks first, and by its columns if that gives no valid record.
#include <algorithm>
#include <array>
#include <cassert>
#include <cstdint>
#include <talweg/mps.hpp>

#include "io/fields.hpp"
#include "io/line_reader.hpp"
#include "io/mps_model.hpp"

namespace talweg {
namespace detail {
namespace {

enum class Section : std::uint8_t {
  name,
  objsense,
  objname,
  rows,
  columns,
  rhs,
  ranges,
  bounds,
  quadobj,  // one triangle of P
  qmatrix,  // all of P
  endata,
  unsupported,
};

struct Heading {
  std::string_view word;
  Section section;
};

constexpr auto headings = std::to_array<Heading>({
    {"NAME", Section::name},
    {"OBJSENSE", Section::objsense},
    {"OBJSENS", Section::objsense},
    {"OBJNAME", Section::objname},
    {"ROWS", Section::rows},
    {"COLUMNS", Section::columns},
    {"RHS", Section::rhs},
    {"RANGES", Section::ranges},
    {"BOUNDS", Section::bounds},
    {"QUADOBJ", Section::quadobj},
    {"QSECTION", Section::quadobj},
    {"QMATRIX", Section::qmatrix},
    {"ENDATA", Section::endata},
    {"QCMATRIX", Section::unsupported},
    {"CSECTION", Section::unsupported},
    {"SOS", Section::unsupported},
    {"INDICATORS", Section::unsupported},
    {"LAZYCONS", Section::unsupported},
    {"USERCUTS", Section::unsupported},
});

// ---- Records

/// Why the fields are no valid record. Empty if they are one.
using ParseError = std::string;

// A bound may be set any number of times, so only this many count as progress of the reader.
constexpr Index max_bounds = 50'000'000;

ParseError wrong_field_count(const Fields& fields, std::string_view expected) {
  if (fields.size() == 1)
    return text("unknown section, or incomplete record, ", in_quotes(fields[0]));
  return text("expected ", expected, ", got ", fields.size(), " fields");
}

ParseError bad_number(std::string_view field) {
  const bool has_comma = field.find(',') != std::string_view::npos;
  return text(in_quotes(field), " is not a number",
              has_comma ? "; write a decimal point, and no commas" : "");
}

/// Checks each record against the syntax of its section, and adds it to the model.
class RecordParser {
 public:
  RecordParser(LineReader& lines, MpsModel& model, bool relaxes)
      : lines_(lines), model_(model), relaxes_(relaxes) {}

  [[nodiscard]] Section section() const { return section_; }

  void begin(Section section) {
    section_ = section;
    first_set_.reset();
  }

  /// An error leaves the model as it was, so the line may be split another way and tried again.
  /// With `declares`, a bound or a quadratic entry may name a new column.
  ParseError parse(Fields& fields, bool declares = false) {
    assert(!fields.empty());
    declares_ = declares;
    switch (section_) {
      case Section::objsense:
        return parse_sense(fields);
      case Section::objname:
        if (fields.size() > 1) return "OBJNAME takes one name";
        model_.set_objective_name(fields[0]);
        section_ = Section::name;
        return {};
      case Section::rows:
        return parse_row(fields);
      case Section::columns:
        return parse_column(fields);
      case Section::rhs:
      case Section::ranges:
        return parse_rhs_or_range(fields);
      case Section::bounds:
        return parse_bound(fields);
      case Section::quadobj:
      case Section::qmatrix:
        return parse_quadratic(fields);
      default:
        return text("expected a section such as ROWS, got ", in_quotes(fields[0]));
    }
  }

 private:
  struct Pair {
    std::string_view name;
    int row;  // −1 for a column
    double value;
  };

  ParseError parse_sense(const Fields& fields) {
    const std::string word = upper_case(fields[0]);
    const bool is_maximum = is_among(word, {"MAX", "MAXIMIZE", "MAXIMISE"});
    if (!is_maximum && !is_among(word, {"MIN", "MINIMIZE", "MINIMISE"})) {
      return text("OBJSENSE must be MAX or MIN, got ", in_quotes(fields[0]));
    }
    model_.set_maximize(is_maximum);
    return {};
  }

  /// type row
  ParseError parse_row(Fields& fields) {
    drop_comment(fields, 2);
    const std::string type = upper_case(fields[0]);
    if (fields.size() != 2) return wrong_field_count(fields, "a type and a name");
    if (!is_among(type, {"N", "E", "L", "G"}))
      return text("a row's type must be N, E, L or G, got ", in_quotes(fields[0]));
    model_.add_row(type[0], fields[1]);
    lines_.note_progress();
    return {};
  }

  /// column row value [row value]
  ParseError parse_column(Fields& fields) {
    const auto is_marker = [](std::string_view field) {
      return field.size() == 8 && upper_case(field) == "'MARKER'";
    };
    if (std::ranges::any_of(fields, is_marker)) return parse_marker(upper_case(fields.back()));
    ParseError error = parse_pairs(fields, 1, "a column, and one or two rows with their values");
    if (!error.empty()) return error;
    for (const auto& [name, row, value] : pairs_) model_.add_entry(fields[0], row, value);
    lines_.note_progress();
    return {};
  }

  ParseError parse_marker(const std::string& kind) {
    if (!is_among(kind, {"'INTORG'", "'INTEND'"})) return text("unknown marker ", in_quotes(kind));
    if (!relaxes_) refuse_integers("an integer marker");
    model_.mark_integers(kind == "'INTORG'");
    return {};
  }

  /// [set] row value [row value]
  ParseError parse_rhs_or_range(Fields& fields) {
    const bool is_named = fields.size() < 2 || !parse_number(fields[1]) ||
                          !model_.find_row(fields[0]) || fields.size() % 2 == 1;
    ParseError error =
        parse_pairs(fields, is_named ? 1 : 0, "a set, and one or two rows with their values");
    if (!error.empty()) return error;
    if (is_named && !is_first_set(fields[0])) return {};
    for (const auto& [name, row, value] : pairs_) {
      section_ == Section::ranges ? model_.set_range(row, value) : model_.set_rhs(row, value);
    }
    lines_.note_progress();
    return {};
  }

  /// type [set] column [value]
  ParseError parse_bound(Fields& fields) {
    const std::string type = upper_case(fields[0]);
    if (is_among(type, {"SC", "SI"}))
      lines_.fail("the bound type ", type,
                  " makes a variable semi-continuous, which is not supported");
    if (is_among(type, {"BV", "LI", "UI"}) && !relaxes_)
      refuse_integers(text("the bound type ", type));
    const bool has_value = is_among(type, {"UP", "LO", "FX", "LI", "UI"});
    if (!has_value && !is_among(type, {"FR", "MI", "PL", "BV"})) {
      return text("a bound's type must be UP, LO, FX, FR, MI or PL, got ", in_quotes(fields[0]));
    }
    drop_comment(fields, has_value ? 4 : 3);
    if (!has_value) join_spaced_name(fields);
    // Some writers give a value that the type does not need, and some leave out the set.
    const bool has_unused_value = !has_value && fields.size() > 2 && parse_number(fields.back()) &&
                                  (fields.size() == 4 || !model_.find_column(fields.back()));
    const std::size_t names = fields.size() - 1 - (has_value || has_unused_value ? 1 : 0);
    if (names != 1 && names != 2)
      return wrong_field_count(fields, "a type, a set, a column and a value");

    const std::optional<double> value = has_value ? parse_number(fields.back()) : 0;
    if (!value) return bad_number(fields.back());
    // A set's name in the place of a column means that a field is missing.
    if (!is_column(fields[names]) ||
        (first_set_ == fields[names] && !model_.find_column(fields[names])))
      return text("unknown column ", in_quotes(fields[names]));
    if (names == 1 || is_first_set(fields[1]))
      model_.set_bound(type, model_.column(fields[names]), *value);
    if (++num_bounds_ < max_bounds) lines_.note_progress();
    return {};
  }

  /// In fixed format "X 1" may be a column, and not the column X with a spare value.
  void join_spaced_name(Fields& fields) const {
    if (fields.size() < 3) return;
    const std::string_view last = fields.back();
    const std::string_view joined(&fields[fields.size() - 2].front(), &last.back() + 1);
    if (!model_.find_column(joined)) return;
    fields.pop_back();
    fields.back() = joined;
  }

  [[nodiscard]] bool is_column(std::string_view name) const {
    return declares_ || model_.find_column(name);
  }

  /// column column value [column value]
  ParseError parse_quadratic(Fields& fields) {
    ParseError error = parse_pairs(fields, 1, "two columns and a value");
    if (!error.empty()) return error;
    if (!is_column(fields[0])) return text("unknown column ", in_quotes(fields[0]));
    const int column = model_.column(fields[0]);
    for (const Pair& pair : pairs_)
      model_.add_quadratic(column, model_.column(pair.name), pair.value,
                           section_ == Section::quadobj);
    lines_.note_progress();
    return {};
  }

  /// Fills `pairs_` with the one or two pairs of a name and a value, from the field `first` on.
  ParseError parse_pairs(Fields& fields, std::size_t first, std::string_view expected) {
    drop_comment(fields, first + 2);
    drop_comment(fields, first + 4);
    if (fields.size() != first + 2 && fields.size() != first + 4)
      return wrong_field_count(fields, expected);
    const bool are_columns = section_ == Section::quadobj || section_ == Section::qmatrix;
    pairs_.clear();
    for (std::size_t k = first; k < fields.size(); k += 2) {
      const std::optional<int> row = are_columns ? std::nullopt : model_.find_row(fields[k]);
      const auto value = parse_number(fields[k + 1]);
      if (are_columns ? !is_column(fields[k]) : !row)
        return text(are_columns ? "unknown column " : "unknown row ", in_quotes(fields[k]));
      if (!value) return bad_number(fields[k + 1]);
      pairs_.push_back({.name = fields[k], .row = row.value_or(-1), .value = *value});
    }
    return {};
  }

  /// A field that starts with $, where a row's name could follow, begins a comment.
  void drop_comment(Fields& fields, std::size_t position) const {
    if (position >= fields.size() || fields[position].front() != '$') return;
    if (!model_.find_row(fields[position])) fields.resize(position);
  }

  bool is_first_set(std::string_view name) {
    if (!first_set_) first_set_ = name;
    if (*first_set_ == name) return true;
    model_.warn(
        text("set ", int(section_)),
        lines_.about_line("the set ", in_quotes(name), " is ignored: only a section's first set, ",
                          in_quotes(*first_set_), ", is read"));
    return false;
  }

  [[noreturn]] void refuse_integers(std::string_view what) const {
    lines_.fail(what,
                " makes this an integer program, and talweg solves continuous problems only; ",
                "set relax to solve it without that restriction");
  }

  LineReader& lines_;
  MpsModel& model_;
  bool relaxes_;
  Section section_ = Section::name;
  std::optional<std::string> first_set_;
  Index num_bounds_ = 0;
  bool declares_ = false;
  std::vector<Pair> pairs_;
};

// ---- Lines

// DOS may end a file with Ctrl-Z.
constexpr std::string_view end_of_file = "\x1A";

class MpsParser {
 public:
  MpsParser(std::istream& text, const std::string& name, bool relaxes)
      : lines_(text, name), model_(lines_), records_(lines_, model_, relaxes) {}

  QuadraticProgram run() {
    while (records_.section() != Section::endata) {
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

  /// False if the line is no section heading. A record may start with a name such as RHS too, but
  /// then it has three fields or more.
  bool read_heading(std::string_view line) {
    const bool is_before_rows = !has_rows_ && records_.section() != Section::objname;
    const bool is_unindented = fields_[0].data() == line.data();
    if (fields_.size() > (is_unindented ? 2U : 1U) && !is_before_rows) return false;
    const std::string word = upper_case(fields_[0].substr(0, fields_[0].find(end_of_file)));
    const auto heading = std::ranges::find(headings, word, &Heading::word);
    if (heading == headings.end()) return false;

    const Section section = heading->section;
    if (section == Section::unsupported ||
        (word == "QSECTION" && fields_.size() > 1 && !model_.is_objective(fields_[1]))) {
      lines_.fail("the section ", word,
                  " is not supported: talweg reads continuous problems with linear constraints");
    }
    records_.begin(section);
    has_rows_ |= section == Section::rows;
    // The one record of these sections may stand on the line of the heading.
    fields_.erase(fields_.begin());
    if (!fields_.empty() && (section == Section::objsense || section == Section::objname)) {
      if (const ParseError error = records_.parse(fields_); !error.empty()) lines_.fail(error);
    }
    return true;
  }

  void read_record(std::string_view line) {
    const bool is_indented_comment = fields_[0].front() == '*';
    const ParseError error = records_.parse(fields_);
    if (error.empty() || read_fixed_record(line, false) || is_indented_comment) return;
    // Only a line that no split can read with the known columns brings in a new one.
    split_at_blanks(line, fields_);
    if (!records_.parse(fields_, true).empty() && !read_fixed_record(line, true))
      lines_.fail(error);
  }

  bool read_fixed_record(std::string_view line, bool declares) {
    return std::ranges::any_of(std::array{false, true}, [&](bool in_bytes) {
      return split_at_columns(line, in_bytes, fields_) && !fields_.empty() &&
             records_.parse(fields_, declares).empty();
    });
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
  RecordParser records_;
  Fields fields_;  // of the last line
  bool has_rows_ = false;
};

}  // namespace
}  // namespace detail

QuadraticProgram read_mps(std::istream& text, const std::string& name) {
  return read_mps(text, name, false);
}

QuadraticProgram read_mps(std::istream& text, const std::string& name, bool relax) {
  return detail::MpsParser(text, name, relax).run();
}

}  // namespace talweg
