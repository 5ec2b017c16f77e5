"""CUTEst problems, in the Python translation S2MPJ that the package `optiprofiler` carries."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, nnls

from .models import Errors, Model

# S2MPJ's letters: linear and nonlinear constraints; no constraints, and bounds alone.
COLLECTIONS = {"cutest-constrained": "ln", "cutest-unconstrained": "ub"}
MAX_VARIABLES = 50
MAX_CONSTRAINTS = 100


def cutest_names(collection: str) -> list[str]:
    """Every problem with an objective that is small enough at its default size."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_select

    rule = {"ptype": COLLECTIONS[collection], "maxdim": MAX_VARIABLES, "maxcon": MAX_CONSTRAINTS}
    return sorted(s2mpj_select(rule))


class CutestModel(Model):
    def __init__(self, name: str) -> None:
        from optiprofiler.problem_libs.s2mpj import s2mpj_load

        self.problem = p = s2mpj_load(name)
        blocks = [
            (p.m_linear_eq, lambda: LinearConstraint(p.aeq, p.beq, p.beq)),
            (p.m_linear_ub, lambda: LinearConstraint(p.aub, -np.inf, p.bub)),
            (p.m_nonlinear_eq, lambda: NonlinearConstraint(p.ceq, 0, 0, p.jceq)),
            (p.m_nonlinear_ub, lambda: NonlinearConstraint(p.cub, -np.inf, 0, p.jcub)),
        ]
        self.constraints = [make() for count, make in blocks if count]
        counts = [count for count, _ in blocks]
        upper = np.r_[p.beq, p.bub, np.zeros(sum(counts[2:]))]
        is_equality = np.repeat([True, False, True, False], counts)
        self.lower = np.r_[np.where(is_equality, upper, -np.inf), p.xl]
        self.upper = np.r_[upper, p.xu]
        self.variables = p.n

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """For SciPy's `minimize` and for talweg's, with first derivatives."""
        p = self.problem
        bounds = Bounds(p.xl, p.xu) if p.mb else None
        return {
            "fun": p.fun,
            "x0": p.x0,
            "jac": p.grad,
            "bounds": bounds,
            "constraints": self.constraints,
        }

    def check(self, x: np.ndarray, row_multipliers: np.ndarray | None = None) -> Errors:
        """Not every peer returns multipliers, so each answer gets the best that exist."""
        _, gradient, rows, transposed_jacobian = self._evaluate(x)
        values = np.r_[rows, x]
        normals = np.c_[transposed_jacobian, np.eye(len(x))]
        slacks = np.r_[self.upper - values, values - self.lower].clip(0)
        sides = np.isfinite(slacks)
        system = np.vstack([np.c_[normals, -normals][:, sides], np.diag(slacks[sides])])
        weights = np.zeros(len(slacks))
        if len(rows) and np.isfinite(system).all() and np.isfinite(gradient).all():
            norms = np.linalg.norm(system, axis=0).clip(1e-300)
            target = np.r_[-gradient, np.zeros(sides.sum())]
            weights[sides] = nnls(system / norms, target, maxiter=100 * len(slacks))[0] / norms
        at_upper, at_lower = weights.reshape(2, -1)
        return super().check(x, (at_upper - at_lower)[: len(rows)])

    def _evaluate(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, Any]:
        p = self.problem
        rows = np.r_[p.aeq @ x, p.aub @ x, p.ceq(x), p.cub(x)]
        jacobian = np.vstack([a.reshape(-1, p.n) for a in (p.aeq, p.aub, p.jceq(x), p.jcub(x))])
        return p.fun(x), p.grad(x), rows, jacobian.T
