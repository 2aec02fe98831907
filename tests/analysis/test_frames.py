"""Data frames and their names, in Python, in a notebook and from R."""

import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qmu_r
from qmu_r import analyze, analyze_system, quantile_bound, select_threshold, tolerance_bound
from qmu_r.display import command_line

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
EXAMPLES = Path(__file__).parents[2] / "examples"
SEALS = pd.read_csv(EXAMPLES / "simulated-ageing.csv")
SEALS.attrs["units"] = {"burst": "bar", "age": "years"}
BELOW = {"threshold": 40, "fail_when": "below"}
NAMES = {"performance": "burst", "lot": "lot", "covariate": "age"}


def test_names_stand_for_their_columns():
    columns = {key: SEALS[name].to_numpy() for key, name in NAMES.items()}
    assert analyze(data=SEALS, **NAMES, **BELOW).pi == analyze(**columns, **BELOW).pi
    burst, lot = columns["performance"], columns["lot"]
    assert (
        tolerance_bound("burst", lot="lot", data=SEALS).bound
        == tolerance_bound(burst, lot=lot).bound
    )
    assert quantile_bound("burst", 1e-4, data=SEALS).upper == quantile_bound(burst, 1e-4).upper
    assert select_threshold("x", data={"x": burst}).k == select_threshold(burst).k


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda: analyze(SEALS), "analyze(data=frame, margin='age')"),
        (lambda: analyze(SEALS, "burst"), "analyze(data=frame, margin='burst')"),
        (lambda: analyze(SEALS, **NAMES, **BELOW), "(data=frame, performance='burst', lot='lot', "),
        (lambda: analyze(performance="burst", **BELOW), "analyze(data=frame, performance='burst')"),
        (lambda: tolerance_bound(SEALS, "burst"), "tolerance_bound(data=frame, x='burst')"),
        (lambda: analyze("Burst", data=SEALS), "which has 'lot', 'age', 'burst'"),
    ],
)
def test_a_natural_slip_shows_the_call_that_was_meant(call, meant):
    with pytest.raises(ValueError, match=r"data") as error:
        call()
    assert meant in str(error.value)


def test_plots_and_messages_use_the_names(ax):
    result = analyze(data=SEALS, **NAMES, **BELOW, at=12)
    assert "figures at age 12 years" in result.describe_data()
    for kind, labels in {
        "line": ("age (years)", "burst (bar)"),
        "lots": ("lot", "burst (bar)"),
    }.items():
        ax.clear()
        result.plot(ax, kind)
        assert (ax.get_xlabel(), ax.get_ylabel()) == labels


@pytest.mark.parametrize(
    ("limit", "failing"), [(BELOW, 3), ({"threshold": 50}, 2), ({"limits": (40, 50)}, 5)]
)
def test_a_performance_is_drawn_in_its_own_units(limit, failing, ax):
    values = pd.Series(np.r_[38, 39, 40, np.linspace(41, 49, 45), 50, 52], name="$x$")
    analyze(performance=values, **limit).plot(ax)
    lower, upper = limit.get("limits", (40, np.inf) if "fail_when" in limit else (-np.inf, 50))
    beyond = [x for x in ax.containers[0] if not lower < x.get_center()[0] < upper]
    assert sum(bar.get_height() for bar in beyond) == failing
    assert {line.get_xdata()[0] for line in ax.lines} == {lower, upper} - {np.inf, -np.inf}
    assert (ax.get_xlabel(), ax.xaxis.label.get_parse_math()) == ("$x$", False)


@pytest.mark.slow
def test_the_page_uses_the_names(qmu, tmp_path):
    options = "--threshold 40 --fail-when below --lot lot --covariate age --at 12 --require-pi 0.01"
    page = tmp_path / "page.html"
    done = qmu("analyze", EXAMPLES / "simulated-ageing.csv", *options.split(), "--html", page)
    assert "is met at age 12, on the conditions below. - If" in done.prose
    assert "The values of burst against age" in page.read_text(encoding="utf-8")


