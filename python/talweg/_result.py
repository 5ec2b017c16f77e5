"""What every solver returns."""

import sys
from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Status(IntEnum):
    """Why a solve ended. Only ``SOLVED`` is a success."""

    SOLVED = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    ITERATION_LIMIT = 3
    EVALUATION_LIMIT = 4
    TIME_LIMIT = 5
    STOPPED_BY_CALLBACK = 6
    STALLED = 7
    EVALUATION_FAILED = 8
    NOT_CONVEX = 9


class Record(dict[str, Any]):
    """A dict whose keys can be read and written as attributes."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"no field {name!r}; there are {', '.join(self)}") from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)


class Result(Record):
    """The outcome of a solve, read as ``result.x`` or ``result["x"]``.

    ``success`` is true only if the optimality conditions hold at ``x``. Whatever the ``status``,
    ``x`` is the best point found, and ``message`` says what happened and what to try.

    The multipliers satisfy ∇f + Jᵀ·multipliers + bound_multipliers = 0, and are positive at an
    upper bound and negative at a lower one. ``kkt`` holds the residuals ``stationarity``,
    ``feasibility`` and ``complementarity``, and for a smooth problem ``scales`` holds what they
    were measured against: ``x_scale``, ``objective_scale`` and ``noise``.
    """

    __slots__ = ()

    x: NDArray[np.float64]
    fun: float
    success: bool
    status: Status
    message: str
    method: str
    nit: int
    nfev: int
    njev: int
    multipliers: NDArray[np.float64]
    bound_multipliers: NDArray[np.float64]
    constraint_values: NDArray[np.float64]
    seconds: float
    scales: Record
    kkt: Record
    certificate: NDArray[np.float64] | None

    def __missing__(self, name: str) -> Any:
        """The names that some of SciPy's methods use."""
        return _SCIPY_FIELDS[name](self)

    def __contains__(self, name: object) -> bool:
        if super().__contains__(name):
            return True
        return name != "nhev" and self.get(name) is not None  # there only with a Hessian

    def get(self, name: Any, default: Any = None) -> Any:
        try:
            return self[name]
        except KeyError:
            return default

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Makes ``isinstance(result, OptimizeResult)`` true, without importing SciPy."""
        return getattr(sys.modules.get("scipy.optimize"), "OptimizeResult", Result)

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (dict(self),)

    def __repr__(self) -> str:
        import textwrap

        shown = self._shown()
        margin = max(map(len, shown), default=0) + 2
        lines = []
        for name, value in shown.items():
            text = _describe(name, value, width=100 - margin)
            if isinstance(value, str):
                text = textwrap.fill(text, width=100 - margin)
            lines.append(f"{name}: ".rjust(margin) + text.replace("\n", "\n" + " " * margin))
        return "\n".join(lines) or "Result()"

    def _repr_html_(self) -> str:
        """For a notebook."""
        from html import escape

        cell = 'style="text-align: left"'
        rows = (
            f"<tr><th>{escape(name)}</th><td {cell}>{escape(_describe(name, value, 999))}</td></tr>"
            for name, value in self._shown().items()
        )
        return f"<table>{''.join(rows)}</table>"

    def _shown(self) -> dict[str, Any]:
        return {name: value for name, value in self.items() if not _is_empty(value)}


def _field(name: str) -> property:
    """Spares the failed lookup that comes before ``__getattr__``, which is several times slower."""

    def read(result: Result) -> Any:
        try:
            return result[name]
        except KeyError:
            raise AttributeError(name) from None

    return property(read)


for _name in Result.__annotations__:
    setattr(Result, _name, _field(_name))

_SCIPY_FIELDS: dict[str, Callable[[Result], Any]] = {
    "constr_violation": lambda result: result["kkt"].feasibility,
    "maxcv": lambda result: result["kkt"].feasibility,
    "optimality": lambda result: result["kkt"].stationarity,
    "grad": lambda result: result["jac"],
    "niter": lambda result: result["nit"],
    "nhev": lambda result: 0,
}


def with_scipy_fields(result: Result) -> dict[str, Any]:
    return {name: result[name] for name in (*result, *_SCIPY_FIELDS) if name in result}


def require_result(warm_start: object) -> None:
    fields = {"x", "multipliers", "bound_multipliers"}
    if warm_start is not None and not (
        isinstance(warm_start, dict) and warm_start.keys() >= fields
    ):
        raise TypeError(f"warm_start must be an earlier result, got {type(warm_start).__name__}")


def _is_empty(value: object) -> bool:
    return value is None or (isinstance(value, np.ndarray) and value.size == 0)


def _figure(value: Any) -> str:
    """A number, or the range of an array."""
    low, high = np.min(value), np.max(value)
    return f"{low:.1e} to {high:.1e}" if low < high else f"{low:.1e}"


def _describe(name: str, value: object, width: int) -> str:
    if isinstance(value, Status):
        return value.name
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, Record):
        return ", ".join(f"{key} {_figure(figure)}" for key, figure in value.items())
    if len(shape := getattr(value, "shape", ())) > 1:
        text = f"array of shape {shape}"
        if name == "covariance" and isinstance(value, np.ndarray):
            text += f", with standard errors {_describe('', np.sqrt(abs(value.diagonal())), width)}"
        return text
    if isinstance(value, np.ndarray):
        return np.array2string(
            value, max_line_width=width, threshold=12, formatter={"float": "{:.7g}".format}
        )
    if name in ("history", "allvecs") and isinstance(value, list):
        return f"{len(value)} records"
    if isinstance(value, list) and len(value) > 12:
        return f"list of {len(value)}"
    return str(value)
