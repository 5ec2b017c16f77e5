"""Price, resource and Benders decomposition."""

import numpy as np
import pytest
import talweg
from block_problems import BlockLp, BoxBlock, TwoStageLp, optimum
from numpy.testing import assert_allclose
from support import Spy, assert_ended, assert_solved
from talweg import Status, benders, decompose_by_price, decompose_by_resource
from unit_commitment import fleet

METHODS = ["proximal-bundle", "level-bundle", "trust-region-bundle", "cutting-planes"]


@pytest.fixture(params=[(m, v) for m in METHODS for v in ("aggregate", "disaggregate")], ids=str)
def master(request):
    method, variant = request.param
    return {"method": method, "options": {"variant": variant, "history": True}}


def by_price(lp, **keywords):
    return decompose_by_price(lp.blocks, lp.lower, lp.upper, **keywords)


def assert_enclosed(result, least):
    assert result.success, result.message
    assert_allclose([result.lower_bound, result.fun], least, rtol=3e-6, atol=3e-6)
    assert all(figures.lower_bound <= least + 1e-7 for figures in result.history)


# ---- Prices


@pytest.mark.parametrize("seed", range(2))
def test_prices_bound_the_optimum_and_recover_a_feasible_point(master, seed):
    lp = BlockLp(seed)
    result = by_price(lp, **master)
    assert_enclosed(result, lp.optimum)
    assert result.fun == pytest.approx(lp.c @ result.x)
    assert lp.violation(result.x) < 1e-5 < result.history[0].feasibility

    prices = result.multipliers
    paid = sum(cost + prices @ usage for _, cost, usage in (block(prices) for block in lp.blocks))
    limits = np.where(prices > 0, lp.upper, np.where(prices < 0, lp.lower, 0))
    assert paid - prices @ limits == pytest.approx(result.lower_bound)


@pytest.mark.parametrize("variant", ["aggregate", "disaggregate", "dual"])
@pytest.mark.parametrize(("quadratic", "bound"), [(0, 438431.3406), (1e-4, 438805.5868)])
def test_unit_commitment_gives_the_bound_and_a_convexified_point(quadratic, bound, variant):
    units, demand = fleet(10, quadratic)
    result = decompose_by_price(units, demand, demand, tol=1e-10, options={"variant": variant})
    is_on, power = result.x.reshape(10, 2, 48).transpose(1, 0, 2)
    assert result.success
    assert result.lower_bound == pytest.approx(bound, abs=1e-3)
    assert_allclose(power.sum(axis=0), demand)
    assert np.any((is_on > 0.1) & (is_on < 0.9))


def test_dantzig_wolfe_ends_with_the_value_of_its_column_master():
    lp = BlockLp(3)
    lp.blocks[0] = first = Spy(lp.blocks[0])
    result = by_price(lp, method="cutting-planes", options={"variant": "aggregate"})
    columns = np.array([lp.c + prices @ lp.A < 0 for prices in first.points], float).T
    rows = np.vstack([lp.A @ columns, np.ones(result.nfev)])
    mixed = optimum(lp.c @ columns, rows, np.r_[lp.lower, 1], np.r_[lp.upper, 1], 0, 1)
    assert_allclose([result.lower_bound, result.fun, mixed], lp.optimum, rtol=1e-11)


def test_a_model_for_each_block_is_tighter():
    lp = BlockLp(0, blocks=20, rows=30)
    whole, apart = (by_price(lp, options={"variant": v}) for v in ("aggregate", "disaggregate"))
    assert whole.success
    assert apart.success
    assert 3 * apart.nfev < whole.nfev


def test_merged_cuts_keep_their_solutions():
    lp = BlockLp(1)
    result = by_price(lp, options={"memory": 3, "maxiter": 40})
    assert result.fun == pytest.approx(lp.c @ result.x)
    assert result.kkt.feasibility == pytest.approx(lp.violation(result.x))


