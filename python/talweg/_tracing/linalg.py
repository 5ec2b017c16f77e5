"""Products, norms and small linear systems of traced values."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

import numpy as np

from .functions import stands_for
from .values import Terms, Trace, find_trace, is_sparse, trace_of

_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

# ---- Products


def _multiply_rows(trace: Trace, a: Terms, b: Terms) -> Terms:
    """a·bᵀ, for matrices."""
    return trace.builder.multiply_rows(a, b).reshape(len(a), len(b))


def _terms_for_product(trace: Trace, factor: Any, uses: int) -> Terms:
    """Refuses a product that is too large before any work on it."""
    if not find_trace(factor):
        trace.builder.require_room(int(np.count_nonzero(factor)) * uses)
    return trace.terms_of(factor)


def _multiply_sparse(matrix: Any, dense: Any) -> Any:
    trace, rows = trace_of(dense), matrix.reshape(-1, matrix.shape[-1]).tocsr()
    terms = trace.terms_of(dense)
    if terms.ndim > 2 or terms.shape[:1] != rows.shape[1:]:
        raise ValueError(f"matmul: the shapes {matrix.shape} and {terms.shape} do not match")
    product = trace.builder.multiply_sparse_rows(
        rows.indptr, rows.indices, trace.terms_of(rows.data).real.copy(), np.atleast_2d(terms.T)
    )
    return trace.wrap(product.reshape(matrix.shape[:-1] + terms.shape[1:]))


@stands_for("matmul")
def matmul(a: Any, b: Any) -> Any:
    if is_sparse(a):
        return _multiply_sparse(a, b)
    if is_sparse(b):
        return _multiply_sparse(b.T, a.T).T
    if min(np.ndim(a), np.ndim(b)) == 0:
        raise ValueError("matmul: an operand is a number, and not an array")
    if np.ndim(b) <= 2 or np.ndim(a) == 1:
        return _dot(a, b)
    return _einsum("...ij,...jk->...ik", a, b)


@stands_for("dot")
def _dot(a: Any, b: Any) -> Any:
    if min(np.ndim(a), np.ndim(b)) == 0:
        return np.multiply(a, b)
    return _tensordot(a, b, ([-1], [max(np.ndim(b) - 2, 0)]))


@stands_for("tensordot")
def _tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    trace = trace_of(a, b)
    summed = (range(-axes, 0), range(axes)) if isinstance(axes, int) else axes
    summed = [np.atleast_1d(each).astype(int).tolist() for each in summed]
    factors, kept, lengths = [], [], []
    for factor, other, own in (a, b, summed[0]), (b, a, summed[1]):
        lengths.append([np.shape(factor)[axis] for axis in own])
        width = math.prod(lengths[-1])
        terms = _terms_for_product(trace, factor, np.size(other) // max(width, 1))
        terms = np.moveaxis(terms, own, range(-len(own), 0))
        kept.append(terms.shape[: terms.ndim - len(own)])
        factors.append(terms.reshape(math.prod(kept[-1]), width))
    if lengths[0] != lengths[1]:
        raise ValueError(f"the shapes {np.shape(a)} and {np.shape(b)} do not match in a product")
    return trace.wrap(_multiply_rows(trace, *factors).reshape(kept[0] + kept[1]))


@stands_for("einsum")
def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    """From left to right, summing over each index as soon as nothing else has it."""
    trace = trace_of(operands)
    given, arrow, output = subscripts.replace(" ", "").partition("->")
    spare = "".join(letter for letter in _LETTERS if letter not in subscripts)
    inputs = given.split(",")
    spans = [
        np.ndim(a) - len(own.replace("...", "")) for a, own in zip(operands, inputs, strict=True)
    ]
    inputs = [
        own.replace("...", spare[:span][::-1]) for own, span in zip(inputs, spans, strict=True)
    ]
    if not arrow:
        output = "..." + "".join(sorted(k for k in set(given) - set(".,") if given.count(k) == 1))
    output = output.replace("...", spare[: max(spans)][::-1])

    order = list(dict.fromkeys(output + "".join(inputs)))
    value: Any = 1.0
    for k, (operand, own) in enumerate(zip(operands, inputs, strict=True)):
        present = "".join(index for index in order if index in own)
        terms = np.einsum(f"{own}->{present}", trace.terms_of(operand))  # only a view
        absent = tuple(axis for axis, index in enumerate(order) if index not in own)
        value = value * trace.wrap(np.expand_dims(terms, absent))
        needed = output + "".join(inputs[k + 1 :])
        done = tuple(axis for axis, index in enumerate(order) if index not in needed)
        value = np.sum(value, done, keepdims=True)
    return np.reshape(value, value.shape[: len(output)])


stands_for("inner")(lambda a, b: _tensordot(a, b, ([-1], [-1])))
stands_for("vdot")(lambda a, b: _dot(np.ravel(a), np.ravel(b)))
stands_for("outer")(lambda a, b: np.multiply.outer(np.ravel(a), np.ravel(b)))
stands_for("multi_dot", module=np.linalg)(lambda arrays: reduce(lambda a, b: a @ b, arrays))


@stands_for("cross")
def _cross(a: Any, b: Any, *, axis: int = -1) -> Any:
    trace = trace_of(a, b)
    a, b = (np.moveaxis(trace.array(each), axis, -1) for each in (a, b))
    if a.shape[-1] == b.shape[-1] == 2:
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    ahead, behind = [1, 2, 0], [2, 0, 1]
    return np.moveaxis(a[..., ahead] * b[..., behind] - a[..., behind] * b[..., ahead], -1, axis)


@stands_for("norm", module=np.linalg)
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = trace_of(x).array(x)
    along = {"axis": axis, "keepdims": keepdims}
    if ord is None or ord == "fro":
        return np.sqrt(np.sum(x * x, **along))
    if (x.ndim if axis is None else np.size(axis)) > 1:
        if axis is None and not keepdims and ord in (1, math.inf):
            return np.max(np.sum(abs(x), axis=0 if ord == 1 else 1))
        x.owner.refuse(f"numpy.linalg.norm of a matrix cannot be traced with ord={ord!r}")
    if abs(ord) == math.inf:
        return (np.max if ord > 0 else np.min)(abs(x), **along)
    return np.sum(x != 0, **along) if ord == 0 else np.sum(abs(x) ** ord, **along) ** (1 / ord)


# ---- Linear systems, of which there may be a stack


def _eliminate(rows: Any) -> tuple[Any, Any]:
    """Returns the rows with an upper triangle in front, by Gauss, and ±1 for their swaps.

    The pivots depend on x, so each swap is a choice in the graph.
    """
    rows.owner.builder.require_room(2 * rows.size * rows.shape[-2])
    rows = rows.astype(float)
    sign: Any = 1.0
    for k in range(rows.shape[-2] - 1):
        for i in range(k + 1, rows.shape[-2]):
            top, other = rows[..., k, k:].copy(), rows[..., i, k:].copy()
            swaps = abs(other[..., :1]) > abs(top[..., :1])
            rows[..., k, k:] = np.where(swaps, other, top)
            rows[..., i, k:] = np.where(swaps, top, other)
            sign = np.where(swaps[..., 0], -sign, sign)
        factors = rows[..., k + 1 :, k : k + 1] / rows[..., k : k + 1, k : k + 1]
        rows[..., k + 1 :, k + 1 :] -= factors * rows[..., k : k + 1, k + 1 :]
    return rows, sign


@stands_for("solve", module=np.linalg)
def _solve(a: Any, b: Any) -> Any:
    trace = trace_of(a, b)
    if not trace.terms_of(a).imag.any():
        return matmul(np.linalg.inv(np.asarray(a)), b)
    columns = trace.array(b)[:, None] if np.ndim(b) == 1 else trace.array(b)
    a, n = trace.array(a), np.shape(a)[-1]
    stack = np.broadcast_shapes(a.shape[:-2], columns.shape[:-2])
    parts = [np.broadcast_to(part, stack + part.shape[-2:]) for part in (a, columns)]
    rows, _ = _eliminate(np.concatenate(parts, axis=-1))
    x = rows[..., n:]
    for k in reversed(range(n)):
        x[..., k, :] /= rows[..., k, k : k + 1]
        x[..., :k, :] -= rows[..., :k, k : k + 1] * x[..., k : k + 1, :]
    return x[..., 0] if np.ndim(b) == 1 else x


@stands_for("det", module=np.linalg)
def _det(a: Any) -> Any:
    """By cofactors where that is cheap, since those are smooth at a singular matrix too."""
    n = a.shape[-1]
    if n > 4:
        rows, sign = _eliminate(a)
        return sign * np.prod(np.diagonal(rows, 0, -2, -1), axis=-1)
    if n == 1:
        return a[..., 0, 0]
    minors = (_det(np.delete(a[..., 1:, :], j, axis=-1)) for j in range(n))
    return sum((-1) ** j * a[..., 0, j] * minor for j, minor in enumerate(minors))


@stands_for("slogdet", module=np.linalg)
def _slogdet(a: Any) -> Any:
    rows, sign = _eliminate(a)
    pivots = np.diagonal(rows, 0, -2, -1)
    named = type(np.linalg.slogdet(np.eye(1)))
    pair = sign * np.prod(np.sign(pivots), axis=-1), np.sum(np.log(abs(pivots)), axis=-1)
    return pair if named is tuple else named(*pair)


@stands_for("cholesky", module=np.linalg)
def _cholesky(a: Any) -> Any:
    a = a.copy()
    for k in range(a.shape[-1]):
        a[..., k:, k] /= np.sqrt(a[..., k, k : k + 1])
        a[..., k + 1 :, k + 1 :] -= a[..., k + 1 :, k, None] * a[..., None, k + 1 :, k]
    return np.tril(a)


stands_for("inv", module=np.linalg)(lambda a: _solve(a, np.eye(a.shape[-1])))

# ---- Those of SciPy, for `stand_ins`


def solve_triangular(a: Any, b: Any, *, lower: bool = False, check_finite: bool = True) -> Any:
    trace = trace_of(a, b)
    a, x = trace.array(a), trace.array(b).astype(float)
    for k in range(len(a)) if lower else reversed(range(len(a))):
        known = slice(k) if lower else slice(k + 1, None)
        x[k] = (x[k] - a[k, known] @ x[known]) / a[k, k]
    return x


def cdist(XA: Any, XB: Any, metric: str = "euclidean") -> Any:
    trace = trace_of(XA, XB)
    return _distances(trace.array(XA)[:, None] - trace.array(XB), metric)


def pdist(X: Any, metric: str = "euclidean") -> Any:
    first, second = np.triu_indices(len(X), 1)
    points = trace_of(X).array(X)
    return _distances(points[first] - points[second], metric)


def _distances(gaps: Any, metric: str) -> Any:
    if metric not in ("euclidean", "sqeuclidean"):
        gaps.owner.refuse(f"the metric {metric!r} cannot be traced")
    squares = np.sum(gaps**2, axis=-1)
    return np.sqrt(squares) if metric == "euclidean" else squares
