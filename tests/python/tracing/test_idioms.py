"""NumPy as people write it: each function is traced exactly, or refused with advice."""

import copy
import math
import threading
from math import atan

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
import scipy.stats
import talweg
from numpy import zeros
from scipy.spatial.distance import cdist, pdist
from scipy.special import jv, logsumexp, softmax
from traced import assert_traced_exactly, trace

RNG = np.random.default_rng(0)
X = np.array([0.3, -0.7, 1.1, 0.45, -0.2, 0.9])
A, B, T = RNG.normal(size=(4, 6)), RNG.normal(size=(6, 6)), np.array([0, 0.5, 0.7, 1.4, 2, 3])
S = sp.random(4, 6, 0.5, "csr", random_state=0)


def square(x):
    return B[:3, :3] + np.outer(x[:3], x[3:])


def definite(x):
    return square(x) @ square(x).T + np.eye(3)


def filled_like(x):
    out = np.zeros_like(x)
    out[0] = x[0] - 1
    out[1:] = np.diff(x) - 0.5
    out[[1, 3]] *= x[:2]
    out[T > 1] += 2
    return out


def filled_zeros(x):
    out = np.zeros((2, 3))
    for k in range(3):
        out[0, k] = x[k] * x[k + 1]
    out[1] = np.sin(x[3:])
    return out


def filled_by_imported_name(x):
    out = zeros(2)
    out[0] = x[0] ** 2
    return out


def changed_through_a_view(x):
    y = x.copy()
    view = y.reshape(2, 3)[:, 1:]
    view *= x[0]
    y[y < 0] = 0.1
    return y


def changed_in_place(x):
    x -= 1
    x[0] = x[1] * x[2]
    return x


def added_to_floats(x):
    total = np.zeros(3)
    for k in range(3):
        total += x[k : k + 3] ** 2
    return total


def integrated(x):
    state = np.array([1.0, 0.0])
    for u in x:
        state = state + 0.1 * np.array([state[1], u - np.sin(state[0])])
    return state


def scattered(x):
    out = np.zeros_like(x, shape=3)
    np.add.at(out, [0, 2, 2, 1, 0, 2], x**2)
    np.subtract.at(out, [1, 1], x[0])
    return out


def with_a_diagonal(x):
    M = square(x)
    np.fill_diagonal(M, x[:3] ** 2)
    return M


def masked(x):
    y, is_large = np.ones(6), x > 0.4
    y[is_large] = x[0] * np.log(x[is_large])
    y[y < 0] *= 2
    return y + np.sum(x[x < 0] ** 2) + x[is_large].mean()


def added_to_rows(x):
    rows = np.zeros((2, 6))
    for row in rows:
        row += x**2
    return rows


def written_into_a_grid(x):
    u = np.sin(np.linspace(0, 1, 8))
    u[1:-1] += x**2
    np.put(u, [0], x[0])
    np.asarray(u)[-1] = 0
    return u


def printed(x):
    print(f"{x[0]:.3f} {x}")
    return x**2


