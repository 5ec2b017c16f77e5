"""Solves a problem that is given as one object."""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from . import _core
from ._casadi_function import FIRST_ORDER_MEMBERS, CasadiFunction
from ._convex import QP_OPTIONS
from ._least_squares import least_squares
from ._members import Members, as_flat_array
from ._minimize import read_minimize_settings, run_minimize
from ._nonlinear_program import NonlinearProgram
from ._nonsmooth import minimize_nonsmooth
from ._options import Settings, read_settings
from ._problem import AUTOMATIC, Function, NonlinearRows, Rows
from ._quadratic_program import QuadraticProgram
from ._result import Result, require_result
from ._types import (
    AnyOptions,
    AnyProblem,
    LeastSquaresMethod,
    LpMethod,
    Method,
    NonsmoothMethod,
)

_Answer = TypeVar("_Answer")

# The Hessian of JAX or PyTorch is dense, and beyond this many variables costs more than it saves.
_MAX_DENSE_HESSIAN = 1000


def solve(
    problem: QuadraticProgram | NonlinearProgram | AnyProblem,
    *,
    method: LpMethod | Method | LeastSquaresMethod | NonsmoothMethod | str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
    warm_start: Result | None = None,
) -> Result:
    """Solve what ``read_mps`` or ``read_nl`` returns, or an object of the problem protocols.

    Parameters
    ----------
    problem
        A ``QuadraticProgram``, a ``SmoothProblem``, a ``LeastSquaresProblem``, a
        ``NonsmoothProblem``, or what ``read_nl`` or ``from_casadi`` returns.
    method, tol, callback, options
        Those of ``solve_lp``, ``solve_qp``, ``minimize``, ``least_squares`` or
        ``minimize_nonsmooth``, whichever fits.
    warm_start
        An earlier result. A fit and a nonsmooth problem take only its x.

    Returns
    -------
    Result
        For a ``QuadraticProgram``, ``fun`` includes the constant, in the problem's sense.

    Examples
    --------
    >>> import talweg
    >>> class Parabola:
    ...     x0, ub = [0.0], 2
    ...     def objective(self, x):
    ...         return (x[0] - 3) ** 2
    >>> talweg.solve(Parabola()).x
    array([2.])
    """
    require_result(warm_start)
    if isinstance(problem, QuadraticProgram):
        if warm_start is not None:
            raise TypeError("to warm-start a QuadraticProgram, use solve_qp or solve_lp")
        settings = read_settings(method, tol, callback, options, QP_OPTIONS)
        data = problem.P, problem.q, problem.A, problem.lower, problem.upper, problem.lb, problem.ub
        return _core.solve_program(data, problem.constant, problem.maximize, settings)

    members = Members(problem)
    if not members.is_smooth:
        x0 = members["x0"] if warm_start is None else warm_start["x"]
        return solve_fit_or_oracle(
            members, x0, method=method, tol=tol, callback=callback, options=options
        )
    has_bounds = members["lb"] is not None or members["ub"] is not None
    settings = read_minimize_settings(method, tol, callback, options, has_bounds)
    if warm_start is not None:
        settings["warm_start"] = warm_start
    return run_smooth(members, settings, _core.minimize)


def solve_fit_or_oracle(members: Members, x0: Any, **arguments: Any) -> Result:
    if members["constraints"] is not None:
        if members.kind == "oracle":
            raise members.error("has constraints, which only minimize_nonsmooth takes")
        raise members.error("has constraints, which only least_squares takes with residuals")
    args = (members.parameters(),) if members.takes_parameters else ()
    for parameters in args:
        parameters.flags.writeable = False
    main, box = members[members.kind], SimpleNamespace(lb=members["lb"], ub=members["ub"])
    if members.kind == "oracle":
        oracle = (lambda x: main(x, *args)) if args else main
        return minimize_nonsmooth(oracle, x0, bounds=box, **arguments)
    jacobian = members.function("jacobian") or members.differentiator()
    return least_squares(main, x0, jacobian, box, args=args, **arguments)


