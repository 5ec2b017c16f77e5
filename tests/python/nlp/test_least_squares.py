import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import talweg
from numpy.testing import assert_allclose
from support import Spy, assert_ended, assert_solved, iterates
from talweg import Status

both_methods = pytest.mark.parametrize("method", ["levenberg-marquardt", "gauss-newton"])

T = np.linspace(0, 4, 25)
TRUTH = np.array([2.5, 0.8, 0.3])
START = np.array([1, 2, 0.1])
SCATTER = 0.05 * np.random.default_rng(0).normal(size=T.size)


def decay(p):
    return p[0] * np.exp(-p[1] * T) + p[2]


def decay_jacobian(p):
    return np.column_stack([np.exp(-p[1] * T), -T * p[0] * np.exp(-p[1] * T), np.ones_like(T)])


def exact_fit(p):
    return decay(p) - decay(TRUTH)


def noisy_fit(p):
    return exact_fit(p) - SCATTER


def scipy_fit(fun, **keywords):
    tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
    return scipy.optimize.least_squares(fun, START, decay_jacobian, **tight, **keywords)


@both_methods
@pytest.mark.parametrize(
    "jac",
    [decay_jacobian, lambda p: scipy.sparse.csr_array(decay_jacobian(p)), None, "3-point", "cs"],
)
def test_fit_with_any_jacobian(method, jac):
    result = talweg.least_squares(noisy_fit, START, jac, method=method)
    assert_solved(result, scipy_fit(noisy_fit).x, atol=1e-7)
    assert result.method == method
    assert_allclose(result.fun, noisy_fit(result.x))
    assert result.cost == pytest.approx(0.5 * result.fun @ result.fun)
    assert_allclose(result.jac @ np.eye(3), decay_jacobian(result.x), atol=1e-7)


def test_gauss_newton_takes_one_step_on_a_linear_model():
    A, b = np.vander(T, 4), 1e4 * SCATTER
    _, path = iterates(
        talweg.least_squares,
        lambda x: A @ x - b,
        x0=np.zeros(4),
        jac=lambda x: A,
        method="gauss-newton",
    )
    assert_allclose(path[1], np.linalg.lstsq(A, b, rcond=None)[0], rtol=1e-11)


def test_gauss_newton_is_quadratic_only_at_zero_residual():
    def errors(bend):
        _, path = iterates(
            talweg.least_squares,
            lambda x: [x[0] + bend, 0.5 * x[0] ** 2 + x[0] - bend],
            x0=[0.1],
            jac=lambda x: [1, x[0] + 1],
            method="gauss-newton",
        )
        return abs(path[:4, 0])

    assert np.all(errors(0)[1:] < errors(0)[:-1] ** 2)
    assert_allclose(errors(1)[1:] / errors(1)[:-1], 0.5, atol=0.1)


@pytest.mark.parametrize("x_scale", ["jac", [1, 10, 0.1]])
def test_levenberg_marquardt_steps_solve_the_damped_equations(x_scale):
    _, path = iterates(
        talweg.least_squares, noisy_fit, x0=START, jac=decay_jacobian, x_scale=x_scale
    )
    D, dampings = np.zeros(3), []
    for x, h in zip(path[:8], np.diff(path, axis=0), strict=False):
        J = decay_jacobian(x)
        D = np.maximum(D, np.linalg.norm(J, axis=0)) if x_scale == "jac" else 1 / np.array(x_scale)
        damping = -J.T @ (J @ h + noisy_fit(x)) / (D**2 * h)
        assert_allclose(damping, damping[0], atol=1e-6, rtol=1e-6)
        dampings.append(damping[0])
    assert dampings[0] > 0.1
    assert dampings[-1] < 0.1 * dampings[0]
    assert np.all(np.diff([np.sum(noisy_fit(x) ** 2) for x in path]) < 1e-15)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_change_the_fit(unit):
    units = np.array([unit, 1 / unit, 1])
    result = talweg.least_squares(lambda p: unit * noisy_fit(p / units), START * units)
    assert_solved(result, scipy_fit(noisy_fit).x * units, atol=0, rtol=1e-6)


