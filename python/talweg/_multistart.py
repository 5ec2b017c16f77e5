"""Local solves from many starts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from math import inf, isnan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._minimize import minimize
from ._result import Result
from ._workers import Workers, read_workers

_NEGLIGIBLE_VIOLATION = 1e-6


def multistart(
    fun: Callable[..., Any],
    starts: Iterable[ArrayLike],
    workers: Any = None,
    **minimize_arguments: Any,
) -> list[Result]:
    """Run ``minimize`` from each start, and return the results, best first.

    Parameters
    ----------
    fun
        The objective.
    starts
        A start for each solve.
    workers
        A count of threads, which share ``fun``; any ``concurrent.futures.Executor``; or a Dask
        ``Client``.
    **minimize_arguments
        The other arguments of ``minimize``.

    Returns
    -------
    list of Result
        The successes come first, by their objective. The others follow, by their violation and then
        their objective. ``result.start`` is the index of a result's start.

    Examples
    --------
    >>> import talweg
    >>> results = talweg.multistart(lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 4, [[0.9], [-0.9]])
    >>> [(each.start, round(each.fun, 3)) for each in results]
    [(1, -0.254), (0, 0.246)]
    """
    if not isinstance(starts, Iterable):
        raise TypeError(f"starts must hold one start for each solve, got {starts!r}")
    # Iterating over a data frame would give its labels.
    points = list(np.asarray(starts) if hasattr(starts, "__array__") else starts)
    if not points:
        raise ValueError("starts must hold at least one start")
    solve = partial(minimize, fun, **minimize_arguments)
    with Workers(1 if workers is None else read_workers(workers), [solve], "starts") as pool:
        results: list[Result] = list(pool.map(points))
    for index, result in enumerate(results):
        result["start"] = index
    return sorted(results, key=_rank)


def _rank(result: Result) -> tuple[bool, float, float]:
    violation = 0 if result.success else result.kkt.feasibility
    violation = inf if isnan(violation) else max(violation, _NEGLIGIBLE_VIOLATION)
    return not result.success, violation, inf if isnan(result.fun) else result.fun
