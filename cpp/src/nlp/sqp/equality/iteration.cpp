#include "nlp/sqp/equality/iteration.hpp"

#include "nlp/sqp/stepper.hpp"

namespace talweg::detail {
namespace {

class TangentStepper final : public Stepper {
 public:
  TangentStepper(TangentSpace& space, EqualityMethod& method) : space_(space), method_(method) {}

  void reset(const Point& point) override { method_.reset(point); }
  Vector prepare(const Point& point) override {
    space_.move_to(point);
    return space_.multipliers();
  }
  std::optional<Advance> step(const Point& point, Point& next) override {
    return method_.step(point, space_, next);
  }
  void explain_stall() const override { space_.blame_rank(); }

 private:
  TangentSpace& space_;
  EqualityMethod& method_;
};

}  // namespace

Stop iterate(Termination& termination, Point& point, TangentSpace& space, EqualityMethod& method) {
  TangentStepper stepper(space, method);
  return iterate(termination, point, stepper);
}

}  // namespace talweg::detail
