"""Bundle methods, cutting planes and subgradient steps on convex oracles."""

from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, brentq
from support import Spy, assert_ended, assert_solved
from talweg import Status, minimize_nonsmooth

BUNDLES = {
    "proximal": {},
    "dual": {"options": {"variant": "dual"}},
    "level": {"method": "level-bundle"},
    "trust-region": {"method": "trust-region-bundle"},
}
BOX = Bounds(-1, 1)
MAXQUAD_MINIMUM = -0.841408334596


@pytest.fixture(params=BUNDLES)
def solve(request):
    return partial(minimize_nonsmooth, **BUNDLES[request.param])


@cache
def five_quadratics():
    """Lemaréchal's MAXQUAD, as a function that gives the values and gradients of all its pieces."""
    i, j = np.arange(1.0, 11), np.arange(1.0, 6)[:, None]
    above = np.triu(np.exp(np.divide.outer(i, i)) * np.cos(np.outer(i, i)), 1)
    A = np.sin(j)[:, None] * (above + above.T)
    A += np.eye(10) * (i / 10 * abs(np.sin(j)) + abs(A).sum(2))[:, None]
    b = np.exp(i / j) * np.sin(i * j)
    return lambda x: (A @ x @ x - b @ x, 2 * A @ x - b)


def maxquad(x):
    values, gradients = five_quadratics()(x)
    return values.max(), gradients[values.argmax()]


def kink(x):
    return abs(x[0] - 0.5) + 2 * abs(x[1]), np.sign(x - [0.5, 0]) * [1, 2]


def absolute_fit(seed, n=5):
    """An oracle for ‖Ax − b‖₁, and a function that finds its least value in BOX by an LP."""
    random = np.random.default_rng(seed)
    A, b, eye = random.normal(size=(3 * n, n)), 3 * random.normal(size=3 * n), np.eye(3 * n)

    def least(rows=None):
        rows = rows or LinearConstraint(np.zeros((1, n)))
        most = np.r_[np.ones(n), np.full(3 * n, np.inf)]
        return talweg.solve_lp(
            np.r_[np.zeros(n), np.ones(3 * n)],
            A=np.block([[A, -eye], [-A, -eye], [rows.A, np.zeros((len(rows.A), 3 * n))]]),
            lower=np.r_[np.full(6 * n, -np.inf), rows.lb],
            upper=np.r_[b, -b, rows.ub],
            lb=-most,
            ub=most,
        ).fun

    return lambda x: (abs(A @ x - b).sum(), np.sign(A @ x - b) @ A), least


@pytest.mark.parametrize("start", [0, 1])
def test_maxquad(solve, start):
    result = solve(maxquad, np.full(10, start))
    assert result.success
    assert result.fun == pytest.approx(MAXQUAD_MINIMUM, abs=1e-5)


def test_passes_the_kink_at_which_steepest_descent_stops(solve):
    slopes = np.array([[0, 0], [3, 2], [3, -2], [2, 5], [2, -5]])

    def zigzag(x):
        values = slopes @ x - [100, 0, 0, 0, 0]
        return values.max(), slopes[values.argmax()]

    assert solve(zigzag, [9, -3]).fun == pytest.approx(-100)


@pytest.mark.parametrize(("f_unit", "x_unit"), [(1e-8, 1), (1e8, 1), (1, 1e-6), (1, 1e9)])
def test_units_do_not_matter(solve, f_unit, x_unit):
    def scaled(x):
        value, slope = kink(x / x_unit)
        return f_unit * (value + 1), f_unit / x_unit * slope

    assert_solved(solve(scaled, [0, 0]), [0.5 * x_unit, 0], atol=1e-4 * x_unit)


@pytest.mark.parametrize("calls", [3, 12, 30])
@pytest.mark.parametrize("name", ["proximal", "level", "trust-region"])
def test_the_aggregate_bounds_f_from_below_at_any_stop(name, calls):
    result = minimize_nonsmooth(maxquad, np.ones(10), **BUNDLES[name], options={"maxfev": calls})
    assert_ended(result, Status.EVALUATION_LIMIT)
    assert result.nfev == calls
    for y in result.x + np.random.default_rng(0).normal(size=(50, 10)) * 0.05:
        line = result.fun + result.jac @ (y - result.x) - result.kkt.complementarity
        assert maxquad(y)[0] >= line - 1e-9


