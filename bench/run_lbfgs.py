"""Limited-memory BFGS beside SciPy's L-BFGS-B, on 10⁵ and 10⁶ variables."""

from measuring import in_own_process, print_table  # isort: skip

import time
from functools import partial

import numpy as np
import scipy.optimize
import talweg

ITERATIONS = 100
SOLVERS = {"talweg": talweg.minimize, "SciPy": scipy.optimize.minimize}


class Membrane:
    """A string pulled towards a wave by a stiffening spring. It times its own evaluations."""

    def __init__(self, n: int) -> None:
        self.wave = np.sin(np.arange(n) / 50)
        self.seconds = 0.0

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        start = time.perf_counter()
        stretch, gap = np.diff(x), x - self.wave
        value = 500 * stretch @ stretch + np.sum(np.cosh(gap))
        gradient = np.sinh(gap)
        gradient[1:] += 1000 * stretch
        gradient[:-1] -= 1000 * stretch
        self.seconds += time.perf_counter() - start
        return value, gradient


def own_milliseconds(solver: str, n: int, is_bounded: bool) -> float:
    """An iteration, without the objective's."""
    membrane, x0 = Membrane(n), np.random.default_rng(0).uniform(-1, 1, n)
    bounds = scipy.optimize.Bounds(-0.5, 0.5) if is_bounded else None
    options = {"maxiter": ITERATIONS}
    start = time.perf_counter()
    result = SOLVERS[solver](
        membrane, x0, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return 1e3 * (time.perf_counter() - start - membrane.seconds) / result.nit


if __name__ == "__main__":
    print_table(
        f"L-BFGS, 10 pairs, {ITERATIONS} iterations",
        ["variables", "bounds", "solver", "own ms an iteration", "peak MB added"],
        (
            [
                n,
                is_bounded,
                solver,
                *in_own_process(partial(own_milliseconds, solver, n, is_bounded)),
            ]
            for is_bounded in (False, True)
            for n in (10**5, 10**6)
            for solver in SOLVERS
        ),
    )
