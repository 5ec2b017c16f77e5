import gzip
import json
import math
import struct
from pathlib import Path

import numpy as np
import pytest
import talweg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import ON_DISC, assert_ended, assert_solved
from talweg._command_line import main

CAN = Path(__file__).parents[3] / "examples/can.nl"
RADIUS = (500 / math.pi) ** (1 / 3)

# A record is its key, or "", and its items.
HEADER = [
    "2 1 1 0 0",
    "1 0",
    "0 0",
    "2 0 0",
    "0 0 {arithmetic} 1",
    "0 0 0 0 0",
    "2 2",
    "0 0",
    "0 1 0 0 0",
]
SQUARE = [("o", 77), ("v", 0)]
DISC = [
    *[("S", 4, 1, "scaling_factor"), ("", 0, 2.5), ("S", 1, 1, "status"), ("", 0, 3)],
    *[("V", 2, 1, 0), ("", 1, 2.0), ("n", 0.0)],  # 2·x[1]
    *[("C", 0), ("o", 54), ("", 2), *SQUARE, ("o", 3), ("o", 5), ("v", 2), ("s", 2), ("l", 4)],
    *[("O", 0, 0), ("n", 1.0)],
    *[("x", 1), ("", 1, 0.5)],
    *[("r",), ("1", 25.0), ("b",), ("3",), ("0", -9.0, 9.0), ("k", 1), ("", 1)],
    *[("J", 0, 2), ("", 0, 0.0), ("", 1, 0.0), ("G", 0, 2), ("", 0, 3.0), ("", 1, 4.0)],
]
FORMS = {"text": None, "binary": "<", "big-endian": ">"}


def encode(records=DISC, order=None, **lines):
    header = "".join(f" {lines.get(f'line{k}', line)}\n" for k, line in enumerate(HEADER, 2))
    header = header.format(arithmetic={None: 0, "<": 1, ">": 2}[order])
    if order is None:
        body = "".join(
            key
            + " ".join(["" if key.isdigit() else None, *map(str, items)][not key.isdigit() :])
            + "\n"
            for key, *items in records
        )
        return f"g3 1 1 0\n{header}{body}".encode()

    def pack(key, item):
        if isinstance(item, str):
            return struct.pack(order + "i", len(item)) + item.encode()
        return struct.pack(
            order + ("d" if isinstance(item, float) else "h" if key == "s" else "i"), item
        )

    body = b"".join(
        key.encode() + b"".join(pack(key, item) for item in items) for key, *items in records
    )
    return f"b3 1 1 0\n{header}".encode() + body


def replaced(old, *new):
    k = DISC.index(old)
    return [*DISC[:k], *new, *DISC[k + 1 :]]


@pytest.fixture
def read(tmp_path):
    def read(data, **keywords):
        (tmp_path / "model.nl").write_bytes(data)
        return talweg.read_nl(tmp_path / "model.nl", **keywords)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_each_form_and_segment(read, form):
    program = read(encode(order=FORMS[form]))
    assert_allclose([program.x0, program.lb, program.ub], [[0, 0.5], [-np.inf, -9], [np.inf, 9]])
    assert (program.objective([1, 2]), *program.constraints([1, 2])) == (12, 5)
    result = talweg.solve(program)
    assert_solved(result, ON_DISC)
    assert_allclose([result.fun, *result.multipliers], [-24, 0.5])
    assert result.nhev > 0


@pytest.mark.parametrize(
    "save",
    [
        gzip.compress,
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: data.decode().encode("utf-16"),
        lambda data: data.replace(b"\n", b" \t# remark\n") + b"\n\n",
    ],
)
def test_however_it_was_saved(read, save):
    assert_solved(talweg.solve(read(save(encode()))), ON_DISC)


A, B = 0.7, 0.3
VALUES = {
    **{0: A + B, 1: A - B, 2: A * B, 3: A / B, 4: math.fmod(A, B), 5: A**B, 6: A - B, 55: 2},
    **{20: 1, 21: 1, 22: 0, 23: 0, 24: 0, 28: 1, 29: 1, 30: 1, 73: 1, 48: math.atan2(A, B)},
}
UNARY = {13: "floor", 14: "ceil", 15: "abs", 16: "negative", 34: "logical_not", 77: "square"}
UNARY |= dict(enumerate(("tanh", "tan", "sqrt", "sinh", "sin", "log10", "log", "exp", "cosh"), 37))
UNARY |= {46: "cos", 47: "arctanh", 49: "arctan", 50: "arcsinh", 51: "arcsin", 53: "arccos"}
BOTH = [("v", 0), ("v", 1)]
EXPRESSIONS = [
    *(([("o", code), *BOTH], value) for code, value in VALUES.items()),
    *(([("o", code), ("v", 0)], getattr(np, name)(A)) for code, name in UNARY.items()),
    *(
        ([("o", code), ("", 3), *BOTH, ("n", 0.0)], value)
        for code, value in {11: 0, 12: A, 54: A + B, 59: 2, 70: 0, 71: 1}.items()
    ),
    ([("o", 52), ("o", 3), *BOTH], math.acosh(A / B)),
    ([("o", 35), ("o", 22), *BOTH, ("o", 43), ("o", 16), ("v", 0), ("v", 1)], B),
    ([("o", 64), ("", 3), *(("n", each) for each in (5.0, -1.0, 1.0, 0.5, 3.0)), ("v", 0)], 1.1),
]


