"""Reads functions, derivatives, bounds and constraints from SciPy's forms into the bindings'.

SciPy's classes are recognized by their attributes, which spares importing ``scipy.optimize``.
"""

from collections.abc import Callable, Iterable, Mapping
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ._options import Settings
from ._support import warn

AUTOMATIC = ("numpy", "jax", "torch")
_PACKAGES = ", ".join(map(repr, AUTOMATIC))
_SCHEMES = ("2-point", "3-point", "cs")
_DICT_KEYS = frozenset({"type", "fun", "jac", "args"})


class Function(NamedTuple):
    """An objective, the residuals of a fit, or the rows of a constraint."""

    fun: Callable[..., Any]
    jac: Any = None
    """A function, True if `fun` returns both, "cs", one of `AUTOMATIC`, or None for differences."""
    args: tuple[Any, ...] = ()
    hess: Any = None
    hessp: Any = None


class NonlinearRows(NamedTuple):
    lower: Any
    upper: Any
    function: Function
    pattern: Any = None
    keeps_feasible: bool = False


class LinearRows(NamedTuple):
    lower: Any
    upper: Any
    A: Any


Rows = NonlinearRows | LinearRows


def read_function(fun: Any, name: str) -> Any:
    if not callable(fun):
        raise TypeError(f"{name} must be a function, got {type(fun).__name__}")
    return fun


def read_derivative(jac: Any, name: str, settings: Settings) -> Any:
    if jac is None or callable(jac):
        return jac
    if jac is False:
        return None
    expected = f"{name} must be a function, '2-point', '3-point', 'cs', {_PACKAGES} or None"
    if not isinstance(jac, str):
        raise TypeError(f"{expected}, got {type(jac).__name__}")
    if jac in AUTOMATIC:
        return _read_automatic(jac, settings)
    if jac not in _SCHEMES:
        raise ValueError(f"{expected}, got {jac!r}")
    if jac == "3-point":
        settings["central"] = True
    return jac if jac == "cs" else None


def read_second_derivative(given: Any, name: str, settings: Settings) -> Any:
    """SciPy's difference schemes and update strategies mean that none was given."""
    if given is None or callable(given):
        return given
    if isinstance(given, str) and given in AUTOMATIC:
        return _read_automatic(given, settings)
    if hasattr(given, "get_matrix") or (isinstance(given, str) and given in _SCHEMES):
        return None
    raise TypeError(f"{name} must be a function, {_PACKAGES} or None, got {given!r}")


def _read_automatic(package: str, settings: Settings) -> str:
    if settings.setdefault("differentiator", package) != package:
        first = settings["differentiator"]
        raise ValueError(f"derivatives must come from {first!r} or from {package!r}, not from both")
    return package


def read_bounds(bounds: Any) -> tuple[Any, Any]:
    """The lower and the upper bounds, from ``Bounds`` or from (low, high) pairs."""
    if bounds is None:
        return None, None
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return _fill_missing(bounds.lb, -inf), _fill_missing(bounds.ub, inf)
    if hasattr(bounds, "__array__"):  # iterating over a data frame would give its labels
        bounds = np.asarray(bounds)
    try:
        pairs = [(low, high) for low, high in bounds]
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must be a Bounds object, or hold one (low, high) pair for each variable"
        ) from None
    return (
        [-inf if low is None else _scalar(low) for low, _ in pairs],
        [inf if high is None else _scalar(high) for _, high in pairs],
    )


def _fill_missing(values: Any, missing: float) -> Any:
    if isinstance(values, np.ndarray) and values.dtype.hasobject:
        return [missing if value is None else value for value in values.flat]
    return values


