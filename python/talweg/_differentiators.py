"""What JAX, PyTorch and the tracer share: each turns a function into several on NumPy arrays."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from ._support import import_extra

Map = Callable[..., Any]


class Model(Protocol):
    """The values and derivatives of ``function(x, *args, *trailing)``."""

    def values(self, x: Any, *trailing: Any) -> Any: ...
    def pair(self, x: Any, *trailing: Any) -> Any:
        """The values of a function that returns the objective and the constraints."""

    def gradient(self, x: Any, *trailing: Any) -> Any: ...
    def jacobian(self, x: Any, *trailing: Any) -> Any: ...
    def hessian(self, x: Any, weights: Any, *trailing: Any) -> Any:
        """Of the weighted sum of the values."""

    def hessian_product(self, x: Any, v: Any, *trailing: Any) -> Any: ...
    def has_hessian(self, x: Any, weights: Any, *trailing: Any) -> bool: ...


class Differentiator(Protocol):
    def double_precision(self) -> AbstractContextManager[object]: ...
    def admit(self, function: Map, args: tuple[Any, ...]) -> None:
        """Prepares for a function that is called as it is, and may use the package."""

    def model(self, function: Map, args: tuple[Any, ...]) -> Model: ...


def new_differentiator(package: str) -> Differentiator:
    if package == "numpy":
        from ._tracing.differentiator import Tracing

        return Tracing()
    import_extra(package, package)
    if package == "jax":
        from ._jax import Jax

        return Jax()
    from ._torch import Torch

    return Torch()


def first_that_works(ways: Sequence[Map]) -> Map:
    """Runs the first way until it raises, and from then on the next. The last one may raise."""
    remaining = list(ways)

    def run(*arguments: Any) -> Any:
        while len(remaining) > 1:
            try:
                return remaining[0](*arguments)
            except Exception:  # neither package has one type of error for a missing rule
                del remaining[0]
        return remaining[0](*arguments)

    return run


def leaves(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return [leaf for each in value for leaf in leaves(each)]
    return [value]


def split_pair(value: Any) -> Sequence[Any]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise TypeError("the value returned by evaluate must be a pair (objective, constraints)")
    return value