@pytest.mark.parametrize(("expression", "value"), EXPRESSIONS)
def test_each_operator(read, expression, value):
    program = read(encode(replaced(("n", 1.0), *expression)))
    assert program.objective([A, B]) - 3 * A - 4 * B == pytest.approx(float(value), abs=1e-14)


def test_a_maximum_is_in_the_files_sense(read):
    program = read(encode(replaced(("O", 0, 0), ("O", 0, 1))))
    result = talweg.solve(program, options={"history": True})
    assert_solved(result, [3, 4])
    assert_allclose([result.fun, result.history[-1].fun, *result.multipliers], [26, 26, 0.5])
    assert_solved(talweg.Solver(program).solve(upper=[100]), [6, 8])


def test_without_an_objective_any_feasible_point_solves_it(read):
    records = [each for each in DISC[:-3] if each not in (("O", 0, 0), ("n", 1.0))]
    program = read(encode(records, line2="2 1 0 0 0", line8="2 0"))
    program.x0[:] = 8
    result = talweg.solve(program)
    assert result.success
    assert result.x @ result.x <= 25 + 1e-6


def test_duals_give_a_warm_start(read):
    start = [("d", 1), ("", 0, -0.5), ("x", 2), ("", 0, -3.0)]
    records = replaced(("x", 1), *start)
    records[records.index(("", 1, 0.5))] = ("", 1, -4.0)
    program = read(encode(records))
    assert program.multipliers == [0.5]
    assert talweg.solve(program, method="interior-point").nit == 0


def test_messages_have_the_users_names():
    program = talweg.read_nl(CAN)
    assert (program.row_names, program.column_names) == (["volume"], ["radius", "height"])
    assert_solved(talweg.solve(program), [RADIUS, 2 * RADIUS])
    program.ub[:] = 5
    result = talweg.solve(program)
    assert_ended(result, talweg.Status.INFEASIBLE)
    assert "'volume'" in result.message
    assert "upper bound on 'radius'" in result.message
    program.lb[1] = 6
    with pytest.raises(ValueError, match="'height' has crossed limits"):
        talweg.solve(program)


def test_names_of_another_model_are_ignored(read, tmp_path):
    (tmp_path / "model.col").write_text("only\n")
    with pytest.warns(UserWarning, match=r"\.col file.*ignored"):
        assert read(encode()).column_names == []


def test_integers_can_be_relaxed(read):
    with pytest.raises(ValueError, match=r"line 7.*integer.*relax"):
        read(encode(line7="0 1 0 0 0"))
    assert_solved(talweg.solve(read(encode(line7="0 1 0 0 0"), relax=True)), ON_DISC)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "not an .nl file"),
        (b"NAME x\nROWS\n", "not an .nl file"),
        (encode(line3="1 0 1 0"), "complementarity"),
        (encode(line6="0 1 0 1"), "imported functions"),
        (encode(line2="2 1 1 0 0 1"), "logical constraints"),
        (encode(line2="2000000000 1 1"), "over the limit"),
        (encode(line2="9000000 1 1"), "cannot hold"),
        (encode(line8="3 2"), "J segments have 2 entries"),
        (encode(replaced(("S", 1, 1, "status"), ("S", 0, 1, "sosno"))), "special ordered sets"),
        (encode(replaced(("o", 77), ("o", 57))), "line 21: the operator round"),
        (encode(replaced(("v", 0), ("v", 3))), "variable's number is 3"),
        (encode(replaced(("n", 0.0), ("v", 2))), "used before"),
        (encode(replaced(("n", 1.0), ("n", "1,5"))), "expected a number, found '1,5'"),
        (encode(replaced(("n", 1.0), ("n", 1.0, 2.0))), "unexpected '2.0'"),
        (encode(replaced(("n", 1.0), ("n", math.nan)), "<"), r"byte \d+: .*NaN"),
        (encode([*DISC, ("C", 0), ("n", 0.0)]), "second segment"),
        (encode(replaced(("n", 1.0), *[("o", 16)] * 1_000_001)), "deeper than the limit"),
        (gzip.compress(encode())[:-9], "gzip data is damaged"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_wrong_is_named_with_the_file(read, data, words):
    with pytest.raises(ValueError, match=words) as refusal:
        read(data)
    assert "model.nl, " in str(refusal.value)


def test_depth_needs_no_recursion(read):
    program = read(encode(replaced(("n", 1.0), *[("o", 41)] * 300_000, ("v", 0))))
    assert program.objective([1, 0]) == pytest.approx(3 + math.sqrt(3 / 300_000), rel=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_no_truncated_file_is_read(read, form):
    data = encode(order=FORMS[form])
    for size in range(len(data)):
        with pytest.raises(ValueError, match=r"model\.nl, (line|byte) \d+"):
            read(data[:size])


@pytest.mark.property
@given(st.sampled_from(list(FORMS.values())), st.integers(0, 10**6), st.integers(0, 255))
def test_a_damaged_file_is_refused_or_solvable(tmp_path_factory, order, place, byte):
    data = bytearray(encode(order=order))
    data[place % len(data)] = byte
    path = tmp_path_factory.mktemp("damaged") / "model.nl"
    path.write_bytes(data)
    try:
        result = talweg.solve(talweg.read_nl(path), options={"maxiter": 20})
    except ValueError:
        return
    assert result.x.size > 0


def test_the_command_line(capsys):
    assert main(["solve", str(CAN), "--json", "--method", "sqp"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["x"] == pytest.approx({"radius": RADIUS, "height": 2 * RADIUS})
    assert main(["solve", str(CAN)]) == 0
    assert "radius" in capsys.readouterr().out
