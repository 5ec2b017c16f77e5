"""Gathers ``method``, ``tol``, ``callback`` and ``options`` into one dict for the bindings.

The tables in cpp/bindings/options.hpp say which keys each solver takes, and the type of each
member decides how its value is checked. Only a key that is no plain member has a reader here.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from . import _core
from ._result import Result
from ._support import warn
from ._types import AnyOptions
from ._workers import read_workers

if TYPE_CHECKING:
    from inspect import Signature

Settings = dict[str, Any]
"""The bindings read the keys that their tables name, and pass over the others."""

Reader = Callable[[Settings, str, Any], None]
"""Takes the key and the value of one option, and stores what they mean in the settings."""

_Choice = TypeVar("_Choice")


def readers_of(struct: str, **special: Reader) -> dict[str, Reader]:
    """A reader for each key of the ``options`` that fill the C++ ``struct``."""
    return dict.fromkeys(_core.OPTION_KEYS[struct], store) | {"workers": _no_workers} | special


def read_settings(
    method: object,
    tol: object,
    callback: Callable[..., Any] | None,
    options: AnyOptions,
    readers: Mapping[str, Reader],
) -> Settings:
    """An option that is None keeps its default. An unknown one gets a warning."""
    settings: Settings = {}
    if tol is not None:
        settings["tol"] = as_nonnegative("tol", tol)
    if options is not None:
        if not isinstance(options, Mapping):
            raise TypeError(f"options must be a dict, got {type(options).__name__}")
        for name, value in options.items():
            if name not in readers:
                warn(f"unknown option {name!r} is ignored{_nearest(str(name), readers)}")
            elif value is not None:
                readers[name](settings, name, value)
    if method is not None:
        settings["method"] = method
    if callback is not None:
        settings["callback"] = adapt_callback(callback)
    return settings


def store(settings: Settings, name: str, value: Any) -> None:
    settings[name] = value


def store_workers(settings: Settings, name: str, value: Any) -> None:
    """A count also gives threads to large factorizations, which no executor can serve."""
    settings[name] = workers = read_workers(value)
    if isinstance(workers, int):
        settings["factorization_threads"] = workers


def store_threads(settings: Settings, name: str, value: Any) -> None:
    """For a solver whose only parallel work is its factorization."""
    store_workers(settings, name, value)
    if not isinstance(settings.pop(name), int):
        warn("the option 'workers' has no effect: this solver takes only a count of threads")


def _no_workers(settings: Settings, name: str, value: Any) -> None:
    if value != 1:
        warn("the option 'workers' has no effect: this solver evaluates one point at a time")


# The bindings call the next three by name, for any value that is not plainly right.


def as_real(name: str, value: Any) -> float:
    if isinstance(value, str) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, got {value!r}")
    return float(value)


def as_nonnegative(name: str, value: Any) -> float:
    number = value if type(value) is float else as_real(name, value)
    if not number >= 0:
        raise ValueError(f"{name} must be 0 or more, got {value!r}")
    return number


def choose(what: str, name: object, known: Mapping[str, _Choice]) -> _Choice:
    """Look up a name, in any letter case."""
    if not isinstance(name, str):
        raise TypeError(f"{what} must be a name or None, got {name!r}")
    try:
        return known[name.lower()]
    except KeyError:
        hint = _nearest(name, known)
        raise ValueError(f"unknown {what} {name!r}{hint}; known: {', '.join(known)}") from None


def _nearest(word: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches

    matches = get_close_matches(word.lower(), list(known), n=1)
    return f" (did you mean {matches[0]!r}?)" if matches else ""


def adapt_callback(
    callback: Callable[..., Any], is_trust_constr: bool = False
) -> Callable[[Result], bool]:
    """From one of SciPy's forms to the core's: a function of the iterate, true to stop.

    A callback of trust-constr gets the state too if it can take it, and may stop by a true value.
    """
    if not callable(callback):
        raise TypeError(f"callback must be a function, got {type(callback).__name__}")
    names, required = _parameters(callback)
    takes_state = required == 2 or (is_trust_constr and accepts(callback, 2))

    def call(iterate: Result) -> bool:
        try:
            if names == ["intermediate_result"]:
                answer = callback(intermediate_result=iterate)
                return is_trust_constr and bool(answer)
            if takes_state:
                return bool(callback(iterate.x.copy(), iterate))
            callback(iterate.x)
        except StopIteration:
            return True
        return False

    return call


def _parameters(callback: Callable[..., Any]) -> tuple[list[str], int]:
    """Their names, and how many must be given by position."""
    try:
        parameters = signature_of(callback).parameters
    except (TypeError, ValueError):  # many built-in functions have no signature
        return [], 1
    required = sum(
        each.default is each.empty
        and each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        for each in parameters.values()
    )
    return list(parameters), required


def accepts(function: Callable[..., Any], count: int) -> bool:
    try:
        signature = signature_of(function)
    except (TypeError, ValueError):  # many compiled functions have no signature
        return True
    try:
        signature.bind(*[None] * count)
    except TypeError:
        return False
    return True


def signature_of(function: Callable[..., Any]) -> Signature:
    import inspect

    if sys.version_info >= (3, 14):
        from annotationlib import Format

        # The default evaluates the annotations, which may use names under TYPE_CHECKING.
        return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)
