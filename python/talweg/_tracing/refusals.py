"""What cannot be traced, and what to write instead."""

import dis
import linecache
import math
import sys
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
    "this array of floats cannot hold a traced value. Copy it with np.array(...) inside the "
    "function, or join the parts with np.concatenate or np.stack"
)
CACHE = "a cache that is keyed by x cannot be traced. Leave it out: the function is called but once"
COMPLEX = "complex numbers cannot be traced. Write out their real and imaginary parts"
KEPT_VALUE = "a traced value was kept from an earlier call. Compute everything from this call's x"
MISMATCH = (
    "A traced function must depend on its arguments alone: on no random number, counter or type, "
    "and on no array from outside that it changes. It reads a Series as an array, with its NaNs"
)
OTHERWISE = "Write it with NumPy's elementary functions, or leave jac out to have differences"

_LIBRARIES = ("numpy", "scipy", "pandas", "talweg")
_TRACER = f"{__package__}.tracer"


class RefusalError(TypeError):
    """It keeps its own stack, since NumPy may catch it and raise another error."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.frames = list(traceback.walk_stack(sys._getframe(1)))[::-1]


def _module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def is_library(frame: FrameType) -> bool:
    return _module_of(frame).partition(".")[0] in _LIBRARIES


def about_conversion(caller: FrameType) -> str:
    """``__float__`` is not told who asks, but the caller's code shows it."""
    steps = [step for step in dis.get_instructions(caller.f_code) if step.offset <= caller.f_lasti]
    if steps[-1].argrepr == "%":
        return "formatting with % cannot be traced. Use an f-string"
    if "CALL" not in steps[-1].opname:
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
            advice = f"np.{twin}" if twin else "NumPy or scipy.special"
            return f"math.{name} cannot be traced. Use {advice}"
    return "float(x) cannot be traced, nor can any function that calls it. Leave it out"


def explain(name: str, error: Exception) -> str:
    """Names the library function that failed, if any, and the user's line that called it."""
    is_refusal = isinstance(error, RefusalError)
    frames = getattr(error, "frames", None) or list(traceback.walk_tb(error.__traceback__))
    start = max(k for k, (frame, _) in enumerate(frames) if _module_of(frame) == _TRACER)
    frames = frames[start + 1 :]
    last = max((k for k, (frame, _) in enumerate(frames) if not is_library(frame)), default=-1)
    cause = str(error) if is_refusal else f"{error!r}. {OTHERWISE}"
    for frame, _ in frames[last + 1 :]:
        module, function = _module_of(frame), frame.f_code.co_name
        if not module.startswith(("talweg", "numpy.lib.mixins", "numpy._core.fromnumeric")):
            package = module.partition("._")[0]
            is_named = not function.startswith("_") and "wrap" not in function
            culprit = f"{package}.{function}" if is_named else f"this function of {package}"
            cause = f"{culprit} cannot be traced. {OTHERWISE}"
            break
    if last < 0:
        return f"in {name}: {cause}"
    frame, line = frames[last]
    code = linecache.getline(frame.f_code.co_filename, line).strip()
    return f"in {name}, at line {line} of {frame.f_code.co_filename}: {cause}\n    {code}".rstrip()
