"""A small seeded check. docs/accuracy.md has the full study."""

import math

import pytest
from scipy.stats import norm

from qmu_r import run_study

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("margin", "reps"),
    [("normal1", 600), ("gpd2", 600), ("uniform", 600), ("t-pair", 200), ("parallel", 200)],
)
def test_the_default_covers(margin, reps):
    # The target, widened by two and a half standard errors of so few replicates.
    slack = 2.5 * math.sqrt(0.95 * 0.05 / reps)
    for row in run_study("coverage", reps, 1, margins=margin, methods="auto").results:
        assert 0.925 - slack <= row["coverage"] < 0.995, row


def test_the_check_notices_the_kernel_interval_falling_short():
    rows = run_study("coverage", 300, 1, margins="gpd2", methods="nonparametric").results
    assert rows[2]["metric"] == "ms"
    assert rows[2]["coverage"] < 0.85


def test_mtf_covers_from_thirty_normal_values():
    # The profile interval alone covers about 75% here, as the fitted tail often ends too soon.
    rows = run_study("coverage", 150, margins="small", methods="auto").results
    assert next(row["coverage"] for row in rows if row["metric"] == "mtf") > 0.9


RECORDS = (
    *("lots-10-0.3", "lots-10-0", "lots-unequal-0.5", "random-70", "stopped-20", "age-normal-1.5"),
    *(
        "age-lots",
        "lots-uneven-10",
        "weibull-stopped",
        "weibull-ageing-stopped",
        "lognormal-lots-0",
    ),
    *("lognormal-lots-0.5", "lognormal-lots-ageing", "weibull-heats-0.3", "lognormal-heats-0.5"),
)


@pytest.mark.parametrize("margin", RECORDS)
def test_intervals_of_test_records_are_neither_too_narrow_nor_too_wide(margin):
    # The target is 92% to 98.5% at a level of 95%. Few replicates cannot tell that from 100%, so
    # the level here is 80%, where intervals that are as much too narrow or too wide cover these.
    least, most = (
        2 * norm.cdf(norm.isf(0.1) * norm.isf((1 - target) / 2) / norm.isf(0.025)) - 1
        for target in (0.92, 0.985)
    )
    reps = 400
    slack = 2.5 * math.sqrt(0.8 * 0.2 / reps)
    for row in run_study("coverage", reps, 1, margins=margin, conf_level=0.8).results:
        if row["metric"] != "ms":
            assert least - slack <= row["coverage"] <= most + slack, row
            assert row["unsafe"] <= (1 - least) / 2 + slack, row
