"""NumPy's functions on traced values. Each has the signature of the one that it stands for."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from . import refusals
from .ufuncs import sum_by_place
from .values import FUNCTIONS, Handler, Trace, Traced, find_trace, is_boolean, trace_of


def stands_for(*names: str, module: Any = np) -> Callable[[Handler], Handler]:
    """Names that this version of NumPy lacks are passed over."""

    def register(handler: Handler) -> Handler:
        FUNCTIONS.update({vars(module)[name]: handler for name in names if name in vars(module)})
        return handler

    return register


def _through_objects(trace: Trace, function: Handler, arguments: Any, keywords: Any) -> Any:
    """Much of NumPy works on arrays of objects, an entry at a time."""

    def unwrap(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(unwrap, value))
        if not isinstance(value, Traced):
            return value
        array = trace.array(value)
        return array.as_objects() if array.terms.imag.any() else np.array(array)

    def wrap(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [wrap(each) for each in value]
        return trace.wrap(trace.terms_of(value)) if find_trace(value) else value

    try:
        value = function(*unwrap(arguments), **{k: unwrap(v) for k, v in keywords.items()})
    except _core.GraphTooLargeError:
        raise
    except (TypeError, AttributeError, ValueError):
        value = None
    if value is None:  # as from a function that has changed a copy in place
        trace.refusal = None
        name = f"{function.__module__}.{function.__name__}"
        trace.refuse(f"{name} cannot be traced. {refusals.OTHERWISE}")
    return wrap(value)


FUNCTIONS[np.object_] = _through_objects

# ---- Rearrangements, which NumPy itself does on the terms


def _rearrange(
    function: Handler, data: tuple[int | str, ...], *arguments: Any, **keywords: Any
) -> Any:
    """`data` has the places and names of the arguments that hold entries, and no positions."""
    trace, booleans = trace_of(arguments, list(keywords.values())), []

    def terms_of(value: Any) -> Any:
        if function in _JOINS and isinstance(value, list | tuple):
            return type(value)(map(terms_of, value))
        booleans.append(is_boolean(value))
        return trace.terms_of(value)

    def convert(key: int | str, value: Any) -> Any:
        if key in data or not data:
            return terms_of(value) if isinstance(key, int) or data else value
        if find_trace(value):
            trace.refuse(refusals.STORAGE if key == "out" else refusals.INDEX)
        return value

    keywords.pop("dtype", None)
    if function is np.pad:
        mode = (*arguments, keywords.get("mode", "constant"))[2]
        if mode not in _COPYING_PADS or keywords.get("reflect_type") == "odd":
            trace.refuse("numpy.pad can be traced only in a mode that copies entries")
    result = function(
        *(convert(k, value) for k, value in enumerate(arguments)),
        **{name: convert(name, value) for name, value in keywords.items()},
    )
    if isinstance(result, list | tuple):
        return type(result)(trace.wrap(each, all(booleans)) for each in result)
    return trace.wrap(result, all(booleans))


_JOINS = (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack, np.block)
_COPYING_PADS = ("constant", "edge", "reflect", "symmetric", "wrap")
# fmt: off
_REARRANGEMENTS: dict[tuple[int | str, ...], tuple[str, ...]] = {
    (0,): (
        "reshape", "ravel", "transpose", "matrix_transpose", "swapaxes", "moveaxis", "rollaxis",
        "squeeze", "expand_dims", "flip", "fliplr", "flipud", "rot90", "roll", "tile", "repeat",
        "resize", "take", "take_along_axis", "delete", "diag", "diagflat", "diagonal", "tril",
        "triu", "broadcast_to", "copy", "split", "array_split", "hsplit", "vsplit", "dsplit",
        "unstack", *(join.__name__ for join in _JOINS),
    ),
    (0, 1, "values"): ("append",),
    (0, 2, "values"): ("insert",),
    (0, "constant_values"): ("pad",),
    (): ("atleast_1d", "atleast_2d", "atleast_3d", "broadcast_arrays", "meshgrid"),  # all by place
}
# fmt: on
for _data, _names in _REARRANGEMENTS.items():
    for _name in _names:
        stands_for(_name)(partial(_rearrange, vars(np).get(_name, NotImplemented), _data))
_windows = np.lib.stride_tricks.sliding_window_view
FUNCTIONS[_windows] = partial(_rearrange, _windows, (0,))

# ---- Properties, and new arrays

stands_for("shape")(lambda a: a.shape)
stands_for("ndim")(lambda a: a.ndim)
stands_for("size")(lambda a, axis=None: np.size(a.terms, axis))
stands_for("real")(lambda a: a.real)
stands_for("imag")(lambda a: a.imag)
stands_for("iscomplexobj")(lambda _: False)
stands_for("isrealobj")(lambda _: True)
stands_for("astype")(lambda a, dtype, **_: a.astype(dtype))
stands_for("result_type")(
    lambda *given: np.result_type(*(a.dtype if isinstance(a, Traced) else a for a in given))
)


@stands_for("full_like")
def _full_like(a: Traced, fill_value: Any, dtype: Any = None, *_: Any, **keywords: Any) -> Any:
    shape = a.shape if keywords.get("shape") is None else keywords["shape"]
    if np.dtype(dtype or a.dtype).kind not in "fO":
        return np.full(shape, fill_value, dtype or a.dtype)
    return a.owner.wrap(np.full(shape, a.owner.terms_of(fill_value)))


stands_for("zeros_like", "empty_like")(lambda a, *rest, **more: _full_like(a, 0, *rest, **more))
stands_for("ones_like")(lambda a, *rest, **more: _full_like(a, 1, *rest, **more))


@stands_for("linspace")
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    return start + np.multiply.outer(np.linspace(0, 1, num, endpoint), stop - start)


@stands_for("copyto")
def _copyto(dst: Any, src: Any, casting: Any = None, where: Any = True) -> None:
    dst[...] = np.where(where, src, dst)


@stands_for("put")
def _put(a: Traced, ind: Any, v: Any, mode: Any = "raise") -> None:
    np.put(a.terms, ind, a.owner.terms_of(v), mode)


@stands_for("fill_diagonal")
def _fill_diagonal(a: Traced, val: Any, wrap: bool = False) -> None:
    np.fill_diagonal(a.terms, a.owner.terms_of(val), wrap)


# ---- Choices


@stands_for("where")
def _where(condition: Any, *choices: Any) -> Any:
    trace = trace_of(condition, choices)
    if not choices:
        trace.refuse(refusals.INDEX)
    a, b = choices
    taken = trace.apply("if_true", condition, a), trace.apply("if_false", condition, b)
    return trace.apply("sum", *taken, is_boolean=is_boolean(a) and is_boolean(b))


@stands_for("select")
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, choice, default)
    return default


@stands_for("piecewise")
def _piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    """Unlike in `select`, the last condition that holds counts."""
    pieces = [each(x) if callable(each) else each for each in funclist]
    return _select(condlist[::-1], pieces[: len(condlist)][::-1], *pieces[len(condlist) :])


stands_for("isclose")(lambda a, b, rtol=1e-5, atol=1e-8: abs(a - b) <= atol + rtol * abs(b))
stands_for("array_equal")(lambda a, b: trace_of(a, b).refuse(refusals.CACHE))


@stands_for("clip")
def _clip(a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, **limits: Any) -> Any:
    low, high = limits.get("min", a_min), limits.get("max", a_max)
    a = a if low is None else np.maximum(a, low)
    return np.positive(a, out=out) if high is None else np.minimum(a, high, out=out)


@stands_for("round", "around")
def _round(a: Any, decimals: int = 0) -> Any:
    return np.rint(a * 10.0**decimals) / 10.0**decimals


@stands_for("nan_to_num")
def _nan_to_num(
    x: Any, copy: bool = True, nan: Any = 0, posinf: Any = None, neginf: Any = None
) -> Any:
    largest = np.finfo(float).max
    ends = [largest if posinf is None else posinf, -largest if neginf is None else neginf]
    return np.select([np.isnan(x), x == math.inf, x == -math.inf], [nan, *ends], x)


# ---- Reductions


def _reduction(ufunc: Any, *names: str) -> Handler:
    """`names` are those of the arguments that may follow the axis."""

    def reduce(a: Any, axis: Any = None, *rest: Any, **keywords: Any) -> Any:
        return ufunc.reduce(a, axis, **dict(zip(names, rest, strict=False)), **keywords)

    return reduce


def _accumulation(ufunc: np.ufunc) -> Handler:
    return lambda a, axis=None, **keywords: ufunc.accumulate(
        np.ravel(a) if axis is None else a, axis or 0, **keywords
    )


stands_for("sum")(_reduction(np.add, "dtype", "out", "keepdims", "initial", "where"))
stands_for("prod")(_reduction(np.multiply, "dtype", "out", "keepdims", "initial", "where"))
stands_for("max", "amax")(_reduction(np.maximum, "out", "keepdims", "initial", "where"))
stands_for("min", "amin")(_reduction(np.minimum, "out", "keepdims", "initial", "where"))
stands_for("any")(_reduction(np.logical_or, "out", "keepdims"))
stands_for("all")(_reduction(np.logical_and, "out", "keepdims"))
stands_for("cumsum")(_accumulation(np.add))
stands_for("cumprod")(_accumulation(np.multiply))
stands_for("ptp")(lambda a, *rest, **more: np.max(a, *rest, **more) - np.min(a, *rest, **more))
stands_for("std")(lambda *arguments, **keywords: np.sqrt(_var(*arguments, **keywords)))
stands_for("nansum")(lambda a, *rest, **more: np.sum(np.where(np.isnan(a), 0, a), *rest, **more))
stands_for("count_nonzero")(lambda a, axis=None: np.sum(a != 0, axis))
stands_for("nanmean")(lambda a, axis=None: np.nansum(a, axis) / np.sum(~np.isnan(a), axis))
stands_for("trace")(lambda a, *rest, **more: np.sum(np.diagonal(a, *rest, **more), axis=-1))


@stands_for("mean")
def _mean(a: Any, axis: Any = None, dtype: Any = None, keepdims: bool = False) -> Any:
    total = np.sum(a, axis, dtype=dtype, keepdims=keepdims)
    return total / (a.size // max(total.size, 1))


@stands_for("var")
def _var(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    squares = np.sum((a - np.mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return squares / (a.size // max(squares.size, 1) - ddof)


@stands_for("average")
def _average(a: Any, axis: Any = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    a = trace_of(a, weights).array(a)
    if weights is None:
        return np.mean(a, axis, keepdims=keepdims)
    if np.ndim(weights) < a.ndim:
        weights = np.moveaxis(np.reshape(weights, (-1,) + (1,) * (a.ndim - 1)), 0, axis)
    return np.sum(a * weights, axis, keepdims=keepdims) / np.sum(weights, axis, keepdims=keepdims)


@stands_for("bincount")
def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    trace = trace_of(x, weights)
    if find_trace(x):
        trace.refuse(refusals.INDEX)
    return sum_by_place(x, trace.array(weights), minlength)


# ---- Differences, quadrature and interpolation


@stands_for("diff")
def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    a = np.moveaxis(trace_of(a, prepend, append).array(a), axis, 0)

    def end(part: Any) -> list[Any]:
        if part is None:
            return []
        return [np.moveaxis(part, axis, 0) if np.ndim(part) else np.broadcast_to(part, a[:1].shape)]

    a = np.concatenate([*end(prepend), a, *end(append)])
    for _ in range(n):
        a = a[1:] - a[:-1]
    return np.moveaxis(a, 0, axis)


@stands_for("trapezoid", "trapz")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = np.moveaxis(trace_of(y, x, dx).array(y), axis, -1)
    if x is not None:
        dx = np.diff(np.moveaxis(x, axis, -1) if np.ndim(x) > 1 else x)
    return np.sum(dx * (y[..., 1:] + y[..., :-1]), axis=-1) / 2


@stands_for("gradient")
def _gradient(f: Any, *spacings: Any, axis: Any = None, edge_order: int = 1) -> Any:
    f = trace_of(f, spacings).array(f)
    axes = range(f.ndim) if axis is None else np.atleast_1d(axis).tolist()
    spacings = (spacings or (1.0,)) * (len(axes) if len(spacings) < 2 else 1)
    slopes = []
    for along, spacing in zip(axes, spacings, strict=True):
        y = np.moveaxis(f, along, -1)
        h = np.diff(spacing) if np.ndim(spacing) else spacing * np.ones(y.shape[-1] - 1)
        secants = np.diff(y) / h
        bends = np.diff(secants) / (h[:-1] + h[1:])  # of the parabola through three points
        first, last = secants[..., :1], secants[..., -1:]
        if edge_order == 2:
            first, last = first - h[0] * bends[..., :1], last + h[-1] * bends[..., -1:]
        inner = secants[..., :-1] + h[:-1] * bends
        slopes.append(np.moveaxis(np.concatenate([first, inner, last], axis=-1), -1, along))
    return slopes[0] if len(slopes) == 1 else tuple(slopes)


@stands_for("interp")
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    value = _interpolate(x, xp, fp)
    value = value if left is None else np.where(x < xp[0], left, value)
    return value if right is None else np.where(x > xp[-1], right, value)


def _interpolate(x: Any, xp: Any, fp: Any) -> Any:
    trace = trace_of(x, xp, fp)
    fp = trace.array(fp)
    slopes = np.diff(fp) / np.diff(xp)
    if find_trace((x, xp)):  # a sum of ramps, each of which starts at a knot
        turns = np.diff(slopes, prepend=0, append=0)
        return fp[0] + np.maximum(np.subtract.outer(x, xp), 0) @ turns
    xp = np.asarray(xp)
    x = np.clip(x, xp[0], xp[-1])
    left = np.searchsorted(xp[1:-1], x, side="right")
    return fp[left] + slopes[left] * (x - xp[left])


@stands_for("convolve")
def _convolve(a: Any, v: Any, mode: str = "full") -> Any:
    trace = trace_of(a, v)
    short, long = sorted((np.ravel(trace.array(v)), np.ravel(trace.array(a))), key=len)
    reach = len(short) - 1
    margins: Any = {"full": reach, "same": ((reach + 1) // 2, reach // 2), "valid": 0}[mode]
    return _windows(np.pad(long, margins), len(short)) @ short[::-1]


@stands_for("polyval")
def _polyval(p: Any, x: Any) -> Any:
    value = np.zeros(np.shape(x))
    for coefficient in p:
        value = value * trace_of(p, x).array(x) + coefficient
    return value


@stands_for("sinc")
def _sinc(x: Any) -> Any:
    y = math.pi * x
    series = 1 - y**2 / 6 * (1 - y**2 / 20 * (1 - y**2 / 42))
    return np.where(abs(y) < 0.03, series, np.sin(y) / y)


# ---- Those of scipy.special that are no ufuncs, for `stand_ins`


def logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: Any = False) -> Any:
    """The shift that prevents an overflow is a whole number, and so has no derivative."""
    a = trace_of(a, b).array(a)
    if b is None:
        return np.logaddexp.reduce(a, axis, keepdims=keepdims)
    shift = np.floor(np.max(a, axis, keepdims=True))
    total = np.log(np.sum(b * np.exp(a - shift), axis, keepdims=True)) + shift
    return total if keepdims else np.squeeze(total, axis)


def log_softmax(x: Any, axis: Any = None) -> Any:
    return trace_of(x).array(x) - logsumexp(x, axis, keepdims=True)


def softmax(x: Any, axis: Any = None) -> Any:
    return np.exp(log_softmax(x, axis))
