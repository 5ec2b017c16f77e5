"""A two-stage stochastic LP by `benders`, beside HiGHS on the whole problem, and on Dask."""

from measuring import in_own_process, print_table  # isort: skip

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import talweg
from capacity_planning import Scenario, extensive_form, plan
from scipy.optimize import linprog

COUNTS = (100, 1000)


def delayed(scenario: Scenario, delay: float, x: np.ndarray) -> tuple[float, np.ndarray, bool]:
    """Stands for a larger scenario."""
    time.sleep(delay)
    return scenario(x)


def by_benders(count: int, workers: Any = 1, delay: float = 0) -> tuple[str, int, float, float]:
    """The cost, the rounds, the time, and the processor time of this process."""
    building, scenarios = plan(count)
    blocks = [partial(delayed, each, delay) if delay else each for each in scenarios]
    start = time.process_time()
    result = talweg.benders(building, blocks, lb=0, options={"workers": workers})
    return f"{result.fun:.7g}", result.nfev, result.seconds, time.process_time() - start


def by_highs(count: int, method: str) -> tuple[str, str, float]:
    problem = extensive_form(*plan(count))
    start = time.perf_counter()
    result = linprog(**problem, method=method)
    return f"{result.fun:.7g}", "", time.perf_counter() - start


def on_one_core() -> Iterator[list[object]]:
    solvers = {
        "benders": by_benders,
        "HiGHS, simplex": partial(by_highs, method="highs-ds"),
        "HiGHS, ipm": partial(by_highs, method="highs-ipm"),
    }
    for count in COUNTS:
        for name, solve in solvers.items():
            figures, megabytes = in_own_process(partial(solve, count))
            yield [count, name, *figures[:3], megabytes]


def on_dask() -> Iterator[list[object]]:
    """The master's time is the processor time of this process, which also runs Dask's scheduler."""
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        by_benders(10, client)  # the workers import talweg
        for count, delay in ((100, 0.0), (1000, 0.0), (100, 0.01)):
            cost, rounds, seconds, own = by_benders(count, client, delay)
            of_blocks = by_benders(count)[2] + count * rounds * delay
            yield [count, 1e3 * delay, cost, rounds, seconds, own / seconds, round(of_blocks / own)]


if __name__ == "__main__":
    print_table(
        "Capacity planning",
        ["scenarios", "solver", "cost", "rounds", "s", "peak MB added"],
        on_one_core(),
    )
    print_table(
        "On two Dask processes",
        ["scenarios", "added ms", "cost", "rounds", "s", "master's share", "could feed (estimate)"],
        on_dask(),
    )
