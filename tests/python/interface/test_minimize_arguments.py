"""The arguments of minimize: what is refused, the limits, the callback and the log."""

import sys

import numpy as np
import pytest
import talweg
from numpy.testing import assert_array_equal
from scipy.optimize import LinearConstraint, rosen
from support import ON_DISC, Spy, assert_ended, assert_solved, on_disc, rosenbrock
from talweg import Status


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fun": 3}, "fun must be a function"),
        ({"fun": lambda x: x}, r"fun must be one number, got shape \(2,\)"),
        ({"fun": lambda x: None}, "fun must hold real numbers, got None"),
        ({"x0": [[1, 2], [3, 4]]}, "x0 must be one-dimensional"),
        ({"x0": [1, np.nan]}, r"x0 must be finite, but its entry \[1\]"),
        ({"x0": []}, "x0 must hold at least one"),
        ({"x0": [1j, 0]}, "x0 must hold real numbers"),
        ({"jac": lambda x: [1, 2, 3]}, r"jac must have shape \(2,\)"),
        ({"jac": "4-point"}, "jac must be a function"),
        ({"jac": True}, "must be a pair"),
        ({"bounds": [(0, 1), (3, 2)]}, r"bounds: no value lies between lb\[1\] = 3"),
        ({"bounds": [(0, 1)] * 3}, "bounds: lb must have length 2, got 3"),
        ({"bounds": [(0, np.nan)] * 2}, r"bounds: ub\[0\] is NaN"),
        ({"bounds": [0, 1]}, "bounds must be"),
        ({"constraints": {"type": "less", "fun": sum}}, r"constraints\[0\]\['type'\]"),
        ({"constraints": [sum]}, r"constraints\[0\] must be a dict"),
        ({"constraints": LinearConstraint([[1, 2, 3]], 0, 1)}, "A must have 2 columns"),
        (
            {"constraints": {"type": "eq", "fun": lambda x: x, "jac": lambda x: x}},
            r"shape \(2, 2\)",
        ),
        ({"constraints": {"type": "ineq", "fun": lambda x: 9 + x[x != 0]}}, "must not change"),
        ({"method": "sqpp"}, "unknown method 'sqpp' .did you mean 'sqp'"),
        ({"tol": -1}, "tol must be 0 or more"),
        ({"options": {"maxiter": "ten"}}, "maxiter must be a number"),
    ],
)
def test_malformed_call_names_the_argument(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        talweg.minimize(**on_disc(**changes))


def test_misspelt_option_warns_with_the_nearest_name_at_the_callers_line():
    with pytest.warns(UserWarning, match="'max_iter'.*'maxiter'") as caught:
        talweg.minimize(**on_disc(options={"max_iter": 5}))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("method", ["SLSQP", "trust-constr", "SQP"])
def test_scipy_names_and_options(method):
    options = {"ftol": 1e-12, "maxiter": np.inf, "iprint": 2, "eps": 1e-8}
    result = talweg.minimize(**on_disc(method=method, options=options))
    assert_solved(result, ON_DISC, atol=1e-8)
    assert result.method == "sqp"


@pytest.mark.parametrize("limit", [0, 1, 5])
def test_iteration_limit(limit):
    problem = rosenbrock(options={"maxiter": limit})
    result = talweg.minimize(**problem)
    assert_ended(result, Status.ITERATION_LIMIT)
    assert result.nit == limit
    assert result.fun == rosen(result.x) <= rosen(problem["x0"])


@pytest.mark.parametrize("limit", [1, 4, 23])
def test_evaluation_limit_counts_differences(limit):
    spy = Spy(rosen)
    result = talweg.minimize(**rosenbrock(6, fun=spy, jac=None, options={"maxfev": limit}))
    assert_ended(result, Status.EVALUATION_LIMIT)
    assert result.nfev == len(spy.points) == limit
    assert result.fun == rosen(result.x) <= rosen(spy.points[0])


def test_time_limit_still_evaluates_the_start():
    result = talweg.minimize(**rosenbrock(x0=[0, 0], options={"time_limit": 0}))
    assert_ended(result, Status.TIME_LIMIT)
    assert result.fun == 1


def test_callback_sees_each_accepted_iterate():
    seen = []
    result = talweg.minimize(**rosenbrock(callback=seen.append))
    assert len(seen) == result.nit
    assert_array_equal(seen[-1], result.x)
    assert np.all(np.diff([rosen(x) for x in seen]) <= 0)


def test_callback_may_take_a_result_and_stop():
    def stop_at_third(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        if intermediate_result.nit == 3:
            raise StopIteration

    result = talweg.minimize(**rosenbrock(callback=stop_at_third))
    assert_ended(result, Status.STOPPED_BY_CALLBACK)
    assert result.nit == 3


def test_the_annotations_of_a_callback_are_not_evaluated():
    """From Python 3.14 on they are deferred, and may use a name imported under TYPE_CHECKING."""
    source = "def stop(intermediate_result: Undefined) -> None: seen.append(intermediate_result)"
    if sys.version_info < (3, 14):
        source = "from __future__ import annotations\n" + source
    names = {"seen": []}
    exec(source, names)
    result = talweg.minimize(**rosenbrock(callback=names["stop"]))
    assert names["seen"][-1].nit == result.nit


def test_log_and_history_have_a_line_for_each_iterate(capsys):
    result = talweg.minimize(**on_disc(options={"disp": True, "history": True}))
    title, heading, *rows, verdict = capsys.readouterr().out.splitlines()
    assert title == "talweg sqp: 2 variables, 1 constraint"
    assert heading.split()[:3] == ["iter", "nfev", "objective"]
    assert [int(row.split()[0]) for row in rows] == list(range(result.nit + 1))
    assert verdict == result.message
    assert [record.nit for record in result.history] == list(range(result.nit + 1))
    assert result.history[-1].fun == result.fun
