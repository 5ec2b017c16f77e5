"""Smooth minimization, behind SciPy's call."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from . import _core, _scipy_names
from ._callback import adapt_callback
from ._constraints import read_bounds, read_constraints, read_derivative
from ._options import COMMON_OPTIONS, choose_method, read_settings, warn
from ._result import Result

_METHODS = {"sqp": _core.Method.sqp} | _scipy_names.METHODS
_OPTIONS = COMMON_OPTIONS | _scipy_names.OPTIONS


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Callable[..., Any] | str | bool | None = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Find a local minimum of ``fun(x, *args)`` near ``x0``, as ``scipy.optimize.minimize`` does.

    ``result.success`` is true only if the optimality conditions hold at ``result.x``. No function
    is called outside the bounds, and one may return NaN where it is not defined.

    Parameters
    ----------
    method
        ``"sqp"``, one of SciPy's names, or None to have it chosen.
    jac
        A function for the gradient; True if ``fun`` returns ``(value, gradient)``; ``"cs"`` for
        the complex step; ``"2-point"``, ``"3-point"`` or None for differences.
    hess, hessp
        Accepted and not used: ``sqp`` builds its own estimate.
    bounds
        ``Bounds``, or a ``(low, high)`` pair for each variable, with None for no limit.
    constraints
        Dicts, ``LinearConstraint`` and ``NonlinearConstraint`` objects, alone or in a sequence.
    tol
        The relative accuracy asked of the optimality conditions.
    callback
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. Raising
        ``StopIteration`` ends the solve.
    options
        ``maxiter``, ``maxfev``, ``time_limit`` (seconds), ``disp``, ``history``, and SciPy's.

    Examples
    --------
    >>> import talweg
    >>> disc = {"type": "ineq", "fun": lambda x: 25 - x @ x}
    >>> talweg.minimize(lambda x: 3 * x[0] + 4 * x[1], [0, 0], constraints=disc).x.round(5)
    array([-3., -4.])
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, got {type(fun).__name__}")
    settings = read_settings(tol, options, _OPTIONS)
    if method is not None:
        settings["method"] = choose_method(method, _METHODS)
        if method.lower() in _scipy_names.DERIVATIVE_FREE_METHODS:
            warn(f"method {method!r} runs a method that assumes a smooth function")
    if callback is not None:
        settings["callback"] = adapt_callback(callback)
    return _core.minimize(
        fun,
        True if jac is True else read_derivative(jac, "jac", settings),
        args if isinstance(args, tuple) else (args,),
        x0,
        *read_bounds(bounds),
        read_constraints(constraints, settings),
        settings,
    )
