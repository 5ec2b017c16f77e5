"""A problem from CasADi's expressions, with their sparse exact derivatives."""

from __future__ import annotations

from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from ._casadi_function import FIRST_ORDER_MEMBERS, CasadiFunction
from ._casadi_graph import graph_of
from ._casadi_rows import as_numbers, read_limits, read_opti, refuse_comparisons
from ._support import import_extra
from ._types import SmoothProblem


def from_casadi(
    x: Any,
    f: Any = None,
    g: Any = None,
    *,
    p: Any = None,
    parameters: Any = None,
    x0: Any = None,
    lb: Any = None,
    ub: Any = None,
    lower: Any = None,
    upper: Any = None,
) -> SmoothProblem:
    """The problem of minimizing ``f`` subject to ``lower ≤ g ≤ upper`` and ``lb ≤ x ≤ ub``.

    Matrices are read by columns, as CasADi stores them.

    Parameters
    ----------
    x
        The variables, as ``SX`` or ``MX`` symbols. Or an ``Opti``, which then supplies all the
        rest, in the order of ``opti.x`` and ``opti.p``; a constraint on one variable becomes a
        bound.
    f, g
        The objective and the constraints, as expressions in ``x`` and ``p``.
    p, parameters
        The symbols of the parameters, and their values.
    x0
        The start, 0 by default.
    lb, ub
        The bounds of ``x``.
    lower, upper
        The limits of ``g``, which may depend on ``p``.

    Returns
    -------
    object
        A problem for ``solve`` or ``Solver``.

    Examples
    --------
    >>> import casadi, talweg
    >>> x = casadi.SX.sym("x", 2)
    >>> problem = talweg.from_casadi(x, 3 * x[0] + 4 * x[1], casadi.sumsqr(x), upper=25)
    >>> talweg.solve(problem).x.round(5)
    array([-3., -4.])
    """
    casadi = import_extra("casadi", "casadi")
    if isinstance(x, casadi.Opti):
        if any(each is not None for each in (f, g, p, lb, ub, lower, upper)):
            raise TypeError("an Opti brings its own f, g, p and limits; give only x0 or parameters")
        given = {"x0": x0, "parameters": parameters}
        return from_casadi(**read_opti(x) | {k: v for k, v in given.items() if v is not None})

    p = _read_symbols(x, p, parameters)
    if f is None:
        raise TypeError("from_casadi needs f, the objective, unless x is an Opti")
    Expression = type(x)
    g = casadi.vertcat(*g) if isinstance(g, list | tuple) else g
    f, g = Expression(f), casadi.vec(Expression(0, 1) if g is None else Expression(g))
    if f.numel() != 1:
        raise ValueError(f"f must be one expression, got shape {f.shape}")
    model = casadi.Function("model", [x, p], [f, g], {"allow_free": True})
    if model.has_free():
        names = ", ".join(model.get_free())
        raise ValueError(f"f and g depend on symbols that are not in x or p: {names}")

    problem = SimpleNamespace(
        x0=_spread(as_numbers(0.0 if x0 is None else x0, "x0"), "x0", x),
        lb=as_numbers(lb, "lb"),
        ub=as_numbers(ub, "ub"),
        lower=None,
        upper=None,
    )
    if p.numel() > 0:
        values = as_numbers(np.nan if parameters is None else parameters, "parameters")
        problem.parameters = _spread(values, "parameters", p)
    rows = g
    if g.numel() > 0:
        if lower is None and upper is None:
            raise ValueError("g needs its limits: lower, upper or both")
        rows, problem.lower, problem.upper = read_limits(g, lower, upper, p)
    elif any(each is not None and as_numbers(each, "a limit").size for each in (lower, upper)):
        raise TypeError("lower and upper limit g, which has no rows; lb and ub limit x")
    graph = graph_of(x, p, f, rows)
    refuse_comparisons(g, None if graph is None else graph.rows_with_slope())

    for name in FIRST_ORDER_MEMBERS[: 4 if g.numel() > 0 else 2]:
        member = CasadiFunction(name, partial(_member, name, x, p, f, rows), p.numel() > 0, graph)
        if graph is None:
            member.buffers()  # now, so that a model without derivatives is refused here
        setattr(problem, name, member)
    hessian = partial(_hessian, x, p, f, rows)
    problem.lagrangian_hessian = CasadiFunction("lagrangian_hessian", hessian, p.numel() > 0, graph)
    return problem


def _read_symbols(x: Any, p: Any, parameters: Any) -> Any:
    """Returns p, which is empty if none was given."""
    casadi = import_extra("casadi", "casadi")
    if not isinstance(x, casadi.SX | casadi.MX) or not x.is_valid_input():
        raise TypeError(f"x must be a CasADi symbol, SX or MX, or an Opti, got {x!r}")
    if p is None and parameters is not None:
        raise TypeError("parameters are the values of p, a symbol, which is missing")
    if p is None:
        p = type(x).sym("p", 0)
    if not isinstance(p, type(x)) or not p.is_valid_input():
        raise TypeError(f"p must be a symbol of type {type(x).__name__}, as x is, got {p!r}")
    if not (x.is_dense() and p.is_dense()):
        raise ValueError("x and p must be dense; of a sparse symbol s, give s.nz[:]")
    return p


def _spread(values: Any, name: str, symbol: Any) -> Any:
    if values.size not in (1, symbol.numel()):
        owner = "x" if name == "x0" else "p"
        raise ValueError(
            f"{name} must have {symbol.numel()} entries, as {owner} has, got {values.size}"
        )
    return np.resize(values, symbol.numel())


def _member(name: str, x: Any, p: Any, f: Any, g: Any) -> Any:
    casadi = import_extra("casadi", "casadi")
    if name == "jacobian":
        output = casadi.jacobian(g, x)
    elif name == "gradient":
        output = casadi.densify(casadi.vec(casadi.gradient(f, x)))
    else:
        output = casadi.densify(f if name == "objective" else g)
    return casadi.Function(f"talweg_{name}", [x, p, type(x).sym("weights", 0)], [output])


def _hessian(x: Any, p: Any, f: Any, g: Any) -> Any:
    casadi = import_extra("casadi", "casadi")
    weights = type(x).sym("weights", 1 + g.numel())
    try:
        hessian, _ = casadi.hessian(casadi.dot(weights, casadi.vertcat(f, g)), x)
    except RuntimeError as error:
        if "KeyboardInterrupt" in str(error):
            raise KeyboardInterrupt from None
        return None  # a callback or an external function without second derivatives
    return casadi.Function("talweg_hessian", [x, p, weights], [hessian])
