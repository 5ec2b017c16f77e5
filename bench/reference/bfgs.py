"""BFGS with Wolfe's line search."""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]


def wolfe_step(
    fun: Function, jac: Function, x: np.ndarray, f: float, slope: float, d: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    """A point along d where f has fallen enough and the slope has risen enough, with f and ∇f."""
    short, long, t = 0.0, np.inf, 1.0
    for _ in range(60):
        trial = x + t * d
        value = fun(trial)
        if not value <= f + 1e-4 * t * slope:
            long = t
        elif (gradient := jac(trial)) @ d < 0.9 * slope:
            short = t
        else:
            return trial, value, gradient
        t = (short + long) / 2 if long < np.inf else 4 * t
    raise ArithmeticError("the line search failed")


def bfgs(fun: Function, x0: np.ndarray, jac: Function, tol: float = 1e-7) -> np.ndarray:
    x, f, g = x0, fun(x0), jac(x0)
    W = np.eye(len(x)) / max(1, np.linalg.norm(g))  # estimates the inverse Hessian
    for iteration in range(10_000):
        if abs(g).max() <= tol * max(1, abs(f)):
            return x
        d = -W @ g
        next_x, f, next_g = wolfe_step(fun, jac, x, f, g @ d, d)
        s, y, x, g = next_x - x, next_g - g, next_x, next_g
        if iteration == 0:
            W = np.eye(len(x)) * (y @ s) / (y @ y)
        u, Wy = s / (y @ s), W @ y
        W += (y @ s + y @ Wy) * np.outer(u, u) - np.outer(u, Wy) - np.outer(Wy, u)
    raise ArithmeticError("too many iterations")
