import subprocess
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qmu_r
from qmu_r.migration.counterparts import counterparts
from qmu_r.output.counterparts import manual_page
from tests.migration import counterpart_running as running

CASES = [*running.read_cases()]
# The rows that have no case, each by its first name.
COMPUTE_NOTHING = {
    *("y <- x", "t <- t + rexp(1)", "sd <- sd(x)", "attach", "list", "switch", "inherits", "stop"),
    *("parallel::mclapply", "RNGkind", "colnames", "I", "print", "str", "Sys.time", "write.csv"),
    *("readRDS", "data", "saveRDS", "file", "file.path", "commandArgs"),
}
ABSENT_PACKAGES = {"data.table", "forcats", "lmom", "lmomco", "readxl", "tolerance"}


def test_the_manuals_page_is_the_table():
    page = Path(__file__).parents[2] / "docs" / "counterparts.md"
    assert page.read_text(encoding="utf-8") == manual_page(), "python -m qmu_r.output.counterparts"


def test_each_name_has_one_row_and_one_counterpart():
    rows = [row for rows in counterparts().values() for row in rows]
    assert [name for name, n in Counter(x for row in rows for x in row.r).items() if n > 1] == []
    assert [row.r for row in rows if any(row.python) and len(row.r) != len(row.python)] == []


def test_a_bare_name_is_one_of_the_default_packages(rscript):
    code = "cat(unlist(lapply(search(), ls)), sep = '\\n')"
    done = subprocess.run([rscript, "--vanilla", "-e", code], capture_output=True, text=True)
    rows = [row for title, rows in counterparts().items() if title != "Syntax" for row in rows]
    bare = {name for row in rows for name in row.r if "::" not in name}
    assert bare - {*done.stdout.split()} == set()


def _is_absent(name):
    return name.partition("::")[0] in ABSENT_PACKAGES


def test_each_function_that_computes_something_has_a_case():
    held = {case.name for case in CASES if not case.advice}
    wanted = {
        name
        for name, row in running.ROWS.items()
        if any(row.python) and row.r[0] not in COMPUTE_NOTHING and not _is_absent(name)
    }
    assert wanted - held == set()
    assert {row.r[0] for row in running.ROWS.values()} >= COMPUTE_NOTHING


def test_a_case_allows_only_what_its_trap_states():
    for case in CASES:
        stated = [case.advice, case.says, case.atol, "" if case.rtol == "1e-9" else case.rtol]
        assert all(words in running.ROWS[case.name].trap for words in stated), case
        assert bool(case.without) == bool(case.says), case


@pytest.mark.filterwarnings("error::DeprecationWarning", "error::FutureWarning")
@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
@pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
@pytest.mark.parametrize("has_package", [False, True], ids=["default packages", "other packages"])
def test_the_counterparts_give_the_values_of_r(
    has_package, rscript, needs_packages, tmp_path, monkeypatch
):
    """R runs once for all of a test's cases, and the test lists every case that differs."""
    cases = [case for case in CASES if ("::" in case.r_code) == has_package]
    needs_packages(" ".join(case.r_code for case in cases))
    # statsmodels' multipletests collects garbage at each call, which takes longer than all else.
    monkeypatch.setattr("gc.collect", lambda *_: 0)
    running.libraries()  # statsmodels turns its own warnings on as it is imported.
    warnings.filterwarnings("ignore", "The InversePower link")
    values = running.values_of_r(cases, rscript, tmp_path)
    faults = [fault for case in cases if (fault := running.fault(case, values[case], tmp_path))]
    assert not faults, "\n\n".join(faults)


@pytest.mark.filterwarnings("ignore")
def test_the_counterparts_without_a_case_run():
    x = np.array([3.0, 1.25, 4.5, 1.75, 5.5, 9.0])
    frame = pd.DataFrame({"x": x, "y": x**2, "lot": [*"aaabbb"]})
    given = {"x": x, "frame": frame, "s": frame.lot, "a": 2, "n": 6}
    names = running.libraries() | given | {"path": running.libraries()["io"].StringIO("x\n1")}
    syntax = {name for row in counterparts()["Syntax"] for name in row.r}
    for name in running.ROWS.keys() - {case.name for case in CASES} - syntax:
        code = running.snippet(name) if any(running.ROWS[name].python) else "None"
        if "lmoment" not in code or hasattr(names["stats"], "lmoment"):
            eval(code, names)


def test_the_trap_of_rounding_is_real(tmp_path, rscript):
    (script := tmp_path / "a.R").write_text("r <- round(0.15, 1)")
    assert qmu_r.compare_with_r(script, {"r": round(0.15, 1)}).ok
    assert not qmu_r.compare_with_r(script, {"r": np.round(0.15, 1)}).ok
