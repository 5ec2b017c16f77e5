"""Numerical optimization that never reports a false success."""

from . import _cpu_check  # noqa: F401  (first: it refuses a CPU that the core would crash on)
from ._adjoint import adjoint
from ._core import __version__
from ._least_squares import least_squares
from ._minimize import minimize
from ._qp import solve_qp
from ._result import Result, Status

__all__ = ["Result", "Status", "__version__", "adjoint", "least_squares", "minimize", "solve_qp"]
