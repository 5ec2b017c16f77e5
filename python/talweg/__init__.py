"""Numerical optimization that tests its answer before it reports success."""

from . import _cpu  # noqa: F401  (first: it finds a core that this CPU can run)

# isort: split
from . import plot, tomography
from ._adjoint import adjoint
from ._casadi import from_casadi
from ._convex import QpSolver, solve_lcp, solve_lp, solve_qp
from ._core import __version__
from ._cvxpy import cvxpy_solver
from ._decomposition import benders, decompose_by_price, decompose_by_resource
from ._least_squares import least_squares
from ._minimize import minimize
from ._model_files import read_lp, read_mps, read_nl
from ._multistart import multistart
from ._nonsmooth import minimize_nonsmooth, solve_monotone
from ._quadratic_program import QuadraticProgram
from ._result import Result, Status
from ._scipy_method import scipy_method
from ._solve import solve
from ._solver import Solver
from ._types import LeastSquaresProblem, NonsmoothProblem, Options, SmoothProblem

__all__ = [
    "LeastSquaresProblem",
    "NonsmoothProblem",
    "Options",
    "QpSolver",
    "QuadraticProgram",
    "Result",
    "SmoothProblem",
    "Solver",
    "Status",
    "__version__",
    "adjoint",
    "benders",
    "cvxpy_solver",
    "decompose_by_price",
    "decompose_by_resource",
    "from_casadi",
    "least_squares",
    "minimize",
    "minimize_nonsmooth",
    "multistart",
    "plot",
    "read_lp",
    "read_mps",
    "read_nl",
    "scipy_method",
    "solve",
    "solve_lcp",
    "solve_lp",
    "solve_monotone",
    "solve_qp",
    "tomography",
]
