"""What holds for every method, on generated problems. `make test-long` draws many more."""

from dataclasses import replace

import numpy as np
import pytest
import talweg
from hypothesis import assume, given, strategies
from hypothesis.extra.numpy import arrays
from lp_support import INTERIOR, SIMPLEX, VARIANTS, ceiling, settings, stacked
from numpy import inf
from planted import assert_honest, assert_optimal, plant, problems
from scipy.optimize import LinearConstraint
from support import NONSMOOTH_METHODS, SMOOTH_METHODS, Spy
from talweg import Status

pytestmark = pytest.mark.property

QP_METHODS = ["default", "active-set", "active-set/primal", "interior-point", "self-dual"]
budgets = strategies.fixed_dictionaries(
    {},
    optional={"maxiter": strategies.integers(0, 30), "maxfev": strategies.integers(1, 200)},
)


def assert_kept(budget, result):
    assert result.nit <= budget.get("maxiter", inf)
    assert result.nfev <= budget.get("maxfev", inf)


def assert_inside(problem, points):
    assert all(np.all((problem.lb <= x) & (x <= problem.ub)) for x in points)


def assert_right_verdict(problem, result):
    assert_honest(problem, result)
    if result.success:
        assert_optimal(problem, result)


def assert_certified(problem, result):
    lp = problem.for_lp()
    if result.status is Status.INFEASIBLE:
        y = result.certificate / abs(result.certificate).max()
        assert ceiling(lp, np.append(y, -problem.A.T @ y), 1e-7) < 0
    if result.status is Status.UNBOUNDED:
        ray = result.certificate / abs(result.certificate).max()
        G, lower, upper = stacked(lp)
        assert np.all((G @ ray)[upper < inf] < 1e-7)
        assert np.all((G @ ray)[lower > -inf] > -1e-7)
        assert abs(problem.P @ ray).max() < 1e-6
        assert lp["c"] @ ray < 0


@pytest.mark.slow
@pytest.mark.parametrize("method", SMOOTH_METHODS)
@given(data=strategies.data(), derivatives=strategies.integers(0, 2), budget=budgets)
def test_minimize(method, data, derivatives, budget):
    problem = data.draw(problems(4, SMOOTH_METHODS[method]))
    call = problem.for_minimize(derivatives)
    spies = [call.setdefault(name, None) and Spy(call[name]) for name in ("fun", "jac", "hess")]
    call["fun"], call["jac"], call["hess"] = spies
    result = talweg.minimize(**call, method=method, options={"maxiter": 500} | budget)
    assert_right_verdict(problem, result)
    assert_kept(budget, result)
    assert result.nfev == len(spies[0].points)
    assert_inside(problem, [x for spy in spies if spy for x in spy.points])
    # Far along a ray, differences drown in rounding.
    if method is None and not budget and (derivatives or problem.status is not Status.UNBOUNDED):
        assert result.status is problem.status, result.message


@pytest.mark.parametrize("method", SMOOTH_METHODS)
def test_minimize_solves_nine_in_ten_regular_problems(method):
    """A method that always stalls would pass the test above."""
    regular = {"rank": 8, "is_degenerate": False, "is_dependent": False, "status": Status.SOLVED}
    solved = []
    for seed in range(30):
        n, m = 1 + seed % 8, seed % 5
        problem = plant(seed, n, m, degree=4, limits=SMOOTH_METHODS[method], **regular)
        call = problem.for_minimize(seed % 3)
        solved.append(talweg.minimize(**call, method=method, options={"maxiter": 500}).success)
    assert np.mean(solved) >= 0.9


@pytest.mark.parametrize("name", QP_METHODS)
@given(problem=problems(2), budget=budgets)
def test_solve_qp(name, problem, budget):
    result = talweg.solve_qp(**problem.for_qp(), **settings(name, **budget))
    assert_right_verdict(problem, result)
    assert_certified(problem, result)
    assert_kept(budget, result)
    if name == "default" and not budget:
        assert result.status is problem.status, result.message


@pytest.mark.parametrize("name", SIMPLEX + INTERIOR + VARIANTS)
@given(problem=problems(1), budget=budgets)
def test_solve_lp(name, problem, budget):
    result = talweg.solve_lp(**problem.for_lp(), **settings(name, **budget))
    assert_right_verdict(problem, result)
    assert_certified(problem, result)
    assert_kept(budget, result)
    if name in SIMPLEX and not budget:
        assert result.status is problem.status, result.message


@pytest.mark.parametrize("method", [None, "interior-point", "self-dual"])
@given(problem=problems(2, (), has_one_solution=True), rank=strategies.integers(0, 8))
def test_solve_lcp(method, problem, rank):
    twist = np.triu(problem.P[::-1])
    M = problem.P[:, :rank] @ problem.P[:rank] + twist - twist.T
    x, s = np.maximum(problem.solution, 0), np.maximum(problem.x0, 0) * (problem.solution < 0)
    q = s - M @ x
    result = talweg.solve_lcp(M, q, method=method)
    assert result.success or (method is not None and result.status is Status.STALLED)
    if result.success:
        slack, allowed = M @ result.x + q, 1e-5 * (1 + abs(q).max())
        assert min(*result.x, *slack) > -allowed
        assert result.x @ slack < allowed * (1 + result.x.max())


