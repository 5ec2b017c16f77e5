"""Each method without constraints, by the property that tells it from its look-alikes."""

import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess
from support import Spy, assert_solved, iterates, rosenbrock

N = 6


class Quadratic:
    def __init__(self, eigenvalues=(1, 2, 5, 11, 23, 50), is_separable=False):
        random = np.random.default_rng(0)
        n = len(eigenvalues)
        basis = np.eye(n) if is_separable else np.linalg.qr(random.normal(size=(n, n)))[0]
        self.A = basis * eigenvalues @ basis.T
        self.solution, self.x0 = random.normal(size=(2, n))

    def __call__(self, x):
        return 0.5 * (x - self.solution) @ self.gradient(x)

    def gradient(self, x):
        return (x - self.solution) @ self.A

    def run(self, method, hess=None, **options):
        return iterates(
            talweg.minimize,
            self,
            x0=self.x0,
            jac=self.gradient,
            hess=hess,
            method=method,
            options=options,
        )


def on_rosenbrock(method, n=2, hess=None, **options):
    return iterates(talweg.minimize, **rosenbrock(n, hess=hess), method=method, options=options)


def cosines(a, b):
    return np.sum(a * b, axis=1) / np.linalg.norm(a, axis=1) / np.linalg.norm(b, axis=1)


def steps_and_gradients(path):
    return np.diff(path, axis=0), np.array([rosen_der(x) for x in path])


# ---- Line searches


def test_wolfe_search_gives_positive_curvature_and_ends_with_unit_steps():
    result, path = on_rosenbrock("bfgs", history=True)
    s, g = steps_and_gradients(path)
    assert np.all(np.sum(s * g[1:], axis=1) >= 0.9 * np.sum(s * g[:-1], axis=1))
    assert np.diff([each.nfev for each in result.history])[-4:].tolist() == [1] * 4


def test_goldstein_search_keeps_the_mean_slope_and_spares_gradients():
    result, path = on_rosenbrock("cg", line_search="goldstein", maxiter=20)
    s, g = steps_and_gradients(path)
    shares = np.diff([rosen(x) for x in path]) / np.sum(s * g[:-1], axis=1)
    assert np.all((shares >= 0.25) & (shares <= 0.75))
    assert result.njev == 21 < result.nfev


@pytest.mark.parametrize(("search", "is_lengthened"), [("armijo", False), ("wolfe", True)])
def test_only_armijo_keeps_a_short_first_step(search, is_lengthened):
    quadratic = Quadratic()
    _, path = quadratic.run("cg", line_search=search, step=1e-6, maxiter=1)
    first_trial = quadratic.x0 - 1e-6 * quadratic.gradient(quadratic.x0)
    assert np.allclose(path[1], first_trial, rtol=1e-12, atol=0) != is_lengthened


def test_bfgs_survives_the_negative_curvature_that_armijo_lets_through():
    result = talweg.minimize(
        lambda x: np.cos(x).sum(),
        [0.01, 0.02],
        jac=lambda x: -np.sin(x),
        method="bfgs",
        options={"line_search": "armijo", "step": 1},
    )
    assert result.success
    assert result.fun == pytest.approx(-2)


# ---- Gradient and coordinates


def test_steepest_descent_zigzags_the_more_the_worse_the_conditioning():
    runs = [
        Quadratic(np.linspace(1, top, N)).run("cg", formula="steepest-descent", line_search="exact")
        for top in (3, 100)
    ]
    s = np.diff(runs[1][1][:20], axis=0)
    assert_allclose(cosines(s[:-1], s[1:]), 0, atol=1e-9)
    assert runs[1][0].nit > 10 * runs[0][0].nit


def test_fixed_step_is_taken_as_given():
    quadratic = Quadratic()
    result, path = quadratic.run("cg", formula="steepest-descent", line_search="none", step=0.03)
    assert_allclose(path[1:], path[:-1] - 0.03 * quadratic.gradient(path[:-1]), atol=1e-14)
    assert_solved(result, quadratic.solution)


