"""Decompositions with many blocks, many feasibility cuts, or blocks that are unbounded."""

import numpy as np
import pytest
from block_problems import BlockLp, optimum
from numpy.testing import assert_allclose
from support import assert_ended, assert_solved
from talweg import Status, benders, decompose_by_price, decompose_by_resource

WORTH = np.random.default_rng(1).uniform(1, 10, (24, 16))


def user_of(worth):
    """Uses up to one unit of each resource."""

    def answer(share):
        if share.min() < -1e-9:
            return np.zeros(share.size), -share[share < 0].sum(), 1.0 * (share < 0), False
        return share.clip(0, 1), -worth @ share.clip(0, 1), worth * (share < 1), True

    return answer


def share_out(**keywords):
    return decompose_by_resource(
        map(user_of, WORTH), None, np.full(16, 3), np.full(WORTH.shape, 0.1), **keywords
    )


def test_hundreds_of_feasibility_cuts_hold_the_shares():
    result = share_out()
    assert result.success
    assert result.fun == pytest.approx(-np.sort(WORTH, axis=0)[-3:].sum(), rel=1e-5)
    assert result.nfev < 100


def test_bounds_on_the_shares_are_broadcast_and_kept():
    most = np.linspace(0.5, 1, 16)
    result = share_out(lb=0, ub=most)
    best = np.clip(3 - most * np.arange(24)[:, None], 0, most) * -np.sort(-WORTH, axis=0)
    assert result.success
    assert result.fun == pytest.approx(-best.sum(), rel=1e-5)
    assert np.all((result.shares >= 0) & (result.shares <= most))
    with pytest.raises(ValueError, match="ub must fit shares0"):
        share_out(ub=[1, 2])


def test_benders_keeps_every_active_feasibility_cut_whatever_its_memory():
    random = np.random.default_rng(0)
    A, b = random.normal(size=(180, 60)), random.uniform(1, 2, 180)
    c = -A.T @ random.random(180)

    def scenario(row, limit):
        return lambda x: (
            (row @ x - limit, row, False) if row @ x > limit + 1e-9 else (0, 0 * x, True)
        )

    for options in ({}, {"memory": 5}):
        result = benders(c, map(scenario, A, b), options=options | {"maxfev": 2000})
        assert result.success
        assert result.fun == pytest.approx(optimum(c, A, -np.inf, b, -np.inf, np.inf), rel=1e-6)


def test_prices_keep_a_model_of_each_block_by_default():
    lp = BlockLp(0, blocks=40, rows=60)
    result = decompose_by_price(lp.blocks, lp.lower, lp.upper)
    assert result.success
    assert result.fun == pytest.approx(lp.optimum, rel=1e-6)
    assert result.nfev < 30


@pytest.mark.parametrize("method", ["trust-region-bundle", "cutting-planes"])
def test_dantzig_wolfe_with_a_column_for_each_block_needs_few_rounds(method):
    lp = BlockLp(0, blocks=40, rows=60)
    result = decompose_by_price(lp.blocks, lp.lower, lp.upper, method=method)
    assert result.success
    assert result.fun == pytest.approx(lp.optimum, rel=1e-6)
    assert result.nfev < 50


def plant(cost, capacity, unbounded_answer=None):
    def answer(prices):
        if cost + prices[0] >= 0:
            return 0, 0, 0
        return (capacity, cost * capacity, capacity) if capacity < np.inf else unbounded_answer

    return answer


@pytest.mark.parametrize("prices0", [0, -100])
@pytest.mark.parametrize("method", [None, "level-bundle", "cutting-planes"])
def test_a_ray_joins_the_recovered_point(method, prices0):
    blocks = [plant(10, 50), plant(25, np.inf, (2, 50, 2, False))]
    result = decompose_by_price(blocks, 80, 80, prices0=prices0, method=method)
    assert_solved(result, [50, 30], atol=1e-4)
    assert_allclose(result.multipliers, -25, rtol=1e-6)


def test_rays_that_leave_no_price_mean_an_unbounded_problem():
    def buyer(prices):
        return (1, -30, -1, False) if prices[0] > -30 else (0, 0, 0)

    result = decompose_by_price([buyer, plant(25, np.inf, (1, 25, 1, False))], 80, 80)
    assert_ended(result, Status.UNBOUNDED)


def test_a_block_that_returns_infinity_or_a_false_ray_is_named():
    result = decompose_by_price([plant(10, 50), plant(25, np.inf, (np.inf,) * 3)], 80, 80)
    assert not result.success
    assert "blocks[1]" in result.message
    with pytest.raises(ValueError, match=r"blocks\[1\] returned a ray"):
        decompose_by_price([plant(10, 50), lambda _: (1, 25, 1, False)], 80, 80)


@pytest.mark.parametrize("seed", range(4))
def test_the_units_of_the_resources_change_neither_the_answer_nor_its_bound(seed):
    units = 10 ** np.random.default_rng(seed).uniform(-6, 6, 16)

    def in_units(block):
        def answer(share):
            solution, cost, multipliers, is_feasible = block(share / units)
            return solution, cost, multipliers / units, is_feasible

        return answer

    blocks = [in_units(user_of(worth)) for worth in WORTH]
    result = decompose_by_resource(blocks, None, 2.5 * units, [0.1 * units] * 24, lb=0)
    third, second, first = np.sort(WORTH, axis=0)[-3:]
    least = -(first + second + third / 2).sum()
    assert result.success
    assert result.lower_bound <= least + 1e-7
    assert result.fun == pytest.approx(least, rel=2e-6)
    assert_allclose(result.shares.sum(axis=0), 2.5 * units, rtol=1e-6)
    assert_allclose(result.multipliers * units, third, rtol=1e-2)
