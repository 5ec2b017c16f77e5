"""The tables of options in the bindings: the types that mirror them, the checks, the wording."""

from typing import get_args, get_type_hints

import numpy as np
import pytest
import talweg
from support import on_disc, rosenbrock
from talweg import _core, _decomposition, _types


def literals(annotation):
    """The strings in the `Literal` types of a union."""
    if isinstance(annotation, str):
        return {annotation}
    return set().union(*map(literals, get_args(annotation)))


def typed_methods(function):
    # get_type_hints would also resolve the return type, which may be under TYPE_CHECKING.
    return literals(eval(function.__annotations__["method"], function.__globals__))


def test_the_typed_keys_are_those_that_the_solvers_read():
    read = {"workers"}.union(*_core.OPTION_KEYS.values())
    assert set(talweg.Options.__annotations__) == read


def test_the_typed_choices_are_those_that_the_solvers_know():
    for key, annotation in get_type_hints(talweg.Options).items():
        known = {name for choices in _core.CHOICES.values() for name in choices.get(key, ())}
        assert literals(annotation) == known.union(
            {"variant": _decomposition._VARIANTS, "disp": ["progress"]}.get(key, ())
        )


@pytest.mark.parametrize(
    ("struct", "functions"),
    [
        ("MinimizeOptions", "minimize scipy_method"),
        ("LeastSquaresOptions", "least_squares"),
        ("QpOptions", "solve_lp"),
        ("NonsmoothOptions", "minimize_nonsmooth"),
        ("DecompositionOptions", "decompose_by_price decompose_by_resource benders"),
        ("MonotoneOptions", "solve_monotone"),
        ("InversionOptions", "invert l_curve"),
    ],
)
def test_the_typed_methods_are_those_of_the_core(struct, functions):
    for name in functions.split():
        function = getattr(talweg, name, None) or getattr(talweg.tomography, name)
        assert typed_methods(function) == set(_core.CHOICES[struct]["method"])


@pytest.mark.parametrize("solve", [talweg.solve_qp, talweg.solve_lcp])
def test_a_method_is_typed_only_for_the_problems_that_it_takes(solve):
    for method in get_args(_types.LpMethod):
        if method in typed_methods(solve):
            assert solve([[2]], [-2], method=method).success
        else:
            with pytest.raises(ValueError, match=method):
                solve([[2]], [-2], method=method)


@pytest.mark.parametrize("count", [3, 3.9, np.int8(3), np.float32(3), np.array(3)])
def test_a_count_may_be_any_kind_of_number(count):
    assert talweg.minimize(**rosenbrock(), options={"maxiter": count}).nit == 3


def test_a_choice_may_be_in_any_letter_case():
    assert talweg.minimize(**rosenbrock(), method="BFGS", options={"formula": "DFP"}).success
    assert talweg.solve_lp([1], lb=0, method="Dual-Simplex").method == "dual-simplex"


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"maxiter": -1}, ValueError, "maxiter must be 0 or more, got -1"),
        ({"maxcor": -1}, ValueError, "maxcor must be 0 or more, got -1"),
        ({"noise": np.nan}, ValueError, "noise must be 0 or more, got nan"),
        ({"maxfev": 10**400}, OverflowError, "too large"),
        ({"step": "1"}, TypeError, "step must be a number, got '1'"),
        ({"merit": 1}, TypeError, "merit must be a name or None, got 1"),
        ({"basis": "partitions"}, ValueError, "mean 'partition'..; known: orthogonal, partition"),
        ({"basis": "\ud800"}, ValueError, "unknown basis"),
        ({"x_scale": "jac"}, TypeError, "x_scale must hold real numbers"),
    ],
)
def test_a_bad_value_is_refused_under_its_key(options, error, message):
    with pytest.raises(error, match=message):
        talweg.minimize(**on_disc(), options=options)


@pytest.mark.parametrize(
    ("cpp", "python"),
    [
        ("Raise `max_iterations` or `max_evaluations`.", "Raise maxiter or maxfev."),
        ("`tolerance``time_limit`", "toltime_limit"),
        (
            "`HessianKind::exact` needs `LineSearch::none`",
            "hessian='exact' needs line_search='none'",
        ),
        (
            "`Variant::always_correct`, `QpVariant::dual`",
            "variant='always-correct', variant='dual'",
        ),
        ("`Method::l_bfgs` or `QpMethod::self_dual`", "l-bfgs or self-dual"),
        ("`jacobian` or `jacobian_pattern`", "jac or finite_diff_jac_sparsity"),
        ("`absolute_step`, `relative_step`", "eps, finite_diff_rel_step"),
        ("`Loss::scale`, `Loss::Kind::soft_l1`", "f_scale, loss='soft_l1'"),
        ("`unknown` tolerance `tolerance` `` `tolerance", "`unknown` tolerance tol `` `tolerance"),
    ],
)
def test_cpp_names_in_messages_become_pythons(cpp, python):
    assert _core.in_python_terms(cpp) == python


def test_the_text_of_a_file_and_of_the_users_exception_is_not_translated(tmp_path):
    path = tmp_path / "quoted.mps"
    path.write_text("NAME\nROWS\n N cost\nCOLUMNS\n x `tolerance` 1\nENDATA\n")
    with pytest.raises(ValueError, match="`tolerance`"):
        talweg.read_mps(path)

    def refuse(x):
        raise ValueError("`tolerance`")

    for solve in (talweg.minimize, talweg.least_squares):
        with pytest.raises(ValueError, match="`tolerance`"):
            solve(refuse, [0])
