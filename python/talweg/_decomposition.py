"""Problems that separate into blocks once prices, shares or first-stage variables are fixed."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._options import Settings, choose, read_settings, readers_of, store_workers
from ._problem import read_function
from ._result import Result
from ._support import as_float_array
from ._types import AnyOptions, NonsmoothMethod, Vector
from ._workers import Workers

_PriceAnswer = tuple[ArrayLike, float, ArrayLike] | tuple[ArrayLike, float, ArrayLike, bool]
_Recourse = Callable[[Vector], tuple[float, ArrayLike, bool]]

_VARIANTS = {
    "dual": {"is_dual": True},
    "aggregate": {"is_disaggregate": False},
    "disaggregate": {"is_disaggregate": True},
}


def _variant(settings: Settings, name: str, value: Any) -> None:
    settings.update(choose(name, value, _VARIANTS))


_OPTIONS = readers_of("DecompositionOptions", variant=_variant, workers=store_workers)


def decompose_by_price(
    blocks: Iterable[Callable[[Vector], _PriceAnswer]],
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    *,
    prices0: ArrayLike | None = None,
    separate: Callable[[Vector, NDArray[np.intp]], Iterable[int]] | None = None,
    method: NonsmoothMethod | str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
) -> Result:
    """Minimize the blocks' total cost subject to ``lower ≤ Σ usage ≤ upper``, by pricing the rows.

    Parameters
    ----------
    blocks
        A function for each block. ``block(prices)`` returns ``(solution, cost, usage)`` for a
        solution that minimizes ``cost + prices @ usage``. If that is unbounded, it returns
        ``(ray, cost, usage, False)``, with the rates of change along the ray.
    lower, upper
        The limits of the summed usage, with an entry for each coupling row. None means no limit.
    prices0
        The first prices, 0 by default.
    separate
        ``separate(x, rows)`` returns the indices of further rows that ``x`` violates. With it, only
        a working set of rows is priced.
    method
        The master: any method of ``minimize_nonsmooth``. The default needs no tuning.
    tol
        The relative accuracy asked of the optimality conditions.
    callback
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. Raising
        ``StopIteration`` ends the solve.
    options
        Those of ``minimize_nonsmooth``; ``workers``, which is a count of threads, an executor or a
        Dask ``Client``; and ``variant``, which may be ``"aggregate"`` or ``"disaggregate"``.

    Returns
    -------
    Result
        ``x`` joins a convex combination of each block's solutions, ``multipliers`` are the prices,
        and ``lower_bound`` is their dual value.

    Examples
    --------
    >>> import talweg
    >>> def plant(cost):  # makes 0 or 10
    ...     return lambda price: (10, 10 * cost, 10) if cost + price[0] < 0 else (0, 0, 0)
    >>> result = talweg.decompose_by_price([plant(1), plant(3)], [14], [14])
    >>> result.x.round(4), round(result.lower_bound, 4)
    (array([10.,  4.]), 22.0)
    """
    functions = _read_blocks(blocks, "blocks")
    settings = read_settings(method, tol, callback, options, _OPTIONS)
    find_rows = None if separate is None else _checked_separation(separate)
    with Workers(settings.pop("workers", 1), functions, "blocks") as pool:
        call_blocks = _broadcast(pool, len(functions))
        return _core.decompose_by_price(call_blocks, lower, upper, prices0, find_rows, settings)


def decompose_by_resource(
    blocks: Iterable[Callable[[Vector], tuple[ArrayLike, float, ArrayLike, bool]]],
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    shares0: ArrayLike,
    *,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    method: NonsmoothMethod | str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
) -> Result:
    """Minimize the blocks' total cost subject to ``lower ≤ Σ shares ≤ upper``, by allotting shares.

    Parameters
    ----------
    blocks
        A function for each block. ``block(share)`` returns
        ``(solution, cost, multipliers, feasible)``, where the multipliers say by how much a further
        unit would lower the cost. A block with no solution returns its least infeasibility as the
        cost, with the multipliers of that.
    lower, upper
        The limits of the summed shares, with an entry for each resource. None means no limit.
    shares0
        The first shares, with a row for each block.
    lb, ub
        The bounds of the shares, which are broadcast to the shape of ``shares0``.
    method
        The master: any method of ``minimize_nonsmooth``. The default needs no tuning.
    tol
        The relative accuracy asked of the optimality conditions.
    callback
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. Raising
        ``StopIteration`` ends the solve.
    options
        Those of ``minimize_nonsmooth``; ``workers``, which is a count of threads, an executor or a
        Dask ``Client``; and ``variant``, which may be ``"aggregate"`` or ``"disaggregate"``.

    Returns
    -------
    Result
        ``x`` joins the blocks' solutions for ``shares``, and ``multipliers`` are those of the
        coupling.

    Examples
    --------
    >>> import talweg
    >>> def wish(amount):
    ...     return lambda share: (share, (share - amount) ** 2, 2 * (amount - share), True)
    >>> talweg.decompose_by_resource([wish(5), wish(3)], None, 6, [[3], [3]]).x.round(2)
    array([4., 2.])
    """
    functions = _read_blocks(blocks, "blocks")
    settings = read_settings(method, tol, callback, options, _OPTIONS)
    start = as_float_array(shares0, "shares0")
    if start.ndim not in (1, 2) or len(start) != len(functions):
        raise ValueError(
            f"shares0 must have a row for each of the {len(functions)} blocks, "
            f"got shape {start.shape}"
        )
    rows, low, high = (
        each.reshape(len(start), start[0].size)
        for each in (
            start,
            _share_bounds(lb, "lb", -np.inf, start),
            _share_bounds(ub, "ub", np.inf, start),
        )
    )
    with Workers(settings.pop("workers", 1), functions, "blocks") as pool:

        def call_blocks(shares: Vector) -> Iterator[Any]:
            return pool.map(np.split(shares, len(functions)))

        return _core.decompose_by_resource(call_blocks, lower, upper, rows, low, high, settings)


def benders(
    c: ArrayLike,
    recourse: _Recourse | Iterable[_Recourse],
    *,
    A: Any = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    method: NonsmoothMethod | str | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: AnyOptions = None,
) -> Result:
    """Minimize ``c @ x + Σ recourse(x)`` subject to ``lower ≤ A @ x ≤ upper`` and ``lb ≤ x ≤ ub``.

    Parameters
    ----------
    c
        The costs of the first-stage variables.
    recourse
        A function, or a list with one for each scenario, already weighted by its probability. Each
        returns ``(value, subgradient, feasible)``. If x leaves a scenario no solution, the value
        and the subgradient are those of its least infeasibility.
    A
        The matrix of the rows, dense or ``scipy.sparse``.
    lower, upper
        The limits of the rows: a number for all, or an entry for each. A missing limit is infinite,
        and equal limits make an equality.
    lb, ub
        The bounds of the variables, given likewise. Without them the variables are free.
    method
        The master: any method of ``minimize_nonsmooth``. The default needs no tuning.
    tol
        The relative accuracy asked of the optimality conditions.
    callback
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. Raising
        ``StopIteration`` ends the solve.
    options
        Those of ``minimize_nonsmooth``; ``workers``, which is a count of threads, an executor or a
        Dask ``Client``; and ``variant``, which may be ``"aggregate"`` or ``"disaggregate"``.

    Returns
    -------
    Result
        ``x`` is the best first-stage decision, ``fun`` its total cost, and ``lower_bound`` the
        minimum of the cuts.

    Examples
    --------
    >>> import talweg
    >>> def shortage(demand):  # costs 3 a unit, in half of the cases
    ...     return lambda x: (1.5 * max(demand - x[0], 0), [-1.5 * (x[0] < demand)], True)
    >>> talweg.benders([2], [shortage(4), shortage(9)], lb=0).x.round(4)
    array([4.])
    """
    functions = _read_blocks([recourse] if callable(recourse) else recourse, "recourse")
    settings = read_settings(method, tol, callback, options, _OPTIONS)
    with Workers(settings.pop("workers", 1), functions, "recourse") as pool:
        call_blocks = _broadcast(pool, len(functions))
        return _core.benders(c, call_blocks, A, (lower, upper, lb, ub), settings)


def _read_blocks(given: Any, name: str) -> list[Callable[[Any], Any]]:
    if not isinstance(given, Iterable):
        raise TypeError(f"{name} must be a list of functions, got {type(given).__name__}")
    functions = [read_function(each, f"{name}[{index}]") for index, each in enumerate(given)]
    if not functions:
        raise ValueError(f"{name} must not be empty")
    return functions


def _share_bounds(given: ArrayLike | None, name: str, none: float, shares: Vector) -> Vector:
    bounds = as_float_array(none if given is None else given, name)
    try:
        return np.broadcast_to(bounds, shares.shape)
    except ValueError:
        raise ValueError(
            f"{name} must fit shares0, of shape {shares.shape}, got shape {bounds.shape}"
        ) from None


def _broadcast(pool: Workers, count: int) -> Callable[[Vector], Iterator[Any]]:
    return lambda x: pool.map([x.copy() for _ in range(count)])


def _checked_separation(separate: Any) -> Callable[[Vector, list[int]], list[int]]:
    read_function(separate, "separate")

    def find_rows(x: Vector, rows: list[int]) -> list[int]:
        found = separate(x, np.array(rows, dtype=np.intp))
        if not isinstance(found, Iterable):
            raise TypeError(f"separate must return a list of row indices, got {found!r}")
        found = list(found)
        for row in found:
            if isinstance(row, bool | np.bool_) or not hasattr(row, "__index__"):
                raise TypeError(f"separate must return row indices, got {row!r}")
        return [operator.index(row) for row in found]

    return find_rows
