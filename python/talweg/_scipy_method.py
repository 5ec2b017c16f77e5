"""talweg as a custom method of ``scipy.optimize.minimize``."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ._minimize import minimize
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

    ``options={"method": ...}`` names one of talweg's methods.

    >>> import scipy.optimize, talweg
    >>> scipy.optimize.minimize(scipy.optimize.rosen, [0, 0], method=talweg.scipy_method).x.round(4)
    array([1., 1.])
    """
    from scipy.optimize import OptimizeResult

    result = OptimizeResult()
    functions = fun, x0, args, method, jac, hess, hessp
    result.update(minimize(*functions, bounds, constraints, tol, callback, options))
    return result
