"""``talweg.optimize``, beside SciPy's own functions."""

import os
import pickle
from functools import partial

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
import statsmodels.api as sm
import talweg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from talweg import optimize

BOTH = optimize, so
OURS = {"minimize", "least_squares", "curve_fit", "linprog", "lsq_linear", "nnls"}
T = np.linspace(0, 4, 60)
SIGMA = 0.02 + 0.01 * T


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


Y = decay(T, 2.5, 0.8, 0.3) + SIGMA * np.random.default_rng(0).normal(size=T.size)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_other_name_is_scipys_own():
    names = {}
    exec("from talweg.optimize import *", names)
    assert {name for name in so.__all__ if names[name] is not getattr(so, name)} == OURS


def test_what_talweg_has_no_solver_for_is_handed_on():
    ours, theirs = (m.minimize(so.rosen, [0, 0], method="Nelder-Mead") for m in BOTH)
    assert (ours.nfev, ours.message) == (theirs.nfev, theirs.message)
    assert optimize.linprog([-1], [[2]], [3], integrality=1).x == [1]


@pytest.mark.parametrize("method", [None, "BFGS", "CG", "L-BFGS-B", "SLSQP", "trust-constr"])
def test_fields_and_status_numbers_of_minimize(method):
    solve = {"fun": so.rosen, "x0": [0, 0], "jac": so.rosen_der, "method": method}
    for options in {}, {"maxiter": 2}:
        ours, theirs = (m.minimize(**solve, options=options) for m in BOTH)
        assert type(ours) is so.OptimizeResult
        assert (ours.status, ours.success) == (theirs.status, theirs.success)
        assert method == "trust-constr" or ours.keys() >= theirs.keys()
    assert pickle.loads(pickle.dumps(ours)).nit == 2


ROWS = [
    so.NonlinearConstraint(lambda x: [x @ x, x[0]], [-np.inf, 0.7], [1, 5]),
    so.LinearConstraint([[0, 0, 1]], 0.1, 0.1),
]


def test_multipliers_have_the_signs_and_the_order_of_each_method():
    solve = {"fun": lambda x: x @ [1, -2, 3], "x0": [1, 0, 0], "constraints": ROWS}
    ours, theirs = (m.minimize(**solve, tol=1e-9) for m in BOTH)
    assert_allclose(ours.x, theirs.x, atol=1e-6)
    if "multipliers" in theirs:
        assert_allclose(ours.multipliers, theirs.multipliers, atol=1e-4)
    ours = optimize.minimize(**solve, bounds=[(-9, 9)] * 3, method="trust-constr")
    assert [each.size for each in ours.v] == [each.size for each in ours.constr] == [2, 1, 3]
    assert_allclose(
        ours.grad + 2 * ours.v[0][0] * ours.x + [ours.v[0][1], 0, *ours.v[1]], 0, atol=1e-7
    )


def test_a_method_warns_of_what_it_ignores():
    with pytest.warns(RuntimeWarning, match="cannot handle bounds"):
        assert_allclose(
            optimize.minimize(so.rosen, [0, 0], method="CG", bounds=[(0, 0.5)] * 2).x, 1, 1e-4
        )
    with pytest.warns(so.OptimizeWarning, match="maxitr"):
        optimize.minimize(so.rosen, [0, 0], options={"maxitr": 3})


def test_a_looser_ftol_is_quicker():
    loose, tight = (
        optimize.minimize(
            lambda x: np.cosh(x - [1, 2, 3]) @ [1, 2, 3], [9, 9, 9], options={"ftol": ftol}
        )
        for ftol in (1e-2, 1e-9)
    )
    assert loose.success
    assert loose.nfev < tight.nfev
    loose, tight = (
        optimize.least_squares(lambda p: decay(T, *p) - Y, [1, 1, 1], ftol=f) for f in (1e-2, 1e-9)
    )
    assert loose.success
    assert loose.njev < tight.njev


