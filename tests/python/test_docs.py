"""The examples in the docstrings, the manual and examples/ run as written."""

import doctest
import inspect
import os
import re
import sysconfig
from pathlib import Path

import cart_pole
import hanging_chain
import numpy as np
import pytest
import talweg
import tomography
import unit_commitment
import zigzag

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [talweg, talweg.tomography]
DOCSTRINGS = {name: getattr(each, name).__doc__ or "" for each in MODULES for name in each.__all__}


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("name", [name for name in DOCSTRINGS if ">>>" in DOCSTRINGS[name]])
def test_docstring(name):
    test = doctest.DocTestParser().get_doctest(DOCSTRINGS[name], {}, name, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("page", list(filter(python_blocks, PAGES)), ids=lambda page: page.name)
def test_page(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    names = {}
    for block in python_blocks(page):
        exec(block, names)
        assert "assert_optimal_termination" in block or names["result"].success


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", text):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    folders = ["", "cpp/src", "cpp/include/talweg", "tests/cpp", "tests/python"]
    for path in re.findall(r"`([\w/]+\.(?:[ch]pp|py))`", text):
        assert any((ROOT / folder / path).exists() for folder in folders), path


def test_the_page_of_options_names_every_option():
    named = re.findall(r"`(\w+)`", (ROOT / "docs/options.md").read_text(encoding="utf-8"))
    assert set(talweg.Options.__annotations__) <= set(named)


def test_hanging_chain(tmp_path, capsys):
    hanging_chain.main(str(tmp_path / "chain.png"))
    assert "status: SOLVED" in capsys.readouterr().out
    assert (tmp_path / "chain.png").read_bytes().startswith(b"\x89PNG")


def test_the_cart_swings_the_pole_up_within_its_limits(tmp_path):
    run = cart_pole.main(str(tmp_path / "pole.png"))
    assert np.cos(run.states[-40:, 1]).min() > 0.99
    assert abs(run.forces).max() <= cart_pole.MAX_FORCE
    assert (tmp_path / "pole.png").read_bytes().startswith(b"\x89PNG")


def test_steepest_descent_zigzags_to_a_kink_that_epsilon_descent_passes():
    assert zigzag.descend(0, steps=4) == pytest.approx([1 / 9, -1 / 27], rel=1e-3)
    assert zigzag.pieces(zigzag.descend(1)).max() == pytest.approx(-100)


def test_unit_commitment(tmp_path, capsys):
    assert 0.005 < unit_commitment.main(10, str(tmp_path / "units.png")) < 0.02
    printed = capsys.readouterr().out
    assert "SOLVED" in printed
    assert float(re.search(r"demand within (\S+)", printed)[1]) < 1e-6
    assert (tmp_path / "units.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_tomography(tmp_path, capsys):
    tomography.main(str(tmp_path / "pyramid.png"))
    assert capsys.readouterr().out.count("SOLVED") == 2 * len(tomography.WEIGHTS)
    assert (tmp_path / "pyramid.png").read_bytes().startswith(b"\x89PNG")


def test_each_folder_includes_only_those_named_before_it():
    tree = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").split("```")[1]
    source = ROOT / "cpp/src"
    rank = {}
    for family, parts in re.findall(r"^(\w+) +(.*(?:\n .*)*)", tree, flags=re.MULTILINE):
        for k, part in enumerate(parts.split(",")):
            for name in re.findall(r"\w+", part):
                rank[family, name] = len({known for known, _ in rank} - {family}), k
    for path in source.glob("*/**/*pp"):
        own = path.relative_to(source).parts
        for header in re.findall(r'#include "(.*)"', path.read_text(encoding="utf-8")):
            other = tuple(header.split("/"))
            if own[:2] in rank and other[:2] in rank:
                assert rank[other[:2]] <= rank[own[:2]], (path, header)
            families = [family for family, _ in rank]
            assert families.index(other[0]) <= families.index(own[0]), (path, header)
        assert len(own) == 2 or own[:2] in rank, path


def test_no_two_headers_define_a_type_of_one_name():
    """The linker would silently mix their inline functions."""
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("cpp/**/*.hpp"))
    names = re.findall(r"^(?:class|struct) (\w+)[^;\n]*\{", text, flags=re.MULTILINE)
    assert [name for name in names if names.count(name) > 1] == []


def test_the_site_documents_everything_public_with_each_parameter():
    listed = re.findall(r":: (\w+)", (ROOT / "docs/api.rst").read_text(encoding="utf-8"))
    assert set(talweg.__all__) - set(listed) == {"__version__", "plot", "tomography"}
    for name in filter(lambda name: inspect.isfunction(getattr(talweg, name)), talweg.__all__):
        parameters, returns = DOCSTRINGS[name].split("Parameters\n")[1].split("Returns\n")
        headings = " ".join(re.findall(r"^\S.*", inspect.cleandoc("\n" + parameters), re.M))
        assert set(inspect.signature(getattr(talweg, name)).parameters) <= set(
            re.findall(r"\w+", headings)
        )
        assert returns.strip()
