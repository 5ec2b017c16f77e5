#include "convex/termination/qp_optimality.hpp"

#include "support.hpp"

namespace talweg::detail {
namespace {

constexpr double tolerance = 1e-7;

Vector pair(double first, double second) { return Vector{{first, second}}; }

/// Two times within a window of 60, which must be `apart`: ½‖x − origin − (30, 30)‖² is least.
class Window {
 public:
  Window(double origin, double apart, double unit = 1, double weight = 1)
      : origin_(origin),
        unit_(unit),
        weight_(weight),
        P_(Matrix(weight / (unit * unit) * Matrix::Identity(2, 2))),
        A_(Matrix{{-1.0, 1.0}}),
        matrices_(P_, A_, 2),
        data_(2, 1),
        check_(matrices_, data_, tolerance) {
    data_.q.setConstant(-weight * (origin + 30) / unit);
    data_.lower << unit * apart, unit * origin, unit * origin;
    data_.upper << infinity, unit * (origin + 60), unit * (origin + 60);
  }

  QpAssessment assess(double first, double second, double multiplier) {
    return check_.assess(unit_ * pair(origin_ + first, origin_ + second),
                         Vector{{weight_ / unit_ * multiplier, 0.0, 0.0}});
  }
  [[nodiscard]] bool is_proved_infeasible() const {
    return check_.proves_infeasible(Vector::Constant(1, -1), Vector::Zero(2));
  }

 private:
  double origin_, unit_, weight_;
  AnyMatrix P_, A_;
  QpMatrices matrices_;
  QpVectors data_;
  QpOptimalityCheck check_;
};

template <class Check>
void in_every_frame(double apart, const Check& check) {
  for (const double origin : {0.0, 1e4, 1.7e9}) {
    for (const double unit : {1e-8, 1.0, 1e8}) {
      for (const double weight : {1e-8, 1.0, 1e8}) {
        SCOPED_TRACE(testing::Message() << origin << " " << unit << " " << weight);
        Window window(origin, apart, unit, weight);
        check(window);
      }
    }
  }
}

TEST(QpOptimality, AcceptsTheSolutionInEveryFrame) {
  in_every_frame(20, [](Window& window) {
    EXPECT_TRUE(window.assess(20, 40, -10).is_acceptable());
    EXPECT_FALSE(window.is_proved_infeasible());
  });
}

// Each point meets two of the three conditions exactly.
TEST(QpOptimality, RefusesEachKindOfResidualInEveryFrame) {
  in_every_frame(20, [](Window& window) {
    EXPECT_FALSE(window.assess(20.01, 39.99, -9.99).is_acceptable()) << "violation";
    EXPECT_FALSE(window.assess(20.01, 40.01, -10).is_acceptable()) << "stationarity";
    EXPECT_FALSE(window.assess(19.99, 40.01, -10.01).is_acceptable()) << "gap";
  });
}

TEST(QpOptimality, SeventyDoesNotFitInSixtyInAnyFrame) {
  in_every_frame(70, [](Window& window) {
    EXPECT_FALSE(window.assess(0, 60, -30).is_feasible);
    EXPECT_TRUE(window.is_proved_infeasible());
  });
}

TEST(QpOptimality, ConvergedIsStricterThanAcceptable) {
  Window window(0, 20);
  EXPECT_TRUE(window.assess(20, 40, -10).is_converged());
  const QpAssessment near = window.assess(20 - 1e-6, 40 + 1e-6, -10 - 1e-6);
  EXPECT_TRUE(near.is_acceptable());
  EXPECT_FALSE(near.is_converged());
  EXPECT_NEAR(near.kkt.complementarity, 2e-5, 1e-9);
  EXPECT_FALSE(window.assess(not_a_number, 40, -10).is_acceptable());
}

// ½(x₀ − x₁)² − x₀ − x₁ falls for ever along (1, 1).
TEST(QpOptimality, APointFarAlongARayIsNotExcusedByItsRounding) {
  const AnyMatrix P = Matrix{{1.0, -1.0}, {-1.0, 1.0}};
  const AnyMatrix no_rows;
  const QpMatrices matrices(P, no_rows, 2);
  QpVectors data(2, 0);
  matrices.read(pair(-1, -1), {}, {}, {}, {}, data);
  QpOptimalityCheck check(matrices, data, tolerance);
  EXPECT_FALSE(check.assess(pair(1e18, 1e18), pair(0, 0)).is_acceptable());
  EXPECT_TRUE(check.proves_unbounded(pair(1, 1)));
  EXPECT_FALSE(check.proves_unbounded(pair(1, 0.99)));
}

TEST(QpConvexity, DoesNotDependOnTheUnits) {
  const AnyMatrix no_rows;
  for (const double unit : {1e-6, 1.0, 1e6}) {
    for (const double coupling : {1.0, 1.01}) {
      const AnyMatrix P = Matrix{{unit * unit, unit * coupling}, {unit * coupling, 1.0}};
      EXPECT_EQ(QpMatrices(P, no_rows, 2).is_convex(), coupling == 1) << unit;
    }
  }
}

}  // namespace
}  // namespace talweg::detail
