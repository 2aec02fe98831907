import contextlib
import functools
import io
import os
import re
import sys
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import qmu_r
from qmu_r.migration.counterparts import counterparts
from qmu_r.output.counterparts import manual_page


def test_the_manuals_page_is_the_table():
    page = Path(__file__).parents[2] / "docs" / "counterparts.md"
    assert page.read_text(encoding="utf-8") == manual_page(), "python -m qmu_r.output.counterparts"


def snippets():
    rows = [x for title, rows in counterparts().items() if title != "Syntax" for x in rows]
    pairs = [pair for x in rows if any(x.python) for pair in zip(x.r, x.python, strict=True)]
    assert len(dict(pairs)) == len(pairs)
    return dict(pairs)


@pytest.fixture(scope="module")
def names():
    import statsmodels.api as sm
    import statsmodels.formula.api as smf

    x, y = np.array([3.0, 1.25, 4.5, 1.75, 5.5, 9.0]), np.array([1.0, 2.0, 3.0, 4.5, 5.5, 8.0])
    frame = pd.DataFrame({"x": x, "y": y, "lot": [1, 1, 1, 2, 2, 2]})
    modules = contextlib, functools, integrate, io, joblib, optimize, os, re, special, stats, sys
    return {
        **{name: getattr(qmu_r, name) for name in dir(qmu_r)},
        **{module.__name__.rpartition(".")[2]: module for module in (*modules, time, warnings)},
        **{"np": np, "pd": pd, "sm": sm, "smf": smf, "Path": Path, "f": np.sum},
        **{"x": x, "y": y, "frame": frame, "m": np.array([[4.0, 1], [1, 3]])},
        **{"a": 2, "b": 3, "n": 6, "k": 2, "fit": smf.ols("y ~ x", frame).fit()},
    }


# R's arguments for each function whose counterpart must give R's numbers.
ARGUMENTS = {
    "x": """abs sqrt sign floor ceiling trunc exp log log10 log2 log1p expm1 sin cos tan atan tanh
        gamma lgamma digamma trigamma mean median sum prod min max range cumsum cumprod cummax
        cummin diff IQR mad prop.table length seq_along rev head tail sort order which.max
        which.min rank unique duplicated is.na as.integer""",
    "x, y": """pmax pmin weighted.mean cor cov c append %in% union intersect setdiff findInterval
        outer rbind""",
    "n": "factorial lfactorial seq_len numeric",
    "n, k": "choose lchoose",
    "a, b": "beta lbeta",
    "m": "t solve det chol diag scale crossprod rowSums colSums rowMeans colMeans dim as.vector",
    "fit": "coef vcov confint residuals fitted logLik AIC BIC",
}


def test_the_counterparts_give_the_numbers_of_r(names, tmp_path, rscript):
    calls = {name: given for given, all_ in ARGUMENTS.items() for name in all_.split()}
    (script := tmp_path / "a.R").write_text(
        """x <- c(3, 1.25, 4.5, 1.75, 5.5, 9); y <- c(1, 2, 3, 4.5, 5.5, 8); fit <- lm(y ~ x)
        m <- matrix(c(4, 1, 1, 3), 2); a <- 2; b <- 3; n <- 6; k <- 2\n"""
        + "\n".join(f"v{at} <- unname(`{x}`({calls[x]}))" for at, x in enumerate(calls))
    )
    values = {f"v{at}": np.asarray(eval(snippets()[x], names)) for at, x in enumerate(calls)}
    result = qmu_r.compare_with_r(script, values)
    assert (result.mismatches, len(result.variables)) == ([], len(calls))


@pytest.mark.filterwarnings("ignore")
def test_every_counterpart_runs(names):
    takes_one_number = {"round", "signif"}
    for name, snippet in snippets().items():
        given = {"x": 0.15} if name in takes_one_number else {}
        eval(snippet, names | given)


def test_the_trap_of_rounding_is_real(tmp_path, rscript):
    (script := tmp_path / "a.R").write_text("r <- round(0.15, 1)")
    assert qmu_r.compare_with_r(script, {"r": round(0.15, 1)}).ok
    assert not qmu_r.compare_with_r(script, {"r": np.round(0.15, 1)}).ok
