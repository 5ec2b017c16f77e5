"""The interior-point method, exact Hessians and sparse derivatives."""

import numpy as np
import pytest
import scipy.sparse as sp
import talweg
from hock_schittkowski import PROBLEMS
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import ON_DISC, Spy, assert_ended, assert_solved, iterates, on_disc
from talweg import Status

INTERIOR = "interior-point"


def on_circle(f_unit=1.0, row_unit=1.0):
    """Minimize -xy on the unit circle. The Hessian of the Lagrangian is singular at the solution,
    and with the term -2(x + y)² indefinite, though positive along the circle."""
    circle = NonlinearConstraint(
        lambda x: row_unit * (x @ x - 1),
        0,
        0,
        jac=lambda x: 2 * row_unit * x,
        hess=lambda x, v: 2 * row_unit * v[0] * np.eye(2),
    )
    return {
        "fun": lambda x: f_unit * (-x[0] * x[1] - 2 * (x @ x - 1) ** 2),
        "x0": [0.9, 0.4],
        "jac": lambda x: f_unit * (-x[::-1] - 8 * (x @ x - 1) * x),
        "hess": lambda x: (
            f_unit * (-np.eye(2)[::-1] - 8 * (x @ x - 1) * np.eye(2) - 16 * np.outer(x, x))
        ),
        "constraints": circle,
    }


ON_CIRCLE = np.full(2, np.sqrt(0.5))


class Ladder:
    """Stay near a wave, with each pair of neighbours inside the unit circle and a zero mean."""

    def __init__(self, n):
        self.n, self.wave = n, 0.9 * np.sin(np.arange(n) / 7)

    def rows(self, x):
        return x[:-1] ** 2 + x[1:] ** 2

    def jacobian(self, x):
        matrix = sp.diags([2 * x[:-1], 2 * x[1:]], [0, 1], shape=(self.n - 1, self.n)).tocsr()
        matrix.eliminate_zeros()  # so the pattern is empty at the start
        return matrix

    def hessian(self, x, v):
        return sp.diags(2 * np.append(v, 0) + 2 * np.append(0, v))

    def arguments(self, **derivatives):
        lb = np.full(self.n, -0.6)
        ub = np.where(np.arange(self.n) == 3, lb, np.inf)
        return {
            "fun": lambda x: np.sum((x - self.wave) ** 2),
            "x0": np.zeros(self.n),
            "jac": lambda x: 2 * (x - self.wave),
            "hess": lambda x: 2 * sp.identity(self.n),
            "bounds": Bounds(lb, ub),
            "constraints": [
                NonlinearConstraint(self.rows, -np.inf, 1, **derivatives),
                LinearConstraint(sp.csr_array(np.ones((2, self.n))), 0, 0),  # dense and dependent
            ],
        }


