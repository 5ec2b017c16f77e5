"""Covariances, and fits under constraints."""

import numpy as np
import pytest
import scipy.sparse as sp
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess
from support import assert_ended, assert_solved

T = np.linspace(0, 4, 80)
TRUTH = np.array([2.5, 0.8])
MEASURED = {"covariance": True}


def decay(p):
    return p[0] * np.exp(-p[1] * T)


def plain_fit(rng):
    y = decay(TRUTH) + rng.normal(0, 0.05, T.size)
    return talweg.least_squares(lambda p: decay(p) - y, [2, 1])


def robust_fit(rng):
    y = decay(TRUTH) + rng.normal(0, np.where(rng.random(T.size) < 0.1, 2, 0.05))
    return talweg.least_squares(lambda p: decay(p) - y, [2, 1], loss="soft_l1", f_scale=0.05)


def likelihood(rng):
    counts = rng.poisson(20 * decay(TRUTH))
    return talweg.minimize(
        lambda p: np.sum(20 * decay(p) - counts * np.log(decay(p))),
        [2, 1],
        bounds=[(0.1, 9)] * 2,
        options=MEASURED,
    )


@pytest.mark.parametrize("estimate", [plain_fit, robust_fit, likelihood])
def test_intervals_of_95_percent_cover_the_truth_as_often(estimate):
    rng = np.random.default_rng(0)
    fits = [estimate(rng) for _ in range(600)]
    covered = np.mean([abs(f.x - TRUTH) < 1.96 * np.sqrt(np.diag(f.covariance)) for f in fits], 0)
    assert ((covered >= 0.92) & (covered <= 0.98)).all(), covered


@pytest.mark.parametrize("method", [None, "bfgs", "l-bfgs"])
@pytest.mark.parametrize("n", [2, 10, 60])
def test_after_a_restart_hess_inv_is_fair_or_absent(method, n):
    result = talweg.minimize(rosen, np.ones(n), jac=rosen_der, method=method)
    assert result.success
    assert ("hess_inv" in result) == (n < 60)
    if n < 60:
        assert_allclose(result.hess_inv @ rosen_hess(result.x), np.eye(n), atol=1e-2)


@pytest.mark.parametrize("derivatives", [{}, {"jac": "numpy"}, {"hess": "numpy"}])
def test_the_covariance_of_a_likelihood_lies_within_its_constraints(derivatives):
    counts = np.array([30.0, 50, 120, 0])
    result = talweg.minimize(
        lambda p: -counts[:3] @ np.log(p[:3]),
        np.full(4, 0.25),
        bounds=[(1e-9, 1)] * 3 + [(0, 1)],
        constraints=LinearConstraint(np.ones((1, 4)), 1, 1),
        options=MEASURED,
        **derivatives,
    )
    p = counts / counts.sum()
    assert_allclose(result.covariance, (np.diag(p) - np.outer(p, p)) / 200, rtol=1e-4, atol=1e-12)


def test_a_flat_likelihood_has_no_covariance():
    result = talweg.minimize(lambda x: (x[0] + x[1] - 1) ** 2, [3, 0], options=MEASURED)
    assert result.success
    assert result.covariance is None
    assert "no covariance" in result.message
    assert talweg.minimize(rosen, [0, 0], options=MEASURED | {"maxiter": 1}).covariance is None


def smoother(n):
    """Data, second differences, and one row that has every variable."""
    rng = np.random.default_rng(0)
    bends = sp.diags([1.0, -2, 1], [0, 1, 2], shape=(n - 2, n))
    J = sp.vstack([sp.identity(n), 3 * bends, np.full((1, n), 0.1)]).tocsr()
    return J, rng.normal(size=J.shape[0])


@pytest.mark.parametrize(
    ("n", "form"), [(30, sp.csr_array.toarray), (30, sp.csr_array), (700, sp.csr_array)]
)
def test_a_fits_covariance_is_that_of_its_free_variables(n, form):
    J, y = smoother(n)
    lb = np.r_[5.0, np.full(n - 1, -np.inf)]
    given = form(sp.csr_array(J))
    fit = talweg.least_squares(lambda x: J @ x - y, np.full(n, 6.0), lambda _: given, (lb, np.inf))
    free = J[:, 1:].toarray()
    wanted = np.pad(np.linalg.inv(free.T @ free), (1, 0)) * 2 * fit.cost / (y.size - n + 1)
    assert sp.issparse(fit.covariance) == (n > 500)
    assert_allclose(fit.covariance.diagonal(), np.diag(wanted), rtol=1e-6)
    if n < 500:
        assert_allclose(fit.covariance, wanted, rtol=1e-6, atol=1e-12)


