"""Zeros of monotone operators."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import Spy, assert_ended, assert_solved, distances, iterates
from talweg import Status, solve_monotone

ROTATION = np.array([[0.0, 1], [-1, 0]])
both_methods = pytest.mark.parametrize("method", ["proximal", "bundle"])


def resolvent_of(M, miss=0.0):
    def resolvent(x, mu):
        y = np.linalg.solve(M + mu * np.eye(len(x)), mu * x)
        y += miss * (y - x)[::-1]
        return y, M @ y, 0

    return resolvent


def assert_never_recedes(path, zero):
    assert len(path) > 3
    assert np.all(np.diff(distances(path, zero)) <= 1e-12)


@pytest.mark.parametrize(
    "keywords",
    [
        {"resolvent": resolvent_of(ROTATION)},
        {"resolvent": resolvent_of(ROTATION, miss=0.2)},
        {"method": "proximal"},
        {"method": "bundle"},
    ],
)
def test_the_rotation_on_which_plain_steps_spiral_out(keywords):
    result, path = iterates(solve_monotone, ROTATION.dot, x0=[3, 1], **keywords)
    assert_solved(result, [0, 0])
    assert result.method == keywords.get("method", "proximal")
    assert_never_recedes(path, [0, 0])


def test_an_exact_resolvent_gives_the_proximal_points():
    points = []

    def resolvent(x, mu):
        answer = resolvent_of(ROTATION)(x, mu)
        points.append(answer[0])
        return answer

    _, path = iterates(solve_monotone, ROTATION.dot, x0=[3, 1], resolvent=resolvent)
    assert_allclose(path[1:], points[: len(path) - 1], atol=1e-12)


@pytest.mark.parametrize("n", [1, 2, 8])
def test_the_bundle_method_finds_a_zero_inside_a_jump(n):
    random = np.random.default_rng(n)
    S, zero = random.normal(size=(n, n)), random.normal(size=n)
    result, path = iterates(
        solve_monotone, lambda x: np.sign(x - zero) + (S - S.T) @ (x - zero), x0=np.zeros(n)
    )
    assert_solved(result, zero)
    assert_never_recedes(path, zero)


def test_the_bundle_method_follows_a_jump():
    assert_solved(solve_monotone(lambda x: np.sign(x) + x - [3, 0.5], [5, 5]), [2, 0], atol=1e-3)


@both_methods
def test_a_small_value_is_not_a_zero(method):
    assert_solved(solve_monotone(lambda x: 1e-12 * (x - 5), [0], method=method), [5])


@both_methods
def test_verdicts(method):
    assert_ended(solve_monotone(np.ones_like, [0, 0], method=method), Status.INFEASIBLE)
    assert_ended(solve_monotone(np.negative, [1, 2], method=method), Status.NOT_CONVEX)
    assert_ended(solve_monotone(lambda x: x * np.nan, [1], method=method), Status.EVALUATION_FAILED)
    with pytest.raises(ValueError, match=r"operator must have shape \(2,\)"):
        solve_monotone(np.sum, [1, 2], method=method)


def game(seed, n, modulus):
    random = np.random.default_rng(seed)
    coupling = random.normal(size=(n, n))
    return coupling - coupling.T + modulus * np.eye(n), random.normal(size=n)


def test_the_default_keeps_to_explicit_steps_while_the_operator_is_continuous():
    M, zero = game(0, 30, 0.3)
    result = solve_monotone(lambda x: M @ (x - zero), np.zeros(30))
    assert_solved(result, zero)
    assert result.method == "proximal"


@pytest.mark.parametrize("seed", range(3))
def test_the_default_turns_to_the_bundle_and_follows_a_jump(seed):
    M, zero = game(seed, 5, 3)
    jumps = np.arange(5) < 2
    result = solve_monotone(
        lambda x: M @ (x - zero) + jumps * np.copysign(1, x - zero), np.zeros(5)
    )
    assert_solved(result, zero, atol=1e-3)
    assert result.method == "bundle"


@both_methods
def test_bounds_give_a_variational_inequality_and_hold_at_every_call(method):
    M, zero = game(0, 8, 0.5)
    zero = zero.clip(-0.3, 0.5)
    push = 1.0 * (zero == -0.3) - 2.0 * (zero == 0.5)
    operator = Spy(lambda x: M @ (x - zero) + push)
    result = solve_monotone(operator, np.full(8, 9), bounds=[(-0.3, 0.5)] * 8, method=method)
    assert_solved(result, zero, atol=1e-3)
    assert push.min() < 0 < push.max()
    assert (np.min(operator.points), np.max(operator.points)) == (-0.3, 0.5)


def test_bounds_cannot_go_with_a_resolvent():
    with pytest.raises(ValueError, match="resolvent"):
        solve_monotone(lambda x: x, [1], bounds=[(0, 1)], resolvent=resolvent_of(np.eye(1)))
