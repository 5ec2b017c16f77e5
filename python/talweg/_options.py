"""Checks ``method``, ``tol`` and ``options``, and renames them for the core."""

import math
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from . import _core
from ._callback import adapt_callback
from ._option_keys import AnyOptions
from ._workers import read_workers

Settings = dict[str, Any]
"""Checked options, under the names of the core's fields."""

Reader = Callable[[Settings, str, Any], None]
"""Checks the value of one option, named by the second argument, and stores it."""

_Choice = TypeVar("_Choice")


def warn(message: str) -> None:
    """Warn at the line where the user called talweg."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def choose(what: str, name: object, known: Mapping[str, _Choice]) -> _Choice:
    """Look up a name, in any letter case."""
    if not isinstance(name, str):
        raise TypeError(f"{what} must be a name or None, got {name!r}")
    try:
        return known[name.lower()]
    except KeyError:
        hint = _nearest(name, known)
        raise ValueError(f"unknown {what} {name!r}{hint}; known: {', '.join(known)}") from None


def read_settings(tol: object, options: AnyOptions, readers: Mapping[str, Reader]) -> Settings:
    """An option that is None keeps its default. An unknown one gets a warning."""
    settings: Settings = {}
    if tol is not None:
        settings["tolerance"] = as_number("tol", tol)
    if options is None:
        return settings
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, got {type(options).__name__}")
    for name, value in options.items():
        if name not in readers:
            warn(f"unknown option {name!r} is ignored{_nearest(str(name), readers)}")
        elif value is not None:
            readers[name](settings, name, value)
    return settings


def read_call(
    method: object,
    methods: Mapping[str, int],
    tol: object,
    callback: Callable[..., Any] | None,
    options: AnyOptions,
    readers: Mapping[str, Reader],
) -> Settings:
    """The four arguments that every solver takes."""
    settings = read_settings(tol, options, readers)
    if method is not None:
        settings["method"] = choose("method", method, methods)
    if callback is not None:
        settings["callback"] = adapt_callback(callback)
    return settings


def _nearest(word: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches

    matches = get_close_matches(word.lower(), list(known), n=1)
    return f" (did you mean {matches[0]!r}?)" if matches else ""


def as_number(name: str, value: Any) -> float:
    """A real number, not negative."""
    if isinstance(value, str) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not float(value) >= 0:
        raise ValueError(f"{name} must be 0 or more, got {value!r}")
    return float(value)


def number(field: str) -> Reader:
    def read(settings: Settings, name: str, value: Any) -> None:
        settings[field] = as_number(name, value)

    return read


def count(field: str) -> Reader:
    """Takes floats too, since people write 1e4 and inf."""

    def read(settings: Settings, name: str, value: Any) -> None:
        settings[field] = math.floor(min(as_number(name, value), sys.maxsize))

    return read


def flag(field: str) -> Reader:
    def read(settings: Settings, name: str, value: Any) -> None:
        settings[field] = bool(value)

    return read


def choice(field: str, known: Mapping[str, int]) -> Reader:
    def read(settings: Settings, name: str, value: Any) -> None:
        settings[field] = choose(name, value, known)

    return read


def unchanged(field: str) -> Reader:
    """For values that the core checks."""

    def read(settings: Settings, name: str, value: Any) -> None:
        settings[field] = value

    return read


def display(settings: Settings, name: str, value: Any) -> None:
    if value:
        settings["log"] = lambda line: print(line, flush=True)


def workers(settings: Settings, name: str, value: Any) -> None:
    settings["workers"] = read_workers(value)


def _no_workers(settings: Settings, name: str, value: Any) -> None:
    if value != 1:
        warn("the option 'workers' has no effect: this solver evaluates one point at a time")


COMMON_OPTIONS: dict[str, Reader] = {
    "maxiter": count("max_iterations"),
    "maxfev": count("max_evaluations"),
    "time_limit": number("time_limit"),
    "disp": display,
    "history": flag("history"),
    "workers": _no_workers,
}

SMOOTH_OPTIONS = COMMON_OPTIONS | {
    "line_search": choice("line_search", _core.LINE_SEARCHES),
    "check_derivatives": flag("check_derivatives"),
    "x_scale": unchanged("x_scale"),
    "objective_scale": number("objective_scale"),
    "noise": number("noise"),
    "workers": workers,
}
