"""Compiles JAX functions into programs that hold nothing of the user's, and keeps them."""

import threading
from collections.abc import Callable, Hashable, Sequence
from hashlib import sha256
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ._support import import_extra

jax = import_extra("jax", "jax")
_jax_core = import_extra("jax.extend.core", "jax")

_CAPACITY = 256 * 2**20
_LEAST_SIZE = _CAPACITY // 128  # an executable's size is not known, so their number is limited too
_LEAST_TRACE_SIZE = 2**17  # a function of three operations leaves 16 kB in JAX's caches
_SMALL_ARRAY = 2**16  # bytes that are copied at each call more quickly than put on the device once


class Cache:
    """Forgets the entries that were used longest ago. A key of None is never stored."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, tuple[Any, int]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            entry = self._entries.pop(key, None)
            if entry is None:
                return None
            self._entries[key] = entry
            return entry[0]

    def put(self, key: Hashable, value: Any, size: int = 0) -> None:
        if key is None or size > _CAPACITY:
            return
        with self._lock:
            self._entries[key] = value, max(size, _LEAST_SIZE)
            while sum(size for _, size in self._entries.values()) > _CAPACITY:
                del self._entries[next(iter(self._entries))]


_executables = Cache()

# JAX keeps its traces of inner functions, such as the body of a scan, whatever globals they read.
# It looks them up under this number, so that with a new one it finds none.
_trace_number, _counter = jax.make_user_context(), count()
_left_behind = 0


class Program(NamedTuple):
    executable: Callable[..., Any]
    """Takes the constants and then the inputs, and returns a list of arrays."""
    constants: list[Any]
    size: int
    calls_python: bool
    """Such a program holds the user's callbacks, so it must not be kept."""


def compile_program(f: Callable[..., Any], inputs: Sequence[Any]) -> Program:
    """Traces `f`, and compiles it unless only its arrays differ from those of an earlier trace."""
    with _trace_number(next(_counter)):
        trace = jax.make_jaxpr(f)(*inputs)
    constants = list(map(snapshot, trace.consts))

    def program(*arrays: Any) -> Any:
        closed = _jax_core.ClosedJaxpr(trace.jaxpr, arrays[: len(constants)])
        return _jax_core.jaxpr_as_fun(closed)(*arrays[len(constants) :])

    # Without keep_unused, programs that read different arguments could have the same text.
    lowered = jax.jit(program, keep_unused=True).lower(*constants, *inputs)
    text = lowered.as_text()
    calls_python = "callback" in text  # the text does not say which function is called
    key = None if calls_python else (sha256(text.encode()).digest(), configuration())
    executable = _executables.get(key)
    if executable is None:
        executable = lowered.compile()
        _executables.put(key, executable, len(text))
    size = len(text) + sum(getattr(each, "nbytes", 0) for each in constants)
    _sweep(size)
    return Program(executable, constants, size, calls_python)


def _sweep(size: int) -> None:
    """JAX would hold on to the inner traces of each number for ever, with their arrays."""
    global _left_behind
    _left_behind += max(size, _LEAST_TRACE_SIZE)
    if _left_behind > _CAPACITY:
        _left_behind = 0
        jax.clear_caches()


def snapshot(value: Any) -> Any:
    """JAX shares the memory of a NumPy array, which its owner may change."""
    if isinstance(value, jax.Array):
        return jax.device_put(value, may_alias=False)
    if not isinstance(value, np.ndarray):
        return value
    copy = np.array(value, order="C")
    return copy if copy.nbytes <= _SMALL_ARRAY else jax.device_put(copy)


def configuration() -> str:
    """JAX's options, some of which change what a function computes, or where."""
    return repr(list(jax.config.values.values()))
