import pickle

import cvxpy as cp
import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose

RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(20, 6)), RNG.normal(size=20)


def portfolio():
    x = cp.Variable(6)
    return cp.Maximize(B[:6] @ x - cp.quad_form(x, A.T @ A) + 2), [cp.sum(x) == 1, x >= 0.1]


def robust_fit():
    x = cp.Variable(6, bounds=[-0.21, 0.43])
    return cp.Minimize(cp.norm1(A @ x - B)), [cp.sum(x) == 1, x[0] <= x[1]]


def matrix():
    X = cp.Variable((4, 5), nonneg=True)
    return cp.Minimize(cp.sum_squares(X - B.reshape(4, 5))), [cp.sum(X, 0) == 1, X <= 0.6]


def free():
    x = cp.Variable(6)
    return cp.Minimize(cp.sum(cp.huber(A @ x - B, 0.5))), []


@pytest.mark.parametrize("method", [None, "interior-point", "self-dual"])
@pytest.mark.parametrize("model", [portfolio, robust_fit, matrix, free])
def test_values_and_duals_are_clarabels(model, method):
    problem = cp.Problem(*model())

    def answer(solver):
        value = problem.solve(solver=solver)
        return value, problem.variables()[0].value, *(c.dual_value for c in problem.constraints)

    ours = talweg.cvxpy_solver(method=method)
    for theirs, found in zip(answer(cp.CLARABEL), answer(ours), strict=True):
        assert np.shape(found) == np.shape(theirs)
        assert_allclose(found, theirs, atol=1e-4)
    assert problem.solve(solver=ours) == pytest.approx(problem.value)


def test_statuses_and_the_certificate():
    x = cp.Variable(2)
    rows = [x[0] >= 3, cp.sum(x) == 1, x[1] >= 0, x[0] <= 9]
    problem = cp.Problem(cp.Minimize(x[0]), rows)
    assert problem.solve(solver=talweg.cvxpy_solver()) == np.inf
    assert_allclose([row.dual_value for row in rows], [1, 1, 1, 0])
    assert cp.Problem(cp.Maximize(x[0]), rows[:1]).solve(solver=talweg.cvxpy_solver()) == np.inf


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_options_and_the_log(capsys):
    problem = cp.Problem(*matrix())
    problem.solve(solver=talweg.cvxpy_solver(method="interior-point"), maxiter=1, verbose=True)
    assert problem.status == cp.USER_LIMIT
    assert "talweg interior-point" in capsys.readouterr().out
    with pytest.warns(UserWarning, match="max_iter"):
        problem.solve(solver=talweg.cvxpy_solver(), max_iter=1)


@pytest.mark.parametrize("integer", [False, True])
def test_a_cone_or_an_integer_gets_cvxpys_refusal(integer):
    x = cp.Variable(6, integer=integer)
    problem = cp.Problem(cp.Minimize(cp.norm(A @ x - B, 1 if integer else 2)))
    with pytest.raises(cp.SolverError):
        problem.solve(solver=talweg.cvxpy_solver())


@pytest.mark.parametrize("miss", [cp.sum_squares, cp.norm1])
def test_a_warm_start_follows_parameters_in_vectors_and_in_matrices(miss):
    x, budget, gain = cp.Variable(6), cp.Parameter(value=1.0), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(miss(A @ x - B)), [gain * cp.sum(x) == budget, x >= 0.1])

    def iterations(**keywords):
        value = problem.solve(solver=talweg.cvxpy_solver(), **keywords)
        assert value == pytest.approx(
            cp.Problem(problem.objective, problem.constraints).solve(solver=cp.CLARABEL), rel=1e-6
        )
        return problem.solver_stats.num_iters

    iterations()
    assert pickle.loads(pickle.dumps(problem)).value == problem.value
    budget.value = 1.001
    assert iterations() < iterations(warm_start=False)
    gain.value = 0.5
    iterations()


def test_a_multiple_of_a_free_product_stays_free():
    x = cp.Variable(6)
    fit = cp.Problem(cp.Minimize(cp.sum(cp.abs(2 * (B - A @ x)))))
    best = talweg.solve_lp(B, A=A.T, lower=0, upper=0, lb=-2, ub=2)  # its dual
    assert fit.solve(solver=talweg.cvxpy_solver()) == pytest.approx(-best.fun)
