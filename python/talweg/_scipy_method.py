"""talweg as a custom method of ``scipy.optimize.minimize``."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ._minimize import minimize
from ._result import with_scipy_fields
from ._support import warn
from ._types import Method

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    method: Method | str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Pass it as ``method`` to ``scipy.optimize.minimize``, or to a library that calls that.

    Parameters
    ----------
    fun, x0, args, method, jac, hess, hessp, bounds, constraints, tol, callback
        As for ``minimize``. SciPy's ``options={"method": ...}`` arrives as ``method``.
    **options
        The options of ``minimize``.

    Returns
    -------
    OptimizeResult
        With SciPy's fields beside talweg's.

    Examples
    --------
    >>> import scipy.optimize, talweg
    >>> scipy.optimize.minimize(scipy.optimize.rosen, [0, 0], method=talweg.scipy_method).x.round(4)
    array([1., 1.])
    """
    from scipy.optimize import OptimizeResult

    def solve(hess: Any) -> OptimizeResult:
        result = OptimizeResult()
        functions = fun, x0, args, method, jac, hess, hessp
        result.update(
            with_scipy_fields(minimize(*functions, bounds, constraints, tol, callback, options))
        )
        return result

    if not callable(hess):
        return solve(hess)
    # A library passes its Hessian to any method that it does not know, even one that never works.
    offered = _Offered(hess)
    try:
        return solve(offered)
    except _UnusableError as failure:
        warn(f"hess raised {failure.__cause__!r} at its first call, so the solve does without it")
    return solve(None)


class _UnusableError(Exception):
    pass


class _Offered:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._has_worked = function, False

    def __call__(self, *arguments: Any) -> Any:
        try:
            value = self._function(*arguments)
        except Exception as error:
            if self._has_worked:
                raise
            raise _UnusableError from error
        self._has_worked = True
        return value


# shgo takes every method for a name, and looks up which arguments to pass on.
scipy_method.lower = lambda: "slsqp"  # type: ignore[attr-defined]
