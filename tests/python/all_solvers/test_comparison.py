"""The benchmarks' runner judges by its own arithmetic."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
import talweg
from compare import main
from comparison.cutest import CutestModel
from comparison.models import FileModel
from comparison.trials import Trial, judge, run_trial

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize("name", ["bakery.mps", "plan.lp", "can.nl"])
def test_the_check_passes_a_solution_and_no_other_point(name):
    model = FileModel(EXAMPLES / name)
    result = talweg.solve(model.problem)
    errors = model.check(result.x, result.multipliers)
    assert errors.objective == pytest.approx(model.sign * result.fun)
    assert max(errors.violation, errors.optimality) < 1e-6
    assert model.check(result.x, 0.9 * result.multipliers).optimality > 1e-3
    moved = model.check(1.1 * result.x, result.multipliers)
    assert max(moved.violation, moved.optimality) > 1e-3


@pytest.mark.slow
def test_the_check_of_a_cutest_problem_finds_its_own_multipliers():
    model = CutestModel("HS71")
    errors = model.check(talweg.minimize(**model.arguments).x)
    assert errors.objective == pytest.approx(17.0140173)
    assert max(errors.violation, errors.optimality) < 1e-6
    assert model.check(np.array([1.0, 5, 5, 1])).violation > 1e-3
    feasible = talweg.minimize(**model.arguments | {"fun": np.sum, "jac": np.ones_like}).x
    assert model.check(feasible).optimality > 1e-3


def test_a_problem_is_solved_only_where_the_solver_says_so_and_is_right():
    trials = [
        Trial("p", "right", "", True, 1, 5, 0, 0),
        Trial("p", "right, without multipliers", "", True, 1, 5, 0, 1),
        Trial("p", "modest", "", False, 1, 5, 0, 0),
        Trial("p", "early", "", True, 1, 6, 0, 1),
        Trial("p", "outside", "", True, 1, 4, 0.1, 0),
        Trial("p", "without a point", "", True, 1, np.nan, np.nan, np.nan),
    ]
    judge(trials)
    assert [each.is_solved for each in trials] == [True] * 2 + [False] * 4
    assert [each.is_false_success for each in trials] == [False] * 3 + [True] * 3


@pytest.mark.slow
def test_a_folder_gives_a_table_and_a_profile(tmp_path):
    shutil.copy(EXAMPLES / "plan.lp", tmp_path)
    (tmp_path / "=broken.mps").write_text("ROWS")
    main([str(tmp_path), str(tmp_path / "out"), "talweg", "highs-simplex"])
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(row["problem"], row["is_solved"]) for row in rows] == [
        *[("'=broken", "False")] * 2,
        *[("plan", "True")] * 2,
    ]
    assert (tmp_path / "out.png").stat().st_size > 0
    assert run_trial(tmp_path / "plan.lp", "talweg", limit=0).status == "time limit"


@pytest.mark.slow
def test_a_point_that_has_run_away_from_its_rows_is_no_success():
    # Its rows are met ever more closely, beside their terms, as two variables grow past 1e20.
    model = CutestModel("SPINOP")
    with np.errstate(all="ignore"):
        result = talweg.minimize(**model.arguments, options={"maxiter": 1500})
    assert not result.success or result.kkt.feasibility < 1e-6
