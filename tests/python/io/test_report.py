"""What the command line prints and saves."""

import csv
from pathlib import Path

import pytest
from talweg._command_line import main

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def run(tmp_path, capsys):
    def solve(text, name="model.lp"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        main(["solve", str(tmp_path / name), "--quiet", "--output", str(tmp_path / "out.csv")])
        with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
            return capsys.readouterr().out, {line["name"]: line for line in csv.DictReader(file)}

    return solve


@pytest.mark.parametrize(
    ("text", "limit", "name"),
    [
        ("min\n 2x + 3y\nst\n need: x + y >= {}\nbounds\n x <= 1\nend", 4, "need"),
        ("min\n 2x + 3y\nst\n need: x + y >= 4\nbounds\n x <= {}\nend", 1, "x"),
        ("max\n 2x + 3y\nst\n room: x + y <= {}\nbounds\n x >= 1\nend", 4, "room"),
        ("max\n 2x + 3y\nst\n room: x + y <= 4\nbounds\n x >= {}\nend", 1, "x"),
    ],
)
def test_a_price_is_what_one_more_unit_of_the_limit_adds_to_the_objective(run, text, limit, name):
    before, after = (run(text.format(value))[1] for value in (limit, limit + 1))
    change = float(after["SOLVED"]["value"]) - float(before["SOLVED"]["value"])
    assert float(before[name]["price"]) == pytest.approx(change)
    assert change != 0


def test_a_large_plan_fits_a_screen_and_is_saved_whole(run):
    terms = " + ".join(f"{j + 1} x{j}" for j in range(500))
    rows = "\n".join(f"r{j}: x{j} >= {j}" for j in range(500))
    printed, saved = run(f"min\n{terms}\nst\n{rows}\nend")
    assert printed.count("\n") <= 30
    assert "x499" in printed
    assert len(saved) == 1001


def test_a_conflict_shows_the_limits_of_its_rows(run):
    printed, saved = run((EXAMPLES / "plan.lp").read_text().replace(">= 25", ">= 250"))
    assert "250" in printed
    assert {name for name, line in saved.items() if float(line["certificate"] or 0)} == {
        "south",
        "cove",
    }


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "-2+3", "\x1b[31mred", "a\x08b", "\u202eb"])
def test_a_name_stays_text(run, name):
    text = f"NAME\nROWS\n N obj\n G r\nCOLUMNS\n {name} obj 1 r 1\nRHS\n b r 2\nENDATA\n"
    printed, saved = run(text, "model.mps")
    assert printed.replace("\n", "").isprintable()
    assert all(key.isprintable() and key[0] not in "=+-@" for key in saved)


@pytest.mark.parametrize("output", ["model.txt", "other.lp", "absent/out.csv", "."])
def test_output_spares_models_and_names_a_bad_path(tmp_path, capsys, output):
    text = (EXAMPLES / "bakery.mps").read_text()
    (tmp_path / "model.txt").write_text(text)
    assert main(["solve", str(tmp_path / "model.txt"), "--output", str(tmp_path / output)]) == 2
    assert "write" in capsys.readouterr().err
    assert (tmp_path / "model.txt").read_text() == text
