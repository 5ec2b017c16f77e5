/// The parser of CPLEX's LP format. A statement may run over any number of lines, but the next one
/// must start a line or have a label. That catches a variable on the right of a relation.
#include <algorithm>
#include <talweg/mps.hpp>

#include "io/fields.hpp"
#include "io/lp_scanner.hpp"
#include "io/name_table.hpp"

namespace talweg {
namespace detail {
namespace {

using Kind = LpToken::Kind;

constexpr std::size_t max_line_length = 1 << 26;  // JuMP writes a whole objective on one line
constexpr Index max_terms = 100'000'000;
constexpr int objective_row = -1;

struct Limits {
  double lower = -infinity, upper = infinity;

  /// From "… relation value".
  void set(double relation, double value) {
    if (relation >= 0) lower = value;
    if (relation <= 0) upper = value;
  }
};

void store(const auto& items, Vector& lower, Vector& upper) {
  lower.resize(std::ssize(items));
  upper.resize(std::ssize(items));
  for (Index k = 0; k < lower.size(); ++k) {
    lower[k] = items[k].lower;
    upper[k] = items[k].upper;
  }
}

class LpParser {
 public:
  LpParser(std::istream& text, const std::string& name, bool relaxes)
      : lines_(text, name, max_line_length), scanner_(lines_), relaxes_(relaxes) {}

  QuadraticProgram run() {
    if (!is(Kind::heading)) expected("Minimize or Maximize, with which an LP file starts");
    while (token().section != LpSection::end) {
      const LpSection section = token().section;
      const std::string heading(token().word);
      scanner_.advance();
      if (section == LpSection::minimize || section == LpSection::maximize) {
        program_.maximize = section == LpSection::maximize;
        read_objective();
      }
      while (!is(Kind::heading)) read_statement(section, heading);
    }
    finish();
    if (has_more_text())
      program_.warnings.push_back(lines_.about_line("the text after End is ignored"));
    return std::move(program_);
  }

 private:
  struct Column : Limits {
    double cost = 0;
    bool has_lower = false, is_binary = false, is_in_a_term = false;
    int mentions = 0;
  };
  struct Sum {
    double constant = 0;
    bool has_constant = false, has_variable = false;
  };

  // ---- Statements

  void read_statement(LpSection section, const std::string& heading) {
    if (is(Kind::end_of_file)) expected("End");
    switch (section) {
      case LpSection::constraints:
        return read_constraint();
      case LpSection::bounds:
        return read_bound();
      case LpSection::general:
      case LpSection::binary:
        return read_integer(section == LpSection::binary);
      case LpSection::unsupported:
        lines_.fail("the section ", in_quotes(heading),
                    " is not supported: talweg reads continuous problems with linear constraints");
      default:
        expected("a sign and another term, or Subject To");
    }
  }

  void read_objective() {
    if (is(Kind::label)) scanner_.advance();
    program_.constant = read_sum(objective_row).constant;
  }

  /// [label] [number relation] sum relation number
  void read_constraint() {
    const int row = add_row();
    const bool starts_infinite = is(Kind::number) && token().value == infinity;
    Sum sum = starts_infinite ? Sum{read_limit(), true} : read_sum(row);
    double relation = read_relation();
    Limits& limits = rows_.back();
    if (sum.has_constant && !sum.has_variable) {
      const double first = as_limit(sum.constant);
      sum = read_sum(row);
      if (relation == 0 || !is(Kind::relation) || token().value != relation)
        expected("the second half of a range such as 1 <= x + y <= 2; a single limit goes last");
      limits.set(-relation, first - finite(sum.constant));
      relation = read_relation();
    }
    limits.set(relation, read_limit() - finite(sum.constant));
    end_statement();
  }

  /// name free, or [number relation] name [relation number]
  void read_bound() {
    std::optional<double> first;
    double relation = 0;
    if (!is(Kind::name)) {
      first = read_limit();
      relation = read_relation();
    }
    Column& column = columns_[read_column()];
    const auto set = [&](double side, double value) {
      column.set(side, value);
      column.has_lower |= side >= 0;
    };
    if (first) set(-relation, *first);
    if (!first && is(Kind::name) && upper_case(token().word) == "FREE") {
      set(1, -infinity);
      set(-1, infinity);
      scanner_.advance();
    } else if (!first || is(Kind::relation)) {
      const double second = read_relation();
      if (first && (second != relation || second == 0))
        lines_.fail("the two relations of a bound must both be <=, or both >=");
      set(second, read_limit());
    }
    end_statement();
  }

