"""What a person sees during a solve, and of its result."""

import io
from itertools import count

import numpy as np
import pytest
import scipy.sparse as sp
import talweg
from scipy.optimize import rosen, rosen_der


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def progress(monkeypatch):
    def solve_onto(stream, seconds_a_line):
        monkeypatch.setattr("sys.stdout", stream)
        monkeypatch.setattr("talweg._progress.monotonic", count(0, seconds_a_line).__next__)
        result = talweg.minimize(rosen, np.zeros(9), jac=rosen_der, options={"disp": "progress"})
        return result, stream.getvalue()

    return solve_onto


def test_a_terminal_gets_one_line_that_is_redrawn(progress):
    result, shown = progress(Terminal(), 0.15)
    line, verdict = shown.rstrip("\n").split("\n")
    assert line.count("\r") == pytest.approx(result.nit / 2, abs=2)
    assert verdict == result.message


def test_a_file_gets_a_line_now_and_then(progress):
    result, shown = progress(io.StringIO(), 1)
    assert "\r" not in shown
    assert shown.count("violation") == pytest.approx(result.nit / 10, abs=1)


def test_a_quick_solve_shows_only_its_verdict(progress):
    result, shown = progress(Terminal(), 0)
    assert shown == result.message + "\n"


def test_a_result_of_any_size_is_short_and_its_text_stays_text():
    result = talweg.solve_lp(np.ones(10**5), lb=0)
    result.update(covariance=sp.eye(10**5), names=["<b>"] * 10**5, message="<script>")
    assert max(len(repr(result)), len(result._repr_html_())) < 3000
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_a_misspelt_progress_gets_a_warning():
    with pytest.warns(UserWarning, match="disp is taken as True"):
        talweg.minimize(rosen, [0, 0], options={"disp": "progres"})


def test_a_covariance_shows_as_standard_errors():
    result = talweg.minimize(lambda x: x @ (x / [8, 18]), [1, 1], options={"covariance": True})
    assert "with standard errors [2 3]" in repr(result)