def test_start_far_below_the_scale_of_a_variable():
    assert_solved(talweg.least_squares(exact_fit, [1, 2, 1e-14]), TRUTH)


def test_narrow_peak_far_from_the_origin():
    def peak(p):
        return np.exp(-((T + 1e6 - p[0]) ** 2))

    result = talweg.least_squares(lambda p: peak(p) - peak([1e6 + 2]) - 1e-3 * SCATTER, [1e6 + 1.5])
    assert_solved(result, [1e6 + 2], atol=1e-3)


def test_single_precision_residuals():
    result = talweg.least_squares(
        lambda p: noisy_fit(p.astype(np.float32)).astype(np.float32), START
    )
    assert_solved(result, scipy_fit(noisy_fit).x, atol=1e-3)


@both_methods
@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_array, None])
def test_dependent_columns_are_solved_and_have_no_covariance(method, form):
    A = np.column_stack([T, 2 * T, np.ones_like(T), np.zeros_like(T)])
    jac = form and (lambda x: form(A))
    result = talweg.least_squares(lambda x: A @ x - 3 * T - SCATTER, np.ones(4), jac, method=method)
    assert result.success
    assert_allclose(A @ result.x, np.polyval(np.polyfit(T, 3 * T + SCATTER, 1), T), atol=1e-7)
    assert np.abs(result.x).max() < 10
    assert result.covariance is None


def test_fewer_residuals_than_variables():
    result = talweg.least_squares(lambda x: x @ x - 4, [1, 1, 1])
    assert result.success
    assert result.cost < 1e-25


@pytest.mark.parametrize("has_jacobian", [True, False])
@pytest.mark.parametrize("floor", [0, 1])
def test_minimum_at_which_the_jacobian_vanishes(floor, has_jacobian):
    jac = (lambda x: 2 * x) if has_jacobian else None
    assert_solved(talweg.least_squares(lambda x: x**2 + floor, [1.3], jac), [0])


def test_plateau_is_left_or_named():
    def fit(x0):
        return talweg.least_squares(lambda p: np.exp(-((T - p[0]) ** 2)) - np.exp(-(T**2)), [x0])

    assert_solved(fit(100.0), [0])
    result = fit(1e9)
    assert_ended(result, Status.STALLED)
    assert "plateau" in result.message


def test_covariance_is_that_of_curve_fit():
    _, wanted = scipy.optimize.curve_fit(lambda t, *p: decay(p), T, decay(TRUTH) + SCATTER, START)
    assert_allclose(talweg.least_squares(noisy_fit, START).covariance, wanted, rtol=1e-3)


@both_methods
@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_bounds_give_the_solution_of_the_box_qp(method, is_sparse, seed):
    random = np.random.default_rng(seed)
    A, b = random.normal(size=(15, 10)) + 2, 3 * random.normal(size=15)
    lb, ub = -random.uniform(size=10), random.uniform(size=10)
    lb[0] = ub[0]
    fun = Spy(lambda x: A @ x - b)
    pattern = np.ones_like(A) if is_sparse else None
    result = talweg.least_squares(
        fun, np.zeros(10), bounds=(lb, ub), method=method, jac_sparsity=pattern
    )
    exact = talweg.solve_qp(A.T @ A, -A.T @ b, lb=lb, ub=ub)
    assert_solved(result, exact.x)
    assert result.active_mask[1:].tolist() == np.sign(exact.bound_multipliers[1:]).tolist()
    assert np.all((lb <= fun.points) & (fun.points <= ub))


