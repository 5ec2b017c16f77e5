"""``curve_fit`` beside SciPy's, on a decay with three parameters and no Jacobian."""

from measuring import print_table, timed  # isort: skip

from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest.mock import Mock

import numpy as np
import scipy.optimize
import talweg.optimize


def decay(t: Any, amplitude: float, rate: float, level: float) -> Any:
    return amplitude * np.exp(-rate * t) + level


def rows() -> Iterator[list[object]]:
    for points in 100, 10**4, 10**6:
        t = np.linspace(0, 4, points)
        y = decay(t, 2.5, 0.8, 0.3) + np.random.default_rng(0).normal(0, 0.05, points)
        for module in talweg.optimize, scipy.optimize:
            (p, covariance), seconds = timed(partial(module.curve_fit, decay, t, y))
            module.curve_fit(counted := Mock(wraps=decay), t, y, np.ones(3))
            rate = f"{p[1]:.7f} ± {covariance[1, 1] ** 0.5:.5g}"
            yield [points, module.__name__, rate, counted.call_count, 1e3 * seconds]


if __name__ == "__main__":
    print_table("Curve fitting", ["points", "module", "rate", "calls", "ms"], rows())