IDIOMS = {
    "operators": lambda x: (-x + 2) * x / (3 + x**2) - 2**x + abs(x) + 1 / (+x) + x % 0.4,
    "numbers": lambda x: [x[0] * 2 - x[1] / x[2], 1 - x[0] ** x[2], np.float64(2) / x[3], 7],
    "unpacked": lambda x: (lambda a, b, *rest: a * b + sum(rest))(*x),
    "broadcast": lambda x: (x[:, None] - x[None, :]) ** 2 * T,
    "indices": lambda x: x[[0, 0, 5]] * x[::-2] + x[np.array([True, False] * 3)] + x[-1],
    "shapes": lambda x: x.reshape(2, 3).T.ravel() * x.reshape((3, 2), order="F").flatten(),
    "joins": lambda x: np.hstack([1, x, np.vstack([x, T]).sum(0), np.stack([x, x**2], 1)[2]]),
    "r_ and c_": lambda x: np.r_[0, x**2, x[0]] * np.c_[x, T].sum(),
    "block": lambda x: np.block([[square(x), np.eye(3)], [np.zeros((1, 5)), x[0]]]),
    "ends": lambda x: np.append(x, 1) * np.insert(T, 2, x[0]) + np.pad(x, (1, 0), mode="edge"),
    "moves": lambda x: np.roll(x, 1) * np.flip(x) + np.tile(x[:2], 3) * np.repeat(x[:3], 2),
    "split": lambda x: np.multiply(*np.split(x, 2)) + np.diag(np.triu(square(x))),
    "grid": lambda x: np.multiply(*np.meshgrid(x, x[:2], indexing="ij")),
    "sums": lambda x: [x.sum(), x.mean(), x.prod(), x.var(ddof=1), np.std(x), np.ptp(x), sum(x)],
    "axes": lambda x: square(x) / square(x).sum(axis=1, keepdims=True) + square(x).max(axis=0),
    "masked sum": lambda x: np.sum(x**2, where=T > 1) + np.sum(x > 0) + np.max(x, initial=5),
    "average": lambda x: np.average(square(x), axis=0, weights=x[:3] ** 2),
    "running": lambda x: np.cumsum(x) * x.cumprod() + np.maximum.accumulate(x),
    "differences": lambda x: np.diff(x**2, 2, prepend=0, append=x[0]),
    "gradient": lambda x: np.gradient(x**2, T, edge_order=2) + np.gradient(x, 0.1),
    "interpolation": lambda x: np.interp(x, T, T**2) + np.interp(T - 0.2, T, x),
    "convolution": lambda x: np.r_[np.convolve(x, x[:2], "same"), np.convolve([1, 2, 3], x)],
    "polynomials": lambda x: np.polyval(x, T) + np.polyval([1, 2, 3], x) + np.sinc(x),
    "polynomial module": lambda x: np.polynomial.polynomial.polyval(T, x),
    "linspace": lambda x: np.linspace(0, x[0], 6) * x,
    "products": lambda x: 0.5 * x.T @ A.T @ A @ x - A[0].dot(x) + np.dot(x, x) + np.inner(x, T),
    "matrix products": lambda x: square(x) @ square(x) @ x[:3] + np.cross(x[:3], x[3:]),
    "stacked products": lambda x: x.reshape(3, 1, 2) @ x.reshape(3, 2, 1),
    "einsum": lambda x: np.einsum("i,ij,j", x, B, x) + np.einsum("ii->i", square(x)),
    "einsum with dots": lambda x: np.einsum("...j,kj->k...", square(x), x.reshape(2, 3)),
    "kron": lambda x: np.kron(x[:2], x[2:]) * np.trace(square(x)),
    "sparse": lambda x: (S @ x) ** 2 + S.dot(x) + S * x + x @ S.T + sp.csc_array(S) @ x,
    "sparse by a matrix": lambda x: S @ np.outer(x, x[:2]),
    "norms": lambda x: [np.linalg.norm(x, p) for p in (None, 1, 3, np.inf)],
    "norms of rows": lambda x: np.linalg.norm(square(x), axis=1) + scipy.linalg.norm(x),
    "solve": lambda x: np.linalg.solve(square(x), x[:3]) + np.linalg.solve(B, x)[:3],
    "inverse": lambda x: np.linalg.inv(square(x)),
    "determinants": lambda x: [np.linalg.det(M) for M in (square(x), B + np.diag(x))],
    "log determinant": lambda x: np.multiply(*np.linalg.slogdet(square(x))),
    "cholesky": lambda x: np.linalg.cholesky(definite(x)),
    "where": lambda x: np.where((x > 0) & ~(x >= 1) | (T == 0.5), np.exp(x), -x),
    "select": lambda x: np.select([x < 0, x < 1], [x**2, x**3], 5) + (x > 0) * x,
    "clip": lambda x: np.clip(x, 0, 1) ** 2 + x.clip(max=0.5) + np.clip(T, x[0], None),
    "any and all": lambda x: np.where(np.any(x > 1) & np.all(x < 2), x**2, 0),
    "bincount": lambda x: np.bincount([0, 2, 2, 1, 0, 2], x**2, 4),
    "array of numbers": lambda x: np.exp(np.array([x[0], 1.0, x[1] * x[2]])),
    "array of arrays": lambda x: np.maximum(np.array([x, x**2, T]), 0.25),
    "asarray": lambda x: np.asarray(x, dtype=float) ** 2 + np.full(6, x[0]),
    "functions of lists": lambda x: [
        np.sum([x[0], 2]),
        np.max([x[0], x[1]]),
        np.mean([x[0], x[2]]),
    ],
    "copies": lambda x: copy.deepcopy(x) * x.astype(float) * np.array(x.tolist()),
    "logsumexp": lambda x: logsumexp(x) * softmax(x) + logsumexp(x, b=T),
    "in order": lambda x: [np.subtract.reduce(x), np.divide.reduce(x), *np.cumsum(x > 0)],
    "piecewise": lambda x: np.piecewise(x, [x < 0, x < -0.5], [np.sin, 3, np.exp]),
    "scalars": lambda x: x**2 if np.isscalar(x[0]) else 0 * x,
    "triangular": lambda x: scipy.linalg.solve_triangular(definite(x), x[:3], lower=True),
    "distances": lambda x: pdist(x.reshape(3, 2)) * cdist(x.reshape(3, 2), A[:1, :2]).ravel(),
    "rosen": scipy.optimize.rosen,
    **{
        each.__name__: each
        for each in (
            *(filled_like, filled_zeros, filled_by_imported_name, changed_through_a_view, printed),
            *(masked, added_to_rows, written_into_a_grid),
            *(changed_in_place, added_to_floats, integrated, scattered, with_a_diagonal),
        )
    },
}


