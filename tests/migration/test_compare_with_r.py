import datetime
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qmu_r
from qmu_r import RStream, compare_with_r, write_rds

SCRIPT = """
set.seed(1)
draws <- rnorm(20)
spread <- sd(draws)
third <- sort(draws)[3]
where <- which.max(draws)
grid <- matrix(1:6 / 7, 2, 3)
square <- matrix(1:4 / 7, 2, 2, dimnames = list(NULL, c("a", "b")))
column <- matrix(1:3)
pair <- c(low = 1, high = 2)
nested <- list(a.b = 1:2, words = c("x", NA), none = NULL, inner = list(0.5, "y"))
frame <- data.frame(hours = c(1.5, NA), lot = factor(c("p", "q")))
day <- as.Date("2020-02-29")
big <- 2000000000L
zero <- 0
labels <- as.character(1:2)
fit <- evd::fpot(exp(draws), 0.1)
model <- lm(draws ~ 1)
helper <- function() 1
part <- methods::setClass("Part", representation(life = "numeric"))(life = 2.5)
rates <- data.frame(a = 1:2, row.names = c("p", "q"))
"""
DRAWS = qmu_r.rnorm(21, rng=RStream(1))
GRID = np.arange(1, 7).reshape((2, 3), order="F") / 7
SQUARE = np.array([[1, 3], [2, 4]]) / 7
NESTED = {"a_b": [1, 2], "words": ["x", None], "inner": [0.5, "y"]}
FRAME = pd.DataFrame({"lot": ["p", "q"], "hours": [1.5, np.nan]})
RIGHT = {
    "draws": DRAWS[:20],
    "spread": DRAWS[:20].std(ddof=1),
    "grid": GRID.tolist(),
    "square": pd.DataFrame(SQUARE, columns=["a", "b"])[["b", "a"]],
    "column": range(1, 4),
    "pair": {"high": 2, "low": 1},
    "nested": NESTED,
    "frame": FRAME,
    "day": datetime.date(2020, 2, 29),
    "labels": ["1", "2"],
    "fit": qmu_r.fpot(np.exp(DRAWS[:20]), 0.1),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory, rscript):
    folder = tmp_path_factory.mktemp("r")
    (folder / "script.R").write_text(SCRIPT + "save.image('saved.RData')")
    subprocess.run([rscript, "script.R"], cwd=folder, check=True)
    return folder / "saved.RData"


@pytest.mark.parametrize("name", ["saved.RData", "script.R"])
def test_every_form_of_value_agrees(saved, name, monkeypatch):
    monkeypatch.chdir(saved.parent)
    result = compare_with_r(name, RIGHT | {"extra": 1})
    assert result.mismatches == []
    assert result.ok
    assert list(result.variables) == list(RIGHT)
    assert (result.only_in_python, "zero" in result.only_in_r) == (["extra"], True)
    assert "fit$call" in result.variables["fit"].passed_over