def test_the_candidate_is_a_multiple_of_the_aggregate_and_centres_descend():
    oracle = Spy(maxquad)
    options = {"formula": "constant", "step": 2.0, "maxiter": 25, "history": True}
    result = minimize_nonsmooth(oracle, np.zeros(10), options=options)
    minimize_nonsmooth(oracle, np.zeros(10), options=options | {"maxiter": 26})
    t = 2.0 / np.linalg.norm(maxquad(np.zeros(10))[1])
    assert_allclose(oracle.points[-1], result.x - t * result.jac, atol=1e-12)
    assert np.all(np.diff([figures.fun for figures in result.history]) <= 0)


def cuts_after(calls, **keywords):
    """The result, the next candidate, and the cuts' slopes and errors at the centre."""
    oracle, options = Spy(maxquad), keywords.pop("options", {})
    solve = partial(minimize_nonsmooth, x0=np.zeros(10), **keywords)
    result = solve(maxquad, options=options | {"maxfev": calls})
    solve(oracle, options=options | {"maxfev": calls + 1})
    *points, candidate = oracle.points
    values, slopes = map(np.array, zip(*map(maxquad, points), strict=True))
    errors = result.fun - values - ((result.x - points) * slopes).sum(axis=1)
    return result, candidate, slopes, errors


@pytest.mark.parametrize("calls", [5, 15])
def test_the_level_candidate_projects_the_centre_on_its_level_set(calls):
    result, candidate, slopes, errors = cuts_after(calls, method="level-bundle")
    level = (slopes @ (candidate - result.x) - errors).max()
    nearest = talweg.solve_qp(np.eye(10), np.zeros(10), A=slopes, upper=level + errors)
    assert level < 0
    assert_allclose(candidate, result.x + nearest.x, atol=1e-5)


@pytest.mark.parametrize("calls", [5, 15])
def test_the_dual_variant_takes_the_shortest_aggregate_within_its_error(calls):
    result, _, slopes, errors = cuts_after(calls, options={"variant": "dual"})
    rows, upper = np.array([np.ones(calls), errors]), [1, result.kkt.complementarity]
    shortest = talweg.solve_qp(
        slopes @ slopes.T, np.zeros(calls), A=rows, lower=[1, -np.inf], upper=upper, lb=0, tol=1e-11
    )
    assert_allclose(result.jac, shortest.x @ slopes, atol=1e-3)


def test_recovers_from_a_first_step_that_is_far_too_short():
    free = minimize_nonsmooth(maxquad, np.ones(10), options={"step": 1e-4})
    held = {"step": 1e-4, "formula": "constant", "maxfev": 5 * free.nfev}
    assert free.success
    assert minimize_nonsmooth(maxquad, np.ones(10), options=held).fun > 1


def test_two_cuts_are_enough_to_converge_slowly():
    result = minimize_nonsmooth(maxquad, np.zeros(10), options={"memory": 2, "maxfev": 3000})
    assert result.fun == pytest.approx(MAXQUAD_MINIMUM, abs=0.05)
    assert result.nfev > 5 * minimize_nonsmooth(maxquad, np.zeros(10)).nfev


def test_trust_region_steps_reach_the_corners_of_their_box():
    oracle = Spy(maxquad)
    options = {"step": np.sqrt(10) * 0.01, "maxfev": 2}
    minimize_nonsmooth(oracle, np.ones(10), method="trust-region-bundle", options=options)
    assert_allclose(abs(oracle.points[1] - 1), 0.01)


