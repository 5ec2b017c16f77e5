"""What the command line writes of a result: a summary, a CSV table, or JSON."""

import csv
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TextIO

import numpy as np

from ._nonlinear_program import NonlinearProgram
from ._quadratic_program import QuadraticProgram
from ._result import Result, Status
from ._types import Vector

Program = QuadraticProgram | NonlinearProgram

_SHOWN = 10  # lines of each table
_SHOWN_OF_CERTIFICATE = 20
_NAME_WIDTH = 40
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def printable(text: str) -> str:
    """With escapes for what a terminal would act on."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@dataclass
class _Entries:
    """The variables, or the rows. A figure that the status does not give is NaN."""

    kind: str
    names: list[str]
    figures: dict[str, Vector]


def _entries_of(problem: Program, result: Result) -> tuple[_Entries, _Entries]:
    def entries(kind: str, names: list[str], *figures: Any) -> _Entries:
        columns = (np.full(len(names), np.nan) if f is None else f + 0.0 for f in figures)
        headings = "value", "lower", "upper", "price", "certificate"
        return _Entries(kind, names, dict(zip(headings, columns, strict=True)))

    def prices(multipliers: Vector) -> Vector | None:
        """The rate at which the file's own objective changes with the active limit."""
        return (multipliers if problem.maximize else -multipliers) if result.success else None

    def certificate(status: Status) -> Vector | None:
        return result.certificate if result.status is status else None

    has_point = result.status not in (Status.INFEASIBLE, Status.NOT_CONVEX)
    x, values = (result.x, result.get("constraint_values")) if has_point else (None, None)
    of_variables = prices(result.bound_multipliers), certificate(Status.UNBOUNDED)
    of_rows = prices(result.multipliers), certificate(Status.INFEASIBLE)
    return (
        entries("variable", problem.column_names, x, problem.lb, problem.ub, *of_variables),
        entries("row", problem.row_names, values, problem.lower, problem.upper, *of_rows),
    )


def print_summary(problem: Program, result: Result) -> None:
    variables, rows = _entries_of(problem, result)
    print(f"Status: {result.status.name}")
    if result.certificate is not None:
        is_conflict = result.status is Status.INFEASIBLE
        title, entries = (
            ("Conflicting rows", rows) if is_conflict else ("Endless direction", variables)
        )
        weights = entries.figures["certificate"]
        columns = {
            "weight" if is_conflict else "rate": "certificate",
            "lower": "lower",
            "upper": "upper",
        }
        _print_table(
            title, entries, columns, np.flatnonzero(weights), weights, _SHOWN_OF_CERTIFICATE
        )
        return
    if result.status is Status.NOT_CONVEX:
        return
    print(f"Objective: {result.fun:.10g}")
    every = np.arange(result.x.size)
    if not result.success:
        _print_table("Best point found", variables, {"value": "value"}, every, result.x)
        return
    _print_table(
        "Solution", variables, {"value": "value", "reduced cost": "price"}, every, result.x
    )
    if rows.names:
        columns = {"value": "value", "lower": "lower", "upper": "upper", "shadow price": "price"}
        _print_table("Rows", rows, columns, np.arange(len(rows.names)), rows.figures["price"])


def _print_table(
    title: str,
    entries: _Entries,
    columns: dict[str, str],
    among: Any,
    sizes: Vector,
    most: int = _SHOWN,
) -> None:
    """Those of the largest sizes, in the file's order."""
    shown = np.sort(among[np.argsort(-np.abs(sizes[among]), kind="stable")[:most]])
    lines = [["", *columns]] + [
        [_shortened(entries.names[k]), *(f"{entries.figures[f][k]:.8g}" for f in columns.values())]
        for k in shown
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    cut = f" (the largest {most} of {among.size}; --output has all)" if among.size > most else ""
    print(f"\n{title}{cut}:")
    for line in lines:
        print("  " + "  ".join(map(str.ljust, line, widths)).rstrip())


def _shortened(name: str) -> str:
    name, half = printable(name), _NAME_WIDTH // 2 - 2
    return name if len(name) <= _NAME_WIDTH else f"{name[:half]}...{name[-half:]}"


def write_csv(problem: Program, result: Result, file: TextIO) -> None:
    variables, rows = _entries_of(problem, result)
    has_objective = result.certificate is None and result.status is not Status.NOT_CONVEX
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["kind", "name", *variables.figures])
    writer.writerow(
        ["objective", result.status.name, result.fun if has_objective else "", *[""] * 4]
    )
    writer.writerows(_csv_rows(variables))
    writer.writerows(_csv_rows(rows))


def _csv_rows(entries: _Entries) -> Iterator[list[Any]]:
    """An infinite limit is left empty, since a spreadsheet takes -inf for a formula."""
    figures = (column.tolist() for column in entries.figures.values())
    for name, *numbers in zip(entries.names, *figures, strict=True):
        text = printable(name)
        guard = "'" if text.lstrip().startswith((*_FORMULA_STARTS, "'")) else ""
        yield [entries.kind, guard + text, *(v if math.isfinite(v) else "" for v in numbers)]


def as_json(problem: Program, result: Result) -> dict[str, Any]:
    def number(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    def named(names: Iterable[str], values: Iterable[float]) -> dict[str, float | None]:
        return {name: number(value) for name, value in zip(names, values, strict=True)}

    proof = result.certificate
    proof_names = problem.row_names if result.status is Status.INFEASIBLE else problem.column_names
    return {
        "success": result.success,
        "status": result.status.name,
        "message": result.message,
        "method": result.method,
        "nit": result.nit,
        "fun": number(result.fun),
        "x": named(problem.column_names, result.x),
        "multipliers": named(problem.row_names, result.multipliers),
        "bound_multipliers": named(problem.column_names, result.bound_multipliers),
        "kkt": named(result.kkt, result.kkt.values()),
        "certificate": None if proof is None else named(proof_names, proof),
    }
