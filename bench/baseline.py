"""The iterations and evaluations that the project's own problems take, and their record.

tests/python/all_solvers/test_baseline.py compares the two. After a change that is meant to move
them, `make baseline` records them anew, and the diff shows what moved.
"""

import json
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp
import talweg
from capacity_planning import extensive_form, plan
from chains import CHAINS
from hock_schittkowski import PROBLEMS
from programs import PROGRAMS
from small_problems import UNCONSTRAINED, largest_parabola, random_qp
from unit_commitment import fleet

RECORD = Path(__file__).with_suffix(".json")
Solves = Iterator[tuple[str, Callable[[], talweg.Result]]]


@cache
def _hock_schittkowski(order: int) -> dict[object, dict]:
    return {name: problem.arguments(order) for name, problem in PROBLEMS.items()}


def constrained(order: int, method: str | None = None) -> Solves:
    for name, arguments in _hock_schittkowski(order).items():
        yield str(name), partial(talweg.minimize, **arguments, method=method)


def hard_constrained() -> Solves:
    for name, problem in (CHAINS | PROGRAMS).items():
        yield str(name), partial(talweg.minimize, **problem.arguments())


def unconstrained() -> Solves:
    for name, problem in UNCONSTRAINED.items():
        arguments = problem.arguments()
        for method in ("bfgs", "l-bfgs", "cg", "trust-region"):
            yield f"{name}, {method}", partial(talweg.minimize, **arguments, method=method)


def fits() -> Solves:
    times = np.linspace(0, 5, 60)

    def decays(x: np.ndarray) -> np.ndarray:
        return x[0] * np.exp(-x[1] * times) + x[2] * np.exp(-x[3] * times)

    for seed in range(4):
        random = np.random.default_rng(seed)
        data = decays(np.array([3, 0.4, 2, 4])) + random.normal(0, 0.01, times.size)
        start = random.uniform(0.5, 2, 4)
        yield str(seed), partial(talweg.least_squares, lambda x, y=data: decays(x) - y, start)


def convex() -> Solves:
    whole = extensive_form(*plan(8))
    rows = {
        "A": sp.vstack([whole["A_ub"], whole["A_eq"]]),
        "lower": np.r_[whole["b_ub"] - np.inf, whole["b_eq"]],
        "upper": np.r_[whole["b_ub"], whole["b_eq"]],
    }
    for method in ("dual-simplex", "simplex", "interior-point", "self-dual"):
        yield f"plan, {method}", partial(talweg.solve_lp, whole["c"], **rows, lb=0, method=method)
    for n in (20, 100):
        for method in ("active-set", "interior-point"):
            yield f"QP of {n}, {method}", partial(talweg.solve_qp, **random_qp(n, 0), method=method)


def nonsmooth() -> Solves:
    for n in (10, 40):
        for method in ("proximal-bundle", "level-bundle"):
            call = largest_parabola(n, 0), np.ones(n)
            yield (
                f"parabolas, {n}, {method}",
                partial(talweg.minimize_nonsmooth, *call, method=method),
            )
    units, demand = fleet(30)
    yield "unit commitment", partial(talweg.decompose_by_price, units, demand, demand)
    yield "plan", partial(talweg.benders, *plan(20), lb=0)


GROUPS: dict[str, Callable[[], Solves]] = {
    "constrained, gradients": partial(constrained, 1),
    "constrained, no derivatives": partial(constrained, 0),
    "constrained, interior point": partial(constrained, 1, "interior-point"),
    "chains and programs": hard_constrained,
    "unconstrained": unconstrained,
    "fits": fits,
    "convex": convex,
    "nonsmooth": nonsmooth,
}


def measure(group: str) -> dict[str, tuple[str, int, int]]:
    """The status, the iterations and the evaluations of each solve."""
    results = {name: solve() for name, solve in GROUPS[group]()}
    return {name: (each.status.name, each.nit, each.nfev) for name, each in results.items()}


def recorded(group: str) -> dict[str, tuple[str, int, int]]:
    return json.loads(RECORD.read_text())[group]


def record() -> None:
    """With a line for each solve."""

    def lines_of(group: str) -> str:
        solves = (
            f"    {json.dumps(name)}: {json.dumps(it)}" for name, it in measure(group).items()
        )
        return f"  {json.dumps(group)}: {{\n" + ",\n".join(solves) + "\n  }"

    RECORD.write_text("{\n" + ",\n".join(map(lines_of, GROUPS)) + "\n}\n")


if __name__ == "__main__":
    record()
