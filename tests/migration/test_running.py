"""How the scripts are run: documents, arguments, what is passed over, and the user's set-up."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from qmu_r.migration import causes
from qmu_r.migration.rscript import find_rscript
from qmu_r.migration.sources import read_code
from qmu_r.migration.workspaces import Assigned, Site, Workspace

DOCUMENT = """---
title: Lives in 2024
---
```{r setup, fig.cap = "eval=FALSE"}
x <- c(1.25, 2.5)
mean(x)
```
```{r}
#| eval: false
stop("never")
```
```{sql}
SELECT 1
```
```r
stop("only shown")
```
Of 12 lots, the longest life is `r max(x) * 3` hours.
"""


def notebook(*cells):
    return json.dumps({"cells": [{"cell_type": "code", "source": [cell]} for cell in cells]})


def test_a_document_and_a_notebook_deliver_what_they_display(compare):
    cells = ["%%bash\nexit 1", "!pip install x\nx = [1.25, 2.5]\n%time sum(x) / 2", "max(x) * 3"]
    done = compare(DOCUMENT, notebook(*cells), names=("a.qmd", "a.ipynb"))
    assert done.verdict == "Pass: 2 of 2 results agree."
    assert "chunks in sql (R, line 12), %%bash (Python, line 1)" in done.prose
    done = compare(DOCUMENT, notebook(*cells[:2], "max(x) * 3;"), names=("a.Rmd", "a.ipynb"))
    assert "Line 18, `Of 12 lots" in done.prose
    assert done.status == 1


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("a.Rmd", "```{r, eval = slow}\n1\n```", "line 1 must have eval TRUE or FALSE"),
        ("a.Rmd", "```{r child = 'b.Rmd'}\n```", "from elsewhere"),
        ("a.Rmd", "```{r}\n1", "has no end"),
        ("a.qmd", "```{python}\n1\n```", "no R code"),
        ("a.ipynb", "[1]", "not a Jupyter notebook"),
    ],
)
def test_a_document_that_cannot_be_followed_is_refused(name, text, said, tmp_path):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=said):
        read_code(path, "r")


def test_both_scripts_get_the_arguments_and_know_their_own_paths(compare):
    r = "a <- commandArgs(TRUE); own <- basename(grep('^--file=', commandArgs(), value = TRUE))"
    python = "import sys; a = sys.argv[1:]; own = sys.argv[0][-4:].replace('py', 'R')"
    found = compare(r, python, "--json", "--", "lives 1.csv", "--seed", "\u03c3").json
    assert (found["ok"], found["variables"]["a"]["values"], found["seed"]) == (True, 3, None)
    assert "must follow --" in compare(r, python, "--only", "a", "own").err


def test_what_needs_a_screen_or_a_network_is_passed_over_and_named(compare):
    r = """setwd("C:/Users/me/work"); setwd(dirname(rstudioapi::getSourceEditorContext()$path))
    utils::install.packages("evd", repos = NULL); utils::View(cars)
    old <- par(mfrow = c(1, 2)); hist(1:9)
    grDevices::png("a.png"); plot(1:3); dev.off(); windows(); pdf("a.pdf"); plot(1:3)
    y <- 2.5"""
    python = """import os, matplotlib.pyplot as plt
