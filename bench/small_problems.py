"""Small problems of each family, on which the C++ solvers meet their NumPy versions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from formulas import Problem

Oracle = Callable[[np.ndarray], tuple[float, np.ndarray]]

# From Moré, Garbow and Hillstrom's collection (1981), with its starts. Each minimum is 0.
UNCONSTRAINED = {
    "Rosenbrock": Problem("100*(x2 - x1^2)^2 + (1 - x1)^2", [], [-1.2, 1], 0),
    "Beale": Problem(
        "(1.5 - x1*(1 - x2))^2 + (2.25 - x1*(1 - x2^2))^2 + (2.625 - x1*(1 - x2^3))^2",
        [],
        [1, 1],
        0,
    ),
    "Powell": Problem(
        "(x1 + 10*x2)^2 + 5*(x3 - x4)^2 + (x2 - 2*x3)^4 + 10*(x1 - x4)^4", [], [3, -1, 0, 1], 0
    ),
    "Wood": Problem(
        "100*(x2 - x1^2)^2 + (1 - x1)^2 + 90*(x4 - x3^2)^2 + (1 - x3)^2"
        " + 10*(x2 + x4 - 2)^2 + (x2 - x4)^2/10",
        [],
        [-3, -1, -3, -1],
        0,
    ),
}


def random_qp(n: int, seed: int) -> dict[str, Any]:
    """With 2n rows, of which many are active."""
    random = np.random.default_rng(seed)
    root, A = random.normal(size=(n, n)), random.normal(size=(2 * n, n))
    q, upper = 3 * n * random.normal(size=n), random.uniform(size=2 * n)
    return {"P": root @ root.T + np.eye(n), "q": q, "A": A, "upper": upper}


def largest_parabola(n: int, seed: int) -> Oracle:
    """The maximum of n convex quadratics in n variables."""
    random = np.random.default_rng(seed)
    bends, slopes = random.uniform(0.1, 2, (n, n)), random.normal(size=(n, n))
    heights = random.normal(size=n)

    def oracle(x: np.ndarray) -> tuple[float, np.ndarray]:
        values = bends @ (x * x) + slopes @ x + heights
        i = values.argmax()
        return values[i], 2 * bends[i] * x + slopes[i]

    return oracle
