"""Supplies the derivatives that a call leaves out: automatically, or through workers."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np

from ._differentiators import Differentiator, Map, new_differentiator
from ._options import Settings
from ._prefetch import difference_through_workers
from ._problem import AUTOMATIC, Function, NonlinearRows, Rows

_Functions = tuple[Function, list[Rows]]


def needs_autodiff_or_workers(settings: Settings) -> bool:
    return "differentiator" in settings or "workers" in settings


def supply_derivatives(
    main: Function, rows: list[Rows], settings: Settings, *, is_fit: bool = False
) -> AbstractContextManager[_Functions]:
    """The functions to give to the core, inside the ``with`` block.

    Each passes any further arguments on to the user's function, after its ``args``. A
    "lagrangian_hessian" in `settings` that names a package becomes a function, or is removed if
    there is none at the "x0" and "parameters" there.
    """
    # Not a @contextmanager, since a warning from one would point at contextlib.
    with ExitStack() as stack:
        if "differentiator" in settings:
            differentiator = new_differentiator(settings["differentiator"])
            stack.enter_context(differentiator.double_precision())
            main, rows = _Supplier(differentiator, settings).supply(main, rows, is_fit)
        if settings.get("workers", 1) != 1:
            main, rows = difference_through_workers(main, rows, settings, stack)
        return _while_open(stack.pop_all(), (main, rows))


@contextmanager
def _while_open(stack: ExitStack, functions: _Functions) -> Iterator[_Functions]:
    with stack:
        yield functions


class _Supplier:
    def __init__(self, differentiator: Differentiator, settings: Settings) -> None:
        self._differentiator, self._settings = differentiator, settings
        self._package: str = settings["differentiator"]
        self._wants_lagrangian = _is_automatic(settings.get("lagrangian_hessian"))

    def supply(self, main: Function, rows: list[Rows], is_fit: bool) -> _Functions:
        first = rows[0] if rows and isinstance(rows[0], NonlinearRows) else None
        if first is not None and first.function.fun is None:
            objective, constraints = self._pair(main, first.function)
            supplied: list[Rows] = [first._replace(function=constraints), *rows[1:]]
        else:
            objective = self._function(main, is_scalar=not is_fit)
            supplied = [self._rows(main, each, index) for index, each in enumerate(rows)]
        if self._wants_lagrangian:
            self._lagrangian(main, rows, (objective, supplied))
        return objective, supplied

    def _rows(self, main: Function, rows: Rows, index: int) -> Rows:
        """Rows that bring no derivative, and ask for no differences, follow the objective."""
        if not isinstance(rows, NonlinearRows):
            return rows
        given = rows.function
        if index in self._settings.get("differenced_rows", ()) and not _asks(given):
            given = given._replace(fun=partial(_on_either_array, self._package, given.fun))
        elif given.jac is None and _asks(main):
            given = given._replace(jac=self._package)
        if given.hess is None and _is_automatic(given.jac) and _is_automatic(main.hess):
            given = given._replace(hess=self._package)
        return rows._replace(function=self._function(given, is_scalar=False))

    def _function(self, given: Function, is_scalar: bool) -> Function:
        if not _asks(given) and not (self._wants_lagrangian and callable(given.jac)):
            return self._as_given(given)
        if given.jac is True or given.jac == "cs":
            raise ValueError(
                f"an automatic Hessian cannot go with jac={given.jac!r}; leave jac out"
            )
        model = self._differentiator.model(given.fun, given.args)

        def unweighted(x: Any, *trailing: Any) -> Any:
            return model.hessian(x, 1.0, *trailing)

        if is_scalar:
            jac = self._choose(given.jac or self._package, model.gradient, 1, given.args)
            hess = self._choose(given.hess, unweighted, 1, given.args)
        else:
            jac = self._choose(given.jac or self._package, model.jacobian, 1, given.args)
            hess = self._choose(given.hess, model.hessian, 2, ())
        hessp = self._choose(given.hessp, model.hessian_product, 2, given.args)
        return Function(model.values, jac, (), hess, hessp)

    def _pair(self, main: Function, rows: Function) -> tuple[Function, Function]:
        """`main.fun` returns the objective and the constraints."""
        model = partial(self._differentiator.model, args=main.args)
        gradient = model(partial(_part, main.fun, 0)).gradient
        jacobian = model(partial(_part, main.fun, 1)).jacobian
        rows_jac = main.jac if rows.jac is None and _is_automatic(main.jac) else rows.jac
        return (
            Function(model(main.fun).pair, self._choose(main.jac, gradient, 1, main.args)),
            rows._replace(jac=self._choose(rows_jac, jacobian, 1, rows.args), args=()),
        )

    def _lagrangian(self, main: Function, rows: list[Rows], supplied: _Functions) -> None:
        x0, parameters = self._settings["x0"], self._settings.get("parameters")
        x0 = np.array(x0, dtype=float).ravel()
        trailing = () if parameters is None else (parameters,)
        both, args, count = main.fun, main.args, 0
        objective, supplied_rows = supplied
        for given, ours in zip(rows, supplied_rows, strict=True):
            assert isinstance(given, NonlinearRows)
            assert isinstance(ours, NonlinearRows)
            if given.function.fun is None:
                count = np.size(objective.fun(x0, *trailing)[1])
            else:
                count = np.size(ours.function.fun(x0, *ours.function.args, *trailing))
                both = partial(_both, main.fun, main.args, given.function.fun, given.function.args)
                args = ()
        model = self._differentiator.model(both, args)

        def hessian(x: Any, objective_weight: float, multipliers: Any, *trailing: Any) -> Any:
            return model.hessian(x, np.concatenate(([objective_weight], multipliers)), *trailing)

        if model.has_hessian(x0, np.ones(1 + count), *trailing):
            self._settings["lagrangian_hessian"] = hessian
        else:
            del self._settings["lagrangian_hessian"]

    def _choose(self, given: Any, automatic: Map, count: int, args: tuple[Any, ...]) -> Any:
        """The derivative that was asked for. `args` go after its first `count` arguments."""
        if not callable(given):
            return automatic if _is_automatic(given) else given
        self._differentiator.admit(given, args)
        return lambda *arrays: given(*arrays[:count], *args, *arrays[count:])

    def _as_given(self, given: Function) -> Function:
        for function in filter(callable, (given.fun, given.jac, given.hess, given.hessp)):
            self._differentiator.admit(function, given.args)
        if self._settings.get("workers", 1) == 1:
            return given
        return given._replace(fun=partial(_in_double_precision, self._package, given.fun))


def _is_automatic(derivative: object) -> bool:
    return isinstance(derivative, str) and derivative in AUTOMATIC


def _asks(function: Function) -> bool:
    return any(map(_is_automatic, (function.jac, function.hess, function.hessp)))


def _part(function: Map, index: int, *arguments: Any) -> Any:
    return function(*arguments)[index]


def _both(f: Map, f_args: Any, g: Map, g_args: Any, x: Any, *trailing: Any) -> Any:
    return f(x, *f_args, *trailing), g(x, *g_args, *trailing)


def _in_double_precision(package: str, function: Map, *arguments: Any) -> Any:
    """A worker's thread or process has a precision of its own."""
    if package not in sys.modules:
        return function(*arguments)
    with new_differentiator(package).double_precision():
        value = function(*arguments)
        # A JAX array would be unpickled in single precision.
        return sys.modules["jax"].device_get(value) if package == "jax" else value


def _on_either_array(package: str, function: Map, x: Any, *args: Any) -> Any:
    """Rows that ask for differences may be written in NumPy, or in the objective's package."""
    try:
        return function(x.copy(), *args)
    except (TypeError, AttributeError):
        return new_differentiator(package).model(function, args).values(x)
