import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import qmu_r
from qmu_r import RStream, dhypoexp2, phypoexp2, qhypoexp2

DESIGN = {"s": [200, 100], "Iv": [6, 6], "I": 10}
RATES = st.lists(st.floats(1e-6, 1e6), min_size=1, max_size=40)


@pytest.mark.parametrize("count", [2, 30, 500])
def test_equal_rates_give_the_gamma_far_into_both_tails(count):
    law, rates = stats.gamma(count, scale=1 / 3), np.full(count, 3)
    levels = np.array([1e-100, 1e-9, 0.3, 1 - 1e-9])
    x = law.ppf(levels)
    np.testing.assert_allclose(phypoexp2(x, rates), levels, rtol=1e-9)
    np.testing.assert_allclose(dhypoexp2(x, rates), law.pdf(x), rtol=1e-9)
    np.testing.assert_allclose(qhypoexp2(levels, rates), x, rtol=1e-9)


@given(st.lists(st.floats(0.01, 100), min_size=2, max_size=25), st.floats(0.3, 3))
def test_the_distribution_is_that_of_the_matrix_exponential(rates, share):
    rates = np.round(rates, 2)  # Rates an ulp apart cost expm its digits.
    x = share * (1 / rates).sum()
    generator = np.diag(-rates) + np.diag(rates[:-1], 1)
    assert phypoexp2(x, rates) == pytest.approx(1 - linalg.expm(generator * x)[0].sum(), abs=1e-10)


@given(RATES, st.floats(1e-12, 1 - 1e-9))
def test_quantile_and_cdf_are_inverses(rates, p):
    assert phypoexp2(qhypoexp2(p, rates), rates) == pytest.approx(p, rel=1e-8, abs=0)


def test_the_ends():
    assert phypoexp2([-1, 0, np.inf], [1, 2]).tolist() == [0, 0, 1]
    assert qhypoexp2([0, 1], [1, 2]).tolist() == [0, np.inf]


def test_a_row_of_nan_misses_by_the_whole_time():
    times, limits = [2, 6], [[1, 3], [np.nan, np.nan]]
    assert qmu_r.getCovRate(times, limits) == 0.5
    assert qmu_r.getIntLength(limits) == 1
    assert qmu_r.getScore(times, limits, 0.1) == (2 + 20 * 6) / 2


@pytest.mark.r
@pytest.mark.parametrize(
    ("sampler", "code"),
    [
        (qmu_r.whiteNoiseSampler(), "pmax(rexp(9, r) + rnorm(9, 0, 1e4), 1)"),
        (qmu_r.logNormSampler(), "rlnorm(9, log(log(2) / r), sqrt(.5 + sqrt(.25 + r / log(2)^2)))"),
        (qmu_r.logNormSampler(False), "rlnorm(9, log(log(2) / r), 10)"),
    ],
)
def test_samplers_follow_r(sampler, code, reference_r):
    rates = np.geomspace(1e-6, 1, 9)
    expected = reference_r.evaluate(f"set.seed(3, sample.kind = 'Rejection'); {code}", r=rates)
    np.testing.assert_allclose(qmu_r.sample_w(rates, sampler, rng=RStream(3)), expected, rtol=1e-12)


def test_bands_made_in_blocks_are_those_of_all_samples_at_once(monkeypatch):
    stream = RStream(4)
    rows = np.array([qmu_r.sampleStandQuants([28, 3], **DESIGN, rng=stream) for _ in range(600)])
    distances = stats.kstest(rows, "expon", axis=1, method="asymp").statistic
    kept = rows[distances <= np.quantile(distances, 0.9)]
    monkeypatch.setattr("qmu_r.loadshare.bands._CELLS", 12 * 7)
    bands = qmu_r.getConBands(0.1, 600, **DESIGN, rng=RStream(4))
    np.testing.assert_allclose(bands.upper_band, kept.max(axis=0), rtol=1e-9)
    np.testing.assert_allclose(bands.lower_band, kept.min(axis=0), rtol=1e-9)


def test_bands_do_not_hold_all_their_samples(monkeypatch):
    monkeypatch.setattr("qmu_r.loadshare.bands._CELLS", 10_000)
    design, count = {"s": [200, 100], "Iv": [50, 50], "I": 60}, 15_000
    qmu_r.getConBands(0.05, count, **design)  # Imports would count too, numba's among them.
    tracemalloc.start()
    qmu_r.getConBands(0.05, count, **design)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * count * 100 * 8


def test_the_r_plots_draw_what_they_are_given(ax):
    qmu_r.plotConSet([[26, 27], [26.5, 28], [2.6, 2.8]], ax)
    assert set(ax.lines[0].get_xdata()[:4]) == {26, 27, 26.5, 28}
    bands = {"lower_band": [0, 0.5], "upper_band": [1, 3], "alpha": 0.1}
    qmu_r.plotConBands(bands, sample_q=[4, 0.3], ax=ax)
    assert (ax.lines[-1].get_label(), [*ax.lines[-1].get_ydata()]) == ("Outside", [4])
    result = np.arange(24).reshape(4, 3, 2)
    qmu_r.plotSimResult(result, measure="score", ax=ax)
    assert [*ax.lines[-1].get_ydata()] == [22, 23]
