"""Derivatives by JAX, compiled once for as long as the function and all it reads stay the same."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property, partial
from typing import Any

import numpy as np

from ._differentiators import Map, first_that_works, leaves, split_pair
from ._fingerprint import Fingerprint, fingerprint
from ._jax_precision import admit_arrays, double_precision
from ._jax_programs import Cache, Program, compile_program, configuration, jax, snapshot

jnp = jax.numpy

_NEEDS_NUMBERS = jax.errors.JAXTypeError, jax.errors.JAXIndexError
_UNCOMPILED = "uncompiled"
_traces = Cache()
"""By the fingerprint of a function: a program, the reason for having none, or a trial's verdict."""


class Jax:
    def __init__(self) -> None:
        self._options = configuration()

    def double_precision(self) -> AbstractContextManager[None]:
        return double_precision()

    def admit(self, function: Map, args: tuple[Any, ...]) -> None:
        admit_arrays(fingerprint((function, args)).arrays)

    def model(self, function: Map, args: tuple[Any, ...]) -> "_Model":
        return _Model(function, args, self._options)


class _Model:
    """Each member is compiled with as much of `args` among its inputs as the function allows: the
    arrays and the floats, the floats, or nothing. If none of those works, it runs uncompiled."""

    def __init__(self, function: Map, args: tuple[Any, ...], options: str) -> None:
        self._function, self._args = function, args
        self._runs: dict[Map, Map] = {}
        forms = [
            _Form(function, args, options, is_input)
            for is_input in (_is_array, _is_float, _is_nothing)
        ]
        self._forms = list({len(form.data): form for form in forms}.values())

    def values(self, x: Any, *trailing: Any) -> Any:
        return self._run((_values,), (x,), trailing)[0]

    def pair(self, x: Any, *trailing: Any) -> Any:
        return tuple(self._run((_pair,), (x,), trailing))

    def gradient(self, x: Any, *trailing: Any) -> Any:
        return self._run((_gradient,), (x,), trailing)[0]

    def jacobian(self, x: Any, *trailing: Any) -> Any:
        return self._run((_jacobian, _jacobian_by_rows), (x,), trailing)[0]

    def hessian(self, x: Any, weights: Any, *trailing: Any) -> Any:
        return self._run((_hessian, _hessian_by_rows), (x, weights), trailing)[0]

    def hessian_product(self, x: Any, v: Any, *trailing: Any) -> Any:
        return self._run((_product_forward, _product_reverse), (x, v), trailing)[0]

    def has_hessian(self, x: Any, weights: Any, *trailing: Any) -> bool:
        key = self._forms[0].key("has_hessian", (x, weights, *trailing))
        verdict: bool | None = _traces.get(key)
        if verdict is None:
            try:
                self.hessian(x, weights, *trailing)
                verdict = True
            except Exception:  # JAX has no one type of error for a missing rule
                verdict = False
            _traces.put(key, verdict)
        return verdict

    def _run(self, ways: Sequence[Map], own: Sequence[Any], trailing: Sequence[Any]) -> list[Any]:
        run = self._runs.get(ways[0])
        if run is None:
            run = self._runs[ways[0]] = self._prepare(ways, len(own), (*own, *trailing))
        return [np.asarray(each) for each in run(*own, *trailing)]

    def _prepare(self, ways: Sequence[Map], count: int, inputs: Sequence[Any]) -> Map:
        """The first `count` inputs are the way's own, and the others go to the function."""
        for form in () if jax.config.jax_disable_jit else self._forms:
            if program := form.program(ways, count, inputs):
                return partial(program.executable, *program.constants, *map(snapshot, form.data))

        def uncompiled(way: Map, *inputs: Any) -> Any:
            own, trailing = map(jnp.array, inputs[:count]), inputs[count:]
            return way(lambda x: self._function(x, *self._args, *trailing), *own)

        admit_arrays(self._forms[-1].state.arrays)
        return first_that_works([partial(uncompiled, way) for way in ways])


