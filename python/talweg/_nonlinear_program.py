"""A nonlinear program as an .nl file states it."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _core
from ._types import Vector


@dataclass(kw_only=True, eq=False, repr=False)
class NonlinearProgram:
    """Minimize, or maximize, ``objective(x)`` with lower ≤ constraints(x) ≤ upper and lb ≤ x ≤ ub.

    Its data may be changed before a solve. ``multipliers`` are an estimate to start from, and the
    lists of names are empty if the file came without.
    """

    x0: Vector
    lb: Vector
    ub: Vector
    lower: Vector
    upper: Vector
    multipliers: Vector
    maximize: bool
    row_names: list[str]
    column_names: list[str]
    _functions: _core.GraphFunctions

    def objective(self, x: ArrayLike) -> float:
        """In the file's sense."""
        return float(_core.GraphPoint(self._functions, x, None).values()[0])

    def constraints(self, x: ArrayLike) -> Vector:
        return _core.GraphPoint(self._functions, x, None).values()[1:]

    def __repr__(self) -> str:
        goal = "maximize" if self.maximize else "minimize"
        return f"<nonlinear program to {goal}: {len(self.x0)} variables, {len(self.lower)} rows>"
