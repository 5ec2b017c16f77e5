from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._problem import Function
from ._result import Result
from ._types import Vector

_Indices = NDArray[np.int32]

__version__: str
DEFAULT_TOLERANCE: float

# For each C++ struct: the keys of `options`, and the names that each enum member takes.
OPTION_KEYS: dict[str, list[str]]
CHOICES: dict[str, dict[str, list[str]]]

def in_python_terms(message: str, /) -> str: ...
def minimize(
    objective: Function | GraphFunctions | dict[str, Any],
    rows: list[Any],
    x0: object,
    lb: object,
    ub: object,
    settings: dict[str, Any],
    /,
) -> Result: ...
def start_within(x0: object, lb: object, ub: object, /) -> Vector: ...
def may_use_hessian(settings: dict[str, Any], /) -> bool: ...

# Both methods take the arguments of minimize.
class SolverMemory:
    def solve(self, *arguments: object) -> Result: ...
    def sensitivity(self, *arguments: object) -> tuple[NDArray[np.float64], str]: ...

def interrupt_this_thread_when(is_interrupted: Callable[[], bool] | None, /) -> None: ...
def minimize_nonsmooth(
    oracle: Callable[..., Any],
    x0: object,
    lb: object,
    ub: object,
    constraints: list[object],
    settings: dict[str, Any],
    /,
) -> Result: ...

# call_blocks takes a vector, and yields what each block returns.
def decompose_by_price(
    call_blocks: Callable[..., Iterator[Any]],
    lower: object,
    upper: object,
    prices0: object,
    separate: Callable[..., list[int]] | None,
    settings: dict[str, Any],
    /,
) -> Result: ...
def decompose_by_resource(
    call_blocks: Callable[..., Iterator[Any]],
    lower: object,
    upper: object,
    shares0: object,
    lb: object,
    ub: object,
    settings: dict[str, Any],
    /,
) -> Result: ...
def benders(
    c: object,
    call_blocks: Callable[..., Iterator[Any]],
    A: object,
    bounds: tuple[object, ...],
    settings: dict[str, Any],
    /,
) -> Result: ...
def solve_monotone(
    operator: Callable[..., Any],
    x0: object,
    lb: object,
    ub: object,
    resolvent: Callable[..., Any] | None,
    settings: dict[str, Any],
    /,
) -> Result: ...
def least_squares(
    residuals: Function | GraphFunctions,
    rows: list[Any],
    x0: object,
    lb: object,
    ub: object,
    settings: dict[str, Any],
    /,
) -> Result: ...

# data is (P, q, A, lower, upper, lb, ub).
def solve_qp(
    data: tuple[object, ...], warm_start: Result | None, settings: dict[str, Any], /
) -> Result: ...
def solve_lp(
    data: tuple[object, ...], warm_start: Result | None, settings: dict[str, Any], /
) -> Result: ...
def solve_lcp(M: object, q: object, settings: dict[str, Any], /) -> Result: ...
def solve_program(
    data: tuple[object, ...], constant: float, maximize: bool, settings: dict[str, Any], /
) -> Result: ...

class QpSolver:
    def __init__(self, P: object, A: object, settings: dict[str, Any], /) -> None: ...
    def solve(
        self, q: object, lower: object, upper: object, lb: object, ub: object, /
    ) -> Result: ...

def read_mps(
    chunks: Iterator[bytes], name: str, relax: bool, /
) -> tuple[dict[str, Any], list[str]]: ...
def read_lp(
    chunks: Iterator[bytes], name: str, relax: bool, /
) -> tuple[dict[str, Any], list[str]]: ...
def read_nl(
    chunks: Iterator[bytes],
    name: str,
    relax: bool,
    rows: Iterator[bytes] | None,
    columns: Iterator[bytes] | None,
    /,
) -> tuple[dict[str, Any], list[str]]: ...

OPERATIONS: dict[str, int]
_Terms = NDArray[np.complex128]

class GraphTooLargeError(ValueError): ...

class GraphBuilder:
    def __init__(self, variables: int, parameters: int, /) -> None: ...
    def apply_to_one(self, code: int, a: complex, b: complex, /) -> complex: ...
    def apply(self, code: int, a: _Terms, b: _Terms, /) -> _Terms: ...
    def sum_rows(self, matrix: _Terms, /) -> _Terms: ...
    def multiply_rows(self, a: _Terms, b: _Terms, /) -> _Terms: ...
    def multiply_sparse_rows(
        self, starts: object, indices: object, entries: Vector, b: _Terms, /
    ) -> _Terms: ...
    def run(
        self, codes: object, operands: object, factors: object, targets: object, state: object, /
    ) -> _Terms: ...
    def require_room(self, edges: int, /) -> None: ...
    def compile(self, outputs: object, /) -> GraphFunctions: ...

class GraphFunctions:
    @property
    def rows(self) -> int: ...
    def has_hessian(self) -> bool: ...
    def rows_with_slope(self) -> NDArray[np.bool_]: ...

class GraphPoint:
    def __init__(self, functions: GraphFunctions, x: object, parameters: object, /) -> None: ...
    def values(self) -> Vector: ...
    def rounding_errors(self) -> Vector: ...
    def gradient(self) -> Vector: ...
    def transposed_jacobian(self) -> Any: ...
    def hessian(self, objective_weight: float, multipliers: object, /) -> Any: ...
    def hessian_product(self, v: object, /) -> Vector: ...

# A reflector has coefficients and an interval. data is (sources, receivers, times).
def reflector_values(reflector: object, x: object, derivative: int, /) -> Vector: ...
def fit_reflector(
    shape: Callable[[float], Any], intervals: int, left: float, right: float, /
) -> Vector: ...
def travel_times(
    reflector: object, sources: object, receivers: object, threads: int, /
) -> tuple[Vector, Vector, _Indices, _Indices]: ...
def invert(
    data: tuple[object, ...], start: object, regularization: float, settings: dict[str, Any], /
) -> Result: ...
def l_curve(
    data: tuple[object, ...], start: object, weights: object, settings: dict[str, Any], /
) -> tuple[list[Result], int]: ...
