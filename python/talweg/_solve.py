"""Solves a problem that is given as one object."""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from . import _core
from ._convex import QP_OPTIONS
from ._least_squares import least_squares
from ._minimize import read_minimize_settings, run_minimize
from ._nonsmooth import minimize_nonsmooth
from ._options import read_settings
from ._problem import Function, NonlinearRows, Rows
from ._quadratic_program import QuadraticProgram
from ._result import Result
from ._types import (
    AnyOptions,
    LeastSquaresMethod,
    LeastSquaresProblem,
    LpMethod,
    Method,
    NonsmoothMethod,
    NonsmoothProblem,
    SmoothProblem,
)

_KINDS = ("objective", "residuals", "oracle")


def solve(
    problem: QuadraticProgram | SmoothProblem | LeastSquaresProblem | NonsmoothProblem,
    *,
    method: LpMethod | Method | LeastSquaresMethod | NonsmoothMethod | str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
) -> Result:
    """Solve a ``QuadraticProgram``, or an object that follows one of the problem protocols.

    The other arguments are those of ``solve_lp``, ``solve_qp``, ``minimize``, ``least_squares``
    or ``minimize_nonsmooth``, whichever fits. For a ``QuadraticProgram``, ``result.fun`` includes
    the constant, in the problem's sense.

    >>> import talweg
    >>> class Parabola:
    ...     x0, ub = [0.0], 2
    ...     def objective(self, x):
    ...         return (x[0] - 3) ** 2
    >>> talweg.solve(Parabola()).x
    array([2.])
    """
    if isinstance(problem, QuadraticProgram):
        settings = read_settings(method, tol, callback, options, QP_OPTIONS)
        data = problem.P, problem.q, problem.A, problem.lower, problem.upper, problem.lb, problem.ub
        return _core.solve_program(data, problem.constant, problem.maximize, settings)

    members = _Members(problem)
    kind, x0, bounds = _kind_of(members), members["x0"], (members["lb"], members["ub"])
    if x0 is None:
        raise members.error("lacks x0, the start")
    if kind == "oracle":
        members.forbid_constraints("which only minimize_nonsmooth takes")
        box = SimpleNamespace(lb=bounds[0], ub=bounds[1])
        return minimize_nonsmooth(
            members["oracle"],
            x0,
            bounds=box,
            method=method,
            tol=tol,
            callback=callback,
            options=options,
        )
    if kind == "residuals":
        members.forbid_constraints("but a least-squares problem takes only bounds")
        fit = members["residuals"], x0, members.function("jacobian"), bounds, method
        return least_squares(*fit, tol=tol, callback=callback, options=options)

    has_bounds = any(bound is not None for bound in bounds)
    settings = read_minimize_settings(method, tol, callback, options, has_bounds)
    if hessian := members.function("lagrangian_hessian"):
        settings["lagrangian_hessian"] = hessian
    objective = Function(members["objective"], members.function("gradient"))
    return run_minimize(objective, _constraint_blocks(members), x0, bounds, settings)


class _Members:
    """The members of a problem object, with None for one that it lacks."""

    def __init__(self, problem: object) -> None:
        self._problem = problem

    def __getitem__(self, name: str) -> Any:
        return getattr(self._problem, name, None)

    def function(self, name: str) -> Callable[..., Any] | None:
        member: object = self[name]
        if member is None or callable(member):
            return member
        raise self.error(f"has a {name} that is not a method but of type {type(member).__name__}")

    def forbid_constraints(self, why: str) -> None:
        if self["constraints"] is not None:
            raise self.error(f"has constraints, {why}")

    def error(self, fault: str) -> TypeError:
        return TypeError(f"the problem, of type {type(self._problem).__name__}, {fault}")


def _kind_of(members: _Members) -> str:
    kinds = [kind for kind in _KINDS if members.function(kind)]
    if len(kinds) != 1:
        found = f"has {' and '.join(kinds)}" if kinds else "has none"
        raise members.error(f"needs exactly one of the methods {', '.join(_KINDS)}, but {found}")
    return kinds[0]


def _constraint_blocks(members: _Members) -> list[Rows]:
    constraints, jacobian = members.function("constraints"), members.function("jacobian")
    has_bounds = members["lower"] is not None or members["upper"] is not None
    if constraints is None and (has_bounds or jacobian):
        raise members.error("has lower, upper or jacobian, but lacks the method constraints")
    if constraints is None:
        return []
    if not has_bounds:
        raise members.error("has constraints, but lacks their limits lower and upper")
    return [NonlinearRows(members["lower"], members["upper"], Function(constraints, jacobian))]
