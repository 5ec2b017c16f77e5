"""Traces functions into one graph, and checks that graph against them."""

from __future__ import annotations

import math
import traceback
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support import as_float_array
from .._types import Vector
from . import refusals
from .stand_ins import Namespace, standing_in
from .values import Terms, Trace, is_boolean

# Beyond this, np.array([...]) of traced arrays is worth its stand-in.
_FEW_OBJECTS = 256
# The bound on rounding is of first order, and the two sides sum in different orders.
_ROUNDING_MARGIN = 1e3


class Source(NamedTuple):
    """A function of x, and of the parameters if there are any."""

    name: str
    call: Callable[..., Any]
    is_users: bool = True
    """False for one that needs no check."""


class TracedFunctions:
    """The outputs of the graph are the objective and the rows.

    The objective is the one value of the first source, or 0 without `has_objective`.
    """

    def __init__(
        self, sources: Sequence[Source], x: Vector, parameters: Vector | None, has_objective: bool
    ) -> None:
        self._sources, self._has_objective = sources, has_objective
        self._namespaces: list[Namespace] = []
        try:
            self.graph, self.sizes = self._trace(x.size, parameters)
        except _core.GraphTooLargeError as error:
            raise ValueError(f"{error}. Write a dense model in JAX, with jac='jax'") from None

    def at(self, x: Any, parameters: Vector | None) -> _core.GraphPoint:
        return _core.GraphPoint(self.graph, x, parameters)

    def find_mismatch(
        self, x: Vector, parameters: Vector | None, own: list[Vector | None]
    ) -> str | None:
        """`own` are the functions' values at x. One that is not finite proves nothing."""
        point = self.at(x, parameters)
        first = 0 if self._has_objective else 1
        ends = np.cumsum(self.sizes)[:-1]
        values = np.split(point.values()[first:], ends)
        errors = np.split(point.rounding_errors()[first:], ends)
        for source, real, traced, error in zip(self._sources, own, values, errors, strict=True):
            if real is None:
                continue
            if real.size != traced.size:
                return f"{source.name} returns {real.size} values, but {traced.size} when traced"
            with np.errstate(invalid="ignore"):
                gaps = np.where(np.isfinite(real), abs(real - traced), 0)
            for k in np.flatnonzero(gaps > _ROUNDING_MARGIN * error + np.finfo(float).tiny)[:1]:
                entry = f" in entry {k}" if real.size > 1 else ""
                return (
                    f"{source.name} returns {real[k]:.15g}{entry}, but its trace {traced[k]:.15g}"
                )
        return None

    def _trace(self, n: int, parameters: Vector | None) -> tuple[_core.GraphFunctions, list[int]]:
        """Plainly if it can, then with stand-ins for conversions, then for new arrays too."""
        for stage in range(3):
            count = 0 if parameters is None else parameters.size
            trace = Trace(n, count, _FEW_OBJECTS if stage == 0 else math.inf)
            outputs: list[Terms] = []
            try:
                with standing_in(trace, self._namespaces, stage == 2) if stage else nullcontext():
                    for source in self._sources:
                        trailing = () if parameters is None else (trace.inputs(n, count),)
                        outputs.append(_call(trace, source, trace.inputs(0, n), *trailing))
            except (MemoryError, _core.GraphTooLargeError):
                raise
            except Exception as error:
                cause = trace.refusal or error
                if stage == 2:
                    name = self._sources[len(outputs)].name
                    raise TypeError(refusals.explain(name, cause)) from error
                self._note_namespaces(error)
                continue
            break
        if self._has_objective and outputs[0].size != 1:
            name, size = self._sources[0].name, outputs[0].size
            raise ValueError(f"the value returned by {name} must be one number, got {size}")
        objective = [] if self._has_objective else [np.zeros(1)]
        return trace.builder.compile(np.concatenate(objective + outputs)), [*map(len, outputs)]

    def _note_namespaces(self, error: Exception) -> None:
        frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
        self._namespaces += [frame.f_globals for frame in frames if not refusals.is_library(frame)]


def _call(trace: Trace, source: Source, *inputs: Any) -> Terms:
    value = source.call(*inputs)
    if trace.refusal is not None:  # the function has caught it
        raise trace.refusal
    if is_boolean(value):
        trace.refuse("True or False has no derivative. Write a >= b as a - b")
    return trace.terms_of(value).flatten()


def own_values(
    sources: Sequence[Source], x: Vector, parameters: Vector | None
) -> list[Vector | None]:
    """What the user's functions return for plain arrays."""
    values: list[Vector | None] = []
    for source in sources:
        trailing = () if parameters is None else (parameters.copy(),)
        value = source.call(x.copy(), *trailing) if source.is_users else None
        name = f"the value returned by {source.name}"
        values.append(as_float_array(value, name).ravel() if source.is_users else None)
    return values


def trace_checked(
    sources: Sequence[Source],
    points: Sequence[Vector],
    parameters: Vector | None,
    has_objective: bool,
    earlier: TracedFunctions | None = None,
) -> TracedFunctions:
    """A trace that agrees with the functions at the points: the `earlier` one, if that still does.

    The first point is the start. The functions may fail at the others.
    """
    samples = [(points[0], own_values(sources, points[0], parameters))]
    for x in points[1:]:
        with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
            samples.append((x, own_values(sources, x, parameters)))

    def mismatch(traced: TracedFunctions) -> str | None:
        return next(
            filter(None, (traced.find_mismatch(x, parameters, own) for x, own in samples)), None
        )

    if earlier is not None and mismatch(earlier) is None:
        return earlier
    traced = TracedFunctions(sources, points[0], parameters, has_objective)
    if found := mismatch(traced):
        raise TypeError(
            f"near the start, {found}. A traced function must depend on its arguments alone: on no "
            "random number, counter or type, and on no array of floats that it changes in place"
        )
    return traced


def start_and_probe(x0: Any, lb: Any, ub: Any) -> list[Vector]:
    """The start, within the bounds, and a point near it. At 0, many wrong functions are right."""
    start = _core.start_within(x0, lb, ub)
    step = 1e-3 * (1 + abs(start)) * np.cos(np.arange(1.0, start.size + 1) ** 2)
    ahead, behind = (_core.start_within(start + side * step, lb, ub) for side in (1, -1))
    return [start, np.where(ahead != start, ahead, behind)]