  void read_integer(bool is_binary) {
    if (!relaxes_ && is(Kind::name)) {
      lines_.fail(in_quotes(token().word), " is an integer, and talweg solves continuous problems ",
                  "only; set relax to solve it without that restriction");
    }
    const int j = read_column();
    columns_[j].is_binary |= is_binary;
  }

  void end_statement() const {
    if (!token().starts_line && !is(Kind::label) && !is(Kind::end_of_file))
      expected("the end of the line, since only a number may stand on the right");
  }

  // ---- Expressions

  /// Reads terms for as long as signs join them. There may be none.
  Sum read_sum(int row) {
    Sum sum;
    for (bool is_first = true; is(Kind::sign) || (is_first && starts_term()); is_first = false) {
      const double sign = read_signs();
      if (token().is('[')) {
        if (row != objective_row) lines_.fail("quadratic constraints are not supported");
        read_quadratic_part(sign);
        continue;
      }
      const bool has_number = is(Kind::number);
      const double coefficient = sign * read_coefficient();
      if (has_number && !is(Kind::name)) {
        sum.constant += coefficient;
        sum.has_constant = true;
        continue;
      }
      const int j = read_variable();
      if (token().is('^') || token().is('*'))
        lines_.fail("a product or a square must stand inside [ … ] / 2, in the objective");
      sum.has_variable = true;
      if (row == objective_row) {
        columns_[j].cost += finite(coefficient);
      } else if (coefficient != 0) {
        entries_.emplace_back(row, j, finite(coefficient));
      }
    }
    return sum;
  }

  /// [ 2 x ^ 2 + 3 x * y ] / 2, which is ½xᵀPx.
  void read_quadratic_part(double sign) {
    scanner_.advance();
    for (bool is_first = true; !token().is(']'); is_first = false) {
      if (!is_first && !is(Kind::sign)) expected("a sign, or ]");
      const double term_sign = sign * read_signs();
      const double half = 0.5 * term_sign * finite(read_coefficient());
      const int i = read_variable();
      int j = i;
      if (skip('*')) {
        j = read_variable();
      } else if (!skip('^') || !skip_two()) {
        expected("^ 2, or * and a variable");
      }
      quadratic_.emplace_back(i, j, half);
      quadratic_.emplace_back(j, i, half);
    }
    scanner_.advance();
    if (!skip('/') || !skip_two()) expected("/ 2 after the objective's quadratic part");
  }

  double read_signs() {
    double sign = 1;
    for (; is(Kind::sign); scanner_.advance()) sign *= token().value;
    return sign;
  }

  /// 1 if there is none.
  double read_coefficient() {
    count_term();
    if (!is(Kind::number)) return 1;
    const double value = token().value;
    scanner_.advance();
    if (skip('*') && !is(Kind::name)) expected("a variable");
    return value;
  }

  double read_limit() {
    const double sign = read_signs();
    return sign * as_limit(read_value(Kind::number, "a number"));
  }

  double read_relation() { return read_value(Kind::relation, "a sign, or one of <=, >= and ="); }

  double read_value(Kind kind, std::string_view what) {
    if (!is(kind)) expected(what);
    const double value = token().value;
    scanner_.advance();
    return value;
  }

  // ---- The model

  int read_variable() {
    const int j = read_column();
    columns_[j].is_in_a_term = true;
    return j;
  }

  int read_column() {
    if (!is(Kind::name)) expected("a variable");
    if (token().word[0] == '(' || token().word[0] == '/')
      lines_.fail("the format has no parentheses and no division; multiply them out");
    if (token().word.find("−") != std::string_view::npos)
      lines_.fail(in_quotes(token().word), " has a typographic minus sign; write - instead");
    count_term();
    std::optional<int> j = column_numbers_.find(token().word);
    if (!j) {
      j = column_numbers_.add(token().word);
      columns_.push_back({{.lower = 0}});
      program_.column_names.push_back(as_utf8(token().word));
    }
    columns_[*j].mentions = std::min(columns_[*j].mentions + 1, 2);
    scanner_.advance();
    return *j;
  }

  int add_row() {
    if (rows_.size() == NameTable::max_names)
      lines_.fail("more rows than the limit of ", NameTable::max_names);
    rows_.emplace_back();
    program_.row_names.emplace_back();
    if (is(Kind::label)) {
      if (labels_.find(token().word))
        lines_.fail("the row ", in_quotes(token().word), " is declared twice");
      labels_.add(token().word);
      program_.row_names.back() = as_utf8(token().word);
      scanner_.advance();
    }
    return int(rows_.size()) - 1;
  }

  void count_term() {
    if (++terms_ > 2 * max_terms) lines_.fail("more terms than the limit of ", max_terms);
    lines_.note_progress();
  }

