"""talweg as a solver for CVXPY's linear and quadratic programs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from ._convex import QpSolver, solve_lp
from ._result import Result, Status

_NAME = "TALWEG"
_STATUSES = {
    Status.SOLVED: "optimal",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.ITERATION_LIMIT: "user_limit",
    Status.TIME_LIMIT: "user_limit",
}


def cvxpy_solver(**options: Any) -> Any:
    """A solver for ``problem.solve(solver=talweg.cvxpy_solver())``.

    It takes what CVXPY can reduce to a linear or quadratic program.

    Parameters
    ----------
    **options
        ``method``, ``tol`` and the options of ``solve_qp``. All but ``method``, a word that CVXPY
        keeps for itself, may also be keywords of ``problem.solve``.

    Returns
    -------
    object
        A CVXPY solver. After a solve, ``problem.solver_stats.extra_stats`` is talweg's result.
    """
    return _solver_class()(options)


@cache
def _solver_class() -> Any:
    """CVXPY is slow to import, so the subclass is made on demand."""
    try:
        from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver as Base
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("cvxpy_solver needs CVXPY: pip install cvxpy") from error
    return type("Talweg", (_Interface, Base), {"__module__": __name__})


class _Interface:
    # For a solver that takes bounds, CVXPY 1.10 derives some for its own variables, and gets them
    # wrong: 2 * (X @ b) is held to 0. So bounds come as rows.
    BOUNDED_VARIABLES = False

    def __init__(self, options: dict[str, Any]) -> None:
        super().__init__()
        self._options = options

    # CVXPY compiles a problem again for a solver that differs from the last one.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Interface) and self._options == other._options

    def __hash__(self) -> int:
        return hash(_NAME)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(cvxpy_solver, **self._options), ()

    def name(self) -> str:
        return _NAME

    def import_solver(self) -> None:
        """It is imported."""

    def cite(self, data: Any) -> str:
        return "@misc{talweg, title = {talweg: numerical optimization}}"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        import scipy.sparse as sp

        options = {"disp": bool(verbose), **self._options, **solver_opts}
        options.pop("use_quad_obj", None)  # CVXPY's own
        A = sp.vstack([data["A"], data["F"]], format="csc")
        kept = {} if solver_cache is None else solver_cache
        sequence = kept.get(_NAME) if warm_start else None
        if sequence is None or not sequence.continues_with(data["P"], A, options):
            sequence = kept[_NAME] = _Sequence(data["P"], A, options)
        return sequence.solve(
            data["q"],
            lower=np.concatenate([data["b"], np.full(data["G"].size, -np.inf)]),
            upper=np.concatenate([data["b"], data["G"]]),
        )

    def invert(self, result: Result, inverse_data: Any) -> Any:
        from cvxpy.reductions.solution import Solution, failure_solution

        status = _STATUSES.get(result.status, "solver_error")
        stats: dict[str, Any] = {"solve_time": result.seconds, "num_iters": result.nit}
        stats |= {"solver_specific_stats": result}
        if result.status is Status.INFEASIBLE:
            return failure_solution(status, stats, _duals(result.certificate, inverse_data))
        if status in ("unbounded", "solver_error"):
            return failure_solution(status, stats)
        value, x = result.fun + inverse_data["offset"], {inverse_data["var_id"]: result.x}
        return Solution(status, value, x, _duals(result.multipliers, inverse_data), stats)


def _duals(values: Any, inverse_data: Any) -> dict[int, Any]:
    """CVXPY's signs are talweg's. A constraint of one row has a scalar."""
    duals, start = {}, 0
    for constraint in (*inverse_data["eq_constr"], *inverse_data["other_constr"]):
        rows = values[start : start + constraint.size]
        duals[constraint.id] = rows[0] if rows.size == 1 else rows
        start += constraint.size
    return duals


@dataclass
class _Sequence:
    """Solves with the same matrices and options, each from the last solution."""

    P: Any
    A: Any
    options: dict[str, Any]
    qp_solver: QpSolver | None = None
    last: Result | None = None

    def continues_with(self, P: Any, A: Any, options: dict[str, Any]) -> bool:
        pairs = (P, self.P), (A, self.A)
        return options == self.options and all(
            new.shape == old.shape and (new != old).nnz == 0 for new, old in pairs
        )

    def solve(self, q: Any, **limits: Any) -> Result:
        options = dict(self.options)
        given = {
            "A": self.A,
            "method": options.pop("method", None),
            "tol": options.pop("tol", None),
        }
        if self.P.count_nonzero() > 0:
            self.qp_solver = self.qp_solver or QpSolver(self.P, **given, options=options)
            return self.qp_solver.solve(q, **limits)
        result = solve_lp(q, **given, **limits, warm_start=self.last, options=options)
        takes_warm_start = (
            result.method not in ("self-dual", "karmarkar") and "variant" not in options
        )
        self.last = result if result.success and takes_warm_start else None
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        """A problem may be copied or pickled with what it keeps. The copy starts cold."""
        return _Sequence, (self.P, self.A, self.options)
