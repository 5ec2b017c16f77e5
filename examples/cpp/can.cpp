/// The can of one litre that takes the least metal is as high as it is wide.
#include <cmath>
#include <iostream>
#include <numbers>
#include <talweg/talweg.hpp>

using std::numbers::pi;
using talweg::Vector;

/// x holds the radius and the height, in centimetres. The Jacobian is left to differences.
struct Can {
  double lb = 0;
  double lower = 1000;

  static double objective(const Vector& x) { return 2 * pi * x[0] * (x[0] + x[1]); }
  static Vector gradient(const Vector& x) { return 2 * pi * Vector{{2 * x[0] + x[1], x[0]}}; }
  static Vector constraints(const Vector& x) { return Vector{{pi * x[0] * x[0] * x[1]}}; }
};

int main() {
  talweg::MinimizeOptions options;
  options.log = [](std::string_view line) { std::cout << line << '\n'; };
  const talweg::Result result = talweg::solve(Can(), Vector::Constant(2, 3), options);

  std::cout << "radius " << result.x[0] << " cm, height " << result.x[1] << " cm\n";
  return result.success() && std::abs(result.x[1] - 2 * result.x[0]) < 1e-5 ? 0 : 1;
}
