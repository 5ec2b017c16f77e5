"""Evaluates the points of differences ahead of the core, through ``workers``."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._options import Settings
from ._problem import Function, NonlinearRows, Rows
from ._support import warn
from ._workers import Workers


def difference_through_workers(
    main: Function, rows: list[Rows], settings: Settings, stack: ExitStack
) -> tuple[Function, list[Rows]]:
    prefetched = _PrefetchedValues(settings.get("parameters"))
    # The function of rows without one of their own is the objective's.
    serves_rows = any(
        isinstance(each, NonlinearRows) and each.function.fun is None and each.function.jac is None
        for each in rows
    )
    if main.jac is None or serves_rows:
        main = prefetched.wrap(main)
    # Rows with a sparsity pattern are differenced at points of their own.
    rows = [
        each._replace(function=prefetched.wrap(each.function))
        if isinstance(each, NonlinearRows)
        and each.pattern is None
        and each.function.fun is not None
        and each.function.jac is None
        else each
        for each in rows
    ]
    if prefetched.functions:
        pool = Workers(settings["workers"], [partial(_call_all, prefetched.functions)])
        settings["foresee"] = partial(prefetched.fill, stack.enter_context(pool))
    elif not isinstance(settings["workers"], int):  # a count still serves the factorization
        warn("the option 'workers' has no effect: it serves differences, and none are needed")
    return main, rows


class _PrefetchedValues:
    """The values at the points of one batch of differences, until the core has asked for them."""

    def __init__(self, parameters: Any) -> None:
        self._parameters = () if parameters is None else (parameters,)
        self.functions: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []
        self._values: dict[tuple[int, bytes], Any] = {}

    def wrap(self, given: Function) -> Function:
        index = len(self.functions)
        self.functions.append((given.fun, given.args + self._parameters))

        def fun(x: NDArray[np.float64], *args: Any) -> Any:
            key = index, x.tobytes()
            return self._values.pop(key) if key in self._values else given.fun(x, *args)

        return given._replace(fun=fun)

    def fill(self, pool: Workers, points: NDArray[np.float64]) -> None:
        self._values = {
            (index, x.tobytes()): value
            for x, values in zip(points, pool.map(list(points)), strict=True)
            for index, value in enumerate(values)
        }


def _call_all(functions: list[tuple[Callable[..., Any], tuple[Any, ...]]], x: Any) -> list[Any]:
    from copy import deepcopy  # a function may return the same array each time

    return [deepcopy(fun(x.copy(), *args)) for fun, args in functions]