  void finish() {
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      std::string& name = program_.row_names[i];
      if (!name.empty()) continue;
      for (name = text("c", i + 1); labels_.find(name);) name += '_';
    }
    finish_columns();
    store(rows_, program_.lower, program_.upper);
    const Index n = program_.q.size();
    assemble(entries_, program_.lower.size(), program_.A.sparse);
    if (!quadratic_.empty()) assemble(quadratic_, n, program_.P.sparse);
    if (!program_.q.allFinite() || !std::isfinite(program_.constant))
      lines_.fail("the objective has an infinite term");
  }

  void finish_columns() {
    program_.q.resize(std::ssize(columns_));
    for (Index j = 0; Column& column : columns_) {
      program_.q[j++] = column.cost;
      if (!column.is_binary) continue;
      column.lower = std::max(column.lower, 0.0);
      column.upper = std::min(column.upper, 1.0);
    }
    store(columns_, program_.lb, program_.ub);
    warn_of_first([](const Column& column) { return !column.is_in_a_term; },
                  " is in neither the objective nor a constraint; is it misspelt?");
    warn_of_formulas();
    warn_of_first([](const Column& column) { return column.upper < 0 && !column.has_lower; },
                  " has a negative upper bound, and its lower bound is still 0");
  }

  /// The format lets these signs be part of a name. So x/2 or y; is a new variable, and seldom
  /// meant.
  void warn_of_formulas() {
    const auto is_formula = [&](const Column& column) {
      const std::string_view name = program_.column_names[&column - columns_.data()];
      const std::size_t sign = name.find_first_of("/;,$%");
      if (column.mentions > 1 || sign == std::string_view::npos) return false;
      const std::size_t rest =
          std::min(name.find_first_not_of("0123456789.", sign + 1), name.size());
      return column_numbers_.find(sign > 0 ? name.substr(0, sign) : name.substr(rest)).has_value();
    };
    warn_of_first(is_formula, " is named only once, and its sign counts as a letter; is it meant?");
  }

  void warn_of_first(const auto& is_suspect, std::string_view remark) {
    const auto found = std::ranges::find_if(columns_, is_suspect);
    if (found == columns_.end()) return;
    const std::string& name = program_.column_names[found - columns_.begin()];
    program_.warnings.push_back(text(lines_.name(), ": the variable ", in_quotes(name), remark));
  }

  /// Terms in the same variables add up.
  void assemble(const std::vector<Eigen::Triplet<double>>& terms, Index rows,
                SparseMatrix& matrix) const {
    matrix.resize(rows, program_.q.size());
    if (!terms.empty()) matrix.setFromTriplets(terms.begin(), terms.end());
    if (!matrix.coeffs().allFinite()) lines_.fail("some terms add up to infinity");
  }

  // ---- Tokens

  [[nodiscard]] const LpToken& token() const { return scanner_.token(); }
  [[nodiscard]] bool is(Kind kind) const { return token().kind == kind; }
  [[nodiscard]] bool starts_term() const {
    return is(Kind::number) || is(Kind::name) || token().is('[');
  }

  bool skip(char symbol) {
    if (!token().is(symbol)) return false;
    scanner_.advance();
    return true;
  }

  bool skip_two() {
    if (!is(Kind::number) || token().value != 2) return false;
    scanner_.advance();
    return true;
  }

  /// What follows End need not be made of tokens.
  bool has_more_text() {
    for (int count = 0; count < 100; ++count) {
      const std::optional<std::string_view> line = lines_.next();
      if (!line) break;
      const std::string_view text = line->substr(0, line->find('\\'));
      if (text.find_first_not_of(" \t\x1A") != std::string_view::npos) return true;
    }
    return false;
  }

  [[nodiscard]] double finite(double value) const {
    if (!std::isfinite(value)) lines_.fail("a coefficient or a constant is infinite");
    return value;
  }

  [[noreturn]] void expected(std::string_view what) const {
    if (is(Kind::end_of_file))
      lines_.fail("expected ", what, ", but the file ends; it may be truncated");
    lines_.fail("expected ", what, ", got ", in_quotes(token().word));
  }

  LineReader lines_;
  LpScanner scanner_;
  bool relaxes_;
  QuadraticProgram program_;
  NameTable labels_{lines_, "rows"}, column_numbers_{lines_, "columns"};
  std::vector<Limits> rows_;
  std::vector<Column> columns_;
  std::vector<Eigen::Triplet<double>> entries_, quadratic_;
  Index terms_ = 0;  // coefficients and variables, each counted
};

}  // namespace
}  // namespace detail

QuadraticProgram read_lp(std::istream& text, const std::string& name, bool relax) {
  return detail::LpParser(text, name, relax).run();
}

}  // namespace talweg
