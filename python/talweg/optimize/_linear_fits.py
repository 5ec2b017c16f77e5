"""``scipy.optimize.lsq_linear`` and ``nnls``."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse as sp
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator, lsmr

from .._convex import solve_qp
from .._least_squares import least_squares
from .._result import Result, Status
from .._types import Vector
from ._conventions import is_sparse, read_box, result_of, tolerance_of

_DEFAULT_TOLERANCE = 1e-10


def lsq_linear(
    A: Any,
    b: Any,
    bounds: Any = (-inf, inf),
    method: str = "trf",
    tol: float = _DEFAULT_TOLERANCE,
    lsq_solver: str | None = None,
    lsmr_tol: Any = None,
    max_iter: int | None = None,
    verbose: int = 0,
    *,
    lsmr_maxiter: int | None = None,
) -> OptimizeResult:
    """As ``scipy.optimize.lsq_linear``, which itself runs a problem with a ``LinearOperator``."""
    if isinstance(A, LinearOperator):
        theirs: Any = scipy.optimize.lsq_linear
        given = bounds, method, tol, lsq_solver, lsmr_tol, max_iter, verbose
        return result_of(theirs(A, b, *given, lsmr_maxiter=lsmr_maxiter))
    if method not in ("trf", "bvls"):
        raise ValueError(f"`method` must be 'trf' or 'bvls', got {method!r}")
    if lsq_solver not in (None, "exact", "lsmr"):
        raise ValueError(f"`lsq_solver` must be None, 'exact' or 'lsmr', got {lsq_solver!r}")
    if max_iter is not None and max_iter <= 0:
        raise ValueError(f"`max_iter` must be None or positive, got {max_iter}")
    A = sp.csr_array(A, dtype=float) if is_sparse(A) else np.atleast_2d(np.asarray(A, dtype=float))
    b = np.atleast_1d(np.asarray(b, dtype=float))
    if A.ndim != 2 or b.shape != A.shape[:1]:
        raise ValueError(f"Inconsistent shapes: `A` has {A.shape}, and `b` {b.shape}")
    if not (np.isfinite(b).all() and np.isfinite(A.data if is_sparse(A) else A).all()):
        raise ValueError("`A` and `b` must be finite")
    lb, ub = read_box(bounds, A.shape[1])

    unbounded = lsmr(A, b) if is_sparse(A) else np.linalg.lstsq(A, b, rcond=-1)
    looser = tolerance_of(tol=tol) if tol > 1e-7 else None
    options = {"maxiter": max_iter, "disp": verbose == 2}
    if ((lb <= unbounded[0]) & (unbounded[0] <= ub)).all():  # of many solutions, it is the shortest
        fit = _fit_from(unbounded[0], A, b, lb, ub, looser, options)
    else:
        fit = _solve(A, b, lb, ub, looser, options)
    if verbose == 1:
        print(f"{fit.message}\nCost {fit.cost:.4e}, after {fit.nit} iterations.")
    is_inside = not ((fit.x == lb) | (fit.x == ub)).any()
    status = {Status.SOLVED: 3 if is_inside else 1, Status.ITERATION_LIMIT: 0}.get(fit.status, -1)
    out = result_of(
        message=fit.message, success=fit.success, status=status, unbounded_sol=unbounded
    )
    out.update({name: fit[name] for name in ("fun", "x", "cost", "optimality", "nit")})
    out["active_mask"] = (fit.x == ub).astype(int) - (fit.x == lb)
    return out


def nnls(A: Any, b: Any, maxiter: int | None = None, *, atol: Any = None) -> tuple[Vector, float]:
    """As ``scipy.optimize.nnls``. ``atol`` has no effect, as in later versions of SciPy."""
    A, b = np.asarray_chkfinite(A, dtype=float), np.asarray_chkfinite(b, dtype=float)
    if A.ndim != 2 or b.shape not in (A.shape[:1], (len(A), 1)):
        raise ValueError(f"Incompatible dimensions: A has the shape {A.shape}, and b {b.shape}")
    n = A.shape[1]
    if A.size == 0:
        return np.zeros(n), float(np.linalg.norm(b))
    fit = _solve(A, b.ravel(), np.zeros(n), np.full(n, inf), None, {"maxiter": maxiter or None})
    if not fit.success:
        raise RuntimeError(fit.message)
    return fit.x, float(np.linalg.norm(fit.fun))


def _solve(
    A: Any, b: Vector, lb: Vector, ub: Vector, tol: float | None, options: dict[str, Any]
) -> Result:
    """A QP finds the active bounds. Its AᵀA loses half the digits, which a fit then recovers."""
    qp = solve_qp(A.T @ A, -(A.T @ b), lb=lb, ub=ub, tol=tol, options=options)
    z = qp.bound_multipliers
    is_held = abs(z) > np.minimum(qp.x - lb, ub - qp.x) * np.ravel(
        abs(A).power(2).sum(0) if is_sparse(A) else (A * A).sum(0)
    )
    start = np.where(is_held, np.where(z > 0, ub, lb), qp.x)
    if qp.status is Status.ITERATION_LIMIT:
        options = options | {"maxiter": 0}
    fit = _fit_from(start, A, b, lb, ub, tol, options)
    fit["nit"] += qp.nit
    return fit


def _fit_from(
    start: Any,
    A: Any,
    b: Vector,
    lb: Vector,
    ub: Vector,
    tol: float | None,
    options: dict[str, Any],
) -> Result:
    box = scipy.optimize.Bounds(lb, ub)
    return least_squares(lambda x: A @ x - b, start, lambda _: A, box, tol=tol, options=options)
