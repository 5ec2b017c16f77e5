"""``talweg solve FILE``, and ``talweg STUB -AMPL``."""

import argparse
import io
import json
import math
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from . import _core
from ._ampl import solve_stub
from ._model_files import read_mps, read_nl
from ._nonlinear_program import NonlinearProgram
from ._quadratic_program import QuadraticProgram
from ._result import Result, Status
from ._solve import solve

_Program = QuadraticProgram | NonlinearProgram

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
    command.add_argument("file", metavar="FILE", help="an MPS, QPS or .nl file, gzipped or not")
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
    command.add_argument("--json", action="store_true", help="print one JSON object, and no log")
    return parser


def _solve_file(arguments: argparse.Namespace) -> int:
    problem = _read(arguments.file, arguments.relax)
    _require_uncrossed("column", problem.column_names, problem.lb, problem.ub)
    _require_uncrossed("row", problem.row_names, problem.lower, problem.upper)
    if not arguments.json:
        size = f", {problem.A.nnz} nonzeros" if isinstance(problem, QuadraticProgram) else ""
        print(f"{arguments.file}: {repr(problem).strip('<>')}{size}")
    options = {"time_limit": arguments.time_limit, "disp": not arguments.json}
    result = solve(problem, method=arguments.method, tol=arguments.tol, options=options)
    if arguments.json:
        print(json.dumps(_as_json(problem, result), indent=2))
    else:
        _report(problem, result)
    sys.stdout.flush()
    return _SOLVED if result.success else _NOT_SOLVED


def _read(path: str, relax: bool) -> _Program:
    if not path.lower().removesuffix(".gz").endswith(".nl"):
        return read_mps(path, relax=relax)
    program = read_nl(path, relax=relax)
    program.column_names = program.column_names or [f"x[{j}]" for j in range(program.x0.size)]
    program.row_names = program.row_names or [f"c[{i}]" for i in range(program.lower.size)]
    return program


def _require_uncrossed(kind: str, names: list[str], lower: Any, upper: Any) -> None:
    for i in np.flatnonzero(lower > upper)[:1]:
        raise ValueError(f"the {kind} {names[i]!r} has crossed limits, {lower[i]} and {upper[i]}")


def _report(problem: _Program, result: Result) -> None:
    print(f"\nStatus: {result.status.name}")
    if result.certificate is not None:
        names, weights = _certificate_names(problem, result), result.certificate
        title = "Conflicting rows" if result.status is Status.INFEASIBLE else "Endless direction"
        _print_table(title, [(names[i], weights[i]) for i in np.flatnonzero(weights)])
    elif result.status is not Status.NOT_CONVEX:
        print(f"Objective: {result.fun:.10g}")
        title = "Solution" if result.success else "Best point found"
        _print_table(title, list(zip(problem.column_names, result.x, strict=True)))


def _print_table(title: str, entries: list[tuple[str, float]]) -> None:
    print(f"\n{title}:")
    width = max((len(name) for name, _ in entries), default=0)
    for name, value in entries:
        print(f"  {name:<{width}}  {value + 0.0:.8g}")


def _certificate_names(problem: _Program, result: Result) -> list[str]:
    return problem.row_names if result.status is Status.INFEASIBLE else problem.column_names


def _as_json(problem: _Program, result: Result) -> dict[str, Any]:
    def number(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    def named(names: Iterable[str], values: Iterable[float]) -> dict[str, float | None]:
        return {name: number(value) for name, value in zip(names, values, strict=True)}

    proof = result.certificate
    return {
        "success": result.success,
        "status": result.status.name,
        "message": result.message,
        "method": result.method,
        "nit": result.nit,
        "fun": number(result.fun),
        "x": named(problem.column_names, result.x),
        "multipliers": named(problem.row_names, result.multipliers),
        "bound_multipliers": named(problem.column_names, result.bound_multipliers),
        "kkt": named(result.kkt, result.kkt.values()),
        "certificate": None if proof is None else named(_certificate_names(problem, result), proof),
    }


def _refuse(message: str, arguments: argparse.Namespace) -> int:
    if arguments.json:
        print(json.dumps({"success": False, "error": message}))
    _print_error(message)
    return _BAD_INPUT


def _print_error(message: str) -> None:
    print(f"talweg: {message}", file=sys.stderr)
