"""One of CasADi's functions, which the core calls through fixed arrays."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._types import Vector

FIRST_ORDER_MEMBERS = ("objective", "gradient", "constraints", "jacobian")


class Buffers(NamedTuple):
    """What cpp/bindings/buffered_function.hpp reads. ``run`` fills the output from the inputs."""

    run: Callable[[], None]
    status: Callable[[], int] | None
    """Nonzero after a run that failed. None if none can."""
    x: Vector
    parameters: Vector
    weights: Vector
    """Of the objective and then the rows, for a Hessian."""
    output: Vector
    column_starts: NDArray[np.int32]
    rows: NDArray[np.int32]
    row_count: int
    owner: object
    """``run`` holds a bare pointer to it."""


class CasadiFunction:
    """A member of a problem from ``from_casadi``. It can be called like any other.

    ``build`` returns a ``casadi.Function`` of x, the parameters and the weights, or None if the
    model has no such derivative. It is called at the first use. A solve needs none of them if all
    the members have the same ``graph``.
    """

    def __init__(
        self,
        name: str,
        build: Callable[[], Any],
        takes_parameters: bool,
        graph: _core.GraphFunctions | None = None,
    ) -> None:
        self.name, self.takes_parameters, self.graph = name, takes_parameters, graph
        self._build = build
        self._per_thread = threading.local()

    @cached_property
    def function(self) -> Any:
        return self._build()

    def buffers(self) -> Buffers:
        """CasADi lets go of the GIL, so each thread has its own."""
        if not hasattr(self._per_thread, "buffers"):
            if self.function is None:
                raise TypeError(f"the model has no {self.name}")
            self._per_thread.buffers = _make_buffers(self.function)
        buffers: Buffers = self._per_thread.buffers
        return buffers

    def __call__(self, x: Any, *more: Any) -> Any:
        buffers = self.buffers()
        inputs = [(buffers.x, x)]
        if self.name == "lagrangian_hessian":
            inputs.append((buffers.weights, np.append(*more[:2])))
            more = more[2:]
        if len(more) != self.takes_parameters:
            raise TypeError(f"{self.name} takes the parameters last, if the problem has any")
        inputs += [(buffers.parameters, values) for values in more]
        for buffer, values in inputs:
            buffer[:] = np.reshape(values, buffer.shape, order="F")
        buffers.run()
        has_failed = buffers.status is not None and buffers.status() != 0
        values = buffers.output + np.nan if has_failed else buffers.output.copy()
        if self.name not in ("jacobian", "lagrangian_hessian"):
            return values

        from scipy.sparse import csc_matrix

        pattern = buffers.rows.copy(), buffers.column_starts.copy()
        return csc_matrix((values, *pattern), shape=(buffers.row_count, buffers.x.size))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_function, (self.name, self.function, self.takes_parameters)


def _from_function(name: str, function: Any, takes_parameters: bool) -> CasadiFunction:
    return CasadiFunction(name, lambda: function, takes_parameters)


def _make_buffers(function: Any) -> Buffers:
    owner, run = function.buffer()
    x, parameters, weights = inputs = [np.zeros(function.nnz_in(k)) for k in range(3)]
    output = np.zeros(function.nnz_out(0))
    for k, array in enumerate(inputs):
        owner.set_arg(k, memoryview(array))  # type: ignore[arg-type]
    owner.set_res(0, memoryview(output))  # type: ignore[arg-type]
    status = None if function.is_a("SXFunction") else owner.ret
    pattern = function.sparsity_out(0)
    starts, rows = (np.array(part, dtype=np.int32) for part in pattern.get_ccs())
    return Buffers(
        run, status, x, parameters, weights, output, starts, rows, pattern.size1(), owner
    )
