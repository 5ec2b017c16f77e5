"""An origin, an offset or a unit excuses its rounding and nothing more, in the convex solvers."""

from dataclasses import dataclass

import numpy as np
import pytest
import scipy.sparse
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, linprog
from support import assert_ended, assert_solved
from talweg import Status

NOW = 1.7e9  # a Unix time
QP_METHODS = [None, "active-set", "interior-point", "self-dual"]
LP_METHODS = [*QP_METHODS, "simplex"]
BUNDLE_METHODS = [None, "level-bundle", "trust-region-bundle"]


@dataclass
class Frame:
    """The solver sees x = units * (origin + z), and weight * (f + offset)."""

    origin: float = 0
    unit: float = 1
    decades: int = 0
    weight: float = 1
    offset: float = 0

    def units(self, n):
        return self.unit * 10.0 ** (self.decades * (np.arange(n) % 3 - 1))

    def x(self, z):
        return self.units(len(z)) * (self.origin + z)

    def z(self, x):
        return x / self.units(len(x)) - self.origin

    def solve(self, method, P, q, A, upper):
        units, shift = self.units(len(q)), np.full(len(q), self.origin)
        rest = {"A": A / units, "upper": upper + A @ shift, "method": method}
        if P is None:
            return talweg.solve_lp(self.weight * q / units, **rest)
        q = (q - P @ shift) / units
        return talweg.solve_qp(self.weight * P / np.outer(units, units), self.weight * q, **rest)

    def oracle(self, function, is_objective=True):
        weight, offset = (self.weight, self.offset) if is_objective else (1, 0)

        def seen(x):
            value, slope = function(self.z(x))
            return weight * (value + offset), weight * slope / self.units(len(x))

        return seen


def frames(*each):
    names = [",".join(f"{k}={v:g}" for k, v in changes.items()) for changes in each]
    return pytest.mark.parametrize("frame", [Frame(**changes) for changes in each], ids=names)


# ---- Quadratic and linear programs

program_frames = frames(
    {"origin": 1e4},
    {"origin": NOW},
    {"origin": 1e6, "unit": 1e-6},
    {"origin": 1e6, "weight": 1e-6},
    {"unit": 1e8},
    {"weight": 1e8},
)
programs = pytest.mark.parametrize(
    ("is_linear", "method"), [(False, m) for m in QP_METHODS] + [(True, m) for m in LP_METHODS]
)


def planted(seed, is_linear, n=5):
    """P, q, A, upper, and the solution, at which the first n of 2n rows are active."""
    rng = np.random.default_rng(seed)
    A, z, root = rng.normal(size=(2 * n, n)), rng.normal(size=n), rng.normal(size=(n, n))
    y = np.r_[rng.uniform(0.5, 2, n), np.zeros(n)]
    P = None if is_linear else root @ root.T
    q = -A.T @ y - (0 if is_linear else P @ z)
    return P, q, A, A @ z + (y == 0) * rng.uniform(0.1, 2, 2 * n), z


@program_frames
@programs
def test_planted_program_is_solved(frame, is_linear, method):
    for seed in range(4):
        *problem, z = planted(seed, is_linear)
        result = frame.solve(method, *problem)
        assert result.success, result.message
        assert_allclose(frame.z(result.x), z, atol=2e-3)


@program_frames
@programs
def test_contradictory_rows_are_infeasible(frame, is_linear, method):
    for seed in range(4):
        P, q, A, upper, _ = planted(seed, is_linear)
        A[-1], upper[-1] = -A[:3].sum(0), -upper[:3].sum() - 0.1
        result = frame.solve(method, P, q, A, upper)
        if method == "self-dual":  # its rays are not always clean enough for a proof
            assert result.status in (Status.INFEASIBLE, Status.STALLED)
        else:
            assert_ended(result, Status.INFEASIBLE)


@program_frames
@programs
def test_open_program_is_unbounded(frame, is_linear, method):
    for seed in range(4):
        P, q, A, _, z = planted(seed, is_linear)
        ray = np.ones(5)
        across = np.eye(5) - np.outer(ray, ray) / 5
        A *= -np.sign(A @ ray)[:, None]
        P = None if is_linear else across @ P @ across
        assert_ended(frame.solve(method, P, across @ q - ray, A, A @ z + 1), Status.UNBOUNDED)


