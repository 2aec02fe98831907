"""Runs the examples of the README and the docs, page by page."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot

import qmu_r

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```(python|pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning", "ignore:.*non-interactive")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(text_of(p))], ids=lambda p: p.name
)
@pytest.mark.slow
def test_the_examples_run_and_print_what_they_show(page, tmp_path, monkeypatch, request, qmu):
    if "RSession" in text_of(page):
        request.getfixturevalue("reference_r")
    if "r_package(" in "".join(code for _, code in EXAMPLE.findall(text_of(page))):
        try:
            qmu_r.r_package("fitdistrplus")
        except ImportError as error:
            pytest.skip(str(error))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code in EXAMPLE.findall(text_of(page)):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "console":
            command, _, shown = code.partition("\n")
            printed = qmu(*shlex.split(command.removeprefix("$ qmu-r "))).out
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
        else:
            session = doctest.DocTestParser().get_doctest(code, names, page.name, None, None)
            assert doctest.DocTestRunner().run(session, clear_globs=False).failed == 0
            names = session.globs
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: .*\.(\w+)$", text_of(ROOT / "docs" / "api.md"), re.MULTILINE)
    assert sorted(listed) == sorted(dir(qmu_r))
