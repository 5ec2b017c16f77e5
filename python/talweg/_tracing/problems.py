"""Solves a problem whose functions are all traced, which then calls no Python."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .. import _core
from .._differentiators import split_pair
from .._options import Settings
from .._problem import Function, LinearRows, NonlinearRows, Rows
from .._result import Result, Status
from .._support import as_float_array
from .._types import Vector
from .tracer import Sample, Source, TracedFunctions, start_and_probe, trace_checked
from .values import is_sparse

_Answer = TypeVar("_Answer")


def is_all_traced(objective: Function, rows: list[Rows], settings: Settings) -> bool:
    functions = [objective, *(each.function for each in rows if isinstance(each, NonlinearRows))]
    derivatives = [given for f in functions for given in (f.jac, f.hess, f.hessp)]
    derivatives.append(settings.get("lagrangian_hessian"))
    return (
        "differenced_rows" not in settings
        and "numpy" in (objective.jac, objective.hess, objective.hessp)
        and all(given is None or given == "numpy" for given in derivatives)
    )


def minimize_traced(
    objective: Function,
    rows: list[Rows],
    x0: Any,
    bounds: tuple[Any, Any],
    settings: Settings,
    run: Callable[..., _Answer],
) -> _Answer:
    """As ``run_minimize``. A ``Solver`` keeps the graph in the dict "kept" of its settings."""
    start = settings["warm_start"]["x"] if "warm_start" in settings else settings.get("start", x0)
    points, parameters = start_and_probe(start, *bounds), settings.get("parameters")
    sources = _sources_of(objective, rows, points[0].size, "is_object" in settings)
    keeps_feasible = [isinstance(each, NonlinearRows) and each.keeps_feasible for each in rows]
    # Such an objective must not be called at the start.
    is_guarded = any(keeps_feasible) or settings.get("method") == "feasible-sqp"
    first = [sources[0]._replace(is_users=not is_guarded), *sources[1:]]
    kept = settings.get("kept", {})
    earlier = kept.pop("graph", None)
    traced = kept["graph"] = trace_checked(first, points, parameters, True, earlier)

    if objective.hess is not None and not traced.graph.has_hessian():
        raise ValueError(
            "the Hessian is too dense to trace. Leave hess out, give hessp='numpy', or write the "
            "model in JAX, with jac='jax' and hess='jax'"
        )
    if objective.hess is not None or "lagrangian_hessian" in settings:
        settings["second_derivatives"] = "matrix"
    else:
        settings["second_derivatives"] = "none" if objective.hessp is None else "products"
    blocks = [
        (size, each.lower, each.upper, keeps)
        for size, each, keeps in zip(traced.sizes[1:], rows, keeps_feasible, strict=True)
    ]
    answer = run(traced.graph, blocks, x0, *bounds, settings)
    if isinstance(answer, Result) and _spoil_if_mismatched(answer, traced, sources, parameters):
        del kept["graph"]
        if traced is earlier:  # the functions have changed since, but not near the start
            return minimize_traced(objective, rows, x0, bounds, settings, run)
    return answer


def fit_traced(residuals: Function, x0: Any, lb: Any, ub: Any, settings: Settings) -> Result:
    sources = [Source("fun", partial(_call, residuals))]
    traced = trace_checked(sources, start_and_probe(x0, lb, ub), None, has_objective=False)
    result = _core.least_squares(traced.graph, [], x0, lb, ub, settings)
    _spoil_if_mismatched(result, traced, sources, None)
    return result


def _spoil_if_mismatched(
    result: Result, traced: TracedFunctions, sources: list[Source], parameters: Vector | None
) -> bool:
    """Turns a success into a stall if the graph is not the user's functions at the answer."""
    if not result.success:
        return False
    sample = Sample.at(sources, result.x, parameters)
    found = traced.find_mismatch([sample], parameters)
    for source, values in zip(sources, sample.values, strict=True):
        if values is not None and not np.isfinite(values).all():
            found = f"{source.name} is not finite, although its trace is"
    if found:
        message = (
            f"Stalled: x solves the traced problem, but there {found}. A traced function must "
            "depend on its arguments alone, and stay the same during the solve."
        )
        result.update(success=False, status=Status.STALLED, message=message)
    return found is not None


def _sources_of(objective: Function, rows: list[Rows], n: int, is_object: bool) -> list[Source]:
    sources = [Source("objective" if is_object else "fun", partial(_call, objective))]
    for k, each in enumerate(rows):
        name = "constraints" if is_object else f"constraints[{k}]"
        if isinstance(each, LinearRows):
            sources.append(Source(name, partial(_multiply, _read_matrix(each.A, name, n)), False))
        elif each.function.fun is None:  # the objective's function is `evaluate`
            sources = [Source("evaluate", partial(_part, objective, part)) for part in (0, 1)]
        else:
            sources.append(Source(name, partial(_call, each.function)))
    return sources


def _call(function: Function, x: Any, *trailing: Any) -> Any:
    return function.fun(x, *function.args, *trailing)


def _part(function: Function, part: int, *arguments: Any) -> Any:
    return split_pair(_call(function, *arguments))[part]


def _multiply(matrix: Any, x: Any) -> Any:
    return x.__rmatmul__(matrix)


def _read_matrix(given: Any, name: str, n: int) -> Any:
    matrix = (
        given.tocsr() if is_sparse(given) else np.atleast_2d(as_float_array(given, f"{name}.A"))
    )
    if matrix.ndim != 2 or (matrix.shape[0] > 0 and matrix.shape[1] != n):
        raise ValueError(f"{name}: A must have {n} columns to match x0, got shape {matrix.shape}")
    if not np.isfinite(matrix.data if is_sparse(matrix) else matrix).all():
        raise ValueError(f"{name}: A must be finite")
    return matrix.reshape(matrix.shape[0], n)
