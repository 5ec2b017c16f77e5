import gzip
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
import talweg
from numpy.testing import assert_allclose, assert_array_equal

INF = np.inf
TEXT = """\\ a remark
Maximize
 gain: 3 x + 2 y - z + 7 + [ -2 x ^ 2 + x * y - 4 y ^ 2 ] / 2
Subject To
 oven: x + 2 y <= 14
 mix: x - y + 0.5 z >= -2
Bounds
 1 <= x <= 4
 z free
End
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **keywords):
        path = tmp_path / "model.lp"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return talweg.read_lp(path, **keywords)

    return write_and_read


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new)


SPELLINGS = {
    "plain": TEXT,
    "gzip": gzip.compress(TEXT.encode()),
    "crlf": edited("\n", "\r\n"),
    "no last line end": TEXT.rstrip(),
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16")},
    "upper case": TEXT.upper(),
    "no blanks": edited("Subject To", "st").replace(" ", "").replace("zfree", "z free"),
    "a term a line": edited(" + ", "\n+ ").replace(" <= 14", "\n<=\n14"),
    "a very long line": edited("x + 2 y <=", "x + 2 y" + " + 0 x" * 50_000 + " <="),
    "colons": edited("Maximize\n gain:", "max:").replace("Subject To", "subject  to:"),
    "no labels": edited("oven:", "").replace("mix:", ""),
    "repeated terms": edited("x + 2 y <= 14", "y + x + 1e0y + 1 =< 15"),
    "stars": edited("2 y", "2 * y").replace("x * y", "0.5 x*y + .5 y * x"),
    "minus before the bracket": edited("+ [ -2 x ^ 2 + x * y - 4 y ^ 2 ]", "-[2x^2-x*y+4y*y]"),
    "ranges": edited("x + 2 y <= 14", "-inf <= x + 2 y <= 14").replace(
        "x - y + 0.5 z >= -2", "inf >= x - y + 0.5 z >= -2"
    ),
    "other bounds": edited("1 <= x <= 4\n z free", "x >= 1\n 4 >= x\n -1e30 <= z <= +Infinity"),
    "names like headings": TEXT.replace(" x", " end").replace(" z", " bin").replace("oven", "st"),
    "indices": TEXT.replace(" x", " x[1,-2]").replace(" y", " y(a_b)"),
    "empty sections": edited("End", "bin\ngen\nsemi\nSOS\nend"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_program(read, spelling):
    problem = read(SPELLINGS[spelling])
    assert_array_equal(problem.P.toarray(), [[-2, 0.5, 0], [0.5, -4, 0], [0, 0, 0]])
    assert_array_equal(problem.A.toarray(), [[1, 2, 0], [1, -1, 0.5]])
    assert_array_equal([problem.lower, problem.upper], [[-INF, -2], [14, INF]])
    assert_array_equal([problem.lb, problem.ub], [[1, 0, -INF], [4, INF, INF]])
    assert (list(problem.q), problem.constant, problem.maximize) == ([3, 2, -1], 7, True)


FAULTS = {
    "line 1: expected Minimize or Maximize": "NAME\nROWS\n",
    "line 3: expected / 2": edited("] / 2", "] + x"),
    "line 3: a product or a square must stand inside": edited("3 x", "3 x^2"),
    "line 3: expected a sign and another term": edited("3 x +", "3 x"),
    "line 5: expected the end of the line": edited("<= 14", "<= 14 z"),
    "line 5: expected a number, got 'z'": edited("<= 14", "<= z"),
    "line 5: '1,5' is not a number": edited("x + 2 y <=", "x + 1,5 y <="),
    "line 5: '1/2' is not a number": edited("x + 2 y <=", "x + 1/2 y <="),
    "line 5: .*no parentheses": edited("x + 2 y <=", "2 (x + y) <="),
    "line 5: quadratic constraints": edited("x + 2 y <=", "[ x ^ 2 ] <="),
    "line 5: indicator": edited("oven:", "oven: z = 1 ->"),
    "line 5: a coefficient or a constant is infinite": edited("x + 2 y <=", "x + 1e999 y <="),
    "line 6: the row 'oven' is declared twice": edited("mix", "oven"),
    "line 6: .*a single limit goes last": edited("x + 2 y <= 14", "14 >= x + 2 y"),
    "line 8: the two relations": edited("x <= 4", "x >= 4"),
    "line 11: 'x' is an integer.*relax": edited("End", "Generals\n x\nEnd"),
    "line 11: the section 'Semi-Continuous'": edited("End", "Semi-Continuous\n x\nEnd"),
    "longer than the limit of 1024": edited("oven", "o" * 2000),
    "lines in a row add nothing": gzip.compress(b"\n" * 6_000_000),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_malformed_file_names_the_line_and_the_cause(read, message):
    with pytest.raises(ValueError, match=message) as error:
        read(FAULTS[message])
    assert "model.lp, line" in str(error.value)


def test_every_truncation_is_refused(read):
    for length in range(len(TEXT.rstrip())):
        with pytest.raises(ValueError, match="line"):
            read(TEXT[:length])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT + "x <= 3\n", "after End is ignored"),
        (edited("z free", "zz free"), "'zz' is in neither"),
        (edited("z free", "z <= -1"), "'z' has a negative upper bound"),
    ],
)
def test_a_likely_slip_gets_a_warning(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


def test_relax_keeps_a_binary_between_0_and_1(read):
    problem = read(edited("End", "Binaries\n z\nGenerals\n x\nEnd"), relax=True)
    assert_array_equal([problem.lb, problem.ub], [[1, 0, 0], [4, INF, 1]])


def test_unnamed_rows_get_names_of_their_own(read):
    assert read(edited("oven:", "").replace("mix", "c1")).row_names == ["c1_", "c1"]


@pytest.mark.parametrize("seed", range(5))
def test_what_highs_wrote(tmp_path, seed):
    rng = np.random.default_rng(seed)
    A = sp.csr_array(rng.normal(size=(12, 8)) * (rng.random((12, 8)) < 0.3))
    lower, upper = rng.choice([-INF, -1, 0], 12), rng.choice([0, 2], 12)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(8, rng.choice([-3.0, 0], 8), rng.choice([0, 1, 5.0], 8))
    highs.changeColsCost(8, np.arange(8), rng.normal(size=8))
    highs.changeObjectiveOffset(-1.5)
    highs.addRows(12, lower, upper, A.nnz, A.indptr[:-1], A.indices, A.data)
    if seed % 2:
        highs.passHessian(8, 9, 1, np.r_[0, 2:9], np.r_[0, 1, 1:8], np.r_[2, -0.5, np.ones(7)])
    highs.writeModel(str(tmp_path / "model.lp"))
    highs.run()
    result = talweg.solve(talweg.read_lp(tmp_path / "model.lp"))
    assert result.fun == pytest.approx(highs.getObjectiveValue(), abs=1e-6)


def test_what_pyomo_wrote(tmp_path):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(["a b", "c"], bounds=(None, 10))
    model.miss = pyo.Objective(expr=(x["a b"] - 3) ** 2 + (x["c"] - x["a b"] - 1) ** 2)
    model.band = pyo.Constraint(expr=pyo.inequality(-1, x["a b"] + x["c"], 2))
    model.write(str(tmp_path / "model.lp"), io_options={"symbolic_solver_labels": True})
    problem = talweg.read_lp(tmp_path / "model.lp")
    result = talweg.solve(problem)
    found = dict(zip(problem.column_names, result.x, strict=True))
    assert_allclose([found["x(a_b)"], found["x(c)"], result.fun], [1, 1, 5], atol=1e-6)


def test_the_example_plan():
    result = talweg.solve(talweg.read_lp(Path(__file__).parents[3] / "examples" / "plan.lp"))
    assert result.fun == pytest.approx(380)


@pytest.mark.parametrize("term", ["x/2", "2y;", "$3x", "x,y"])
def test_a_formula_that_reads_as_a_name_gets_a_warning(read, term):
    with pytest.warns(UserWarning, match="named only once"):
        read(TEXT.replace("oven: x + 2 y", f"oven: {term} + z"))


def test_a_typographic_minus_sign_is_refused(read):
    with pytest.raises(ValueError, match=r"line 5.*minus sign"):
        read(TEXT.replace("x + 2 y <= 14", "3x\N{MINUS SIGN}2y <= 14"))
