import gzip
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import talweg
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_solved
from talweg._command_line import main

BAKERY = Path(__file__).parents[3] / "examples" / "bakery.mps"
TEXT = BAKERY.read_text()
INF = np.inf


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "model.mps"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new)


def assert_is_bakery(problem):
    assert_array_equal(problem.P.toarray(), [[-2, -0.5, 0], [-0.5, -1, 0], [0, 0, -4]])
    assert_array_equal(problem.A.toarray(), [[5, 3, 2], [1, 0.5, 2], [1, 1, 0]])
    assert_array_equal([problem.lower, problem.upper], [[-INF, -INF, 10], [120, 25, INF]])
    assert_array_equal([problem.q, problem.lb, problem.ub], [[30, 24, 46], [0] * 3, [INF, INF, 4]])
    assert (problem.constant, problem.maximize) == (-100, True)


SPELLINGS = {
    "plain": TEXT,
    "gzip": gzip.compress(TEXT.encode()),
    "crlf": edited("\n", "\r\n"),
    "cr": edited("\n", "\r"),
    "no last line end": TEXT.rstrip(),
    "blank lines": edited("\n", "\n \n"),
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "gzipped utf-16": gzip.compress(TEXT.encode("utf-16")),
    "lower case": TEXT.lower(),
    "tabs, flush left": "\n".join("\t".join(line.split()) for line in TEXT.splitlines()),
    "indented": edited("\n", "\n  "),
    "fortran": edited("120.0", "+1.2D+2"),
    "sense on one line": edited("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
    "no set names": edited("TODAY", "     ").replace("SHELVES", "       "),
    "set called RHS": edited("    TODAY", "RHS"),
    "remark": edited("OVEN               2.0", "OVEN 2.0 $ slow"),
    "spare objective": edited(" G  ORDERS", " G  ORDERS\n N  WASTE").replace(
        "2.0\nRHS", "2.0 WASTE 1\nRHS"
    ),
    "named objective": edited("ROWS", "OBJNAME\n PROFIT\nROWS\n N  WASTE"),
    "whole matrix": edited("QUADOBJ", "QMATRIX\n BUNS BREAD -0.5"),
    "huge is infinite": edited("BOUNDS", "BOUNDS\n UP SHELVES BUNS 1e30"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_file_as_people_save_it(save, spelling):
    assert_is_bakery(talweg.read_mps(save(SPELLINGS[spelling])))


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_names_with_spaces_and_accents(save, encoding):
    text = edited("BUNS    ", "PÂTE FIN").replace("OVEN  ", "OVEN 2").replace("OVEN\n", "OVEN 2\n")
    problem = talweg.read_mps(save(text.encode(encoding)))
    assert_is_bakery(problem)
    assert problem.column_names == ["BREAD", "PÂTE FIN", "CAKE"]
    assert problem.row_names == ["FLOUR", "OVEN 2", "ORDERS"]


def test_later_sets_are_ignored_with_a_warning(save):
    with pytest.warns(UserWarning, match="line 21: the set 'SUNDAY' is ignored"):
        assert_is_bakery(talweg.read_mps(save(edited("BOUNDS", " SUNDAY OVEN 9\nBOUNDS"))))


@pytest.mark.parametrize(
    ("kind", "span", "limits"),
    [("L", -3, [2, 5]), ("G", -3, [5, 8]), ("E", 3, [5, 8]), ("E", -3, [2, 5])],
)
def test_ranges(save, kind, span, limits):
    text = f"ROWS\n {kind} R\nCOLUMNS\n X R 1\nRHS\n B R 5\nRANGES\n S R {span}\nENDATA"
    problem = talweg.read_mps(save(text))
    assert [*problem.lower, *problem.upper] == limits
    assert problem.P is None


def with_bounds(records):
    lines = "".join(f" {kind} B X {value}\n" for kind, value in records)
    return f"ROWS\n N C\nCOLUMNS\n X C 1\nBOUNDS\n{lines}ENDATA"


@pytest.mark.parametrize(
    ("records", "limits"),
    [
        ([("FX", 3)], [3, 3]),
        ([("FR", "")], [-INF, INF]),
        ([("UP", 2), ("MI", "")], [-INF, 2]),
        ([("UP", 2), ("PL", 0)], [0, INF]),
        ([("UP", -1), ("LO", -4)], [-4, -1]),
        ([("LO", "-Inf"), ("UP", 0)], [-INF, 0]),
    ],
)
def test_bounds(save, records, limits):
    problem = talweg.read_mps(save(with_bounds(records)))
    assert [*problem.lb, *problem.ub] == limits


def test_negative_upper_bound_frees_the_lower_one(save):
    with pytest.warns(UserWarning, match="'X' has a negative upper bound"):
        assert talweg.read_mps(save(with_bounds([("UP", -1)]))).lb == [-INF]


FAULTS = {
    "line 1: .*no MPS file": "",
    "line 1: expected a section such as ROWS, got 'a,b'": "a,b\n1,2\n",
    "line 27: .*without ENDATA": edited("ENDATA\n", ""),
    "line 17: unknown row 'OVN'": edited("OVEN               2.0", "OVN 2"),
    "line 19: '120,0' is not a number; write a decimal point": edited("120.0", "120,0"),
    "line 19: 'nan' is not a number": edited("120.0", "  nan"),
    "line 9: the row 'FLOUR' is declared twice": edited("L  OVEN", "L  FLOUR"),
    "line 17: .*two entries in one row": edited("OVEN               2.0", "FLOUR 1"),
    "line 17: .*'BUNS' has two entries": edited("CAKE      OVEN", "BUNS OVEN"),
    "line 21: unknown section.*'BOUND'": edited("BOUNDS", "BOUND"),
    "line 12: .*continuous problems": edited("COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'"),
    "line 22: .*continuous problems": edited(" UP ", " BV "),
    "line 23: the section QCMATRIX": edited("QUADOBJ", "QCMATRIX OVEN"),
    "line 28: .*one triangle": edited("ENDATA", " BUNS BREAD -0.5\nENDATA"),
    "QMATRIX is not symmetric at 'BUNS' and 'BREAD'|'BREAD' and 'BUNS'": edited(
        "QUADOBJ", "QMATRIX"
    ),
    "line 1: the line is longer": "*" * 100_000,
    "zero byte": b"\0\0\0\0\xff",
    "gzip data is damaged": gzip.compress(TEXT.encode())[:-20],
    "bzip2": b"BZh91AY",
    "lines in a row add nothing": gzip.compress(b"\n" * 6_000_000),
}


@pytest.mark.parametrize("message", FAULTS)
def test_malformed_file_names_the_line_and_the_cause(save, message):
    with pytest.raises(ValueError, match=message) as error:
        talweg.read_mps(save(FAULTS[message]))
    assert "model.mps, line" in str(error.value)


def test_every_truncation_is_refused(save):
    for length in range(len(TEXT.rstrip())):
        with pytest.raises(ValueError, match="line"):
            talweg.read_mps(save(TEXT[:length]))


@pytest.mark.parametrize("method", [None, "active-set", "interior-point"])
def test_solve_reports_the_objective_in_the_sense_of_the_file(method):
    problem = talweg.read_mps(BAKERY)
    result = talweg.solve(problem, method=method, options={"history": True})
    assert_solved(result, [8.25, 17.5, 4])
    x = result.x
    assert result.fun == pytest.approx(0.5 * x @ problem.P @ x + problem.q @ x - 100)
    assert result.history[-1].fun == pytest.approx(result.fun)
    assert_allclose(result.multipliers, [0, 4.75, 0], atol=1e-5)


def test_command_prints_the_solution_by_name():
    run = subprocess.run(
        [sys.executable, "-m", "talweg", "solve", BAKERY], capture_output=True, text=True
    )
    assert run.returncode == 0
    assert "3 variables, 3 rows" in run.stdout
    assert "CAKE   4" in run.stdout


def test_command_prints_json(capsys):
    assert main(["solve", str(BAKERY), "--json", "--method", "interior-point"]) == 0
    assert json.loads(capsys.readouterr().out)["x"]["CAKE"] == pytest.approx(4)


def test_command_names_the_conflicting_rows(save, capsys):
    assert main(["solve", str(save(edited("ORDERS            10.0", "ORDERS 45")))]) == 1
    report = capsys.readouterr().out.split("Conflicting rows")[1]
    assert "FLOUR" in report
    assert "ORDERS" in report


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        ("junk", "line 1"),
        (with_bounds([("LO", 2), ("UP", 1)]), "'X' has crossed"),
    ],
)
def test_command_refuses_bad_input_without_a_traceback(save, tmp_path, capsys, content, message):
    assert main(["solve", str(save(content) if content else tmp_path / "absent")]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT + "QUADOBJ\n", "after ENDATA is ignored"),
        ("*SENSE:Maximize\n" + TEXT, "only OBJSENSE"),
    ],
    ids=["second part", "sense in a comment"],
)
def test_what_may_have_been_meant_as_data_gets_a_warning(save, text, message):
    with pytest.warns(UserWarning, match=message):
        assert_is_bakery(talweg.read_mps(save(text)))


