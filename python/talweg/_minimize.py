"""Smooth minimization, behind SciPy's call."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _scipy_names
from ._derivatives import needs_autodiff_or_workers, supply_derivatives
from ._inverse_hessian import DenseInverseHessian
from ._options import Settings, adapt_callback, choose, read_settings, readers_of, store_workers
from ._problem import (
    Function,
    Rows,
    read_bounds,
    read_constraints,
    read_derivative,
    read_function,
    read_second_derivative,
)
from ._result import Result, require_result
from ._support import warn
from ._types import AnyOptions, Derivative, Method

_Answer = TypeVar("_Answer")

_METHODS = {
    name: name for name in _core.CHOICES["MinimizeOptions"]["method"]
} | _scipy_names.METHODS
OPTIONS = readers_of("MinimizeOptions", workers=store_workers) | _scipy_names.OPTIONS


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: Method | str | Callable[..., Any] | None = None,
    jac: Callable[..., Any] | Derivative | str | bool | None = None,
    hess: Any = None,
    hessp: Callable[..., Any] | Derivative | str | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
    *,
    warm_start: Result | None = None,
) -> Result:
    """Find a local minimum of ``fun(x, *args)`` near ``x0``, as ``scipy.optimize.minimize`` does.

    ``result.success`` is true only if the optimality conditions hold at ``result.x``, and no
    better point was found nearby. No function is called outside the bounds, and one may return NaN
    where it is not defined.

    Parameters
    ----------
    fun
        The objective. ``fun(x, *args)`` returns a number.
    x0
        The start.
    args
        Further arguments of ``fun``, ``jac``, ``hess`` and ``hessp``.
    method
        None to have it chosen. ``"sqp"`` and ``"interior-point"`` take any constraints;
        ``"bfgs"``, ``"l-bfgs"`` and ``"trust-region"`` take bounds;
        ``"feasible-sqp"`` calls ``fun`` only where the inequalities hold;
        ``"second-order"`` takes inequalities, and follows negative curvature;
        ``"reduced-sqp"``, ``"pls-sqp"`` and ``"truncated-sqp"`` take equalities alone;
        ``"cg"``, ``"newton"`` and ``"truncated-newton"`` take no constraints.
        SciPy's names run their nearest relative.
    jac
        A function for the gradient; True if ``fun`` returns ``(value, gradient)``; ``"numpy"``,
        ``"jax"`` or ``"torch"`` for exact derivatives of a function that is written in that
        package, and of the constraints; ``"cs"`` for the complex step;
        ``"2-point"``, ``"3-point"`` or None for differences.
    hess, hessp
        ``hess(x, *args)`` returns the Hessian, dense or sparse; ``hessp(x, v, *args)`` returns its
        product with v. Either may be ``"numpy"``, ``"jax"`` or ``"torch"``.
    bounds
        ``Bounds``, or a ``(low, high)`` pair for each variable, with None for no bound.
    constraints
        Dicts, ``LinearConstraint`` and ``NonlinearConstraint`` objects, alone or in a sequence.
    tol
        The relative accuracy asked of the optimality conditions.
    callback
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. Raising
        ``StopIteration`` ends the solve.
    options
        ``maxiter``, ``maxfev``, ``time_limit`` (seconds), ``disp``, ``history``,
        ``check_derivatives``, ``covariance`` (the inverse Hessian at the solution),
        ``workers`` (for differences and factorizations);
        ``x_scale``, ``objective_scale`` and ``noise``, in place of their estimates;
        for a named method ``line_search``, ``formula``, ``hessian``,
        ``variant``, ``merit``, ``maratos``, ``basis``, ``kkt_solver``, ``memory`` and ``step``;
        and SciPy's.
    warm_start
        An earlier result for a like problem. It supplies the multipliers, the scales, and x in
        place of ``x0``.

    Returns
    -------
    Result
        The best point found, whatever the ``status``, with its ``multipliers`` and its gradient
        ``jac``.

    Examples
    --------
    >>> import talweg
    >>> disc = {"type": "ineq", "fun": lambda x: 25 - x @ x}
    >>> talweg.minimize(lambda x: 3 * x[0] + 4 * x[1], [0, 0], constraints=disc).x.round(5)
    array([-3., -4.])
    """
    if warm_start is not None:
        require_result(warm_start)
        if callable(method):
            raise TypeError("warm_start needs one of talweg's methods")
        if x0 is None:
            x0 = warm_start["x"]
    if callable(method):  # a solver of the user's own, which SciPy knows how to call
        import scipy.optimize

        custom: Callable[..., Result] = scipy.optimize.minimize  # type: ignore[assignment]
        return custom(
            fun, x0, args, method, jac, hess, hessp, bounds, constraints, tol, callback, options
        )
    settings = read_minimize_settings(method, tol, callback, options, bounds is not None)
    objective = Function(
        read_function(fun, "fun"),
        True if jac is True else read_derivative(jac, "jac", settings),
        args if isinstance(args, tuple) else (args,),
        read_second_derivative(hess, "hess", settings),
        read_second_derivative(hessp, "hessp", settings),
    )
    rows = read_constraints(constraints, settings)
    if warm_start is not None:
        settings["warm_start"] = warm_start
    iterates = _keep_iterates(settings) if settings.get("return_all") else None
    result = run_minimize(objective, rows, x0, read_bounds(bounds), settings, _core.minimize)
    if iterates is not None:
        start = x0 if warm_start is None else warm_start["x"]
        result["allvecs"] = [np.array(start, dtype=float).ravel(), *iterates]
    if bounds is not None and isinstance(result.get("hess_inv"), np.ndarray):
        result["hess_inv"] = result["hess_inv"].view(DenseInverseHessian)
    return result


def run_minimize(
    objective: Function,
    rows: list[Rows],
    x0: ArrayLike,
    bounds: tuple[Any, Any],
    settings: Settings,
    run: Callable[..., _Answer],
) -> _Answer:
    """``run`` is ``_core.minimize``, or takes the same arguments."""
    if not needs_autodiff_or_workers(settings):
        return run(objective, rows, x0, *bounds, settings)
    if settings.get("differentiator") == "numpy":
        from ._tracing.problems import is_all_traced, minimize_traced

        if is_all_traced(objective, rows, settings):
            return minimize_traced(objective, rows, x0, bounds, settings, run)
    with supply_derivatives(objective, rows, settings) as functions:
        return run(*functions, x0, *bounds, settings)


def read_minimize_settings(
    method: str | None,
    tol: float | None,
    callback: Callable[..., Any] | None,
    options: AnyOptions,
    has_bounds: bool,
) -> Settings:
    settings = read_settings(None, tol, callback, options, OPTIONS)
    if method is not None:
        ours = choose("method", method, _METHODS)
        if callback is not None and method.lower() == "trust-constr":
            settings["callback"] = adapt_callback(callback, is_trust_constr=True)
        if has_bounds and method.lower() == "tnc":
            ours = "l-bfgs"
        if ours is not None:
            settings["method"] = ours
        elif method.lower() in _scipy_names.DERIVATIVE_FREE_METHODS:
            warn(f"method {method!r} runs the default method, which assumes a smooth function")
    return settings


def _keep_iterates(settings: Settings) -> list[Any]:
    """Returns a list to which the callback in `settings` will add each iterate."""
    iterates, given = [], settings.get("callback", lambda iterate: False)

    def call(iterate: Result) -> Any:
        iterates.append(iterate.x.copy())
        return given(iterate)

    settings["callback"] = call
    return iterates
