"""``scipy.optimize.minimize``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.optimize
from scipy.optimize import OptimizeResult, OptimizeWarning

from .. import _minimize as native
from .. import _scipy_names
from .._options import accepts, signature_of
from .._result import Result, Status
from .._support import warn
from ._conventions import executor_of, result_of, tolerance_of
from ._minimize_result import ConstraintRows, as_scipys

_TAKE_BOUNDS = ("l-bfgs-b", "tnc", "slsqp", "trust-constr")
_TAKE_CONSTRAINTS = ("slsqp", "trust-constr")
_TAKE_HESSIANS = ("newton-cg", "dogleg", "trust-constr", "trust-ncg", "trust-krylov", "trust-exact")
_NAMES = frozenset({"bfgs", "cg", *_scipy_names.METHODS})
_TOLERANCES = ("gtol", "ftol", "xtol", "xrtol", "tol")
_DIFFERENCES = (None, False, "2-point", "3-point")
# Its success promises an optimality below 1e-8, whatever the size of the gradient's terms.
_TRUST_CONSTR_TOLERANCE = 1e-9
# Up to so many variables, a hess_inv that the solve has not measured is measured after it.
_MAX_MEASURED_BY_GRADIENTS, _MAX_MEASURED_BY_VALUES = 200, 40


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """As ``scipy.optimize.minimize``, which itself runs the derivative-free and custom methods.

    Without ``method`` talweg's default runs, and the result is in the form of SciPy's default. It
    also takes the derivatives and the options of ``talweg.minimize``.
    """
    name = method.lower() if isinstance(method, str) else None
    if callable(method) or name in _scipy_names.DERIVATIVE_FREE_METHODS:
        theirs: Callable[..., OptimizeResult] = scipy.optimize.minimize
        return theirs(
            fun, x0, args, method, jac, hess, hessp, bounds, constraints, tol, callback, options
        )

    x0 = np.atleast_1d(np.asarray(x0))
    if x0.ndim != 1:
        raise ValueError(f"'x0' must only have one dimension, got the shape {x0.shape}")
    args = args if isinstance(args, tuple) else (args,)
    is_single = isinstance(constraints, Mapping) or hasattr(constraints, "lb")
    constraints = [constraints] if is_single else list(() if constraints is None else constraints)
    # The method whose conventions hold.
    style = "slsqp" if constraints else "bfgs" if bounds is None else "l-bfgs-b"
    if name in _NAMES:
        style = name
        hess, hessp, bounds, constraints = _drop_unused(method, hess, hessp, bounds, constraints)

    options = _read_options(dict(options or {}), tol)
    tol = tolerance_of(**{key: options.pop(key, None) for key in _TOLERANCES})
    is_verbose = options.pop("disp", False)
    if style == "trust-constr" and tol is None:
        tol = _TRUST_CONSTR_TOLERANCE
    if style == "tnc" and options.get("maxfun") is not None and jac in _DIFFERENCES:
        options["maxfun"] *= 1 + x0.size  # TNC counts a gradient's calls as one
    rows = [ConstraintRows(each) for each in constraints]
    problem = {"args": args, "method": method, "jac": jac, "hess": hess, "hessp": hessp}
    problem |= {"bounds": bounds, "constraints": [each.watched for each in rows], "tol": tol}
    with executor_of(options.pop("workers", None)) as options["workers"]:
        result = native.minimize(
            fun, x0, callback=_adapt(callback, style), options=options, **problem
        )
    if style in ("bfgs", "l-bfgs-b") and "hess_inv" not in result:
        _add_inverse_hessian(result, fun, problem)
    if is_verbose and style in ("bfgs", "cg", "newton-cg") and not result.success:
        is_limit = result.status is Status.ITERATION_LIMIT
        warn(
            "Maximum number of iterations exceeded" if is_limit else result.message, OptimizeWarning
        )
    if is_verbose:
        print(result.message)
        print(f"    objective {result.fun}, {result.nit} iterations, {result.nfev} evaluations")
    return as_scipys(result, style, rows, bounds is not None, hess, args)


def _drop_unused(
    method: str, hess: Any, hessp: Any, bounds: Any, constraints: list[Any]
) -> tuple[Any, Any, Any, list[Any]]:
    """SciPy warns of what a method cannot take, and solves the problem without it."""
    name = method.lower()
    if name not in _TAKE_HESSIANS and (hess is not None or hessp is not None):
        warn(f"Method {method} does not use Hessian information", RuntimeWarning)
        hess = hessp = None
    if constraints and name not in _TAKE_CONSTRAINTS:
        warn(f"Method {method} cannot handle constraints, and ignores them", RuntimeWarning)
        constraints = []
    if bounds is not None and name not in _TAKE_BOUNDS:
        warn(f"Method {method} cannot handle bounds, and ignores them", RuntimeWarning)
        bounds = None
    return hess, hessp, bounds, constraints


def _read_options(options: dict[str, Any], tol: float | None) -> dict[str, Any]:
    """`tol` is the default of each tolerance among the options."""
    if unknown := [key for key in options if key not in native.OPTIONS]:
        warn(f"Unknown solver options: {', '.join(map(str, unknown))}", OptimizeWarning)
    known = {key: value for key, value in options.items() if key not in unknown}
    if all(known.get(key) is None for key in _TOLERANCES):
        known["tol"] = tol
    if isinstance(known.get("maxiter"), int):
        known["maxiter"] = max(known["maxiter"], 0)
    _check_ignored(known)
    return known


def _check_ignored(options: dict[str, Any]) -> None:
    """These tune SciPy's own algorithms, which refuse such values."""
    c1, c2 = options.get("c1", 1e-4), options.get("c2", 0.9)
    if not 0 < c1 < c2 < 1:
        raise ValueError(f"'c1' and 'c2' do not satisfy 0 < c1 < c2 < 1, got {c1} and {c2}")
    first = options.get("hess_inv0")
    if first is not None and not np.linalg.eigvalsh(np.atleast_2d(first))[0] > 0:
        raise ValueError("'hess_inv0' matrix isn't positive definite.")


def _adapt(callback: Callable[..., Any] | None, style: str) -> Callable[..., Any] | None:
    """The iterate must be SciPy's class, and only trust-constr passes it beside x."""
    if not callable(callback):
        return callback
    try:
        wants_result = list(signature_of(callback).parameters) == ["intermediate_result"]
    except (TypeError, ValueError):
        wants_result = False
    takes_state = style == "trust-constr" and accepts(callback, 2)

    def call(intermediate_result: Result) -> Any:
        state = result_of(intermediate_result)
        state.update(niter=state.nit, constr_violation=state.kkt.feasibility)
        state.update(optimality=state.kkt.stationarity)
        if wants_result:
            return callback(intermediate_result=state)
        return callback(state.x.copy(), state) if takes_state else callback(state.x)

    return call


def _add_inverse_hessian(result: Result, fun: Callable[..., Any], problem: dict[str, Any]) -> None:
    has_gradient = problem["jac"] not in _DIFFERENCES
    limit = _MAX_MEASURED_BY_GRADIENTS if has_gradient else _MAX_MEASURED_BY_VALUES
    if result.success and "covariance" not in result and result.x.size <= limit:
        options = {"covariance": True, "maxiter": 0}
        again = native.minimize(fun, result.x, options=options, warm_start=result, **problem)
        result.update(nfev=result.nfev + again.nfev, njev=result.njev + again.njev)
        result["hess_inv"] = again.covariance
    else:
        result["hess_inv"] = result.get("covariance")