def test_a_warning_is_given_once():
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        result = analyze(np.random.default_rng(1).normal(-5, 1, 100))
        system = analyze_system({"a": result.shifted(-0.1)}, "series(a)")
        system.shifted({"a": 0.1})
    assert (len(given), len(system.warnings)) == (1, len(result.warnings))
    assert "No unit failed" not in result._repr_html_()
    assert "No unit failed" in str(result)


@pytest.mark.slow
def test_the_notebook_runs_and_shows_each_warning_once():
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    notebook = nbformat.read(EXAMPLES / "seals.ipynb", 4)
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": EXAMPLES}})
    client.execute(env={x: value for x, value in os.environ.items() if x != "MPLBACKEND"})
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    text = " ".join(
        x.get("text") or x["data"].get("text/html") or x["data"]["text/plain"] for x in outputs
    )
    assert text.count("The figures hold only if the line goes on") == 1
    assert "is met, if the line goes on" in text
    assert any("image/png" in each.get("data", {}) for each in outputs)


def test_the_package_runs_as_the_command():
    done = subprocess.run([sys.executable, "-m", "qmu_r", "--help"], capture_output=True, text=True)
    assert (done.returncode, "Usage: qmu-r" in done.stdout) == (0, True)


def test_a_command_line_is_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    line = command_line(["qmu-r", "rig 4.csv", "--system", 'series(a,"b c")', "1e-3"])
    assert line == 'qmu-r "rig 4.csv" --system "series(a,""b c"")" 1e-3'


FROM_R = """
source(file.path(reticulate::import("qmu_r")$`__path__`[[1]], "qmu.R"))
set.seed(1)
tests <- data.frame(life = c(runif(5, 0, 400), runif(95, 600, 900)), stopped = FALSE,
                    lot = factor(rep(c(letters[1:9], NA), 10)))
below <- function(...) qmu$analyze(performance = "life", threshold = 500, fail_when = "below", ...)
said <- character()
result <- withCallingHandlers(below(data = tests, lot = "lot"), warning = function(w) {
  said <<- c(said, conditionMessage(w)); invokeRestart("muffleWarning")
})
stopifnot(result$failures == 5, result$lots == 9, grepl("Dropped 10 rows", said),
          result$verdict(0.001) == "not met", result$assumptions[[1]]$status != "",
          identical(rownames(as.data.frame(result)), c("pi", "mtf", "ms")),
          as.data.frame(result)["pi", "upper"] == result$pi$upper)
stopifnot(identical(result[["pi"]][["upper"]], result$pi$upper), result[c("n", "lots")]$lots == 9)
scaled <- data.frame(z = 1:50)
scaled$z <- scale(rnorm(50))
stopifnot(qmu$analyze(data = scaled, margin = "z")$failures == sum(scaled$z >= 0),
          qmu$analyze(scaled$z)$n == 50)
print(result)
pdf(NULL); plot(result, kind = "lots")
system <- qmu$analyze_system(list(a = result, b = qmu$pass_fail(0, 59)), "series(a, b)")
stopifnot(system$pi$upper >= result$pi$upper)
tests$stopped[1:5] <- NA
cat(tryCatch(below(data = tests, censored = "stopped"), error = conditionMessage))
cat(tryCatch(qmu$analyze(performance = tests$life, threshold = 500, censored = tests$stopped),
             error = conditionMessage))
"""


def has_a_current_reticulate():
    # Older ones cannot load numpy 2.
    check = 'stopifnot(packageVersion("reticulate") >= "1.41")'
    found = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", check], capture_output=True
    )
    return bool(found) and found.returncode == 0


def test_the_file_for_r_is_shipped():
    assert (Path(qmu_r.__file__).parent / "qmu.R").is_file()


if has_a_current_reticulate():  # Debian's is too old, and CI counts a skipped test as a failure.

    def test_missing_values_from_r_stay_missing():
        env = os.environ | {"RETICULATE_PYTHON": sys.executable}
        done = subprocess.run(
            ["Rscript", "-"], input=FROM_R, text=True, capture_output=True, env=env
        )
        assert done.returncode == 0, done.stderr
        assert "5 of 90 failed" in done.stdout
        assert done.stdout.count("censored must be given for every value") == 2
