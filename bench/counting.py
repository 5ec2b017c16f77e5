"""Counts a solver's calls up to a stopping rule that is not its own."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import talweg

# For the solver's own test, so that the rule comes first.
TIGHT = 1e-13


class Run(NamedTuple):
    has_met_rule: bool
    x: np.ndarray
    calls: list[str]  # in order: "objective", "gradient", "row" (a scalar constraint), "iterate"
    status: talweg.Status

    @property
    def counts(self) -> Counter[str]:
        return Counter(self.calls)


def run_until(
    rule: Callable[[talweg.Result], bool], arguments: dict[str, Any], **choices: Any
) -> Run:
    """The start counts as an iterate. Only the constraints given as dicts are counted."""
    calls, last, has_met_rule = ["iterate"], arguments["x0"], False

    def counted(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(x: np.ndarray) -> Any:
            value = function(x)
            calls.extend([name] * (np.size(value) if name == "row" else 1))
            return value

        return call

    def watch(intermediate_result: talweg.Result) -> None:
        nonlocal last, has_met_rule
        calls.append("iterate")
        last, has_met_rule = intermediate_result.x.copy(), rule(intermediate_result)
        if has_met_rule:
            raise StopIteration

    watched = {
        "fun": counted("objective", arguments["fun"]),
        "jac": counted("gradient", arguments["jac"]),
        "constraints": [
            each | {"fun": counted("row", each["fun"])} if isinstance(each, dict) else each
            for each in arguments["constraints"]
        ],
    }
    result = talweg.minimize(**arguments | watched, **choices, tol=TIGHT, callback=watch)
    return Run(has_met_rule, last, calls, result.status)


def slashed(counts: Sequence[int]) -> str:
    return "/".join(map(str, counts))


def total(counts: Iterable[Sequence[int]]) -> list[int]:
    return [sum(column) for column in zip(*counts, strict=True)]
