"""The analysis layer, and the command from a file to its answer."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, best_seconds, in_new_process, quietly, timed


def _records(n: int, rng: np.random.Generator) -> dict[str, dict[str, object]]:
    margins, ends, row = rng.normal(-2, 1, n), rng.normal(0, 2, n), np.arange(n)
    return {
        "serial correlation": {"margin": (margins + np.roll(margins, 1)) / 2 + 0.5},
        "drift": {"margin": margins + row / n},
        "lots": {"margin": margins, "lot": row // 50},
        "censored": {"margin": np.minimum(margins, ends), "censored": ends < margins},
        "counts": {"margin": margins, "counts": row % 5 + 1},
        "two limits": {"performance": margins, "limits": (-4, 0)},
        "a covariate": {"margin": margins + row / n, "covariate": row},
    }


def run(r_source: Path | None) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    for what, mean in (("", -2), (", no failures", -6)):
        seconds = best_seconds(partial(quietly, "analyze", rng.normal(mean, 1, 1000)), 20)
        yield timed(f"`analyze`, n=1,000{what}", 0.01, seconds)
    for what, mean in (("", -2), (", half failing", 0), (", no failures", -8)):
        work = partial(quietly, "analyze", rng.normal(mean, 1, 10**6))
        seconds, megabytes = in_new_process(work, 2)
        met = seconds <= 2 and megabytes < 500
        yield Row(
            f"`analyze`, n=1,000,000{what}", "2 s, under 500 MB", met, seconds, None, megabytes
        )

    for n, limit in ((1000, 0.05), (10**6, 5)):
        for what, data in _records(n, rng).items():
            work = partial(quietly, "analyze", **data)
            name = f"`analyze`, n={n:,}, {what}"
            if n == 1000:
                yield timed(name, limit, best_seconds(work, 10))
            else:
                seconds, megabytes = in_new_process(work, 2)
                met = seconds <= limit and megabytes < 1000
                yield Row(name, "5 s, under 1 GB", met, seconds, None, megabytes)

    pair = {"performance": rng.standard_t(1, 10**5), "threshold": rng.normal(20, 1, 10**5)}
    yield timed(
        "`analyze`, two samples of 100,000", 10, best_seconds(partial(quietly, "analyze", **pair))
    )
    work = partial(quietly, "select_threshold", np.abs(rng.standard_t(2, 10**5)))
    yield timed("`select_threshold`, n=100,000", 2, best_seconds(work))

    samples = {f"c{i}": rng.normal(-2, 1, 1000) for i in range(200)}
    names = list(samples)
    pairs = ", ".join(f"parallel({a}, {b})" for a, b in zip(names[::2], names[1::2], strict=True))
    for what, diagram in (
        ("100 pairs in series", f"series({pairs})"),
        ("100 of 200", f"k_of_n(100, {', '.join(names)})"),
    ):
        seconds = best_seconds(partial(quietly, "analyze_system", samples, diagram))
        yield timed(f"`analyze_system`, 200 samples of 1,000, {what}", 3, seconds)

    arguments = [sys.executable, "-m", "qmu_r.cli", "analyze", "--help"]

    yield timed(
        "`qmu-r analyze --help`", 0.5, best_seconds(partial(subprocess.check_output, arguments), 5)
    )
