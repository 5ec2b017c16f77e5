"""The forms of ``hess_inv`` that multiply as SciPy's ``LinearOperator`` does."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]


class DenseInverseHessian(np.ndarray):
    """An array for code that expects SciPy's default with bounds, which is an operator."""

    def todense(self) -> _Array:
        return np.asarray(self)

    def matvec(self, v: ArrayLike) -> _Array:
        return np.asarray(self.todense() @ np.asarray(v, dtype=float))

    matmat = rmatvec = rmatmat = __call__ = matvec

    def __mul__(self, other: Any) -> Any:
        is_product = self.ndim == 2 and np.ndim(other) > 0
        return self.matvec(other) if is_product else self.todense() * other

    def __array_wrap__(self, array: Any, _: Any = None, return_scalar: bool = False) -> Any:
        """What is computed from it is a plain array."""
        return np.asarray(array)[()] if return_scalar or array.ndim == 0 else np.asarray(array)


class InverseHessian:
    """That of limited-memory BFGS, which is applied without being formed."""

    __array_ufunc__ = None
    dtype, ndim = np.dtype(float), 2
    _measured: _Array | None = None  # absent from a pickle of version 0.1

    def __init__(self, pairs: _Array, measured: _Array | None = None) -> None:
        """``pairs`` has the rows s, y, s, y, … from the oldest on. ``measured`` overrides them."""
        self._pairs, self._measured = pairs, measured
        self.sk, self.yk = pairs[::2], pairs[1::2]
        if measured is not None:
            self.sk = self.yk @ measured  # so that the secant equations still hold

    n_corrs = property(lambda self: len(self.sk))

    @property
    def shape(self) -> tuple[int, int]:
        return self._pairs.shape[1], self._pairs.shape[1]

    def matvec(self, v: ArrayLike) -> _Array:
        """The product with a vector or a matrix."""
        product = np.array(v, dtype=float)
        if self._measured is not None:
            return np.asarray(self._measured @ product)
        pairs = list(zip(self.sk, self.yk, strict=True))
        alphas = []
        for s, y in reversed(pairs):
            alphas.append(s @ product / (s @ y))
            product -= np.multiply.outer(y, alphas[-1])
        for s, y in pairs[-1:]:
            product *= s @ y / (y @ y)
        for s, y in pairs:
            product += np.multiply.outer(s, alphas.pop() - y @ product / (s @ y))
        return product

    matmat = rmatvec = rmatmat = __call__ = matvec

    def dot(self, other: Any) -> Any:
        if np.isscalar(other) or hasattr(other, "matvec"):
            return _Operator(self._as_scipys() * _operand(other))
        return self.matvec(other)

    __matmul__ = __mul__ = dot

    def __rmatmul__(self, other: Any) -> Any:
        return self.dot(other) if np.isscalar(other) else self.rmatvec(np.transpose(other)).T

    __rmul__ = __rmatmul__

    def __add__(self, other: Any) -> Any:
        return _Operator(self._as_scipys() + _operand(other))

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __neg__(self) -> Any:
        return self.dot(-1)

    def __truediv__(self, number: float) -> Any:
        return self.dot(1 / number)

    def __pow__(self, power: int) -> Any:
        return _Operator(self._as_scipys() ** power)

    def transpose(self) -> InverseHessian:
        return self

    adjoint = transpose
    T = H = property(transpose)

    def todense(self) -> _Array:
        return self.matvec(np.eye(self.shape[0]))

    def diagonal(self) -> _Array:
        units = (np.eye(1, self.shape[0], j)[0] for j in range(self.shape[0]))
        return np.array([self.matvec(unit) @ unit for unit in units])

    def _as_scipys(self) -> Any:
        from scipy.sparse.linalg import aslinearoperator

        return aslinearoperator(self)  # type: ignore[call-overload]

    def __repr__(self) -> str:
        return f"operator of shape {self.shape}"


class _Operator(InverseHessian):
    """The outcome of arithmetic, which SciPy does."""

    def __init__(self, operator: Any) -> None:
        self._operator = operator

    shape = property(lambda self: self._operator.shape)

    def matvec(self, v: ArrayLike) -> _Array:
        return np.asarray(self._operator.dot(v))

    matmat = __call__ = matvec

    def transpose(self) -> InverseHessian:
        return _Operator(self._operator.T)

    def rmatvec(self, v: ArrayLike) -> _Array:
        return self.transpose().matvec(v)

    rmatmat = rmatvec
    adjoint = transpose
    T = H = property(transpose)

    def _as_scipys(self) -> Any:
        return self._operator


def _operand(value: Any) -> Any:
    return value._as_scipys() if isinstance(value, InverseHessian) else value
