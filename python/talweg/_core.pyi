from collections.abc import Callable
from enum import Enum
from typing import Any

from ._result import Result

__version__: str
DEFAULT_TOLERANCE: float

class Method(Enum):
    sqp = ...

class QpMethod(Enum):
    active_set = ...

def minimize(
    fun: Callable[..., Any],
    jac: object,
    args: tuple[Any, ...],
    x0: object,
    lb: object,
    ub: object,
    blocks: list[tuple[Any, ...]],
    settings: dict[str, Any],
    /,
) -> Result: ...
def solve_qp(
    P: object,
    q: object,
    A: object,
    lower: object,
    upper: object,
    lb: object,
    ub: object,
    warm_start: Result | None,
    settings: dict[str, Any],
    /,
) -> Result: ...
