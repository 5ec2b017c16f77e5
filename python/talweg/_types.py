"""Types for editors and type checkers: method names, the keys of ``options``, and problem objects.

Signatures pair each ``Literal`` with ``str``. Editors then offer the names, while SciPy's names,
other letter cases and names held in a ``str`` still type-check, as they still run.
"""

from collections.abc import Mapping
from typing import Any, Literal, Protocol, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]

# fmt: off
Method = Literal[
    "sqp", "bfgs", "l-bfgs", "cg", "newton", "trust-region", "truncated-newton", "interior-point",
    "feasible-sqp", "reduced-sqp", "pls-sqp", "truncated-sqp", "second-order",
]
LeastSquaresMethod = Literal["levenberg-marquardt", "gauss-newton"]
LcpMethod = Literal["interior-point", "self-dual"]
QpMethod = Literal["active-set", "interior-point", "self-dual"]
LpMethod = Literal[
    "active-set", "interior-point", "self-dual", "simplex", "dual-simplex", "karmarkar",
]
NonsmoothMethod = Literal[
    "proximal-bundle", "level-bundle", "trust-region-bundle", "cutting-planes", "subgradient",
]
MonotoneMethod = Literal["proximal", "bundle"]
InversionMethod = Literal["levenberg-marquardt", "gauss-newton", "bfgs", "l-bfgs"]

Derivative = Literal["2-point", "3-point", "cs", "numpy", "jax", "torch"]
Formula = Literal[
    "bfgs", "dfp", "polak-ribiere", "fletcher-reeves", "memoryless-bfgs", "steepest-descent",
    "gauss-seidel", "gauss-southwell", "powell", "byrd-tapia-zhang",
    # Of the nonsmooth methods:
    "constant", "diminishing", "geometric", "polyak",
]
Variant = Literal[
    "primal", "two-phase", "always-correct", "piecewise", "update-criterion",
    # Of the methods for QPs, LPs and LCPs:
    "dual", "mehrotra", "small-neighborhood", "modified-field", "large-neighborhood",
    "largest-step", "safeguarded-largest-step",
    # Of decomposition:
    "aggregate", "disaggregate",
]
# fmt: on


class Options(TypedDict, total=False):
    """Annotate a dict with it to have its keys checked. Each solver takes those that apply to it.

    >>> import talweg
    >>> options: talweg.Options = {"maxiter": 100, "history": True}
    """

    maxiter: int
    maxfev: int
    time_limit: float
    disp: bool | Literal["progress"]
    history: bool
    workers: Any
    check_derivatives: bool
    covariance: bool
    x_scale: Any
    objective_scale: float
    noise: float
    line_search: Literal["wolfe", "goldstein", "armijo", "exact", "none"] | str
    formula: Formula | str
    hessian: Literal["exact", "modified", "bfgs"] | str
    variant: Variant | str
    merit: Literal["l1", "augmented-lagrangian", "fletcher"] | str
    maratos: Literal["correction", "watchdog", "none"] | str
    basis: Literal["orthogonal", "partition"] | str
    kkt_solver: Literal["direct", "range-space", "null-space", "uzawa", "augmented-uzawa"] | str
    memory: int
    step: float
    target: float
    vertex: bool
    presolve: bool


AnyOptions = Options | Mapping[str, Any] | None
"""Any mapping will do: SciPy's keys are taken too, and a ``dict`` is no ``TypedDict``."""


# The objects that `solve` takes mirror the C++ problem structs. Each may also have the bounds `lb`
# and `ub`: numbers, or arrays like `x0`.


class SmoothProblem(Protocol):
    """Minimize ``objective(x)``, subject to ``lower ≤ constraints(x) ≤ upper`` if it has those.

    These members are optional. A missing first derivative comes from differences.

    - ``gradient(x)``
    - ``constraints(x)``, with ``lower`` or ``upper`` or both, and ``jacobian(x)``, dense or sparse
    - ``lagrangian_hessian(x, objective_weight, multipliers)``: the whole symmetric Hessian of
      objective_weight·objective + multipliersᵀconstraints, dense or sparse
    - ``parameters``: a vector, which each function then takes as its last argument
    - ``derivatives``: ``"numpy"``, ``"jax"`` or ``"torch"``, for the derivatives that are not given

    A simulator may have ``evaluate(x)``, which returns ``(objective, constraints)``, in place of
    those two.
    """

    @property
    def x0(self) -> ArrayLike: ...
    def objective(self, x: Vector, /) -> float: ...


class LeastSquaresProblem(Protocol):
    """Minimize ½‖residuals(x)‖². ``jacobian(x)``, dense or sparse, is optional."""

    @property
    def x0(self) -> ArrayLike: ...
    def residuals(self, x: Vector, /) -> Any: ...


class NonsmoothProblem(Protocol):
    """Minimize a convex function whose ``oracle(x)`` returns its value and a subgradient."""

    @property
    def x0(self) -> ArrayLike: ...
    def oracle(self, x: Vector, /) -> tuple[float, ArrayLike]: ...


class _Simulator(Protocol):
    @property
    def x0(self) -> ArrayLike: ...
    def evaluate(self, x: Vector, /) -> tuple[float, ArrayLike]: ...


class _Parametric(Protocol):
    """Any of the above, with functions that take the parameters too."""

    @property
    def x0(self) -> ArrayLike: ...
    @property
    def parameters(self) -> ArrayLike: ...


AnyProblem = SmoothProblem | LeastSquaresProblem | NonsmoothProblem | _Simulator | _Parametric
