"""Supplies the derivatives that a call leaves out: by JAX or PyTorch, or through workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._options import Settings
from ._problem import AUTOMATIC, Function, NonlinearRows, Rows
from ._support import warn
from ._workers import Workers

if TYPE_CHECKING:
    from ._differentiators import Differentiator

_Functions = tuple[Function, list[Rows]]


def needs_autodiff_or_workers(settings: Settings) -> bool:
    return "differentiator" in settings or "workers" in settings


def supply_derivatives(
    main: Function, rows: list[Rows], settings: Settings, *, is_fit: bool = False
) -> AbstractContextManager[_Functions]:
    """The functions to give to the core, inside the ``with`` block."""
    # Not a @contextmanager, since a warning from one would point at contextlib.
    with ExitStack() as stack:
        if "differentiator" in settings:
            from ._differentiators import DIFFERENTIATORS

            differentiator = DIFFERENTIATORS[settings["differentiator"]]()
            stack.enter_context(differentiator.double_precision())
            rows = [_differentiate_rows(differentiator, main, each) for each in rows]
            main = _differentiate(differentiator, main, is_scalar=not is_fit)
        if settings.get("workers", 1) != 1:
            main, rows = _difference_through_workers(main, rows, settings, stack)
        return _while_open(stack.pop_all(), (main, rows))


@contextmanager
def _while_open(stack: ExitStack, functions: _Functions) -> Iterator[_Functions]:
    with stack:
        yield functions


def _is_automatic(derivative: object) -> bool:
    return isinstance(derivative, str) and derivative in AUTOMATIC


def _differentiate_rows(differentiator: Differentiator, main: Function, rows: Rows) -> Rows:
    """Rows that bring no derivative get theirs as the objective does."""
    if not isinstance(rows, NonlinearRows):
        return rows
    jac, hess = rows.function.jac, rows.function.hess
    if jac is None:
        jac = next(filter(_is_automatic, (main.jac, main.hess, main.hessp)), None)
    if hess is None and _is_automatic(jac) and _is_automatic(main.hess):
        hess = main.hess
    asked = rows.function._replace(jac=jac, hess=hess)
    return rows._replace(function=_differentiate(differentiator, asked, is_scalar=False))


def _differentiate(differentiator: Differentiator, given: Function, is_scalar: bool) -> Function:
    if not any(map(_is_automatic, (given.jac, given.hess, given.hessp))):
        return given
    if given.jac is True or given.jac == "cs":
        raise ValueError(f"an automatic Hessian cannot go with jac={given.jac!r}; leave jac out")
    args = tuple(map(differentiator.argument, given.args))

    def f(x: Any) -> Any:
        return given.fun(x, *args)

    def second(derivative: Any, derive: Callable[..., Any]) -> Any:
        if _is_automatic(derivative):
            return derive(f)
        return _with_args(derivative, given.args if is_scalar else ())

    first = differentiator.gradient if is_scalar else differentiator.jacobian
    return Function(
        differentiator.values(f),
        _with_args(given.jac, given.args) if callable(given.jac) else first(f),
        hess=second(given.hess, differentiator.hessian),
        hessp=second(given.hessp, differentiator.hessian_product),
    )


def _with_args(function: Any, args: tuple[Any, ...]) -> Any:
    return None if function is None else lambda *arrays: function(*arrays, *args)


def _difference_through_workers(
    main: Function, rows: list[Rows], settings: Settings, stack: ExitStack
) -> _Functions:
    prefetched = _PrefetchedValues()
    main = prefetched.wrap(main)
    # Rows with a sparsity pattern are differenced at points of their own.
    rows = [
        each._replace(function=prefetched.wrap(each.function))
        if isinstance(each, NonlinearRows) and each.pattern is None
        else each
        for each in rows
    ]
    if prefetched.functions:
        pool = Workers(settings["workers"], [partial(_call_all, prefetched.functions)])
        settings["foresee"] = partial(prefetched.fill, stack.enter_context(pool))
    else:
        warn("the option 'workers' has no effect: it serves differences, and none are needed")
    return main, rows


class _PrefetchedValues:
    """The values at the points of one batch of differences, until the core has asked for them."""

    def __init__(self) -> None:
        self.functions: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []
        self._values: dict[tuple[int, bytes], Any] = {}

    def wrap(self, given: Function) -> Function:
        if given.jac is not None:
            return given
        index = len(self.functions)
        self.functions.append((given.fun, given.args))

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
    from copy import copy  # a function may return the same array each time

    return [copy(fun(x.copy(), *args)) for fun, args in functions]
