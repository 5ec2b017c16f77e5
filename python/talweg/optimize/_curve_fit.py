"""``scipy.optimize.curve_fit``."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from .._options import signature_of
from .._support import warn
from .._types import Vector
from ._conventions import read_box, require_vector, tolerance_of
from ._least_squares import as_scipys_fit, least_squares, run_fit

_Whitening = Callable[[Any], Any]
# Those of `leastsq`. The last three tune MINPACK.
_LM_KEYWORDS = frozenset(
    {"ftol", "xtol", "gtol", "maxfev", "col_deriv", "epsfcn", "factor", "diag"}
)


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-inf, inf),
    method: str | None = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """As ``scipy.optimize.curve_fit``. A fit that fails talweg's test raises ``RuntimeError``.

    The covariance is infinite, with a warning, if the data do not determine the parameters. Under a
    robust ``loss`` it matches the scatter of such fits, which SciPy's overstates.
    """
    if "args" in kwargs:
        raise ValueError("'args' is not a supported keyword argument; bind them to f")
    n = _count_parameters(f) if p0 is None else np.size(p0)
    is_bounded = hasattr(bounds, "lb") or any(
        np.isfinite(side).any() for side in bounds if side is not inf
    )
    lb, ub = read_box(bounds, n) if is_bounded else (None, None)
    p0 = _middle_of(lb, ub, n) if p0 is None else np.array(p0, dtype=float).ravel()
    is_bounded = any(side is not None and np.isfinite(side).any() for side in (lb, ub))
    method = method or ("trf" if is_bounded else "lm")
    if method == "lm" and is_bounded:
        raise ValueError("Method 'lm' only works for unconstrained problems; use 'trf'")

    xdata, ydata, sigma = _read_data(xdata, ydata, sigma, check_finite, nan_policy)
    whiten = _whitening_of(sigma, ydata.size)
    residuals = _Residuals(f, xdata, ydata, whiten)
    if callable(jac):
        given, is_transposed = jac, kwargs.get("col_deriv", False)

        def jac(p: Vector) -> Any:
            matrix = np.asarray(given(xdata, *p))
            return whiten(matrix.T if is_transposed else matrix)

    if method == "lm":
        fit = _fit_as_lm(residuals, p0, jac, ydata.size, kwargs)
    else:
        kwargs.setdefault("max_nfev", kwargs.pop("maxfev", None))
        fit = least_squares(residuals, p0, jac or "2-point", bounds, method, **kwargs)
    if not fit.success:
        raise RuntimeError(f"Optimal parameters not found: {fit.message}")

    covariance = _covariance_of(fit, absolute_sigma, kwargs.get("loss", "linear") != "linear")
    if covariance is None:
        warn(f"Covariance of the parameters could not be estimated. {fit.message}", OptimizeWarning)
        covariance = np.full((n, n), inf)
    elif "covariance may be" in fit.message and not absolute_sigma:
        warn(fit.message, OptimizeWarning)
    details = {"nfev": fit.nfev, "fvec": fit.fun}, fit.message, fit.status
    return (fit.x, covariance, *details) if full_output else (fit.x, covariance)


class _Residuals:
    """A class, so that it can go to another process."""

    def __init__(self, f: Callable[..., Any], xdata: Any, ydata: Any, whiten: _Whitening) -> None:
        self._parts = f, xdata, ydata, whiten

    def __call__(self, p: Vector) -> Any:
        f, xdata, ydata, whiten = self._parts
        errors = f(xdata, *p) - ydata
        if getattr(errors, "ndim", 1) > 1:
            require_vector(errors, "f(xdata, *params) - ydata")
        return errors if whiten is _unchanged else whiten(errors)


def _fit_as_lm(
    residuals: _Residuals, p0: Vector, jac: Any, m: int, keywords: dict[str, Any]
) -> Any:
    for name in keywords.keys() - _LM_KEYWORDS:
        raise TypeError(f"curve_fit with method='lm' got an unexpected keyword argument {name!r}")
    if 1 < m < p0.size:
        raise TypeError(
            f"The number of func parameters={p0.size} must not exceed the number of data points={m}"
        )
    limit = keywords.get("maxfev") or None
    tol = tolerance_of(**{name: keywords.get(name) for name in ("ftol", "xtol", "gtol")})
    noise = keywords.get("epsfcn") or 0
    settings = {"tol": tol, "maxfev": limit, "maxiter": limit, "diff_step": noise**0.5 or None}
    try:
        return as_scipys_fit(run_fit(residuals, p0, jac, None, None, settings))
    except ValueError as error:
        if not str(error).startswith("Residuals are not finite"):
            raise
        raise RuntimeError(f"Optimal parameters not found: {error}") from None


def _covariance_of(fit: Any, is_absolute: bool, is_robust: bool) -> Any:
    """SciPy's takes no account of active bounds."""
    m, n = fit.fun.size, fit.x.size
    variance = 2 * fit.cost / (m - n) if m > n else None
    is_whole, is_free = isinstance(fit.covariance, np.ndarray), fit.active_mask == 0
    if is_whole and is_free.all():
        if not is_absolute:
            return fit.covariance
        if variance and not is_robust:
            return fit.covariance / variance
    if "do not determine" in fit.message or (variance is None and not is_absolute):
        return None
    J = fit.jac.toarray() if hasattr(fit.jac, "toarray") else fit.jac
    if is_robust and is_whole and is_free.any():  # Huber's s², from the parameters that have it
        unscaled = _inverse_gram(J[:, is_free]).diagonal()
        variance = np.mean(fit.covariance.diagonal()[is_free] / unscaled)
    return _inverse_gram(J) * (1 if is_absolute else variance)


