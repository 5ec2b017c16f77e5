"""The C++ solvers beside their NumPy versions and a peer, with performance profiles."""

from measuring import print_table, timed  # isort: skip

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from math import inf
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import daqp
import numpy as np
import talweg
from formulas import Problem
from hock_schittkowski import PROBLEMS
from reference import active_set, bfgs, bundle, ray_tracing, sqp
from run_sqp import SOLVERS, violation
from run_tomography import random_rays, wave
from scipy.optimize import minimize as scipy_minimize
from small_problems import UNCONSTRAINED, largest_parabola, random_qp

PICTURES = Path("build/bench")


class Race(NamedTuple):
    """One problem. `error` scores what a call returns; it counts as solved within 1e-5."""

    error: Callable[[Any], float]
    calls: list[Callable[[], Any]]


def smooth_race(problem: Problem, method: str, reference: Callable[..., Any], peer: Any) -> Race:
    call = problem.arguments()
    stated = call if problem.constraints else {name: call[name] for name in ("fun", "x0", "jac")}

    def error(x: np.ndarray) -> float:
        excess = (call["fun"](x) - problem.minimum) / max(1, abs(problem.minimum))
        return max(excess, violation(call, x))

    return Race(
        error,
        [
            lambda: talweg.minimize(**stated, method=method).x,
            lambda: reference(**stated),
            lambda: peer(**stated).x,
        ],
    )


def qp_race(n: int, seed: int) -> Race:
    P, q, A, upper = random_qp(n, seed).values()
    calls = [
        lambda: talweg.solve_qp(P, q, A=A, upper=upper, method="active-set").x,
        lambda: active_set.solve_qp(P, q, A, upper)[0],
        lambda: daqp.solve(P, q, A, upper)[0],
    ]
    solution = calls[-1]()
    return Race(lambda x: abs(x - solution).max(), calls)


def bundle_race(n: int, seed: int) -> Race:
    oracle, x0 = largest_parabola(n, seed), np.ones(n)
    calls = [
        lambda: talweg.minimize_nonsmooth(oracle, x0).x,
        lambda: bundle.proximal_bundle(oracle, x0),
    ]
    least = min(oracle(call())[0] for call in calls)
    return Race(lambda x: (oracle(x)[0] - least) / max(1, abs(least)), calls)


def tracing_race(count: int) -> Race:
    reflector, rays = wave(100), random_rays(count)
    calls = [
        lambda: talweg.tomography.travel_times(reflector, *rays, workers=1)[0],
        lambda: ray_tracing.travel_times(reflector.coefficients, *rays)[0],
    ]
    times = calls[-1]()
    return Race(lambda found: abs(found - times).max(), calls)


def families() -> Iterator[tuple[str, str, list[Race]]]:
    """The algorithm, its peer, and the problems."""
    lbfgsb = partial(scipy_minimize, method="L-BFGS-B", options={"ftol": 0, "gtol": 1e-6})
    yield (
        "BFGS",
        "L-BFGS-B",
        [smooth_race(each, "bfgs", bfgs.bfgs, lbfgsb) for each in UNCONSTRAINED.values()],
    )
    yield "active-set QP", "DAQP", [qp_race(n, seed) for n in (5, 10, 20, 40) for seed in range(3)]
    slsqp = SOLVERS["SLSQP, tightened"]
    yield "SQP", "SLSQP", [smooth_race(each, "sqp", sqp.sqp, slsqp) for each in PROBLEMS.values()]
    yield (
        "proximal bundle",
        "",
        [bundle_race(n, seed) for n in (5, 10, 20, 40) for seed in range(3)],
    )
    yield "ray tracing", "", [tracing_race(count) for count in (100, 1000, 10_000)]


def cost(race: Race, call: Callable[[], Any]) -> float:
    try:
        answer, seconds = timed(call, budget=0.1)
    except (ArithmeticError, np.linalg.LinAlgError):
        return inf
    return seconds if race.error(answer) <= 1e-5 else inf


def rows() -> Iterator[list[object]]:
    for algorithm, peer, races in families():
        costs = np.array([[cost(race, call) for call in race.calls] for race in races]).T
        named = dict(zip(("C++", "NumPy", peer), costs, strict=False))
        talweg.plot.performance_profile(named).savefig(PICTURES / f"{algorithm}.png")
        both = [np.isfinite(costs[0] + mine) for mine in costs]
        ratios = [
            geometric_mean(mine[k] / costs[0][k]) for mine, k in zip(costs, both, strict=True)
        ]
        solved = " / ".join(str(count) for count in np.isfinite(costs).sum(axis=1))
        yield [
            algorithm,
            len(races),
            solved,
            1e6 * geometric_mean(costs[0][both[0]]),
            *[*ratios, ""][1:3],
            peer,
        ]


def import_milliseconds() -> float:
    script = "import time, numpy; t = time.time(); import talweg; print(1e3 * (time.time() - t))"
    return min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(10))


if __name__ == "__main__":
    PICTURES.mkdir(parents=True, exist_ok=True)
    print_table(
        "C++, NumPy and a peer",
        [
            "algorithm",
            "problems",
            "solved",
            "C++: µs",
            "NumPy: times that",
            "peer: times that",
            "peer",
        ],
        rows(),
    )
    print(f"\nThe profiles are in {PICTURES}. import talweg adds {import_milliseconds():.0f} ms.")
