#include "io/fields.hpp"

#include <gtest/gtest.h>

#include <bit>
#include <charconv>
#include <clocale>
#include <cmath>
#include <cstdint>
#include <limits>
#include <random>

namespace talweg::detail {
namespace {

using DoubleLimits = std::numeric_limits<double>;

void expect_parsed_as(const std::string& text, double expected) {
  double value = 7;
  EXPECT_EQ(parse_double_portably(text, value), std::errc{}) << text;
  const auto bits = [](double x) { return std::bit_cast<std::uint64_t>(x); };
  EXPECT_EQ(bits(value), bits(expected)) << text;
  EXPECT_EQ(bits(parse_number(text).value_or(7)), bits(expected)) << text;
}

TEST(ParseDouble, TakesEveryDecimalForm) {
  for (const char* text : {"12.5", "012.50", "125e-1", "125.E-01", ".125e+2", "0.00125e4"})
    expect_parsed_as(text, 12.5);
  expect_parsed_as("-0", -0.0);
  expect_parsed_as("0e99999999999999999999", 0);
  expect_parsed_as("inf", DoubleLimits::infinity());
  expect_parsed_as("-Infinity", -DoubleLimits::infinity());
}

TEST(ParseDouble, RoundsToNearestAndTiesToEven) {
  expect_parsed_as("0.1", 0.1);
  expect_parsed_as("1e23", 1e23);
  expect_parsed_as("9007199254740993", 0x1p53);
  expect_parsed_as("9007199254740995", 0x1p53 + 4);
  expect_parsed_as("9007199254740993." + std::string(300, '0') + "1", 0x1p53 + 2);
  expect_parsed_as("1.7976931348623158e308", DoubleLimits::max());
  expect_parsed_as("2.2250738585072014e-308", DoubleLimits::min());
  expect_parsed_as("2.4703282292062328e-324", DoubleLimits::denorm_min());
}

TEST(ParseDouble, RefusesWhatIsNoDecimalNumber) {
  for (const char* text : {"", "-", ".", "e1", "1e", "1e+", "1e+-1", "1e1.0", "--1", "+-1", "++1",
                           "1.2.3", "1,5", " 1", "1 ", "0x10", "nan", "-nan(1)", "infinit"}) {
    double value = 0;
    EXPECT_EQ(parse_double_portably(text, value), std::errc::invalid_argument) << text;
    EXPECT_EQ(parse_number(text), std::nullopt) << text;
  }
}

TEST(ParseDouble, ReportsOverflowAndUnderflow) {
  for (const char* text : {"1.7976931348623159e308", "2.4703282292062327e-324",
                           "1e99999999999999999999", "-1e-99999999999999999999"}) {
    double value = 0;
    EXPECT_EQ(parse_double_portably(text, value), std::errc::result_out_of_range) << text;
  }
}

TEST(ParseDouble, IgnoresTheLocale) {
  const std::string before = std::setlocale(LC_NUMERIC, nullptr);
  if (std::setlocale(LC_NUMERIC, "de_DE.UTF-8") == nullptr)
    GTEST_SKIP() << "needs a locale with a decimal comma";
  expect_parsed_as("1234.5", 1234.5);
  std::setlocale(LC_NUMERIC, before.c_str());
}

#ifdef __cpp_lib_to_chars
TEST(ParseDouble, AgreesWithFromChars) {
  const std::vector<std::string> pieces = {
      "0",   "1",     "5",   "30", "32", "000", "9007199254740993",
      ".",   ".",     "e",   "E",  "e-", "-",   "+",
      "inf", "INITY", "nan", "x",  ",",  " "};
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed)
  for (int trial = 0; trial < 20'000; ++trial) {
    std::string text;
    for (int k = 0; k <= trial % 6; ++k) text += pieces[random() % pieces.size()];

    double expected = 0;
    const char* end = text.data() + text.size();
    auto [stop, error] = std::from_chars(text.data(), end, expected);
    if (stop != end || std::isnan(expected)) error = std::errc::invalid_argument;

    double value = 0;
    ASSERT_EQ(parse_double_portably(text, value), error) << text;
    if (error == std::errc{}) expect_parsed_as(text, expected);
  }
}
#endif

TEST(ParseNumber, TakesTheFormsOfMpsFiles) {
  EXPECT_EQ(parse_number("+1.5D+3"), 1500);
  EXPECT_EQ(parse_number("-1e999"), -DoubleLimits::infinity());
  EXPECT_EQ(parse_number("1d-999"), 0);
}

TEST(ParseNumber, TellsUnderflowFromOverflowByTheDigitsToo) {
  const std::string zeros(330, '0');
  EXPECT_EQ(parse_number("0." + zeros + "1"), 0);
  EXPECT_EQ(parse_number("1" + zeros + "e-1"), DoubleLimits::infinity());
}

TEST(InQuotes, HidesControlCharactersAndKeepsAccents) {
  EXPECT_EQ(in_quotes("caf\xE9\x01"), "'caf\xC3\xA9?'");
}

}  // namespace
}  // namespace talweg::detail