@pytest.mark.parametrize("origin", [1e4, 1e6, NOW])
@pytest.mark.parametrize("method", QP_METHODS)
def test_isotonic_regression_around_an_origin(origin, method):
    readings = np.linspace(0, 10, 100) + np.random.default_rng(0).normal(size=100)
    sums = np.r_[0, readings.cumsum()]
    # The max-min formula over the means of runs.
    means = [[(sums[j + 1] - sums[i]) / max(j + 1 - i, 1) for j in range(100)] for i in range(100)]
    rising = [max(min(means[i][k:]) for i in range(k + 1)) for k in range(100)]
    A = scipy.sparse.csr_array(np.diff(np.eye(100), axis=0))
    result = talweg.solve_qp(np.eye(100), -readings - origin, A=A, lower=0, method=method)
    assert_solved(result, origin + np.array(rising), atol=2e-3)


@pytest.mark.parametrize("method", LP_METHODS)
def test_a_job_of_70_seconds_fits_in_80_but_not_in_60(method):
    def schedule(window):
        # The window is in rows, so that the only bounds are far away.
        rows = {"lower": [70, NOW, -np.inf], "upper": [np.inf, np.inf, NOW + window]}
        return talweg.solve_lp([1, 1], A=[[-1, 1], [1, 0], [0, 1]], **rows, lb=0, method=method)

    assert_solved(schedule(80), [NOW, NOW + 70], atol=1e-3)
    assert_ended(schedule(60), Status.INFEASIBLE)


@pytest.mark.parametrize("method", LP_METHODS)
def test_a_far_bound_does_not_excuse_a_slight_contradiction(method):
    rows = {"A": [[1, 1], [1, 1]], "lower": [1 + 1e-5, -np.inf], "upper": [np.inf, 1]}
    assert not talweg.solve_lp([1, 2], **rows, lb=0, ub=1e6, method=method).success


@pytest.mark.parametrize("method", LP_METHODS)
def test_an_offset_in_all_costs_does_not_change_an_assignment(method):
    costs = np.random.default_rng(0).uniform(0, 30, (6, 6))
    A = np.r_[np.kron(np.eye(6), np.ones(6)), np.kron(np.ones(6), np.eye(6))]
    result = talweg.solve_lp(costs.ravel() + 1e9, A=A, lower=1, upper=1, lb=0, method=method)
    assert_solved(result, np.eye(6)[linear_sum_assignment(costs)[1]].ravel(), atol=1e-2)


@pytest.mark.parametrize("method", QP_METHODS)
def test_solver_follows_an_origin_that_comes_and_goes(method):
    solver = talweg.QpSolver(np.eye(2), A=[[-1, 1]], method=method)
    for origin in (0, NOW, NOW + 5, 0):
        result = solver.solve([-origin - 9] * 2, lower=30, lb=origin, ub=origin + 60)
        assert_solved(result, [origin, origin + 30], atol=1e-4)


def test_solver_refuses_row_limits_without_rows():
    with pytest.raises(ValueError, match="lower and upper limit the rows"):
        talweg.QpSolver(np.eye(2)).solve([1, 1], lower=0)


def test_one_huge_entry_of_an_lcp_does_not_excuse_the_others():
    rng = np.random.default_rng(0)
    skew = rng.normal(size=(4, 4))
    M, x, s = np.eye(4) + skew - skew.T, np.array([NOW, 0, 1, 0]), np.array([0, 1, 0, 2])
    assert_solved(talweg.solve_lcp(M, s - M @ x), x, atol=1e-3)


@pytest.mark.parametrize("unit", [1e-6, 1e3, 1e6])
@pytest.mark.parametrize("least", [-0.05, 0])
def test_convexity_does_not_depend_on_the_units(unit, least):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    units = np.array([unit, 1, 1, 1])
    P = axes * [least, 1, 2, 3] @ axes.T * np.outer(units, units)
    status = Status.NOT_CONVEX if least < 0 else Status.SOLVED
    for method in QP_METHODS:
        result = talweg.solve_qp(P, 0.1 * units, lb=-1 / units, ub=1 / units, method=method)
        assert result.status is status
    assert talweg.solve_lcp(P, units).status is status


def test_a_negative_diagonal_entry_is_not_convex_unless_it_is_rounding():
    assert_ended(talweg.solve_qp(np.diag([1e6, -1]), [0, 0]), Status.NOT_CONVEX)
    assert_solved(talweg.solve_qp(np.diag([1, -1e-17]), [-1, 1], lb=0), [1, 0])


# ---- Nonsmooth functions

oracle_frames = frames(
    {"offset": 1e9},
    {"offset": 1e6, "weight": 1e-6},
    {"origin": NOW},
    {"origin": 1e6, "offset": 1e6},
    {"origin": 1e6, "unit": 1e-6},
    {"unit": 1e12},
    {"decades": 6},
    {"decades": 3, "offset": 1e6},
)


def deviations(A, y):
    return lambda p: (np.abs(A @ p - y).sum(), A.T @ np.sign(A @ p - y))


