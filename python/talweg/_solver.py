"""Solves one problem many times."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._members import Members, as_flat_array
from ._minimize import read_minimize_settings
from ._quadratic_program import QuadraticProgram
from ._result import Result, Status
from ._solve import prepare_hessian, run_smooth, solve_fit_or_oracle
from ._support import warn
from ._types import (
    AnyOptions,
    AnyProblem,
    LeastSquaresMethod,
    Method,
    NonsmoothMethod,
)

_RESUMABLE = (Status.SOLVED, Status.ITERATION_LIMIT, Status.EVALUATION_LIMIT, Status.TIME_LIMIT)


class Solver:
    """Solves one problem many times, as its parameters and limits change.

    Each solve starts from the last solution, with its multipliers, scales, symbolic analysis and
    quasi-Newton matrix. If that leads nowhere, it starts again from the problem's ``x0``. It stays
    usable after an exception or a failed solve.

    Parameters
    ----------
    problem
        A ``SmoothProblem``, a ``LeastSquaresProblem``, a ``NonsmoothProblem``, or what ``read_nl``
        or ``from_casadi`` returns. A fit and a nonsmooth problem keep only x between solves.
    method, tol, options
        As for ``solve``. They apply to every solve.

    Examples
    --------
    >>> import numpy as np, talweg
    >>> class Nearest:
    ...     x0, parameters, ub = np.zeros(2), [1.0, 1.0], 2
    ...     def objective(self, x, p):
    ...         return (x - p) @ (x - p)
    >>> solver = talweg.Solver(Nearest())
    >>> solver.solve(parameters=[1, 3]).x.round(6)
    array([1., 2.])
    >>> solver.sensitivity().round(6) + 0
    array([[1., 0.],
           [0., 0.]])
    """

    def __init__(
        self,
        problem: AnyProblem,
        method: Method | LeastSquaresMethod | NonsmoothMethod | str | None = None,
        tol: float | None = None,
        options: AnyOptions = None,
    ) -> None:
        if isinstance(problem, QuadraticProgram):
            raise TypeError("to solve a QuadraticProgram many times, use QpSolver")
        self._members = members = Members(problem, expects_parameters=True)
        self._lock = threading.Lock()
        self._last: Result | None = None
        self._next_start: Any = None
        self._arguments: dict[str, Any] = {"method": method, "tol": tol, "options": options}
        if members.is_smooth:
            has_bounds = members["lb"] is not None or members["ub"] is not None
            self._settings = read_minimize_settings(method, tol, None, options, has_bounds)
            self._settings["kept"] = {}
            self._memory = _core.SolverMemory()
            prepare_hessian(members, self._settings)

    def solve(
        self,
        x0: ArrayLike | None = None,
        parameters: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> Result:
        """Solve from the last solution, or from ``x0`` with the last multipliers.

        Any other argument that is left out is the problem's own, whatever it was in the last solve.

        Parameters
        ----------
        x0
            The start. Without it, that is the last solution, or at first the problem's ``x0``.
        parameters
            The values of the problem's ``parameters`` for this solve, with as many entries.
        lb, ub
            The bounds of the variables for this solve: a number for all, or an entry for each.
        lower, upper
            The limits of the constraints for this solve, given likewise.

        Returns
        -------
        Result
            As from ``talweg.solve``. If a warm start fails and a cold one follows, the counts of a
            smooth problem cover both.

        Raises
        ------
        RuntimeError
            If another thread is using this solver.
        """
        with self._alone():
            self._last = None
            self._set_changes(parameters=parameters, lb=lb, ub=ub, lower=lower, upper=upper)
            start = None if x0 is None else as_flat_array(x0, "x0")
            if self._members.is_smooth:
                settings = self._settings | ({} if start is None else {"start": start})
                self._last = run_smooth(self._members, settings, self._memory.solve)
            else:
                self._last = self._solve_from_x(start)
            return self._last

    def sensitivity(self) -> NDArray[np.float64]:
        """The derivative of the last solution with respect to the parameters.

        It warns if a constraint is weakly active, or the derivative is otherwise in doubt.

        Returns
        -------
        numpy.ndarray
            dx/dp, with a row for each variable and a column for each parameter.

        Raises
        ------
        RuntimeError
            If the last solve did not succeed, or the KKT matrix is singular.
        TypeError
            If the problem has ``residuals`` or an ``oracle`` in place of an objective.
        ValueError
            If the problem has no parameters.
        """
        with self._alone():
            if not self._members.is_smooth:
                raise self._members.error("has no objective, which sensitivity() needs")
            if self._last is None:
                raise RuntimeError("sensitivity() needs a solution, but the last solve found none")
            settings = {key: value for key, value in self._settings.items() if key != "workers"}
            dx_dp, warning = run_smooth(self._members, settings, self._memory.sensitivity)
        if warning:
            warn(warning)
        return dx_dp

    @contextmanager
    def _alone(self) -> Iterator[None]:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError("this Solver is already solving; give each thread its own")
        try:
            yield
        finally:
            self._lock.release()

    def _set_changes(self, **given: Any) -> None:
        """Takes copies, so that ``sensitivity`` sees what the solve saw."""
        members = self._members
        members.changes = {}
        if not members.takes_parameters and given.pop("parameters") is not None:
            raise members.error("has no parameters that its functions take")
        if not members.is_smooth and (given["lower"] is not None or given["upper"] is not None):
            raise members.error(
                "has no constraints for lower and upper to limit; lb and ub limit x"
            )
        own = {name: members[name] for name in given}
        members.changes = {
            name: as_flat_array(own[name] if value is None else value, name)
            for name, value in given.items()
            if value is not None or own[name] is not None
        }
        if given.get("parameters") is not None:
            expected, found = np.size(own["parameters"]), members["parameters"].size
            if found != expected:
                raise ValueError(f"parameters must have {expected} entries, got {found}")

    def _solve_from_x(self, start: Any) -> Result:
        """A fit or a nonsmooth problem keeps only x: a solution, or where a limit ended a solve."""
        members, arguments = self._members, self._arguments
        result = None
        if start is None and self._next_start is not None:
            result = solve_fit_or_oracle(members, self._next_start, **arguments)
        if result is None or result.status in (Status.STALLED, Status.EVALUATION_FAILED):
            cold = members["x0"] if start is None else start
            result = solve_fit_or_oracle(members, cold, **arguments)
        if result.status in _RESUMABLE:
            self._next_start = result.x.copy()
        return result