def test_success_is_still_talwegs():
    saddle = {"fun": lambda x: x[0] ** 2 - x[1] ** 2 + x[1] ** 4, "x0": [1, 0], "method": "SLSQP"}
    assert optimize.minimize(**saddle).fun == pytest.approx(-0.25)


def test_max_nfev_leaves_out_the_calls_for_differences():
    solve = partial(optimize.least_squares, lambda x: x**3 + x - np.arange(60) / 60, np.zeros(60))
    assert solve(max_nfev=50).status == 1
    assert (solve(max_nfev=2).status, solve(max_nfev=2).nfev) == (0, 2)


def in_a_child(x, parent):
    return [x[0] - 1, x[1] - 2, 1e-30 * (os.getpid() != parent)]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_count_of_workers_means_processes():
    fit = optimize.least_squares(in_a_child, [0, 0], args=(os.getpid(),), workers=2)
    assert_allclose(fit.x, [1, 2])
    assert fit.jac[2].any()


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"sigma": SIGMA},
        {"sigma": SIGMA, "absolute_sigma": True},
        {"sigma": np.diag(SIGMA**2) + 1e-4, "p0": [2, 1, 0]},
        {"bounds": (0, [2.4, 9, 9]), "maxfev": 99},
        {
            "jac": lambda t, a, k, c: np.c_[np.exp(-k * t), -a * t * np.exp(-k * t), t**0],
            "sigma": SIGMA,
        },
        {"ydata": np.where(np.arange(T.size) == 7, np.nan, Y), "nan_policy": "omit"},
    ],
    ids=lambda keywords: ",".join(keywords),
)
def test_curve_fit(keywords):
    ours, theirs = (m.curve_fit(**{"f": decay, "xdata": T, "ydata": Y} | keywords) for m in BOTH)
    assert_allclose(ours[0], theirs[0], rtol=1e-5)
    assert_allclose(ours[1], theirs[1], rtol=1e-3)


def test_a_stray_column_of_data_is_refused_and_not_broadcast():
    with pytest.raises(ValueError, match=r"must be a vector, got the shape \(60, 60\)"):
        optimize.curve_fit(decay, T, Y[:, None])
    with pytest.raises(ValueError, match="must be a vector"):
        optimize.least_squares(lambda p: decay(T, *p) - Y[:, None], [1, 1, 1])


def test_a_robust_fit_honours_absolute_deviations():
    given = {"sigma": 10 * SIGMA, "absolute_sigma": True, "method": "trf", "loss": "huber"}
    ours, theirs = (m.curve_fit(decay, T, Y, **given) for m in BOTH)
    assert_allclose(ours[1], theirs[1], rtol=1e-3)


def test_a_robust_fits_errors_do_not_jump_as_a_bound_becomes_active():
    robust = {"loss": "soft_l1", "f_scale": 0.02, "method": "trf"}
    y = Y + (np.arange(T.size) % 7 == 0)
    p, free = optimize.curve_fit(decay, T, y, **robust)
    held = optimize.curve_fit(decay, T, y, bounds=([0, 0, p[2] + 1e-4], 9), **robust)[1]
    assert_allclose(held.diagonal(), free.diagonal(), rtol=0.3)


def test_of_many_linear_fits_the_shortest_is_returned():
    A, b = [[1, 10, 3], [2, 1, 100]], [1, 2]
    assert_allclose(optimize.lsq_linear(A, b).x, np.linalg.pinv(A) @ b)


def test_curve_fit_says_what_it_could_not_find():
    with pytest.warns(so.OptimizeWarning, match=r"x\[0\], x\[2\]"):
        assert np.isinf(
            optimize.curve_fit(lambda t, a, k, b: a * b * np.exp(-k * t), T, Y)[1]
        ).all()
    with pytest.raises(RuntimeError, match="Optimal parameters not found"):
        optimize.curve_fit(decay, T, Y, maxfev=2)


