"""Nonlinear predictive control: a cart swings a pole up, and holds it against gusts.

At each step the controller plans the force over the next two seconds, from the measured state, and
applies the first one. The state is the program's parameter, so one `Solver` serves every step.
"""

import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np
import talweg

PERIOD = 0.05  # s
MAX_FORCE = 15.0  # N
CART, POLE, LENGTH, GRAVITY = 1.0, 0.2, 0.6, 9.81
HANGING = np.array([0, np.pi, 0, 0])  # position, angle from upright, and their rates


def rates(state: Any, force: Any) -> Any:
    _, angle, speed, spin = casadi.vertsplit(state)
    sine, cosine = casadi.sin(angle), casadi.cos(angle)
    push = force + POLE * sine * (LENGTH * spin**2 - GRAVITY * cosine)
    acceleration = push / (CART + POLE * sine**2)
    return casadi.vertcat(
        speed, spin, acceleration, (GRAVITY * sine - acceleration * cosine) / LENGTH
    )


def one_period() -> Any:
    """The next state, by a Runge-Kutta step."""
    state, force = casadi.SX.sym("state", 4), casadi.SX.sym("force")
    slopes = [rates(state, force)]
    for fraction in 0.5, 0.5, 1:
        slopes.append(rates(state + fraction * PERIOD * slopes[-1], force))
    mean = (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / 6
    return casadi.Function("advance", [state, force], [state + PERIOD * mean])


def program(horizon: int) -> dict[str, Any]:
    """The arguments of `from_casadi`. The variables are state, force, state, force, ..., state."""
    advance, measured = one_period(), casadi.SX.sym("measured", 4)
    states, forces = casadi.SX.sym("state", 4, horizon + 1), casadi.SX.sym("force", 1, horizon)
    gaps = states[:, 1:] - advance.map(horizon)(states[:, :-1], forces)
    costs = np.array([[2, 0, 0.1, 0.1]]) @ states**2 + 20 * (1 - casadi.cos(states[1, :]))
    limits = np.resize([np.inf] * 4 + [MAX_FORCE], 5 * horizon + 4)
    return {
        "x": casadi.veccat(casadi.vertcat(states[:, :-1], forces), states[:, -1]),
        "f": casadi.sum2(costs) + 10 * costs[-1] + 0.02 * casadi.sumsqr(forces),
        "g": casadi.veccat(gaps[:, 0], states[:, 0] - measured, gaps[:, 1:]),
        "p": measured,
        "x0": np.resize([*HANGING, -1], limits.size),
        "lb": -limits,
        "ub": limits,
        "lower": 0,
        "upper": 0,
    }


class Run(NamedTuple):
    states: np.ndarray
    forces: np.ndarray
    seconds: np.ndarray


def closed_loop(plan_from: Callable[[np.ndarray], np.ndarray], steps: int) -> Run:
    advance, gusts = one_period(), np.random.default_rng(0)
    state, records = HANGING, []
    for _ in range(steps):
        start = time.perf_counter()
        force = plan_from(state)[4]
        records.append((state, force, time.perf_counter() - start))
        state = advance(state, force).full().ravel() + [0, 0, 0.01, 0.03] * gusts.normal(size=4)
    return Run(*map(np.array, zip(*records, strict=True)))


def draw(run: Run, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 5.5), layout="constrained")
    motion, force, effort = figure.subplots(3, sharex=True, height_ratios=[2, 1, 1])
    times = PERIOD * np.arange(len(run.forces))
    motion.plot(times, run.states[:, :2], label=["cart (m)", "angle from upright (rad)"])
    motion.legend()
    force.step(times, run.forces, where="post", color="C2")
    force.set(ylabel="force (N)")
    force.hlines([-MAX_FORCE, MAX_FORCE], 0, times[-1], color="gray", linestyle=":")
    effort.semilogy(times, 1e3 * run.seconds, ".", color="C3")
    effort.set(xlabel="time (s)", ylabel="solve (ms)")
    figure.savefig(path, dpi=90)


def main(path: str = "cart_pole.png") -> Run:
    solver = talweg.Solver(talweg.from_casadi(**program(horizon=40)))

    def plan_from(state: np.ndarray) -> np.ndarray:
        result = solver.solve(parameters=state)
        if not result.success:
            raise RuntimeError(result.message)
        return result.x

    run = closed_loop(plan_from, steps=120)
    draw(run, path)
    print(f"the median step took {1e3 * np.median(run.seconds):.2f} ms; see {path}")
    return run


if __name__ == "__main__":
    main(*sys.argv[1:])
