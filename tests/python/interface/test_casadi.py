import copy
import sys
from concurrent.futures import ThreadPoolExecutor

import casadi
import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose
from scipy.sparse import issparse
from support import ON_DISC, assert_ended, assert_solved

SYMBOLS = pytest.mark.parametrize("Symbol", [casadi.SX, casadi.MX])


@SYMBOLS
def test_sparse_exact_derivatives(Symbol):
    x = Symbol.sym("x", 300, 2)
    rows = casadi.sum2(x**2)
    f = casadi.sum1(3 * x[:, 0] + 4 * x[:, 1])
    problem = talweg.from_casadi(
        x, f, rows, x0=np.tile([1, 0], (300, 1)), upper=casadi.DM.ones(300) * 25
    )
    hessian = problem.lagrangian_hessian(problem.x0, 1, np.ones(300))
    assert issparse(hessian)
    assert (hessian.nnz, problem.jacobian(problem.x0).nnz) == (600, 600)
    assert_allclose(hessian.diagonal(), 2)
    assert_solved(talweg.solve(problem), np.repeat(ON_DISC, 300))


def test_without_rows():
    x = casadi.SX.sym("x", 2)
    assert_solved(talweg.solve(talweg.from_casadi(x, casadi.sumsqr(x - 3), ub=[1, 5])), [1, 3])


def test_what_is_wrong_is_named():
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("price")
    for arguments, keywords, words in [
        ((2 * x, x[0]), {}, "must be a CasADi symbol"),
        ((x, x), {}, "one expression"),
        ((x, p * x[0]), {}, "not in x or p: price"),
        ((x, x[0], x[1]), {}, "needs its limits"),
        ((x, x[0]), {"x0": [1, 2, 3]}, "x0 must have 2"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            talweg.from_casadi(*arguments, **keywords)


def disc(Symbol=casadi.SX):
    x, radius = Symbol.sym("x", 2), Symbol.sym("radius")
    f, g = 3 * x[0] + 4 * x[1], casadi.sumsqr(x)
    return talweg.from_casadi(x, f, g, p=radius, parameters=5, upper=radius**2, x0=1)


@SYMBOLS
def test_a_limit_may_depend_on_the_parameters(Symbol):
    solver = talweg.Solver(disc(Symbol))
    assert_solved(solver.solve(), ON_DISC)
    assert_solved(solver.solve(parameters=casadi.DM(10)), [-6, -8])
    assert_allclose(solver.sensitivity(), [[-0.6], [-0.8]], atol=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "sqrt",
            "exp",
            "expm1",
            "log",
            "log1p",
            "sin",
            "cos",
            "tan",
            "asin",
            "acos",
            "atan",
            "erf",
        ),
        *("sinh", "cosh", "tanh", "asinh", "atanh", "fabs", "sign", "floor", "ceil", "erfinv"),
    ],
)
def test_the_graph_of_an_sx_model_has_casadis_values(name):
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p")
    a, b = x[0], x[1]
    rows = [getattr(casadi, name)(a) * p, -a / b, 1 / a, 2 * a - b**2, a**b, a**2.5, casadi.SX(3)]
    rows += [casadi.atan2(a, b), casadi.fmin(a, b), casadi.fmax(a, b), casadi.acosh(1 + a)]
    rows += [casadi.if_else(test, a, b) for test in (a < b, a >= b, a == b)]
    problem = talweg.from_casadi(x, a * b, rows, p=p, parameters=2, x0=[0.3, 0.8], upper=9)
    assert (problem.objective.graph is None) == (name == "erfinv")
    result = talweg.solve(problem, method="sqp", options={"maxiter": 0})
    assert_allclose(result.constraint_values, problem.constraints(problem.x0, 2), rtol=1e-14)


def test_a_member_that_the_user_replaces_is_called():
    problem = disc()
    problem.objective, problem.gradient = lambda x, p: x[0], None
    problem.lagrangian_hessian = None
    assert_solved(talweg.solve(problem), [-5, 0])


@SYMBOLS
def test_no_python_function_runs_between_the_core_and_casadi(Symbol):
    def python_calls(start):
        problem, calls = disc(Symbol), []
        talweg.solve(problem)
        problem.x0 = np.array(start)
        sys.setprofile(
            lambda frame, event, _: calls.append((event, frame.f_globals.get("__package__")))
        )
        result = talweg.solve(problem)
        sys.setprofile(None)
        return calls.count(("call", "talweg")), result.nfev

    (few, near), (many, far) = python_calls([-3.0, -4]), python_calls([90.0, 5])
    assert far > near + 5
    assert many == few