@pytest.mark.parametrize("method", [None, "gauss-newton"])
@given(
    problem=problems(4, ["bounds"], is_solvable=True),
    is_given=strategies.booleans(),
    budget=budgets,
)
def test_least_squares(method, problem, is_given, budget):
    call = problem.for_least_squares(is_given)
    spy = call["fun"] = Spy(call["fun"])
    result = talweg.least_squares(**call, method=method, options=budget)
    assert result.success or method or budget or problem.root.shape[1] < len(problem.q)
    assert not result.success or result.cost < 0.5 + 1e-6
    assert_kept(budget, result)
    assert result.nfev == len(spy.points)
    assert_inside(problem, spy.points)


@pytest.mark.parametrize("method", NONSMOOTH_METHODS)
@given(data=strategies.data(), budget=budgets)
def test_minimize_nonsmooth(method, data, budget):
    problem = data.draw(problems(4, NONSMOOTH_METHODS[method]))
    if method == "cutting-planes":
        assume(problem.status is not Status.UNBOUNDED)
        problem = replace(problem, lb=problem.lb.clip(-9), ub=problem.ub.clip(max=9))
    call = problem.for_nonsmooth()
    spy = call["oracle"] = Spy(call["oracle"])
    result = talweg.minimize_nonsmooth(**call, method=method, options={"maxiter": 500} | budget)
    assert_honest(problem, result)
    assert not result.success or abs(result.fun - 1) < 1e-4
    assert_kept(budget, result)
    assert_inside(problem, spy.points)
    if method is None and not budget:
        assert result.status is problem.status, result.message


@pytest.mark.parametrize("method", ["bundle", "proximal"])
@given(problem=problems(4, (), has_one_solution=True), budget=budgets)
def test_solve_monotone(method, problem, budget):
    twist = np.triu(problem.P)

    def operator(x):
        return problem.gradient(x) + (twist - twist.T) @ (x - problem.solution)

    options = {"maxiter": 300} | budget
    result = talweg.solve_monotone(operator, problem.x0, method=method, options=options)
    assert_honest(problem, result)
    assert not result.success or abs(result.x - problem.solution).max() < 1e-4
    assert_kept(budget, result)


@pytest.mark.parametrize("variant", ["aggregate", "disaggregate"])
@given(problem=problems(1, is_solvable=True), budget=budgets)
def test_decompose_by_price(variant, problem, budget):
    assume(len(problem.A))
    lb, ub = problem.lb.clip(-9), problem.ub.clip(max=9)

    def block(j):
        def answer(prices):
            x = lb[j] if problem.q[j] + prices @ problem.A[:, j] > 0 else ub[j]
            return [x], problem.q[j] * (x - problem.solution[j]), x * problem.A[:, j]

        return answer

    result = talweg.decompose_by_price(
        map(block, range(len(lb))),
        problem.lower,
        problem.upper,
        options={"variant": variant} | budget,
    )
    assert result.success or budget, result.message
    assert result.lower_bound < 1e-9
    assert_kept(budget, result)
    if result.success:
        assert problem.violation(result.x) < 1e-3
        assert abs(problem.objective(result.x)) < 1e-3


EXTREMES = strategies.sampled_from([0, 1, -1, 0.3, 5e-324, 1e-20, 1e20, 1e150, 1e300, -1e300])


@given(data=strategies.data(), n=strategies.integers(0, 4), m=strategies.integers(0, 5))
def test_extreme_entries_bring_a_verdict_and_no_hang(data, n, m):
    A, q, limits = (
        data.draw(arrays(float, shape, elements=EXTREMES)) for shape in [(m, n), n, (2, m)]
    )
    rows = {"A": A, "lower": limits.min(axis=0), "upper": limits.max(axis=0)}
    results = [talweg.solve_qp(np.eye(n), q, **rows, **settings(name)) for name in QP_METHODS]
    results += [talweg.solve_lp(q, **rows, **settings(name)) for name in SIMPLEX + INTERIOR]
    assert all(np.isfinite(result.x).all() for result in results)


def test_a_row_whose_norm_overflows_does_not_hang_the_primal_method():
    A, lower, upper = [[1e20], [-1e300]], [-1, 1], [-1, inf]
    result = talweg.solve_qp(
        [[1]], [-1], A=A, lower=lower, upper=upper, **settings("active-set/primal")
    )
    assert not result.success or result.x == pytest.approx(-1e-20)


def test_a_violation_that_overflows_does_not_hang_the_restoration():
    rows = LinearConstraint([[5e-324], [1e300]], [-inf, 1e8], [0, inf])
    result = talweg.minimize(
        lambda x: x @ x / 2 + 1.6 * x[0],
        [1.5],
        jac=lambda x: x + 1.6,
        bounds=[(-1.5, None)],
        constraints=rows,
        options={"time_limit": 60},
    )
    assert result.status is not Status.TIME_LIMIT
