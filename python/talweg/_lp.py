"""Linear programming, and linear complementarity."""

from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._option_keys import AnyOptions
from ._qp import read_qp_settings, require_result, warn_of_free_rows
from ._result import Result


def solve_lp(
    c: ArrayLike,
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
    """Minimize cᵀx subject to ``lower ≤ Ax ≤ upper`` and ``lb ≤ x ≤ ub``.

    A missing limit is infinite, so the variables are free unless ``lb`` says otherwise. Equal
    limits make an equality. ``A`` may be dense or ``scipy.sparse``. ``warm_start`` takes an
    earlier result, also one from before rows or variables were added at the end.

    ``method`` is ``"dual-simplex"``, ``"simplex"``, ``"interior-point"``, ``"self-dual"``,
    ``"karmarkar"`` or None to have it chosen. ``options={"vertex": True}`` makes any of them
    return a vertex.

    >>> import talweg
    >>> talweg.solve_lp([-3, -2], A=[[1, 1], [2, 1]], upper=[4, 6], lb=0).x
    array([2., 2.])
    """
    settings = read_qp_settings(method, tol, options)
    require_result(warm_start)
    if c is None:
        raise TypeError("c must hold a cost for each variable, got None; for none, pass zeros")
    result = _core.solve_lp((None, c, A, lower, upper, lb, ub), warm_start, settings)
    warn_of_free_rows(A, lower, upper, lb, ub)
    return result


def solve_lcp(
    M: Any,
    q: ArrayLike,
    *,
    method: str | None = None,
    tol: float | None = None,
    options: AnyOptions = None,
) -> Result:
    """Find x ≥ 0 with s = Mx + q ≥ 0 and xᵀs = 0.

    ``M`` is dense or ``scipy.sparse``. It need not be symmetric, but M + Mᵀ must be positive
    semidefinite. ``method`` is ``"self-dual"``, ``"interior-point"`` or None to have it chosen.
    ``result.fun`` is xᵀs, and ``result.bound_multipliers`` is -s.

    >>> import talweg
    >>> talweg.solve_lcp([[2, 1], [-1, 2]], [-2, 3]).x.round(6)
    array([1., 0.])
    """
    return _core.solve_lcp(M, q, read_qp_settings(method, tol, options))