def test_variances_on_a_grid_whose_factor_fills_in():
    steps = sp.diags([1.0, -1], [0, 1], shape=(24, 25))
    J = sp.vstack(
        [sp.kron(steps, sp.identity(25)), sp.kron(sp.identity(25), steps), 0.1 * sp.identity(625)]
    ).tocsr()
    fit = talweg.least_squares(lambda x: J @ x - 1, np.zeros(625), lambda _: J)
    wanted = np.diag(np.linalg.inv((J.T @ J).toarray())) * 2 * fit.cost / (J.shape[0] - 625)
    assert_allclose(fit.covariance.diagonal(), wanted, rtol=1e-8)


@pytest.mark.parametrize(
    "given", [{}, {"jac": "numpy"}, {"jac_sparsity": np.ones((T.size, 3))}, {"bounds": (1, 9)}]
)
def test_a_fit_names_the_parameters_that_its_data_leave_open(given):
    y = decay([2.5, 1.8]) + 0.02 * np.sin(50 * T)
    fit = talweg.least_squares(
        lambda p: p[0] * np.exp(p[2] - 1 - p[1] * T) - y, [1, 1, 1.2], **given
    )
    assert fit.success
    assert fit.covariance is None
    assert "do not determine x[0], x[2]:" in fit.message


@pytest.mark.parametrize("jac", [None, "numpy", lambda p: sp.identity(3)])
def test_a_fit_under_a_linear_constraint(jac):
    y = np.array([0.2, 0.5, 0.6])
    rows = LinearConstraint([[1, 1, 1], [1, 0, 0]], [1, -9], [1, 9])
    fit = talweg.least_squares(lambda p: p - y, np.zeros(3), jac, constraints=rows)
    assert_solved(fit, y - 0.1, atol=1e-7)
    assert_allclose([*fit.fun, *fit.multipliers], [-0.1, -0.1, -0.1, 0.1, 0], atol=1e-7)
    assert_allclose(fit.covariance, 0.03 * (np.eye(3) - 1 / 3), rtol=1e-5)
    assert fit.nit <= 2


def test_a_constraint_can_settle_what_the_data_leave_open():
    y = decay(TRUTH) + 0.02 * np.sin(50 * T)
    seen = []
    fit = talweg.least_squares(
        lambda p: p[2] * decay(p) - y,
        [1, 1, 1],
        constraints=NonlinearConstraint(lambda p: p[0] - p[2] ** 2, 0, 0),
        callback=lambda intermediate_result: seen.append(intermediate_result.fun.size),
    )
    plain = talweg.least_squares(lambda p: decay(p) - y, [1, 1])
    assert fit.cost == pytest.approx(plain.cost)
    assert fit.covariance[1, 1] == pytest.approx(plain.covariance[1, 1], rel=1e-4)
    assert set(seen) == {T.size}


def test_gauss_newtons_curvature_does_not_vouch_for_a_maximum():
    """At 0, JᵀJ is definite, and the cost falls both ways along the row."""
    rows = LinearConstraint(sp.csr_array([[1.0, -1]]), 0, 0)
    fit = talweg.least_squares(lambda p: [p[0], p[1], p @ p - 3], [0, 0], constraints=rows)
    assert fit.success
    assert fit.cost == pytest.approx(1.375)


def test_a_constrained_fit_keeps_its_limit_and_has_its_residuals():
    fit = talweg.least_squares(
        decay, [1, 1], constraints=LinearConstraint([1, 1], 3, 3), max_nfev=9
    )
    assert_ended(fit, talweg.Status.EVALUATION_LIMIT)
    assert fit.nfev <= 9
    assert_allclose(fit.fun, decay(fit.x))


