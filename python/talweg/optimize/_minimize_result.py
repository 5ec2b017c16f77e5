"""The result of ``minimize``, with the fields, status numbers and signs of each SciPy method."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from .._inverse_hessian import DenseInverseHessian
from .._result import Result, Status
from ._conventions import result_of

_LIMITS = (Status.ITERATION_LIMIT, Status.EVALUATION_LIMIT, Status.TIME_LIMIT)
_STOPPED = Status.STOPPED_BY_CALLBACK
# For each method, the number of each status, and under None that of any other failure.
_Numbers = dict[Status | None, int]
_USUAL: _Numbers = {Status.SOLVED: 0, _STOPPED: 99, None: 2}
_USUAL |= dict.fromkeys(_LIMITS, 1)
_STATUS_NUMBERS: dict[str, _Numbers] = {
    **dict.fromkeys(("bfgs", "cg", "newton-cg"), _USUAL | {Status.EVALUATION_FAILED: 3}),
    "tnc": {Status.SOLVED: 0, **dict.fromkeys(_LIMITS, 3), _STOPPED: 7, None: 6},
    "slsqp": _USUAL | dict.fromkeys(_LIMITS, 9) | {Status.INFEASIBLE: 4, None: 8},
    "trust-constr": {Status.SOLVED: 1, **dict.fromkeys(_LIMITS, 0), _STOPPED: 3, None: 4},
}
_OWN_FIELDS = ("covariance", "history", "allvecs")


class ConstraintRows:
    """One constraint. It notes how many rows that has, which a result does not tell."""

    def __init__(self, constraint: Any) -> None:
        self.constraint = self.watched = constraint
        self.count = 0
        if hasattr(constraint, "A"):
            self.count = constraint.A.shape[0]
        elif isinstance(constraint, Mapping) and callable(constraint.get("fun")):
            self.watched = {**constraint, "fun": _Counting(self, constraint["fun"])}
        elif callable(getattr(constraint, "fun", None)):
            self.watched = copy(constraint)
            self.watched.fun = _Counting(self, constraint.fun)

    def limits(self) -> list[Any]:
        given = self.constraint
        if isinstance(given, Mapping):
            sides = 0.0, 0.0 if given["type"].lower() == "eq" else np.inf
        else:
            sides = given.lb, given.ub
        return [np.broadcast_to(np.ravel(side), self.count) for side in sides]

    def jacobian(self, x: Any) -> Any:
        given = self.constraint
        if hasattr(given, "A"):
            return given.A
        if isinstance(given, Mapping):
            jac, args = given.get("jac"), given.get("args", ())
        else:
            jac, args = given.jac, ()
        if not callable(jac):
            return None
        matrix = jac(x.copy(), *args)
        return matrix if hasattr(matrix, "tocsr") else np.atleast_2d(matrix)


class _Counting:
    """A class, so that it can go to another process."""

    def __init__(self, rows: ConstraintRows, function: Any) -> None:
        self._rows, self._function = rows, function

    def __call__(self, *arguments: Any) -> Any:
        values = self._function(*arguments)
        if not self._rows.count:
            self._rows.count = np.size(values)
        return values


def as_scipys(
    result: Result, style: str, rows: list[ConstraintRows], has_bounds: bool, hess: Any, args: Any
) -> OptimizeResult:
    numbers = _STATUS_NUMBERS.get(style, _USUAL)
    n = result.x.size
    out = result_of(
        message="`callback` raised `StopIteration`."
        if result.status is _STOPPED
        else result.message,
        success=result.success,
        status=numbers.get(result.status, numbers[None]),
        fun=result.fun,
        x=result.x,
        nit=result.nit,
        jac=result.get("jac", np.full(n, np.nan)),
        nfev=result.nfev,
        njev=result.njev,
    )
    out.update({name: result[name] for name in _OWN_FIELDS if name in result})
    if style in ("bfgs", "l-bfgs-b"):
        out["hess_inv"] = _inverse_hessian(result.get("hess_inv"), n, style)
    elif style == "slsqp":
        out["multipliers"] = _slsqp_multipliers(result, rows)
    elif style not in ("cg", "tnc"):
        out["nhev"] = result["nhev"]
    if style == "trust-constr":
        out.update(_trust_constr_fields(result, rows, has_bounds), grad=out.jac)
    elif style in ("dogleg", "trust-exact", "trust-ncg", "trust-krylov") and callable(hess):
        out.update(hess=hess(result.x.copy(), *args), nhev=out.nhev + 1)
    return out


def _inverse_hessian(given: Any, n: int, style: str) -> Any:
    """Where talweg has no fair estimate, the field is there and holds NaN."""
    if style == "bfgs":
        if given is None:
            return np.broadcast_to(np.nan, (n, n))
        return given if isinstance(given, np.ndarray) else given.todense()
    if given is None:
        return _Unknown(float, (n, n))  # type: ignore[call-overload]
    return given.view(DenseInverseHessian) if isinstance(given, np.ndarray) else given


class _Unknown(LinearOperator):
    def _matvec(self, v: Any) -> Any:
        return np.full(np.shape(v), np.nan)

    def todense(self) -> Any:
        return np.full(self.shape, np.nan)


def _split(values: Any, rows: list[ConstraintRows]) -> list[Any]:
    ends = np.cumsum([each.count for each in rows], dtype=int)
    return [values[end - each.count : end] for each, end in zip(rows, ends, strict=True)]


def _slsqp_multipliers(result: Result, rows: list[ConstraintRows]) -> Any:
    """Of L = f − λᵀc: the equalities, and then the inequalities c ≥ 0, lower limits first."""
    equalities, inequalities = [np.zeros(0)], []
    for each, y in zip(rows, _split(result.multipliers, rows), strict=True):
        lower, upper = each.limits()
        is_equality = lower == upper
        equalities.append(0.0 - y[is_equality])
        inequalities.append(np.maximum(0.0 - y, 0)[~is_equality & (lower > -np.inf)])
        inequalities.append(np.maximum(y, 0)[~is_equality & (upper < np.inf)])
    return np.concatenate(equalities + inequalities)


def _trust_constr_fields(
    result: Result, rows: list[ConstraintRows], has_bounds: bool
) -> dict[str, Any]:
    """The bounds count as a last constraint."""
    from scipy.sparse import identity

    def listed(of_rows: list[Any], of_bounds: Any) -> list[Any]:
        return [*of_rows, of_bounds] if has_bounds else of_rows

    values = result.get("constraint_values", np.full(result.multipliers.size, np.nan))
    return {
        "v": listed(_split(result.multipliers, rows), result.bound_multipliers),
        "constr": listed(_split(values, rows), result.x.copy()),
        "jac": listed([each.jacobian(result.x) for each in rows], identity(result.x.size)),
        "optimality": result.kkt.stationarity,
        "constr_violation": result.kkt.feasibility,
        "niter": result.nit,
        "execution_time": result.seconds,
        "method": result.method,
    }
