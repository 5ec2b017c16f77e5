"""Turns a problem written as formulas into arguments for `minimize`, with exact derivatives."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy


@dataclass(frozen=True)
class Problem:
    """The variables are x1, x2, ... Each constraint has one `=`, `<=` or `>=`."""

    objective: str
    constraints: Sequence[str]
    start: Sequence[float]
    minimum: float
    bounds: Sequence[tuple[float | None, float | None]] | None = None

    def arguments(self, order: int = 1) -> dict[str, Any]:
        """With derivatives up to `order`."""
        x = sympy.symbols(f"x1:{len(self.start) + 1}")
        objective = sympy.sympify(self.objective)
        arguments = {"fun": _compile(x, objective), "x0": np.array(self.start, dtype=float)}
        if order >= 1:
            arguments["jac"] = _compile(x, [objective.diff(each) for each in x])
        if order >= 2:
            arguments["hess"] = _compile(x, sympy.hessian(objective, x).tolist())

        arguments["bounds"] = self.bounds
        arguments["constraints"] = []
        for kind, rows in self._rows().items():
            constraint = {"type": kind, "fun": _compile(x, rows)}
            if order >= 1:
                constraint["jac"] = _compile(x, sympy.Matrix(rows).jacobian(x).tolist())
            arguments["constraints"].append(constraint)
        return arguments

    def _rows(self) -> dict[str, list[sympy.Expr]]:
        rows: dict[str, list[sympy.Expr]] = {}
        for formula in self.constraints:
            left, relation, right = re.split("([<>]?=)", formula)
            row = sympy.sympify(f"{left} - ({right})")
            kind = "eq" if relation == "=" else "ineq"
            rows.setdefault(kind, []).append(-row if relation == "<=" else row)
        return rows


def is_affine(constraint: str) -> bool:
    left, _, right = re.split("([<>]?=)", constraint)
    row = sympy.sympify(f"{left} - ({right})")
    return all(row.diff(each).is_number for each in row.free_symbols)


def _compile(x: Sequence[sympy.Symbol], formula: Any) -> Callable[..., Any]:
    function = sympy.lambdify([x], formula, "numpy", cse=True)
    if isinstance(formula, list):
        return lambda point: np.array(function(point), dtype=float)
    return function
