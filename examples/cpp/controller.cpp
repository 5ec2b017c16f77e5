/// Predictive control of a cart whose force and speed are limited. The loop allocates no memory.
#include <iostream>
#include <talweg/talweg.hpp>

#include "allocations.hpp"

using talweg::Matrix;
using talweg::Vector;

namespace {

constexpr int horizon = 30;
constexpr double period = 0.1;
constexpr double most_speed = 1.5;

/// The positions or the speeds over the horizon: by_state·state + by_force·forces.
struct Prediction {
  Matrix by_state = Matrix::Zero(horizon, 2);
  Matrix by_force = Matrix::Zero(horizon, horizon);
};

Eigen::Vector2d advance(const Eigen::Vector2d& state, double force) {
  return {state[0] + period * (state[1] + 0.5 * period * force), state[1] + period * force};
}

Prediction predict(int component) {
  Prediction prediction;
  Eigen::Vector2d push = advance({0, 0}, 1);
  for (int k = 0; k < horizon; ++k) {
    prediction.by_state(k, component) = 1;
    if (component == 0) prediction.by_state(k, 1) = period * (k + 1);
    prediction.by_force.diagonal(-k).setConstant(push[component]);
    push = advance(push, 0);
  }
  return prediction;
}

}  // namespace

int main() {
  const Prediction positions = predict(0);
  const Prediction speeds = predict(1);
  const Matrix P = positions.by_force.transpose() * positions.by_force +
                   0.1 * Matrix::Identity(horizon, horizon);
  const Matrix pull = positions.by_force.transpose() * positions.by_state;
  const Vector lb = Vector::Constant(1, -1);
  const Vector ub = Vector::Constant(1, 1);

  talweg::QpOptions options;
  options.method = talweg::QpMethod::active_set;
  talweg::QpSolver solver(P, speeds.by_force, options);
  Vector q = Vector::Zero(horizon);
  Vector lower = Vector::Constant(horizon, -most_speed);
  Vector upper = Vector::Constant(horizon, most_speed);
  solver.solve(q, lower, upper, lb, ub);  // the first solve completes the set-up

  Eigen::Vector2d state(10, 0);
  const long allocations_before = allocations();
  for (int step = 0; step < 200; ++step) {
    q.noalias() = pull * state;
    lower.setConstant(-most_speed - state[1]);
    upper.setConstant(most_speed - state[1]);
    const talweg::Result& result = solver.solve(q, lower, upper, lb, ub);
    if (!result.success()) {
      std::cerr << result.message << '\n';
      return 1;
    }
    state = advance(state, result.x[0]);
  }
  const long allocations_in_loop = allocations() - allocations_before;

  std::cout << "position " << state[0] << "; " << allocations_before
            << " allocations in the set-up and " << allocations_in_loop << " in the loop" << '\n';
  return state.norm() < 1e-3 && allocations_in_loop == 0 ? 0 : 1;
}
