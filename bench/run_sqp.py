"""talweg beside SciPy's SLSQP, on Hock–Schittkowski problems and on chains of growing length."""

from measuring import print_table, timed  # isort: skip

import warnings
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import talweg
from hanging_chain import Chain
from hock_schittkowski import PROBLEMS

slsqp = partial(scipy.optimize.minimize, method="SLSQP")
SOLVERS = {
    "talweg": talweg.minimize,
    "SLSQP": slsqp,
    "SLSQP, tightened": partial(slsqp, options={"ftol": 1e-10, "maxiter": 3000}),
}


class Run(NamedTuple):
    is_solved: bool
    is_false_success: bool
    seconds: float
    evaluations: int


def violation(arguments: dict[str, Any], x: np.ndarray) -> float:
    worst = 0.0
    for constraint in arguments["constraints"]:
        values = constraint["fun"](x)
        worst = max(worst, np.max(abs(values) if constraint["type"] == "eq" else -values))
    return worst


def run(solver: str, arguments: dict[str, Any], minimum: float, unit: float) -> Run:
    """Solves with the objective multiplied by `unit`."""
    scaled = dict(arguments)
    for name in {"fun", "jac"} & set(arguments) if unit != 1 else ():
        scaled[name] = lambda x, function=arguments[name]: unit * function(x)
    result, seconds = timed(lambda: SOLVERS[solver](**scaled), budget=0.1)
    excess = (arguments["fun"](result.x) - minimum) / max(1, abs(minimum))
    error = max(excess, violation(arguments, result.x))
    return Run(error <= 1e-6, result.success and error > 1e-3, seconds, result.nfev)


def collection_rows() -> Iterator[list[object]]:
    for label, order, unit in [
        ("gradients", 1, 1),
        ("no derivatives", 0, 1),
        ("gradients, f × 1e-6", 1, 1e-6),
        ("gradients, f × 1e6", 1, 1e6),
    ]:
        cases = [(problem.arguments(order), problem.minimum) for problem in PROBLEMS.values()]
        runs = {solver: [run(solver, *case, unit) for case in cases] for solver in SOLVERS}
        for solver, mine in runs.items():
            pairs = zip(mine, runs["talweg"], strict=True)
            both = [(a, b) for a, b in pairs if a.is_solved and b.is_solved]
            yield [
                label,
                solver,
                sum(each.is_solved for each in mine),
                sum(each.is_false_success for each in mine),
                geometric_mean(a.seconds / b.seconds for a, b in both) if both else "",
                geometric_mean(a.evaluations / b.evaluations for a, b in both) if both else "",
            ]


def chain_rows() -> Iterator[list[object]]:
    for joints in (5, 12, 25, 50, 100, 200):
        chain = Chain(np.full(joints + 1, 1.5 / (joints + 1)), hook=(1, -0.3))
        t = np.linspace(0, 1, joints + 2)[1:-1]
        problem = chain.problem(np.column_stack((t, -0.3 * t - 1.6 * t * (1 - t))))
        for solver in ("talweg", "SLSQP, tightened"):
            result, seconds = timed(partial(SOLVERS[solver], **problem))
            energy = f"{result.fun:.8f}" + ("" if result.success else " (failed)")
            yield [
                2 * joints,
                solver,
                energy,
                result.nit,
                1e3 * seconds,
                1e6 * seconds / result.nit,
            ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_table(
        f"{len(PROBLEMS)} Hock–Schittkowski problems",
        ["given", "solver", "solved", "false successes", "time", "evaluations"],
        collection_rows(),
    )
    print_table(
        "Hanging chains",
        ["variables", "solver", "energy", "iterations", "ms", "µs an iteration"],
        chain_rows(),
    )
