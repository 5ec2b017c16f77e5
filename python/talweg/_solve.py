"""Solves a problem that is given as one object."""

from collections.abc import Callable, Mapping
from typing import Any

from . import _core
from ._callback import adapt_callback
from ._qp import read_qp_settings
from ._quadratic_program import QuadraticProgram
from ._result import Result


def solve(
    problem: QuadraticProgram,
    *,
    method: str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Solve a ``QuadraticProgram``, such as ``read_mps`` returns, with the methods of ``solve_qp``.

    ``result.fun`` includes the constant, in the problem's sense.
    """
    if not isinstance(problem, QuadraticProgram):
        raise TypeError(f"problem must be a QuadraticProgram, got {type(problem).__name__}")
    settings = read_qp_settings(method, tol, options)
    if callback is not None:
        settings["callback"] = adapt_callback(callback)
    data = problem.P, problem.q, problem.A, problem.lower, problem.upper, problem.lb, problem.ub
    return _core.solve_program(data, problem.constant, problem.maximize, settings)
