"""Declared families and tolerance bounds, at the size of a hardware test."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Row, best_seconds, quietly, timed

_STRENGTHS = 100 * np.random.default_rng(1).weibull(10, 30)
_BELOW = {"performance": _STRENGTHS, "threshold": 50, "fail_when": "below"}


def _first_call() -> float:
    """With the import of the analysis, in a process that has only numpy."""
    started = time.perf_counter()
    quietly("analyze", method="weibull", **_BELOW)
    return time.perf_counter() - started


def run(r_source: Path | None) -> Iterator[Row]:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        yield timed("`analyze`, Weibull, n=30, first call", 1, pool.submit(_first_call).result())
    stopped = {"performance": _STRENGTHS.clip(max=100), "censored": _STRENGTHS > 100}
    cases: dict[str, dict[str, Any]] = {
        "": _BELOW,
        ", censored": _BELOW | stopped,
        ", two limits": {"performance": _STRENGTHS, "limits": (50, 130)},
        ", two samples": _BELOW | {"threshold": _STRENGTHS[::-1] / 2},
    }
    for family in ("normal", "Weibull"):
        for what, arguments in cases.items():
            seconds = best_seconds(partial(quietly, "analyze", method=family, **arguments), 10)
            yield timed(f"`analyze`, {family}, n=30{what}", 0.05, seconds)
