"""Collocation in plain NumPy, beside the same model in CasADi with IPOPT, and beside SLSQP.

Each time runs from the statement of the model to its solution.
"""

from measuring import in_own_process, print_table, timed  # isort: skip

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import casadi as ca
import numpy as np
import scipy.optimize
import talweg

Outcome = tuple[bool, float, int]


class Oscillator:
    """Bring Van der Pol's oscillator to rest with a limited force, by Hermite–Simpson's rule."""

    def __init__(self, variables: int) -> None:
        self.points = points = variables // 3
        self.dt = 10 / (points - 1)
        self.lb = np.repeat([-np.inf, -0.25, -1], points)
        self.ub = np.repeat([np.inf, np.inf, 1], points)
        self.lb[[0, points]] = self.ub[[0, points]] = 1, 0
        self.x0 = np.zeros(3 * points).clip(self.lb, self.ub)

    @staticmethod
    def rates(position: Any, speed: Any, force: Any) -> list[Any]:
        return [speed, (1 - position**2) * speed - position + force]

    def defects(self, x: Any) -> list[Any]:
        *states, force = (x[k * self.points : (k + 1) * self.points] for k in range(3))
        pairs = list(zip(states, self.rates(*states, force), strict=True))
        middle = [(y[1:] + y[:-1]) / 2 - self.dt / 8 * (v[1:] - v[:-1]) for y, v in pairs]
        rates = self.rates(*middle, (force[1:] + force[:-1]) / 2)
        return [
            y[1:] - y[:-1] - self.dt / 6 * (v[1:] + 4 * at_middle + v[:-1])
            for (y, v), at_middle in zip(pairs, rates, strict=True)
        ]


def with_numpy(minimize: Callable[..., Any], model: Oscillator, **keywords: Any) -> Outcome:
    result = minimize(
        lambda x: model.dt * (x @ x),
        model.x0,
        bounds=scipy.optimize.Bounds(model.lb, model.ub),
        constraints={"type": "eq", "fun": lambda x: np.concatenate(model.defects(x))},
        **keywords,
    )
    return result.success, result.fun, result.nit


def with_casadi(Symbol: Any, model: Oscillator) -> Outcome:
    x = Symbol.sym("x", model.x0.size)
    problem = {"x": x, "f": model.dt * ca.sumsqr(x), "g": ca.vertcat(*model.defects(x))}
    options = {"ipopt": {"print_level": 0, "sb": "yes"}, "print_time": False}
    solver = ca.nlpsol("peer", "ipopt", problem, options)
    answer = solver(x0=model.x0, lbx=model.lb, ubx=model.ub, lbg=0, ubg=0)
    return solver.stats()["success"], float(answer["f"]), solver.stats()["iter_count"]


SOLVERS: dict[str, Callable[[Oscillator], Outcome]] = {
    "talweg": partial(with_numpy, talweg.minimize, jac="numpy", hess="numpy"),
    "CasADi's SX, IPOPT": partial(with_casadi, ca.SX),
    "CasADi's MX, IPOPT": partial(with_casadi, ca.MX),
    "SLSQP": partial(with_numpy, scipy.optimize.minimize, method="SLSQP", options={"maxiter": 999}),
}


def measure(name: str, variables: int) -> list[object]:
    (is_solved, objective, iterations), seconds = timed(
        partial(SOLVERS[name], Oscillator(variables))
    )
    return [f"{objective:.6g}" + ("" if is_solved else " (failed)"), iterations, seconds]


def rows() -> Iterator[list[object]]:
    ca.load_nlpsol("ipopt")
    for variables in 500, 10**3, 10**4, 10**5:
        for name in ("talweg", "SLSQP") if variables == 500 else list(SOLVERS)[:-1]:
            figures, megabytes = in_own_process(partial(measure, name, variables))
            yield [variables, name, *figures, megabytes]


if __name__ == "__main__":
    columns = ["variables", "solver", "objective", "iterations", "s", "peak MB added"]
    print_table("Collocation, from the model's statement to its solution", columns, rows())
