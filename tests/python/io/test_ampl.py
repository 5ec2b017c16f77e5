"""AMPL's solver protocol, by hand and through Pyomo."""

import shutil
import sysconfig
from pathlib import Path

import pyomo.environ as pe
import pytest
from talweg._command_line import main

CAN = Path(__file__).parents[3] / "examples/can.nl"
ENDED = pe.TerminationCondition


@pytest.fixture
def solver():
    program = shutil.which("talweg", path=sysconfig.get_path("scripts"))
    return pe.SolverFactory("asl:talweg", executable=program)


def disc(sense=pe.minimize):
    model = pe.ConcreteModel()
    model.x = x = pe.Var([0, 1], initialize=1)
    model.square = pe.Expression(expr=x[0] ** 2 + x[1] ** 2)
    model.cost = pe.Objective(expr=3 * x[0] + 4 * x[1], sense=sense)
    model.disc = pe.Constraint(expr=model.square <= 25)
    model.dual = pe.Suffix(direction=pe.Suffix.IMPORT_EXPORT)
    return model


@pytest.mark.parametrize("sense", [pe.minimize, pe.maximize])
def test_a_dual_is_the_objectives_rate_of_change(solver, sense):
    model = disc(sense)
    for _ in range(2):  # the second starts from the duals
        pe.assert_optimal_termination(solver.solve(model))
        assert [model.x[0](), model.x[1]()] == pytest.approx([-3 * sense, -4 * sense])
        assert model.dual[model.disc] == pytest.approx(-0.5 * sense)


def test_each_outcome_has_its_code(solver):
    model = disc()
    assert (
        solver.solve(model, options={"maxiter": 1}).solver.termination_condition
        is ENDED.maxIterations
    )
    model.far = pe.Constraint(expr=model.x[0] + model.x[1] >= 9)
    answer = solver.solve(model, symbolic_solver_labels=True, load_solutions=False)
    assert answer.solver.termination_condition is ENDED.infeasible
    assert "'far'" in answer.solver.message
    model.far.deactivate()
    model.x[0].bounds = 1, 0
    assert (
        solver.solve(model, load_solutions=False).solver.termination_condition is ENDED.infeasible
    )
    model.x[0].bounds = None, None
    model.disc.deactivate()
    assert solver.solve(model, load_solutions=False).solver.termination_condition is ENDED.unbounded


def test_the_solution_file(tmp_path, monkeypatch, capsys):
    (tmp_path / "can.nl").write_text(CAN.read_text().replace("g3 1 1 0", "g3 1 3 0 1e-6"))
    monkeypatch.setenv("talweg_options", "method interior-point maxiter=1 tol = 1e-9")
    assert main([str(tmp_path / "can"), "-AMPL", "max_iter=50"]) == 0
    message, _, numbers = (tmp_path / "can.sol").read_text().partition("\n\nOptions\n")
    assert capsys.readouterr().out == message + "\n"
    assert "of interior-point" in message
    *counts, dual, radius, height, outcome = numbers.splitlines()
    assert counts == ["5", "1", "3", "0", "1", "1", "2", "2", "1e-6"]
    assert [float(dual), float(height)] == pytest.approx([2 / float(radius), 2 * float(radius)])
    assert outcome == "objno 0 0"


@pytest.mark.parametrize(
    ("word", "cause"),
    [("mu_init=1", "unknown option 'mu_init'"), ("tol", "no value"), ("maxiter=many", "maxiter")],
)
def test_a_bad_option_writes_no_solution(tmp_path, capsys, word, cause):
    shutil.copy(CAN, tmp_path)
    assert main([str(tmp_path / "can.nl"), "-AMPL", word]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "can.sol").exists()
