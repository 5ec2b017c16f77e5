#pragma once

#include "io/nl_scanner.hpp"

namespace talweg::detail {

/// What the ten lines of text at the start of an .nl file announce.
struct NlHeader {
  static constexpr Index max_count = 10'000'000;

  /// Refuses a model that is out of scope, and leaves the scanner in the file's mode.
  static NlHeader read(NlScanner& scanner, bool takes_integers);

  Index variables = 0, rows = 0, objectives = 0, defined_variables = 0;
  Index jacobian_entries = 0, gradient_entries = 0;
};

}  // namespace talweg::detail
