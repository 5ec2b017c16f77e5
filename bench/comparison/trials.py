"""One solve in a process of its own, under a limit, and the verdict on it."""

import multiprocessing
import os
import signal
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf, nan
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from .cutest import CutestModel
from .models import FileModel, plain_name
from .solvers import solver_named

SOLVED_WITHIN = 1e-6
OPTIMAL_WITHIN = 1e-5
WRONG_BEYOND = 1e-3


@dataclass
class Trial:
    problem: str
    solver: str
    status: str
    claims_success: bool = False
    seconds: float = nan
    objective: float = nan
    violation: float = nan
    optimality: float = nan
    is_solved: bool = False
    is_false_success: bool = False


def _solve_and_check(source: Path | str, solver: str, pipe: Connection) -> None:
    os.setpgid(0, 0)  # so that the limit also ends a program that this starts
    warnings.simplefilter("ignore")
    try:
        model = FileModel(source) if isinstance(source, Path) else CutestModel(source)
        pipe.send("read")
        answer = solver_named(solver, isinstance(model, CutestModel))(model)
        found = {
            "status": answer.status,
            "claims_success": answer.claims_success,
            "seconds": answer.seconds,
        }
        if answer.x.shape == (model.variables,) and np.isfinite(answer.x).all():
            found |= vars(model.check(answer.x, answer.row_multipliers))
        pipe.send(found)
    except Exception as error:
        pipe.send({"status": f"raised {type(error).__name__}"})


def run_trial(source: Path | str, solver: str, limit: float) -> Trial:
    """`source` is a model file, or the name of a CUTEst problem."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "optiprofiler.problem_libs.s2mpj"])
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_solve_and_check, args=(source, solver, theirs))
    process.start()
    theirs.close()
    try:
        found = ours.recv()
        if found == "read":
            found = ours.recv() if ours.poll(limit) else {"status": "time limit"}
    except EOFError:
        found = {"status": "crashed"}
    finally:
        with suppress(ProcessLookupError):
            if process.is_alive() and process.pid:
                os.killpg(process.pid, signal.SIGKILL)
        process.join()
        ours.close()
    return Trial(plain_name(source).stem if isinstance(source, Path) else source, solver, **found)


def judge(trials: Sequence[Trial]) -> None:
    """Sets the verdicts on the trials of one problem.

    A problem is solved if the solver says so, and its point is feasible, and either is optimal by
    its multipliers or is as good as another solver's point that is.
    """
    feasible = [each for each in trials if each.violation <= SOLVED_WITHIN]
    proved = min((e.objective for e in feasible if e.optimality <= OPTIMAL_WITHIN), default=-inf)
    best = min((each.objective for each in feasible), default=inf)
    for trial in (each for each in trials if each.claims_success):
        scale = 1 + abs(trial.objective)
        is_optimal = trial.optimality <= OPTIMAL_WITHIN or (
            trial.objective <= proved + SOLVED_WITHIN * scale
        )
        is_beaten = not trial.optimality <= WRONG_BEYOND and (
            trial.objective > best + WRONG_BEYOND * scale
        )
        trial.is_solved = trial.violation <= SOLVED_WITHIN and is_optimal
        trial.is_false_success = not trial.violation <= WRONG_BEYOND or (
            is_beaten and not trial.is_solved
        )
