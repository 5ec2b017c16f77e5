"""Numerical optimization that never reports a false success."""

from . import _cpu_check  # noqa: F401  (first: it refuses a CPU that the core would crash on)
from ._core import __version__
from ._minimize import minimize
from ._qp import solve_qp
from ._result import Result, Status

__all__ = ["Result", "Status", "__version__", "minimize", "solve_qp"]