os.chdir("C:/Users/me/work"); plt.plot([1, 2]); plt.savefig("b.png"); plt.show(); y = 2.5"""
    found = compare(r, python, "--json").json
    assert found["ok"]
    assert sorted(os.listdir()) == ["a.R", "a.py"]
    assert {"View (R, line 2)", "install.packages (R, line 2)"} < {*found["passed_over"]}
    assert {"plots (R, lines 3, 4)", "plots (Python, line 2)"} < {*found["passed_over"]}


def test_the_users_profile_and_environment_do_not_break_it(compare, monkeypatch):
    Path(".Renviron").write_text("R_PROFILE_USER=own.R\nSCALE=2")
    Path("own.R").write_text(
        """cat("Welcome, 2024\\n"); unused <- 5; local <- cat <- 1; twice <- function(x) 2 * x
        options(OutDec = ",", error = expression(NULL)); .Last <- function() print(99)"""
    )
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    r = "cat('\u03c3', twice(1.125) * as.numeric(Sys.getenv('SCALE')))"
    assert compare(r, "print('\u03c3', 4.5)").verdict == "Pass: 1 of 1 results agree."
    assert "Error at line 2: no data" in compare("x <- 1\nstop('no data')\ny <- 1", "x = 1").err


def test_a_script_may_be_saved_as_windows_saves_it(qmu, compare):
    Path("a.R").write_bytes("\ufeffx <- 'é'\r\n1.25\r\n".encode())
    Path("a.py").write_bytes("x = 'é'\r\nprint(1.25)\r\n".encode("cp1252"))
    assert qmu("compare", "a.R", "a.py").status == 0


def test_a_sourced_file_has_working_variables_and_results(compare):
    Path("b.R").write_text("step <- 1.25\ny <- 2 * step")
    assert [compare("source('b.R'); z <- 1", f"z = 1; {y}").status for y in ("y = 2.5", "")] == [
        0,
        1,
    ]


def install(folder):
    folder.mkdir(parents=True)
    program = folder / ("Rscript.exe" if os.name == "nt" else "Rscript")
    program.touch(0o755)
    return program


def test_rscript_is_found_off_the_path(tmp_path, monkeypatch):
    for name in ("PATH", "R_HOME", "ProgramW6432", "LOCALAPPDATA"):
        monkeypatch.setenv(name, "")
    monkeypatch.setenv("ProgramFiles", str(tmp_path))
    install(tmp_path / "R" / "R-4.9.1" / "bin")
    newest = install(tmp_path / "R" / "R-4.10.0" / "bin")
    assert Path(find_rscript(None, "")) == newest
    at_home = install(tmp_path / "home" / "bin")
    assert Path(find_rscript(tmp_path / "home", "")) == at_home
    monkeypatch.setenv("R_HOME", str(tmp_path / "home"))
    assert Path(find_rscript(None, "")) == at_home
    assert Path(find_rscript(newest, "")) == newest
    with pytest.raises(ValueError, match="--rscript must be"):
        find_rscript(tmp_path / "none", "")


@pytest.mark.parametrize(("version", "is_named"), [("4.3.3", False), ("4.4.0", True)])
def test_the_version_of_r_is_named_where_it_explains_a_difference(version, is_named):
    def site(step, *uses):
        return Site(range(step, step + 1), "", step, step, (), (), False, frozenset(uses), False)

    r = Workspace([Assigned("d", None, site=site(1, "density"))], versions={"R": version})
    assert (
        "old_coords=False" in str(causes.cause_in_code(site(2, "max", "d"), r, 1e-3))
    ) == is_named
    assert causes.cause_in_code(site(2, "max", "x"), r, 1e-3) is None
    assert causes.cause_in_code(site(2, "max", "d"), r, 0.5) is None


@pytest.mark.parametrize(
    "r",
    [
        """library(ggplot2); set.seed(1)
        ggsave('p.png', ggplot(cars, aes(speed, dist)) + geom_jitter(), width = 2, height = 2)
        write(runif(1), 'out/r.txt')""",
        """k <- TRUE; sink('out/r.txt'); print(shapiro.test(if (k) cars$dist else 1)); print(1:99)
        print(data.frame(if (k) 1 else 2)); sink()""",
        """unlink('out', recursive = TRUE); dir.create('out'); pdf('out/f.pdf'); plot(1); dev.off()
        write(file.exists('out/f.pdf'), 'out/r.txt')""",
    ],
)
def test_r_writes_what_it_writes_when_it_is_run_alone(r, compare, rscript):
    Path("out").mkdir()
    compare(r, "y = 1")
    under_compare = Path("out/r.txt").read_text()
    subprocess.run([rscript, "a.R"], check=True, capture_output=True)
    assert Path("out/r.txt").read_text() == under_compare