def test_subgradient_steps_recover_a_mean_and_claim_nothing():
    lp = BlockLp(0)
    result = by_price(lp, method="subgradient", options={"maxiter": 2000, "history": True})
    assert_ended(result, Status.ITERATION_LIMIT)
    assert lp.optimum - 0.05 < result.lower_bound <= lp.optimum
    assert lp.violation(result.x) < 0.02 * result.history[0].feasibility


@pytest.mark.parametrize("batch", [0, 3])
def test_the_dynamic_bundle_prices_few_rows_and_meets_all(master, batch):
    lp, sizes = BlockLp(0, rows=200, mixed=False), []

    def separate(x, rows):
        sizes.append(len(rows))
        excess = lp.A @ x - lp.upper
        return [i for i in np.argsort(-excess) if excess[i] > 1e-9 and i not in rows][:batch]

    result = by_price(lp, separate=separate, **master)
    assert_enclosed(result, lp.optimum)
    assert lp.violation(result.x) < 1e-5
    if batch:
        assert max(sizes) < 50
        assert np.any(np.diff(sizes) < 0)


def test_an_unbounded_dual_is_infeasible_coupling(master):
    lp = BlockLp(0)
    lp.lower[1] = lp.upper[1] = abs(lp.A[1]).sum()
    result = by_price(lp, **master)
    ray = result.certificate
    assert_ended(result, Status.INFEASIBLE)
    limits = np.where(ray > 0, lp.upper, np.where(ray < 0, lp.lower, 0))
    assert np.minimum(ray @ lp.A, 0).sum() > ray @ limits


@pytest.mark.parametrize(("cost", "unit"), [(1e8, 1), (1e-8, 1), (1, 1e8), (1, 1e-8)])
def test_the_units_of_costs_and_rows_do_not_matter(cost, unit):
    lp = BlockLp(2)
    blocks = [BoxBlock(cost * block.c, unit * block.A) for block in lp.blocks]
    result = decompose_by_price(blocks, unit * lp.lower, unit * lp.upper)
    assert result.success
    assert result.fun / cost == pytest.approx(lp.optimum, rel=1e-5)
    assert lp.violation(result.x) < 1e-4


def test_strictly_convex_blocks_are_recovered_too():
    wishes = np.random.default_rng(0).normal(size=(3, 30))
    blocks = [lambda prices, w=w: (w - prices, prices @ prices / 2, w - prices) for w in wishes]
    result = decompose_by_price(blocks, np.zeros(30), 0)
    assert_solved(result, (wishes - wishes.mean(axis=0)).ravel(), atol=2e-3)


def test_a_block_that_does_not_minimize_is_not_convex():
    lp = BlockLp(0)
    lp.blocks = [lambda prices, block=block: block(-prices) for block in lp.blocks]
    assert_ended(by_price(lp), Status.NOT_CONVEX)


def test_nan_names_its_block():
    result = decompose_by_price([lambda _: (0, 0, 0), lambda _: (0, np.nan, 0)], 1, 1)
    assert_ended(result, Status.EVALUATION_FAILED)
    assert "blocks[1]" in result.message


# ---- Shares


def test_shares_keep_the_coupling_and_its_multipliers_are_the_prices(master):
    lp = BlockLp(0, mixed=False)
    blocks = [Spy(block.within) for block in lp.blocks]
    result = decompose_by_resource(blocks, None, lp.upper, np.full((4, 6), -3), **master)
    assert_enclosed(result, lp.optimum)
    assert result.fun == pytest.approx(lp.c @ result.x)
    assert np.all(np.sum([block.points for block in blocks], axis=0) <= lp.upper + 1e-6)
    assert np.all(result.shares.sum(axis=0) <= lp.upper + 1e-6)
    assert_allclose(result.multipliers, by_price(lp).multipliers, atol=1e-3)


