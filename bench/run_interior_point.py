"""The default method beside IPOPT, on sparse problems with exact Hessians."""

from measuring import in_own_process, print_table, timed  # isort: skip

from collections.abc import Callable, Iterator
from functools import partial

import casadi as ca
import talweg
from large_problems import Model, hanging_chain, van_der_pol

Outcome = tuple[bool, float, int]


def with_talweg(model: Model) -> Callable[[], Outcome]:
    problem = talweg.from_casadi(
        model.x, model.f, model.c, x0=model.x0, lb=model.lb, ub=model.ub, lower=0, upper=0
    )
    talweg.solve(problem, options={"maxiter": 1})  # builds the Hessian, as nlpsol does for IPOPT

    def solve() -> Outcome:
        result = talweg.solve(problem, options={"time_limit": 30})
        return result.success, result.fun, result.nit

    return solve


def with_ipopt(model: Model) -> Callable[[], Outcome]:
    options = {"ipopt": {"print_level": 0, "sb": "yes", "max_wall_time": 30}, "print_time": False}
    solver = ca.nlpsol("peer", "ipopt", {"x": model.x, "f": model.f, "g": model.c}, options)

    def solve() -> Outcome:
        answer = solver(x0=model.x0, lbx=model.lb, ubx=model.ub, lbg=0, ubg=0)
        return solver.stats()["success"], float(answer["f"]), solver.stats()["iter_count"]

    return solve


def measure(
    prepare: Callable[..., Callable[[], Outcome]], build: Callable[[int], Model], n: int
) -> list[object]:
    (is_solved, objective, iterations), seconds = timed(prepare(build(n)))
    shown = f"{objective:.7g}" + ("" if is_solved else " (failed)")
    return [shown, iterations, seconds, 1e3 * seconds / iterations]


def rows() -> Iterator[list[object]]:
    for build in (hanging_chain, van_der_pol):
        for n in (10**3, 10**4, 10**5):
            for name, prepare in {"talweg": with_talweg, "IPOPT": with_ipopt}.items():
                figures, megabytes = in_own_process(partial(measure, prepare, build, n))
                yield [build.__name__, n, name, *figures, megabytes]


if __name__ == "__main__":
    print_table(
        "Sparse nonlinear problems",
        [
            "problem",
            "variables",
            "solver",
            "objective",
            "iterations",
            "s",
            "ms an iteration",
            "peak MB added",
        ],
        rows(),
    )
