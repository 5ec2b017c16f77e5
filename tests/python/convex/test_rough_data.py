"""LPs and QPs as people state them: with prohibitive costs, and with rounded limits."""

import numpy as np
import pytest
import scipy.sparse as sp
import talweg
from scipy.optimize import linprog
from talweg import Status

SUMS = sp.vstack([sp.kron(sp.eye(20), np.ones((1, 30))), sp.kron(np.ones((1, 20)), sp.eye(30))])
AMOUNTS = np.r_[np.full(20, 3.0), np.full(30, 2.0)]
TRANSPORT = {"A": SUMS, "lower": AMOUNTS, "upper": AMOUNTS, "lb": 0}


def costs_and_forbidden_routes(share):
    random = np.random.default_rng(0)
    return random.random(600), random.random(600) < share


@pytest.mark.parametrize("method", [None, "simplex", "interior-point"])
@pytest.mark.parametrize("share", [0.2, 0.7])
@pytest.mark.parametrize("penalty", [1e9, 1e15, 1e20, 1e30])
def test_a_prohibitive_cost_forbids_a_route(penalty, share, method):
    costs, is_forbidden = costs_and_forbidden_routes(share)
    bounds = [(0, 0 if each else None) for each in is_forbidden]
    result = talweg.solve_lp(np.where(is_forbidden, penalty, costs), **TRANSPORT, method=method)
    assert result.success, result.message
    assert result.fun == pytest.approx(linprog(costs, A_eq=SUMS, b_eq=AMOUNTS, bounds=bounds).fun)


def test_a_prohibitive_cost_is_paid_where_it_must_be():
    costs = np.where(np.arange(600) < 30, 1e20, 1)
    result = talweg.solve_lp(costs, **TRANSPORT)
    assert result.success, result.message
    assert result.fun == pytest.approx(3e20)


@pytest.mark.parametrize("P", [sp.csc_array((600, 600)), sp.eye(600)], ids=["linear", "quadratic"])
def test_a_penalty_that_is_not_paid_excuses_no_error_in_the_other_costs(P):
    costs, is_forbidden = costs_and_forbidden_routes(0.7)
    best = talweg.solve_qp(P, costs, **TRANSPORT, ub=np.where(is_forbidden, 0, np.inf))
    result = talweg.solve_qp(P, np.where(is_forbidden, 1e20, costs), **TRANSPORT)
    assert not result.success or result.fun == pytest.approx(best.fun)


@pytest.mark.parametrize(("excess", "status"), [(3e-8, Status.SOLVED), (1e-4, Status.INFEASIBLE)])
def test_supply_and_demand_need_balance_only_within_the_tolerance(excess, status):
    amounts = AMOUNTS + excess * (np.arange(50) == 0)
    costs, _ = costs_and_forbidden_routes(0)
    assert talweg.solve_lp(costs, A=SUMS, lower=amounts, upper=amounts, lb=0).status == status
