"""Adapts SciPy's callback forms to the core's: a function of the iterate that says when to stop."""

from collections.abc import Callable
from typing import Any

from ._result import Result


def adapt_callback(callback: Callable[..., Any]) -> Callable[[Result], bool]:
    if not callable(callback):
        raise TypeError(f"callback must be a function, got {type(callback).__name__}")
    names, required = _parameters(callback)

    def call(iterate: Result) -> bool:
        try:
            if names == ["intermediate_result"]:
                callback(intermediate_result=iterate)
            elif required == 2:  # trust-constr's form, in which a true value stops the solve
                return bool(callback(iterate.x.copy(), iterate))
            else:
                callback(iterate.x)
        except StopIteration:
            return True
        return False

    return call


def keep_iterates(settings: dict[str, Any]) -> list[Any]:
    """Returns a list to which the callback in `settings` will add each iterate."""
    iterates, given = [], settings.get("callback", lambda iterate: False)

    def call(iterate: Result) -> Any:
        iterates.append(iterate.x.copy())
        return given(iterate)

    settings["callback"] = call
    return iterates


def _parameters(callback: Callable[..., Any]) -> tuple[list[str], int]:
    """Their names, and how many must be given by position."""
    import inspect

    try:
        parameters = inspect.signature(callback).parameters
    except (TypeError, ValueError):  # many built-in functions have no signature
        return [], 1
    required = sum(
        each.default is each.empty
        and each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        for each in parameters.values()
    )
    return list(parameters), required
