"""The objects that ``solve`` takes. They mirror the C++ problem structs.

Each may also have the bounds ``lb`` and ``ub``: numbers, or arrays like ``x0``.
"""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]


class SmoothProblem(Protocol):
    """Minimize ``objective(x)``, subject to ``lower ≤ constraints(x) ≤ upper`` if it has those.

    These members are optional. A missing first derivative comes from differences.

    - ``gradient(x)``
    - ``constraints(x)``, with ``lower`` or ``upper`` or both, and ``jacobian(x)``, dense or sparse
    - ``lagrangian_hessian(x, objective_weight, multipliers)``: the whole symmetric Hessian of
      objective_weight·objective + multipliersᵀconstraints, dense or sparse
    """

    @property
    def x0(self) -> ArrayLike: ...
    def objective(self, x: _Array, /) -> float: ...


class LeastSquaresProblem(Protocol):
    """Minimize ½‖residuals(x)‖². ``jacobian(x)``, dense or sparse, is optional."""

    @property
    def x0(self) -> ArrayLike: ...
    def residuals(self, x: _Array, /) -> Any: ...


class NonsmoothProblem(Protocol):
    """Minimize a convex function whose ``oracle(x)`` returns its value and a subgradient."""

    @property
    def x0(self) -> ArrayLike: ...
    def oracle(self, x: _Array, /) -> tuple[float, ArrayLike]: ...
