"""Problems and assertions that several test files share."""

import contextlib
import io
from functools import cache

import numpy as np
import talweg
from chains import CHAINS
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

ALL_LIMITS = ("bounds", "inequalities", "equalities")
# The kinds of limit that each method takes.
SMOOTH_METHODS = {
    **dict.fromkeys([None, "sqp", "interior-point"], ALL_LIMITS),
    **dict.fromkeys(["bfgs", "l-bfgs", "trust-region"], ("bounds",)),
    **dict.fromkeys(["cg", "newton", "truncated-newton"], ()),
    **dict.fromkeys(["feasible-sqp", "second-order"], ("bounds", "inequalities")),
    **dict.fromkeys(["reduced-sqp", "pls-sqp", "truncated-sqp"], ("equalities",)),
}
NONSMOOTH_METHODS = {
    **dict.fromkeys([None, "level-bundle", "trust-region-bundle", "cutting-planes"], ALL_LIMITS),
    "subgradient": ("bounds",),
}


def assert_solved(result, x, atol=1e-5, rtol=0.0):
    assert result.success, result.message
    assert result.status is talweg.Status.SOLVED
    assert_allclose(result.x, x, atol=atol, rtol=rtol)


def assert_ended(result, status):
    assert result.status is status, result.message
    assert not result.success


def untimed(result):
    """What two runs of one solve have in common."""
    return {name: value for name, value in result.items() if name != "seconds"}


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


def logged(problem, method, tol=None, **options):
    """The result of minimize with its history, the path, and the log."""
    options |= {"disp": True, "history": True}
    with contextlib.redirect_stdout(io.StringIO()) as log:
        result, path = iterates(talweg.minimize, **problem, method=method, tol=tol, options=options)
    return result, path, log.getvalue()


def distances(path, x):
    return np.linalg.norm(path - x, axis=1)


def assert_quadratic(errors, factor, steps=1):
    """`steps` iterations square the error, down to rounding, and do so at least twice."""
    assert len(errors) >= steps + 2
    assert errors[-1] < 1e-10
    assert np.all(errors[steps:] <= factor * errors[:-steps] ** 2 + 1e-14), errors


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


@cache
def resting_chain():
    """The solution of the chain 1a, to full precision."""
    problem, options = CHAINS["1a"].arguments(), {"hessian": "exact", "line_search": "none"}
    result = talweg.minimize(**problem, method="sqp", tol=1e-14, options=options)
    assert_allclose(result.x[[0, 4]], [0.153392505, -0.369419463], atol=1e-9)
    return result


def shaken_chain():
    """Arguments for minimize, with Hessians and a start near `resting_chain`."""
    start = resting_chain().x + 0.03 * np.random.default_rng(0).normal(size=8)
    return CHAINS["1a"].arguments() | {"x0": start}
