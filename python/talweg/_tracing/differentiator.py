"""Traces functions one by one, for a problem that also has derivatives of the user's own."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from .. import _core
from .._differentiators import Map
from .tracer import Source, TracedFunctions, trace_checked


class Tracing:
    def double_precision(self) -> AbstractContextManager[object]:
        return nullcontext()

    def admit(self, function: Map, args: tuple[Any, ...]) -> None:
        """NumPy needs no preparation."""

    def model(self, function: Map, args: tuple[Any, ...]) -> TracedModel:
        return TracedModel(function, args)


class TracedModel:
    """The values are the function's own, and the core checks the derivatives against them."""

    def __init__(self, function: Map, args: tuple[Any, ...]) -> None:
        self._function, self._args = function, args
        self._traces: dict[bool, TracedFunctions] = {}

    def values(self, x: Any, *trailing: Any) -> Any:
        return self._function(x, *self._args, *trailing)

    pair = values

    def gradient(self, x: Any, *trailing: Any) -> Any:
        return self._at(x, trailing, is_objective=True).gradient()

    def jacobian(self, x: Any, *trailing: Any) -> Any:
        return self._at(x, trailing).transposed_jacobian().T

    def hessian(self, x: Any, weights: Any, *trailing: Any) -> Any:
        return self._at(x, trailing).hessian(0.0, weights)

    def hessian_product(self, x: Any, v: Any, *trailing: Any) -> Any:
        return self._at(x, trailing, is_objective=True).hessian_product(v)

    def has_hessian(self, x: Any, weights: Any, *trailing: Any) -> bool:
        self._at(x, trailing)
        return self._traces[False].graph.has_hessian()

    def _flat_values(self, x: Any, *trailing: Any) -> Any:
        value = self.values(x, *trailing)
        return np.hstack([np.ravel(part) for part in value]) if isinstance(value, tuple) else value

    def _at(
        self, x: Any, trailing: tuple[Any, ...], is_objective: bool = False
    ) -> _core.GraphPoint:
        parameters = trailing[0] if trailing else None
        if is_objective not in self._traces:
            sources = [Source("a function", self._flat_values)]
            self._traces[is_objective] = trace_checked(sources, [x], parameters, is_objective)
        return self._traces[is_objective].at(x, parameters)