@pytest.mark.parametrize("formula", ["gauss-seidel", "gauss-southwell"])
def test_coordinate_descent_solves_a_separable_quadratic_one_variable_at_a_time(formula):
    quadratic = Quadratic(is_separable=True)
    result, path = quadratic.run("cg", formula=formula)
    _, moved = np.nonzero(np.diff(path[: N + 1], axis=0))
    largest_first = np.argsort(-abs(quadratic.gradient(quadratic.x0)))
    assert moved.tolist() == list(range(N) if formula == "gauss-seidel" else largest_first)
    assert_allclose(path[N], quadratic.solution, atol=1e-10)
    assert result.success


# ---- Conjugate gradients


@pytest.mark.parametrize("formula", ["polak-ribiere", "fletcher-reeves", "memoryless-bfgs"])
def test_cg_is_linear_cg_on_a_quadratic(formula):
    quadratic = Quadratic()
    _, path = quadratic.run("cg", formula=formula, line_search="exact")
    g, s = quadratic.gradient(path[:N]), np.diff(path[: N + 1], axis=0)
    for products in (g @ g.T, s @ quadratic.A @ s.T):
        roots = np.sqrt(np.diag(products))
        assert_allclose(products / np.outer(roots, roots), np.eye(N), atol=1e-7)
    assert_allclose(path[N], quadratic.solution, atol=1e-8)


@pytest.mark.parametrize("formula", ["polak-ribiere", "fletcher-reeves"])
def test_cg_coefficient_is_the_named_one(formula):
    s, g = steps_and_gradients(on_rosenbrock("cg", N, formula=formula, maxiter=8)[1])
    d = -g[0]
    for k in range(1, 8):
        rise = g[k] @ g[k] if formula == "fletcher-reeves" else max(0, g[k] @ (g[k] - g[k - 1]))
        d = -g[k] + rise / (g[k - 1] @ g[k - 1]) * d
        assert cosines(s[[k]], d[None]) == pytest.approx(1, abs=1e-12)


# ---- Quasi-Newton


def bfgs_update(W, s, y):
    left = np.eye(len(s)) - np.outer(s, y) / (s @ y)
    return left @ W @ left.T + np.outer(s, s) / (s @ y)


def test_memoryless_bfgs_is_one_update_of_the_identity():
    s, g = steps_and_gradients(on_rosenbrock("cg", N, formula="memoryless-bfgs", maxiter=15)[1])
    d = [-bfgs_update(np.eye(N), s[k - 1], g[k] - g[k - 1]) @ g[k] for k in range(1, 15)]
    assert_allclose(cosines(s[1:], np.array(d)), 1, atol=1e-12)


@pytest.mark.parametrize("formula", ["bfgs", "dfp"])
def test_quasi_newton_learns_a_quadratic_in_n_exact_steps(formula):
    quadratic = Quadratic()
    result, path = quadratic.run("bfgs", formula=formula, line_search="exact", maxiter=N)
    assert_allclose(path, quadratic.run("cg", line_search="exact", maxiter=N)[1], atol=1e-8)
    assert_allclose(result.hess_inv @ quadratic.A, np.eye(N), atol=1e-7)


@pytest.mark.parametrize("formula", ["bfgs", "dfp"])
def test_quasi_newton_update_is_the_named_one(formula):
    result, path = on_rosenbrock("bfgs", N, formula=formula, maxiter=8)
    steps, g = steps_and_gradients(path)
    changes = np.diff(g, axis=0)
    W = np.eye(N) * (steps[0] @ changes[0]) / (changes[0] @ changes[0])
    for s, y in zip(steps, changes, strict=True):
        dfp = W + np.outer(s, s) / (s @ y) - np.outer(W @ y, W @ y) / (y @ W @ y)
        W = dfp if formula == "dfp" else bfgs_update(W, s, y)
    assert_allclose(result.hess_inv, W, atol=1e-10)