def least_deviation(A, y):
    return -linprog(-y, A_eq=A.T, b_eq=np.zeros(A.shape[1]), bounds=(-1, 1)).fun


@oracle_frames
@pytest.mark.parametrize("seed", range(3))
def test_least_deviations_are_found(frame, seed):
    rng = np.random.default_rng(seed)
    A, y = rng.normal(size=(16, 4)), rng.normal(size=16)
    result = talweg.minimize_nonsmooth(frame.oracle(deviations(A, y)), frame.x(np.zeros(4)))
    assert result.success, result.message
    found = deviations(A, y)(frame.z(result.x))[0]
    assert found == pytest.approx(least_deviation(A, y), abs=5e-3)


@oracle_frames
def test_a_row_holds(frame):
    weights = np.array([2, 1, 3])
    oracle = frame.oracle(lambda z: (weights @ abs(z), weights * np.sign(z)))
    row = LinearConstraint([1 / frame.units(3)], lb=3 + 3 * frame.origin)
    result = talweg.minimize_nonsmooth(oracle, frame.x(np.zeros(3)), constraints=row)
    assert result.success, result.message
    assert_allclose(frame.z(result.x), [0, 3, 0], atol=5e-3)


@oracle_frames
def test_a_set_outside_the_bounds_is_infeasible(frame):
    result = talweg.minimize_nonsmooth(
        frame.oracle(lambda z: (abs(z).sum(), np.sign(z))),
        frame.x(np.zeros(3)),
        bounds=Bounds(frame.x(-np.ones(3)), frame.x(np.ones(3))),
        constraints=frame.oracle(lambda z: (abs(z - 1.2).sum() - 0.5, np.sign(z - 1.2)), False),
    )
    assert_ended(result, Status.INFEASIBLE)


@pytest.mark.parametrize("origin", [1e6, NOW])
@pytest.mark.parametrize("bounds", [None, [(-1e9, 1e9)] * 2])
@pytest.mark.parametrize("method", BUNDLE_METHODS)
def test_a_trend_through_far_abscissas(origin, bounds, method):
    s = np.linspace(0, 1, 30)
    y = 20 + 5 * s + 0.1 * np.random.default_rng(0).normal(size=30)
    oracle = deviations(np.vander(origin + 1000 * s, 2), y)
    result = talweg.minimize_nonsmooth(oracle, [0, 0], bounds=bounds, method=method)
    assert result.success, result.message
    assert result.fun == pytest.approx(least_deviation(np.vander(s, 2), y), rel=1e-4)


# ---- Decompositions and monotone operators


@frames({"offset": 1e9}, {"origin": NOW}, {"decades": 4}, {"origin": 1e6, "offset": 1e6})
@pytest.mark.parametrize("peak", [120, 151])
def test_prices_meet_the_demand_or_prove_that_none_can(frame, peak):
    def plant(cost, capacity):
        def answer(prices):
            power = capacity * (cost + prices * frame.units(3) < 0)
            return power, cost * power.sum() + frame.offset, frame.x(power)

        return answer

    demand = frame.x(np.array([30, 80, peak]) + frame.origin)
    result = talweg.decompose_by_price([plant(10, 50), plant(25, 100)], demand, demand)
    if peak > 150:
        assert_ended(result, Status.INFEASIBLE)
    else:
        assert_solved(result, [30, 50, 50, 0, 30, 70], atol=1e-2)


@frames({"offset": 1e9}, {"origin": 1e6}, {"origin": NOW})
def test_benders_stops_at_its_feasibility_cut(frame):
    def scenario(demand, probability):
        def recourse(x):
            missing = demand - frame.z(x)[0]
            if missing > 40 + 1e-5:
                return missing - 40, [-1], False
            price = 5 * probability * (missing > 0)
            return price * missing + frame.offset, [-price], True

        return recourse

    result = talweg.benders([2], [scenario(50, 0.7), scenario(100, 0.3)], lb=frame.origin)
    assert_solved(result, [frame.origin + 60], atol=1e-2)


@frames({"origin": 1e6}, {"origin": NOW}, {"origin": 1e6, "unit": 1e-6}, {"unit": 1e-8})
@pytest.mark.parametrize(("method", "jump"), [("bundle", 0), ("bundle", 1), ("proximal", 0)])
def test_the_zero_of_an_operator_is_found(frame, method, jump):
    zero, M = np.array([1, -2]), np.array([[1, 2], [-2, 1]])

    def operator(x):
        error = frame.z(x) - zero
        return M @ error + jump * np.sign(error)

    result = talweg.solve_monotone(operator, frame.x(np.zeros(2)), method=method)
    assert result.success, result.message
    assert_allclose(frame.z(result.x), zero, atol=2e-3)
