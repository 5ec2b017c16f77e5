"""Transport problems beside HiGHS, and the iterations of each way to follow the central path."""

from measuring import in_own_process, print_table, timed  # isort: skip

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp
import talweg

VARIANTS = [
    ("self-dual", "mehrotra"),
    ("self-dual", "small-neighborhood"),
    ("self-dual", "modified-field"),
    ("self-dual", "large-neighborhood"),
    ("self-dual", "largest-step"),
    ("self-dual", "safeguarded-largest-step"),
    ("interior-point", "small-neighborhood"),
    ("interior-point", "modified-field"),
]
SIDES = (3, 10, 32, 100)


def transport(side: int) -> dict[str, Any]:
    """From `side` depots to as many customers, at random in a square, with a tenth to spare."""
    random = np.random.default_rng(0)
    depots, customers = random.random((2, side, 2))
    supply, demand = random.uniform(1, 10, (2, side))
    supply *= 1.1 * demand.sum() / supply.sum()
    each, ones, no_limit = sp.eye(side), np.ones((1, side)), np.full(side, np.inf)
    return {
        "c": np.linalg.norm(depots[:, None] - customers, axis=2).ravel(),
        "A": sp.vstack([sp.kron(each, ones, "csr"), sp.kron(ones, each, "csr")], format="csc"),
        "lower": np.append(-no_limit, demand),
        "upper": np.append(supply, no_limit),
        "lb": np.zeros(side**2),
        "ub": np.full(side**2, np.inf),
    }


def with_talweg(lp: dict[str, Any], method: str | None) -> tuple[float, int]:
    result = talweg.solve_lp(**lp, method=method)
    assert result.success
    return result.fun, result.nit


def with_highs(lp: dict[str, Any], method: str) -> tuple[float, int]:
    solver, A = highspy.Highs(), lp["A"]
    for name, value in {"output_flag": False, "threads": 1, "solver": method}.items():
        solver.setOptionValue(name, value)
    by_columns = minimize = 1
    sizes = A.shape[1], A.shape[0], A.nnz, by_columns, minimize, 0.0
    vectors = (lp[name] for name in ("c", "lb", "ub", "lower", "upper"))
    solver.passModel(*sizes, *vectors, A.indptr, A.indices, A.data, np.zeros(A.shape[1], np.int32))
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    info = solver.getInfo()
    return info.objective_function_value, info.simplex_iteration_count + info.ipm_iteration_count


SOLVERS = {
    "talweg": partial(with_talweg, method=None),
    "talweg, interior-point": partial(with_talweg, method="interior-point"),
    "HiGHS, simplex": partial(with_highs, method="simplex"),
    "HiGHS, ipm": partial(with_highs, method="ipm"),
}


def time_transport(solve: Callable[..., tuple[float, int]], side: int) -> list[object]:
    (objective, iterations), seconds = timed(partial(solve, transport(side)), budget=1)
    return [f"{objective:.7g}", iterations, seconds]


def transport_rows() -> Iterator[list[object]]:
    for side in (100, 316):
        for name, solve in SOLVERS.items():
            figures, megabytes = in_own_process(partial(time_transport, solve, side))
            yield [side**2, name, *figures, megabytes]


def iterations(side: int, method: str, variant: str) -> object:
    options = {"variant": variant, "presolve": False}
    result = talweg.solve_lp(**transport(side), method=method, options=options)
    return result.nit if result.success else result.status.name


if __name__ == "__main__":
    print_table(
        "Transport",
        ["variables", "solver", "objective", "iterations", "s", "peak MB added"],
        transport_rows(),
    )
    print_table(
        "Iterations on transport problems of n variables",
        ["method", "variant", *(f"n = {side**2}" for side in SIDES)],
        ([*names, *(iterations(side, *names) for side in SIDES)] for names in VARIANTS),
    )
