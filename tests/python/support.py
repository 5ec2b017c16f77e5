"""Problems and assertions that several test files share."""

import numpy as np
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der


def assert_solved(result, x, atol=1e-5, rtol=0.0):
    assert result.success, result.message
    assert result.status is talweg.Status.SOLVED
    assert_allclose(result.x, x, atol=atol, rtol=rtol)


def assert_ended(result, status):
    assert result.status is status, result.message
    assert not result.success


class Spy:
    """Calls a function, and keeps the points at which it was called."""

    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x, *rest):
        self.points.append(np.array(x))
        return self.function(x, *rest)


def iterates(solve, *arguments, x0, **keywords):
    """The result, and the path that starts at x0."""
    path = [np.array(x0, dtype=float)]
    result = solve(*arguments, x0=x0, callback=path.append, **keywords)
    return result, np.array(path)


def on_disc(**changes):
    """Arguments for minimize, with the solution ON_DISC and the multiplier -1/2."""
    disc = {"type": "ineq", "fun": lambda x: 25 - x @ x, "jac": lambda x: -2 * x}
    return {
        "fun": lambda x: 3 * x[0] + 4 * x[1],
        "x0": [1.0, 0.0],
        "jac": lambda x: np.array([3.0, 4.0]),
        "constraints": [disc],
    } | changes


ON_DISC = [-3, -4]


def rosenbrock(n=2, **changes):
    """Arguments for minimize, with the solution (1, ..., 1)."""
    return {"fun": rosen, "x0": np.linspace(-0.5, 0.5, n), "jac": rosen_der} | changes
