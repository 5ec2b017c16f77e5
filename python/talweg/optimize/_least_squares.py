"""``scipy.optimize.least_squares``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .. import _least_squares as native
from .._options import adapt_callback, store_workers
from .._problem import read_derivative
from .._result import Result, Status
from .._support import warn
from .._types import Vector
from ._conventions import executor_of, read_box, require_vector, result_of, tolerance_of

_SCHEMES = ("2-point", "3-point", "cs")
_LOSSES = ("linear", "huber", "soft_l1", "cauchy", "arctan")
# SciPy has no number for a stall, so that gets the one for any other failure.
_STATUS_NUMBERS = {Status.SOLVED: 1, Status.EVALUATION_LIMIT: 0, Status.ITERATION_LIMIT: 0}
_STATUS_NUMBERS[Status.STOPPED_BY_CALLBACK] = -2
_FAILURE = -1


def least_squares(
    fun: Callable[..., Any],
    x0: Any,
    jac: Any = "2-point",
    bounds: Any = (-inf, inf),
    method: str = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: Any = None,
    loss: Any = "linear",
    f_scale: float = 1.0,
    diff_step: Any = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: Any = None,
) -> OptimizeResult:
    """As ``scipy.optimize.least_squares``. Each method runs talweg's Levenberg–Marquardt.

    The result also has the ``covariance`` of ``talweg.least_squares``.
    """
    _require_among("method", method, ("trf", "dogbox", "lm"))
    _require_among("tr_solver", tr_solver, (None, "exact", "lsmr"))
    _require_among("verbose", verbose, (0, 1, 2))
    if not callable(loss):
        _require_among("loss", loss, _LOSSES)
    if max_nfev is not None and max_nfev <= 0:
        raise ValueError(f"`max_nfev` must be None or positive, got {max_nfev}")
    x0 = _read_start(x0)
    lb, ub = read_box(bounds, x0.size)
    if ((x0 < lb) | (x0 > ub)).any():
        raise ValueError("Initial guess is outside of provided bounds: `x0` is infeasible")
    if method == "lm":
        _require_fit_for_lm(lb, ub, loss, jac_sparsity)
        if callback is not None:
            warn("Callback function specified, but not supported with `lm` method. It is ignored")
    if tr_solver == "exact" and jac_sparsity is not None:
        raise ValueError("tr_solver='exact' is incompatible with `jac_sparsity`")

    # The three defaults stand for talweg's own.
    changed = {"ftol": ftol, "xtol": xtol, "gtol": gtol}
    if not any(value is not None and value >= np.finfo(float).eps for value in changed.values()):
        raise ValueError("At least one of the tolerances must be higher than machine epsilon")
    settings = {
        "tol": tolerance_of(**{key: value for key, value in changed.items() if value != 1e-8}),
        "maxfev": max_nfev,
        "maxiter": max_nfev,
        "x_scale": _read_scales(x_scale, x0.size),
        "custom_loss" if callable(loss) else "loss": loss,
        "f_scale": f_scale,
        "diff_step": diff_step,
        "jac_sparsity": None if callable(jac) else jac_sparsity,
        "disp": verbose == 2,
        "callback": None if callback is None or method == "lm" else adapt_callback(callback),
    }
    checked = _VectorValued(fun) if callable(jac) or jac in _SCHEMES else fun
    result = run_fit(checked, x0, jac, lb, ub, settings, args, kwargs, workers)
    if tr_solver == "exact" and hasattr(result.jac, "tocsr"):
        raise ValueError("tr_solver='exact' works only with a dense Jacobian")
    if method == "lm" and np.size(result.fun) < x0.size:
        raise ValueError("Method 'lm' doesn't work with fewer residuals than variables; use 'trf'")
    if verbose == 1:
        print(f"{result.message}\nCost {result.cost:.4e}, after {result.nfev} evaluations.")
    return as_scipys_fit(result)


class _VectorValued:
    """A class, so that it can go to another process."""

    def __init__(self, fun: Callable[..., Any]) -> None:
        self._fun = fun

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        residuals = self._fun(*arguments, **keywords)
        require_vector(residuals, "the value of `fun`")
        return residuals


def run_fit(
    fun: Callable[..., Any],
    x0: Vector,
    jac: Any,
    lb: Any,
    ub: Any,
    settings: dict[str, Any],
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    workers: Any = None,
) -> Result:
    """With SciPy's count of calls, and its error for a bad start. A setting of None is left out."""
    settings = {key: value for key, value in settings.items() if value is not None}
    settings["counts_differences"] = False
    residuals = native.residuals_of(fun, read_derivative(jac, "`jac`", settings), args, kwargs)
    if workers is None or callable(jac):
        result = native.run_fit(residuals, [], x0, lb, ub, settings)
    else:
        with executor_of(workers) as executor:
            store_workers(settings, "workers", executor)
            result = native.run_fit(residuals, [], x0, lb, ub, settings)
    if result.status is Status.EVALUATION_FAILED:
        raise ValueError(f"Residuals are not finite in the initial point. {result.message}")
    return result


def as_scipys_fit(result: Result) -> OptimizeResult:
    out = result_of(
        message=result.message,
        success=result.success,
        status=_STATUS_NUMBERS.get(result.status, _FAILURE),
    )
    fields = "fun x cost jac grad optimality active_mask nfev njev covariance"
    out.update({name: result[name] for name in fields.split()})
    return out


def _require_among(name: str, value: object, known: tuple[object, ...]) -> None:
    if value not in known:
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, known))}, got {value!r}")


def _read_start(x0: Any) -> Vector:
    if np.iscomplexobj(x0):
        raise ValueError("`x0` must be real")
    start = np.atleast_1d(np.asarray(x0, dtype=float))
    if start.ndim > 1:
        raise ValueError(f"`x0` must have at most 1 dimension, got the shape {start.shape}")
    return start


def _require_fit_for_lm(lb: Vector, ub: Vector, loss: Any, jac_sparsity: Any) -> None:
    if np.isfinite(lb).any() or np.isfinite(ub).any():
        raise ValueError("Method 'lm' doesn't support bounds; use 'trf'")
    if loss != "linear":
        raise ValueError("method='lm' supports only 'linear' loss function; use 'trf'")
    if jac_sparsity is not None:
        raise ValueError("method='lm' does not support `jac_sparsity`; use 'trf'")


def _read_scales(x_scale: Any, n: int) -> Vector | None:
    """One scale for all variables says nothing of their units."""
    if x_scale is None or (isinstance(x_scale, str) and x_scale == "jac"):
        return None
    scales = np.asarray(x_scale)
    if scales.dtype.kind not in "fiu" or not (np.isfinite(scales) & (scales > 0)).all():
        raise ValueError(f"`x_scale` must be 'jac' or positive numbers, got {x_scale!r}")
    if scales.shape not in ((), (n,)):
        raise ValueError(f"Inconsistent shapes: `x_scale` has {scales.shape}, for {n} variables")
    return scales.astype(float) if scales.ndim else None
