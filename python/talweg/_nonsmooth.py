"""Convex functions that need not be differentiable."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._constraints import read_bounds
from ._functions import read_function
from ._option_keys import AnyOptions
from ._options import COMMON_OPTIONS, Settings, choice, count, number, read_call
from ._result import Result

_Oracle = Callable[..., tuple[float, ArrayLike]]


def _target(settings: Settings, name: str, value: Any) -> None:
    if isinstance(value, str) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, got {value!r}")
    settings[name] = float(value)


NONSMOOTH_OPTIONS = COMMON_OPTIONS | {
    "formula": choice("formula", _core.STEP_RULES),
    "variant": choice("is_dual", {"dual": True}),
    "memory": count("memory"),
    "step": number("step"),
    "target": _target,
}


def minimize_nonsmooth(
    oracle: _Oracle,
    x0: ArrayLike,
    *,
    bounds: Any = None,
    constraints: Any = (),
    method: str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
) -> Result:
    """Minimize a convex function, of which ``oracle(x)`` returns the value and a subgradient.

    ``bounds`` are as for ``minimize``. ``constraints`` holds ``LinearConstraint`` objects, and
    further convex oracles whose values must be at most 0. ``method`` is ``"proximal-bundle"``
    (the default), ``"level-bundle"``, ``"trust-region-bundle"``, ``"cutting-planes"`` or
    ``"subgradient"``.

    ``result.jac`` is the aggregate subgradient s and ``result.kkt.complementarity`` its error ε:
    every feasible y has f(y) ≥ f(x) + sᵀ(y - x) - ε.

    >>> import numpy as np, talweg
    >>> def oracle(x):
    ...     return abs(x - [1, 2]).sum(), np.sign(x - [1, 2])
    >>> talweg.minimize_nonsmooth(oracle, [0, 0]).x.round(5)
    array([1., 2.])
    """
    oracle = read_function(oracle, "oracle")
    settings = read_call(method, _core.NONSMOOTH_METHODS, tol, callback, options, NONSMOOTH_OPTIONS)
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        constraints = () if constraints is None else (constraints,)
    blocks = [_block(each, i) for i, each in enumerate(constraints)]
    return _core.minimize_nonsmooth(oracle, x0, *read_bounds(bounds), blocks, settings)


def _block(constraint: Any, index: int) -> object:
    if callable(constraint):
        return constraint
    if all(hasattr(constraint, name) for name in ("A", "lb", "ub")):
        return constraint.lb, constraint.ub, constraint.A
    raise TypeError(
        f"constraints[{index}] must be a LinearConstraint, or a function that returns a value and "
        f"a subgradient, got {type(constraint).__name__}"
    )
