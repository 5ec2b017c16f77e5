"""The ufuncs of NumPy and ``scipy.special``, by name, on traced values."""

from __future__ import annotations

import itertools
import math
import operator
from functools import partial, reduce
from typing import Any

import numpy as np

from .. import _core
from . import refusals
from .values import (
    FUNCTIONS,
    Handler,
    Stage,
    Trace,
    Traced,
    TracedArray,
    find_trace,
    is_boolean,
    trace_of,
)


def apply(operation: str, *operands: Any) -> Any:
    """Numbers alone add no node, so any graph will do for them."""
    return (find_trace(operands) or Trace(0, 0, Stage.PLAIN)).apply(operation, *operands)


def _compare(operation: str, a: Any, b: Any) -> Any:
    return trace_of(a, b).apply(operation, a, b, is_boolean=True)


def _truth(a: Any) -> Any:
    return a if is_boolean(a) else a != 0


def _scaled(a: Any, factor: float) -> Any:
    return apply("multiply", a, factor)


def _add(a: Any, b: Any) -> Any:
    return a | b if is_boolean(a) and is_boolean(b) else apply("sum", a, b)


def _softplus(a: Any) -> Any:
    return np.logaddexp(0.0, a)


def _log_beta(a: Any, b: Any) -> Any:
    return apply("gammaln", a) + apply("gammaln", b) - apply("gammaln", a + b)


def _relative_entropy(a: Any, b: Any) -> Any:
    return apply("xlogy", a, a) - apply("xlogy", a, b)


def _huber(delta: Any, r: Any) -> Any:
    return np.where(abs(r) <= delta, 0.5 * r**2, delta * (abs(r) - 0.5 * delta))


# Those that are not operations of the core. Each operand is traced, even one that is a number.
_COMPOSITES: dict[str, Handler] = {
    "add": _add,
    "subtract": lambda a, b: apply("sum", a, _scaled(b, -1)),
    "negative": lambda a: _scaled(a, -1),
    "positive": np.copy,
    "conjugate": np.copy,
    "true_divide": partial(apply, "divide"),
    "float_power": partial(apply, "power"),
    "fabs": partial(apply, "absolute"),
    "fmax": lambda a, b: np.where((a >= b) | np.isnan(b), a, b),
    "fmin": lambda a, b: np.where((a <= b) | np.isnan(b), a, b),
    "clip": lambda a, low, high: np.minimum(np.maximum(a, low), high),
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * np.floor(a / b),
    "fmod": lambda a, b: a - b * np.trunc(a / b),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "copysign": lambda a, b: np.where(b < 0, -abs(a), abs(a)),
    "heaviside": lambda a, at_0: np.where(a == 0, at_0, a > 0),
    "exp2": lambda a: np.exp(math.log(2) * a),
    "exp10": lambda a: np.exp(math.log(10) * a),
    "log2": lambda a: np.log(a) / math.log(2),
    "log10": lambda a: np.log(a) / math.log(10),
    "logaddexp2": lambda a, b: np.logaddexp(math.log(2) * a, math.log(2) * b) / math.log(2),
    **dict.fromkeys(("deg2rad", "radians"), lambda a: math.pi / 180 * a),
    **dict.fromkeys(("rad2deg", "degrees"), lambda a: 180 / math.pi * a),
    "less": partial(_compare, "less"),
    "less_equal": partial(_compare, "less_equal"),
    "equal": partial(_compare, "equal"),
    "greater": lambda a, b: _compare("less", b, a),
    "greater_equal": lambda a, b: _compare("less_equal", b, a),
    "not_equal": lambda a, b: ~(a == b),
    "isnan": lambda a: a != a,
    "isinf": lambda a: abs(a) == math.inf,
    "isfinite": lambda a: abs(a) < math.inf,
    **dict.fromkeys(("logical_not", "invert"), lambda a: _compare("equal", a, 0)),
    **dict.fromkeys(
        ("logical_and", "bitwise_and"), lambda a, b: _compare("minimum", _truth(a), _truth(b))
    ),
    **dict.fromkeys(
        ("logical_or", "bitwise_or"), lambda a, b: _compare("maximum", _truth(a), _truth(b))
    ),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), lambda a, b: _truth(a) != _truth(b)),
    "vecdot": lambda a, b: np.sum(a * b, axis=-1),
    "matvec": lambda a, b: np.sum(a * np.expand_dims(b, -2), axis=-1),
    # Of scipy.special:
    "ndtr": lambda a: 0.5 * apply("erfc", -a / math.sqrt(2)),
    "erfinv": lambda a: apply("ndtri", 0.5 * (1 + a)) / math.sqrt(2),
    "erfcinv": lambda a: -apply("ndtri", 0.5 * a) / math.sqrt(2),
    "erfcx": lambda a: 2 * np.exp(a * a + apply("log_ndtr", -math.sqrt(2) * a)),
    "logit": lambda a: np.log(a / (1 - a)),
    "log_expit": lambda a: -_softplus(-a),
    "loggamma": partial(apply, "gammaln"),
    "rgamma": lambda a: 1 / apply("gamma", a),
    "betaln": _log_beta,
    "beta": lambda a, b: np.exp(_log_beta(a, b)),
    "xlog1py": lambda a, b: apply("xlogy", a, 1 + b),
    "entr": lambda a: -apply("xlogy", a, a),
    "rel_entr": _relative_entropy,
    "kl_div": lambda a, b: _relative_entropy(a, b) - a + b,
    "binom": lambda n, k: np.exp(-_log_beta(1 + n - k, 1 + k)) / (n + 1),
    "huber": _huber,
    "pseudo_huber": lambda delta, r: r**2 / (np.sqrt(1 + (r / delta) ** 2) + 1),
}


