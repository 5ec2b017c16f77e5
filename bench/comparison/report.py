"""The trials as a CSV file, a summary and a performance profile."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import fields
from math import inf
from pathlib import Path
from statistics import geometric_mean

from .trials import Trial

SUMMARY_COLUMNS = ("solver", "solved", "false successes", "time", "over 3 times faster on")
_DIGITS = {"seconds": 3, "objective": 10, "violation": 2, "optimality": 2}


def write_table(trials: Sequence[Trial], path: Path) -> None:
    def cell(name: str, value: object) -> object:
        if isinstance(value, float):
            return f"{value:.{_DIGITS[name]}g}"
        # A spreadsheet would take such a name for a formula.
        return f"'{value}" if str(value).startswith(("=", "+", "-", "@")) else value

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(field.name for field in fields(Trial))
        writer.writerows([cell(*item) for item in vars(trial).items()] for trial in trials)


def times_by_solver(trials: Sequence[Trial]) -> dict[str, list[float]]:
    """In the order of the problems, with infinity where one is not solved."""
    times: dict[str, list[float]] = {}
    for trial in trials:
        times.setdefault(trial.solver, []).append(trial.seconds if trial.is_solved else inf)
    return times


def summary(trials: Sequence[Trial]) -> Iterator[list[object]]:
    """Times are relative to the first solver's, over the problems that both solved."""
    times = times_by_solver(trials)
    first = next(iter(times.values()))
    for solver, mine in times.items():
        ratios = [a / b for a, b in zip(mine, first, strict=True) if max(a, b) < inf]
        yield [
            solver,
            sum(each < inf for each in mine),
            sum(each.is_false_success for each in trials if each.solver == solver),
            geometric_mean(ratios) if ratios else "",
            sum(ratio < 1 / 3 for ratio in ratios),
        ]


def draw_profile(trials: Sequence[Trial], path: Path) -> None:
    from talweg.plot import performance_profile

    figure = performance_profile(times_by_solver(trials))
    figure.axes[0].set_xlabel("within this factor of the least time")
    figure.savefig(path, dpi=110)
