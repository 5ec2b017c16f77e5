"""Seeded problems with blocks, each with its optimum from the undecomposed program."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import talweg
from scipy.optimize import linprog


def optimum(c, A, lower, upper, lb, ub):
    """By SciPy, so that it is independent."""
    lower, upper = np.broadcast_to(lower, len(A)), np.broadcast_to(upper, len(A))
    rows, limits = np.vstack([A, -A]), np.r_[upper, -lower]
    bounds = np.column_stack([np.broadcast_to(each, len(c)) for each in (lb, ub)])
    found = linprog(c, rows[limits < np.inf], limits[limits < np.inf], bounds=bounds)
    assert found.success
    return found.fun


@dataclass
class BoxBlock:
    """Minimizes c·p over 0 ≤ p ≤ 1, and uses A·p."""

    c: np.ndarray
    A: np.ndarray

    def __call__(self, prices):
        p = (self.c + prices @ self.A < 0).astype(float)
        return p, self.c @ p, self.A @ p

    def within(self, share):
        """The same with A·p ≤ share."""
        result = talweg.solve_lp(self.c, A=self.A, upper=share, lb=0, ub=1)
        if result.success:
            return result.x, result.fun, result.multipliers, True
        excess = least_excess(self.A, share, ub=1)
        return None, excess.fun, excess.multipliers, False


def least_excess(A, upper, ub):
    m, n = A.shape
    c, ub = np.r_[np.zeros(n), np.ones(m)], np.r_[np.full(n, ub), np.full(m, np.inf)]
    return talweg.solve_lp(c, A=np.hstack([A, -np.eye(m)]), upper=upper, lb=0, ub=ub)


class BlockLp:
    """With `mixed`, its coupling has equalities, ranges, and both kinds of one-sided row."""

    def __init__(self, seed, blocks=4, rows=6, size=5, mixed=True):
        random = np.random.default_rng(seed)
        self.blocks = [
            BoxBlock(random.normal(size=size), random.normal(size=(rows, size)))
            for _ in range(blocks)
        ]
        self.c = np.concatenate([block.c for block in self.blocks])
        self.A = np.hstack([block.A for block in self.blocks])
        usage = self.A @ random.uniform(size=self.c.size)
        self.lower = usage - np.resize([np.inf, 0, 0.3, 0.1] if mixed else np.inf, rows)
        self.upper = usage + np.resize([0.1, 0, 0.3, np.inf] if mixed else 0.5, rows)
        self.optimum = optimum(self.c, self.A, self.lower, self.upper, 0, 1)

    def violation(self, x):
        return max((self.A @ x - self.upper).max(), (self.lower - self.A @ x).max(), 0)


@dataclass
class Scenario:
    """Minimizes q·y subject to W·y ≤ h − T·x and 0 ≤ y ≤ 2."""

    q: np.ndarray
    W: np.ndarray
    T: np.ndarray
    h: np.ndarray

    def __call__(self, x):
        result = talweg.solve_lp(self.q, A=self.W, upper=self.h - self.T @ x, lb=0, ub=2)
        is_feasible = result.success
        if not is_feasible:
            result = least_excess(self.W, self.h - self.T @ x, ub=2)
        return result.fun, result.multipliers @ self.T, is_feasible


class TwoStageLp:
    """Most points, 0 among them, leave some scenario without a solution."""

    def __init__(self, seed, scenarios=5, n=4, rows=6, size=3):
        random = np.random.default_rng(seed)
        self.c, inside = random.normal(size=n), random.uniform(2, 4, n)
        self.scenarios = []
        for _ in range(scenarios):
            W, T = random.normal(size=(rows, size)), random.normal(size=(rows, n))
            h = W @ random.uniform(size=size) + T @ inside + random.uniform(size=rows)
            self.scenarios.append(Scenario(random.normal(size=size) / scenarios, W, T, h))
        self.limits = {"A": np.ones((1, n)), "upper": inside.sum() + 0.1, "lb": 0}

        q, W, T, h = zip(*(vars(each).values() for each in self.scenarios), strict=True)
        A = np.hstack([np.vstack(T), scipy.linalg.block_diag(*W)])
        is_first = np.arange(A.shape[1]) < n
        upper = np.r_[*h, self.limits["upper"]]
        ub = np.where(is_first, np.inf, 2)
        self.optimum = optimum(np.r_[self.c, *q], np.vstack([A, is_first]), -np.inf, upper, 0, ub)
