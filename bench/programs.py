"""Hock and Schittkowski's problems 67, 70 and 85, which are programs more than formulas."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint


@dataclass(frozen=True)
class Program:
    """`model` returns the objective and then the rows that must be ≥ 0, for complex x too."""

    model: Callable[[np.ndarray], np.ndarray]
    start: Sequence[float]
    minimum: float
    bounds: Sequence[tuple[float, float]]
    linear: Sequence[LinearConstraint] = ()

    def arguments(self) -> dict[str, Any]:
        rows = {
            "type": "ineq",
            "fun": lambda x: self.model(x)[1:],
            "jac": lambda x: self._derivatives(x)[1:],
        }
        return {
            "fun": lambda x: self.model(x)[0],
            "x0": np.array(self.start, dtype=float),
            "jac": lambda x: self._derivatives(x)[0],
            "bounds": self.bounds,
            "constraints": [rows, *self.linear],
        }

    def _derivatives(self, x: np.ndarray) -> np.ndarray:
        """By complex steps, which are exact to rounding."""
        return np.column_stack([self.model(x + 1e-30j * e).imag / 1e-30 for e in np.eye(len(x))])


def _settle(improve: Callable[[complex], complex], y: complex, tolerance: float) -> complex:
    """The loose tolerance is part of the problem: it makes the functions jump a little."""
    for _ in range(100):
        better = improve(y)
        if abs((better - y).real) <= tolerance:
            break
        y = better
    return y


def _alkylation(x: np.ndarray) -> np.ndarray:
    x1, x2, x3 = x

    def ratio(y2: complex) -> complex:
        return (x2 + 1.22 * y2 - x1) / x1

    def output(y2: complex) -> complex:
        return x1 * (112 + 13.167 * ratio(y2) - 0.6667 * ratio(y2) ** 2) / 100

    y2 = _settle(output, 1.6 * x1, 1e-3)
    y3, y6 = 1.22 * y2 - x1, ratio(y2)

    def qualities(y4: complex) -> tuple[complex, complex, complex]:
        y5 = 86.35 + 1.098 * y6 - 0.038 * y6**2 + 0.325 * (y4 - 89)
        y8 = 3 * y5 - 133
        return y5, 35.82 - 0.222 * y8, y8

    y4 = _settle(lambda y4: 98000 * x3 / (y2 * qualities(y4)[1] + 1000 * x3), 93, 1e-4)
    y5, y7, y8 = qualities(y4)
    y = np.array([y2, y3, y4, y5, y6, y7, y8])
    cost = 5.04 * x1 + 0.035 * x2 + 10 * x3 + 3.36 * y3 - 0.063 * y2 * y5
    return np.hstack([cost, y - [0, 0, 85, 90, 3, 0.01, 145], [5000, 2000, 93, 95, 12, 4, 162] - y])


def _two_peak_fit(x: np.ndarray) -> np.ndarray:
    """The version whose minimum is Panier and Tits's 0.00940197325.

    Schittkowski's code has 7.658 for 7.685 and divides by 1 + 1/(12·shape), and gets 0.0074985.
    """
    x1, x2, x3, x4 = x
    times = np.array([0.1, *range(1, 19)])
    readings = [
        0.00189, 0.1038, 0.268, 0.506, 0.577, 0.604, 0.725, 0.898, 0.947, 0.845, 0.702, 0.528,
        0.385, 0.257, 0.159, 0.0869, 0.0453, 0.01509, 0.00189,
    ]  # fmt: skip

    def peak(shape: complex, rate: complex, unit: float) -> np.ndarray:
        height = (1 + 1 / (12 * shape)) * np.sqrt(shape / 6.2832)
        exponent = shape * (1 + np.log(rate * times / unit) - rate * times / 7.658)
        return height * np.exp(exponent) * unit / times

    b = x3 + (1 - x3) * x4
    misfit = x3 * peak(x2, b, 7.685) + (1 - x3) * peak(x1, b / x4, 7.658) - readings
    return np.array([np.sum(misfit**2), b])


def _five_variable_plant(x: np.ndarray) -> np.ndarray:
    x1, x2, x3, x4, x5 = x
    y1 = x2 + x3 + 41.6
    y2 = 12.5 / (0.024 * x4 - 4.62) + 12
    y3 = x1 * (0.0003535 * x1 + 0.5311 + 0.08705 * y2) / (0.052 * x1 + 78 + 0.002377 * y2 * x1)
    y4 = 19 * y3
    c4 = 0.04782 * (x1 - y3) + 0.1956 * (x1 - y3) ** 2 / x2 + 0.6376 * y4 + 1.594 * y3
    y5 = (x1 - y3 - y4) * (0.95 - c4 / (100 * x2))
    y6 = x1 - y3 - y4 - y5
    y7, y8 = 0.995 * (y4 + y5) / y1, 0.995 * (y4 + y5) / 3798
    y9 = 96.82 / (y7 - 0.0663 * y7 / y8 - 0.3153) + 0.321 * y1
    y10 = 2.29 * y3 + 1.258 * y4 + 1.29 * y5 + 1.71 * y6
    y11 = 1.71 * x1 + 0.58 * y3 - 0.452 * y4
    c12 = 0.995 * y10 + 1998
    y12 = x1 * (12.3 / 752.3 + 1.75 * 0.995 * y2 / c12)
    y13 = c12 - 1.75 * y2
    y14 = 3623 + 64.4 * x2 + 58.4 * x3 + 146312 / (y9 + x5)
    y15 = y13 / (0.995 * y10 + 60.8 * x2 + 48 * x4 - 0.1121 * y14 - 5095)
    y16 = 148000 - 331000 * y15 + 40 * y13 - 61 * y15 * y13
    y17 = 14130000 - 1328 * y10 - 531 * y11 + (2324 * y10 - 28740000 * y2) / c12

    cost = 0.1365 + 0.004324 * y5 + 0.0321 * y12 + 2.358e-5 * y13 + 1.17e-4 * y14 + 1.502e-6 * y16
    cost += 1e-4 * (y13 / y15 - y13 / 0.52) / (1.104 - 0.72 * y15) + 37.48 * y2 / c12
    low, y, high = np.transpose([
        (17.505, y2, 1053.6667), (11.275, y3, 35.03), (214.228, y4, 665.585),
        (7.458, y5, 584.463), (0.961, y6, 265.916), (1.612, y7, 7.046), (0.146, y8, 0.222),
        (107.99, y9, 273.366), (922.693, y10, 1286.105), (926.832, y11, 1444.046),
        (18.766, y12, 537.141), (1072.163, y13, 3247.039), (8961.448, y14, 26844.086),
        (0.063, y15, 0.386), (71084.33, y16, 140000), (2802713, y17, 12146108),
    ])  # fmt: skip
    others = [y4 - 0.28 / 0.72 * y5, 21 - 3496 * y2 / c12, 62212 / (y9 + x5) - 110.6 - y1]
    return np.hstack([cost - 5.843e-7 * y17, y - low, high - y, others])


PROGRAMS = {
    67: Program(
        _alkylation, [1745, 12000, 110], -1162.036507, [(1e-5, 2000), (1e-5, 16000), (1e-5, 120)]
    ),
    70: Program(
        _two_peak_fit, [2, 4, 0.04, 2], 0.00940197325, [(1e-5, most) for most in (100, 100, 1, 100)]
    ),
    85: Program(
        _five_variable_plant,
        [900, 80, 115, 267, 27],
        -1.9051553,
        [(704.4148, 906.3855), (68.6, 288.88), (0, 134.75), (193, 287.0966), (25, 84.1988)],
        [LinearConstraint([[0, 1.5, -1, 0, 0], [0, 1, 1, 0, 0]], [0, 171.5], [np.inf, 363.63])],
    ),
}