def test_a_column_may_resume(save):
    line = next(line for line in TEXT.splitlines() if line.split()[:2] == ["BREAD", "OVEN"])
    assert_is_bakery(
        talweg.read_mps(save(edited(line + "\n", "").replace("RHS\n", f"{line}\nRHS\n")))
    )


def test_a_column_may_first_be_named_in_bounds_or_the_quadratic_part(save):
    start = "ROWS\n N cost\nCOLUMNS\n u cost 1\nBOUNDS\n LO box v 3\n"
    problem = talweg.read_mps(save(start + "QUADOBJ\n v v 2\n v w 1\n w w 4\nENDATA\n"))
    assert (problem.column_names, list(problem.lb)) == (["u", "v", "w"], [0, 3, 0])
    assert_array_equal(problem.P.toarray(), [[0, 0, 0], [0, 2, 1], [0, 1, 4]])
    with pytest.warns(UserWarning, match="'v' is named only in BOUNDS"):
        talweg.read_mps(save(start + "ENDATA\n"))
    with pytest.raises(ValueError, match="line 7: unknown column 'box'"):
        talweg.read_mps(save(start + " UP box 4\nENDATA\n"))


def test_a_spaced_name_is_not_taken_for_another_name_and_a_spare_value(save):
    columns = "".join(f"    {name:<10}obj                1.0\n" for name in ("X", "X 1"))
    text = f"ROWS\n N  obj\nCOLUMNS\n{columns}BOUNDS\n MI BND       X 1\nENDATA\n"
    assert list(talweg.read_mps(save(text)).lb) == [0, -INF]
