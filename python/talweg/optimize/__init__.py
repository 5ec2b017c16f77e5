"""``scipy.optimize``, with talweg's solvers behind six of its functions.

``minimize``, ``least_squares``, ``curve_fit``, ``linprog``, ``lsq_linear`` and ``nnls`` follow
SciPy's conventions, but for one: they report success only if talweg's test holds. Every other name
is SciPy's own.

>>> from talweg.optimize import minimize, rosen
>>> minimize(rosen, [0, 0]).x.round(4)
array([1., 1.])
"""

from typing import TYPE_CHECKING, Any

import scipy.optimize as _scipy

if TYPE_CHECKING:
    from scipy.optimize import *  # noqa: F403
else:
    from ._curve_fit import curve_fit as curve_fit
    from ._least_squares import least_squares as least_squares
    from ._linear_fits import lsq_linear as lsq_linear
    from ._linear_fits import nnls as nnls
    from ._linprog import linprog as linprog
    from ._minimize import minimize as minimize

    __all__ = list(_scipy.__all__)


def __getattr__(name: str) -> Any:
    try:
        return getattr(_scipy, name)
    except AttributeError:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}") from None


def __dir__() -> list[str]:
    return sorted({*globals(), *_scipy.__all__})