def run_smooth(members: Members, settings: Settings, run: Callable[..., _Answer]) -> _Answer:
    """States the problem for ``run``, which takes the arguments of ``_core.minimize``."""
    if isinstance(members.problem, NonlinearProgram):
        return run(vars(members.problem) | members.changes, [], members["x0"], None, None, settings)
    settings["is_object"] = True
    if members.takes_parameters:
        settings["parameters"] = members.parameters()
    if graph := _casadi_graph(members):
        settings["second_derivatives"] = "matrix" if members["lagrangian_hessian"] else "none"
        block = graph.rows, members["lower"], members["upper"], False
        blocks = [block] if _has_rows(members) else []
        return run(graph, blocks, members["x0"], members["lb"], members["ub"], settings)
    package = members.differentiator()
    main, gradient = members[members.kind], members.function("gradient") or package
    rows = _read_rows(members, package) if _has_rows(members) else []
    hessian = _find_hessian(members, settings)
    if package is not None:
        settings["differentiator"] = package
        settings["x0"] = _start_within_bounds(members)
        is_affordable = package == "numpy" or settings["x0"].size <= _MAX_DENSE_HESSIAN
        if hessian is None and is_affordable and _core.may_use_hessian(settings):
            hessian = package
    if hessian is not None:
        settings["lagrangian_hessian"] = _native(hessian)
    objective = Function(_native(main, gradient), _native(gradient))
    bounds = members["lb"], members["ub"]
    return run_minimize(objective, rows, members["x0"], bounds, settings, run)


def prepare_hessian(members: Members, settings: Settings) -> None:
    """Builds CasADi's, so that the first solve need not."""
    graph = _casadi_graph(members)
    if graph is None:
        _find_hessian(members, settings)
    elif members["lagrangian_hessian"] and _core.may_use_hessian(settings):
        graph.has_hessian()


def _casadi_graph(members: Members) -> _core.GraphFunctions | None:
    """That of ``from_casadi``, unless the user has since replaced one of the functions."""
    main = members["objective"]
    if not isinstance(main, CasadiFunction) or main.graph is None:
        return None
    own = FIRST_ORDER_MEMBERS[: 4 if main.graph.rows > 0 else 2]
    for name in (*FIRST_ORDER_MEMBERS, "lagrangian_hessian"):
        member = members[name]
        is_own = isinstance(member, CasadiFunction) and (member.graph, member.name) == (
            main.graph,
            name,
        )
        if not is_own and (member is not None or name in own):
            return None
    return main.graph


def _find_hessian(members: Members, settings: Settings) -> Any:
    """CasADi's is built only for a method that can use it, and may prove not to exist."""
    hessian = members.function("lagrangian_hessian")
    if not isinstance(hessian, CasadiFunction):
        return hessian
    return hessian if _core.may_use_hessian(settings) and hessian.function is not None else None


def _has_rows(members: Members) -> bool:
    is_simulator = members.kind == "evaluate"
    constraints, jacobian = members.function("constraints"), members.function("jacobian")
    has_limits = members["lower"] is not None or members["upper"] is not None
    if is_simulator and constraints is not None:
        raise members.error("has evaluate, which takes the place of its method constraints")
    if constraints is None and not is_simulator:
        if has_limits or jacobian:
            raise members.error("has lower, upper or jacobian, but lacks the method constraints")
        return False
    if not has_limits:
        raise members.error("has constraints, but lacks their limits lower and upper")
    return True


def _read_rows(members: Members, package: str | None) -> list[Rows]:
    derivative = members["jacobian"] or package
    function = Function(_native(members["constraints"], derivative), _native(derivative))
    return [NonlinearRows(members["lower"], members["upper"], function)]


def _native(function: Any, derivative: Any = True) -> Any:
    """CasADi's buffers in place of its function, unless Python must call it for a derivative."""
    is_needed = derivative is None or derivative in AUTOMATIC
    return (
        function.buffers() if isinstance(function, CasadiFunction) and not is_needed else function
    )


def _start_within_bounds(members: Members) -> Any:
    x = as_flat_array(members["x0"], "x0")
    for name, move in ("lb", np.fmax), ("ub", np.fmin):
        bound = x if members[name] is None else as_flat_array(members[name], name)
        if bound.size in (1, x.size):  # else the core says what is wrong
            x = move(x, bound)
    return x
