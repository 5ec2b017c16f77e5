"""The graph's derivatives, and the size of what it builds."""

import casadi
import numpy as np
import pytest
import scipy.special
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from talweg import _core
from talweg._tracing.tracer import Source, TracedFunctions
from talweg._tracing.ufuncs import _COMPOSITES
from traced import assert_traced_exactly, trace

NO_UFUNCS = {"input", "sum", "fixed_power", "if_true", "if_false", "clip", "matvec"}
FOR_BOOLEANS = {"invert", "bitwise_and", "bitwise_or", "bitwise_xor"}
NAMES = sorted({*_core.OPERATIONS, *_COMPOSITES} - NO_UFUNCS - FOR_BOOLEANS)
ANALYTIC = [
    *("square", "reciprocal", "sqrt", "exp", "expm1", "log", "sin", "cos", "tan", "sinh", "cosh"),
    *("tanh", "arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh", "erf", "erfc"),
    *("multiply", "divide", "power"),
]


def ufunc_named(name):
    return getattr(np, name, None) or getattr(scipy.special, name, None)


@pytest.mark.parametrize("name", NAMES)
def test_each_operation_has_its_value_and_two_derivatives(name):
    ufunc = ufunc_named(name)
    if ufunc is None:
        pytest.skip("this version of NumPy lacks it")
    x = np.array([0.31, 0.58, 0.83, 0.44]) + (name == "arccosh")
    if ufunc.nin == 1:
        assert_traced_exactly(lambda x: 1.0 * ufunc(x), x)
    else:
        assert_traced_exactly(lambda x: 1.0 * ufunc(x[:2], x[2:]), x)
        assert_traced_exactly(
            lambda x: 1.0 * ufunc(x, np.full(4, 0.7)) + ufunc(np.full(4, 0.7), x), x
        )


@pytest.mark.property
@pytest.mark.parametrize("name", ANALYTIC)
@given(st.floats(0.01, 0.99), st.floats(0.01, 20))
def test_slopes_agree_with_the_complex_step(name, a, b):
    ufunc = ufunc_named(name)
    x = np.array([a + (name == "arccosh"), b])[: ufunc.nin]
    found = trace(lambda x: ufunc(*x), x).at(x, None).transposed_jacobian().toarray().ravel()
    assert_allclose(
        found, [ufunc(*(x + 1e-30j * unit)).imag / 1e-30 for unit in np.eye(x.size)], 1e-11
    )


@pytest.mark.parametrize("a", [-300.0, -31, -29, -3, 0, 8])
def test_the_tails_of_the_normal_distribution(a):
    point = trace(scipy.special.log_ndtr, np.zeros(1)).at([a], None)
    assert point.values()[1] == pytest.approx(scipy.special.log_ndtr(a), rel=1e-13)
    mills = np.sqrt(2 / np.pi) / scipy.special.erfcx(-a / np.sqrt(2))
    assert point.transposed_jacobian()[0, 0] == pytest.approx(mills, rel=1e-10)


STEPS = [
    lambda m, a, b: a + b,
    lambda m, a, b: 0.5 * a - b,
    lambda m, a, b: a * b,
    lambda m, a, b: a / (2 + b**2),
    lambda m, a, b: m.sin(a),
    lambda m, a, b: m.tanh(a) ** 3,
    lambda m, a, b: (1 + a**2) ** m.cos(b),
]


@pytest.mark.property
@given(st.integers(0, 10**6))
def test_random_graphs_agree_with_casadi(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 8, 2)
    recipe = [(rng.choice(STEPS), *rng.integers(0, n + k, 2)) for k in range(30)]
    outputs = rng.integers(0, n + 30, 1 + m)

    def model(module, x):
        nodes = [x[j] for j in range(n)]
        for step, a, b in recipe:
            nodes.append(step(module, nodes[a], nodes[b]))
        return [nodes[k] for k in outputs]

    x, v, weights = rng.uniform(-1, 1, n), rng.normal(size=n), rng.normal(size=1 + m)
    sources = [Source("f", lambda x: model(np, x)[0]), Source("c", lambda x: model(np, x)[1:])]
    point = TracedFunctions(sources, x, None, has_objective=True).at(x, None)
    symbol = casadi.SX.sym("x", n)
    rows = casadi.vertcat(*model(casadi, symbol))
    hessians = [casadi.hessian(each, symbol)[0] for each in (casadi.dot(weights, rows), rows[0])]
    wanted = casadi.Function("all", [symbol], [rows, casadi.jacobian(rows, symbol), *hessians])(x)
    values, J, H, of_objective = (each.full() for each in wanted)

    close = {"rtol": 1e-9, "atol": 1e-10}
    assert_allclose(point.values(), values.ravel(), **close)
    assert_allclose(point.gradient(), J[0], **close)
    assert_allclose(point.transposed_jacobian().toarray().T, J[1:], **close)
    assert_allclose(point.hessian(weights[0], weights[1:]).toarray(), H, **close)
    assert_allclose(point.hessian_product(v), of_objective @ v, **close)


def test_patterns_hold_only_what_can_be_nonzero():
    x = np.ones(1000)
    point = trace(lambda x: x[:-1] * x[1:] + 3 * x[0], x).at(x, None)
    assert point.transposed_jacobian().nnz == 3 * 999 - 1
    assert point.hessian(0, np.ones(999)).nnz == 2 * 999


def test_a_long_loop_costs_its_length():
    """Forward, the gradients of its steps would have 5e9 entries, which is over the limit."""

    def model(x):
        total = decayed = 0.0
        for each in x:
            total += each**2
            decayed = 0.5 * decayed + each
        return [total, decayed]

    x = np.ones(100_000)
    point = trace(model, x).at(x, None)
    assert_allclose(point.values()[1:], [100_000, 2])
    J = point.transposed_jacobian().toarray()
    assert_allclose(J[-3:], [[2, 0.25], [2, 0.5], [2, 1]])
    assert point.hessian(0, [1, 1]).nnz == 100_000


def test_a_branch_that_is_not_taken_may_be_undefined():
    x = np.array([-1.0, 4.0])
    point = trace(lambda x: np.where(x > 0, np.sqrt(x), x**2), x).at(x, None)
    assert_allclose(point.transposed_jacobian().diagonal(), [-2, 0.25])
    assert_allclose(point.hessian(0, [1, 1]).diagonal(), [2, -1 / 32])


def test_a_squared_norm_is_smooth_at_0():
    x = np.zeros(3)
    assert_allclose(
        trace(lambda x: np.linalg.norm(x) ** 2, x).at(x, None).hessian(0, [1]).toarray(),
        2 * np.eye(3),
    )


def test_a_sum_keeps_its_order_and_so_its_accuracy():
    x = np.array([1e15 + 0.25, 1e-3])

    def model(x):
        return [(x[0] - 1e15) + x[1], x[1] + (x[0] - 1e15), 0.1 * (x[0] - 1e15) - (x[1] - 1e-3)]

    assert trace(model, x).at(x, None).values()[1:].tolist() == model(x)
