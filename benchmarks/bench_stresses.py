"""Life tests with two stresses, beside R's survreg and lifelines.

lifelines is not among the project's dependencies, since it would hold pandas at an older release.
To compare with it, run ``pip install --no-deps lifelines autograd autograd-gamma``.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Row, best_seconds, quietly, r_seconds, timed
from qmu_r import analyze
from qmu_r.errors import collect

_LIVES: dict[str, Any] = {
    "performance": "hours",
    "censored": "running",
    "threshold": 100,
    "fail_when": "below",
}
_SURVREG = """for (i in 1:{times}) {{
    fit <- survreg(Surv(hours, !running) ~ log(volts) + I(11604.518 / (celsius + 273.15)), tests)
    confint(fit)
    predict(fit, data.frame(volts = 35, celsius = 45), type = "quantile", p = 0.1, se.fit = TRUE)
}}"""


def _life_test(n: int) -> pd.DataFrame:
    """Weibull lives, of which 40% are run-outs."""
    rng = np.random.default_rng(n)
    volts, celsius = rng.choice([40.0, 50, 60], n), rng.choice([85.0, 105, 125], n)
    lives = np.exp(2 - 3 * np.log(volts) + 0.6 * 11604.518 / (celsius + 273.15)) * rng.weibull(2, n)
    end = np.quantile(lives, 0.6)
    seen = {"hours": lives.clip(max=end), "running": lives > end}
    return pd.DataFrame(seen | {"volts": volts, "celsius": celsius})


def _with_all_intervals(tests: pd.DataFrame) -> object:
    terms, at = ["log(volts)", "arrhenius(celsius)"], {"volts": 35, "celsius": 45}
    with collect():
        result = analyze(data=tests, method="weibull", covariate=terms, at=at, **_LIVES)
        return result.quantile(0.1), result.coefficients


def _in_lifelines(tests: pd.DataFrame) -> object:
    fitter = import_module("lifelines").WeibullAFTFitter()
    terms = {"volts": np.log(tests.volts), "celsius": 11604.518 / (tests.celsius + 273.15)}
    table = tests.assign(**terms, running=~tests.running).rename(columns={"running": "failed"})
    return fitter.fit(table, "hours", "failed").confidence_intervals_


def _in_r(tests: pd.DataFrame, times: int, r_source: Path | None) -> float:
    with TemporaryDirectory() as folder:
        tests.astype({"running": int}).to_csv(path := Path(folder, "tests.csv"), index=False)
        setup = f"library(survival); tests <- read.csv({path.as_posix()!r})"
        return r_seconds(setup, _SURVREG.format(times=times), r_source, 3) / times


def run(r_source: Path | None) -> Iterator[Row]:
    for n, times in ((100, 20), (100_000, 1)):
        tests = _life_test(n)
        seconds = best_seconds(partial(_with_all_intervals, tests))
        limit, note = 0.1 if n == 100 else math.inf, "survreg; lifelines is not installed"
        if find_spec("lifelines"):
            theirs = best_seconds(partial(_in_lifelines, tests))
            limit, note = 0.1 if n == 100 else theirs / 2, f"survreg; lifelines {theirs:.2g} s"
        row = timed(f"`analyze`, two stresses, n={n:,}", round(limit, 2), seconds)
        yield replace(row, r_seconds=_in_r(tests, times, r_source), note=note)

    rng = np.random.default_rng(1)
    lot = rng.integers(50, size=100_000)
    lives = 1000 * np.exp(rng.normal(0, 0.3, 50))[lot] * rng.weibull(2, lot.size)
    tests = pd.DataFrame({"hours": lives.clip(max=1000), "running": lives > 1000, "lot": lot})
    work = partial(quietly, "analyze", data=tests, method="weibull", lot="lot", **_LIVES)
    yield timed("`analyze`, Weibull, lots and run-outs, n=100,000", 20, best_seconds(work, 1))
