"""Model files, and the arithmetic that checks an answer whoever gave it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import talweg
from talweg import _core

READERS: dict[str, Any] = {
    ".mps": talweg.read_mps,
    ".qps": talweg.read_mps,
    ".lp": talweg.read_lp,
    ".nl": talweg.read_nl,
}


def plain_name(path: Path) -> Path:
    return Path(path.name.removesuffix(".gz"))


def model_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if plain_name(path).suffix.lower() in READERS)


@dataclass
class Errors:
    objective: float
    """Of the problem as a minimization."""
    violation: float
    optimality: float


class Model(ABC):
    problem: Any
    variables: int
    lower: np.ndarray
    """The limits of the rows, and then those of the variables."""
    upper: np.ndarray

    def check(self, x: np.ndarray, row_multipliers: np.ndarray) -> Errors:
        """The multipliers are those of the minimization, positive at an upper limit."""
        f, gradient, rows, transposed_jacobian = self._evaluate(x)
        values = np.r_[rows, x]
        lower, upper = self.lower, self.upper
        nearest = values.clip(lower, upper)
        rounding = 1e-13 * np.nan_to_num(
            np.r_[abs(transposed_jacobian).T @ abs(x), abs(x)], posinf=0
        )
        violation = np.max((abs(values - nearest) - rounding) / (1 + abs(nearest)), initial=0)

        # The bounds take up whatever gradient the rows leave. A multiplier is then at fault by the
        # lesser of its size and its share of the duality gap.
        multipliers = np.r_[row_multipliers, -gradient - transposed_jacobian @ row_multipliers]
        terms = abs(gradient) + abs(transposed_jacobian) @ abs(row_multipliers)
        sizes = abs(multipliers) / (1 + np.r_[np.full(len(rows), abs(gradient).max()), terms])
        slacks = abs(np.where(multipliers > 0, upper, lower) - nearest)
        gaps = abs(multipliers) * np.where(multipliers == 0, 0, slacks) / (1 + abs(f))
        optimality = np.max([sizes[sizes < gaps].max(initial=0), gaps[~(sizes < gaps)].sum()])
        return Errors(float(f), float(violation), float(optimality))

    @abstractmethod
    def _evaluate(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, Any]:
        """The objective, its gradient, the rows and their transposed Jacobian."""


class FileModel(Model):
    def __init__(self, path: Path) -> None:
        self.path = path
        suffix = plain_name(path).suffix.lower()
        self.is_nonlinear = suffix == ".nl"
        self.problem = p = READERS[suffix](path)
        self.sign = -1.0 if p.maximize else 1.0
        self.variables = len(p.lb)
        self.lower, self.upper = np.r_[p.lower, p.lb], np.r_[p.upper, p.ub]

    def _evaluate(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, Any]:
        p = self.problem
        if self.is_nonlinear:
            point = _core.GraphPoint(p._functions, x, None)
            f, gradient = point.values()[0], point.gradient()
            rows, transposed_jacobian = point.values()[1:], point.transposed_jacobian()
        else:
            curved = np.zeros(len(x)) if p.P is None else p.P @ x
            f, gradient = p.constant + x @ (p.q + 0.5 * curved), p.q + curved
            rows, transposed_jacobian = p.A @ x, p.A.T
        return self.sign * f, self.sign * gradient, rows, transposed_jacobian
