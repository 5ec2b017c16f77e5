"""``talweg STUB -AMPL [key=value ...]``: the protocol by which AMPL, Pyomo and JuMP call a solver.

It follows Gay, Hooking Your Solver to AMPL (1997): read STUB.nl, and write STUB.sol.
"""

import os
import re
import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _core
from ._model_files import read_nl
from ._nonlinear_program import NonlinearProgram
from ._result import Result, Status
from ._solve import solve

# AMPL reads 0–99 as solved, the 200s as infeasible, the 300s as unbounded, the 400s as a limit,
# and the 500s as a failure.
_RESULT_CODES = {
    Status.SOLVED: 0,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.EVALUATION_LIMIT: 401,
    Status.TIME_LIMIT: 402,
    Status.EVALUATION_FAILED: 501,
}
_FAILURE = 500
_OWN_KEYS = ("method", "tol", "relax", "wantsol")
_OTHER_NAMES = {"max_iter": "maxiter", "timelim": "time_limit", "outlev": "disp"}
_TRUTH = {"true": 1, "yes": 1, "false": 0, "no": 0}


def solve_stub(stub: str, words: Sequence[str]) -> None:
    """Raises ``ValueError`` for a bad file or option. Any outcome of the solve goes in STUB.sol."""
    options = read_options([*shlex.split(os.environ.get("talweg_options", "")), *words])  # noqa: SIM112
    method, tol, relax, _ = (options.pop(key, None) for key in _OWN_KEYS)
    stub = stub if os.path.isfile(stub + ".nl") else stub.removesuffix(".nl")
    program = read_nl(stub + ".nl", relax=bool(relax))
    if (program.lb > program.ub).any() or (program.lower > program.upper).any():
        outcome = "Infeasible: a lower limit of a variable or a row is above its upper limit."
        result = Result(x=program.x0, multipliers=program.multipliers, status=Status.INFEASIBLE)
    else:
        result = solve(program, method=method, tol=tol, options=options)
        figures = f"{result.nit} iterations of {result.method}, objective {result.fun:.12g}"
        outcome = f"{result.message}\n{figures}"
    message = f"talweg {_core.__version__}: {outcome}"
    with open(stub + ".nl", "rb") as file:
        first_line = file.readline(200).decode("latin-1")
    try:
        with open(stub + ".sol", "w", encoding="utf-8") as file:
            file.write(_solution_text(message, first_line, program, result))
    except OSError as error:
        raise ValueError(f"cannot write {stub}.sol: {error.strerror}") from None
    print(message)


def read_options(words: Sequence[str]) -> dict[str, Any]:
    """From ``key=value`` and ``key value``. The last of a key counts."""
    items = [part for word in words for part in word.split("=", 1) if part]
    known = [*_OWN_KEYS, *_core.OPTION_KEYS["MinimizeOptions"], "workers"]
    options = {}
    for k in range(0, len(items), 2):
        key = _OTHER_NAMES.get(items[k].lower(), items[k].lower())
        if key not in known:
            raise ValueError(f"unknown option {items[k]!r}; known: {', '.join(sorted(set(known)))}")
        if k + 1 == len(items):
            raise ValueError(f"the option {key} has no value")
        options[key] = _read_value(items[k + 1].strip("'\""))
    if isinstance(options.get("relax"), str):
        raise ValueError(f"relax must be 0 or 1, got {options['relax']!r}")
    return options


def _read_value(word: str) -> object:
    try:
        number = float(word)
    except ValueError:
        return _TRUTH.get(word.lower(), word)
    return int(number) if number.is_integer() else number


def _solution_text(message: str, first_line: str, program: NonlinearProgram, result: Result) -> str:
    """The options on the first line of the .nl file go back as they came."""
    count, *given = re.findall(r"[-+.\de]+", re.split("[#\r]", first_line)[0]) or ["0"]
    options = given[: int(count)]
    has_tolerance = options[1:2] == ["3"]  # of the bounds, which then follows them
    tolerance = given[len(options) : len(options) + 1] if has_tolerance else []

    # A dual is the rate at which the objective, in the file's sense, changes with the row's limit.
    duals = np.nan_to_num(result.multipliers) * (1 if program.maximize else -1) + 0.0
    lines = [
        message,
        "",
        "Options",
        len(options) + 2 * len(tolerance),
        *options,
        *(len(duals), len(duals), len(result.x), len(result.x)),
        *tolerance,
        *duals.tolist(),
        *result.x.tolist(),
        f"objno 0 {_RESULT_CODES.get(result.status, _FAILURE)}",
    ]
    return "".join(f"{line}\n" for line in lines)
