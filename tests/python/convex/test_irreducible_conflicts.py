import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
import talweg
from support import assert_ended
from talweg import Status


def tangled(seed):
    """Three rows contradict a fourth, and a loose one hides among the others."""
    rng = np.random.default_rng(seed)
    A = rng.random((90, 30)) * (rng.random((90, 30)) < 0.15)
    upper = A @ rng.random(30) + 0.1
    return np.vstack([A, -A[:3].sum(0)]), np.r_[upper, -upper[:3].sum() - 1], rng.normal(size=30)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("curvature", "method"),
    [
        (0, None),
        (0, "simplex"),
        (0, "interior-point"),
        (0, "self-dual"),
        (1, "active-set"),
        (1e4, "interior-point"),
    ],
)
def test_a_certificate_rests_on_an_irreducible_set_of_rows(seed, curvature, method):
    A, upper, c = tangled(seed)
    given = {"A": A, "upper": upper, "lb": 0, "ub": 1, "method": method}
    P = np.diag(np.geomspace(1, curvature or 1, 30))
    result = talweg.solve_qp(P, c, **given) if curvature else talweg.solve_lp(c, **given)
    assert_ended(result, Status.INFEASIBLE)
    y = result.certificate
    assert y.min() >= 0
    assert np.minimum(y @ A, 0).sum() > y @ upper

    rows = np.flatnonzero(y)
    for k in range(rows.size):
        others = np.delete(rows, k)
        assert so.linprog(0 * c, A[others], upper[others], bounds=(0, 1)).success


@pytest.mark.parametrize("method", [None, "interior-point"])
def test_one_mistyped_demand_is_shown_with_its_own_suppliers(method):
    n = 300  # markets on a ring, each served by the five nearest mills
    mills = (np.arange(n)[:, None] + np.arange(5)).ravel() % n
    routes = np.arange(5 * n)
    A = sp.coo_array((np.ones(10 * n), (np.r_[mills, n + routes // 5], np.r_[routes, routes])))
    demands = np.where(np.arange(n) == 17, 900.0, 9.0)
    result = talweg.solve_lp(
        np.random.default_rng(0).random(5 * n),
        A=A,
        lower=np.r_[np.full(n, -np.inf), demands],
        upper=np.r_[np.full(n, 10.0), np.full(n, np.inf)],
        lb=0,
        method=method,
    )
    assert list(np.flatnonzero(result.certificate)) == [17, 18, 19, 20, 21, n + 17]
