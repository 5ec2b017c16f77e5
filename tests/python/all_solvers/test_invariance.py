"""The default methods give the same answer however a problem is stated."""

import numpy as np
import pytest
import talweg
from hypothesis import given, strategies
from numpy.testing import assert_allclose
from planted import plant, problems
from support import ALL_LIMITS

pytestmark = pytest.mark.property

CHANGES = {
    "objective times 1e8": lambda p: p.with_objective_times(1e8),
    "objective over 1e8": lambda p: p.with_objective_times(1e-8),
    "variable times 1e8": lambda p: p.with_variable_times(1e8),
    "variable over 1e8": lambda p: p.with_variable_times(1e-8),
    "sparse": lambda p: p.made_sparse(),
}
CHANGES_WITH_ROWS = CHANGES | {
    "row times 1e8": lambda p: p.with_row_times(1e8),
    "row over 1e8": lambda p: p.with_row_times(1e-8),
    "rows reversed": lambda p: p.with_rows(np.arange(len(p.A))[::-1]),
    "rows repeated": lambda p: p.with_rows(np.tile(np.arange(len(p.A)), 2)),
}


def each(changes):
    return pytest.mark.parametrize("change", changes.values(), ids=changes)


def assert_found(problem, result, atol=2e-3):
    assert result.success, result.message
    assert_allclose(result.x / problem.units, problem.solution / problem.units, atol=atol)


@each(CHANGES_WITH_ROWS)
@given(problem=problems(4, has_one_solution=True), derivatives=strategies.integers(0, 2))
def test_minimize(change, problem, derivatives):
    problem = change(problem)
    assert_found(problem, talweg.minimize(**problem.for_minimize(derivatives)))


@each(CHANGES)
@given(
    problem=problems(4, ["bounds"], has_one_solution=True), derivatives=strategies.integers(0, 2)
)
def test_minimize_within_bounds(change, problem, derivatives):
    problem = change(problem)
    assert_found(problem, talweg.minimize(**problem.for_minimize(derivatives)))


@each(CHANGES)
@given(problem=problems(4, ["bounds"], has_one_solution=True), has_jacobian=strategies.booleans())
def test_least_squares(change, problem, has_jacobian):
    problem = change(problem)
    assert_found(problem, talweg.least_squares(**problem.for_least_squares(has_jacobian)))


@each(CHANGES_WITH_ROWS)
@given(problem=problems(4, has_one_solution=True))
def test_minimize_nonsmooth(change, problem):
    problem = change(problem)
    assert_found(problem, talweg.minimize_nonsmooth(**problem.for_nonsmooth()), atol=2e-2)


def test_minimize_nonsmooth_from_a_start_that_a_row_moves_onto_the_minimum():
    kind = {"rank": 8, "is_degenerate": True, "is_dependent": False, "status": talweg.Status.SOLVED}
    problem = plant(12463030, 1, 1, degree=4, limits=ALL_LIMITS, **kind).with_variable_times(1e-8)
    assert_found(problem, talweg.minimize_nonsmooth(**problem.for_nonsmooth()))


@each(CHANGES_WITH_ROWS)
@given(problem=problems(2, has_one_solution=True))
def test_solve_qp(change, problem):
    problem = change(problem)
    assert_found(problem, talweg.solve_qp(**problem.for_qp()))


@each(CHANGES_WITH_ROWS)
@given(problem=problems(1, is_solvable=True))
def test_solve_lp(change, problem):
    """The solution of a degenerate LP need not be the planted one."""
    changed = change(problem)
    result = talweg.solve_lp(**changed.for_lp())
    assert result.success, result.message
    x = result.x / changed.units
    assert max(abs(problem.objective(x)), problem.violation(x)) < 1e-5