@pytest.mark.parametrize("name", list(PROBLEMS)[::3])
def test_hock_schittkowski(name):
    result = talweg.minimize(**PROBLEMS[name].arguments(), method=INTERIOR)
    assert result.success
    assert result.method == INTERIOR
    assert result.fun == pytest.approx(PROBLEMS[name].minimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("method", ["sqp", INTERIOR])
def test_rate_is_quadratic_where_only_the_reduced_hessian_is_definite(method):
    result, path = iterates(talweg.minimize, **on_circle(), method=method, tol=1e-12)
    assert_solved(result, ON_CIRCLE, atol=1e-11)
    errors = np.linalg.norm(path - ON_CIRCLE, axis=1)
    near = (errors[:-1] < 1e-2) & (errors[:-1] > 1e-7)
    assert near.any()
    assert np.all(errors[1:][near] < 100 * errors[:-1][near] ** 2)
    assert result.nhev >= result.nit


@pytest.mark.parametrize("method", ["sqp", INTERIOR])
@pytest.mark.parametrize("units", [(1e-8, 1), (1e8, 1), (1, 1e-8), (1, 1e8)])
def test_units_do_not_change_the_answer(method, units):
    assert_solved(talweg.minimize(**on_circle(*units), method=method), ON_CIRCLE)


def test_iterates_stay_strictly_inside_the_bounds():
    fun = Spy(lambda x: x[0] + np.sum((x[1:] - 2) ** 2))
    result = talweg.minimize(
        fun, [0.5, 0.5], jac=lambda x: [1, 2 * (x[1] - 2)], bounds=[(0, 1)] * 2, method=INTERIOR
    )
    assert_solved(result, [0, 1])
    assert_allclose(result.bound_multipliers, [-1, 2], atol=1e-5)
    assert np.all(np.abs(np.array(fun.points[:4]) - 0.5) < 0.5)
    assert np.all(np.abs(np.array(fun.points) - 0.5) <= 0.5)


def test_inertia_correction_leads_away_from_a_maximum():
    assert_solved(
        talweg.minimize(**on_circle() | {"x0": [0.75, -0.65]}, method=INTERIOR), ON_CIRCLE
    )


def test_restoration_escapes_where_newton_steps_jam_against_the_bounds():
    """Wächter and Biegler's example, on which line-search interior methods stall."""
    rows = NonlinearConstraint(lambda x: [x[0] ** 2 - x[1] - 1, x[0] - x[2] - 0.5], 0, 0)
    result = talweg.minimize(
        lambda x: x[0],
        [-2, 3, 1],
        bounds=Bounds([-np.inf, 0, 0]),
        constraints=rows,
        method=INTERIOR,
    )
    assert_solved(result, [1, 0, 0.5])


def test_verdicts_without_a_solution():
    apart = on_disc(bounds=[(6, None), (None, None)], method=INTERIOR)
    assert_ended(talweg.minimize(**apart), Status.INFEASIBLE)
    half_plane = on_disc(constraints=LinearConstraint([[1, 0]], 0), method=INTERIOR)
    assert_ended(talweg.minimize(**half_plane), Status.UNBOUNDED)
    assert_solved(talweg.minimize(**on_disc(jac=None, method=INTERIOR)), ON_DISC)


@pytest.mark.parametrize("given", ["hessians", "jacobian", "pattern"])
def test_sparse_problem_agrees_with_sqp(given):
    ladder = Ladder(210)
    derivatives = {
        "hessians": {"jac": ladder.jacobian, "hess": ladder.hessian},
        "jacobian": {"jac": ladder.jacobian},
        "pattern": {"finite_diff_jac_sparsity": ladder.jacobian(np.ones(210))},
    }[given]
    result = talweg.minimize(**ladder.arguments(**derivatives), method=INTERIOR)
    wanted = talweg.minimize(**ladder.arguments(jac=ladder.jacobian), method="sqp")
    assert_solved(result, wanted.x, atol=1e-4)
    assert_allclose(result.bound_multipliers, wanted.bound_multipliers, atol=1e-3)


def test_default_takes_more_variables_than_a_matrix_could_hold():
    ladder = Ladder(20_000)
    arguments = ladder.arguments(jac=ladder.jacobian, hess=ladder.hessian)
    result = talweg.minimize(**arguments)
    assert result.success
    assert result.method == INTERIOR
    with pytest.raises(ValueError, match=r"too large for a dense method.*use interior-point"):
        talweg.minimize(**arguments, method="sqp")
    with pytest.raises(ValueError, match="finite_diff_jac_sparsity"):
        talweg.minimize(**ladder.arguments())


def test_wrong_entry_of_a_large_sparse_jacobian_is_named():
    ladder = Ladder(2000)
    error = sp.csr_array(([0.5], ([1234], [1235])), shape=(1999, 2000))
    arguments = ladder.arguments(jac=lambda x: ladder.jacobian(x) + error)
    result = talweg.minimize(**arguments, options={"check_derivatives": True})
    assert "constraints[0] jacobian[1234, 1235]" in result.message
    assert result.nit == 0


def test_start_where_a_derivative_is_infinite():
    with np.errstate(divide="ignore"):
        result = talweg.minimize(
            lambda x: np.sum(x - 2 * np.sqrt(x)),
            np.zeros(3),
            jac=lambda x: 1 - 1 / np.sqrt(x),
            bounds=Bounds(0),
            method=INTERIOR,
        )
    assert_solved(result, np.ones(3))


def test_more_equalities_than_variables():
    n = 150
    solution = 1 + np.arange(n) / n
    first, second = np.triu_indices(n, 1)
    first, second = first[second - first <= 2], second[second - first <= 2]
    rows = np.tile(np.arange(first.size), 2)
    products = NonlinearConstraint(
        lambda x: x[first] * x[second] - solution[first] * solution[second],
        0,
        0,
        jac=lambda x: sp.csr_array((np.r_[x[second], x[first]], (rows, np.r_[first, second]))),
    )
    result = talweg.minimize(
        np.sum, np.ones(n), jac=np.ones_like, constraints=products, method=INTERIOR
    )
    assert_solved(result, solution)


def test_rows_that_pin_a_variable_to_its_bound_leave_finite_multipliers():
    pin = LinearConstraint([[1, 1, 0]], 0, 0)
    result = talweg.minimize(
        lambda x: np.sum((x - 1) ** 2),
        np.ones(3),
        jac=lambda x: 2 * (x - 1),
        hess=lambda x: 2 * np.eye(3),
        bounds=Bounds(0),
        constraints=pin,
        method=INTERIOR,
    )
    assert_solved(result, [0, 0, 1])
    assert abs(result.multipliers[0]) < 1e3


def test_far_floor_does_not_tangle_a_long_chain():
    """Bound multipliers of 1 would outweigh gravity, and turn the chain's tension negative."""
    bars = 2000
    radius, angles = bars / np.pi, np.linspace(0, np.pi, bars + 1)
    x0 = -radius * np.append(np.cos(angles), 0.85 * np.sin(angles))
    lb, ub = np.repeat([-np.inf, -0.95 * radius], bars + 1), np.full(x0.size, np.inf)
    hooks = [0, bars, bars + 1, -1]
    lb[hooks] = ub[hooks] = x0[hooks]
    D = sp.kron(sp.identity(2), sp.diags([-1.0, 1.0], [0, 1], shape=(bars, bars + 1)), "csr")
    add_halves = sp.hstack([sp.identity(bars)] * 2, "csr")
    lengths = NonlinearConstraint(
        lambda x: add_halves @ (D @ x) ** 2,
        1,
        1,
        jac=lambda x: add_halves @ sp.diags(2 * D @ x) @ D,
        hess=lambda x, v: D.T @ sp.diags(2 * np.tile(v, 2)) @ D,
    )
    weights = np.repeat([0, 1 / bars], bars + 1)
    result = talweg.minimize(
        lambda x: weights @ x,
        x0,
        jac=lambda x: weights,
        hess=lambda x: sp.csr_array((x.size, x.size)),
        bounds=Bounds(lb, ub),
        constraints=lengths,
        method=INTERIOR,
        options={"maxiter": 100},
    )
    assert result.success, result.message
    assert result.x[bars + 1 :].min() == pytest.approx(-0.95 * radius)


def test_exact_hessian_must_be_given_to_be_asked_for():
    with pytest.raises(ValueError, match="needs hess"):
        talweg.minimize(**on_disc(), method=INTERIOR, options={"hessian": "exact"})


def test_the_units_of_a_row_that_is_flat_at_the_start_cost_no_steps():
    # Speeds v from forces F under a power limit and a limit on F², from F = 0.
    n = 40

    def solve(force_unit, power_unit):
        def rows(x):
            v, F = x[:n], x[n:]
            drive = np.roll(v, -1) - v - 20 * (F - 0.6 * v**2) / (1200 * v)
            return np.concatenate([drive, F**2 / force_unit, F * v / power_unit])

        upper = np.repeat([0, 2e8 / force_unit, 3e5 / power_unit], n)
        return talweg.minimize(
            lambda x: np.sum(20 / x[:n]),
            np.repeat([5.0, 0], n),
            jac="numpy",
            hess="numpy",
            bounds=[(1, 50 + 30 * np.sin(k / 3)) for k in range(n)] + [(None, None)] * n,
            constraints=NonlinearConstraint(rows, np.repeat([0, -np.inf, -np.inf], n), upper),
            method=INTERIOR,
        )

    in_si, in_fractions = solve(1, 1), solve(2e8, 3e5)
    assert in_si.success
    assert in_si.fun == pytest.approx(in_fractions.fun)
    assert in_si.nit <= 2 * in_fractions.nit


def test_a_first_step_without_curvature_stays_near_the_start():
    # With y = 0 the Hessian vanishes, and Newton's step would be far too long.
    n = 60
    links = NonlinearConstraint(
        lambda x: np.diff(np.concatenate([[0.0], x, [0.0]])) ** 2, -np.inf, 0.01
    )
    seen = []
    result = talweg.minimize(
        np.sum,
        np.zeros(n),
        jac="numpy",
        hess="numpy",
        constraints=links,
        method=INTERIOR,
        callback=lambda x: seen.append(abs(x).max()),
    )
    assert result.fun == pytest.approx(-93, rel=1e-6)
    assert seen[0] < 10
