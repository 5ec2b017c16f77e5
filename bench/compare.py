"""Runs talweg beside its peers on a folder of .mps, .qps, .lp or .nl files, gzipped or not,
or on CUTEst problems from the package optiprofiler.

Each solve has a process of its own and a time limit, and its answer is checked apart from the
solver. It prints a summary, and writes OUTPUT.csv with every trial and OUTPUT.png with a
performance profile.
"""

from measuring import print_table  # isort: skip

import argparse
import shutil
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from comparison.cutest import COLLECTIONS, cutest_names
from comparison.models import model_files
from comparison.report import SUMMARY_COLUMNS, draw_profile, summary, write_table
from comparison.solvers import CUTEST_PEERS, FILE_PEERS, solver_named
from comparison.trials import Trial, judge, run_trial


def read_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("collection", help=f"a folder, or {' or '.join(COLLECTIONS)}")
    parser.add_argument("output", type=Path, help="a path without a suffix")
    parser.add_argument(
        "solvers",
        nargs="+",
        help=f"talweg or talweg:METHOD; for files {', '.join(FILE_PEERS)}; "
        f"for CUTEst {', '.join(CUTEST_PEERS)}. The first is the base",
    )
    parser.add_argument("--seconds", type=float, default=60, help="the limit for one solve")
    parser.add_argument("--jobs", type=int, default=1, help="how many solves run at once")
    arguments = parser.parse_args(argv)
    collection, is_cutest = arguments.collection, arguments.collection in COLLECTIONS
    try:
        for name in arguments.solvers:
            solver_named(name, is_cutest)
        arguments.sources = cutest_names(collection) if is_cutest else model_files(Path(collection))
    except (ValueError, OSError, ImportError) as error:
        parser.error(str(error))
    if not arguments.sources:
        parser.error(f"{collection} holds no model file")
    if "ipopt" in arguments.solvers and shutil.which("ipopt") is None:
        parser.error("the program ipopt is not on the PATH")
    return arguments


def main(argv: Sequence[str] | None = None) -> list[Trial]:
    arguments = read_arguments(argv)
    arguments.output.parent.mkdir(parents=True, exist_ok=True)

    def try_all(source: Path | str) -> list[Trial]:
        trials = [run_trial(source, solver, arguments.seconds) for solver in arguments.solvers]
        judge(trials)
        print(repr(trials[0].problem), *(each.status for each in trials), sep=", ", file=sys.stderr)
        return trials

    with ThreadPoolExecutor(arguments.jobs) as pool:
        trials = [each for group in pool.map(try_all, arguments.sources) for each in group]
    write_table(trials, Path(f"{arguments.output}.csv"))
    print_table(f"{len(arguments.sources)} problems", SUMMARY_COLUMNS, summary(trials))
    draw_profile(trials, Path(f"{arguments.output}.png"))
    return trials


if __name__ == "__main__":
    main()
