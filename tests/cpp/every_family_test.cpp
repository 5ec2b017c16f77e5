/// Each family through the public interface, so that the sanitizers see all of the library: solved,
/// cut short at each call, and on several threads at once.
#include <future>
#include <sstream>
#include <talweg/talweg.hpp>

#include "support.hpp"

namespace talweg {
namespace {

using detail::is_near;
using detail::vector_of;

/// Each function passes its value through it.
using Tamper = std::function<double(double value)>;
/// Every problem has the solution (3, 4).
using Solve = std::function<Result(const Tamper& tamper, Index max_iterations)>;

Vector target() { return vector_of({3, 4}); }

template <class Options>
Options limited(Index max_iterations) {
  Options options;
  options.max_iterations = max_iterations;
  return options;
}

enum class Rows : std::uint8_t { none, inequality, equality };

Solve smooth(Method method, Rows rows, bool has_derivatives) {
  return [=](const Tamper& tamper, Index max_iterations) {
    const Vector centre = rows == Rows::none ? target() : 2 * target();
    Problem problem;
    problem.objective.value = [&](const Vector& x) { return tamper((x - centre).squaredNorm()); };
    NonlinearConstraint disc;
    disc.values = [&](const Vector& x, Vector& c) { c.setConstant(1, tamper(x.squaredNorm())); };
    disc.upper = vector_of({25});
    if (rows == Rows::equality) disc.lower = disc.upper;
    if (has_derivatives) {
      problem.objective.gradient = [&](const Vector& x, Eigen::Ref<Vector> g) {
        g = tamper(2) * (x - centre);
      };
      disc.jacobian = [&](const Vector& x, AnyMatrix& J) { J = Matrix(tamper(2) * x.transpose()); };
      problem.lagrangian_hessian = [&](const Vector&, double weight, const Vector& y,
                                       AnyMatrix& H) {
        H = Matrix(tamper(2) * (weight + y.sum()) * Matrix::Identity(2, 2));
      };
    }
    if (rows != Rows::none) problem.constraints.emplace_back(disc);
    auto options = limited<MinimizeOptions>(max_iterations);
    options.method = method;
    return minimize(problem, vector_of({4, 1}), options);
  };
}

Solve fit(LeastSquaresMethod method, bool is_sparse) {
  return [=](const Tamper& tamper, Index max_iterations) {
    LeastSquaresProblem problem;
    problem.residuals = [&](const Vector& x, Vector& r) {
      r = vector_of({tamper(x[0] * x[0] - 9), x[1] - 4, 1});
    };
    if (is_sparse) problem.jacobian_pattern = Matrix(Matrix::Identity(3, 2)).sparseView();
    auto options = limited<LeastSquaresOptions>(max_iterations);
    options.method = method;
    return Result(least_squares(problem, Vector::Ones(2), options));
  };
}

Solve nonsmooth(NonsmoothMethod method) {
  return [=](const Tamper& tamper, Index max_iterations) {
    NonsmoothProblem problem{
        .oracle = {}, .constraints = {}, .lb = vector_of({-9}), .ub = vector_of({9})};
    problem.oracle = [&](const Vector& x, Eigen::Ref<Vector> slope) {
      slope = (x - target()).cwiseSign();
      return tamper(1 + (x - target()).cwiseAbs().sum());
    };
    auto options = limited<NonsmoothOptions>(max_iterations);
    options.method = method;
    if (method == NonsmoothMethod::subgradient) options.target = 1;
    return minimize_nonsmooth(problem, Vector::Zero(2), options);
  };
}

Solve monotone(MonotoneMethod method) {
  return [=](const Tamper& tamper, Index max_iterations) {
    MonotoneProblem problem;
    problem.element = [&](const Vector& x, Eigen::Ref<Vector> T) {
      T = tamper(1) * (x - target());
    };
    auto options = limited<MonotoneOptions>(max_iterations);
    options.method = method;
    return solve_monotone(problem, Vector::Zero(2), options);
  };
}

Result by_price(const Tamper& tamper, Index max_iterations) {
  PriceProblem problem;
  problem.lower = problem.upper = vector_of({7});
  problem.blocks = [&](const Vector& prices) {
    std::vector<PriceAnswer> answers;
    for (const double weight : {4, 3}) {
      const Vector x = -prices / weight;
      answers.push_back({x, tamper(weight * x.squaredNorm() / 2), x});
    }
    return answers;
  };
  return decompose_by_price(problem, limited<DecompositionOptions>(max_iterations));
}

Result by_resource(const Tamper& tamper, Index max_iterations) {
  ResourceProblem problem;
  problem.lower = problem.upper = vector_of({7});
  problem.shares0 = vector_of({1, 6});
  problem.blocks = [&](const RowMatrix& shares) {
    std::vector<ShareAnswer> answers;
    for (Index k = 0; const double weight : {4, 3}) {
      const Vector x = shares.row(k++);
      answers.push_back({x, tamper(weight * x.squaredNorm() / 2), -weight * x});
    }
    return answers;
  };
  return static_cast<Result>(
      decompose_by_resource(problem, limited<DecompositionOptions>(max_iterations)));
}

Result by_benders(const Tamper& tamper, Index max_iterations) {
  TwoStageProblem problem;
  problem.c = Vector::Zero(2);
  problem.recourse = [&](const Vector& x) {
    return std::vector<Recourse>{
        {tamper((x - target()).cwiseAbs().sum()), (x - target()).cwiseSign()}};
  };
  return benders(problem, limited<DecompositionOptions>(max_iterations));
}

enum class Program : std::uint8_t { linear, quadratic, complementarity };

Solve program(Program kind, QpMethod method, QpVariant variant = QpVariant::automatic) {
  return [=](const Tamper&, Index max_iterations) {
    auto options = limited<QpOptions>(max_iterations);
    options.method = method;
    options.variant = variant;
    const Matrix A{{2, 1}, {1, 2}, {1, 1}};
    const Vector upper = vector_of({10, 11, 8});
    const Vector lb = Vector::Zero(2);
    const Matrix P = A.topRows(2);
    if (kind == Program::linear) return solve_lp({-Vector::Ones(2), A, {}, upper, lb, {}}, options);
    if (kind == Program::complementarity) return solve_lcp(P, -upper.head(2), options);
    return solve_qp({P, Vector::Constant(2, -20), A, {}, upper, lb, {}}, options);
  };
}

std::vector<Solve> every_solver() {
  std::vector<Solve> all{by_price, by_resource, by_benders};
  for (const bool flag : {false, true}) {
    using enum Method;
    for (const Method method :
         {automatic, bfgs, l_bfgs, cg, newton, trust_region, truncated_newton})
      all.push_back(smooth(method, Rows::none, flag));
    for (const Method method : {automatic, interior_point, feasible_sqp, second_order})
      all.push_back(smooth(method, Rows::inequality, flag));
    for (const Method method : {sqp, reduced_sqp, pls_sqp, truncated_sqp})
      all.push_back(smooth(method, Rows::equality, flag));
    all.push_back(fit(LeastSquaresMethod::automatic, flag));
    all.push_back(fit(LeastSquaresMethod::gauss_newton, flag));
    all.push_back(monotone(flag ? MonotoneMethod::bundle : MonotoneMethod::proximal));
    all.push_back(program(Program::quadratic, QpMethod::active_set,
                          flag ? QpVariant::primal : QpVariant::dual));
  }
  for (int method = 0; method <= int(NonsmoothMethod::subgradient); ++method)
    all.push_back(nonsmooth(NonsmoothMethod(method)));
  for (int method = 0; method <= int(QpMethod::karmarkar); ++method)
    all.push_back(program(Program::linear, QpMethod(method)));
  for (const QpMethod method : {QpMethod::interior_point, QpMethod::self_dual}) {
    all.push_back(program(Program::quadratic, method));
    all.push_back(program(Program::complementarity, method));
  }
  return all;
}

double untouched(double value) { return value; }
constexpr Index enough_iterations = 200;

TEST(EveryFamily, SolvesItsProblemAndKeepsAnIterationLimit) {
  for (const Solve& solve : every_solver()) {
    const Result result = solve(untouched, enough_iterations);
    EXPECT_TRUE(result.success()) << result.method << ": " << result.message;
    EXPECT_TRUE(is_near(result.x, target(), 1e-2)) << result.method;
    for (const Index limit : {0, 1, 2}) EXPECT_LE(solve(untouched, limit).nit, limit);
  }
}

TEST(EveryFamily, SurvivesAnExceptionOrNanAtEachEarlyCall) {
  for (const Solve& solve : every_solver()) {
    for (int k = 0; k < 12; ++k) {
      int calls = 0;
      const auto nan_once = [&](double value) { return calls++ == k ? std::nan("") : value; };
      const Result result = solve(nan_once, enough_iterations);
      EXPECT_TRUE(!result.success() || is_near(result.x, target(), 1e-2)) << result.method;
      if (std::exchange(calls, 0) <= k) break;
      const auto fail = [&](double value) { return calls++ == k ? throw std::bad_cast() : value; };
      EXPECT_THROW(solve(fail, enough_iterations), std::bad_cast);
    }
  }
}

TEST(EveryFamily, GivesTheSerialAnswerOnConcurrentThreads) {
  for (const Solve& solve : every_solver()) {
    auto other = std::async(std::launch::async, solve, untouched, enough_iterations);
    EXPECT_TRUE(is_near(solve(untouched, enough_iterations).x, other.get().x, 0));
  }
}

TEST(Tomography, TracesOnThreadsAndInverts) {
  using namespace tomography;
  const Reflector truth = Reflector::fit([](double x) { return -0.5 + 0.02 * x * x; }, 20);
  const Survey many{Vector::LinSpaced(20000, 0, 1), Vector::LinSpaced(20000, 0.9, 0.2)};
  EXPECT_TRUE(is_near(travel_times(truth, many, 3).times, travel_times(truth, many, 1).times, 0));

  const Survey few{Vector::LinSpaced(40, 0, 1), Vector::LinSpaced(40, 0.1, 0.9)};
  const Inversion found =
      invert(few, travel_times(truth, few).times, Reflector(Vector::Constant(17, -0.4)), 1e-6);
  EXPECT_TRUE(found.success()) << found.message;
  EXPECT_NEAR(Reflector(found.x)(0.5), truth(0.5), 1e-3);
}

TEST(Mps, IsReadWholeAndRefusedWhenCut) {
  const std::string text =
      "NAME\nROWS\n N cost\n G need\nCOLUMNS\n x cost 1 need 2\nRHS\n b need 6\nRANGES\n r need 9\n"
      "BOUNDS\n UP b x 5\nQUADOBJ\n x x 2\nENDATA";
  std::istringstream whole(text);
  EXPECT_NEAR(solve(read_mps(whole)).fun, 12, 1e-9);
  for (std::size_t size = 0; size < text.size(); ++size) {
    std::istringstream cut(text.substr(0, size));
    EXPECT_THROW(read_mps(cut), std::invalid_argument);
  }
}

}  // namespace
}  // namespace talweg
