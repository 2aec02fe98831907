"""`quantile_bound`: the first call for a setting, which calibrates t, and later ones."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, best_seconds
from qmu_r import quantile_bound
from qmu_r.tailbounds.calibration import calibrated_t


def run(r_source: Path | None) -> Iterator[Row]:
    for n in (50, 500, 10_000):
        y = np.random.default_rng(1).weibull(1.5, n)
        call = partial(quantile_bound, y, 0.1 / n)

        def first(call: Callable[[], object] = call) -> None:
            calibrated_t.cache_clear()
            call()

        work = f"`quantile_bound`, QTP, n = {n:,}"
        seconds = best_seconds(first)
        yield Row(f"{work}: first call", "at most 2 s", seconds <= 2, seconds)
        seconds = best_seconds(call, repeats=50)
        yield Row(f"{work}: later calls", "at most 2 ms", seconds <= 0.002, seconds)
