"""The hanging chains under the book's three versions of SQP, beside the outcomes it reports."""

from collections.abc import Iterator

import talweg
from chains import CHAINS
from measuring import print_table

METHODS = {
    "local Newton": (1e-10, {"hessian": "exact", "line_search": "none", "maxiter": 50}),
    "modified Newton": (1e-10, {"hessian": "modified"}),
    "quasi-Newton": (1e-6, {"hessian": "bfgs"}),
}

BOOK = {
    "1a": ("minimum, 6 iterations", "solved", "solved"),
    "1b": ("maximum", "global minimum", "solved"),
    "1c": ("saddle", "global minimum", "fails: the matrix degenerates"),
    "1d": ("fails: erratic for 50 iterations", "global minimum, 10 iterations", "solved"),
    "1e": ("-0.518, 6 iterations", "solved", "solved"),
    "1f": ("fails: unbounded QP", "-0.489, 10 evaluations", "solved"),
    "1g": ("fails: infeasible QP", "fails", "fails"),
    "2a": ("fails: the multipliers diverge", "fails", "fails"),
    "2b": ("converges, 17 iterations", "solved", "solved"),
    "3": ("not reported", "solved", "solved"),
}

NOTES = """
The energy, then iterations/evaluations. The tolerance is 1e-10, and 1e-6 for quasi-Newton, in
talweg's own test. The book gives too few counts for a total. It names a failing case "3a", which
does not exist and is read as 2a. Case 2a has no multipliers. The start of case 3 is ours.
Evaluations include those with which talweg checks its answer."""


def shown(result: talweg.Result) -> str:
    counts = f"{result.nit}/{result.nfev}"
    if not result.success:
        return f"fails ({result.status.name}), {counts}"
    kind = "".join(f" ({word})" for word in ("maximum", "saddle") if word in result.message)
    return f"{round(result.fun, 7) + 0:.7f}{kind}, {counts}"


def rows() -> Iterator[list[object]]:
    successes = {method: [0, 0] for method in METHODS}
    for name, case in CHAINS.items():
        row: list[object] = [name]
        for (method, (tol, options)), theirs in zip(METHODS.items(), BOOK[name], strict=True):
            result = talweg.minimize(**case.arguments(), method="sqp", tol=tol, options=options)
            successes[method][0] += result.success
            successes[method][1] += not theirs.startswith(("fails", "not reported"))
            row += [shown(result), theirs]
        yield row
    yield ["converged", *(count for pair in successes.values() for count in pair)]


def report() -> None:
    columns = [f"{method}, {source}" for method in METHODS for source in ("talweg", "book")]
    print_table("Bonnans, Gilbert, Lemaréchal and Sagastizábal: chains", ["case", *columns], rows())
    print(NOTES)