@pytest.mark.parametrize(("origin", "width"), [(59000.5, 0.03), (59000.5, 0.01), (2459000.5, 0.03)])
def test_a_narrow_peak_far_from_the_origin_is_not_taken_for_noise(origin, width):
    t = width * np.linspace(-7, 7, 200)
    noise = 1e-3 * np.random.default_rng(0).normal(size=t.size)

    def fit_at(shift):
        def dip(p):
            return p[0] * np.exp(-0.5 * ((t + shift - p[1]) / p[2]) ** 2) + p[3]

        y = dip([-0.01, shift + width / 3, width, 1]) + noise
        return talweg.least_squares(lambda p: dip(p) - y, [-0.02, shift, 1.6 * width, 1])

    near, far = fit_at(0), fit_at(origin)
    assert_solved(far, near.x + np.array([0, origin, 0, 0]), atol=1e-4 * width, rtol=0)
    assert_allclose(far.covariance.diagonal(), near.covariance.diagonal(), rtol=1e-2)


def test_a_line_through_unix_times_has_a_covariance():
    t = 1.7e9 + 60 * np.arange(100.0)
    y = 20 + np.arange(100) / 200 + 0.01 * np.random.default_rng(0).normal(size=100)
    fit = talweg.least_squares(lambda p: p[0] * t + p[1] - y, [1, 1])
    assert_allclose(fit.covariance, np.polyfit(t, y, 1, cov=True)[1], rtol=1e-2)


def test_a_likelihood_with_a_kink_at_its_minimum_has_no_covariance():
    data = np.random.default_rng(1).laplace(size=201)
    result = talweg.minimize(
        lambda p: data.size * np.log(abs(p[1])) + abs(data - p[0]).sum() / abs(p[1]),
        [0.3, 2],
        options=MEASURED,
    )
    assert result.covariance is None
    assert "no Hessian at a kink" in result.message


def test_a_likelihood_with_columns_of_many_sizes():
    rng = np.random.default_rng(0)
    X = (rng.normal(size=(500, 30)) + rng.normal(size=(500, 1))) * 10 ** rng.uniform(-1, 1, 30)
    y = rng.random(500) < 0.5
    result = talweg.minimize(
        lambda b: np.sum(np.logaddexp(0, X @ b) - y * (X @ b)), np.zeros(30), options=MEASURED
    )
    weights = 0.25 / np.cosh(X @ result.x / 2) ** 2
    exact = np.linalg.inv(X.T * weights @ X)
    assert_allclose(result.covariance.diagonal(), exact.diagonal(), rtol=1e-2)


@pytest.mark.parametrize(("scale", "is_doubted"), [(0.1, False), (0.002, True)])
def test_a_loss_far_narrower_than_the_noise_is_said_to_spoil_the_covariance(scale, is_doubted):
    y = decay(TRUTH) + 0.1 * np.random.default_rng(0).normal(size=T.size)
    fit = talweg.least_squares(lambda p: decay(p) - y, [1, 1], loss="huber", f_scale=scale)
    assert fit.success
    assert ("may be too small" in fit.message) == is_doubted


@pytest.mark.parametrize("seed", range(4))
def test_standard_errors_of_a_steep_correlated_likelihood_are_right_or_absent(seed):
    # Weibull lifetimes whose scale follows Arrhenius's law.
    rng = np.random.default_rng(seed)
    coldness = 1 / (8.617e-5 * rng.choice([358.0, 398, 423], 30))
    hours = 1e-6 * np.exp(0.7 * coldness) * rng.weibull(2.2, 30)

    def negative_log_likelihood(p):
        z = np.log(hours / p[0]) - p[1] * coldness
        return np.sum(np.exp(p[2] * z) - np.log(p[2]) - p[2] * z)

    with np.errstate(all="ignore"):
        found = talweg.minimize(negative_log_likelihood, [1e-6, 0.7, 1], options=MEASURED)
    traced = talweg.minimize(
        negative_log_likelihood, found.x, jac="numpy", hess="numpy", options=MEASURED
    )
    variances = np.diag(traced.covariance)
    assert_allclose(np.diag(found.covariance), variances, rtol=0.02)
    if "hess_inv" in found:
        assert_allclose(np.diag(found.hess_inv), variances, rtol=0.2)