@pytest.mark.parametrize("seed", range(3))
def test_cutting_planes_raise_a_lower_bound_and_end_exactly(seed):
    oracle, least = absolute_fit(seed)
    result = minimize_nonsmooth(
        oracle, np.zeros(5), bounds=BOX, method="cutting-planes", options={"history": True}
    )
    bounds = [figures.fun - figures.complementarity for figures in result.history]
    assert np.all(np.diff(bounds) >= -1e-9)
    assert_allclose([bounds[-1], result.fun], least(), rtol=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_bounds_and_linear_rows_hold_at_every_call(solve, seed):
    oracle, least = absolute_fit(seed)
    A = np.random.default_rng(seed + 100).normal(size=(3, 5))
    rows, spy = LinearConstraint(A, [0.1, -np.inf, -0.5], [0.1, 0.2, 0.3]), Spy(oracle)
    result = solve(spy, np.full(5, 2), bounds=BOX, constraints=rows)
    assert result.success
    assert result.fun == pytest.approx(least(rows), rel=1e-5)
    assert abs(np.array(spy.points)).max() <= 1
    assert min(np.concatenate(rows.residual(x)).min() for x in spy.points) > -1e-6


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_an_oracle_constraint_is_reached_and_then_kept(solve, unit):
    path = []
    result = solve(
        lambda x: (3 * x[0] + 4 * x[1], [3, 4]),
        [20, 0],
        constraints=lambda x: (unit * (x @ x - 25), unit * 2 * x),
        callback=path.append,
    )
    assert_solved(result, [-3, -4], atol=2e-2)
    assert_allclose(result.multipliers, [0.5 / unit], rtol=1e-2)
    assert np.all(np.diff([max(x @ x, 25) for x in path]) <= 0)


def test_constraints_that_cannot_hold(solve):
    assert_ended(solve(kink, [3, 3], constraints=lambda x: (x @ x + 1, 2 * x)), Status.INFEASIBLE)
    beyond = LinearConstraint([[1, 1]], lb=3)
    assert_ended(solve(kink, [0, 0], bounds=BOX, constraints=beyond), Status.INFEASIBLE)


def test_unbounded(solve):
    result = solve(lambda x: (x[0] + abs(x[1]), [1, np.sign(x[1])]), [0, 0])
    assert_ended(result, Status.UNBOUNDED)


def test_a_subgradient_of_the_wrong_sign_is_not_convex(solve):
    assert_ended(solve(lambda x: (kink(x)[0], -kink(x)[1]), [3, 2]), Status.NOT_CONVEX)


def test_nan_shortens_the_step_but_cannot_be_the_start(solve):
    def fenced(x):
        return kink(x) if x[0] < 0.6 else (np.nan, x)

    assert_solved(solve(fenced, [0, 0]), [0.5, 0])
    assert_ended(solve(fenced, [1, 0]), Status.EVALUATION_FAILED)


@pytest.mark.parametrize(
    ("formula", "lengths"),
    [("constant", [1, 1, 1]), ("diminishing", [1, 1 / 2, 1 / 3]), ("geometric", [1, 0.99, 0.9801])],
)
def test_subgradient_steps_follow_their_rule_and_never_claim_success(formula, lengths):
    oracle, options = Spy(maxquad), {"formula": formula, "step": 0.1, "maxfev": 200}
    result = minimize_nonsmooth(oracle, np.ones(10), method="subgradient", options=options)
    steps = np.linalg.norm(np.diff(oracle.points[:4], axis=0), axis=1)
    assert_allclose(steps, 0.1 * np.array(lengths))
    assert_ended(result, Status.EVALUATION_LIMIT)
    assert result.fun == min(maxquad(x)[0] for x in oracle.points)


def test_polyak_steps_always_come_nearer():
    oracle = Spy(kink)
    result = minimize_nonsmooth(oracle, [9, 2], method="subgradient", options={"target": 0})
    assert_solved(result, [0.5, 0])
    assert np.all(np.diff(np.linalg.norm(np.array(oracle.points) - [0.5, 0], axis=1)) < 0)


def test_solve_takes_an_object_with_an_oracle():
    assert_solved(talweg.solve(SimpleNamespace(oracle=kink, x0=[3, 3], lb=[1, -1])), [1, 0])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"oracle": lambda x: 1.0}, "must be a pair"),
        ({"oracle": lambda x: (1.0, [1, 2, 3])}, "oracle"),
        ({"x0": [0, np.nan]}, "x0"),
        ({"constraints": {"type": "ineq"}}, r"constraints\[0\]"),
        ({"constraints": LinearConstraint([[1, 2, 3]])}, r"constraints\[0\].A"),
        ({"method": "cutting-planes"}, "finite bounds"),
        ({"method": "subgradient", "constraints": kink}, "proximal-bundle"),
        ({"method": "subgradient", "options": {"formula": "polyak"}}, "target"),
        ({"options": {"memory": 1}}, "memory"),
    ],
)
def test_a_malformed_call_names_its_fault(changes, words):
    with pytest.raises((TypeError, ValueError), match=words):
        minimize_nonsmooth(**{"oracle": kink, "x0": [0, 0]} | changes)


