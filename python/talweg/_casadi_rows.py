"""The rows and limits of a CasADi model, in the form that a problem takes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._support import as_float_array, import_extra


def as_numbers(values: Any, name: str) -> Any:
    """Flattened by columns. None stays None."""
    casadi = import_extra("casadi", "casadi")
    if isinstance(values, casadi.SX | casadi.MX):
        if casadi.symvar(values):
            raise TypeError(f"{name} must hold numbers, but depends on {casadi.symvar(values)[0]}")
        values = casadi.evalf(values)
    if isinstance(values, casadi.DM):
        values = values.full()
    return None if values is None else as_float_array(values, name).ravel("F")


def read_limits(g: Any, lower: Any, upper: Any, p: Any) -> tuple[Any, Any, Any]:
    """The rows, and numbers for their limits.

    A limit that depends on p is subtracted from its row. If the row has another limit, the upper
    one then gets a row of its own, after all others.
    """
    casadi = import_extra("casadi", "casadi")
    if not any(isinstance(each, type(p)) and casadi.depends_on(each, p) for each in (lower, upper)):
        return g, as_numbers(lower, "lower"), as_numbers(upper, "upper")

    def spread(limit: Any, name: str, missing: float) -> Any:
        column = casadi.vec(type(p)(missing if limit is None else limit))
        if column.numel() not in (1, g.numel()):
            raise ValueError(f"{name} must have {g.numel()} entries, got {column.numel()}")
        return casadi.densify(casadi.repmat(column, g.numel() // column.numel()))

    lower, upper = spread(lower, "lower", -np.inf), spread(upper, "upper", np.inf)
    limits = casadi.Function("limits", [p], [lower, upper], {"allow_free": True})
    if limits.has_free():
        raise ValueError(f"lower and upper may depend on p alone, not on {limits.get_free()[0]}")
    moves_lower, moves_upper = _depends(lower, p), _depends(upper, p)
    low, high = (each.full().ravel() for each in limits(0))
    low[moves_lower], high[moves_upper] = 0, 0
    is_equality = _are_same(limits, moves_lower & moves_upper)
    is_split = (moves_lower | moves_upper) & (low > -np.inf) & (high < np.inf) & ~is_equality

    def shift(limit: Any, where: Any) -> Any:
        return casadi.project(limit, casadi.sparsify(casadi.DM(1.0 * where)).sparsity())

    rows = g - shift(lower, moves_lower) - shift(upper, moves_upper & ~is_split & ~is_equality)
    split = np.flatnonzero(is_split).tolist()
    return (
        casadi.vertcat(rows, (g - shift(upper, moves_upper))[split, 0]),
        np.r_[low, np.full(len(split), -np.inf)],
        np.r_[np.where(is_split, np.inf, high), high[split]],
    )


def _depends(rows: Any, symbol: Any, order: int = 1) -> Any:
    """For each row, whether it depends on the symbol, or for order 2 nonlinearly so."""
    if symbol.numel() == 0:
        return np.zeros(rows.numel(), dtype=bool)
    casadi = import_extra("casadi", "casadi")
    return np.array(casadi.which_depends(rows, symbol, order, True), dtype=bool)


def _are_same(limits: Any, candidates: Any) -> Any:
    """Where the two limits are one expression."""
    casadi = import_extra("casadi", "casadi")
    same = np.zeros_like(candidates)
    try:
        lower, upper = casadi.cse(list(limits(casadi.SX.sym("p", limits.sparsity_in(0)))))
    except RuntimeError:  # not every function takes SX; two inequalities state the same
        return same
    for i in np.flatnonzero(candidates).tolist():
        same[i] = casadi.is_equal(lower[i], upper[i])
    return same


def refuse_comparisons(g: Any, has_slope: Any) -> None:
    """A comparison is 0 or 1, and has no slope that could lead to where it holds."""
    casadi = import_extra("casadi", "casadi")
    logic = {getattr(casadi, f"OP_{name}") for name in ("LT", "LE", "EQ", "NE", "AND", "OR", "NOT")}
    joins = {casadi.OP_VERTCAT, casadi.OP_HORZCAT, casadi.OP_RESHAPE, casadi.OP_TRANSPOSE}
    if isinstance(g, casadi.SX):
        level = (
            np.flatnonzero(~has_slope[: g.numel()])
            if has_slope is not None
            else np.arange(g.numel())
        )
        parts = g[level.tolist(), 0].nonzeros()
    else:
        parts = [g]
    while parts:
        part = parts.pop()
        if part.op() in logic:
            raise TypeError("g must hold numbers, not comparisons: write a >= b as a - b, lower=0")
        if part.op() in joins:
            parts += [part.dep(k) for k in range(part.n_dep())]


def read_opti(opti: Any) -> dict[str, Any]:
    """The arguments of ``from_casadi``."""
    _refuse_what_is_not_smooth(opti.advanced)
    x, p, g = opti.x, opti.p, opti.g
    if x.numel() == 0:
        raise ValueError("the Opti has no variables in its objective or its constraints")
    try:
        parameters = opti.value(p, opti.value_parameters()) if p.numel() > 0 else None
    except RuntimeError:  # some have no value yet, which a solve can give them
        parameters = None
    arguments = {
        "x": x,
        "f": opti.f if opti.f.numel() > 0 else 0,
        "p": p,
        "parameters": parameters,
        "x0": opti.value(x, opti.initial()),
    }
    if g.numel() == 0:
        return arguments
    lb, ub, kept = _find_bounds(x, p, g, opti.lbg, opti.ubg)
    rows = {"g": g[kept, 0], "lower": opti.lbg[kept, 0], "upper": opti.ubg[kept, 0]}
    return arguments | rows | {"lb": lb, "ub": ub}


def _refuse_what_is_not_smooth(opti: Any) -> None:
    casadi = import_extra("casadi", "casadi")
    integer = getattr(casadi, "OPTI_DOMAIN_INTEGER", None)
    for symbol in opti.symvar(opti.x) if integer is not None else ():
        if opti.get_meta(symbol).domain == integer:
            raise ValueError(
                f"the Opti has an integer variable, which talweg cannot take: {symbol}"
            )
    if any(opti.get_meta_con(each).type == casadi.OPTI_PSD for each in opti.constraints()):
        raise ValueError("the Opti has a matrix inequality; to limit each entry, use casadi.vec")


def _find_bounds(x: Any, p: Any, g: Any, lower: Any, upper: Any) -> tuple[Any, Any, list[int]]:
    """The bounds that the rows a·x[j] + b state, and the positions of the other rows."""
    casadi = import_extra("casadi", "casadi")
    rows, columns = (np.array(each, int) for each in casadi.jacobian_sparsity(g, x).get_triplet())
    is_simple = np.bincount(rows, minlength=g.numel()) == 1
    is_simple &= ~(_depends(g, x, 2) | _depends(g, p) | _depends(lower, p) | _depends(upper, p))
    simple, j = rows[is_simple[rows]], columns[is_simple[rows]]

    # The other rows are left out, since they need not be defined at 0.
    picked = [each[simple.tolist(), 0] for each in (g, lower, upper)]
    slopes = casadi.jtimes(picked[0], x, casadi.DM.ones(x.shape)) if simple.size else picked[0]
    numbers = casadi.Function("simple_rows", [x, p], [slopes, *picked])(0, 0)
    a, b, low, high = (each.full().ravel() for each in numbers)
    lb, ub = np.full(x.numel(), -np.inf), np.full(x.numel(), np.inf)
    is_bound = np.isfinite(a) & (a != 0)
    ends = np.sort((np.array([low, high]) - b)[:, is_bound] / a[is_bound], axis=0)
    np.maximum.at(lb, j[is_bound], ends[0])
    np.minimum.at(ub, j[is_bound], ends[1])

    # Bounds that conflict stay rows, so that the solve reports them as infeasible.
    conflicts = lb > ub
    conflicts[j[low > high]] = True
    lb[conflicts], ub[conflicts] = -np.inf, np.inf
    bounds = simple[is_bound & ~conflicts[j]]
    return lb, ub, np.setdiff1d(np.arange(g.numel()), bounds).tolist()
