"""Convex functions that need not be differentiable, and zeros of monotone operators."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._options import Settings, choose, read_settings, readers_of
from ._problem import read_bounds, read_function
from ._result import Result
from ._types import AnyOptions, MonotoneMethod, NonsmoothMethod

_Oracle = Callable[..., tuple[float, ArrayLike]]


def _variant(settings: Settings, name: str, value: Any) -> None:
    settings["is_dual"] = choose(name, value, {"dual": True})


_OPTIONS = readers_of("NonsmoothOptions", variant=_variant)
_MONOTONE_OPTIONS = readers_of("MonotoneOptions")


def minimize_nonsmooth(
    oracle: _Oracle,
    x0: ArrayLike,
    *,
    bounds: Any = None,
    constraints: Any = (),
    method: NonsmoothMethod | str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
) -> Result:
    """Minimize a convex function, of which ``oracle(x)`` returns the value and a subgradient.

    Parameters
    ----------
    oracle
        ``oracle(x)`` returns the value and one subgradient.
    x0
        The start.
    bounds
        As for ``minimize``. No oracle is called outside them.
    constraints
        ``LinearConstraint`` objects, and further convex oracles whose values must be at most 0.
    method
        ``"proximal-bundle"`` (the default), ``"level-bundle"``, ``"trust-region-bundle"``,
        ``"cutting-planes"`` or ``"subgradient"``.
    tol
        The relative accuracy asked of the optimality conditions.
    callback
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. Raising
        ``StopIteration`` ends the solve.
    options
        ``maxiter``, ``time_limit`` (seconds), ``disp``, ``history`` and ``maxfev``; ``memory``,
        ``step``, ``formula``, ``variant`` and ``target``.

    Returns
    -------
    Result
        ``jac`` is the aggregate subgradient s and ``kkt.complementarity`` its error ε: every
        feasible y has f(y) ≥ f(x) + sᵀ(y - x) - ε.

    Examples
    --------
    >>> import numpy as np, talweg
    >>> def oracle(x):
    ...     return abs(x - [1, 2]).sum(), np.sign(x - [1, 2])
    >>> talweg.minimize_nonsmooth(oracle, [0, 0]).x.round(5)
    array([1., 2.])
    """
    oracle = read_function(oracle, "oracle")
    settings = read_settings(method, tol, callback, options, _OPTIONS)
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        constraints = () if constraints is None else (constraints,)
    blocks = [_block(each, i) for i, each in enumerate(constraints)]
    return _core.minimize_nonsmooth(oracle, x0, *read_bounds(bounds), blocks, settings)


def solve_monotone(
    operator: Callable[..., ArrayLike],
    x0: ArrayLike,
    *,
    bounds: Any = None,
    resolvent: Callable[..., tuple[ArrayLike, ArrayLike, float]] | None = None,
    method: MonotoneMethod | str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
) -> Result:
    """Find x with 0 ∈ T(x), where T is maximal monotone and ``operator(x)`` returns an element.

    Parameters
    ----------
    operator
        ``operator(x)`` returns one element of T(x).
    x0
        The start.
    bounds
        As for ``minimize``. An entry of T(x) may then be positive at a lower bound and negative at
        an upper one, which makes the problem a variational inequality.
    resolvent
        ``resolvent(x, mu)`` returns ``(y, s, error)`` with ``s + mu * (y - x)`` near 0, and s in
        T(y) up to the error.
    method
        ``"proximal"`` or ``"bundle"``. The default starts with the first, and without a resolvent
        turns to the second if T jumps.
    tol
        The relative accuracy asked of the optimality conditions.
    callback
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. Raising
        ``StopIteration`` ends the solve.
    options
        ``maxiter``, ``time_limit`` (seconds), ``disp``, ``history`` and ``maxfev``.

    Returns
    -------
    Result
        ``jac`` is the residual at ``x``, and ``fun`` its norm.

    Examples
    --------
    >>> import talweg
    >>> talweg.solve_monotone(lambda x: [x[1] - 2, 1 - x[0]], [0, 0]).x.round(5)
    array([1., 2.])
    """
    read_function(operator, "operator")
    if resolvent is not None:
        read_function(resolvent, "resolvent")
    settings = read_settings(method, tol, callback, options, _MONOTONE_OPTIONS)
    return _core.solve_monotone(operator, x0, *read_bounds(bounds), resolvent, settings)


def _block(constraint: Any, index: int) -> object:
    if callable(constraint):
        return constraint
    if all(hasattr(constraint, name) for name in ("A", "lb", "ub")):
        return constraint.lb, constraint.ub, constraint.A
    raise TypeError(
        f"constraints[{index}] must be a LinearConstraint, or a function that returns a value and "
        f"a subgradient, got {type(constraint).__name__}"
    )
