"""Supplies the derivatives that a call leaves out: by JAX or PyTorch, or through workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from ._options import Settings
from ._prefetch import difference_through_workers
from ._problem import AUTOMATIC, Function, NonlinearRows, Rows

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
            main, rows = difference_through_workers(main, rows, settings, stack)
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
