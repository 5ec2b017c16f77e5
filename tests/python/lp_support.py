"""Linear programs, and checks of their solutions, that the LP tests share."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import talweg
from numpy import inf
from numpy.testing import assert_allclose

SIMPLEX = ["default", "dual-simplex", "simplex"]
INTERIOR = ["interior-point", "self-dual", "karmarkar", "interior-point/small-neighborhood"]
SELF_DUAL_VARIANTS = [
    "self-dual/mehrotra",
    "self-dual/small-neighborhood",
    "self-dual/modified-field",
    "self-dual/large-neighborhood",
    "self-dual/largest-step",
    "self-dual/safeguarded-largest-step",
]
VARIANTS = [*SELF_DUAL_VARIANTS, "interior-point/mehrotra", "interior-point/modified-field"]


def settings(name, **options):
    method, _, variant = name.partition("/")
    options["variant"] = variant or None
    return {"method": None if method == "default" else method, "options": options}


def solve_by(name, lp, warm_start=None, **options):
    return talweg.solve_lp(**lp, warm_start=warm_start, **settings(name, **options))


def program(c, A=(), lower=-inf, upper=inf, lb=-inf, ub=inf):
    """Arguments for solve_lp, each as an array of full size."""
    m, n = len(A), len(c)
    return {
        "c": np.array(c, dtype=float),
        "A": np.array(A, dtype=float).reshape(m, n),
        "lower": np.full(m, lower, dtype=float),
        "upper": np.full(m, upper, dtype=float),
        "lb": np.full(n, lb, dtype=float),
        "ub": np.full(n, ub, dtype=float),
    }


def random_lp(seed, n=12, m=9):
    """A solvable LP with every kind of limit, degenerate in the primal and in the dual."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.5)
    x = rng.normal(size=n)
    values = np.append(A @ x, x)
    below, above = rng.choice([0, 1, inf], (2, m + n), p=[0.35, 0.35, 0.3])
    y = (above == 0) * rng.integers(0, 4, m + n) - (below == 0) * rng.integers(0, 4, m + n)
    lower, upper = values - below, values + above
    return program(-A.T @ y[:m] - y[m:], A, lower[:m], upper[:m], lower[m:], upper[m:])


def packing(seed, n=40, m=30):
    """Feasible at 0, with one solution, which is many pivots away."""
    rng = np.random.default_rng(seed)
    A = rng.random((m, n)) * (rng.random((m, n)) < 0.3)
    return program(-rng.uniform(1, 2, n), A, upper=rng.uniform(2, 3, m), lb=0, ub=5)


def assignment(costs):
    eye, ones = np.eye(len(costs)), np.ones(len(costs))
    return program(costs.ravel(), np.vstack([np.kron(eye, ones), np.kron(ones, eye)]), 1, 1, lb=0)


def stacked(lp):
    """The rows and then the bounds, as lower ≤ Gx ≤ upper."""
    G = np.vstack([lp["A"], np.eye(len(lp["c"]))])
    return G, np.append(lp["lower"], lp["lb"]), np.append(lp["upper"], lp["ub"])


def slacks(lp, x):
    G, lower, upper = stacked(lp)
    return np.minimum(G @ x - lower, upper - G @ x)


def is_vertex(lp, x):
    G, slack = stacked(lp)[0], slacks(lp, x)
    return slack.min() > -1e-10 and np.linalg.matrix_rank(G[slack < 1e-10]) == len(x)


def ceiling(lp, weights, noise):
    """The most that weightsᵀGx can be within the limits. It is inf if a sign is wrong."""
    _, lower, upper = stacked(lp)
    limits = np.where(weights > 0, upper, lower)
    counts = np.isfinite(limits) | (abs(weights) > noise)
    return weights[counts] @ limits[counts]


def assert_optimal(lp, result, tol=1e-5):
    assert result.success, result.message
    weights = np.append(result.multipliers, result.bound_multipliers)
    assert np.all(slacks(lp, result.x) >= -tol)
    assert_allclose(stacked(lp)[0].T @ weights, -lp["c"], rtol=0, atol=tol)
    assert result.fun == pytest.approx(lp["c"] @ result.x)
    assert result.fun == pytest.approx(-ceiling(lp, weights, 1e-3 * tol), rel=tol, abs=tol)


def scipy_optimum(lp):
    rows, limits = np.vstack([lp["A"], -lp["A"]]), np.append(lp["upper"], -lp["lower"])
    finite, bounds = np.isfinite(limits), np.column_stack([lp["lb"], lp["ub"]])
    return scipy.optimize.linprog(lp["c"], rows[finite], limits[finite], bounds=bounds).fun


def as_object(lp, **changes):
    fields = {"P": None, "constant": 0.0, "maximize": False, "row_names": [], "column_names": []}
    fields |= lp | changes
    return talweg.QuadraticProgram(q=fields.pop("c"), **fields)


def with_row(lp, row, lower=-inf, upper=inf):
    limits = {"lower": np.append(lp["lower"], lower), "upper": np.append(lp["upper"], upper)}
    return lp | limits | {"A": np.vstack([lp["A"], row])}


def with_column(lp, column, cost, lb=0, ub=inf):
    bounds = {"lb": np.append(lp["lb"], lb), "ub": np.append(lp["ub"], ub)}
    return lp | bounds | {"A": np.column_stack([lp["A"], column]), "c": np.append(lp["c"], cost)}


def asking_too_much(lp):
    return with_row(lp, lp["c"], upper=scipy_optimum(lp) - 1)


def with_endless_descent(lp):
    """The last two variables can rise together without changing any row."""
    column = lp["A"].sum(axis=1)
    return with_column(with_column(lp, column, 1), -column, -2)


INFEASIBLE = {
    "random": asking_too_much(random_lp(5)),
    "empty row": program([1, 1], [[1, 2], [0, 0]], lower=[1, 3], lb=0),
    "no variables": program([], [[], []], upper=[1, -1]),
    "row against bounds": program([1, -1], [[2, 3]], lower=6, lb=0, ub=1),
    "singleton rows": program([1, 0], [[2, 0], [1, 1], [-3, 0]], lower=[4, 0, -3]),
    "equations": program([0, 0, 0], [[1, -1, 0], [0, 1, -1], [-1, 0, 1]], lower=1, upper=1),
    "dual infeasible too": program([-1, -1], [[1, -1], [-1, 1]], lower=1, lb=0),
}
UNBOUNDED = {
    "random": with_endless_descent(random_lp(6)),
    "no rows": program([1, 2], lb=[0, -inf]),
    "empty column": program([1, -1], [[2, 0]], lower=3),
    "along an equation": program([1, -3, 1], [[1, -2, 0], [1, 0, 1]], [5, 9], [5, inf], lb=0),
    "free variables": program([1, 1, 0], [[1, 2, 3]], lower=4, upper=4),
}
