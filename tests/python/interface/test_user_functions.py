"""How the user's functions are called, and what they may do and return."""

import weakref

import numpy as np
import pandas as pd
import pytest
import talweg
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der
from support import ON_DISC, Spy, assert_solved, on_disc, rosenbrock


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_no_call_leaves_the_bounds(jac):
    lb, ub = np.array([0, -1, 0.5, 2]), np.array([1, 0, 0.5 + 1e-9, 2])
    objective = Spy(lambda x: x[0] - x[1] + x[2] + x[3] ** 2)
    row = Spy(lambda x: 10 - x @ x)
    result = talweg.minimize(
        objective,
        [5, -5, 0, 0],
        jac=jac,
        bounds=Bounds(lb, ub),
        constraints={"type": "ineq", "fun": row},
    )
    assert_solved(result, [0, 0, 0.5, 2])
    points = np.array(objective.points + row.points)
    assert np.all((lb <= points) & (points <= ub))


def test_fixed_variable_has_a_multiplier_only_with_derivatives():
    problem = rosenbrock(bounds=[(2, 2), (None, None)])
    result = talweg.minimize(**problem)
    assert_solved(result, [2, 4])
    assert result.bound_multipliers[0] == pytest.approx(-2, abs=1e-3)
    assert np.isnan(talweg.minimize(**problem | {"jac": None}).bound_multipliers[0])


@pytest.mark.parametrize("outside", [np.nan, np.inf, -np.inf])
def test_value_that_is_not_finite_shortens_the_step(outside):
    spy = Spy(lambda x: 50 * x[0] - np.log(x[0]) if x[0] > 0 else outside)
    assert_solved(talweg.minimize(spy, [0.7], jac=lambda x: 50 - 1 / x), [0.02], atol=1e-8)
    assert min(spy.points) <= 0


def test_start_on_a_bound_where_the_model_is_undefined():
    def entropy(x):
        return np.sum(x * np.log(x)) if np.all(x > 0) else np.nan

    assert_solved(talweg.minimize(entropy, [0, 1], bounds=[(0, 1)] * 2), np.exp([-1, -1]))


def test_single_precision_function_is_minimized():
    def cost(x):
        x = x.astype(np.float32)
        return np.exp(x[0]) - 2 * x[0] + (x[1] - x[0]) ** 2

    assert_allclose(talweg.minimize(cost, [3, -2]).x, np.log([2, 2]), atol=5e-3)


def test_differences_reach_the_accuracy_of_central_ones():
    assert_solved(talweg.minimize(**rosenbrock(jac=None)), [1, 1], atol=1e-6)


def test_complex_step():
    disc = NonlinearConstraint(lambda x: x @ x, 0, 25, jac="cs")
    assert_solved(talweg.minimize(**on_disc(jac="cs", constraints=disc)), ON_DISC)


def test_value_and_gradient_together_are_computed_once_a_point():
    spy = Spy(lambda x: (rosen(x), rosen_der(x)))
    result = talweg.minimize(**rosenbrock(fun=spy, jac=True))
    assert_solved(result, [1, 1])
    assert result.nfev == len(spy.points) == len(np.unique(spy.points, axis=0))


def test_args_reach_each_function():
    result = talweg.minimize(
        lambda x, a, b: (x[0] - a) ** 2 + (x[1] - b) ** 2,
        [0, 0],
        args=(3, 5),
        jac=lambda x, a, b: 2 * (x - [a, b]),
        constraints={"type": "ineq", "fun": lambda x, top: top - x[1], "args": (4,)},
    )
    assert_solved(result, [3, 4])


def test_functions_may_spoil_their_argument_and_reuse_their_output():
    output = np.empty(1)

    def disc(x):
        output[0] = 25 - x @ x
        x[:] = np.nan
        return output

    start = np.array([1.0, 0.0])
    result = talweg.minimize(**on_disc(x0=start, constraints={"type": "ineq", "fun": disc}))
    assert_solved(result, ON_DISC)
    assert_array_equal(start, [1, 0])


@pytest.mark.parametrize(
    "form",
    [list, np.float32, pd.Series, lambda v: np.repeat(v, 2)[::2], lambda v: np.array(v, ">f8")],
)
def test_vectors_come_in_any_form(form):
    result = talweg.minimize(**on_disc(x0=form([1, 0]), jac=lambda x: form([3, 4])))
    assert_solved(result, ON_DISC)


@pytest.mark.parametrize("form", [list, np.asfortranarray, pd.DataFrame, sparse.csc_array])
def test_matrices_come_in_any_form(form):
    A = [[1, 2, 0], [0, 1, 3]]
    for rows in (
        LinearConstraint(form(A), [5, 10], [5, 10]),
        NonlinearConstraint(lambda x: A @ x, [5, 10], [5, 10], jac=lambda x: form(A)),
    ):
        result = talweg.minimize(lambda x: x @ x, np.zeros(3), constraints=rows)
        assert_solved(result, np.linalg.pinv(A) @ [5, 10])


def test_objective_may_be_an_array_of_one_number():
    result = talweg.minimize(**rosenbrock(fun=lambda x: np.array([[rosen(x)]])))
    assert_solved(result, [1, 1])
    assert isinstance(result.fun, float)


def test_constraints_may_have_no_rows():
    empty = [LinearConstraint(np.empty((0, 2)), [], []), {"type": "eq", "fun": lambda x: []}]
    result = talweg.minimize(**on_disc(constraints=empty + on_disc()["constraints"]))
    assert_solved(result, ON_DISC)
    assert result.multipliers == pytest.approx([-0.5])


def test_objective_may_run_a_solve_of_its_own():
    def inner_minimum(a):  # a²/2
        return talweg.minimize(lambda y: y[0] ** 2 + (y[0] - a) ** 2, [0.3]).fun

    assert_solved(talweg.minimize(lambda x: inner_minimum(x[0]) - x[0], [4.0]), [1], atol=1e-4)


@pytest.mark.parametrize("where", ["fun", "jac", "callback"])
def test_exception_comes_through_unchanged(where):
    error = ZeroDivisionError("mine")

    def fail(x):
        raise error

    with pytest.raises(ZeroDivisionError) as caught:
        talweg.minimize(**on_disc(**{where: fail}))
    assert caught.value is error


@pytest.mark.parametrize(
    "keep", [lambda x: x, lambda x: x[:], memoryview, lambda x: np.frombuffer(x.data)]
)
def test_a_point_that_the_user_keeps_is_never_overwritten(keep):
    kept, copies = [], []

    def fun(x):
        kept.append(keep(x))
        copies.append(x.copy())
        return np.sum((x - 1) ** 4)

    talweg.minimize(fun, [3.0, -2.0])
    assert np.array_equal(kept, copies)


def test_a_weak_reference_to_a_point_never_leads_to_a_later_one():
    seen = []

    def fun(x):
        assert all(reference() is not x for reference in seen)
        seen.append(weakref.ref(x))
        return np.sum((x - 1) ** 2)

    assert talweg.minimize(fun, [3.0, -2.0]).success


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x.fill(np.nan),
        lambda x: x.setflags(write=False),
        lambda x: x.resize(1, refcheck=False),
        lambda x: x.resize((2, 1), refcheck=False),
    ],
)
def test_a_point_that_the_user_spoils_does_not_come_back(spoil):
    def fun(x):
        assert (x.shape, x.flags.writeable) == ((2,), True)
        value = np.sum((x - 1) ** 2)
        spoil(x)
        return value

    assert talweg.minimize(fun, [3.0, -2.0]).x == pytest.approx([1, 1])