def _scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def read_constraints(constraints: Any, settings: Settings) -> list[Rows]:
    """One block for each constraint, in the order given."""
    if constraints is None:
        return []
    if not isinstance(constraints, (list, tuple)) and (
        isinstance(constraints, Mapping) or not isinstance(constraints, Iterable)
    ):
        constraints = (constraints,)
    blocks, kept = [], []
    for i, each in enumerate(constraints):
        blocks.append(_block(each, f"constraints[{i}]", settings))
        if _keeps_feasible(each):
            kept.append(i)
        if "differentiator" in settings and _asks_for_differences(each):
            settings.setdefault("differenced_rows", set()).add(i)
    if kept and not _runs_feasible_sqp(blocks, settings):
        warn(
            f"constraints[{kept[0]}].keep_feasible is not guaranteed: only the method "
            "'feasible-sqp' keeps it, and that takes no nonlinear equalities. Bounds always hold"
        )
    return blocks


def _block(constraint: Any, name: str, settings: Settings) -> Rows:
    if not (hasattr(constraint, "lb") and hasattr(constraint, "ub")):
        if isinstance(constraint, Mapping):
            return _dict_block(constraint, name, settings)
    elif hasattr(constraint, "A"):
        return LinearRows(constraint.lb, constraint.ub, constraint.A)
    elif hasattr(constraint, "fun"):
        jac = read_derivative(constraint.jac, f"{name}.jac", settings)
        if jac is None and getattr(constraint, "finite_diff_rel_step", None) is not None:
            settings.setdefault("finite_diff_rel_step", constraint.finite_diff_rel_step)
        fun = read_function(constraint.fun, f"{name}.fun")
        hess = read_second_derivative(getattr(constraint, "hess", None), f"{name}.hess", settings)
        pattern = getattr(constraint, "finite_diff_jac_sparsity", None)
        function = Function(fun, jac, (), hess)
        return NonlinearRows(
            constraint.lb, constraint.ub, function, pattern, _keeps_feasible(constraint)
        )
    raise TypeError(
        f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
        f"got {type(constraint).__name__}"
    )


def _dict_block(constraint: Mapping[str, Any], name: str, settings: Settings) -> Rows:
    kind = constraint.get("type")
    if not isinstance(kind, str) or kind.lower() not in ("eq", "ineq"):
        raise ValueError(f"{name}['type'] must be 'eq' or 'ineq', got {kind!r}")
    if "fun" not in constraint:
        raise ValueError(f"{name} needs the key 'fun'")
    if not constraint.keys() <= _DICT_KEYS:
        warn(f"{name} has unknown keys, which are ignored: {list(constraint.keys() - _DICT_KEYS)}")
    args = constraint.get("args", ())
    function = Function(
        read_function(constraint["fun"], f"{name}['fun']"),
        read_derivative(constraint.get("jac"), f"{name}['jac']", settings),
        tuple(args) if isinstance(args, Iterable) else (args,),  # SciPy unpacks any sequence
    )
    return NonlinearRows(0.0, 0.0 if kind.lower() == "eq" else inf, function)


def _asks_for_differences(constraint: Any) -> bool:
    """In a NonlinearConstraint "2-point" is the default, and so asks for nothing."""
    is_dict = isinstance(constraint, Mapping)
    jac = constraint.get("jac") if is_dict else getattr(constraint, "jac", None)
    return isinstance(jac, str) and (jac == "3-point" or (is_dict and jac == "2-point"))


def _keeps_feasible(constraint: Any) -> bool:
    keep = getattr(constraint, "keep_feasible", False)
    return keep is not False and bool(np.count_nonzero(keep))


def _runs_feasible_sqp(blocks: list[Rows], settings: Settings) -> bool:
    """Predicts the core's choice, since a warning after the solve could come too late."""
    if "method" in settings:
        return bool(settings["method"] == "feasible-sqp")
    nonlinear = [block for block in blocks if isinstance(block, NonlinearRows)]
    return any(block.keeps_feasible for block in nonlinear) and not any(
        map(_has_equality, nonlinear)
    )


def _has_equality(block: Rows) -> bool:
    try:
        return bool(np.equal(block.lower, block.upper).any())
    except (TypeError, ValueError):
        return False  # the core says what is wrong with the bounds
