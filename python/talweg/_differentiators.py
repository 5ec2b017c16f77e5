"""JAX and PyTorch behind one interface: each turns a function of x into one on NumPy arrays."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

import numpy as np

from ._support import import_extra

_Map = Callable[..., Any]


class Differentiator(Protocol):
    def double_precision(self) -> AbstractContextManager[object]: ...
    def argument(self, value: Any, /) -> Any: ...
    def values(self, f: _Map, /) -> _Map: ...
    def gradient(self, f: _Map, /) -> _Map: ...
    def jacobian(self, f: _Map, /) -> _Map: ...
    def hessian(self, f: _Map, /) -> _Map:
        """A function of x and, optionally, of weights for the sum of f's values."""

    def hessian_product(self, f: _Map, /) -> _Map: ...


class Jax:
    def __init__(self) -> None:
        self._jax = import_extra("jax", "jax")

    def double_precision(self) -> AbstractContextManager[object]:
        context: AbstractContextManager[object] = self._jax.enable_x64(True)
        return context

    def argument(self, value: Any) -> Any:
        return value

    def values(self, f: _Map) -> _Map:
        return self._compiled(self._flat(f))

    def gradient(self, f: _Map) -> _Map:
        return self._compiled(self._jax.grad(self._sum(f)))

    def jacobian(self, f: _Map) -> _Map:
        def jacobian(x: Any) -> Any:
            flat = self._flat(f)
            is_tall = flat(x).size >= x.size
            return (self._jax.jacfwd if is_tall else self._jax.jacrev)(flat)(x)

        return self._compiled(jacobian)

    def hessian(self, f: _Map) -> _Map:
        return self._compiled(self._jax.hessian(self._sum(f)))

    def hessian_product(self, f: _Map) -> _Map:
        gradient = self._jax.grad(self._sum(f))
        return self._compiled(lambda x, v: self._jax.jvp(gradient, (x,), (v,))[1])

    def _flat(self, f: _Map) -> _Map:
        return lambda x: self._jax.numpy.asarray(f(x), dtype=float).ravel()

    def _sum(self, f: _Map) -> _Map:
        return lambda x, weights=1.0: (weights * self._flat(f)(x)).sum()

    def _compiled(self, f: _Map) -> _Map:
        """A function that branches on x cannot be compiled, and runs as it is."""
        errors, jitted = self._jax.errors, self._jax.jit(f)
        cannot_compile = errors.ConcretizationTypeError, errors.NonConcreteBooleanIndexError
        run = _with_fallback(
            jitted, lambda *xs: f(*map(self._jax.numpy.asarray, xs)), cannot_compile
        )
        return lambda *arrays: np.asarray(run(*arrays))


class Torch:
    def __init__(self) -> None:
        self._torch = import_extra("torch", "torch")
        self._functional = self._torch.autograd.functional

    @contextmanager
    def double_precision(self) -> Iterator[None]:
        before = self._torch.get_default_dtype()
        self._torch.set_default_dtype(self._torch.float64)
        try:
            yield
        finally:
            self._torch.set_default_dtype(before)

    def argument(self, value: Any) -> Any:
        return self._torch.tensor(value.copy()) if isinstance(value, np.ndarray) else value

    def values(self, f: _Map) -> _Map:
        return self._on_numpy(self._flat(f))

    def gradient(self, f: _Map) -> _Map:
        return self._on_numpy(lambda x: self._functional.vjp(self._sum(f), x)[1])

    def jacobian(self, f: _Map) -> _Map:
        flat = self._flat(f)

        def by_columns(x: Any) -> Any:
            # Jᵀu is linear in u, with the Jacobian Jᵀ: one sweep for each variable, not each row.
            def pull_back(u: Any) -> Any:
                return self._functional.vjp(flat, x, u, create_graph=True)[1]

            return self._functional.jacobian(pull_back, self._torch.ones_like(flat(x))).T

        def at_once(x: Any) -> Any:
            if len(flat(x)) > 10 * len(x):
                return by_columns(x)
            return self._functional.jacobian(flat, x, vectorize=True)

        def by_rows(x: Any) -> Any:
            return self._functional.jacobian(flat, x)

        return self._on_numpy(_with_fallback(at_once, by_rows, (RuntimeError,)))

    def hessian(self, f: _Map) -> _Map:
        return self._on_numpy(
            lambda x, weights=1.0: self._functional.hessian(self._sum(f, weights), x)
        )

    def hessian_product(self, f: _Map) -> _Map:
        return self._on_numpy(lambda x, v: self._functional.vhp(self._sum(f), x, v)[1])

    def _flat(self, f: _Map) -> _Map:
        def flat(x: Any) -> Any:
            value = f(x)
            parts = value if isinstance(value, list | tuple) else [value]
            return self._torch.cat([self._torch.as_tensor(part).double().ravel() for part in parts])

        return flat

    def _sum(self, f: _Map, weights: Any = 1.0) -> _Map:
        return lambda x: (weights * self._flat(f)(x)).sum()

    def _on_numpy(self, f: _Map) -> _Map:
        return lambda *arrays: f(*map(self._torch.from_numpy, arrays)).detach().cpu().numpy()


DIFFERENTIATORS: dict[str, Callable[[], Differentiator]] = {"jax": Jax, "torch": Torch}


def _with_fallback(fast: _Map, plain: _Map, errors: tuple[type[Exception], ...]) -> _Map:
    """Runs `fast` until it first raises one of the errors, and `plain` from then on."""
    has_failed = False

    def run(*arguments: Any) -> Any:
        nonlocal has_failed
        if not has_failed:
            try:
                return fast(*arguments)
            except errors:
                has_failed = True
        return plain(*arguments)

    return run
