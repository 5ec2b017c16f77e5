"""A linear or quadratic program as a file states it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(kw_only=True, eq=False, repr=False)
class QuadraticProgram:
    """Minimize, or maximize, ½xᵀPx + qᵀx + constant with lower ≤ Ax ≤ upper and lb ≤ x ≤ ub.

    ``P`` and ``A`` are ``scipy.sparse`` arrays. ``P`` is whole, and None for a linear program.
    """

    P: Any
    q: NDArray[np.float64]
    constant: float
    A: Any
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    lb: NDArray[np.float64]
    ub: NDArray[np.float64]
    maximize: bool
    row_names: list[str]
    column_names: list[str]

    def __repr__(self) -> str:
        kind = "linear" if self.P is None else "quadratic"
        goal = "maximize" if self.maximize else "minimize"
        return f"<{kind} program to {goal}: {len(self.q)} variables, {len(self.lower)} rows>"