def dispatch(trace: Trace, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
    name = ufunc.__name__
    if ufunc is np.matmul:
        return _store(trace, FUNCTIONS[ufunc](*inputs), keywords.get("out", (None,))[0], inputs[0])
    compute = _COMPOSITES.get(name, partial(apply, name) if name in _core.OPERATIONS else None)
    if compute is None or method not in ("__call__", *_METHODS):
        if not any(trace.terms_of(each).imag.any() for each in inputs) and "out" not in keywords:
            return getattr(ufunc, method)(*map(np.asarray, inputs), **keywords)
        label = name if method == "__call__" else f"{name}.{method}"
        trace.refuse(f"the function {label} cannot be traced. {refusals.OTHERWISE}")
    (out,) = keywords.pop("out", (None,))
    if np.dtype(keywords.pop("dtype", None)) not in (np.float64, np.object_, np.bool_):
        trace.refuse(f"{name} cannot be traced with that dtype. Keep to float64")
    if method != "__call__":
        return _store(trace, _METHODS[method](trace, ufunc, *inputs, **keywords), out, None)

    mask = keywords.pop("where", True)
    if keywords.keys() - {"casting", "order", "subok"}:
        trace.refuse(f"{name} cannot be traced with the arguments {', '.join(keywords)}")
    value = compute(*(each if isinstance(each, Traced) else trace.array(each) for each in inputs))
    if mask is not True:
        value = np.where(mask, value, 0.0 if out is None else out)
    return _store(trace, value, out, inputs[0])


def _store(trace: Trace, value: Any, out: Any, first_operand: Any) -> Any:
    """After ``y += x`` Python binds y to what is returned, so a y of floats need not hold that.

    But its views would miss the change, so that is the last resort, which the checks watch over.
    """
    if isinstance(out, TracedArray):
        out[...] = value
        return out
    if out is not None and (out is not first_operand or trace.stage is not Stage.NEW_ARRAYS):
        trace.refuse(refusals.STORAGE)
    return value


def _reduce(
    trace: Trace,
    ufunc: np.ufunc,
    array: Any,
    axis: Any = 0,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    if where is not True:
        array = np.where(where, array, ufunc.identity if initial is None else initial)
    terms = trace.terms_of(array)
    axes = range(terms.ndim) if axis is None or terms.ndim == 0 else np.atleast_1d(axis).tolist()
    moved = np.moveaxis(terms, axes, range(-len(axes), 0))
    shape = moved.shape[: terms.ndim - len(axes)]
    rows = moved.reshape(math.prod(shape), math.prod(moved.shape[len(shape) :]))
    if ufunc is np.add:
        value = trace.wrap(trace.builder.sum_rows(rows))
    elif rows.shape[1] == 0:
        value = ufunc.reduce(
            rows.real, axis=1, initial=ufunc.identity if initial is None else initial
        )
    elif ufunc in (np.subtract, np.divide, np.power):
        value = reduce(ufunc, trace.wrap(rows.T))
    else:
        value = _reduce_in_pairs(trace, ufunc, TracedArray(trace, rows, is_boolean(array)))
    value = np.reshape(value, shape)
    if initial is not None:
        value = ufunc(value, initial)
    return np.expand_dims(value, tuple(axes)) if keepdims else value


def _reduce_in_pairs(trace: Trace, ufunc: np.ufunc, rows: Any) -> Any:
    """A tree, which keeps the gradients of its inner nodes short."""
    while (count := rows.shape[1]) > 1:
        pairs = ufunc(rows[:, : count - 1 : 2], rows[:, 1::2])
        rows = np.concatenate([pairs, rows[:, -1:]], axis=1) if count % 2 else pairs
    return _truth(rows[:, 0]) if ufunc.__name__.startswith("logical") else rows[:, 0].copy()


def _accumulate(trace: Trace, ufunc: np.ufunc, array: Any, axis: int = 0) -> Any:
    slices = np.moveaxis(trace.array(array).astype(float), axis, 0)
    combine: Any = operator.add if ufunc is np.add else ufunc  # the operator is far quicker
    terms = trace.terms_of(list(itertools.accumulate(slices, combine))).reshape(slices.shape)
    return trace.wrap(np.moveaxis(terms, 0, axis))


def _outer(trace: Trace, ufunc: np.ufunc, a: Any, b: Any) -> Any:
    return ufunc(np.reshape(trace.array(a), np.shape(a) + (1,) * np.ndim(b)), b)


def _at(trace: Trace, ufunc: Any, target: Any, index: Any, values: Any) -> None:
    if not isinstance(target, TracedArray):
        trace.refuse(refusals.STORAGE)
    if ufunc not in (np.add, np.subtract):
        trace.refuse(f"the function {ufunc.__name__}.at cannot be traced. {refusals.OTHERWISE}")
    places = np.arange(target.size).reshape(target.shape)[index]
    values = np.broadcast_to(trace.array(values), np.shape(places))
    ufunc(target, sum_by_place(places, values, target.size).reshape(target.shape), out=target)


def sum_by_place(places: Any, values: Traced, size: int) -> Any:
    """The sum of the values that go to each place."""
    places = np.ravel(places)
    starts = np.concatenate([[0], np.cumsum(np.bincount(places, minlength=size))])
    terms = values.owner.builder.multiply_sparse_rows(
        starts, np.argsort(places, kind="stable"), np.ones(places.size), values.terms.reshape(1, -1)
    )
    return values.owner.wrap(terms)


_METHODS: dict[str, Handler] = {
    "reduce": _reduce,
    "accumulate": _accumulate,
    "outer": _outer,
    "at": _at,
}
FUNCTIONS[np.ufunc] = dispatch
