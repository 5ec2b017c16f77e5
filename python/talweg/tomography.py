"""Seismic reflection tomography: the shape of a buried reflector, from the times of its echoes."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._options import Settings, as_nonnegative, read_settings, readers_of
from ._problem import read_function
from ._result import Record, Result
from ._support import as_float_array
from ._types import AnyOptions, InversionMethod, Vector
from ._workers import read_workers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

__all__ = ["Reflector", "invert", "l_curve", "travel_times"]


class Reflector:
    """A curve y(x) of n cubic B-splines on n + 3 equal intervals. Below the surface, y < 0.

    The B-splines sum to one from three intervals inside each end. Only there are waves reflected.

    >>> from talweg.tomography import Reflector
    >>> reflector = Reflector.fit(lambda x: -0.5 + 0.1 * x, intervals=20)
    >>> reflector([0, 1]).round(6), round(reflector(0.3, derivative=1), 6)
    (array([-0.5, -0.4]), 0.1)
    """

    def __init__(self, coefficients: ArrayLike, interval: ArrayLike = (-0.5, 1.5)) -> None:
        self.coefficients = as_float_array(coefficients, "coefficients")
        self.interval = _ends(interval)
        self(())  # so that the core checks the coefficients and the interval

    @classmethod
    def fit(
        cls, function: Callable[[Any], Any], intervals: int, interval: ArrayLike = (-0.5, 1.5)
    ) -> Self:
        """The nearest reflector to ``function``, which is called with one x at a time."""
        read_function(function, "function")
        if not hasattr(intervals, "__index__"):
            raise TypeError(f"intervals must be an integer, got {intervals!r}")
        coefficients = _core.fit_reflector(
            lambda x: function(np.float64(x)), operator.index(intervals), *_ends(interval)
        )
        return cls(coefficients, interval)

    @property
    def centres(self) -> Vector:
        """Where each B-spline peaks."""
        return np.linspace(*self.interval, len(self.coefficients) + 4)[2:-2]

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Any:
        """The height at x, or its first or second derivative."""
        points = as_float_array(x, "x")
        values = _core.reflector_values(self, points.ravel(), derivative)
        return values.reshape(points.shape) if points.ndim else float(values[0])

    def __repr__(self) -> str:
        return f"Reflector({len(self.coefficients)} coefficients, interval={self.interval})"


def travel_times(
    reflector: Reflector, sources: ArrayLike, receivers: ArrayLike, *, workers: int = -1
) -> tuple[Vector, csr_array]:
    """Each ray's first arrival, and the sparse Jacobian of those times by the coefficients.

    Parameters
    ----------
    reflector
        The curve that reflects the waves.
    sources, receivers
        The positions on the surface, with an entry for each ray.
    workers
        A count of threads, or -1 for every core. The result does not depend on it.

    Returns
    -------
    tuple
        The times, and their Jacobian as a CSR array.

    Examples
    --------
    >>> from talweg.tomography import Reflector, travel_times
    >>> times, jacobian = travel_times(Reflector([-0.4] * 17), [0, 0.2], [0.6, 0.2])
    >>> times.round(6), jacobian.shape
    (array([1. , 0.8]), (2, 17))
    """
    from scipy.sparse import csr_array

    _require_reflector(reflector, "reflector")
    times, values, columns, starts = _core.travel_times(
        reflector, sources, receivers, _thread_count(workers)
    )
    shape = len(times), len(reflector.coefficients)
    return times, csr_array((values, columns, starts), shape=shape)


def invert(
    sources: ArrayLike,
    receivers: ArrayLike,
    times: ArrayLike,
    *,
    start: Reflector,
    regularization: float = 1e-4,
    method: InversionMethod | str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
) -> Result:
    """Find the reflector that minimizes ½‖T - times‖² + ½·regularization·∫y″².

    Parameters
    ----------
    sources, receivers, times
        The survey, with an entry for each ray.
    start
        The first reflector, which also fixes the splines.
    regularization
        The weight of the roughness.
    method
        ``"levenberg-marquardt"``, ``"gauss-newton"``, ``"bfgs"``, ``"l-bfgs"``, or None for the
        first with a bundle method to finish on kinks.
    tol
        The relative accuracy asked of the optimality conditions.
    callback
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. Raising
        ``StopIteration`` ends the solve.
    options
        ``maxiter``, ``time_limit`` (seconds), ``disp``, ``history``, ``maxfev`` and ``workers``.

    Returns
    -------
    Result
        With the ``reflector``, its ``misfit`` ‖T - times‖ and its ``roughness`` √∫y″². ``x`` holds
        its coefficients, and ``fun`` and ``cost`` the objective.

    Examples
    --------
    >>> from talweg.tomography import Reflector, invert
    >>> result = invert([0, 0.5, 1], [0, 0.5, 1], [0.8] * 3, start=Reflector([-0.5] * 17))
    >>> round(result.reflector(0.7), 6)
    -0.4
    """
    _require_reflector(start, "start")
    settings = read_settings(method, tol, callback, options, _OPTIONS)
    weight = as_nonnegative("regularization", regularization)
    result = _core.invert((sources, receivers, times), start, weight, settings)
    result.reflector = Reflector(result.x, start.interval)
    return result


def l_curve(
    sources: ArrayLike,
    receivers: ArrayLike,
    times: ArrayLike,
    *,
    start: Reflector,
    weights: ArrayLike = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7),
    method: InversionMethod | str | None = None,
    tol: float | None = None,
    options: AnyOptions = None,
) -> Record:
    """Invert for each weight of the regularization, from the largest down, and find the corner.

    Parameters
    ----------
    sources, receivers, times, start, method, tol, options
        As for ``invert``. The limits apply to each inversion.
    weights
        At least three weights of the regularization.

    Returns
    -------
    object
        With the ``weights`` and their ``misfits``, ``roughnesses`` and ``results``, and the weight
        at the ``corner`` with its ``reflector``.
    """
    _require_reflector(start, "start")
    settings = read_settings(method, tol, None, options, _OPTIONS)
    weights = as_float_array(weights, "weights")
    results, corner = _core.l_curve((sources, receivers, times), start, weights, settings)
    for result in results:
        result.reflector = Reflector(result.x, start.interval)
    return Record(
        weights=weights,
        misfits=np.array([result.misfit for result in results]),
        roughnesses=np.array([result.roughness for result in results]),
        results=results,
        corner=float(weights[corner]),
        reflector=results[corner].reflector,
    )


def _ends(interval: ArrayLike) -> tuple[float, float]:
    ends = as_float_array(interval, "interval")
    if ends.shape != (2,):
        raise ValueError(f"interval must be a pair (left, right), got shape {ends.shape}")
    return float(ends[0]), float(ends[1])


def _require_reflector(given: object, name: str) -> None:
    if not isinstance(given, Reflector):
        raise TypeError(f"{name} must be a Reflector, got {type(given).__name__}")


def _thread_count(workers: object) -> int:
    count = read_workers(workers)
    if not isinstance(count, int):
        raise TypeError("rays are traced on threads, so workers must be a count")
    return count


def _threads(settings: Settings, name: str, value: Any) -> None:
    settings[name] = _thread_count(value)


_OPTIONS = readers_of("InversionOptions", workers=_threads)