def test_limited_memory_equals_dense_updates_with_the_latest_pairs():
    result, path = on_rosenbrock("l-bfgs", N, memory=3, maxiter=10)
    s, g = steps_and_gradients(path)
    y = np.diff(g, axis=0)
    for k in range(1, 11):
        W = np.eye(N) * (s[k - 1] @ y[k - 1]) / (y[k - 1] @ y[k - 1])
        for i in range(max(0, k - 3), k):
            W = bfgs_update(W, s[i], y[i])
        assert k == 10 or cosines(s[[k]], -g[[k]] @ W) == pytest.approx(1, abs=1e-12)
    assert_allclose(result.hess_inv.todense(), W, atol=1e-12)
    assert_allclose(result.hess_inv @ g[0], W @ g[0])


@pytest.mark.parametrize("method", ["bfgs", "truncated-newton"])
def test_convergence_is_superlinear(method):
    _, path = iterates(talweg.minimize, **rosenbrock(4), method=method, tol=1e-11)
    errors = np.linalg.norm(path - 1, axis=1)
    errors = errors[errors > 1e-13]
    assert errors[-1] < 1e-4 * errors[-4]


# ---- Newton


def test_newton_takes_one_step_on_a_quadratic_however_far():
    quadratic = Quadratic()
    quadratic.solution *= 1e4
    _, path = quadratic.run("newton", hess=lambda x: quadratic.A)
    assert_allclose(path[1], quadratic.solution, rtol=1e-11)


@pytest.mark.parametrize("method", ["newton", "trust-region"])
def test_convergence_is_quadratic(method):
    errors = np.linalg.norm(on_rosenbrock(method, hess=rosen_hess)[1] - 1, axis=1)
    near = (errors[:-1] < 1e-2) & (errors[:-1] > 1e-7)
    assert near.any()
    assert np.all(errors[1:][near] < 500 * errors[:-1][near] ** 2)


def test_pure_newton_is_invariant_under_a_change_of_variables():
    T = np.array([[30, 2], [-1, 0.1]])
    pure = {"line_search": "none", "hessian": "exact", "maxiter": 4}
    _, path = on_rosenbrock("newton", hess=rosen_hess, **pure)
    _, changed = iterates(
        talweg.minimize,
        lambda z: rosen(T @ z),
        x0=np.linalg.solve(T, path[0]),
        jac=lambda z: T.T @ rosen_der(T @ z),
        hess=lambda z: T.T @ rosen_hess(T @ z) @ T,
        method="newton",
        options=pure,
    )
    assert_allclose(changed @ T.T, path, atol=1e-7)


DOUBLE_WELL = {
    "fun": lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2,
    "jac": lambda x: np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)]),
    "hess": lambda x: np.diag([2, 12 * x[1] ** 2 - 4]),
}


def test_pure_newton_goes_to_a_saddle_and_modified_newton_to_a_minimum():
    pure = {"line_search": "none", "hessian": "exact"}
    assert_solved(
        talweg.minimize(**DOUBLE_WELL, x0=[1, 0.1], method="newton", options=pure), [0, 0]
    )
    assert_solved(talweg.minimize(**DOUBLE_WELL, x0=[1, 0.1], method="newton"), [0, 1])


@pytest.mark.parametrize("x0", [[0, 0], [0.3, 0]], ids=["at the saddle", "hard case"])
def test_trust_region_leaves_a_saddle(x0):
    result = talweg.minimize(**DOUBLE_WELL, x0=x0, method="trust-region")
    assert result.success
    assert_allclose(abs(result.x), [0, 1], atol=1e-6)


def test_truncated_newton_starts_along_the_gradient_and_stops_early():
    quadratic = Quadratic(np.linspace(1, 4, 200))
    product = Spy(lambda v: quadratic.A @ v)
    result = talweg.minimize(
        quadratic,
        quadratic.x0,
        jac=quadratic.gradient,
        hessp=lambda x, v: product(v),
        method="truncated-newton",
    )
    assert_solved(result, quadratic.solution)
    assert_allclose(product.points[0], -quadratic.gradient(quadratic.x0))
    assert result.nhev == len(product.points) < 50


@pytest.mark.parametrize("line_search", ["armijo", "wolfe", "goldstein"])
def test_gauss_seidel_converges_with_an_inexact_search(line_search):
    quadratic = Quadratic()
    result, _ = quadratic.run("cg", formula="gauss-seidel", line_search=line_search)
    assert_solved(result, quadratic.solution)
