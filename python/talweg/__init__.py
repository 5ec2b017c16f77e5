"""Numerical optimization that never reports a false success."""

from . import _cpu_check  # noqa: F401  (first: it refuses a CPU that the core would crash on)

# isort: split
from . import tomography
from ._adjoint import adjoint
from ._core import __version__
from ._decomposition import benders, decompose_by_price, decompose_by_resource
from ._least_squares import least_squares
from ._lp import solve_lcp, solve_lp
from ._minimize import minimize
from ._monotone import solve_monotone
from ._mps import read_mps
from ._nonsmooth import minimize_nonsmooth
from ._protocols import LeastSquaresProblem, NonsmoothProblem, SmoothProblem
from ._qp import QpSolver, solve_qp
from ._quadratic_program import QuadraticProgram
from ._result import Result, Status
from ._solve import solve

__all__ = [
    "LeastSquaresProblem",
    "NonsmoothProblem",
    "QpSolver",
    "QuadraticProgram",
    "Result",
    "SmoothProblem",
    "Status",
    "__version__",
    "adjoint",
    "benders",
    "decompose_by_price",
    "decompose_by_resource",
    "least_squares",
    "minimize",
    "minimize_nonsmooth",
    "read_mps",
    "solve",
    "solve_lcp",
    "solve_lp",
    "solve_monotone",
    "solve_qp",
    "tomography",
]
