import datetime

import numpy as np
import pandas as pd
import pytest

import qmu_r
from qmu_r import Estimate, RStream, write_rds

FRAME = pd.DataFrame(
    {
        "hours": [1.5, np.nan],
        "count": pd.array([3, None], dtype="Int64"),
        "failed": [True, False],
        "note": ["é ✓", None],
        "lot": pd.Categorical(["b", None], ["b", "a"]),
    }
)
CIRCULAR = []
CIRCULAR += [CIRCULAR, CIRCULAR]
R_FRAME = """data.frame(hours = c(1.5, NA), count = c(3L, NA), failed = c(TRUE, FALSE),
    note = c("\\u00e9 \\u2713", NA), lot = factor(c("b", NA), c("b", "a")))"""


@pytest.fixture
def in_r(reference_r, tmp_path):
    """Evaluates R code in which x is what readRDS makes of a value."""

    def evaluate(value, code):
        write_rds(value, path := tmp_path / "value.rds")
        return reference_r.evaluate(f"x <- readRDS(path); {code}", path=str(path)).tolist()

    return evaluate


@pytest.mark.r
@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.array([0.1, np.nan, -np.inf]), "c(0.1, NA, -Inf)"),
        (np.arange(6).reshape(2, 3), "matrix(0:5, 2, byrow = TRUE)"),
        (np.arange(8.0).reshape((2, 2, 2), order="F"), "array(as.double(0:7), c(2, 2, 2))"),
        ([2**31, -(2**31)], "c(2^31, -2^31)"),
        ([True, None], "c(TRUE, NA)"),
        (np.ma.array([1, 2], mask=[0, 1]), "c(1L, NA)"),
        (["NA", "", None], 'c("NA", "", NA)'),
        (1 + 2j, "1+2i"),
        ([], "numeric()"),
        (None, "NULL"),
        ({}, "setNames(list(), character())"),
        ({"a_b": (1, "x"), "c": None}, 'list(a_b = list(1L, "x"), c = NULL)'),
        (pd.Series([1.0, 2.0], ["a", "b"]), "c(a = 1, b = 2)"),
        (datetime.date(2020, 2, 29), 'as.Date("2020-02-29")'),
        (
            pd.to_datetime(["2020-01-01 12:00", None]),
            'as.POSIXct(c("2020-01-01 12:00", NA), "UTC")',
        ),
        (FRAME, R_FRAME),
        (FRAME[["hours"]][:0], "data.frame(hours = numeric())"),
        (pd.DataFrame({"a": [1.0]}, ["seal"]), 'data.frame(a = 1, row.names = "seal")'),
        (Estimate(1, 0, np.inf, "m"), 'list(estimate = 1, lower = 0, upper = Inf, method = "m")'),
    ],
)
def test_r_reads_what_it_would_have_made(value, expected, in_r):
    assert in_r(value, f"identical(x, {expected})") == [True]


@pytest.mark.r
def test_a_fit_has_evds_names_and_values(in_r):
    fit = qmu_r.fpot(qmu_r.rgpd(100, shape=0.2, rng=RStream(1)), 0.1)
    code = """own <- unclass(fpot(x$data, 0.1)); shared <- c("estimate", "std.err", "nat", "data")
        c(all(names(x) %in% names(own)), all.equal(x[shared], own[shared], tolerance = 1e-9))"""
    assert in_r(fit, code) == [True, True]


@pytest.mark.r
def test_an_analysis_arrives_without_its_private_fields(in_r):
    result = qmu_r.analyze(qmu_r.rnorm(2000, -2, rng=RStream(1)))
    assert in_r(result, "c(x$pi$estimate, x$mtf$upper)") == [result.pi.estimate, result.mtf.upper]
    assert in_r(result, 'any(startsWith(names(x), "_"))') == [False]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"a": [1, print]}, r"value\['a'\]\[1\] is a function"),
        (CIRCULAR, "holds itself"),
        (10**400, "too large"),
        ("a\0b", "NUL"),
        (2**53 + 1, "last digits"),
        (pd.DataFrame({"a": [1, 2]}, ["x", "x"]), "index that repeats"),
    ],
    ids=range(6),
)
def test_what_r_cannot_hold_leaves_the_earlier_file(value, message, tmp_path):
    (path := tmp_path / "value.rds").write_text("earlier")
    with pytest.raises(ValueError, match=message):
        write_rds(value, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
