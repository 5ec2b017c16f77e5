/// The .nl format, after Gay, Writing .nl Files (2005). A header is followed by segments, each of
/// which opens with a letter. A function is the sum of an expression and a linear part.
#include <algorithm>
#include <talweg/nl.hpp>

#include "graph/compiled_graph.hpp"
#include "io/nl_expression.hpp"
#include "io/nl_header.hpp"

namespace talweg {
namespace detail {
namespace {

/// The rows, or the objectives.
struct NlFunctions {
  NlFunctions(std::string_view kind, Index count)
      : name(kind), expressions(count), linear_parts(count) {}

  std::string_view name;
  std::vector<std::optional<Term>> expressions, linear_parts;
  Index linear_entries = 0;
};

class NlReader {
 public:
  NlReader(NlScanner& scanner, const NlHeader& header)
      : scanner_(scanner),
        header_(header),
        graph_(header.variables, 0),
        expressions_(scanner, graph_, header.defined_variables),
        rows_("constraint", header.rows),
        objectives_("objective", header.objectives) {
    program_.x0.setZero(header.variables);
    program_.multipliers.setZero(header.rows);
  }

  NonlinearProgram read() && {
    while (const std::optional<char> key = scanner_.next_key_if_any()) read_segment(*key);
    require_complete();
    // AMPL's dual is the objective's rate of change with the limit.
    if (!program_.maximize) program_.multipliers = (0.0 - program_.multipliers.array()).matrix();

    std::vector<Term> outputs{header_.objectives > 0 ? whole(objectives_, 0) : Term{}};
    for (Index i = 0; i < header_.rows; ++i) outputs.push_back(whole(rows_, i));
    program_.functions = std::make_shared<CompiledGraph>(Tape::of(std::move(graph_), outputs));
    return std::move(program_);
  }

 private:
  void read_segment(char key) {
    // clang-format off
    switch (key) {
      case 'C': return read_expression(rows_);
      case 'O': return read_expression(objectives_);
      case 'J': return read_linear_part(rows_);
      case 'G': return read_linear_part(objectives_);
      case 'V': return read_defined_variable();
      case 'x': return read_estimates(program_.x0);
      case 'd': return read_estimates(program_.multipliers);
      case 'b': return read_limits(header_.variables, program_.lb, program_.ub);
      case 'r': return read_limits(header_.rows, program_.lower, program_.upper);
      case 'k': case 'K': return skip_column_counts();
      case 'S': return skip_suffix();
      default: scanner_.fail("expected a segment's letter, found ", in_quotes({&key, 1}));
    }
    // clang-format on
  }

  /// Reads the number of the function that a segment is for, which must not have had one.
  Index read_owner(const std::vector<std::optional<Term>>& parts, std::string_view name) {
    const Index i = scanner_.index_below(std::ssize(parts), "the segment's number");
    if (parts[i]) scanner_.fail("a second segment of this kind for ", name, " ", i);
    return i;
  }

  void read_expression(NlFunctions& functions) {
    const Index i = read_owner(functions.expressions, functions.name);
    if (&functions == &objectives_) {
      const bool maximizes = scanner_.index_below(2, "the objective's sense") == 1;
      if (i == 0) program_.maximize = maximizes;
    }
    functions.expressions[i] = expressions_.read();
  }

  void read_linear_part(NlFunctions& functions) {
    const Index i = read_owner(functions.linear_parts, functions.name);
    const Index count = scanner_.index_below(header_.variables + 1, "the count of terms");
    functions.linear_entries += count;
    functions.linear_parts[i] = read_linear_terms(count);
  }

  void read_defined_variable() {
    std::optional<Term>& variable = expressions_.read_new_defined_variable();
    const Index count = scanner_.index_below(NlHeader::max_count, "the count of terms");
    scanner_.integer();  // the function that uses it
    const Term linear_part = read_linear_terms(count);
    variable = graph_.add(expressions_.read(), linear_part);
  }

  Term read_linear_terms(Index count) {
    terms_.clear();
    for (Index k = 0; k < count; ++k) {
      scanner_.next_record();
      const Term variable = expressions_.read_variable();
      terms_.push_back(read_finite() * variable);
    }
    return graph_.sum(terms_);
  }

  void read_estimates(Vector& values) {
    for (Index left = scanner_.index_below(values.size() + 1, "the count"); left > 0; --left) {
      scanner_.next_record();
      const Index i = scanner_.index_below(values.size(), "the position");
      values[i] = read_finite();
    }
  }