def test_shares_that_cannot_suffice():
    lp = BlockLp(0, mixed=False)
    blocks = [block.within for block in lp.blocks]
    result = decompose_by_resource(blocks, None, lp.upper - 20, np.zeros((4, 6)))
    assert_ended(result, Status.INFEASIBLE)


# ---- Benders


@pytest.mark.parametrize("seed", range(2))
def test_benders_encloses_the_optimum_without_complete_recourse(master, seed):
    lp = TwoStageLp(seed)
    assert not all(scenario(np.zeros(4))[2] for scenario in lp.scenarios)
    result = benders(lp.c, lp.scenarios, **lp.limits, **master)
    assert_enclosed(result, lp.optimum)
    assert all(figures.fun >= lp.optimum - 1e-7 for figures in result.history)
    assert all(scenario(result.x)[2] for scenario in lp.scenarios)


def test_many_scenarios():
    demands = np.arange(1.0, 1002)
    sales = [lambda x, d=d: (-4 * min(x[0], d) / 1001, -4 * (x < d) / 1001, True) for d in demands]
    assert_solved(benders([1], sales, lb=0, tol=1e-9), [751])


def test_feasibility_cuts_follow_a_curved_domain(master):
    def in_disc(x):
        excess = (x - 5) @ (x - 5) - 1
        return (excess, 2 * (x - 5), False) if excess > 0 else (0, [0, 0], True)

    assert_solved(benders([3, 4], in_disc, **master), [4.4, 4.2], atol=1e-2)


def test_a_domain_with_no_interior():
    def on_line(x):
        miss = x.sum() - 3
        return (abs(miss), np.sign([miss, miss]), False) if abs(miss) > 1e-7 else (0, [0, 0], True)

    assert_solved(benders([1, 2], on_line, lb=0), [3, 0])


def test_benders_tells_infeasible_from_unbounded():
    assert_ended(benders([1], lambda x: (1 + abs(x), np.sign(x), False)), Status.INFEASIBLE)
    assert_ended(benders([1], lambda x: (abs(x) / 2, np.sign(x) / 2, True)), Status.UNBOUNDED)


# ---- Calls


def plain(prices):
    return 0, 0, 0


def resized(prices):
    return np.zeros(1 + (prices[0] != 0)), 0, 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: decompose_by_price([], 0, 0), "must not be empty"),
        (lambda: decompose_by_price(plain, 0, 0), "list of functions"),
        (lambda: decompose_by_price([plain, 3], 0, 0), r"blocks\[1\] must be a function"),
        (lambda: decompose_by_price([plain], None, None), "each coupling row"),
        (lambda: decompose_by_price([plain], 1, 0), "coupling: no value lies between lower"),
        (lambda: decompose_by_price([plain], [0, 0], 1), r"blocks\[0\] must return a usage"),
        (lambda: decompose_by_price([lambda _: 1], 0, 1), r"\(solution, cost, usage\)"),
        (lambda: decompose_by_price([resized], 1, 1), "size 1, and then 2"),
        (lambda: decompose_by_price([plain], 1, 1, separate=lambda *_: [1]), "the row 1"),
        (lambda: decompose_by_price([plain], 1, 1, separate=lambda *_: [True]), "row indices"),
        (lambda: decompose_by_price([plain], 0, 1, options={"workers": 0}), "at least 1"),
        (lambda: decompose_by_resource([plain], 0, 1, [1, 2]), "a row for each of the 1"),
        (lambda: benders([1], lambda _: (0, [1, 2], True)), "a subgradient of size 1"),
        (lambda: benders([1], lambda _: (-1, [1], False)), "must be positive"),
        (lambda: benders([1], plain, A=[[1, 2]]), "A must have shape"),
        (lambda: talweg.solve_monotone(np.sign, [1], resolvent=lambda *_: 1), r"\(y, s, error\)"),
    ],
)
def test_a_malformed_call_names_its_fault(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
