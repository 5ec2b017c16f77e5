"""Every solver, with functions that go wrong at each call in turn."""

import gc
import weakref

import numpy as np
import pytest
from every_solver import CASES
from numpy.testing import assert_allclose, assert_equal
from support import assert_solved

QUICK = ("minimize/1", "fit/1", "proximal-bundle", "price")
pytestmark = pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=name, marks=() if name in QUICK else pytest.mark.slow)
        for name, case in CASES.items()
    ],
)


class Saboteur:
    """Counts the calls of all the functions that it wraps, and spoils the outputs of some."""

    def __init__(self, spoil=None, at=()):
        self.spoil, self.at, self.calls, self.arguments = spoil, at, 0, []

    def __call__(self, function):
        def spoiled(x, *rest):
            assert np.isfinite(x).all()
            self.arguments.append(weakref.ref(x))
            self.calls += 1
            output = function(x, *rest)
            return self.spoil(output) if self.calls - 1 in self.at else output

        return spoiled


def each_call(case):
    """All of a short solve's calls. Of a long one, the first and the last."""
    counter = Saboteur()
    assert_solved(case.solve(counter), case.solution, atol=1e-2)
    return [k for k in range(counter.calls) if k < 150 or k >= counter.calls - 20]


def on_numbers(change, output):
    if isinstance(output, tuple):
        return tuple(on_numbers(change, part) for part in output)
    return output if isinstance(output, bool) else change(np.asarray(output))


def test_an_exception_comes_through_and_nothing_leaks(case):
    def fail(output):
        raise ZeroDivisionError(k)

    remains = []
    for k in each_call(case):
        saboteur = Saboteur(fail, [k])
        with pytest.raises(ZeroDivisionError) as caught:
            case.solve(saboteur)
        assert caught.value.args == (k,)
        assert saboteur.calls == k + 1
        remains += [weakref.ref(saboteur), *saboteur.arguments]
    del saboteur, caught
    gc.collect()
    assert not any(each() is not None for each in remains)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("lasts", [1, 10**9], ids=["once", "for good"])
def test_what_is_not_finite_is_never_taken_for_an_answer(case, value, lasts):
    def spoil(output):
        return on_numbers(lambda numbers: np.full(numbers.shape, value), output)

    for k in each_call(case):
        result = case.solve(Saboteur(spoil, range(k, k + lasts)), maxiter=300, history=True)
        assert result.status.name not in ("INFEASIBLE", "UNBOUNDED", "NOT_CONVEX"), k
        if result.success:
            assert_allclose(result.x, case.solution, atol=1e-2, err_msg=k)
        if result.history and case.objective:
            assert result.fun == case.objective(result.x), k
            feasible = [each.fun for each in result.history if each.feasibility == 0]
            assert result.success or result.fun <= min(feasible, default=np.inf), k


def test_a_shape_that_changes_is_an_error(case):
    def spoil(output):
        return on_numbers(lambda numbers: np.append(numbers, [1, 2, 3]), output)

    for k in each_call(case)[2:]:
        with pytest.raises(ValueError, match=r"shape|length|size|number|entries|rows|values"):
            case.solve(Saboteur(spoil, [k]))


@pytest.mark.parametrize("size", [1e-12, 1e-8, 1e-4, 1e-1])
def test_noise_does_not_pass_for_a_solution(case, size):
    for seed in range(5):
        random = np.random.default_rng(seed)

        def spoil(output, random=random):
            return on_numbers(lambda v: v + size * random.uniform(-1, 1, v.shape), output)

        result = case.solve(Saboteur(spoil, range(10**9)), maxiter=300)
        if result.success:
            assert_allclose(result.x, case.solution, atol=1e-2 + 10 * size**0.5)


def test_a_function_may_run_the_same_solver(case):
    def spoil(output):
        assert case.solve(Saboteur(), maxiter=2).nit <= 2
        return output

    nested, plain = case.solve(Saboteur(spoil, range(30))), case.solve(Saboteur())
    assert_equal((nested.x, nested.nfev), (plain.x, plain.nfev))
