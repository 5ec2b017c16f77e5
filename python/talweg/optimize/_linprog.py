"""``scipy.optimize.linprog``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse as sp
from scipy.optimize import OptimizeResult, OptimizeWarning

from .._convex import solve_lp
from .._result import Result, Status
from .._support import warn
from .._types import Vector
from ._conventions import is_sparse, result_of, tolerance_of

_METHODS = {"highs": None, "highs-ds": "dual-simplex", "highs-ipm": "interior-point"}
_METHODS |= {"simplex": "simplex", "revised simplex": "simplex", "interior-point": "interior-point"}
_STATUS_NUMBERS = {Status.SOLVED: 0, Status.ITERATION_LIMIT: 1, Status.TIME_LIMIT: 1}
_STATUS_NUMBERS |= {Status.INFEASIBLE: 2, Status.UNBOUNDED: 3}
_NUMERICAL_DIFFICULTY = 4
_SHARED_OPTIONS = ("maxiter", "time_limit", "disp", "presolve")
_TOLERANCES = (
    "tol",
    "primal_feasibility_tolerance",
    "dual_feasibility_tolerance",
    "ipm_optimality_tolerance",
)
# They tune the inside of SciPy's algorithms.
_IGNORED_OPTIONS = (
    "simplex_dual_edge_weight_strategy mip_rel_gap mip_max_nodes autoscale rr rr_method bland "
    "maxupdate mast pivot alpha0 beta sparse lstsq sym_pos cholesky pc ip permc_spec"
).split()
_SIDES = ("lower", "upper", "eqlin", "ineqlin")


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> OptimizeResult:
    """As ``scipy.optimize.linprog``, which itself runs one with integers or a callback."""
    if callback is not None or np.any(integrality):
        theirs: Callable[..., OptimizeResult] = scipy.optimize.linprog
        return theirs(c, A_ub, b_ub, A_eq, b_eq, bounds, method, callback, options, x0, integrality)
    if method.lower() not in _METHODS:
        raise ValueError(f"Unknown solver {method!r}; known: {', '.join(_METHODS)}")
    options = dict(options or {})
    if unknown := options.keys() - {*_SHARED_OPTIONS, *_TOLERANCES, *_IGNORED_OPTIONS}:
        warn(f"Unrecognized options detected: {', '.join(sorted(unknown))}", OptimizeWarning)

    c = _read_vector(c, "c")
    if c.size == 0:
        raise ValueError("Invalid input for linprog: c must not be empty")
    A_ub, b_ub = _read_rows(A_ub, b_ub, "ub", c.size)
    A_eq, b_eq = _read_rows(A_eq, b_eq, "eq", c.size)
    lb, ub = _read_bounds(bounds, c.size)
    if ((lb > ub) | (lb == np.inf) | (ub == -np.inf)).any():
        return _without_solution("The problem is infeasible: some bounds admit no value.", 2, 0)

    A = (
        sp.vstack([sp.csr_array(A_ub), sp.csr_array(A_eq)])
        if is_sparse(A_ub) or is_sparse(A_eq)
        else np.vstack([A_ub, A_eq])
    )
    result = solve_lp(
        c,
        A=A,
        lower=np.concatenate([np.full(b_ub.size, -np.inf), b_eq]),
        upper=np.concatenate([b_ub, b_eq]),
        lb=lb,
        ub=ub,
        method=_METHODS[method.lower()],
        tol=tolerance_of(**{name: options.get(name) for name in _TOLERANCES}),
        options={name: options.get(name) for name in _SHARED_OPTIONS} | {"vertex": True},
    )
    if not result.success:
        status = _STATUS_NUMBERS.get(result.status, _NUMERICAL_DIFFICULTY)
        return _without_solution(result.message, status, result.nit)
    return _with_solution(result, b_ub - A_ub @ result.x, b_eq - A_eq @ result.x, lb, ub)


def _with_solution(
    result: Result, slack: Vector, con: Vector, lb: Vector, ub: Vector
) -> OptimizeResult:
    """A marginal is the objective's rate of change with a limit: minus talweg's multiplier."""
    y, z = 0.0 - result.multipliers, 0.0 - result.bound_multipliers
    residuals = result.x - lb, ub - result.x, con, slack
    marginals = np.maximum(z, 0), np.minimum(z, 0), y[slack.size :], y[: slack.size]
    out = _without_solution(result.message, 0, result.nit)
    out.update(success=True, fun=result.fun, x=result.x, slack=slack, con=con)
    for side, residual, marginal in zip(_SIDES, residuals, marginals, strict=True):
        out[side].update(residual=residual, marginals=marginal)
    out.update(mip_node_count=0, mip_dual_bound=0.0, mip_gap=0.0)
    return out


def _without_solution(message: str, status: int, nit: int) -> OptimizeResult:
    out = result_of(message=message, success=False, status=status, fun=None, x=None, nit=nit)
    out.update(slack=None, con=None, crossover_nit=0)
    out.update({side: result_of(residual=None, marginals=None) for side in _SIDES})
    return out


def _read_array(given: Any, name: str) -> Any:
    try:
        array: Any = (
            sp.csr_array(given, dtype=float) if is_sparse(given) else np.array(given, dtype=float)
        )
    except ValueError as error:
        raise TypeError(f"Invalid input for linprog: {name} must be an array of numbers") from error
    if not np.isfinite(array.data if is_sparse(array) else array).all():
        raise ValueError(f"Invalid input for linprog: {name} must not contain inf, nan or None")
    return array


def _read_vector(given: Any, name: str) -> Vector:
    vector = np.atleast_1d(_read_array([] if given is None else given, name).squeeze())
    if vector.ndim > 1:
        raise ValueError(
            f"Invalid input for linprog: {name} must be a vector, got shape {vector.shape}"
        )
    return vector


def _read_rows(A: Any, b: Any, kind: str, n: int) -> tuple[Any, Vector]:
    A = np.zeros((0, n)) if A is None else _read_array(A, f"A_{kind}")
    b = _read_vector(b, f"b_{kind}")
    if A.shape != (b.size, n):
        raise ValueError(
            f"Invalid input for linprog: A_{kind} must have a row for each entry of b_{kind} and a "
            f"column for each of c, so the shape {b.size, n}, got {A.shape}"
        )
    return A, b


def _read_bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    try:
        pairs = np.array((0, None) if bounds is None else bounds, dtype=float)  # None becomes NaN
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"Invalid input for linprog: unable to interpret bounds: {error}"
        ) from None
    if pairs.size == 0:
        pairs = np.array([0, np.inf])
    if pairs.shape not in ((n, 2), (2,), (1, 2), (2, 1)):
        raise ValueError(
            f"Invalid input for linprog: bounds must be one (min, max) pair or {n}, "
            f"got shape {pairs.shape}"
        )
    lb, ub = np.broadcast_to(pairs.reshape(-1, 2), (n, 2)).T
    return np.where(np.isnan(lb), -np.inf, lb), np.where(np.isnan(ub), np.inf, ub)
