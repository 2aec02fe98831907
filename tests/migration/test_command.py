import hashlib
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
SEEDED = "from qmu_r import *\nset_seed(1)\n"


@pytest.mark.parametrize(
    ("name", "right", "wrong", "element", "cause"),
    [
        ("bearings", "n // 10 - 1", "n // 10", "b10.observed", "off by one"),
        ("pumps", "r.sd(results[:, 0])", "results[:, 0].std()", "standard.error", "n for n - 1"),
    ],
)
def test_the_examples_pass_until_an_error_is_planted(compare, name, right, wrong, element, cause):
    r, python = ((EXAMPLES / f"{name}.{suffix}").read_text() for suffix in ("R", "py"))
    passed = compare(r, python, "--json")
    assert (passed.status, passed.json["ok"], passed.json["stream"]["ok"]) == (0, True, True)
    failed = compare(r, python.replace(right, wrong))
    assert failed.status == 1
    assert f"The first difference - {element}: R has" in failed.prose
    assert cause in failed.prose


def test_the_first_difference_is_in_the_order_of_the_script(compare):
    r = "f <- function() a\nz <- 1\nfor (i in 1:3) m <- i\na <- 1\nprint(a)\nquit()\nlate <- 1"
    python = "a = 2\nfor i in range(3): m = i\nz = 1\nlate = 1\nprint(a)\nraise SystemExit"
    found = compare(r, python, "--json").json
    assert {name: x["ok"] for name, x in found["variables"].items()} == {
        "z": True,
        "m": False,
        "a": False,
    }
    assert found["first_difference"]["variable"] == "m"
    assert (list(found["not_compared"]), found["only_in_python"]) == (["f", "i"], ["late"])


@pytest.mark.parametrize(
    ("python", "options", "status"),
    [
        (SEEDED + "x_y = runif(2)[0]", [], 1),
        (SEEDED + "x_y = runif(2)[0]", ["--ignore", ".Random.seed"], 0),
        ("x_y = 0.2655086631421", [], 1),
        ("from qmu_r import *\nrng = RStream(1)\nx_y = runif(1, rng=rng)", [], 0),
        (SEEDED + "x_y = runif(1)\nz = 5", ["--only", "x.y"], 0),
        (SEEDED + "x_y = runif(1)\nz = 5", ["--only", "x_y,typo"], 2),
        (SEEDED + "x_y = runif(1)\nz = 5", ["--ignore", "z"], 0),
        (SEEDED + "x_y = runif(1)", ["--ignore", "x.y,z"], 2),
    ],
)
def test_the_stream_and_the_choice_of_variables(compare, python, options, status):
    assert (
        compare("set.seed(1); x.y <- runif(1); z <- 1", f"z = 1\n{python}", *options).status
        == status
    )


@pytest.mark.parametrize(
    ("r", "python", "said"),
    [
        ("x <- 1; stop('no data')", "x = 1", "no data"),
        ("x <- 1; quit(status = 3)", "x = 1", "a.R failed with status 3"),
        ("x <- 1", "x = 1\n1 / 0", "ZeroDivisionError"),
        ("x <- 1", "import os\nx = 1\nos._exit(0)", "ended before"),
        ("x <- 1", "x = max(1, na.rm=True)", "R's na.rm as na_rm"),
    ],
)
def test_a_script_that_fails_is_never_a_pass(compare, r, python, said):
    done = compare(r, python, "--json", "--html", "record.html")
    assert (done.status, done.out, Path("record.html").exists()) == (2, "", False)
    assert said in done.err


def test_the_record_has_checksums_and_versions_and_keeps_text_as_text(compare):
    r, python = "x <- '<b>'", "x = '<script>'"
    assert compare(r, python, "--html", "record.html").status == 1
    page = Path("record.html").read_text()
    assert all(hashlib.sha256(script.encode()).hexdigest() in page for script in (r, python))
    assert all(name in page for name in ("R 4.", "Python 3.", "numpy 2.", "qmu-r 0.", "Fail"))
    assert "<script>" not in page
    assert compare(r, python, "--html", "a.py").status == 2


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ([], 1),
        (["--rtol", "1e-8,fit=1e-4"], 1),
        (["--rtol", "fit=1e-4", "--atol", "zero=1e-12"], 0),
        (["--rtol", "zero=1e-4", "--atol", "1e-12"], 1),
        (["--rtol", "1-2=1e-4", "--ignore", "zero"], 0),
        (["--rtol", "typo=1e-4"], 2),
        (["--rtol", "1e-8,fit"], 2),
        (["--atol", "-1"], 2),
    ],
)
def test_a_tolerance_holds_for_what_it_names(compare, options, status):
    r, python = "fit <- 2.5001\ncat(fit)\nzero <- 0", "fit = 2.5 + 0.0002; print(fit); zero = 1e-14"
    assert compare(r, python, *options).status == status


def test_an_ignored_variable_takes_only_its_own_figures_with_it(compare):
    r, python = "took <- 0.31; cat(1.25 * 2, took)", "took = 0.77; print({}, took)"
    assert compare(r, python.format(2.5), "--ignore", "took").status == 0
    assert compare(r, python.format(2.6), "--ignore", "took").status == 1


def test_the_records_list_what_was_left_out_and_each_looser_tolerance(compare):
    r, python = "x <- 1\ny <- 2\nprint(3.25)\nView(x)", "x = 1"
    options = "--ignore", "y,3", "--rtol", "x=1e-4", "--atol", "1e-12", "--seed", "4"
    found = compare(r, python, *options, "--json", "--html", "record.html").json
    assert found["not_compared"] == {"y": "left out", "what line 3 prints": "left out"}
    assert found["looser_tolerances"] == ["atol 1e-12", "rtol 0.0001 for x"]
    page = Path("record.html").read_text()
    said = "Left out: y, what line 3 prints", "rtol 0.0001 for x", "View (R, line 4)", "--seed 4"
    assert [words for words in said if words not in page] == []


def test_only_passes_on_the_final_values_as_it_did(compare):
    found = compare("r <- 1.5\nr <- 2.5\nprint(7.5)", "r = 2.5", "--only", "r", "--json").json
    assert (found["ok"], found["only_in_r"]) == (True, ["r (line 1)"])


def test_the_released_json_keys_stay(compare):
    found = compare("x <- 1", "x = 2", "--json").json
    released = "schema ok rtol variables stream first_difference only_in_r only_in_python"
    assert {*released.split(), "not_compared", "files", "versions"} <= found.keys()
    of_a_variable = "r_name ok largest_relative_difference values mismatches passed_over"
    assert {*of_a_variable.split()} <= found["variables"]["x"].keys()
    of_a_mismatch = "variable element r python relative_difference count cause"
    assert {*of_a_mismatch.split()} <= found["first_difference"].keys()


def test_a_saved_workspace_needs_no_r(compare, qmu, monkeypatch):
    assert compare("x <- 1; save.image('a.RData')", "x = 1").status == 0
    monkeypatch.setattr("shutil.which", lambda *arguments, **options: None)
    done = qmu("compare", "a.RData", "a.py")
    assert (done.status, "what its script printed was not checked" in done.prose) == (0, True)
    assert "Rscript is needed" in qmu("compare", "a.R", "a.py").err


def test_the_help_says_that_the_scripts_are_run(qmu):
    assert "runs the scripts that it is given" in qmu("compare", "--help").prose
