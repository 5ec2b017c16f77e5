"""The solver's own time and memory as a Lagrangian dual grows, and slow blocks on two workers."""

from measuring import in_own_process, print_table  # isort: skip

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import scipy.sparse as sp
import talweg
from scipy.optimize import Bounds
from unit_commitment import Unit, fleet

ITERATIONS = 400


class CoveringDual:
    """Minus the dual function. Each of five columns to a row covers eight rows at random."""

    def __init__(self, rows: int) -> None:
        random, columns = np.random.default_rng(0), 5 * rows
        covered = random.integers(rows, size=(columns, 8)).ravel()
        starts = np.arange(0, covered.size + 1, 8)
        self.covers = sp.csr_matrix((np.ones(covered.size), covered, starts), (columns, rows))
        self.costs = random.uniform(1, 100, columns)
        self.seconds = 0.0

    def __call__(self, prices: np.ndarray) -> tuple[float, np.ndarray]:
        start = time.perf_counter()
        gains = self.covers @ prices - self.costs
        value, slope = gains[gains > 0].sum() - prices.sum(), (gains > 0) @ self.covers - 1.0
        self.seconds += time.perf_counter() - start
        return value, slope


def measure(rows: int) -> list[object]:
    dual, start = CoveringDual(rows), time.perf_counter()
    result = talweg.minimize_nonsmooth(
        dual, np.zeros(rows), bounds=Bounds(0, np.inf), options={"maxiter": ITERATIONS}
    )
    own_seconds = time.perf_counter() - start - dual.seconds
    return [f"{-result.fun:.6g}", result.nit, 1e3 * own_seconds / result.nit]


def row(multipliers: int) -> list[object]:
    figures, megabytes = in_own_process(partial(measure, multipliers))
    return [multipliers, *figures, megabytes]


def slow_block(unit: Unit, prices: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """Adds pure Python work, as a dynamic program over the unit's states would."""
    sum(i * i for i in range(400_000))
    return unit(prices)


def on_masters() -> list[list[object]]:
    units, demand = fleet(10)
    rows: list[list[object]] = []
    for method in ("proximal-bundle", "level-bundle", "trust-region-bundle", "cutting-planes"):
        for variant in ("disaggregate", "aggregate"):
            options = {"variant": variant}
            result = talweg.decompose_by_price(
                units, demand, demand, method=method, options=options
            )
            rows.append([method, variant, result.status.name, result.nfev, result.seconds])
    return rows


def on_workers() -> list[list[object]]:
    units, demand = fleet(20)
    blocks = [partial(slow_block, unit) for unit in units]
    rows: list[list[object]] = []
    with ProcessPoolExecutor(2) as pool:
        for name, workers in {"none": 1, "two processes": pool}.items():
            start = time.perf_counter()
            options = {"workers": workers}
            result = talweg.decompose_by_price(blocks, demand, demand, options=options)
            rows.append([name, f"{result.lower_bound:.4f}", time.perf_counter() - start])
    return rows


if __name__ == "__main__":
    print_table(
        "A Lagrangian dual",
        ["multipliers", "bound", "iterations", "own ms an iteration", "peak MB added"],
        map(row, (10**3, 10**4)),
    )
    print_table("Unit commitment", ["method", "variant", "status", "rounds", "s"], on_masters())
    print_table("Twenty slow blocks", ["workers", "bound", "seconds"], on_workers())
