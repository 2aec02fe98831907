"""Which code of a document or a notebook runs. With knitr, the oracle is knitr's own run."""

import json
import subprocess
from pathlib import Path

import pytest

from qmu_r.migration.sources import read_code


def chunk(code, header=""):
    return f"```{{r{header}}}\n{code}\n```\n\n"


# Each changes x, or does not. Those that `read_code` can follow have no words of refusal.
PARTS = {
    "reused": (chunk("x <- x * 2", " step") + "```{r step}\n```\n", "uses the chunk step again"),
    "eval for all": (
        chunk("knitr::opts_chunk$set(eval = FALSE)") + chunk("x <- 9"),
        "sets eval or error",
    ),
    "header overridden": (chunk("#| eval: false\nx <- 9", ", eval = TRUE"), None),
    "captions": (chunk("#| fig-cap: A's\n#| eval: false\n#| fig-alt: B's\nx <- 9"), None),
    "engine": (chunk("x=9", ", engine = 'text'"), "another engine"),
    "template": (
        chunk("knitr::opts_template$set(off = list(eval = FALSE))")
        + chunk("x <- 9", ", opts.label = 'off'"),
        "opts.label",
    ),
    "error": (chunk("stop('no'); x <- x + 1\nx <- x * 3", ", error = TRUE"), "after an error"),
    "included": (chunk("x <- x * 2", " a, eval = FALSE") + chunk("<<a>>\n<<a>>"), "includes one"),
    "exit": (chunk("x <- 3; knitr::knit_exit()") + chunk("x <- 9"), "knit_exit"),
    "condition": (chunk("x <- 9", ", eval = x > 5"), "must have eval TRUE or FALSE"),
    "wrapped": ("It is `r x <- x *\n 3` now.\n", "over a line's end"),
    "cached": (chunk("x <- x + 1", ", cache = TRUE"), None),
}


@pytest.mark.parametrize("name", PARTS)
def test_the_code_that_runs_is_knitrs(name, compare, rscript, needs_packages, tmp_path_factory):
    needs_packages(document := chunk("x <- 1.25") + PARTS[name][0])
    (own := tmp_path_factory.mktemp("knitr") / "a.Rmd").write_text(document)
    knit = "invisible(knitr::knit('a.Rmd', quiet = TRUE)); cat(x)"
    x = subprocess.run(
        [rscript, "-e", knit], cwd=own.parent, capture_output=True, check=True
    ).stdout
    python = f"x = {float(x) * 4} / 4"
    done = compare(document, python, "--only", "x", names=("a.Rmd", "a.py"))
    assert done.status == 0, done.out + done.err
    assert sorted(path.name for path in Path().iterdir()) == ["a.Rmd", "a.py"]


@pytest.mark.parametrize("name", PARTS)
def test_without_knitr_a_document_is_followed_or_refused(name, tmp_path):
    text, refusal = PARTS[name]
    (path := tmp_path / "a.Rmd").write_text(chunk("x <- 1.25") + text)
    if refusal:
        with pytest.raises(ValueError, match=refusal):
            read_code(path, "r", start=tmp_path.resolve())
    else:
        assert "x <- 9" not in read_code(path, "r", start=tmp_path.resolve()).text


def test_r_without_knitr_runs_a_plain_document_and_says_what_another_needs(compare, monkeypatch):
    Path("hide.R").write_text(
        """local({ real <- requireNamespace; unlockBinding("requireNamespace", baseenv())
        hiding <- function(x, ...) x != "knitr" && real(x, ...)
        assign("requireNamespace", hiding, baseenv()) })
        """
        + "\n"
    )
    monkeypatch.setenv("R_PROFILE_USER", "hide.R")
    plain = chunk("x <- 1.25") + "On `r as.Date('2024-03-05')` it is `r x`.\n"
    python, names = "x = 1.25; print('On 2024-03-05 it is', x, '.')", ("a.Rmd", "a.py")
    assert compare(plain, python, "--strict", names=names).status == 0
    assert "knitr would follow it" in compare(plain + PARTS["reused"][0], python, names=names).err


def test_a_document_runs_in_its_own_folder_and_shows_dates_and_factors_as_text(compare):
    Path("sub").mkdir()
    Path("sub/x.txt").write_text("2.5")
    Path("x.txt").write_text("9.5")
    document = (
        chunk("x <- scan('x.txt')") + "Lot `r factor('b')` of **`r as.Date('2024-03-05')`**\n"
    )
    python = "x = float(open('sub/x.txt').read()); print('Lot b of 2024-03-05')"
    done = compare(document, python, "--strict", names=("sub/a.Rmd", "a.py"))
    assert done.status == 0, done.out + done.err


def test_a_notebook_runs_a_captured_cell_and_a_continued_line(tmp_path):
    cells = ["%%capture out\nx = 7", "y = (x\n  %2)\n%load_ext autoreload"]
    notebook = {"cells": [{"cell_type": "code", "source": [cell]} for cell in cells]}
    (path := tmp_path / "a.ipynb").write_text(json.dumps(notebook))
    exec(read_code(path, "python").text, variables := {})
    assert variables["y"] == 1


def test_a_quarto_header_turns_the_chunks_of_both_languages_off(compare):
    header = "---\ntitle: A\nexecute:\n  echo: true\n  eval: false\n---\n"
    r = header + chunk("#| eval: true\nx <- 2") + chunk("x <- 3")
    python = header + (chunk("#| eval: true\nx = 2") + chunk("x = 4")).replace("{r}", "{python}")
    assert compare(r, python, names=("a.qmd", "b.qmd")).status == 0