@pytest.mark.parametrize(
    ("mu", "least"), [(1, -14.8371486), (1e-2, -1.0445427), (1e-5, -0.8417072)]
)
def test_maxquad_smoothed_by_a_barrier(mu, least):
    def smoothed(x):
        values, gradients = five_quadratics()(x)
        gaps = values.max() - values
        level = brentq(lambda level: (mu / (level + gaps)).sum() - 1, 0.9 * mu, 6 * mu, xtol=1e-18)
        weights = mu / (level + gaps)
        return weights @ values + mu * np.log(weights).sum(), weights @ gradients

    result = minimize_nonsmooth(smoothed, np.zeros(10))
    assert result.success
    assert result.fun == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize(
    ("oracle", "x0", "limit"),
    [
        (lambda x: (x @ x + 1, 2 * x), [1e-17, 0], 1),
        (lambda x: (x @ x + 1, 2 * x), [1e-6, 0], 1),
        (lambda x: (1e10 + kink(x)[0], kink(x)[1]), [0.1, 0.1], 1),
        (kink, [0, 0], 1e4),
    ],
    ids=["at the free minimum", "near it", "huge f", "far limit"],
)
def test_the_scale_of_f_neither_excuses_a_violation_nor_makes_it_final(solve, oracle, x0, limit):
    result = solve(oracle, x0, constraints=lambda x: (limit - x[0], [-1, 0]))
    assert result.success
    assert result.x[0] >= limit * (1 - 1e-6)
    assert result.fun == pytest.approx(oracle(np.array([limit, 0.0]))[0], rel=1e-5)


def test_a_slight_slope_is_followed_to_its_end(solve):
    target, weights = np.array([1, 1e5]), np.array([1, 1e-5])
    result = solve(lambda x: (abs(x - target) @ weights, weights * np.sign(x - target)), [0, 0])
    assert_solved(result, target, rtol=1e-4)


def test_a_huge_variable_does_not_excuse_a_row_without_it(solve):
    target, row = np.array([1e10, 5]), LinearConstraint([[0, 1]], ub=1)
    result = solve(
        lambda x: (abs(x - target).sum(), np.sign(x - target)), [1e10, 0], constraints=row
    )
    assert_solved(result, [1e10, 1], rtol=1e-12)


@pytest.mark.parametrize("name", ["proximal", "level"])
@pytest.mark.filterwarnings("ignore:overflow")
def test_cuts_from_far_above_do_not_spoil_the_model(name):
    result = minimize_nonsmooth(lambda x: (np.cosh(x).sum(), np.sinh(x)), [300, 1], **BUNDLES[name])
    assert_solved(result, [0, 0], atol=1e-2)


@pytest.mark.parametrize(("size", "start"), [(1e-8, 0), (1e-4, 1)])
def test_a_trend_in_small_data_over_calendar_years(size, start):
    years = np.arange(1990.0, 2021.0)
    X, y = np.c_[np.ones(31), years], size * (0.3 * years - 500 + np.sin(years))
    result = talweg.minimize_nonsmooth(
        lambda p: (np.abs(X @ p - y).sum(), X.T @ np.sign(X @ p - y)), [start, start]
    )
    assert result.success
    assert result.fun / size == pytest.approx(19.27288, rel=2e-4)


def test_stabilization_tames_nemirovskiis_badguy(solve):
    """The book's Example 9.7, on which cutting planes may need 2e10 iterations."""

    def ball(x, radius):
        return np.linalg.norm(x) - radius, x / max(np.linalg.norm(x), 1e-300)

    def badguy(x):
        excess, normal = ball(x, 1 - 2 * 0.025)
        return max(excess, 0), normal * (excess > 0)

    start = np.random.default_rng(0).normal(size=20)
    result = solve(badguy, start / np.linalg.norm(start), constraints=partial(ball, radius=1))
    assert result.success
    assert result.fun <= 1e-7
    assert result.nfev < 50


@pytest.mark.slow
def test_the_bundle_grows_to_hold_the_cuts_that_meet_at_the_solution():
    random = np.random.default_rng(1)
    A, b = random.normal(size=(690, 230)), random.normal(size=690)
    result = minimize_nonsmooth(
        lambda x: (abs(A @ x - b).sum(), A.T @ np.sign(A @ x - b)), np.zeros(230)
    )
    best = talweg.solve_lp(b, A=A.T, lower=0, upper=0, lb=-1, ub=1)  # the dual of the fit
    assert result.success
    assert result.fun == pytest.approx(-best.fun, rel=1e-6)
    assert result.nfev < 3000