def soft_l1(z):
    return np.array([2 * np.sqrt(1 + z) - 2, (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5])


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy", "arctan", soft_l1])
def test_robust_loss_ignores_outliers(loss):
    def spoilt(p):
        return noisy_fit(p) + 5 * (np.arange(T.size) % 8 == 5)

    result = talweg.least_squares(spoilt, START, loss=loss, f_scale=0.2)
    wanted = scipy_fit(spoilt, loss=loss, f_scale=0.2)
    assert_solved(result, wanted.x)
    assert result.cost == pytest.approx(wanted.cost)
    assert_allclose(result.fun, spoilt(result.x))


@pytest.mark.parametrize("has_long_row", [False, True])
def test_sparse_pattern_takes_more_variables_than_a_matrix_could_hold(has_long_row):
    n = 30_000
    wanted = np.cos(np.arange(n))

    def model(x):
        band = 3 * x + x**3 - np.roll(x, 1)
        return np.append(band, x.mean()) if has_long_row else band

    def jacobian(x):
        band = scipy.sparse.diags([3 + 3 * x**2, -np.ones(n - 1), [-1]], [0, -1, n - 1])
        return scipy.sparse.vstack([band, np.full((1, n), 1 / n)]) if has_long_row else band

    given = {"jac": jacobian} if has_long_row else {"jac_sparsity": jacobian(wanted)}
    data = model(wanted)
    result = talweg.least_squares(lambda x: model(x) - data, np.zeros(n), **given)
    assert_solved(result, wanted, atol=1e-9)
    assert scipy.sparse.issparse(result.jac)
    assert result.nfev < 100


@pytest.mark.parametrize("is_checked_first", [False, True])
def test_wrong_jacobian_entry_is_named(is_checked_first):
    def jac(p):
        J = decay_jacobian(p)
        J[7, 1] += 1
        return J

    result = talweg.least_squares(
        noisy_fit, START, jac, options={"check_derivatives": is_checked_first}
    )
    assert_ended(result, Status.STALLED)
    assert "jacobian[7, 1]" in result.message
    assert (result.nit == 0) == is_checked_first


def test_steps_back_from_outside_the_domain():
    result = talweg.least_squares(lambda x: np.log(x) + 5 if x[0] > 0 else [np.nan], [1.0])
    assert_solved(result, [np.exp(-5)], atol=1e-12)


def test_start_that_is_not_finite_is_named():
    result = talweg.least_squares(lambda x: [1, np.nan], [1.0])
    assert_ended(result, Status.EVALUATION_FAILED)
    assert "residual 1 is NaN" in result.message


@pytest.mark.parametrize("limit", range(12))
def test_evaluation_limit_is_hard_and_leaves_a_consistent_result(limit):
    fun = Spy(noisy_fit)
    result = talweg.least_squares(fun, START, max_nfev=limit)
    assert_ended(result, Status.EVALUATION_LIMIT)
    assert len(fun.points) == result.nfev == limit
    assert limit == 0 or np.array_equal(result.fun, noisy_fit(result.x))


def test_scipy_keywords_arguments_and_callback(capsys):
    seen = []
    result = talweg.least_squares(
        lambda p, a, b: a * b * exact_fit(p),
        START,
        "2-point",
        scipy.optimize.Bounds(0, 9),
        "trf",
        args=(2,),
        kwargs={"b": 3},
        callback=lambda intermediate_result: seen.append(intermediate_result),
        ftol=1e-3, xtol=None, gtol=1e-3, diff_step=1e-6, tr_solver="lsmr", verbose=2,
    )  # fmt: skip
    assert_solved(result, TRUTH)
    assert "levenberg-marquardt" in capsys.readouterr().out
    assert seen[0].cost == pytest.approx(0.5 * seen[0].fun @ seen[0].fun)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fun": lambda p: np.ones(3 + (p[0] != 1))}, "4 residuals, but 3 at the start"),
        ({"fun": lambda p: []}, "at least one residual"),
        ({"jac": lambda p: decay_jacobian(p).T}, r"shape \(25, 3\), got \(3, 25\)"),
        ({"jac_sparsity": np.ones((3, 3))}, r"jac_sparsity must have shape \(25, 3\)"),
        ({"bounds": [(0, 1)] * 3}, r"pair \(lb, ub\)"),
        ({"loss": "hubre"}, "did you mean 'huber'"),
        ({"f_scale": 0}, "f_scale must be positive"),
        ({"x_scale": [1, 0, 1]}, "x_scale must be positive"),
        ({"options": {"line_search": "wolfe"}}, "needs the method gauss-newton"),
        ({"max_fev": 3}, "unexpected keyword argument 'max_fev'"),
    ],
)
def test_malformed_call_names_the_argument(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        talweg.least_squares(**{"fun": noisy_fit, "x0": START} | changes)


def test_heavily_weighted_row_does_not_hide_the_others():
    def solve(weight):
        return talweg.least_squares(
            lambda p: np.append(noisy_fit(p), weight * (p[0] + p[2] - 3)), START
        )

    assert_solved(solve(1e8), solve(1e4).x)


def test_huge_residual_does_not_excuse_the_others():
    result = talweg.least_squares(lambda p: np.append(noisy_fit(p), 1e9), START)
    assert not result.success or np.allclose(result.x, scipy_fit(noisy_fit).x, atol=1e-4)


def test_masked_residuals_are_refused():
    with pytest.raises(ValueError, match="masked entries"):
        talweg.least_squares(lambda p: p[0] - np.ma.masked_equal([1.0, 3, -999], -999), [0])


TIMES = np.linspace(0, 100, 50)


def test_a_residual_that_is_tiny_only_beside_a_wild_start_is_no_root():
    result = talweg.least_squares(
        lambda p: p[0] * TIMES ** p[1] - 3 * TIMES**1.7, [10, 10], bounds=(0, np.inf)
    )
    assert result.success
    assert result.x == pytest.approx([3, 1.7])


def test_a_model_that_is_undefined_on_a_bound_does_not_hold_the_other_variables_back():
    def residuals(p):
        with np.errstate(invalid="ignore"):
            return p[0] * TIMES / (p[1] + TIMES) - 200 * TIMES / (15 + TIMES)

    result = talweg.least_squares(residuals, [1, 1], bounds=(0, np.inf))
    assert result.success
    assert result.x == pytest.approx([200, 15])


def test_a_variable_that_never_matters_is_named():
    result = talweg.least_squares(lambda p: p[0] * TIMES + 0 * p[1] - 1, [2, 100])
    assert result.success
    assert "x[1] does not affect the residuals" in result.message


def test_pairs_of_bounds_for_two_variables_are_not_misread():
    pairs = [(0, 5), (0, 10)]
    with pytest.raises(ValueError, match=r"read as \(lb, ub\)"):
        talweg.least_squares(lambda x: x - 7, [0, 0], bounds=pairs)
    result = talweg.least_squares(lambda x: x - 7, [0, 0], bounds=zip(*pairs, strict=True))
    assert result.x == pytest.approx([5, 7])


def resonance(f, centre, width, depth, skew, baseline):
    u = 2 * (f - centre) / width
    return baseline - depth * (1 + skew * u) / (1 + u * u)


def resonance_fit(seed, quality, power):
    """The residuals of a dip at 5.123 GHz, and the true parameters."""
    truth = np.array([5.123, 5.123 / quality, 0.7 * power, 0.2, power])
    f = truth[0] + truth[1] * np.linspace(-6, 7, 101)
    y = resonance(f, *truth) + 0.02 * power * np.random.default_rng(seed).normal(size=f.size)
    return lambda p: resonance(f, *p) - y, truth


@pytest.mark.parametrize("seed", range(6))
def test_a_very_narrow_resonance_is_no_plateau(seed):
    residuals, truth = resonance_fit(seed, quality=1e8, power=1)
    fit = talweg.least_squares(residuals, [truth[0] + 0.3 * truth[1], 2 * truth[1], 1, 0, 1])
    assert fit.success
    assert_allclose(fit.x[1:], truth[1:], rtol=0.25)


@pytest.mark.parametrize("jac", [None, "numpy"])
@pytest.mark.parametrize("power", [1, 1e-15])
def test_a_fit_that_drifts_along_a_valley_is_no_success(jac, power):
    # From a poor start the depth tends to 0 and the skew to infinity. The start of 1 must not make
    # residuals of 1e-15 count as zero, either.
    for seed in range(12):
        residuals, truth = resonance_fit(seed, quality=1e7, power=power)
        start = [truth[0] + (seed - 6) * truth[1], truth[1] * 3.0 ** (seed % 3 - 1), 1, 0, 1]
        fit = talweg.least_squares(residuals, start, jac)
        further = 0.5 * np.sum(residuals(fit.x * [1, 1, 0.5, 2, 1]) ** 2)
        assert not (fit.success and further < fit.cost)
