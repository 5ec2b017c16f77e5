"""Pictures of a solve, and of solvers side by side. They need Matplotlib."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._result import Result
from ._support import as_float_array, import_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["convergence", "performance_profile"]

_RESIDUALS = ("stationarity", "feasibility", "complementarity")


def convergence(result: Result) -> Figure:
    """The objective and the optimality residuals at each iteration.

    A residual that is 0 leaves a gap.

    Parameters
    ----------
    result
        Of a solve that had ``options={"history": True}``.

    Returns
    -------
    matplotlib.figure.Figure
        It is neither shown nor saved.
    """
    if "history" not in result:
        raise ValueError('the result has no history; solve with options={"history": True}')
    figure, (above, below) = _subplots(nrows=2, sharex=True)

    def column(name: str) -> Any:
        return np.array([record.get(name, np.nan) for record in result["history"]], dtype=float)

    iterations = column("nit")
    above.plot(iterations, column("fun"), ".-", color="black", label="objective")
    if np.isfinite(column("lower_bound")).any():
        above.plot(iterations, column("lower_bound"), ".-", color="grey", label="lower bound")
        above.legend()
    above.set(ylabel="objective", title=f"{result.method}: {result.status.name}")

    for name in _RESIDUALS:
        residuals = column(name)
        if (residuals > 0).any():
            below.semilogy(iterations, np.where(residuals > 0, residuals, np.nan), ".-", label=name)
    if below.lines:
        below.legend()
    below.set(xlabel="iteration", ylabel="residual")
    below.locator_params(axis="x", integer=True)
    return figure


def performance_profile(costs: Mapping[str, ArrayLike]) -> Figure:
    """Dolan and Moré's profile: the fraction of problems solved within a factor of the best.

    Parameters
    ----------
    costs
        Each solver's positive cost on each problem, with infinity or NaN for a failure.

    Returns
    -------
    matplotlib.figure.Figure
        It is neither shown nor saved.
    """
    ratios = _ratios(costs)
    widest = 1.5 * ratios[np.isfinite(ratios)].max(initial=2)
    figure, axes = _subplots()
    for name, mine in zip(costs, ratios, strict=True):
        factors = np.unique([1, *mine[np.isfinite(mine)], widest])
        fractions = np.searchsorted(np.sort(mine), factors, side="right") / mine.size
        axes.step(factors, fractions, where="post", label=name)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, widest), ylim=(0, 1.02))
    axes.set(xlabel="within this factor of the least cost", ylabel="share of problems solved")
    axes.legend(loc="lower right")
    return figure


def _ratios(costs: Mapping[str, ArrayLike]) -> Any:
    """Each cost over the least on its problem, with infinity for a failure."""
    if not isinstance(costs, Mapping):
        raise TypeError(
            f"costs must be a dict with an entry for each solver, got {type(costs).__name__}"
        )
    rows = {name: as_float_array(row, f"costs[{name!r}]").ravel() for name, row in costs.items()}
    lengths = {name: row.size for name, row in rows.items()}
    if len(set(lengths.values())) != 1 or 0 in lengths.values():
        raise ValueError(
            f"costs must list the same problems for each solver, got lengths {lengths}"
        )
    for name, row in rows.items():
        if (row <= 0).any():
            raise ValueError(f"costs[{name!r}] must be positive, got {row[row <= 0][0]}")
    table = np.array([np.where(np.isnan(row), np.inf, row) for row in rows.values()])
    return np.divide(table, table.min(axis=0), out=table.copy(), where=np.isfinite(table))


def _subplots(**layout: Any) -> tuple[Figure, Any]:
    figure, axes = import_extra("matplotlib.pyplot", "plot").subplots(
        layout="constrained", **layout
    )
    return figure, axes