class _Form:
    """A function whose `args` are split into `data`, which are inputs, and what is compiled in."""

    def __init__(self, function: Map, args: tuple[Any, ...], options: str, is_input: Map) -> None:
        def take(value: Any) -> Any:
            if not is_input(value):
                return value
            self.data.append(value)
            return _Hole

        self.data: list[Any] = []
        self._options = options
        self._function, self._template = function, _map_args(take, args)

    @cached_property
    def state(self) -> Fingerprint:
        return fingerprint((self._function, self._template))

    def key(self, purpose: Hashable, inputs: Sequence[Any]) -> Hashable:
        if self.state.key is None:
            return None
        return purpose, self.state.key, self._options, *map(jax.typeof, (*self.data, *inputs))

    def program(self, ways: Sequence[Map], count: int, inputs: Sequence[Any]) -> Program | None:
        # A tracer must behave as the value would, or else raise.
        if self.data and self.state.tests_types:
            return None
        if self.state.writes_in_place and any(type(each) is np.ndarray for each in self.data):
            return None
        key = self.key(ways[0], inputs)
        program = _traces.get(key)
        if program is None:
            program = self._compile(ways, count, inputs)
            # The function itself, a callback or another thread may have changed the state.
            if key and fingerprint((self._function, self._template)).key == self.state.key:
                if program is None:
                    _traces.put(key, _UNCOMPILED)
                elif not program.calls_python:
                    _traces.put(key, program, program.size)
        return program if isinstance(program, Program) else None

    def _compile(self, ways: Sequence[Map], count: int, inputs: Sequence[Any]) -> Program | None:
        def traced(way: Map, *arrays: Any) -> Any:
            rest = iter(arrays)
            args = _map_args(lambda each: next(rest) if each is _Hole else each, self._template)
            own, trailing = [next(rest) for _ in range(count)], list(rest)
            return way(lambda x: self._function(x, *args, *trailing), *own)

        admit_arrays(self.state.arrays)
        attempts = [partial(compile_program, partial(traced, way)) for way in ways]
        try:
            program: Program = first_that_works(attempts)((*self.data, *inputs))
        except Exception as error:
            if self.data or isinstance(error, _NEEDS_NUMBERS):
                return None
            raise
        return program


class _Hole:
    """Stands in `args` for an input of the compiled program."""


def _is_nothing(value: Any) -> bool:
    return False


def _is_float(value: Any) -> bool:
    return type(value) in (float, np.float64)


def _is_array(value: Any) -> bool:
    """Or a float. JAX would not promote NumPy's other dtypes, or index by them, as NumPy does."""
    is_double = type(value) is np.ndarray and value.dtype == float
    return is_double or _is_float(value) or isinstance(value, jax.Array)


def _map_args(f: Callable[[Any], Any], value: Any, depth: int = 4) -> Any:
    """JAX's own tree map would sort the keys of a dict. One without data stays the same object."""
    is_dict, is_named = type(value) is dict, isinstance(value, tuple) and hasattr(value, "_make")
    if depth == 0 or not (is_dict or is_named or type(value) is tuple):
        return f(value)
    old = list(value.values() if is_dict else value)
    new = [_map_args(f, each, depth - 1) for each in old]
    if all(a is b for a, b in zip(old, new, strict=True)):
        return value
    if is_dict:
        return dict(zip(value, new, strict=True))
    return value._make(new) if is_named else tuple(new)


def _flat(value: Any) -> Any:
    """Truth values and complex numbers keep their type, for the bindings to refuse."""
    flat = jnp.concatenate([jnp.asarray(each).ravel() for each in leaves(value) or [[]]])
    return flat if flat.dtype == bool else _as_double(flat)


def _as_double(array: Any) -> Any:
    return array.astype(complex if jnp.iscomplexobj(array) else float)


def _vector(f: Map) -> Map:
    return lambda x: _as_double(_flat(f(x)))


def _slope(f: Map, weights: Any = 1.0) -> Map:
    slope: Map = jax.grad(lambda x: (weights * _vector(f)(x)).sum())
    return slope


def _values(f: Map, x: Any) -> list[Any]:
    return [_flat(f(x))]


def _pair(f: Map, x: Any) -> list[Any]:
    return list(map(_flat, split_pair(f(x))))


def _gradient(f: Map, x: Any) -> list[Any]:
    return [_slope(f)(x)]


def _jacobian(f: Map, x: Any) -> list[Any]:
    is_tall = _vector(f)(x).size >= x.size
    return [(jax.jacfwd if is_tall else jax.jacrev)(_vector(f))(x)]


def _jacobian_by_rows(f: Map, x: Any) -> list[Any]:
    """A custom_vjp has no forward mode, and its rule may not take a batch."""
    values, pull_back = jax.vjp(_vector(f), x)
    rows = jnp.arange(values.size)
    return [jax.lax.map(lambda row: pull_back((rows == row).astype(float))[0], rows)]


def _hessian(f: Map, x: Any, weights: Any) -> list[Any]:
    return [jax.jacfwd(_slope(f, weights))(x)]


def _hessian_by_rows(f: Map, x: Any, weights: Any) -> list[Any]:
    return _jacobian_by_rows(_slope(f, weights), x)


def _product_forward(f: Map, x: Any, v: Any) -> list[Any]:
    return [jax.jvp(_slope(f), (x,), (v,))[1]]


def _product_reverse(f: Map, x: Any, v: Any) -> list[Any]:
    return list(jax.vjp(_slope(f), x)[1](v))
