"""Traces functions into one graph, and checks that graph against them."""

from __future__ import annotations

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
from .values import Stage, Terms, Trace, is_boolean

# The bound on rounding is of first order, and the two sides sum in different orders.
_ROUNDING_MARGIN = 1e3
_TINY = np.finfo(float).tiny


class Source(NamedTuple):
    """A function of x, and of the parameters if there are any."""

    name: str
    call: Callable[..., Any]
    is_users: bool = True
    """False for one that needs no check."""


class Sample(NamedTuple):
    """What the user's functions return for plain arrays."""

    x: Vector
    values: list[Vector | None]
    may_be_on_edge: bool = False
    """Of the domain, where rounding decides whether a value is NaN."""

    @staticmethod
    def at(sources: Sequence[Source], x: Vector, parameters: Vector | None) -> Sample:
        values: list[Vector | None] = []
        for source in sources:
            trailing = () if parameters is None else (parameters.copy(),)
            value = source.call(x.copy(), *trailing) if source.is_users else None
            name = f"the value returned by {source.name}"
            values.append(as_float_array(value, name).ravel() if source.is_users else None)
        return Sample(x, values)


class TracedFunctions:
    """The outputs of the graph are the objective and the rows.

    The objective is the one value of the first source, or 0 without `has_objective`.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        x: Vector,
        parameters: Vector | None,
        has_objective: bool,
        samples: Sequence[Sample] = (),
    ) -> None:
        """Goes through the stages until one gives a graph that agrees with the samples."""
        self._sources, self._has_objective = sources, has_objective
        self._namespaces: list[Namespace] = []
        for stage in Stage:
            try:
                failure = self._trace(x.size, parameters, stage)
            except _core.GraphTooLargeError as error:
                raise ValueError(f"{error}. Write a dense model in JAX, with jac='jax'") from None
            if failure is None and (found := self.find_mismatch(samples, parameters)):
                failure = TypeError(f"near the start, {found}. {refusals.MISMATCH}")
            if failure is None:
                return
            if stage is max(Stage):
                raise failure

    def at(self, x: Any, parameters: Vector | None) -> _core.GraphPoint:
        return _core.GraphPoint(self.graph, x, parameters)

    def find_mismatch(self, samples: Sequence[Sample], parameters: Vector | None) -> str | None:
        """A value of the function that is not finite proves nothing."""
        first = 0 if self._has_objective else 1
        for sample in samples:
            point = self.at(sample.x, parameters)
            values, errors = point.values()[first:], point.rounding_errors()[first:]
            for source, real, size in zip(self._sources, sample.values, self.sizes, strict=True):
                traced, error, values, errors = (
                    values[:size],
                    errors[:size],
                    values[size:],
                    errors[size:],
                )
                if real is None:
                    continue
                if real.size != size:
                    return f"{source.name} returns {real.size} values, but {size} when traced"
                with np.errstate(invalid="ignore"):
                    differs = abs(real - traced) > _ROUNDING_MARGIN * error + _TINY
                if not sample.may_be_on_edge:
                    differs |= ~np.isfinite(traced)
                for k in np.flatnonzero(differs & np.isfinite(real))[:1]:
                    entry = f" in entry {k}" if size > 1 else ""
                    both = f"{real[k]:.15g}{entry}, but its trace {traced[k]:.15g}"
                    return f"{source.name} returns {both}"
        return None

    def _trace(self, n: int, parameters: Vector | None, stage: Stage) -> TypeError | None:
        """Sets `graph` and `sizes`, or returns why not."""
        count = 0 if parameters is None else parameters.size
        trace = Trace(n, count, stage)
        outputs: list[Terms] = []
        try:
            with standing_in(trace, self._namespaces) if stage else nullcontext():
                for source in self._sources:
                    trailing = () if parameters is None else (trace.inputs(n, count),)
                    outputs.append(_call(trace, source, trace.inputs(0, n), *trailing))
        except (MemoryError, _core.GraphTooLargeError):
            raise
        except Exception as error:
            frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
            self._namespaces += [each.f_globals for each in frames if not refusals.is_library(each)]
            name = self._sources[len(outputs)].name
            failure = TypeError(refusals.explain(name, trace.refusal or error))
            failure.__cause__ = error
            return failure
        if self._has_objective and outputs[0].size != 1:
            name, size = self._sources[0].name, outputs[0].size
            raise ValueError(f"the value returned by {name} must be one number, got {size}")
        objective = [] if self._has_objective else [np.zeros(1)]
        self.graph = trace.builder.compile(np.concatenate(objective + outputs))
        self.sizes = [len(each) for each in outputs]
        return None


def _call(trace: Trace, source: Source, *inputs: Any) -> Terms:
    value = source.call(*inputs)
    if trace.refusal is not None:  # the function has caught it
        raise trace.refusal
    if is_boolean(value):
        trace.refuse("True or False has no derivative. Write a >= b as a - b")
    return trace.terms_of(value).flatten()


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
    samples = [Sample.at(sources, points[0], parameters)._replace(may_be_on_edge=True)]
    for x in points[1:]:
        with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
            samples.append(Sample.at(sources, x, parameters))
    if earlier is not None and earlier.find_mismatch(samples, parameters) is None:
        return earlier
    return TracedFunctions(sources, points[0], parameters, has_objective, samples)


def start_and_probe(x0: Any, lb: Any, ub: Any) -> list[Vector]:
    """The start, within the bounds, and a point near it. At 0, many wrong functions are right."""
    start = _core.start_within(x0, lb, ub)
    step = 1e-3 * (1 + abs(start)) * np.cos(np.arange(1.0, start.size + 1) ** 2)
    ahead, behind = (_core.start_within(start + side * step, lb, ub) for side in (1, -1))
    return [start, np.where(ahead != start, ahead, behind)]
