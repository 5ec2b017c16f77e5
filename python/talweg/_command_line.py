"""``talweg solve FILE``, and ``talweg STUB -AMPL``."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from . import _core
from ._ampl import solve_stub
from ._model_files import read_lp, read_mps, read_nl
from ._nonlinear_program import NonlinearProgram
from ._quadratic_program import QuadraticProgram
from ._report import Program, as_json, print_summary, printable, write_csv
from ._result import Result
from ._solve import solve

_SOLVED, _NOT_SOLVED, _BAD_INPUT, _INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    is_ampl = "-AMPL" in words[1:2]
    arguments = (
        argparse.Namespace(file=words[0], json=False) if is_ampl else _parser().parse_args(words)
    )
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack a letter of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = lambda message, *_: _print_error(f"warning: {message}")
            if not is_ampl:
                return _solve_file(arguments)
            solve_stub(words[0], words[2:])
            return _SOLVED  # the caller reads the outcome in the .sol file
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _NOT_SOLVED
    except OSError as error:
        return _refuse(
            f"cannot read {error.filename or arguments.file}: {error.strerror}", arguments
        )
    except (TypeError, ValueError) as error:
        return _refuse(str(error), arguments)
    except MemoryError:
        _print_error("the problem does not fit in memory")
        return _NOT_SOLVED
    except KeyboardInterrupt:
        _print_error("interrupted")
        return _INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="talweg",
        description="Numerical optimization.",
        epilog="AMPL, Pyomo and JuMP call it as: talweg STUB -AMPL [key=value ...]",
    )
    parser.add_argument("-v", "--version", action="version", version=f"talweg {_core.__version__}")
    command = parser.add_subparsers(dest="command", required=True).add_parser(
        "solve",
        help="solve the model in a file",
        epilog="The exit status is 0 when solved, 1 when not, and 2 for bad input.",
    )
    command.add_argument(
        "file", metavar="FILE", help="an .mps, .qps, .lp or .nl file, gzipped or not"
    )
    methods = [*_core.CHOICES["QpOptions"]["method"], *_core.CHOICES["MinimizeOptions"]["method"]]
    command.add_argument(
        "--method",
        type=str.lower,
        choices=list(dict.fromkeys(methods)),
        metavar="NAME",
        help="as for solve_lp, or for an .nl file as for minimize",
    )
    command.add_argument("--relax", action="store_true", help="take integers for real numbers")
    command.add_argument("--tol", type=float, metavar="T", help="relative accuracy")
    command.add_argument("--time-limit", type=float, metavar="S", help="in seconds")
    command.add_argument("--quiet", action="store_true", help="print the summary, and no log")
    command.add_argument("--output", metavar="CSV", help="write every variable and row to a file")
    command.add_argument("--json", action="store_true", help="print one JSON object, and no log")
    return parser


def _solve_file(arguments: argparse.Namespace) -> int:
    problem = _read(arguments.file, arguments.relax)
    _require_uncrossed("column", problem.column_names, problem.lb, problem.ub)
    _require_uncrossed("row", problem.row_names, problem.lower, problem.upper)
    if arguments.output is not None:
        _require_fit_for_output(arguments.output, arguments.file)
    shows_log = not (arguments.json or arguments.quiet)
    if shows_log:
        size = f", {problem.A.nnz} nonzeros" if isinstance(problem, QuadraticProgram) else ""
        print(f"{printable(arguments.file)}: {repr(problem).strip('<>')}{size}")
    options = {"time_limit": arguments.time_limit, "disp": shows_log}
    shown = copy(problem)  # the log and the message may quote names
    if isinstance(shown, NonlinearProgram):
        shown.row_names = list(map(printable, shown.row_names))
        shown.column_names = list(map(printable, shown.column_names))
    result = solve(shown, method=arguments.method, tol=arguments.tol, options=options)
    if arguments.output is not None:
        _save(problem, result, arguments.output)
    if arguments.json:
        print(json.dumps(as_json(problem, result), indent=2))
    else:
        print("" if shows_log else result.message)
        print_summary(problem, result)
    sys.stdout.flush()
    return _SOLVED if result.success else _NOT_SOLVED


def _read(path: str, relax: bool) -> Program:
    extension = _extension_of(path)
    if extension != ".nl":
        return (read_lp if extension == ".lp" else read_mps)(path, relax=relax)
    program = read_nl(path, relax=relax)
    program.column_names = program.column_names or [f"x[{j}]" for j in range(program.x0.size)]
    program.row_names = program.row_names or [f"c[{i}]" for i in range(program.lower.size)]
    return program


def _extension_of(path: str) -> str:
    return os.path.splitext(path.lower().removesuffix(".gz"))[1]


def _require_fit_for_output(path: str, model: str) -> None:
    """Before the solve, which may be long."""
    is_the_model = os.path.exists(path) and os.path.samefile(path, model)
    if is_the_model or _extension_of(path) in (".mps", ".qps", ".lp", ".nl"):
        raise ValueError(f"--output writes CSV, and will not write it to the model file {path}")
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise ValueError(f"cannot write {path}: it must be a file in a folder that exists")


def _save(problem: Program, result: Result, path: str) -> None:
    try:
        # The byte order mark tells a spreadsheet the encoding.
        with open(path, "w", encoding="utf-8-sig", newline="") as file:
            write_csv(problem, result, file)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


def _require_uncrossed(kind: str, names: list[str], lower: Any, upper: Any) -> None:
    for i in np.flatnonzero(lower > upper)[:1]:
        raise ValueError(f"the {kind} {names[i]!r} has crossed limits, {lower[i]} and {upper[i]}")


def _refuse(message: str, arguments: argparse.Namespace) -> int:
    if arguments.json:
        print(json.dumps({"success": False, "error": message}))
    _print_error(message)
    return _BAD_INPUT


def _print_error(message: str) -> None:
    print(f"talweg: {printable(message)}", file=sys.stderr)
