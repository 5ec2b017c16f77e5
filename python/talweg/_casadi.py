"""A problem from CasADi's expressions, with their sparse exact derivatives."""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support import import_extra
from ._types import SmoothProblem


def from_casadi(
    x: Any,
    f: Any,
    g: Any = None,
    *,
    x0: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> SmoothProblem:
    """The problem of minimizing ``f`` subject to ``lower ≤ g ≤ upper`` and ``lb ≤ x ≤ ub``.

    ``x`` is a symbol, ``SX`` or ``MX``, and ``f`` and ``g`` are expressions in it. Matrices are
    read by columns, as CasADi stores them. The start is 0 by default. Give the result to ``solve``.

    >>> import casadi, talweg
    >>> x = casadi.SX.sym("x", 2)
    >>> problem = talweg.from_casadi(x, 3 * x[0] + 4 * x[1], casadi.sumsqr(x), upper=25)
    >>> talweg.solve(problem).x.round(5)
    array([-3., -4.])
    """
    casadi = import_extra("casadi", "casadi")
    if not isinstance(x, casadi.SX | casadi.MX) or not x.is_valid_input():
        raise TypeError(f"x must be a CasADi symbol, SX or MX, got {x!r}")
    Expression, n = type(x), x.numel()
    g = casadi.vertcat(*g) if isinstance(g, list | tuple) else g
    f, g = Expression(f), casadi.vec(Expression(0, 1) if g is None else Expression(g))
    if f.numel() != 1:
        raise ValueError(f"f must be one expression, got shape {f.shape}")
    model = casadi.Function("model", [x], [f, g], {"allow_free": True})
    if model.has_free():
        raise ValueError(
            f"f and g depend on symbols that are not in x: {', '.join(model.get_free())}"
        )

    def compiled(output: Any, *more_inputs: Any) -> Callable[..., Any]:
        function = casadi.Function("talweg", [x, *more_inputs], [output])
        return lambda at, *more: function(at.reshape(x.shape, order="F"), *more)

    def dense(output: Any) -> Callable[..., Any]:
        function = compiled(output)
        return lambda at: function(at).full().ravel("F")

    def sparse(output: Any, *more_inputs: Any) -> Callable[..., Any]:
        function = compiled(output, *more_inputs)
        return lambda *inputs: function(*inputs).sparse()

    def flat(values: Any) -> Any:
        values = values.full() if isinstance(values, casadi.DM) else values
        return None if values is None else np.ravel(values, "F")

    start = flat(0.0 if x0 is None else x0)
    if start.size not in (1, n):
        raise ValueError(f"x0 must have {n} entries, as x has, got {start.size}")
    weight, multipliers = Expression.sym("weight"), Expression.sym("multipliers", g.numel())
    hessian, _ = casadi.hessian(weight * f + casadi.dot(multipliers, g), x)
    problem = SimpleNamespace(
        x0=np.resize(start, n),
        lb=flat(lb),
        ub=flat(ub),
        lower=flat(lower),
        upper=flat(upper),
        objective=dense(f),
        gradient=dense(casadi.gradient(f, x)),
        lagrangian_hessian=sparse(hessian, weight, multipliers),
    )
    if g.numel() > 0:
        if lower is None and upper is None:
            raise ValueError("g needs its limits: lower, upper or both")
        problem.constraints, problem.jacobian = dense(g), sparse(casadi.jacobian(g, x))
    return problem
