"""The keys of ``options``, for editors and type checkers."""

from collections.abc import Mapping
from typing import Any, TypedDict


class Options(TypedDict, total=False):
    """Annotate a dict with it to have its keys checked. Each solver takes those that apply to it.

    >>> import talweg
    >>> options: talweg.Options = {"maxiter": 100, "history": True}
    """

    maxiter: int
    maxfev: int
    time_limit: float
    disp: bool
    history: bool
    workers: Any
    check_derivatives: bool
    x_scale: Any
    objective_scale: float
    noise: float
    line_search: str
    formula: str
    hessian: str
    variant: str
    merit: str
    maratos: str
    basis: str
    kkt_solver: str
    memory: int
    step: float
    target: float
    vertex: bool
    presolve: bool


AnyOptions = Options | Mapping[str, Any] | None
"""Any mapping will do, since SciPy's keys are taken too."""
