"""Table 1 of Panier and Tits, On combining feasibility, descent and superlinear convergence."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import talweg
from counting import TIGHT, run_until, slashed, total
from formulas import is_affine
from hock_schittkowski import PROBLEMS
from measuring import print_table
from more_hock_schittkowski import MORE_PROBLEMS
from programs import PROGRAMS
from scipy.optimize import LinearConstraint


class Published(NamedTuple):
    counts: tuple[int, int, int]
    value: float
    tolerance: float


FSQP = {
    12: Published((7, 14, 7), -30, 1e-6),
    29: Published((11, 20, 10), -22.6274170, 1e-5),
    30: Published((13, 25, 13), 1, 1e-7),
    31: Published((10, 21, 8), 6, 1e-5),
    33: Published((4, 11, 4), -4, 1e-8),
    34: Published((7, 28, 7), -0.834032443, 1e-8),
    43: Published((11, 51, 9), -44, 1e-5),
    57: Published((7, 5, 3), 0.0306463061, 1e-5),
    66: Published((8, 30, 8), 0.518163274, 1e-8),
    67: Published((21, 305, 21), -1162.11927, 1e-5),
    70: Published((31, 35, 29), 0.00940197325, 1e-7),
    84: Published((4, 30, 4), -5280335.13, 1e-2),
    85: Published((35, 1458, 34), -2.39964896, 1e-3),
    93: Published((15, 58, 12), 135.075968, 1e-3),
    100: Published((23, 114, 16), 680.630057, 1e-4),
    113: Published((12, 108, 12), 24.3063805, 1e-3),
    117: Published((20, 219, 19), 32.3486790, 1e-4),
}

NOTES = """
Objective evaluations/scalar evaluations of nonlinear constraints/iterates, the start included, up
to the first iterate with ‖∇ℓ‖₂ within the tolerance. FSQP evaluates one constraint at a time and
stops at the first violation; talweg evaluates them all. The total leaves out failures and the rows
marked ≠, whose values differ by over 1e-4 of their size.

The paper's versions of 67 and 85 could not be obtained, so these two follow Schittkowski's code.
Its 67 is close: it starts at -868.646, and the paper's at -868.726. Its 85 has the minimum
-1.9051553, above the paper's value, and is so flat that the rule can be met well short of that."""


def arguments_of(number: int) -> dict[str, Any]:
    """Affine rows go into a `LinearConstraint`, as FSQP treats them apart and counts none."""
    if number in PROGRAMS:
        return PROGRAMS[number].arguments()
    problem = (PROBLEMS | MORE_PROBLEMS)[number]
    affine = [row for row in problem.constraints if is_affine(row)]
    curved = [row for row in problem.constraints if row not in affine]
    arguments = replace(problem, constraints=curved).arguments()
    origin = np.zeros(len(problem.start))
    for rows in replace(problem, constraints=affine).arguments()["constraints"] if affine else ():
        arguments["constraints"].append(LinearConstraint(rows["jac"](origin), -rows["fun"](origin)))
    return arguments


def is_stationary(arguments: dict[str, Any], tolerance: float, iterate: talweg.Result) -> bool:
    """‖∇ℓ‖₂ ≤ tolerance, with the multipliers of the method's own subproblem."""
    if iterate.kkt["stationarity"] > tolerance:  # the largest entry of ∇ℓ
        return False
    # A callback is shown no multipliers, so the run is repeated to end at this iterate.
    options = {"maxiter": iterate.nit}
    end = talweg.minimize(**arguments, method="feasible-sqp", tol=TIGHT, options=options)
    assert np.array_equal(end.x, iterate.x)
    J = np.vstack(
        [
            each["jac"](end.x) if isinstance(each, dict) else each.A
            for each in arguments["constraints"]
        ]
    )
    gradient = arguments["jac"](end.x) + J.T @ end.multipliers + end.bound_multipliers
    return bool(np.linalg.norm(gradient) <= tolerance)


def reproduce(number: int) -> tuple[list[int], float, str]:
    """The counts, the final value, and what sets the run apart from the paper's, if anything."""
    arguments, published = arguments_of(number), FSQP[number]
    rule = partial(is_stationary, arguments, published.tolerance)
    run = run_until(rule, arguments, method="feasible-sqp")
    counts = [run.counts[name] for name in ("objective", "row", "iterate")]
    value = arguments["fun"](run.x)
    if not run.has_met_rule:
        return counts, value, f"rule not met ({run.status.name})"
    return counts, value, "" if np.isclose(value, published.value, rtol=1e-4) else "≠"


def rows() -> Iterator[list[object]]:
    both = {}
    for number, (theirs, their_value, tolerance) in FSQP.items():
        ours, value, remark = reproduce(number)
        if not remark:
            both[number] = ours
        values = f"{value:.9g} {remark}".strip(), f"{their_value:.9g}"
        yield [number, tolerance, slashed(ours), slashed(theirs), *values]
    totals = total(both.values()), total(FSQP[number].counts for number in both)
    yield [f"total of {len(both)}", "", *map(slashed, totals), "", ""]


def report() -> None:
    print_table(
        "Panier and Tits, Table 1: feasible SQP",
        ["problem", "tolerance", "talweg", "FSQP", "talweg's value", "FSQP's value"],
        rows(),
    )
    print(NOTES)