@pytest.mark.parametrize(
    ("name", "value", "element", "cause"),
    [
        ("draws", DRAWS[1:], "draws[1]", "stream out of step"),
        ("draws", DRAWS[:19], "draws", "off by one"),
        ("draws", np.sort(DRAWS[:20]), "draws[1]", "another order"),
        ("draws", np.r_[DRAWS[:19], np.nan], "draws[20]", None),
        ("spread", DRAWS[:20].std(), "spread", "n for n - 1, with n = 20"),
        ("spread", RIGHT["spread"] * (1 + 1e-8), "spread", "rounding"),
        ("spread", RIGHT["spread"] * 0.3, "spread", None),
        ("third", np.sort(DRAWS[:20])[3], "third", "R has sort(draws)[3]"),
        ("where", DRAWS[:20].argmax(), "where", "R counts from 1"),
        ("grid", GRID.T, "grid", "transposed"),
        ("grid", np.arange(1, 7).reshape(2, 3) / 7, "grid[2, 1]", "transposed"),
        ("grid", GRID.ravel(order="F"), "grid", None),
        ("square", SQUARE.T, "square[2, 1]", "transposed"),
        ("column", [[1, 2, 3]], "column", "transposed"),
        ("pair", pd.Series([1, 2], ["high", "low"]), "pair[1]", "another order"),
        ("nested", NESTED | {"inner": [0.5, "z"]}, "nested$inner[[2]]", None),
        ("nested", {"a_b": [1, 2], "words": ["x", None]}, "nested$inner", None),
        ("frame", FRAME.fillna(0), "frame$hours[2]", None),
        ("day", datetime.date(2020, 2, 29) + datetime.timedelta(9), "day", None),
        ("big", 2000000001, "big", "off by one"),
        ("zero", 1e-300, "zero", "--atol"),
        ("zero", "0", "zero", None),
        ("zero", None, "zero", None),
        ("zero", object(), "zero", None),
        ("helper", 1, "helper", None),
        ("fit", qmu_r.fpot(np.exp(DRAWS[:20]), 0.1001), "fit$estimate[1]", None),
        ("fit", qmu_r.Q4(np.arange(1.0, 30), 9), "fit$estimate", None),
    ],
)
def test_a_difference_is_found_and_explained(saved, name, value, element, cause):
    result = compare_with_r(saved, {name: value})
    first = result.mismatches[0]
    assert not result.ok
    assert (first.variable, first.element) == (name, element)
    assert cause in first.cause if cause else first.cause is None


def test_a_chosen_model_with_nothing_to_compare_is_not_ok(saved):
    result = compare_with_r(saved, {"zero": 0, "model": object()})
    assert (result.verdict, result.mismatches) == ("not shown", [])


def test_the_slots_and_row_names_of_a_saved_file_are_compared(saved):
    assert compare_with_r(saved, {"part": {"life": 2.5}}).ok
    assert not compare_with_r(saved, {"part": {"life": 2.6}}).ok
    assert not compare_with_r(saved, {"rates": pd.DataFrame({"a": [1, 2]}, ["q", "p"])}).ok


def test_the_tolerance_is_the_callers(saved):
    nearly = {"spread": RIGHT["spread"] * (1 + 1e-8)}
    assert compare_with_r(saved, nearly, rtol=2e-8).ok
    assert not compare_with_r(saved, nearly, rtol=0.5e-8).ok


@pytest.mark.parametrize(("count", "said"), [(20, None), (21, "2 more"), (17, "6 fewer")])
def test_the_stream_is_compared_if_it_is_given(saved, count, said):
    qmu_r.rnorm(count, rng=(stream := RStream(1)))
    found = compare_with_r(saved, {"zero": 0, ".Random.seed": stream.random_seed}).mismatches
    assert [said in mismatch.cause for mismatch in found] == [True] * bool(said)


@pytest.mark.parametrize("values", [{}, {"other": 1}, {"helper": print}])
def test_nothing_to_compare_is_an_error(saved, values):
    with pytest.raises(ValueError, match="nothing to compare"):
        compare_with_r(saved, values)


@pytest.mark.parametrize(
    ("stored", "values"),
    [
        ({"a.b": 1, "c": 2}, {"a_b": 1}),
        ({"a": 1}, {"results": {"a": 1}, "other": 0}),
        ([1, 2], {"any_name": [1, 2]}),
    ],
)
def test_an_rds_file_holds_variables_or_one_value(stored, values, tmp_path):
    write_rds(stored, path := tmp_path / "results.rds")
    assert list(compare_with_r(path, values).variables) == list(values)[:1]


def test_a_damaged_file_is_not_run_as_a_script(saved, tmp_path):
    (path := tmp_path / "cut.RData").write_bytes(saved.read_bytes()[:300])
    with pytest.raises(ValueError, match="cut short"):
        compare_with_r(path, RIGHT)
    path.write_text("zero <- 0")
    with pytest.raises(ValueError, match="not a file that R saved"):
        compare_with_r(path, RIGHT)


def test_the_manuals_test_passes(rscript, monkeypatch, tmp_path):
    root = Path(__file__).parents[2]
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (root / "docs" / "r-recipes.md").read_text(encoding="utf-8")
    exec(re.search(r"## In a test.*?```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    names["test_the_lives_are_those_of_r"]()
