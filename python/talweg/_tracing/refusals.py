"""What cannot be traced, and what to write instead."""

import dis
import math
import traceback
from types import FrameType

import numpy as np

BRANCH = (
    "a branch on x cannot be traced (if, while, and, or, Python's max and min, or sorting). Write "
    "np.where(condition, a, b), np.maximum or np.minimum, and join conditions with & and |"
)
INDEX = (
    "an index or a mask that depends on x cannot be traced. Compute every entry, and choose with "
    "np.where(mask, a, b)"
)
INTEGER = "int(x) cannot be traced. Use np.floor or np.rint, which give no index"
STORAGE = (
    "an array of floats cannot hold a traced value. Make it inside the function, with "
    "np.zeros_like(x, shape=...), or join its parts with np.concatenate or np.stack"
)
COMPLEX = "complex numbers cannot be traced. Write out their real and imaginary parts"
KEPT_VALUE = "a traced value was kept from an earlier call. Compute everything from this call's x"
OTHERWISE = "Write it with NumPy's elementary functions, or leave jac out to have differences"

_LIBRARIES = ("numpy", "scipy", "talweg")


class RefusalError(TypeError):
    """Raised inside the user's function. The tracer adds the place."""


def is_library(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES


def about_conversion(caller: FrameType) -> str:
    """``__float__`` is not told who asks, but the caller's code shows it."""
    steps = [step for step in dis.get_instructions(caller.f_code) if step.offset <= caller.f_lasti]
    if "CALL" not in steps[-1].opname and "FORMAT" not in steps[-1].opname:
        return STORAGE
    scope = caller.f_builtins | caller.f_globals | dict(caller.f_locals)
    for before, step in zip(steps[-2::-1], steps[::-1], strict=False):
        name = step.argval if isinstance(step.argval, str) else ""
        owner = scope.get(before.argval) if isinstance(before.argval, str) else None
        callee = getattr(math, name, None) if owner is math else scope.get(name)
        if callee is float:
            break
        if callable(callee) and getattr(callee, "__module__", None) == "math":
            name = callee.__name__
            twin = next((each for each in ("arc" + name[1:], name) if hasattr(np, each)), None)
            return f"math.{name} cannot be traced. Use {f'np.{twin}' if twin else 'scipy.special'}"
    return "float(x) cannot be traced, nor can any function that calls it. Leave it out"


def explain(name: str, error: Exception) -> str:
    """Names the library function that failed, if any, and the user's line that called it."""
    frames = list(traceback.walk_tb(error.__traceback__))
    last = max((k for k, (frame, _) in enumerate(frames) if not is_library(frame)), default=-1)
    cause = str(error) if isinstance(error, RefusalError) else f"{error!r}. {OTHERWISE}"
    for frame, _ in frames[last + 1 :] if last >= 0 else frames:
        module = frame.f_globals.get("__name__", "")
        if not module.startswith(("talweg", "numpy.lib.mixins", "numpy._core.fromnumeric")):
            package = module.partition("._")[0]
            cause = f"{package}.{frame.f_code.co_name} cannot be traced. {OTHERWISE}"
            break
    if last < 0:
        return f"in {name}: {cause}"
    frame, line = frames[last]
    return f"in {name}, at line {line} of {frame.f_code.co_filename}: {cause}"
