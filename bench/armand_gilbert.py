"""Table 1 of Armand and Gilbert's paper on the piecewise line search (1995)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from counting import run_until, slashed, total
from formulas import Problem
from hock_schittkowski import PROBLEMS
from measuring import print_table
from more_hock_schittkowski import MORE_PROBLEMS
from schittkowski import SECOND_COLLECTION

METHODS = {
    "Powell": {"formula": "powell"},
    "BTZ": {"formula": "byrd-tapia-zhang"},
    "PLS": {},
}

# For each method, gradients and functions, or None for a failure. PLS adds its extra pieces.
PUBLISHED = {
    26: ((25, 26), (25, 26), (25, 26, 0)),
    43: ((11, 12), (11, 12), (9, 10, 0)),
    46: ((36, 40), (36, 40), (36, 40, 0)),
    47: ((29, 33), (26, 29), (28, 30, 0)),
    56: (None, (10, 11), (13, 15, 0)),
    60: ((9, 10), (9, 10), (10, 11, 0)),
    63: ((12, 13), (9, 9), (8, 8, 0)),
    66: ((8, 8), (8, 8), (8, 8, 0)),
    78: ((9, 10), (9, 10), (8, 9, 0)),
    79: ((12, 13), (12, 13), (12, 13, 0)),
    100: ((14, 17), (14, 17), (12, 15, 0)),
    373: (None, (27, 29), (16, 18, 0)),
    7: ((14, 15), (18, 19), (10, 10, 1)),
    12: ((22, 22), (28, 34), (20, 20, 2)),
    40: ((7, 8), (9, 9), (7, 7, 1)),
    61: (None, (42, 53), (18, 18, 2)),
    104: ((27, 28), (27, 28), (25, 26, 1)),
    318: ((32, 45), None, (25, 25, 1)),
    319: (None, (40, 66), (25, 26, 1)),
    320: (None, (32, 40), (22, 22, 2)),
    321: (None, (31, 37), (29, 35, 4)),
    322: ((38, 47), (28, 33), (23, 25, 3)),
    335: ((24, 32), (25, 31), (23, 29, 6)),
    355: ((35, 60), (24, 34), (18, 21, 2)),
    6: ((11, 15), (9, 10), (12, 12, 2)),
    10: ((11, 11), (11, 11), (11, 12, 2)),
    29: ((13, 17), (9, 9), (12, 12, 1)),
    71: ((6, 6), (6, 6), (6, 6, 1)),
    77: ((19, 20), (19, 20), (19, 21, 2)),
    80: ((7, 7), (7, 7), (7, 7, 1)),
    81: ((10, 11), (9, 9), (11, 11, 2)),
    93: ((24, 26), (26, 28), (27, 29, 1)),
    106: (None, None, None),
    316: ((33, 34), (34, 42), (32, 36, 3)),
    317: ((29, 33), None, (30, 37, 5)),
    336: ((31, 32), (34, 60), (29, 36, 6)),
    338: ((35, 37), (128, 334), (31, 40, 7)),
    375: ((10, 11), (99, 268), (15, 19, 4)),
    11: ((8, 9), (8, 9), (10, 13, 4)),
    27: ((19, 21), (18, 20), (29, 36, 4)),
    39: ((13, 13), (13, 13), (20, 26, 4)),
    65: ((13, 17), (11, 11), (15, 23, 4)),
    72: ((21, 21), (21, 21), (26, 26, 7)),
    216: ((11, 14), (11, 14), (17, 26, 3)),
    219: ((15, 16), (15, 16), (28, 38, 5)),
}

# The paper gives only n:m. These are the rows, from 0, of the problems that have inactive ones.
ACTIVE_ROWS = {43: [0, 2], 100: [0, 3], 104: [0, 1, 2, 3]}
ACTIVE_BOUNDS = {71: ["x1 = 1"]}
# Their Jacobians lack rank at the standard start, 0.
MOVED_STARTS = {12, *range(316, 323), 336, 338}
MOST_LINEARIZATIONS, MOST_BACKTRACKS = 200, 10

NOTES = """
Gradients/functions +extra pieces, until ‖g‖₂ + ‖c‖₂ has fallen by 1e-7. F is a failure, which for
talweg is a stall or a 201st linearization. * marks a search of over 10 backtracks, at which the
paper would have given up. Active inequalities are equalities and the others are dropped, so that
n:m is the paper's; 355 thus loses two active bounds. A value is shown where the run ends away from
the collection's minimum; the paper gives none. Totals are over the problems that both solved.
The Jacobian of 61 lacks rank at its standard start, which the paper does not say it moved."""


class Outcome(NamedTuple):
    counts: tuple[int, ...] | None
    remark: str


def with_equalities(number: int) -> Problem:
    problem = (PROBLEMS | MORE_PROBLEMS | SECOND_COLLECTION)[number]
    kept = ACTIVE_ROWS.get(number, range(len(problem.constraints)))
    rows = [problem.constraints[i].replace("<=", "=").replace(">=", "=") for i in kept]
    start = [1e-4] * len(problem.start) if number in MOVED_STARTS else problem.start
    return replace(
        problem, constraints=rows + ACTIVE_BOUNDS.get(number, []), start=start, bounds=None
    )


def residual(arguments: dict[str, Any], x: np.ndarray) -> float:
    """‖g‖₂ + ‖c‖₂, where g is the gradient in an orthonormal basis of the tangent space."""
    (rows,) = arguments["constraints"]
    c = rows["fun"](x)
    tangents = scipy.linalg.qr(rows["jac"](x).T)[0][:, len(c) :]
    return float(np.linalg.norm(tangents.T @ arguments["jac"](x)) + np.linalg.norm(c))


def most_backtracks(calls: list[str]) -> int:
    searches = " ".join(calls).split("gradient")
    return max(search.count("objective") for search in searches) - 1


def reproduce(arguments: dict[str, Any], minimum: float, method: str) -> Outcome:
    target = 1e-7 * residual(arguments, arguments["x0"])
    run = run_until(
        lambda iterate: residual(arguments, iterate.x) <= target,
        arguments,
        method="pls-sqp",
        options=METHODS[method] | {"maxiter": MOST_LINEARIZATIONS},
    )
    gradients, functions = run.counts["gradient"], run.counts["objective"]
    if not run.has_met_rule or gradients > MOST_LINEARIZATIONS:
        return Outcome(None, "")

    remark = "*" if most_backtracks(run.calls) > MOST_BACKTRACKS else ""
    value = arguments["fun"](run.x)
    if not np.isclose(value, minimum, rtol=1e-3, atol=1e-5):
        remark += f" (f = {value:.4g})"
    # Every piece ends in a linearization, and the last of each search makes an iterate.
    pieces = [gradients - run.counts["iterate"]] if method == "PLS" else []
    return Outcome((gradients, functions, *pieces), remark)


def shown(counts: tuple[int, ...] | list[int] | None) -> str:
    if not counts:
        return "F"
    return slashed(counts[:2]) + "".join(f" +{pieces}" for pieces in counts[2:] if pieces)


def rows() -> Iterator[list[object]]:
    pairs: dict[str, list[tuple[Any, Any]]] = {method: [] for method in METHODS}
    for number, published in PUBLISHED.items():
        problem = with_equalities(number)
        arguments = problem.arguments()
        row: list[object] = [number, f"{len(problem.start)}:{len(problem.constraints)}"]
        for method, theirs in zip(METHODS, published, strict=True):
            ours, remark = reproduce(arguments, problem.minimum, method)
            pairs[method].append((ours, theirs))
            row += [shown(ours) + remark, shown(theirs)]
        yield row

    failures, solved, totals, unmoved_totals = [], [], [], []
    for runs in pairs.values():
        both = [pair for pair in runs if all(pair)]
        failures += [sum(pair[side] is None for pair in runs) for side in (0, 1)]
        solved += [len(both)] * 2
        totals += [shown(total(pair[side] for pair in both)) for side in (0, 1)]
        by_number = zip(PUBLISHED, runs, strict=True)
        unmoved = [pair for number, pair in by_number if all(pair) and number not in MOVED_STARTS]
        unmoved_totals += [shown(total(pair[side] for pair in unmoved)) for side in (0, 1)]
    yield ["failures", "", *failures]
    yield ["both solved", "", *solved]
    yield ["total", "", *totals]
    yield ["without the moved starts", "", *unmoved_totals]


def report() -> None:
    columns = [f"{method}, {source}" for method in METHODS for source in ("talweg", "paper")]
    print_table(
        "Armand and Gilbert, Table 1: Powell, Byrd–Tapia–Zhang and the piecewise line search",
        ["problem", "n:m", *columns],
        rows(),
    )
    print(NOTES)
