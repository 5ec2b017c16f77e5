"""Convex quadratic programming."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._options import COMMON_OPTIONS, choose, read_settings
from ._result import Result


def solve_qp(
    P: Any,
    q: ArrayLike,
    *,
    A: Any = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    method: str | None = None,
    tol: float | None = None,
    warm_start: Result | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Minimize ½xᵀPx + qᵀx subject to ``lower ≤ Ax ≤ upper`` and ``lb ≤ x ≤ ub``.

    ``P`` is symmetric, positive semidefinite and given whole. A missing limit is infinite, and
    equal limits make an equality. ``warm_start`` takes the result of a problem of the same size.

    >>> import talweg
    >>> talweg.solve_qp([[2, 0], [0, 2]], [-2, -6], A=[[1, 1]], upper=[2]).x.round(9) + 0
    array([0., 2.])
    """
    settings = read_settings(tol, options, COMMON_OPTIONS)
    if method is not None:
        settings["method"] = choose("method", method, _core.QP_METHODS)
    if warm_start is not None and not (
        isinstance(warm_start, dict) and "multipliers" in warm_start
    ):
        raise TypeError(f"warm_start must be an earlier result, got {type(warm_start).__name__}")
    return _core.solve_qp(P, q, A, lower, upper, lb, ub, warm_start, settings)