  void read_limits(Index count, Vector& lower, Vector& upper) {
    if (lower.size() > 0) scanner_.fail("a second segment of these limits");
    lower.setConstant(count, -infinity);
    upper.setConstant(count, infinity);
    enum : char { range = '0', at_most, at_least, unlimited, equal, complementary };
    for (Index i = 0; i < count; ++i) {
      const char kind = scanner_.next_key();
      if (kind == complementary) scanner_.fail("complementarity constraints are not supported");
      if (kind < range || kind > equal)
        scanner_.fail("expected a kind of limit from 0 to 4, found ", in_quotes({&kind, 1}));
      if (kind == range || kind == at_least) lower[i] = scanner_.number();
      if (kind == range || kind == at_most) upper[i] = scanner_.number();
      if (kind == equal) lower[i] = upper[i] = read_finite();
    }
  }

  void skip_column_counts() {
    for (Index left = scanner_.index_below(header_.variables, "the count"); left > 0; --left) {
      scanner_.next_record();
      scanner_.index_below(header_.jacobian_entries + 1, "a count of the Jacobian's entries");
    }
  }

  /// Suffixes are hints to a solver, except for those that state special ordered sets.
  void skip_suffix() {
    const Index kind = scanner_.index_below(128, "the kind of suffix");
    const Index owners =
        std::array<Index, 4>{header_.variables, header_.rows, header_.objectives, 1}[kind & 3];
    const Index count = scanner_.index_below(owners + 1, "the count");
    if (scanner_.word() == "sosno" && count > 0)
      scanner_.fail("the model has special ordered sets, which are not supported");
    for (Index k = 0; k < count; ++k) {
      scanner_.next_record();
      scanner_.index_below(owners, "the position");
      scanner_.number(kind & 4 ? 'n' : 'l');
    }
  }

  double read_finite() {
    const double value = scanner_.number();
    if (!std::isfinite(value)) scanner_.fail("expected a finite number, found ", value);
    return value;
  }

  void require_complete() const {
    const auto require = [&](bool has_it, const auto&... what) {
      if (!has_it) scanner_.fail("the file is cut short or inconsistent: ", what...);
    };
    for (const NlFunctions* functions : {&rows_, &objectives_}) {
      const auto missing =
          std::ranges::find(functions->expressions, false, &std::optional<Term>::has_value);
      require(missing == functions->expressions.end(), "it lacks the expression of ",
              functions->name, " ", missing - functions->expressions.begin());
    }
    require(program_.lb.size() == header_.variables, "it lacks the bounds, segment b");
    require(program_.lower.size() == header_.rows, "it lacks the limits of the rows, segment r");
    require(rows_.linear_entries == header_.jacobian_entries, "its J segments have ",
            rows_.linear_entries, " entries, and its header says ", header_.jacobian_entries);
    require(objectives_.linear_entries == header_.gradient_entries, "its G segments have ",
            objectives_.linear_entries, " entries, and its header says ", header_.gradient_entries);
  }

  Term whole(const NlFunctions& functions, Index i) {
    return graph_.add(*functions.expressions[i], functions.linear_parts[i].value_or(Term{}));
  }

  NlScanner& scanner_;
  const NlHeader& header_;
  ExpressionGraph graph_;
  NlExpressionReader expressions_;
  NlFunctions rows_, objectives_;
  std::vector<Term> terms_;
  NonlinearProgram program_;
};

/// A name a line. Those of objectives and of defined variables, up to `more`, may follow. A file
/// with another count is left from some other model.
std::vector<std::string> read_names(std::istream* file, const std::string& name, Index count,
                                    Index more, std::vector<std::string>& warnings) {
  if (file == nullptr) return {};
  LineReader lines(*file, name);
  std::vector<std::string> names;
  while (std::ssize(names) <= count + more) {
    const std::optional<std::string_view> line = lines.next();
    if (!line) break;
    if (line->empty()) continue;
    names.push_back(as_utf8(*line));
    lines.note_progress();
  }
  const bool fits = std::ssize(names) >= count && std::ssize(names) <= count + more;
  if (!fits) warnings.push_back(text(name, " is ignored: it does not have ", count, " names"));
  names.resize(fits ? count : 0);
  return names;
}

}  // namespace
}  // namespace detail

NonlinearProgram read_nl(std::istream& file, const std::string& name, const NlOptions& options) {
  using namespace detail;
  NlScanner scanner(file, name);
  const NlHeader header = NlHeader::read(scanner, options.relax);
  NonlinearProgram program;
  try {
    program = NlReader(scanner, header).read();
  } catch (const ExpressionGraph::TooLarge& error) {
    scanner.fail(error.what());
  }
  if (header.objectives > 1) {
    program.warnings.push_back(
        text(name, " has ", header.objectives, " objectives, of which the first is taken"));
  }
  program.row_names = read_names(options.row_names, "the .row file of " + name, header.rows,
                                 header.objectives, program.warnings);
  program.column_names = read_names(options.column_names, "the .col file of " + name,
                                    header.variables, header.defined_variables, program.warnings);
  return program;
}

}  // namespace talweg
