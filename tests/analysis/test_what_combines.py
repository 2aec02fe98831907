"""Holds the manual's table of what does not combine against the code."""

import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qmu_r import analyze, analyze_system
from qmu_r.analysis.margins import methods
from qmu_r.analysis.margins.arguments import read_data
from qmu_r.analysis.margins.terms import StatedTerm

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")

MANUAL = (Path(__file__).parents[2] / "docs" / "records.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| (.*?) \| (.*?) \|$", MANUAL.split("## What does not combine")[1], re.M)[1:]
VALUES, ROW = 100 + 5 * np.random.default_rng(1).normal(size=60), np.arange(60)
KINDS = {
    "two samples": {"threshold": 80 + np.sin(ROW)},
    "limits": {"limits": (80, 120), "threshold": None, "fail_when": "above"},
    "counts": {"counts": 1 + ROW % 2},
    "lot": {"lot": ROW // 10},
    "covariate": {"covariate": ROW % 7},
    "several terms": {
        "covariate": [
            StatedTerm(pd.Series(ROW % 7, name="a")),
            StatedTerm(pd.Series(ROW % 9, name="b")),
        ],
    },
    "censored": {"censored": VALUES > 105},
    "intervals": {"upper_end": VALUES + 1},
}
# Each pair is two ways to give one argument.
ALTERNATIVES = {"two samples", "limits"}, {"censored", "intervals"}, {"covariate", "several terms"}
MIXES = [
    set(mix)
    for size in range(len(KINDS) + 1)
    for mix in combinations(KINDS, size)
    if not any(pair <= set(mix) for pair in ALTERNATIVES)
]


def is_listed(name, mix):
    """Whether the table says that ``name`` cannot take data with all of ``mix``."""
    refused = [cell for names, cell in ROWS if f"`{name}`" in names]
    return any(set(entry.split(" with ")) <= mix for cell in refused for entry in cell.split("; "))


def arguments(mix):
    given = {"performance": VALUES, "threshold": 80, "fail_when": "below"}
    for kind in mix:
        given |= KINDS[kind]
    return given | ({"at": {"a": 3, "b": 4}} if "several terms" in mix else {})


def is_refused(function, *given, **keywords):
    try:
        function(*given, **keywords)
    except ValueError:
        return True
    return False


@pytest.mark.parametrize("method", methods.METHODS)
def test_the_table_lists_just_what_a_method_refuses(method):
    for mix in MIXES:
        given = arguments(mix)
        main = {x: given.pop(x, None) for x in ("performance", "threshold", "limits", "fail_when")}
        given.pop("at", None)
        data = read_data(**main, columns=given)
        assert is_refused(methods.choose, method, data) == is_listed(method, mix), mix


@pytest.mark.parametrize("method", ["auto", "lognormal", "gumbel"])
@pytest.mark.slow
def test_the_largest_mixes_that_it_does_not_list_are_analysed(method):
    allowed = [mix for mix in MIXES if not is_listed(method, mix)]
    for mix in (each for each in allowed if not any(each < other for other in allowed)):
        found = analyze(**arguments(mix), method=method)
        assert 0 <= found.pi.lower < found.pi.upper < 0.5, mix


@pytest.mark.parametrize("kind", KINDS)
def test_the_table_lists_just_what_a_paired_system_refuses(kind):
    parts = {"a": analyze(**arguments({kind}), method="normal")}
    refused = is_refused(analyze_system, parts, "series(a)", paired=True)
    assert refused == is_listed("paired=True", {kind})
