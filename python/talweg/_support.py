"""Array conversion, warnings and optional imports."""

import sys
import warnings
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MAX_DENSE_ENTRIES = 200_000_000
_BOUND_NAMES = ("lower", "upper", "lb", "ub")


def _has_masked_entries(value: Any) -> bool:
    """NumPy drops the masks of the rows in a list."""
    if isinstance(value, list | tuple):
        return any(_has_masked_entries(row) for row in value if isinstance(row, np.ndarray))
    return isinstance(value, np.ndarray) and bool(np.any(getattr(value, "mask", False)))


def as_float_array(value: Any, name: str) -> NDArray[np.float64]:
    """A fresh float64 array in C order, or an error that starts with ``name``.

    The bindings call it for everything but a plain float64 array.
    """
    if hasattr(value, "toarray") or hasattr(value, "matmat"):  # sparse, or a linear operator
        if np.prod(value.shape, dtype=float) > _MAX_DENSE_ENTRIES:
            raise ValueError(f"{name} has shape {value.shape}, too large for a dense method")
        value = value.toarray() if hasattr(value, "toarray") else value @ np.eye(value.shape[1])
    if _has_masked_entries(value):
        raise ValueError(f"{name} has masked entries; leave them out, as with .compressed()")
    if getattr(value, "requires_grad", False) is True:  # PyTorch would refuse to convert it
        value = value.detach()
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a regular array of numbers: {error}") from None

    kind = array.dtype.kind
    if kind == "b" and name.startswith("the value returned by constraints"):
        raise TypeError(f"{name} must be a number, not True or False: write a >= b as a - b")
    if kind in "fiub":
        return np.array(array, dtype=np.float64, order="C")
    if kind == "O":
        try:  # float() refuses None, which NumPy would read as NaN
            return np.array([float(entry) for entry in array.flat]).reshape(array.shape)
        except (TypeError, ValueError):
            pass
    if kind == "O" and array.ndim > 0 and name in _BOUND_NAMES:
        name += ", with inf or -inf for no limit,"
    shown = repr(value) if array.size <= 4 else f"an array of {array.dtype}"
    raise TypeError(f"{name} must hold real numbers, got {shown}")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line where the user called talweg."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and _is_ours(frame.f_globals.get("__package__")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _is_ours(package: str | None) -> bool:
    return (package or "").partition(".")[0] == __package__


def import_extra(module: str, extra: str) -> Any:
    """Import an optional package, or say how to install it."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if error.name not in (package, module):
            raise
        raise ModuleNotFoundError(
            f"this needs {package}, talweg's extra {extra!r}; run: pip install {package}",
            name=package,
        ) from None
