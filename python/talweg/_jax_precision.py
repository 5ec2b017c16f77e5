"""Runs JAX in double precision, in a program that may use it in single before and after.

While one of its caches holds a converted NumPy array, JAX takes that for the array in either
precision. Code that reads the array then fails, or loses half of its digits.
"""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakValueDictionary

from ._jax_programs import jax

_lock = threading.RLock()
_running = 0
_admitted: WeakValueDictionary[int, Any] = WeakValueDictionary()


@contextmanager
def double_precision() -> Iterator[None]:
    global _running
    with _lock:
        _running += 1
    try:
        with jax.enable_x64(True):
            yield
    finally:
        with _lock:
            _running -= 1
            if _running == 0:  # looking converts the arrays, which would mislead another solve
                _drop_other_precision(list(_admitted.values()))
                _admitted.clear()


def admit_arrays(arrays: Iterable[Any]) -> None:
    """Makes these NumPy arrays safe to use in the solve, and again after it."""
    wide = {id(each): each for each in arrays if each.ndim and each.dtype in (float, int, complex)}
    with _lock:
        _drop_other_precision([each for key, each in wide.items() if key not in _admitted])
        _admitted.update(wide)


def _drop_other_precision(arrays: list[Any]) -> None:
    if not arrays:
        return
    found = [each.dtype for each in jax.make_jaxpr(lambda: arrays)().consts]
    if found != [jax.dtypes.canonicalize_dtype(each.dtype) for each in arrays]:
        jax.clear_caches()
