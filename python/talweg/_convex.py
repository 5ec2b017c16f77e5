"""Linear and convex quadratic programs, and linear complementarity problems."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._options import read_settings, readers_of, store_threads
from ._result import Result, require_result
from ._support import warn
from ._types import AnyOptions, LcpMethod, LpMethod, QpMethod

QP_OPTIONS = readers_of("QpOptions", workers=store_threads)


def solve_qp(
    P: Any,
    q: ArrayLike,
    *,
    A: Any = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    method: QpMethod | str | None = None,
    tol: float | None = None,
    warm_start: Result | None = None,
    options: AnyOptions = None,
) -> Result:
    """Minimize ½xᵀPx + qᵀx subject to ``lower ≤ Ax ≤ upper`` and ``lb ≤ x ≤ ub``.

    Parameters
    ----------
    P
        Symmetric, positive semidefinite and given whole; dense or ``scipy.sparse``.
    q
        The linear costs.
    A
        The matrix of the rows, dense or ``scipy.sparse``.
    lower, upper
        The limits of the rows: a number for all, or an entry for each. A missing limit is infinite,
        and equal limits make an equality.
    lb, ub
        The bounds of the variables, given likewise. Without them the variables are free.
    method
        ``"active-set"``, ``"interior-point"``, ``"self-dual"`` or None to have it chosen.
    tol
        The relative accuracy asked of the optimality conditions.
    warm_start
        The result of a problem of the same size.
    options
        ``maxiter``, ``time_limit`` (seconds), ``disp``, ``history``, ``variant`` and ``workers``.

    Returns
    -------
    Result
        As for ``solve_lp``. The status is ``NOT_CONVEX`` if P is not semidefinite on the
        equalities.

    Examples
    --------
    >>> import talweg
    >>> talweg.solve_qp([[2, 0], [0, 2]], [-2, -6], A=[[1, 1]], upper=[2]).x.round(9) + 0
    array([0., 2.])
    """
    settings = read_settings(method, tol, None, options, QP_OPTIONS)
    require_result(warm_start)
    result = _core.solve_qp((P, q, A, lower, upper, lb, ub), warm_start, settings)
    _warn_of_free_rows(A is not None, lower, upper, lb, ub)
    return result


class QpSolver:
    """Solves many QPs with the same matrices, as in predictive control.

    It keeps the factors of ``P`` and ``A``, and starts each solve from the last solution.

    Parameters
    ----------
    P
        Symmetric, positive semidefinite and given whole; dense or ``scipy.sparse``.
    A
        The matrix of the rows, dense or ``scipy.sparse``.
    method, tol, options
        As for ``solve_qp``. They apply to every solve.

    Examples
    --------
    >>> import talweg
    >>> solver = talweg.QpSolver([[2, 0], [0, 2]], A=[[1, 1]])
    >>> [round(solver.solve([-2, -6], upper=b).fun, 9) for b in (2, 4)]
    [-8.0, -10.0]
    """

    def __init__(
        self,
        P: Any,
        *,
        A: Any = None,
        method: QpMethod | str | None = None,
        tol: float | None = None,
        options: AnyOptions = None,
    ) -> None:
        self._solver = _core.QpSolver(P, A, read_settings(method, tol, None, options, QP_OPTIONS))
        self._has_rows = A is not None

    def solve(
        self,
        q: ArrayLike,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
    ) -> Result:
        """Solve with these vectors, starting from the last solution.

        A limit or a bound that is left out is infinite, whatever it was in the last solve.

        Parameters
        ----------
        q
            The linear costs.
        lower, upper
            The limits of the rows: a number for all, or an entry for each. Equal limits make an
            equality.
        lb, ub
            The bounds of the variables, given likewise.

        Returns
        -------
        Result
            As for ``solve_qp``, but the ``certificate`` of an infeasible problem is not reduced to
            an irreducible set of rows.

        Raises
        ------
        RuntimeError
            If another thread is using this solver.
        """
        result = self._solver.solve(q, lower, upper, lb, ub)
        _warn_of_free_rows(self._has_rows, lower, upper, lb, ub)
        return result


def solve_lp(
    c: ArrayLike,
    *,
    A: Any = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    method: LpMethod | str | None = None,
    tol: float | None = None,
    warm_start: Result | None = None,
    options: AnyOptions = None,
) -> Result:
    """Minimize cᵀx subject to ``lower ≤ Ax ≤ upper`` and ``lb ≤ x ≤ ub``.

    Parameters
    ----------
    c
        The costs.
    A
        The matrix of the rows, dense or ``scipy.sparse``.
    lower, upper
        The limits of the rows: a number for all, or an entry for each. A missing limit is infinite,
        and equal limits make an equality.
    lb, ub
        The bounds of the variables, given likewise. Without them the variables are free.
    method
        ``"dual-simplex"``, ``"simplex"``, ``"interior-point"``, ``"self-dual"``, ``"karmarkar"`` or
        None to have it chosen.
    tol
        The relative accuracy asked of the optimality conditions.
    warm_start
        An earlier result, also one from before rows or variables were added at the end.
    options
        ``maxiter``, ``time_limit`` (seconds), ``disp``, ``history``, ``presolve``, ``variant`` and
        ``workers``. ``vertex=True`` makes any method return a vertex.

    Returns
    -------
    Result
        With ``multipliers`` for the rows and ``bound_multipliers`` for the bounds, or a
        ``certificate`` if the problem is infeasible or unbounded.

    Examples
    --------
    >>> import talweg
    >>> talweg.solve_lp([-3, -2], A=[[1, 1], [2, 1]], upper=[4, 6], lb=0).x
    array([2., 2.])
    """
    settings = read_settings(method, tol, None, options, QP_OPTIONS)
    require_result(warm_start)
    if c is None:
        raise TypeError("c must hold a cost for each variable, got None; for none, pass zeros")
    result = _core.solve_lp((None, c, A, lower, upper, lb, ub), warm_start, settings)
    _warn_of_free_rows(A is not None, lower, upper, lb, ub)
    return result


def solve_lcp(
    M: Any,
    q: ArrayLike,
    *,
    method: LcpMethod | str | None = None,
    tol: float | None = None,
    options: AnyOptions = None,
) -> Result:
    """Find x ≥ 0 with s = Mx + q ≥ 0 and xᵀs = 0.

    Parameters
    ----------
    M
        Dense or ``scipy.sparse``. It need not be symmetric, but M + Mᵀ must be positive
        semidefinite.
    q
        The constant term.
    method
        ``"self-dual"``, ``"interior-point"`` or None to have it chosen.
    tol
        The relative accuracy asked of the optimality conditions.
    options
        ``maxiter``, ``time_limit`` (seconds), ``disp``, ``history`` and ``variant``.

    Returns
    -------
    Result
        ``fun`` is xᵀs, and ``bound_multipliers`` is -s.

    Examples
    --------
    >>> import talweg
    >>> talweg.solve_lcp([[2, 1], [-1, 2]], [-2, 3]).x.round(6)
    array([1., 0.])
    """
    return _core.solve_lcp(M, q, read_settings(method, tol, None, options, QP_OPTIONS))


def _warn_of_free_rows(
    has_rows: bool, lower: object, upper: object, lb: object, ub: object
) -> None:
    """SciPy's ``LinearConstraint`` calls the row bounds lb and ub. A square A hides the mix-up."""
    if has_rows and lower is None and upper is None and (lb is not None or ub is not None):
        warn("A has no effect without lower or upper: those limit Ax, while lb and ub limit x")
