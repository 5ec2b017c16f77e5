#pragma once

#include <optional>

#include "graph/expression_graph.hpp"
#include "io/nl_scanner.hpp"

namespace talweg::detail {

/// Reads the expressions of an .nl file, which are in prefix notation, into a graph.
class NlExpressionReader {
 public:
  static constexpr std::size_t max_depth = 1'000'000;

  NlExpressionReader(NlScanner& scanner, ExpressionGraph& graph, Index defined_variables)
      : scanner_(scanner), graph_(graph), defined_(defined_variables) {}

  Term read();
  /// The next item is the number of a variable, or of a defined one, which follow them.
  Term read_variable();
  /// The next item is the number of a defined variable, which is returned for its definition.
  std::optional<Term>& read_new_defined_variable();

 private:
  /// An operator that waits for its operands.
  struct Pending {
    Index code;
    std::size_t first_operand, end_of_operands;
  };

  Index count_operands(Index code);
  Term combine(Index code, std::span<const Term> operands);
  Term combine_logically(Index code, std::span<const Term> operands);
  Term piecewise_linear(std::span<const Term> operands);

  NlScanner& scanner_;
  ExpressionGraph& graph_;
  std::vector<std::optional<Term>> defined_;
  std::vector<Pending> pending_;
  std::vector<Term> operands_;
};

}  // namespace talweg::detail