def test_the_hessian_is_built_once_and_only_for_a_method_that_wants_it(monkeypatch):
    built, hessian = [], casadi.hessian
    monkeypatch.setattr(casadi, "hessian", lambda *given: built.append(1) or hessian(*given))
    assert talweg.solve(disc(casadi.SX)).nhev > 0  # on our own graph
    problem = disc(casadi.MX)
    assert talweg.solve(problem, method="sqp", options={"hessian": "bfgs"}).success
    assert talweg.solve(problem, method="feasible-sqp").success
    assert not built
    assert min(talweg.solve(problem).nhev for _ in range(2)) > 0
    assert len(built) == 1


class Slope(casadi.Callback):
    def get_n_in(self):
        return 2  # x and the value there

    def eval(self, inputs):
        return [casadi.sinh(inputs[0] - 3)]


class Catenary(casadi.Callback):
    """It has a first derivative, and no second one."""

    def eval(self, inputs):
        return [casadi.cosh(inputs[0] - 3)]

    def has_jacobian(self):
        return True

    def get_jacobian(self, name, *_):
        self.slope = Slope()
        self.slope.construct(name, {})
        return self.slope


def test_a_model_without_a_hessian():
    x, model = casadi.MX.sym("x"), Catenary()
    model.construct("catenary", {})
    result = talweg.solve(talweg.from_casadi(x, model(x)))
    assert_solved(result, [3])
    assert result.nhev == 0


def test_a_problem_serves_several_threads_and_can_be_copied():
    problem = disc()
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda r: talweg.Solver(problem).solve(parameters=r), range(1, 40)))
    for radius, result in enumerate(results, 1):
        assert_solved(result, np.multiply(ON_DISC, radius / 5))
    assert_solved(talweg.solve(copy.deepcopy(problem)), ON_DISC)


@SYMBOLS
def test_a_comparison_is_refused(Symbol):
    x = Symbol.sym("x", 2)
    with pytest.raises(TypeError, match="not comparisons"):
        talweg.from_casadi(x, casadi.sumsqr(x), [x[0], x[1] >= 1], lower=0)


def test_simple_rows_of_an_opti_become_bounds():
    opti = casadi.Opti()
    x = opti.variable(3)
    opti.minimize(casadi.sumsqr(x - 5))
    opti.subject_to([1 - 2 * x[0] >= -3, opti.bounded(-1, x[1], 1), x[1] <= 0.5, x[2] ** 2 <= 9])
    opti.set_initial(x, [1, 0, 2])
    problem = talweg.from_casadi(opti)
    assert_allclose([problem.lb, problem.ub], [[-np.inf, -1, -np.inf], [2, 0.5, np.inf]])
    assert_allclose(problem.x0, [1, 0, 2])
    result = talweg.solve(problem)
    assert_solved(result, [2, 0.5, 3])
    assert result.multipliers.size == 1

    opti.subject_to(x[0] >= 3)
    assert_ended(talweg.solve(talweg.from_casadi(opti)), talweg.Status.INFEASIBLE)


def test_the_limits_of_an_opti_follow_its_parameters():
    opti = casadi.Opti()
    x, p = opti.variable(4), opti.parameter(2)
    opti.minimize(casadi.sumsqr(x - [0, 9, -9, 9]))
    opti.subject_to([x[0] == p[0], opti.bounded(-p[1], x[1:3], p[1]), opti.bounded(0, x[3], p[0])])
    solver = talweg.Solver(talweg.from_casadi(opti))
    with pytest.raises(ValueError, match="parameters have no values"):
        solver.solve()
    assert_solved(solver.solve(parameters=[1, 2]), [1, 2, -2, 1])
    assert_solved(solver.solve(parameters=[3, 4]), [3, 4, -4, 3])
    assert_allclose(solver.sensitivity(), [[1, 0], [0, 1], [0, -1], [1, 0]], atol=1e-7)


def test_an_integer_variable_of_an_opti_is_refused():
    opti = casadi.Opti()
    x = opti.variable()
    opti.minimize(x**2)
    opti.set_domain(x, "integer")
    with pytest.raises(ValueError, match="integer"):
        talweg.from_casadi(opti)
