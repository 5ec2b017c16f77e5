"""Line-search SQP with Powell's BFGS and the ℓ1 merit function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .active_set import solve_qp

Function = Callable[[np.ndarray], np.ndarray]


class Rows:
    """SciPy's constraint dicts and bounds as c(x) ≤ 0, with the equalities first."""

    def __init__(self, constraints: Sequence[dict[str, Any]], bounds: Any, x: np.ndarray) -> None:
        self.parts = sorted(constraints, key=lambda each: each["type"] != "eq")
        self.equalities = sum(
            np.size(each["fun"](x)) for each in self.parts if each["type"] == "eq"
        )
        lb, ub = np.array(bounds or [(None, None)] * len(x), dtype=float).T
        limits, identity = np.append(-lb, ub), np.eye(len(x))
        self.sides = np.vstack((-identity, identity))[np.isfinite(limits)]
        self.limits = limits[np.isfinite(limits)]
        self.start = np.fmin(np.fmax(x, lb), ub)

    def values(self, x: np.ndarray) -> np.ndarray:
        return np.hstack([*(-each["fun"](x) for each in self.parts), self.sides @ x - self.limits])

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return np.vstack([*(-each["jac"](x) for each in self.parts), self.sides])

    def violations(self, c: np.ndarray) -> np.ndarray:
        return np.append(abs(c[: self.equalities]), np.maximum(c[self.equalities :], 0))


def powell_update(B: np.ndarray, s: np.ndarray, y: np.ndarray) -> np.ndarray:
    """BFGS, with y moved towards Bs as far as B needs to stay positive definite."""
    Bs = B @ s
    if y @ s < 0.2 * s @ Bs:
        y = Bs + 0.8 * (s @ Bs) / (s @ Bs - y @ s) * (y - Bs)
    return B + np.outer(y, y) / (y @ s) - np.outer(Bs, Bs) / (s @ Bs)


def sqp(
    fun: Function,
    x0: np.ndarray,
    jac: Function,
    bounds: Any = None,
    constraints: Sequence[dict[str, Any]] = (),
    tol: float = 1e-7,
) -> np.ndarray:
    rows = Rows(constraints, bounds, x0)
    x = rows.start
    f, g, c, J = fun(x), jac(x), rows.values(x), rows.jacobian(x)
    B, penalties = np.eye(len(x)), np.zeros(len(c))
    for _ in range(1000):
        d, multipliers = solve_qp(B, g, J, -c, rows.equalities)
        violations = rows.violations(c)
        residuals = np.hstack([g + multipliers @ J, multipliers * c]) / max(1, abs(g).max())
        if max(abs(residuals).max(), violations.max(initial=0)) <= tol:
            return x

        penalties = np.maximum(1.1 * abs(multipliers), (penalties + abs(multipliers)) / 2)
        merit, slope = f + penalties @ violations, g @ d - penalties @ violations
        for t in 0.5 ** np.arange(40):
            f, c = fun(x + t * d), rows.values(x + t * d)
            if f + penalties @ rows.violations(c) <= merit + 1e-4 * t * slope + 1e-15 * abs(merit):
                break
        else:
            raise ArithmeticError("the line search failed")

        x, before = x + t * d, g + multipliers @ J
        g, J = jac(x), rows.jacobian(x)
        B = powell_update(B, t * d, g + multipliers @ J - before)
    raise ArithmeticError("too many iterations")
