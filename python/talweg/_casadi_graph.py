"""Copies an SX model into the core's graph, whose derivatives are far quicker to build."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np

from . import _core
from ._support import import_extra

# For each of CasADi's operations: ours, and the factors of its two operands.
# fmt: off
_OPERATIONS = {
    **dict.fromkeys(("INPUT", "OUTPUT", "CONST", "ASSIGN"), ("sum", 1, 0)),
    "ADD": ("sum", 1, 1), "SUB": ("sum", 1, -1), "NEG": ("sum", -1, 0), "TWICE": ("sum", 2, 0),
    "NOT": ("equal", 1, 0),
    **{theirs: (ours, 1, 1) for theirs, ours in {
        "MUL": "multiply", "DIV": "divide", "POW": "power", "CONSTPOW": "power", "SQ": "square",
        "INV": "reciprocal", "FABS": "absolute", "FMIN": "minimum", "FMAX": "maximum",
        "LT": "less", "LE": "less_equal", "EQ": "equal", "IF_ELSE_ZERO": "if_true",
        "ASIN": "arcsin", "ACOS": "arccos", "ATAN": "arctan", "ATAN2": "arctan2",
        "ASINH": "arcsinh", "ACOSH": "arccosh", "ATANH": "arctanh",
    }.items()},
    **{name.upper(): (name, 1, 1) for name in (
        "sqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh", "erf",
        "sign", "floor", "ceil",
    )},
}
# fmt: on


def graph_of(x: Any, p: Any, f: Any, g: Any) -> _core.GraphFunctions | None:
    """None for a model in MX, for one with an operation that the graph lacks, or if too large."""
    casadi = import_extra("casadi", "casadi")
    if not isinstance(x, casadi.SX):
        return None
    inputs = casadi.vertcat(casadi.vec(x), casadi.vec(p))
    model = casadi.Function("model", [inputs], [casadi.densify(casadi.vertcat(f, g))])
    steps = range(model.n_instructions())
    kinds, kind_of_step = np.unique(list(map(model.instruction_id, steps)), return_inverse=True)
    known = {getattr(casadi, f"OP_{name}"): ours for name, ours in _OPERATIONS.items()}
    if not all(kind in known for kind in kinds):
        return None
    codes = np.array([_core.OPERATIONS[known[kind][0]] for kind in kinds])[kind_of_step]
    factors = np.array([known[kind][1:] for kind in kinds], dtype=float)[kind_of_step]
    is_input, is_output, is_constant = (
        kinds[kind_of_step] == kind for kind in (casadi.OP_INPUT, casadi.OP_OUTPUT, casadi.OP_CONST)
    )
    operands = _first_and_last(map(model.instruction_input, steps))
    targets = _first_and_last(map(model.instruction_output, steps))[:, 1]

    # CasADi's registers are followed by ours for the inputs, the constants and the outputs.
    constants = list(map(model.instruction_constant, np.flatnonzero(is_constant).tolist()))
    parts: list[Any] = [
        np.zeros(model.sz_w()),
        1 + 1j * np.arange(1, 1 + inputs.numel()),
        constants,
        np.zeros(model.nnz_out(0)),
    ]
    first_input, first_constant, first_output, _ = np.cumsum([len(part) for part in parts])
    operands[is_input] = first_input + operands[is_input, 1:]
    operands[is_constant] = first_constant + np.arange(len(constants))[:, None]
    targets[is_output] += first_output
    try:
        builder = _core.GraphBuilder(x.numel(), p.numel())
        registers = builder.run(codes, operands, factors, targets, np.concatenate(parts))
        return builder.compile(registers[first_output:])
    except _core.GraphTooLargeError:
        return None


def _first_and_last(lists: Any) -> Any:
    pairs = ((each[0], each[-1]) if each else (0, 0) for each in lists)
    return np.fromiter(chain.from_iterable(pairs), dtype=np.int64).reshape(-1, 2)
