"""What SciPy's functions have in common, where talweg's differ."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse

from .._options import as_real
from .._types import Vector

# People set a tolerance to 1e-15 to switch a stopping rule off.
_FINEST_TOLERANCE = 1e-10
_LOOSEST_TOLERANCE = 0.1


# SciPy's stubs give this class no arguments.
result_of: Callable[..., scipy.optimize.OptimizeResult] = scipy.optimize.OptimizeResult


def is_sparse(matrix: Any) -> bool:
    return scipy.sparse.issparse(matrix)


def require_vector(residuals: Any, name: str) -> None:
    """talweg flattens a matrix of residuals. In SciPy it is an error, and often a stray column."""
    if sum(length > 1 for length in np.shape(residuals)) > 1:
        raise ValueError(f"{name} must be a vector, got the shape {np.shape(residuals)}")


def tolerance_of(**given: Any) -> float | None:
    """SciPy stops at the first rule that holds, so the loosest counts. One of 0 or less is off."""
    asked = [as_real(name, value) for name, value in given.items() if value is not None]
    loosest = max(asked, default=0)
    return min(max(loosest, _FINEST_TOLERANCE), _LOOSEST_TOLERANCE) if loosest > 0 else None


@contextmanager
def executor_of(workers: Any) -> Iterator[Any]:
    """In SciPy a count means processes, and in talweg threads."""
    if not isinstance(workers, int | np.integer) or workers == 1 or workers < -1 or workers == 0:
        yield workers
        return
    from concurrent.futures import ProcessPoolExecutor

    with ProcessPoolExecutor(os.cpu_count() if workers == -1 else int(workers)) as executor:
        yield executor


def read_box(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """The bounds of a fit at full length, from ``Bounds`` or a pair (lb, ub)."""
    if hasattr(bounds, "lb"):
        bounds = (
            np.squeeze(side) if np.size(side) == 1 else side for side in (bounds.lb, bounds.ub)
        )
    sides = [np.asarray(side, dtype=float) for side in bounds]
    if len(sides) != 2:
        raise ValueError("`bounds` must contain 2 elements, lb and ub, or be a Bounds object")
    if any(side.shape not in ((), (n,)) for side in sides):
        shapes = " and ".join(str(side.shape) for side in sides)
        raise ValueError(f"Inconsistent shapes: `bounds` have {shapes}, for {n} variables")
    lb, ub = (np.full(n, side) for side in sides)
    if not (lb < ub).all():
        raise ValueError("Each lower bound must be strictly less than its upper bound")
    return lb, ub
