"""The ``hess_inv`` of limited-memory BFGS."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


class DenseInverseHessian(np.ndarray):
    """An array for code that expects SciPy's default with bounds, and calls ``todense``."""

    def todense(self) -> NDArray[np.float64]:
        return np.asarray(self)


class InverseHessian:
    """An estimate of the inverse Hessian that is applied without being formed, as SciPy's is."""

    def __init__(self, pairs: NDArray[np.float64]) -> None:
        """``pairs`` has the rows s, y, s, y, … from the oldest on."""
        self._pairs = pairs
        self.sk, self.yk = pairs[::2], pairs[1::2]

    @property
    def shape(self) -> tuple[int, int]:
        return self._pairs.shape[1], self._pairs.shape[1]

    def matvec(self, v: ArrayLike) -> NDArray[np.float64]:
        """The product with a vector or a matrix."""
        product = np.array(v, dtype=float)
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

    dot = matmat = __matmul__ = __mul__ = __call__ = matvec

    def todense(self) -> NDArray[np.float64]:
        return self.matvec(np.eye(self.shape[0]))

    def diagonal(self) -> NDArray[np.float64]:
        units = (np.eye(1, self.shape[0], j)[0] for j in range(self.shape[0]))
        return np.array([self.matvec(unit) @ unit for unit in units])

    def __repr__(self) -> str:
        return f"operator of shape {self.shape}"
