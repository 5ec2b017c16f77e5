"""Stand-ins for the functions that never ask a traced value what to do, such as ``np.array``.

They take the place of the real ones only after a plain attempt has failed, and only while the
function is traced. Any other thread, and any call from inside NumPy or SciPy, gets the real result.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np

from . import functions, linalg, refusals
from .values import Handler, Stage, Trace, holds_traced

Namespace = dict[str, Any]

_CREATORS = (
    *("array", "zeros", "ones", "empty", "eye", "identity", "diag", "copy", "linspace", "arange"),
    *("zeros_like", "ones_like", "empty_like", "full_like", "full"),
)
_in_place = threading.RLock()


def _convert(trace: Trace, is_copy: bool, value: Any, dtype: Any = None, **keywords: Any) -> Any:
    array = trace.array(value)
    if dtype is not None and np.dtype(dtype) != array.dtype:
        array = array.astype(dtype)
    shape = (1,) * (keywords.get("ndmin", 0) - array.ndim) + array.shape
    return np.reshape(array.copy() if is_copy else array, shape)


def _full(trace: Trace, shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return np.broadcast_to(trace.array(fill_value), shape).copy()


def _handlers(trace: Trace) -> dict[str, dict[str, Handler]]:
    """By module and name, for calls with a traced argument."""
    return {
        "numpy": {
            "array": partial(_convert, trace, True),
            "asarray": partial(_convert, trace, False),
            "ascontiguousarray": partial(_convert, trace, False),
            "full": partial(_full, trace),
            "full_like": lambda a, fill_value: _full(trace, np.shape(a), fill_value),
            # A list of traced values is not asked either.
            **{
                name: lambda a, *rest, name=name, **more: getattr(np, name)(
                    trace.array(a), *rest, **more
                )
                for name in ("max", "min", "amax", "amin", "clip", "diag", "mean", "var", "std")
            },
        },
        "scipy.linalg": {
            "norm": linalg.norm,
            "solve": lambda a, b, assume_a="gen", check_finite=True: np.linalg.solve(
                trace.array(a), b
            ),
            "solve_triangular": linalg.solve_triangular,
            "inv": lambda a: np.linalg.inv(trace.array(a)),
            "det": lambda a: np.linalg.det(trace.array(a)),
        },
        "scipy.spatial.distance": {"cdist": linalg.cdist, "pdist": linalg.pdist},
        "scipy.special": {
            "logsumexp": functions.logsumexp,
            "softmax": functions.softmax,
            "log_softmax": functions.log_softmax,
        },
    }


def _stand_in(trace: Trace, real: Handler, handler: Handler | None, creates: bool) -> Handler:
    thread = threading.get_ident()

    def call(*arguments: Any, **keywords: Any) -> Any:
        if threading.get_ident() != thread or refusals.is_library(sys._getframe(1)):
            return real(*arguments, **keywords)
        if handler is not None and holds_traced([arguments, list(keywords.values())]):
            return handler(*arguments, **keywords)
        value = real(*arguments, **keywords)
        is_floats = type(value) is np.ndarray and value.dtype == np.float64 and value.ndim > 0
        return trace.array(value) if creates and is_floats else value

    return call


@contextmanager
def standing_in(trace: Trace, namespaces: Iterable[Namespace]) -> Iterator[None]:
    """`namespaces` are those of the user's modules, which may have imported a function by name."""
    creates = trace.stage is Stage.NEW_ARRAYS
    wanted: dict[tuple[str, str], Handler | None] = {("numpy", name): None for name in _CREATORS}
    for module, handlers in _handlers(trace).items():
        wanted |= {(module, name): handler for name, handler in handlers.items()}
    with _in_place, ExitStack() as restore:
        for (module, name), handler in wanted.items():
            if module not in sys.modules:
                continue
            own = vars(sys.modules[module])
            real = own[name]
            call = _stand_in(trace, real, handler, creates and name in _CREATORS)
            for namespace in (own, *namespaces):
                if namespace.get(name) is real:
                    restore.callback(namespace.__setitem__, name, real)
                    namespace[name] = call
        yield
