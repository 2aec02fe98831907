import itertools

import numpy as np
import pytest

from qmu_r import QMUWarning, RStream, mHat, select_threshold, xiHat
from qmu_r.analysis.margins import threshold
from qmu_r.report.double_bootstrap import criterion_curve

SAMPLE = np.abs(np.random.RandomState(1).standard_t(2, 20_000))


@pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
@pytest.mark.parametrize("x", [[1, 1.5, 2.5, 7, 8, 30], [1, 2, 2, 2, 9, 9]])
def test_the_criterion_is_the_mean_over_all_resamples(x):
    for curve in select_threshold(x).curves:
        resamples = np.sort(list(itertools.product(x, repeat=curve.m)))
        rows, counts = np.unique(resamples, axis=0, return_counts=True)
        means = [
            np.average([mHat(r[-k - 1 :]) ** 2 for r in rows], weights=counts) for k in curve.k
        ]
        assert curve.value == pytest.approx(means, rel=1e-10)


def test_the_criterion_is_q2s_at_a_large_b():
    x = np.sort(SAMPLE[:100])
    curve = select_threshold(x).curves[0]
    runs = [criterion_curve(np.log(x), curve.m, 1000, RStream(seed)) for seed in range(30)]
    errors = np.std(runs, axis=0, ddof=1) / np.sqrt(30)
    assert (errors < 0.05 * curve.value).all()
    assert (np.abs(np.mean(runs, axis=0) - curve.value) < 4.5 * errors).all()


def test_the_refined_grid_finds_the_minimum_of_the_whole_curve(monkeypatch):
    on_grid = select_threshold(SAMPLE)
    monkeypatch.setattr(threshold, "_EVERY_SIZE_UP_TO", 10**6)
    everywhere = select_threshold(SAMPLE)
    assert on_grid.curves[0].k.size < 400 < everywhere.curves[0].k.size
    assert [c.best for c in on_grid.curves] == [c.best for c in everywhere.curves]


def test_the_result_describes_its_tail_in_any_order_and_units():
    x = np.sort(SAMPLE[:1000])
    choice, scaled = select_threshold(x), select_threshold(1e-9 * SAMPLE[:1000])
    assert (choice.threshold, choice.shape) == (x[-choice.k - 1], xiHat(x[-choice.k - 1 :]))
    assert scaled.k == choice.k


@pytest.mark.parametrize("x", [[1, 2, 3], [5] * 50, [1] * 49 + [2], [1, 2, 3] + [4] * 40])
def test_it_ends_on_tied_and_tiny_samples(x):
    with pytest.warns(QMUWarning):
        choice = select_threshold(x)
    assert 1 <= choice.k < len(x)
    assert choice.shape >= 0


def test_values_must_be_positive():
    with pytest.raises(ValueError, match=r"x must be positive; got 0\.0 at position 2"):
        select_threshold([1, 0, 2, 3])
