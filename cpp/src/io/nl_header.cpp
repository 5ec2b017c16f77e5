#include "io/nl_header.hpp"

#include <array>
#include <bit>
#include <numeric>

namespace talweg::detail {
namespace {

using Counts = std::array<Index, 6>;

/// Older writers leave out the last counts of a line, and newer ones may add some.
Counts read_counts(NlScanner& scanner, std::size_t required) {
  Counts counts{};
  scanner.next_record();
  for (std::size_t k = 0; k < counts.size() && (k < required || scanner.has_item()); ++k) {
    counts[k] = scanner.integer();
    if (counts[k] < 0) scanner.fail("a count in the header is negative");
  }
  scanner.skip_items();
  return counts;
}

Index total(const Counts& counts) { return std::reduce(counts.begin(), counts.end()); }

}  // namespace

NlHeader NlHeader::read(NlScanner& scanner, bool takes_integers) {
  const std::optional<char> format = scanner.next_key_if_any();
  if (format != 'g' && format != 'b')
    scanner.fail("this is not an .nl file, which starts with g for text or b for binary");
  scanner.skip_items();

  NlHeader header;
  const auto within_limit = [&](Index count, std::string_view what) {
    if (count > max_count) scanner.fail(count, " ", what, " are over the limit of ", max_count);
    return count;
  };
  const Counts sizes = read_counts(scanner, 3);
  header.variables = within_limit(sizes[0], "variables");
  header.rows = within_limit(sizes[1], "constraints");
  header.objectives = within_limit(sizes[2], "objectives");
  if (header.variables == 0) scanner.fail("the model has no variables");
  if (sizes[5] > 0) scanner.fail("the model has logical constraints, which are not supported");

  if (const Counts kinds = read_counts(scanner, 2); kinds[2] + kinds[3] > 0)
    scanner.fail("the model has complementarity constraints, which are not supported");
  read_counts(scanner, 2);  // network rows
  read_counts(scanner, 2);  // nonlinear variables
  const Counts extras = read_counts(scanner, 2);
  if (extras[1] > 0) scanner.fail("the model calls imported functions, which are not supported");
  if (const Index integers = total(read_counts(scanner, 2)); integers > 0 && !takes_integers) {
    scanner.fail("the model has ", integers, " integer or binary variables, which are not ",
                 "supported; set relax to solve it without that restriction");
  }
  const Counts entries = read_counts(scanner, 2);
  header.jacobian_entries = entries[0];
  header.gradient_entries = entries[1];
  read_counts(scanner, 2);  // lengths of names
  header.defined_variables = within_limit(total(read_counts(scanner, 3)), "defined variables");

  // So a header alone cannot claim much memory.
  if (!scanner.has_bytes(header.variables + header.rows + header.objectives +
                         header.defined_variables))
    scanner.fail("the file is cut short: it cannot hold the model that its header announces");
  if (format == 'b') {
    // The arithmetic is 1 for little-endian IEEE numbers, 2 for big-endian ones, or not stated.
    const Index native = std::endian::native == std::endian::little ? 1 : 2;
    if (extras[2] > 2) scanner.fail("the binary numbers are not in an IEEE format");
    scanner.switch_to_binary(extras[2] != 0 && extras[2] != native);
  }
  return header;
}

}  // namespace talweg::detail
