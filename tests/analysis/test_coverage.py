"""A small seeded check. docs/accuracy.md has the full study."""

import math

import pytest

from qmu_r import run_study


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