@pytest.mark.parametrize("name", IDIOMS)
def test_is_traced_exactly(name):
    assert_traced_exactly(IDIOMS[name], X)


def caught(x):
    try:
        return math.exp(x[0])
    except TypeError:
        return 1e10


def stored(x, buffer=np.zeros(6)):  # noqa: B008
    buffer[:] = x
    return buffer @ buffer


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: x[0] if x[0] > 0 else 0, "branch.*np.where"),
        (lambda x: max(x[0], 0), "np.maximum"),
        (lambda x: float(x @ x), r"float\(x\)"),
        (lambda x: math.sin(np.exp(x[0])), "math.sin.*np.sin"),
        (lambda x: atan(x[0]), "math.atan.*np.arctan"),
        (caught, "math.exp"),
        (lambda x: x[int(x[2])], r"int\(x\)"),
        (lambda x: len(x[x > 0]), "mask.*np.where"),
        (lambda x: np.sum(x[x > 0] - x[x < 1][:4]), "mask.*np.where"),
        (lambda x: {tuple(x): 1}[tuple(x)], "cache"),
        (lambda x: np.interp(x, T, T, period=2).sum(), "interp.*these arguments"),
        (lambda x: np.float64(x @ x), r"at line \d+.*float"),
        (lambda x: (pd.Series([1, np.nan]) * x[0]).sum(), "trace nan.*Series"),
        (lambda x: np.sort(x)[0], "numpy.sort"),
        (lambda x: np.linalg.eigvalsh(definite(x))[0], "eigvalsh"),
        (lambda x: abs(np.fft.fft(x))[0], "fft"),
        (lambda x: jv(1, x[0]), "jv"),
        (lambda x: scipy.stats.norm.cdf(x[0]), "scipy.stats.cdf"),
        (lambda x: abs(1j * x[0] + x[1]), "complex"),
        (lambda x: x.astype(np.float32).sum(), "float32"),
        (lambda x: x[0] > 1, "a - b"),
        (stored, "np.array"),
        (lambda x: x @ x + RNG.normal(), "random"),
        (lambda x: x @ x if isinstance(x, np.ndarray) else x.sum(), "but its trace"),
    ],
)
def test_is_refused_with_advice(function, words):
    with pytest.raises(TypeError, match=words):
        talweg.minimize(function, X, jac="numpy")


def test_a_refusal_names_the_function_and_the_line():
    rows = {"type": "ineq", "fun": caught}
    line = caught.__code__.co_firstlineno + 2
    with pytest.raises(TypeError, match=rf"constraints\[0\], at line {line} of .*test_idioms.py"):
        talweg.minimize(np.sum, X, jac="numpy", constraints=rows)


def test_a_value_from_another_trace_is_refused():
    kept = []

    def remembers(x):
        kept.append(x)
        return x + kept[0]

    trace(remembers, X)
    with pytest.raises(TypeError, match="kept"):
        trace(remembers, X)


def test_stand_ins_serve_one_thread_and_leave_numpy_as_it_was():
    before, seen = dict(vars(np)), []

    def model(x):
        other = threading.Thread(target=lambda: seen.append(type(np.zeros(2))))
        other.start()
        other.join()
        return filled_zeros(x) * float(x[0])

    with pytest.raises(TypeError):
        trace(model, X)
    assert seen == [np.ndarray] * 3
    assert all(vars(np)[name] is value for name, value in before.items())
