"""Compares the graph of a NumPy function with the function."""

import numpy as np
from numpy.testing import assert_allclose
from talweg._tracing.tracer import Source, TracedFunctions


def trace(function, x):
    """The function's values are the rows of the graph."""
    return TracedFunctions([Source("f", function)], x, None, has_objective=False)


def differences(function, x, step=1e-4):
    """Of fourth order, with a column for each variable."""

    def slope(unit):
        near, far = (function(x + k * step * unit) - function(x - k * step * unit) for k in (1, 2))
        return (8 * near - far) / (12 * step)

    return np.transpose([slope(unit) for unit in np.eye(x.size)])


def assert_traced_exactly(function, x):
    traced = trace(function, x)

    def values(x):
        return np.ravel(function(x.copy())).astype(float)

    def jacobian(x):
        return traced.at(x, None).transposed_jacobian().toarray().T

    # At another point than the trace's, too.
    for point in x, x * 1.01 + 0.003:
        assert_allclose(traced.at(point, None).values()[1:], values(point), rtol=1e-11, atol=1e-13)
    assert_allclose(jacobian(x), differences(values, x), rtol=1e-7, atol=1e-8)
    weights = np.cos(np.arange(values(x).size))
    hessian = traced.at(x, None).hessian(0, weights).toarray()
    assert_allclose(hessian, differences(lambda x: weights @ jacobian(x), x), rtol=1e-7, atol=1e-8)
