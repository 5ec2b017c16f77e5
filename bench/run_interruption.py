"""How long Ctrl-C and the time limit can go unheard, on problems too large to finish."""

from measuring import print_table  # isort: skip

import signal
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
import talweg
from scipy.optimize import NonlinearConstraint

TIME_LIMIT = 5
random = np.random.default_rng(0)
Cases = Iterator[tuple[str, Callable[..., talweg.Result]]]


def smooth(n: int) -> Cases:
    A = random.normal(size=(n // 2, n))
    H = random.normal(size=(n, n))
    H += H.T
    minimize = partial(
        talweg.minimize,
        lambda x: x @ H @ x / 2 + np.sum(x**4),
        random.normal(size=n),
        jac=lambda x: H @ x + 4 * x**3,
    )
    hessian = {"hess": lambda x: H + np.diag(12 * x**2)}
    derivatives = {"jac": lambda x: A, "hess": lambda x, v: sp.csr_array((n, n))}
    for method in "bfgs newton trust-region".split():
        yield method, partial(minimize, method=method, **hessian)
    yield "bfgs with bounds", partial(minimize, method="bfgs", bounds=[(-1, 1)] * n)
    for lower, methods in {
        -np.inf: "sqp interior-point feasible-sqp second-order",
        1: "sqp reduced-sqp pls-sqp truncated-sqp",
    }.items():
        rows = NonlinearConstraint(lambda x: A @ x, lower, 1, **derivatives)
        for method in methods.split():
            yield method, partial(minimize, method=method, constraints=rows, **hessian)
    tall = np.vstack([H, A])
    yield (
        "least_squares",
        partial(
            talweg.least_squares,
            lambda x: tall @ np.sin(x) - 1,
            np.ones(n),
            lambda x: tall * np.cos(x),
        ),
    )


def programs(n: int) -> Cases:
    root, q = random.normal(size=(n, n)), random.normal(size=n)
    P, rows = root @ root.T, {"A": root, "upper": 1, "lb": -1, "ub": 1}
    for method in "active-set interior-point self-dual".split():
        yield f"dense QP, {method}", partial(talweg.solve_qp, P, n * q, **rows, method=method)
    for method in "simplex dual-simplex interior-point".split():
        yield f"dense LP, {method}", partial(talweg.solve_lp, q, **rows, method=method)
    yield "dense LCP", partial(talweg.solve_lcp, P + root - root.T, q)

    n *= 10
    A = sp.csr_array((random.normal(size=5 * n), random.integers(n, size=(2, 5 * n))), (n, n))
    rows, q = {"A": A, "upper": 1, "lb": -9, "ub": 9}, random.normal(size=n)
    yield "sparse QP", partial(talweg.solve_qp, sp.identity(n), q, **rows)
    yield "sparse LP", partial(talweg.solve_lp, q, **rows)
    yield "sparse LCP", partial(talweg.solve_lcp, A - A.T + sp.identity(n), q)
    yield "sparse fit", partial(talweg.least_squares, lambda x: A @ x - q, q, lambda x: A)
    for method in "proximal-bundle cutting-planes".split():
        yield (
            method,
            partial(
                talweg.minimize_nonsmooth,
                lambda x: (abs(A @ x - q).sum(), A.T @ np.sign(A @ x - q)),
                q,
                bounds=[(-9, 9)] * n,
                method=method,
            ),
        )


def row(name: str, solve: Callable[..., talweg.Result]) -> list[object]:
    """A timer's signal is handled whenever Ctrl-C would be."""
    heard = [time.perf_counter()]

    def note(*_: Any) -> None:
        heard.append(time.perf_counter())

    signal.signal(signal.SIGALRM, note)
    signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
    status = solve(options={"time_limit": TIME_LIMIT}).status
    signal.setitimer(signal.ITIMER_REAL, 0)
    note()
    return [name, status.name, heard[-1] - heard[0], float(np.diff(heard).max())]


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
    print_table(
        f"With {size} variables, or ten times as many if sparse, and a limit of {TIME_LIMIT} s",
        ["solver", "status", "seconds", "longest deaf spell"],
        (row(*case) for cases in (smooth, programs) for case in cases(size)),
    )
