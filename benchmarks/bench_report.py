"""The report's slow functions, beside R on the same data."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import qmu_r
from benchmarks.measure import Row, best_seconds, in_new_process, r_seconds
from qmu_r.checks import Floats

MEGABYTES = 500
R_PARETO = "set.seed(2001); x <- sort(rgpd(1000, -10, 1, 1)); x <- x - x[1] + 0.01"
R_NORMALS = "set.seed(1); p <- rnorm(5000, -2); t <- rnorm(5000, 1)"


def pareto() -> Floats:
    qmu_r.set_seed(2001)
    margins = np.sort(qmu_r.rgpd(1000, -10, 1, 1))
    return margins - margins[0] + 0.01


def normals(n: int) -> tuple[Floats, Floats]:
    qmu_r.set_seed(1)
    return qmu_r.rnorm(n, -2), qmu_r.rnorm(n, 1)


def heavy_tails(n: int) -> tuple[Floats, Floats]:
    qmu_r.set_seed(1)
    return qmu_r.rgpd(n, -25, 0.5, 1.5), qmu_r.rt(n, 0.5)


def tenths(n: int) -> tuple[Floats, Floats]:
    performance, threshold = normals(n)
    return performance.round(1), threshold.round(1)


def run(r_source: Path | None) -> Iterator[Row]:
    seconds, megabytes = in_new_process(partial(qmu_r.Q2, pareto(), 0.1, 1000), repeats=3)
    in_r = 10 * r_seconds(R_PARETO, "Q2(x, 0.1, 100)", r_source)
    yield Row(
        "`Q2`, n=1000, eps=0.1, B=1000",
        f"60 times R's speed, under {MEGABYTES} MB",
        in_r >= 60 * seconds and megabytes < MEGABYTES,
        seconds,
        in_r,
        megabytes,
        note="R's time is 10 times that for B=100.",
    )

    seconds = best_seconds(partial(qmu_r.Q3, pareto(), 0.9, 200, [0, 1]))
    in_r = r_seconds(R_PARETO, "Q3(x, 0.9, 200, c(0, 1))", r_source)
    yield Row(
        "`Q3`, n=1000, eps=0.9, B=200", "50 times R's speed", in_r >= 50 * seconds, seconds, in_r
    )

    excesses = qmu_r.rgpd(250, shape=0.3, rng=qmu_r.RStream(1))
    seconds = best_seconds(lambda: [qmu_r.fpot(excesses, 0) for _ in range(200)], repeats=5) / 200
    setup = "set.seed(1); x <- rgpd(250, shape = 0.3)"
    in_r = r_seconds(setup, "for (i in 1:200) fpot(x, 0)", r_source, repeats=5) / 200
    yield Row("`fpot`, 250 exceedances", "at most R's time", seconds <= in_r, seconds, in_r)

    seconds = best_seconds(partial(qmu_r.Metrics2, *normals(5000)))
    in_r = r_seconds(R_NORMALS, "Metrics2(p, t)", r_source, repeats=3)
    yield Row("`Metrics2`, 5000 x 5000", "20 times R's speed", in_r >= 20 * seconds, seconds, in_r)

    for name, samples in {"normal": normals, "heavy tails": heavy_tails, "ties": tenths}.items():
        seconds, megabytes = in_new_process(partial(qmu_r.Metrics2, *samples(100_000)))
        yield Row(
            f"`Metrics2`, 100,000 x 100,000, {name}",
            f"10 s, under {MEGABYTES} MB",
            seconds <= 10 and megabytes < MEGABYTES,
            seconds,
            megabytes=megabytes,
            note="R would need 80 GB for the pairs.",
        )
