"""Convex quadratic programming."""

from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._option_keys import AnyOptions
from ._options import COMMON_OPTIONS, Settings, choice, choose, flag, read_settings, warn
from ._result import Result

_OPTIONS = COMMON_OPTIONS | {
    "variant": choice("variant", _core.QP_VARIANTS),
    "vertex": flag("vertex"),
    "presolve": flag("presolve"),
}
_WARM_START_FIELDS = {"x", "multipliers", "bound_multipliers"}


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
    options: AnyOptions = None,
) -> Result:
    """Minimize ½xᵀPx + qᵀx subject to ``lower ≤ Ax ≤ upper`` and ``lb ≤ x ≤ ub``.

    ``P`` is symmetric, positive semidefinite and given whole. A missing limit is infinite, and
    equal limits make an equality. ``warm_start`` takes the result of a problem of the same size.
    The matrices may be dense or ``scipy.sparse``. ``method`` is ``"active-set"``,
    ``"interior-point"``, ``"self-dual"`` or None to have it chosen.

    >>> import talweg
    >>> talweg.solve_qp([[2, 0], [0, 2]], [-2, -6], A=[[1, 1]], upper=[2]).x.round(9) + 0
    array([0., 2.])
    """
    settings = read_qp_settings(method, tol, options)
    require_result(warm_start)
    result = _core.solve_qp((P, q, A, lower, upper, lb, ub), warm_start, settings)
    warn_of_free_rows(A, lower, upper, lb, ub)
    return result


class QpSolver:
    """Solves many QPs with the same matrices, as in predictive control.

    It keeps the factors of ``P`` and ``A``, and starts each solve from the last solution. The
    arguments are those of ``solve_qp``.

    >>> import talweg
    >>> solver = talweg.QpSolver([[2, 0], [0, 2]], A=[[1, 1]])
    >>> [round(solver.solve([-2, -6], upper=most).fun, 9) for most in (2, 4)]
    [-8.0, -10.0]
    """

    def __init__(
        self,
        P: Any,
        *,
        A: Any = None,
        method: str | None = None,
        tol: float | None = None,
        options: AnyOptions = None,
    ) -> None:
        self._solver = _core.QpSolver(P, A, read_qp_settings(method, tol, options))

    def solve(
        self,
        q: ArrayLike,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
    ) -> Result:
        """A limit that is left out is infinite, whatever it was in the last solve."""
        return self._solver.solve(q, lower, upper, lb, ub)


def require_result(warm_start: object) -> None:
    if warm_start is not None and not (
        isinstance(warm_start, dict) and warm_start.keys() >= _WARM_START_FIELDS
    ):
        raise TypeError(f"warm_start must be an earlier result, got {type(warm_start).__name__}")


def warn_of_free_rows(A: object, lower: object, upper: object, lb: object, ub: object) -> None:
    """In SciPy's ``LinearConstraint``, lb and ub limit the rows, and a square A hides the slip."""
    if A is not None and lower is None and upper is None and (lb is not None or ub is not None):
        warn("A has no effect without lower or upper: those limit Ax, while lb and ub limit x")


def read_qp_settings(method: str | None, tol: float | None, options: AnyOptions) -> Settings:
    settings = read_settings(tol, options, _OPTIONS)
    if method is not None:
        settings["method"] = choose("method", method, _core.QP_METHODS)
    return settings
