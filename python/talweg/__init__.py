"""Numerical optimization that tests its answer before it reports success."""

from . import _cpu  # noqa: F401  (first: it finds a core that this CPU can run)

# isort: split
from . import plot, tomography
from ._adjoint import adjoint
from ._casadi import from_casadi
from ._core import __version__
from ._decomposition import benders, decompose_by_price, decompose_by_resource
from ._least_squares import least_squares
from ._lp import solve_lcp, solve_lp
from ._minimize import minimize
from ._monotone import solve_monotone
from ._mps import read_mps
from ._multistart import multistart
from ._nonsmooth import minimize_nonsmooth
from ._option_keys import Options
from ._protocols import LeastSquaresProblem, NonsmoothProblem, SmoothProblem
from ._qp import QpSolver, solve_qp
from ._quadratic_program import QuadraticProgram
from ._result import Result, Status
from ._scipy_method import scipy_method
from ._solve import solve

__all__ = [
    "LeastSquaresProblem",
    "NonsmoothProblem",
    "Options",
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
    "from_casadi",
    "least_squares",
    "minimize",
    "minimize_nonsmooth",
    "multistart",
    "plot",
    "read_mps",
    "scipy_method",
    "solve",
    "solve_lcp",
    "solve_lp",
    "solve_monotone",
    "solve_qp",
    "tomography",
]
