"""The user's functions as the core takes them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ._options import Settings

AUTOMATIC = ("jax", "torch")
_SCHEMES = ("2-point", "3-point", "cs")


class Function(NamedTuple):
    """An objective, the residuals of a fit, or the rows of a constraint."""

    fun: Callable[..., Any]
    jac: Any = None
    """A function, True if `fun` returns both, "cs", "jax", "torch", or None for differences."""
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
    expected = f"{name} must be a function, '2-point', '3-point', 'cs', 'jax', 'torch' or None"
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
    raise TypeError(f"{name} must be a function, 'jax', 'torch' or None, got {given!r}")


def _read_automatic(package: str, settings: Settings) -> str:
    if settings.setdefault("differentiator", package) != package:
        raise ValueError("derivatives must come from 'jax' or from 'torch', not from both")
    return package
