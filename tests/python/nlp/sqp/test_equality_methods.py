"""The methods that split a step into a part along the equalities and a part towards them."""

from functools import cache

import numpy as np
import pytest
import talweg
from chains import CHAINS
from hock_schittkowski import PROBLEMS
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import (
    Spy,
    assert_ended,
    assert_quadratic,
    assert_solved,
    distances,
    logged,
    on_disc,
    resting_chain,
    rosenbrock,
    shaken_chain,
)
from talweg import Status


def case(method, **options):
    return pytest.param(method, options, id="-".join([method, *options.values()]))


SEARCHING = [
    case("reduced-sqp"),
    case("reduced-sqp", maratos="none"),
    case("reduced-sqp", maratos="watchdog"),
    case("reduced-sqp", merit="fletcher"),
    case("reduced-sqp", merit="augmented-lagrangian"),
    case("reduced-sqp", basis="partition"),
    case("reduced-sqp", variant="always-correct"),
    case("reduced-sqp", variant="piecewise"),
    case("reduced-sqp", variant="update-criterion"),
    case("pls-sqp"),
    case("pls-sqp", formula="powell"),
    case("pls-sqp", formula="byrd-tapia-zhang"),
    case("truncated-sqp"),
]
EVERY = [
    *SEARCHING,
    case("reduced-sqp", hessian="exact", line_search="none"),
    case("reduced-sqp", variant="two-phase"),
    case("sqp", hessian="exact", line_search="none"),
    case("sqp", variant="primal"),
]
WITH_CHOICE_OF_MERIT = ["sqp", "reduced-sqp", "truncated-sqp"]

CIRCLE = NonlinearConstraint(lambda x: x @ x, 1, 1, jac=lambda x: 2 * x)


@cache
def published(number):
    return PROBLEMS[number].arguments()


def maratos_example():
    """The solution is (1, 0). A whole step towards it raises both f and the violation."""
    return {
        "fun": lambda x: -x[0] + 2 * (x @ x - 1),
        "x0": [np.cos(0.05), np.sin(0.05)],
        "jac": lambda x: 4 * x - [1, 0],
        "constraints": CIRCLE,
    }


def over_the_top(angle):
    """The solution is (0, -1). In the upper half the Lagrangian is concave along every line."""
    return {
        "fun": lambda x: x[1],
        "x0": [np.cos(angle), np.sin(angle)],
        "jac": lambda x: np.array([0.0, 1.0]),
        "constraints": CIRCLE,
    }


def calls_per_iteration(method, **options):
    """Of the constraints and of their Jacobian, in the last iterations on the chain."""
    problem = shaken_chain()
    bars = problem["constraints"][0]
    bars.fun, bars.jac = Spy(bars.fun), Spy(bars.jac)
    counts = []
    result = talweg.minimize(
        **problem,
        method=method,
        tol=1e-11,
        options=options,
        callback=lambda x: counts.append((len(bars.fun.points), len(bars.jac.points))),
    )
    assert_solved(result, resting_chain().x)
    return np.diff(counts, axis=0)[-3:].tolist()


@pytest.mark.parametrize("number", [40, 77])
@pytest.mark.parametrize(("method", "options"), SEARCHING)
def test_reaches_the_published_minimum(method, options, number):
    result = talweg.minimize(**published(number), method=method, options=options)
    assert result.success, result.message
    assert result.method == method
    assert result.fun == pytest.approx(PROBLEMS[number].minimum, abs=1e-7)


@pytest.mark.parametrize(("method", "options"), SEARCHING)
def test_chain_comes_to_rest_at_a_superlinear_rate(method, options):
    result, path, _ = logged(CHAINS["1a"].arguments(), method, tol=1e-11, **options)
    assert_solved(result, resting_chain().x, atol=1e-10)
    assert_allclose(result.multipliers, resting_chain().multipliers, atol=1e-9)
    errors = distances(path, resting_chain().x)
    assert errors[-1] < 2e-3 * errors[-3]


@pytest.mark.parametrize("method", WITH_CHOICE_OF_MERIT)
def test_l1_merit_refuses_unit_steps_without_a_remedy(method):
    result, path, _ = logged(maratos_example(), method, maratos="none")
    assert_solved(result, [1, 0])
    errors = distances(path[:5], [1, 0])
    assert np.all(errors[1:] > 0.7 * errors[:-1])


@pytest.mark.parametrize("method", WITH_CHOICE_OF_MERIT)
def test_correction_takes_whole_steps_back_to_the_circle(method):
    result, path, _ = logged(maratos_example(), method, maratos="correction")
    assert_solved(result, [1, 0])
    assert distances(path, [1, 0])[2] < 1e-4
    assert result.history[1].feasibility < 0.01 * result.history[1].step ** 2