@pytest.mark.property
@given(st.integers(0, 10**6), st.sampled_from(["highs", "highs-ds", "highs-ipm"]))
def test_linprog(seed, method):
    rng = np.random.default_rng(seed)
    form = sp.csr_array if seed % 2 else np.array
    rows = form(rng.normal(size=(4, 5))), rng.normal(size=4), rng.normal(size=(1, 5)), [1]
    c, bounds = rng.normal(size=5), [(0, None), (None, 2), (-1, 1), (None, None), (0, 3)]
    ours, theirs = optimize.linprog(c, *rows, bounds, method), so.linprog(c, *rows, bounds)
    assert ours.keys() >= theirs.keys()
    assert ours.status == theirs.status
    for side in ("lower", "upper", "eqlin", "ineqlin") if ours.success else ():
        assert_allclose(ours[side].marginals, theirs[side].marginals, rtol=1e-6, atol=1e-7)
        assert_allclose(ours[side].residual, theirs[side].residual, rtol=1e-6, atol=1e-7)


@pytest.mark.property
@given(st.integers(0, 10**6))
def test_linear_fits(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 30, 2)
    A, b = rng.normal(size=(m, n)) * 10.0 ** rng.uniform(-2, 2, n), rng.normal(size=m)
    x, norm = optimize.nnls(A, b)
    assert (x >= 0).all()
    assert norm == pytest.approx(so.nnls(A, b)[1], abs=1e-8)
    fit = optimize.lsq_linear(sp.csr_array(A) if seed % 2 else A, b, (-0.1, 0.2))
    assert fit.success
    assert fit.cost <= so.lsq_linear(A, b, (-0.1, 0.2), "bvls").cost * (1 + 1e-9) + 1e-15


# ---- talweg's own functions, in SciPy's places


@pytest.mark.parametrize("callback", [lambda intermediate_result: True, lambda x, state=None: True])
def test_a_trust_constr_callback_stops_by_returning_true(callback):
    assert talweg.minimize(so.rosen, [0, 0], method="trust-constr", callback=callback).nit == 1
    assert talweg.minimize(so.rosen, [0, 0], callback=callback).success


def test_scipys_fields_are_keys():
    for minimize in talweg.minimize, partial(so.minimize, method=talweg.scipy_method):
        result = minimize(so.rosen, [0, 0])
        assert "niter" in result
        assert result.get("constr_violation") == 0


@pytest.mark.parametrize("method", [None, "L-BFGS-B"])
def test_hess_inv_has_the_arithmetic_of_an_operator(method):
    inverse = talweg.minimize(so.rosen, [0, 0], bounds=[(-5, 5)] * 2, method=method).hess_inv
    W, v = inverse.todense(), np.array([1.0, 2])
    assert_allclose([inverse * v, inverse.matvec(v), v @ inverse, inverse.T @ v], [W @ v] * 4)
    assert_allclose((2 * inverse - inverse / 2) @ v, 1.5 * W @ v)
    assert_allclose(np.sqrt(inverse.diagonal()) * v, np.sqrt(np.diag(W)) * v)


def test_gtol_and_ftol_count_in_either_order():
    solve = partial(talweg.minimize, so.rosen, [0, 0])
    assert (
        solve(options={"gtol": 0.1, "ftol": 1e-9}).nfev
        == solve(options={"ftol": 1e-9, "gtol": 0.1}).nfev
    )


def test_shgo_passes_its_constraints_on():
    row = {"type": "ineq", "fun": lambda x: 1 - x[0] - x[1]}
    local = {"method": talweg.scipy_method}
    found = so.shgo(so.rosen, [(-2, 2)] * 2, constraints=row, minimizer_kwargs=local)
    assert_allclose(found.x, [0.6188, 0.3812], atol=1e-4)


def test_a_state_space_model_whose_hessian_never_works():
    model = sm.tsa.SARIMAX(np.random.default_rng(0).normal(size=80), order=(1, 0, 0))
    with pytest.warns(UserWarning, match="does without"):
        fit = model.fit(method="minimize", min_method=talweg.scipy_method, disp=False)
    assert fit.mle_retvals["converged"]
    assert_allclose(fit.params, model.fit(disp=False).params, atol=1e-4)
