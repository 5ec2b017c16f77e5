"""Convex problems with a planted answer, stated for each family, and the checks of a verdict."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse
from hypothesis import strategies
from numpy import inf
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import ALL_LIMITS
from talweg import Status


@dataclass(frozen=True)
class Planted:
    """With d = x − solution, it minimizes

        weight·(qᵀd + ½dᵀPd + Σ(Cd)⁴)    subject to    lower ≤ Ax + (Bd)² ≤ upper,    lb ≤ x ≤ ub.

    Only rows without a lower limit are bent by B. `units` are those of the variables.
    """

    status: Status
    solution: np.ndarray
    x0: np.ndarray
    units: np.ndarray
    q: np.ndarray
    root: np.ndarray
    C: np.ndarray
    A: np.ndarray
    B: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    weight: float = 1
    form: type = np.asarray

    @cached_property
    def P(self):
        return self.root @ self.root.T

    def objective(self, x):
        d = x - self.solution
        return self.weight * (self.q @ d + d @ self.P @ d / 2 + np.sum((self.C @ d) ** 4))

    def gradient(self, x):
        d = x - self.solution
        return self.weight * (self.q + self.P @ d + 4 * self.C.T @ (self.C @ d) ** 3)

    def hessian(self, x):
        return self.weight * (self.P + 12 * self.C.T * (self.C @ (x - self.solution)) ** 2 @ self.C)

    def rows(self, x):
        return self.A @ x + (self.B @ (x - self.solution)) ** 2

    def jacobian(self, x):
        return self.A + 2 * (self.B @ (x - self.solution))[:, None] * self.B

    def violation(self, x):
        return np.maximum(self.lower - self.rows(x), self.rows(x) - self.upper).max(initial=0)

    # ---- As each solver takes it

    def for_minimize(self, derivatives):
        """With derivatives up to that order."""
        call = {"fun": self.objective, "x0": self.x0}
        given = {}
        if derivatives > 0:
            call["jac"], given["jac"] = self.gradient, lambda x: self.form(self.jacobian(x))
        if derivatives > 1:
            call["hess"] = lambda x: self.form(self.hessian(x))
            given["hess"] = lambda x, v: self.form(2 * self.B.T * v @ self.B)
        if self.B.any():
            call["constraints"] = [NonlinearConstraint(self.rows, self.lower, self.upper, **given)]
        elif len(self.A):
            call["constraints"] = [LinearConstraint(self.form(self.A), self.lower, self.upper)]
        if np.isfinite([self.lb, self.ub]).any():
            call["bounds"] = Bounds(self.lb, self.ub)
        return call

    def for_least_squares(self, has_jacobian):
        """Without rows. The least cost is ½, at the solution."""
        R = np.vstack([self.root.T, self.q])

        def residuals(x):
            d = x - self.solution
            return self.weight**0.5 * np.append(R @ d + np.eye(len(R))[-1], (self.C @ d) ** 2)

        def jacobian(x):
            bent = 2 * (self.C @ (x - self.solution))[:, None] * self.C
            return self.form(self.weight**0.5 * np.vstack([R, bent]))

        jac = jacobian if has_jacobian else None
        return {"fun": residuals, "x0": self.x0, "jac": jac, "bounds": (self.lb, self.ub)}

    def for_nonsmooth(self):
        """With kinks at the solution, where its value is `weight`, and with straight rows."""

        def oracle(x):
            kinks = self.weight * self.C @ (x - self.solution)
            slope = self.weight * np.sign(kinks) @ self.C
            return self.weight + self.objective(x) + abs(kinks).sum(), self.gradient(x) + slope

        rows = [LinearConstraint(self.form(self.A), self.lower, self.upper)] if len(self.A) else []
        bounds = Bounds(self.lb, self.ub)
        return {"oracle": oracle, "x0": self.x0, "bounds": bounds, "constraints": rows}

    def for_qp(self):
        limits = {"lower": self.lower, "upper": self.upper, "lb": self.lb, "ub": self.ub}
        P, q = self.weight * self.P, self.weight * (self.q - self.P @ self.solution)
        return {"P": self.form(P), "q": q, "A": self.form(self.A), **limits}

    def for_lp(self):
        qp = self.for_qp()
        del qp["P"]
        return {"c": qp.pop("q"), **qp}

    # ---- The same problem, stated otherwise

    def with_objective_times(self, factor):
        return replace(self, weight=factor)

    def with_row_times(self, factor):
        f = np.where(np.arange(len(self.A)) == 0, factor, 1)
        A, B = f[:, None] * self.A, np.sqrt(f)[:, None] * self.B
        return replace(self, A=A, B=B, lower=f * self.lower, upper=f * self.upper)

    def with_variable_times(self, factor):
        f = np.where(np.arange(len(self.q)) == 0, factor, 1)
        points = {name: f * getattr(self, name) for name in ("solution", "x0", "units", "lb", "ub")}
        slopes = {name: getattr(self, name) / f for name in "qCAB"}
        return replace(self, root=self.root / f[:, None], **points, **slopes)

    def with_rows(self, order):
        return replace(self, **{k: getattr(self, k)[order] for k in ("A", "B", "lower", "upper")})

    def made_sparse(self):
        return replace(self, form=scipy.sparse.csr_array)


def plant(seed, n, m, *, degree, rank, limits, is_degenerate, is_dependent, status):
    """`degree` is 1 for an LP, 2 for a QP and 4 otherwise. P has at most that `rank`.

    `limits` has the kinds allowed, among "bounds", "inequalities" and "equalities".
    """
    random = np.random.default_rng(seed)
    if "inequalities" not in limits:
        m = min(m, n - 1) if "equalities" in limits else 0
    x = random.normal(size=n)
    A = random.normal(size=(m, n)) * ((random.random((m, n)) < 0.6) | np.eye(m, n, dtype=bool))
    if is_dependent and m > 2:
        A[-1] = A[0] - 2 * A[1]

    # The room below and above each row and then each variable. Where there is none, it is active.
    below, above = random.choice([0, 1, inf], (2, m + n), p=[0.3, 0.3, 0.4])
    if "equalities" not in limits:
        below[:m] = np.where(below + above == 0, inf, below)[:m]
    if "inequalities" not in limits:
        below[:m] = above[:m] = 0
    if "bounds" not in limits:
        below[m:] = above[m:] = inf
    if not is_degenerate:
        surplus = np.flatnonzero(np.minimum(below, above) == 0)[n:]
        below[surplus] = above[surplus] = 1
    sizes = random.choice([0, 1, 2] if is_degenerate else [1, 2], (2, m + n))
    y = (above == 0) * sizes[0] - (below == 0) * sizes[1]

    root = random.normal(size=(n, min(rank, n) if degree > 1 else 0))
    C, B = random.normal(size=(2, n)) / 3, random.normal(size=(m, n)) / 3
    B[np.isfinite(below[:m])] = 0
    values = np.append(A @ x, x)
    lower, upper = values - below, values + above
    problem = Planted(
        Status.SOLVED,
        x,
        x + 2 * random.normal(size=n),
        np.ones(n),
        -A.T @ y[:m] - y[m:],
        np.hstack([root, 0.3 * np.eye(n)]) if root.shape[1] == n else root,
        C * (degree == 4),
        A,
        B * (degree == 4),
        *(lower[:m], upper[:m], lower[m:], upper[m:]),
    )
    spoil = {Status.INFEASIBLE: _contradicted, Status.UNBOUNDED: _with_endless_descent}.get(status)
    return problem if spoil is None else replace(spoil(problem, random, limits), status=status)


def _contradicted(p, random, limits):
    """Adds aᵀx ≥ 1, bᵀx ≥ 1 and (a + b)ᵀx ≤ 1, or the same equalities."""
    a, b = random.normal(size=(2, len(p.q)))
    room = inf if "inequalities" in limits else 0
    return replace(
        p,
        A=np.vstack([p.A, a, b, a + b]),
        B=np.pad(p.B, [(0, 3), (0, 0)]),
        lower=np.append(p.lower, [1, 1, 1 - room]),
        upper=np.append(p.upper, [1 + room, 1 + room, 1]),
    )


def _with_endless_descent(p, random, limits):
    """Adds two variables that can rise together without changing any row."""
    column = random.normal(size=len(p.A))
    ends = {"solution": 0, "x0": 1, "units": 1, "q": [1, -2], "ub": inf}
    ends["lb"] = 0 if "bounds" in limits else -inf
    return replace(
        p,
        root=np.pad(p.root, [(0, 2), (0, 0)]),
        A=np.column_stack([p.A, column, -column]),
        **{name: np.pad(getattr(p, name), [(0, 0), (0, 2)]) for name in "BC"},
        **{name: np.append(getattr(p, name), np.resize(end, 2)) for name, end in ends.items()},
    )


def problems(degree, limits=ALL_LIMITS, *, is_solvable=False, has_one_solution=False):
    statuses = [Status.SOLVED] * 3
    if not (is_solvable or has_one_solution):
        statuses += [Status.UNBOUNDED] + [Status.INFEASIBLE] * bool({*limits} - {"bounds"})
    return strategies.builds(
        lambda seed, n, m, **rest: plant(seed, n, m, degree=degree, limits=limits, **rest),
        strategies.integers(0, 10**9),
        strategies.integers(1, 8),
        strategies.integers(0, 10),
        rank=strategies.just(8) if has_one_solution else strategies.integers(0, 8),
        is_degenerate=strategies.booleans(),
        is_dependent=strategies.booleans(),
        status=strategies.sampled_from(statuses),
    )


def assert_honest(problem, result):
    """A method may fail to find the planted status, and never claims another."""
    claims = Status.SOLVED, Status.INFEASIBLE, Status.UNBOUNDED, Status.NOT_CONVEX
    assert result.status is problem.status or result.status not in claims, result.message
    assert result.success == (result.status is Status.SOLVED)
    assert np.all((problem.lb <= result.x) & (result.x <= problem.ub))


def assert_optimal(problem, result, tolerance=1e-5):
    """For a problem in even units."""
    x, y = result.x, np.append(result.multipliers, result.bound_multipliers)
    values, normals = (
        np.append(problem.rows(x), x),
        np.vstack([problem.jacobian(x), np.eye(len(x))]),
    )
    lower, upper = np.append(problem.lower, problem.lb), np.append(problem.upper, problem.ub)
    size = max(1, abs(x).max())
    assert np.all(np.maximum(lower - values, values - upper) <= tolerance * size)

    residual = problem.gradient(x) + normals.T @ np.nan_to_num(y)
    scale = 1 + abs(problem.gradient(x)).max() + abs(problem.hessian(x)).max()
    is_known = ~np.isnan(result.bound_multipliers)
    assert np.all(abs(residual[is_known]) <= tolerance * scale * size)

    acts = (abs(y) > 0) & (lower < upper)
    gaps = (np.where(y > 0, upper, lower) - values)[acts] * y[acts]
    assert np.all(gaps <= tolerance * scale * size)
    assert abs(problem.objective(x)) <= 10 * tolerance * scale
