#include "nlp/sqp/equality/equality_method.hpp"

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
  std::optional<AcceptedStep> step(const Point& point, Point& next) override {
    return method_.step(point, space_, next);
  }
  void explain_stall() const override { space_.throw_if_nearly_singular(); }

 private:
  TangentSpace& space_;
  EqualityMethod& method_;
};

}  // namespace

Stop iterate(Termination& termination, Point& point, TangentSpace& space, EqualityMethod& method) {
  TangentStepper stepper(space, method);
  return iterate(termination, point, stepper);
}

std::optional<AcceptedStep> NullSpaceCorrection::run(const Point& point, const Step& step,
                                                     Point& next) {
  if (!search_.begin(point, step)) return std::nullopt;
  if (when_ == When::always && search_.is_full_step()) {
    next.x = point.x + step.direction;
    if (evaluator_.evaluate_rows(next)) {
      if (const auto accepted = attempt_correction(next)) return accepted;
    }
  }
  if (const auto accepted = search_.attempt(next)) return accepted;
  if (when_ == When::refused && search_.has_refused_full_step()) {
    if (const auto accepted = attempt_correction(next)) return accepted;
  }
  return search_.backtrack(next);
}

std::optional<AcceptedStep> NullSpaceCorrection::attempt_correction(Point& next) {
  const auto accepted = search_.attempt_corrected(space_.restoration(space_.c_at(next)), next);
  if (accepted) evaluator_.monitor().note("corrected");
  return accepted;
}

}  // namespace talweg::detail