@pytest.mark.parametrize("method", WITH_CHOICE_OF_MERIT)
def test_watchdog_lets_the_merit_rise_and_makes_up_for_it(method):
    result, path, log = logged(maratos_example(), method, maratos="watchdog")
    assert_solved(result, [1, 0])
    assert "relaxed step" in log
    assert "step revoked" not in log
    merits = [each.fun + 1.5 * each.feasibility for each in result.history]  # λ is -1.5
    assert merits[1] > merits[0] > merits[2]
    assert distances(path, [1, 0])[3] < 1e-3


def test_watchdog_revokes_a_step_that_does_not_pay():
    result, _, log = logged(CHAINS["1a"].arguments(), "reduced-sqp", maratos="watchdog")
    assert_solved(result, resting_chain().x)
    notes = [line.split("  ")[-1] for line in log.splitlines()]
    assert notes[notes.index("step revoked") - 1] == "relaxed step"


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *(case(method, merit="augmented-lagrangian") for method in WITH_CHOICE_OF_MERIT),
        case("reduced-sqp", merit="fletcher"),
        case("pls-sqp"),
    ],
)
def test_merit_with_multipliers_takes_unit_steps_at_no_extra_call(method, options):
    result, path, _ = logged(maratos_example(), method, **options)
    assert_solved(result, [1, 0])
    assert distances(path, [1, 0])[3] < 1e-6
    assert set(np.diff([each.nfev for each in result.history[1:]])) == {1}


@pytest.mark.parametrize(
    ("method", "options", "calls"),
    [
        ("reduced-sqp", {}, [1, 2]),
        ("reduced-sqp", {"variant": "always-correct"}, [2, 2]),
        ("reduced-sqp", {"variant": "update-criterion"}, [2, 1]),
        ("reduced-sqp", {"hessian": "exact", "line_search": "none"}, [1, 1]),
        ("reduced-sqp", {"variant": "two-phase"}, [2, 1]),
        ("pls-sqp", {}, [1, 1]),
        ("truncated-sqp", {}, [1, 1]),
    ],
    ids=str,
)
def test_calls_of_the_constraints_and_the_jacobian_near_the_solution(method, options, calls):
    assert calls_per_iteration(method, **options) == [calls] * 3


def test_simplified_newton_is_quadratic_over_two_steps_but_not_over_one():
    _, path, _ = logged(shaken_chain(), "reduced-sqp", 1e-12, hessian="exact", line_search="none")
    errors = distances(path, resting_chain().x)
    assert_quadratic(errors, factor=5, steps=2)
    assert max(errors[1:] / errors[:-1] ** 2) > 1e3


def test_two_phases_are_quadratic_over_two_steps_and_superlinear_between_the_phases():
    problem = shaken_chain()
    bars = problem["constraints"][0]
    bars.fun = Spy(bars.fun)
    result, path, _ = logged(problem, "reduced-sqp", 1e-12, variant="two-phase")
    assert_quadratic(distances(path, resting_chain().x), factor=5, steps=2)
    between = np.array(bars.fun.points[-2 * result.nit + 2 :: 2])
    errors = distances(between, resting_chain().x)
    ratios = errors[1:] / errors[:-1]
    assert np.all(np.diff(ratios) < 0)
    assert ratios[-1] < 1e-3


def test_update_criterion_leaves_the_matrix_alone_while_restoration_dominates():
    problem = {
        "fun": lambda x: np.cosh(x[0] - 1) + x[1],
        "x0": [0, 20],
        "constraints": LinearConstraint([[0, 1]], 0, 0),
    }
    result, path, log = logged(problem, "reduced-sqp", variant="update-criterion")
    assert_solved(result, [1, 0])
    is_updated = np.array(["update" in line for line in log.splitlines()[3:-1]])
    tangent, restoration = abs(np.diff(path, axis=0)).T
    assert set(is_updated[restoration > 2 * tangent]) == {False}
    assert set(is_updated[restoration == 0]) == {True}


@pytest.mark.parametrize("angle", [0.3, 0.8, 1.2])
@pytest.mark.parametrize(
    ("method", "options"), [case("pls-sqp"), case("reduced-sqp", variant="piecewise")]
)
def test_pieces_find_positive_curvature_where_no_straight_step_does(method, options, angle):
    result, _, log = logged(over_the_top(angle), method, **options)
    assert_solved(result, [0, -1])
    assert "extra pieces" in log
    assert "no update" not in log


@pytest.mark.parametrize("formula", ["powell", "byrd-tapia-zhang"])
def test_comparators_repair_the_pair_and_search_straight(formula):
    result, _, log = logged(over_the_top(0.8), "pls-sqp", formula=formula)
    assert_solved(result, [0, -1])
    assert "no update" not in log
    assert result.njev == result.nit + 2  # the start, and the curvature at the end