def _inverse_gram(J: Any) -> Any:
    norms = np.linalg.norm(J, axis=0)
    norms[norms == 0] = 1
    root = np.linalg.pinv(J / norms) / norms[:, None]
    return root @ root.T


def _count_parameters(f: Callable[..., Any]) -> int:
    parameters = signature_of(f).parameters.values()
    count = sum(
        each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD) for each in parameters
    )
    if count < 2:
        raise ValueError("Unable to determine number of fit parameters from f; give p0")
    return count - 1


def _middle_of(lb: Any, ub: Any, n: int) -> Any:
    """1 without bounds, and 1 inside a single bound."""
    if lb is None:
        return np.ones(n)
    has_lb, has_ub = lb > -inf, ub < inf
    with np.errstate(invalid="ignore"):
        return np.select([has_lb & has_ub, has_lb, has_ub], [(lb + ub) / 2, lb + 1, ub - 1], 1.0)


def _read_data(
    xdata: Any, ydata: Any, sigma: Any, check_finite: bool | None, nan_policy: str | None
) -> tuple[Any, Vector, Any]:
    if nan_policy not in (None, "raise", "omit"):
        raise ValueError(f"`nan_policy` must be None, 'raise' or 'omit', got {nan_policy!r}")
    checks = nan_policy is None if check_finite is None else check_finite
    convert: Any = np.asarray_chkfinite if checks else np.asarray
    ydata = convert(ydata, float)
    if isinstance(xdata, list | tuple | np.ndarray):  # any other object goes to f as it is
        xdata = convert(xdata, float)
    if ydata.size == 0:
        raise ValueError("`ydata` must not be empty")
    if checks or nan_policy is None:
        return xdata, ydata, sigma

    x_lacks = np.isnan(np.asarray(xdata, dtype=float))
    is_kept = ~(x_lacks.any(axis=tuple(range(x_lacks.ndim - 1))) | np.isnan(ydata))
    if is_kept.all():
        return xdata, ydata, sigma
    if nan_policy == "raise":
        raise ValueError("The input contains nan values")
    if sigma is not None and np.size(sigma) > 1:
        sigma = np.asarray(sigma)[np.ix_(*[is_kept] * np.ndim(sigma))]
    return np.asarray(xdata)[..., is_kept], ydata[is_kept], sigma


def _unchanged(values: Any) -> Any:
    return values


def _whitening_of(sigma: Any, m: int) -> _Whitening:
    """What turns errors with that deviation or covariance into independent ones of size 1."""
    if sigma is None:
        return _unchanged
    sigma = np.asarray(sigma, dtype=float)
    if sigma.size == 1 or sigma.shape == (m,):
        return partial(_scale_rows, 1 / sigma.ravel())
    if sigma.shape != (m, m):
        raise ValueError(f"`sigma` has incorrect shape {sigma.shape}, for {m} data points")
    try:
        root = np.linalg.cholesky(sigma)
    except np.linalg.LinAlgError:
        raise ValueError("`sigma` must be positive definite") from None
    return partial(_solve_lower, root)


def _scale_rows(factors: Vector, values: Any) -> Any:
    return values * (factors if np.ndim(values) < 2 else factors[:, None])


def _solve_lower(root: Any, values: Any) -> Any:
    import scipy.linalg

    return scipy.linalg.solve_triangular(root, values, lower=True, check_finite=False)
