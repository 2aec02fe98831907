"""`quantile_bound`: the first call for a setting, which calibrates t, and later ones."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, best_seconds, timed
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
        yield timed(f"{work}: first call", 2, best_seconds(first))
        yield timed(f"{work}: later calls", 0.002, best_seconds(call, 50))