@pytest.mark.parametrize("number", [6, 7, 26, 27, 39, 40, 46, 77])
def test_piecewise_search_never_skips_an_update(number):
    result, _, log = logged(published(number), "pls-sqp")
    assert result.success, result.message
    assert result.fun == pytest.approx(PROBLEMS[number].minimum, abs=1e-6)
    assert "no update" not in log


def test_truncated_sqp_descends_where_newton_climbs():
    result, _, log = logged(CHAINS["1b"].arguments(), "truncated-sqp")
    assert_solved(result, resting_chain().x)
    assert "too little curvature" in log


def test_truncated_sqp_is_newtons_method_near_a_minimum():
    _, path, _ = logged(shaken_chain(), "truncated-sqp", 1e-12)
    assert_quadratic(distances(path, resting_chain().x), factor=5)
    assert_allclose(path, logged(shaken_chain(), "sqp", 1e-12, variant="primal")[1], atol=1e-12)


@pytest.mark.parametrize(("method", "options"), EVERY)
def test_needs_no_constraints(method, options):
    result = talweg.minimize(**rosenbrock(x0=[0.9, 0.8]), method=method, options=options)
    assert_solved(result, [1, 1])


@pytest.mark.parametrize(("method", "options"), EVERY)
def test_equalities_may_leave_no_freedom(method, options):
    rows = NonlinearConstraint(lambda x: [x[0] + x[1], x[0] * x[1]], [6, 8], [6, 8])
    result = talweg.minimize(
        lambda x: x @ x, [4.5, 1.5], constraints=rows, method=method, options=options
    )
    assert_solved(result, [4, 2])
    assert_allclose(result.multipliers, [-12, 2], atol=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"constraints": [CIRCLE, CIRCLE]},
        {"constraints": [CIRCLE, LinearConstraint(np.eye(2), [0.6, 0.8], [0.6, 0.8])]},
        {"x0": [0, 0]},
    ],
    ids=["repeated row", "more rows than variables", "zero row"],
)
@pytest.mark.parametrize(("method", "options"), [*EVERY, case("sqp", kkt_solver="null-space")])
def test_rank_deficient_jacobian_is_named(method, options, changes):
    result = talweg.minimize(**over_the_top(0.3) | changes, method=method, options=options)
    assert_ended(result, Status.STALLED)
    assert "rank-deficient" in result.message
    assert np.all(np.isfinite([*result.x, result.fun]))


@pytest.mark.parametrize(
    ("problem", "what"),
    [(on_disc(), "inequalities"), (over_the_top(0) | {"bounds": [(0, 1)] * 2}, "bounds")],
)
@pytest.mark.parametrize("method", ["reduced-sqp", "pls-sqp", "truncated-sqp"])
def test_problem_outside_the_class_is_sent_to_a_method_that_fits(method, problem, what):
    with pytest.raises(ValueError, match=f"{method} takes no {what}; use sqp"):
        talweg.minimize(**problem, method=method)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        case("sqp", hessian="exact"),
        case("sqp", basis="partition"),
        case("sqp", variant="primal", hessian="bfgs"),
        case("sqp", line_search="none", maratos="watchdog"),
        case("reduced-sqp", line_search="none", merit="l1"),
        case("reduced-sqp", variant="two-phase", line_search="armijo"),
        case("reduced-sqp", variant="always-correct", maratos="none"),
        case("reduced-sqp", variant="piecewise", merit="fletcher"),
        case("reduced-sqp", variant="piecewise", line_search="none"),
        case("reduced-sqp", merit="fletcher", maratos="watchdog"),
    ],
)
def test_conflicting_options_are_refused(method, options):
    with pytest.raises(ValueError, match="the options conflict"):
        talweg.minimize(**over_the_top(0), method=method, options=options)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        case("sqp", merit="fletcher"),
        case("sqp", variant="two-phase"),
        case("reduced-sqp", formula="powell"),
        case("reduced-sqp", kkt_solver="direct"),
        case("pls-sqp", basis="partition"),
        case("pls-sqp", maratos="watchdog"),
        case("truncated-sqp", hessian="bfgs"),
        case("feasible-sqp", line_search="none"),
        case("second-order", merit="l1"),
    ],
)
def test_option_of_another_method_is_refused(method, options):
    (name,) = options
    with pytest.raises(ValueError, match=f"option {name}.* method {method}"):
        talweg.minimize(**rosenbrock(), method=method, options=options)


@pytest.mark.parametrize(("method", "options"), SEARCHING)
def test_restores_the_constraints_from_the_free_minimum(method, options):
    plane = LinearConstraint([[1, 1, 1]], 1, 1)
    result = talweg.minimize(
        lambda x: (x - 2) @ (x - 2), [2, 2, 2], constraints=plane, method=method, options=options
    )
    assert_solved(result, [1 / 3] * 3)
    assert result.nit <= 15
