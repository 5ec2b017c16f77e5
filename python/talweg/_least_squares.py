"""Nonlinear least squares, behind SciPy's call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _scipy_names
from ._derivatives import needs_autodiff_or_workers, supply_derivatives
from ._options import Reader, Settings, choose, read_settings, readers_of, store, store_workers
from ._problem import Function, Rows, read_constraints, read_derivative, read_function
from ._result import Result
from ._types import AnyOptions, Derivative, LeastSquaresMethod

_METHODS = {name: name for name in _core.CHOICES["LeastSquaresOptions"]["method"]}
_METHODS |= dict.fromkeys(("trf", "lm", "dogbox"), "levenberg-marquardt")
_OPTIONS = readers_of("LeastSquaresOptions", workers=store_workers)


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Callable[..., Any] | Derivative | str | None = None,
    bounds: Any = (-inf, inf),
    method: LeastSquaresMethod | str | None = None,
    *,
    args: Iterable[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
    **scipy_keywords: Any,
) -> Result:
    """Minimize ½‖fun(x)‖² near ``x0``, as ``scipy.optimize.least_squares`` does.

    Parameters
    ----------
    fun
        ``fun(x, *args, **kwargs)`` returns the residuals.
    x0
        The start.
    args, kwargs
        Further arguments of ``fun`` and ``jac``.
    jac
        A function for the Jacobian, dense or sparse; ``"numpy"``, ``"jax"`` or ``"torch"`` if
        ``fun`` is written in that package; ``"cs"`` for the complex step;
        ``"2-point"``, ``"3-point"`` or None for differences.
    bounds
        ``(lb, ub)``, each a number or an array, or ``Bounds``.
    method
        ``"levenberg-marquardt"`` (the default, which SciPy's names run too) or ``"gauss-newton"``.
    constraints, tol, callback, options
        As for ``minimize``.
    **scipy_keywords
        ``loss`` and ``f_scale`` for a robust fit, ``x_scale``, ``jac_sparsity``, ``diff_step``,
        ``max_nfev``, ``ftol``, ``xtol``, ``gtol``, ``verbose`` and ``workers``.

    Returns
    -------
    Result
        ``fun`` holds the residuals, ``cost`` the objective, and ``covariance`` the estimated
        covariance of ``x`` within the active constraints. That is None if the data do not determine
        ``x``, and a sparse matrix of the variances alone for a large sparse fit.

    Examples
    --------
    >>> import numpy as np, talweg
    >>> t = np.arange(4.0)
    >>> talweg.least_squares(lambda p: p[0] * p[1] ** t - [3, 6, 12, 24], [1, 1]).x.round(9)
    array([3., 2.])
    """
    fun = read_function(fun, "fun")
    ours = None if method is None else choose("method", method, _METHODS)
    settings = read_settings(ours, tol, callback, options, _OPTIONS)
    for name, value in scipy_keywords.items():
        if name not in _KEYWORDS:
            raise TypeError(f"least_squares() got an unexpected keyword argument {name!r}")
        if value is not None:
            _KEYWORDS[name](settings, name, value)
    residuals = residuals_of(fun, read_derivative(jac, "jac", settings), args, kwargs)
    lb, ub = _read_bounds(bounds)
    return run_fit(residuals, read_constraints(constraints, settings), x0, lb, ub, settings)


def residuals_of(
    fun: Callable[..., Any], jac: Any, args: Any, kwargs: Mapping[str, Any] | None
) -> Function:
    args = tuple(args) if isinstance(args, Iterable) else (args,)
    if kwargs:
        args += tuple(kwargs.values())
        fun = partial(_call_with_keywords, fun, tuple(kwargs))
        jac = partial(_call_with_keywords, jac, tuple(kwargs)) if callable(jac) else jac
    return Function(fun, jac, args)


def run_fit(
    residuals: Function, rows: list[Rows], x0: ArrayLike, lb: Any, ub: Any, settings: Settings
) -> Result:
    if settings.get("differentiator") == "numpy" and not rows:
        from ._tracing.problems import fit_traced

        result = fit_traced(residuals, x0, lb, ub, settings)
    elif needs_autodiff_or_workers(settings):
        with supply_derivatives(residuals, rows, settings, is_fit=True) as functions:
            result = _core.least_squares(*functions, x0, lb, ub, settings)
    else:
        result = _core.least_squares(residuals, rows, x0, lb, ub, settings)
    result["optimality"] = result.kkt.stationarity
    result["active_mask"] = np.sign(np.nan_to_num(result.bound_multipliers)).astype(int)
    return result


def _call_with_keywords(function: Callable[..., Any], names: tuple[str, ...], *values: Any) -> Any:
    """The last values go by name. Among ``args``, they become tensors as the others do."""
    return function(*values[: -len(names)], **dict(zip(names, values[-len(names) :], strict=True)))


def _read_bounds(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return bounds.lb, bounds.ub
    try:
        lb, ub = bounds
    except (TypeError, ValueError):
        raise ValueError("bounds must be a pair (lb, ub), or a Bounds object") from None
    if _look_like_pairs(lb, ub):
        raise ValueError(
            f"bounds={bounds} is read as (lb, ub), and would fix a variable. For a (low, high) "
            "pair of each variable pass zip(*pairs); to fix one, pass Bounds(lb, ub)"
        )
    return lb, ub


def _look_like_pairs(lb: Any, ub: Any) -> bool:
    """With two variables, the form of bounds that `minimize` takes has the same shape."""
    are_pairs = all(isinstance(side, tuple) and len(side) == 2 for side in (lb, ub))
    return are_pairs and (lb[0] == ub[0] or lb[1] == ub[1])


def _loss(settings: Settings, name: str, value: Any) -> None:
    settings["custom_loss" if callable(value) else name] = value


def _x_scale(settings: Settings, name: str, value: Any) -> None:
    if not (isinstance(value, str) and value == "jac"):
        settings["x_scale"] = value


_KEYWORDS: dict[str, Reader] = {
    "loss": _loss,
    "x_scale": _x_scale,
    "max_nfev": _scipy_names.alias_of("maxfev"),
    "workers": store_workers,
    **dict.fromkeys(("f_scale", "jac_sparsity", "diff_step", "verbose"), store),
    **dict.fromkeys(("ftol", "xtol", "gtol"), _scipy_names.progress_tolerance),
    **dict.fromkeys(("tr_solver", "tr_options"), _scipy_names.ignore),
}
