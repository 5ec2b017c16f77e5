"""Zeros of monotone operators."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._functions import read_function
from ._option_keys import AnyOptions
from ._options import COMMON_OPTIONS, read_call
from ._result import Result


def solve_monotone(
    operator: Callable[..., ArrayLike],
    x0: ArrayLike,
    *,
    resolvent: Callable[..., tuple[ArrayLike, ArrayLike, float]] | None = None,
    method: str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
) -> Result:
    """Find x with 0 ∈ T(x), where T is maximal monotone and ``operator(x)`` returns an element.

    ``resolvent(x, mu)`` returns ``(y, s, error)`` with ``s + mu * (y - x)`` near 0, and s in T(y)
    up to the error. ``method`` is ``"proximal"`` (the default with a resolvent) or ``"bundle"``.

    >>> import talweg
    >>> talweg.solve_monotone(lambda x: [x[1] - 2, 1 - x[0]], [0, 0]).x.round(5)
    array([1., 2.])
    """
    read_function(operator, "operator")
    if resolvent is not None:
        read_function(resolvent, "resolvent")
    settings = read_call(method, _core.MONOTONE_METHODS, tol, callback, options, COMMON_OPTIONS)
    return _core.solve_monotone(operator, x0, resolvent, settings)
