import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from qmu_r import CI, QMUWarning, RStream, analyze, get_random_seed, rnorm
from qmu_r.analysis.margins.estimators.tail import TailRegion
from qmu_r.analysis.margins.ranked import Ranked

NORMAL = rnorm(1000, -2, 1, rng=RStream(2001))


def even(law, n):
    """A sample without noise."""
    return law.ppf(np.arange(0.5, n) / n)


def ends(estimate):
    return [estimate.lower, estimate.estimate, estimate.upper]


def test_pi_and_mtf_are_those_of_table_1():
    result = analyze(NORMAL)
    assert ends(result.pi) == pytest.approx([0.0111, 0.0180, 0.0277], abs=5e-5)
    assert ends(result.mtf) == pytest.approx([-0.501, -0.2405, -0.0286], abs=5e-4)
    assert (result.n, result.failures, result.warnings, result.extrapolated) == (1000, 18, (), ())
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.n = 1


@pytest.mark.parametrize("law", [stats.norm(), stats.uniform(), stats.t(1), stats.beta(4, 0.5)])
@pytest.mark.parametrize("pi", [0.002, 0.05, 0.5, 0.9])
def test_ms_tends_to_the_density(law, pi):
    limit = law.isf(pi)
    assert analyze(even(law, 200_000) - limit).ms.estimate == pytest.approx(
        law.pdf(limit), rel=0.01
    )


def test_the_local_fit_is_scipys_censored_fit():
    tail = analyze(NORMAL).tail
    ascending = np.sort(NORMAL) - tail.threshold
    top = ascending[-tail.censored - 1 :][:2].mean()
    data = stats.CensoredData(ascending[-tail.k : -tail.censored], right=[top] * tail.censored)
    shape, _, scale = stats.genpareto.fit(data, 0.1, floc=0, scale=0.5)
    assert (tail.shape, tail.scale) == pytest.approx((shape, scale), abs=2e-4)


def profile_loss(excesses, n, point, probability):
    """Minus the best log-likelihood of a tail that passes ``point`` with that probability."""

    def loss(free):
        share, shape = free
        if not (probability < share < 1 and shape > -1):
            return np.inf
        scale = point / stats.genpareto.isf(probability / share, shape)
        density = stats.genpareto.logpdf(excesses, shape, scale=scale).sum()
        return -density - stats.binom.logpmf(excesses.size, n, share)

    return optimize.minimize(loss, [excesses.size / n, 0.5], method="Nelder-Mead").fun


def test_extrapolated_ends_cost_the_chi_squared_quantile():
    sample = np.sort(stats.genpareto(0.4).rvs(500, random_state=1))
    region = TailRegion(Ranked.of(sample), 0.95)
    start = region.tail.threshold
    excesses = sample[sample > start] - start
    by_quantile = [profile_loss(excesses, 500, x - start, 1e-4) for x in region.quantile(1e-4)]
    by_survival = [profile_loss(excesses, 500, 60 - start, p) for p in region.survival(60)]
    for best, *others in (by_quantile, by_survival):
        assert 2 * (np.array(others) - best) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=0.01)


def test_no_failures_are_extrapolated_and_say_so():
    law = stats.expon(-10)
    with pytest.warns(QMUWarning, match="pi is extrapolated.*at most 0.0037") as caught:
        result = analyze(even(law, 1000), phi=1e-5)
    assert len(caught) == 1
    assert result.extrapolated == ("pi", "mtf", "ms")
    for found, truth in (
        (result.pi, law.sf(0)),
        (result.mtf, -law.isf(1e-5)),
        (result.ms, law.pdf(0)),
    ):
        assert found.lower < truth < found.upper
        assert "extrapolated" in found.method
    assert result.tail.k == 100


def test_a_saturated_sensor_cannot_hide_failures():
    law = stats.norm(-2, 1)
    with pytest.warns(QMUWarning, match="sensor saturates"):
        result = analyze(np.minimum(even(law, 1000), -0.5))
    assert result.pi.upper > law.sf(-0.5)
    assert (result.mtf.lower, result.ms.upper) == (-math.inf, math.inf)


def test_saturation_beyond_the_limit_leaves_pi_and_ms_sound():
    law = stats.norm(-1.5, 1)
    with pytest.warns(QMUWarning, match="MTF is unbounded"):
        result = analyze(np.minimum(even(law, 5000), 0.2))
    assert result.ms.estimate == pytest.approx(law.pdf(0), rel=0.03)


def test_rounded_data_gets_its_density_and_a_warning():
    law = stats.norm(-8, 4)
    with pytest.warns(
        QMUWarning, match="tied exactly on the limit.*to the data.s step.*holds for MS"
    ):
        result = analyze(np.round(even(law, 5000)))
    assert result.ms.estimate == pytest.approx(law.pdf(0), rel=0.05)


AWKWARD = {
    "two values": [-1] * 9 + [1],
    "one outlier": [-5] * 999 + [-1],
    "all on the limit": [0] * 11 + [-1],
    "integers": np.arange(300) % 7 - 5,
    "sharp end": even(stats.beta(2, 0.2), 400) - 1.001,
    "far limit": even(stats.norm(-1e6), 50),
    "all failing": even(stats.gamma(2, 5), 200),
    "no mean": even(stats.pareto(0.2), 500) - 1e9,
    "ten": np.arange(10.0) ** 2 - 90,
    "vast": [-1e308, 1e308, *range(10)],
    "minute": np.arange(-15, 3) * 5e-324,
}


@pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
@pytest.mark.parametrize("phi", [1e-7, 0.01, 0.5, 0.999])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data_gets_a_sound_answer(name, phi):
    result = analyze(AWKWARD[name], phi)
    for found in (result.pi, result.mtf, result.ms):
        assert found.lower <= found.estimate <= found.upper
    assert 0 <= result.pi.lower < result.pi.upper <= 1
    assert result.ms.lower >= 0


def test_missing_values_are_dropped_and_counted():
    padded = pd.Series([pd.NA, *NORMAL, None], dtype="Float64")
    with pytest.warns(QMUWarning, match="Dropped 2 missing values"):
        result = analyze(padded)
    assert (result.n, result.missing, result.ms) == (1000, 2, analyze(NORMAL).ms)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"margin": [*range(10), np.inf]}, "margin must be finite; got inf at position 11"),
        ({"margin": [*range(10), "1.5"]}, "margin must be numeric; got '1.5'"),
        ({"margin": [*range(9), np.nan]}, "at least 10 values; got 9, besides 1 missing"),
        ({"margin": [2] * 12}, "all equal to 2"),
        ({"margin": np.ones((10, 2))}, "must be a vector"),
        ({"margin": NORMAL, "phi": 0}, "phi must be"),
        ({"margin": NORMAL, "conf_level": 95}, "conf_level must be"),
        ({"margin": NORMAL, "method": "GDP"}, "method must be one of 'auto'"),
        ({"margin": NORMAL, "k": 50}, "k must be left out unless"),
        ({"margin": NORMAL, "method": "gpd", "k": 1000}, "k must be .* at most 999"),
        ({"margin": NORMAL, "threshold": 1}, "got both"),
        ({"performance": NORMAL}, "both performance and threshold"),
        ({"performance": NORMAL, "threshold": np.nan}, "threshold must be a finite number"),
        ({"performance": NORMAL, "threshold": [1, 2]}, "threshold must have at least 10"),
        ({"performance": NORMAL, "threshold": NORMAL[1:], "paired": True}, "1000 and 999"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        analyze(**arguments)


def test_it_leaves_the_data_and_rs_stream_alone():
    data, state = NORMAL.copy(), get_random_seed()
    with pytest.warns(QMUWarning):
        analyze(performance=data, threshold=data[:500] + 1, method="pareto1")
    assert (data == NORMAL).all()
    assert (get_random_seed() == state).all()


def test_shifted_is_the_analysis_of_shifted_data():
    moved, direct = analyze(NORMAL).shifted(0.3).shifted(0.2), analyze(NORMAL + 0.5)
    for name in ("pi", "mtf", "ms"):
        assert ends(getattr(moved, name)) == pytest.approx(ends(getattr(direct, name)), rel=1e-8)
    assert moved.tail.threshold == pytest.approx(direct.tail.threshold)


def test_a_high_phi_uses_the_lower_tail():
    found = analyze(NORMAL, phi=0.9).mtf
    assert [-found.upper, -found.lower] == pytest.approx(CI.quantile(NORMAL, 0.1))


def test_a_narrower_window_finds_a_spike_that_the_wide_one_smooths():
    # A fiftieth of the units lie within 0.02 of the limit.
    margins = np.r_[even(stats.norm(-1), 19_600), even(stats.uniform(-0.02, 0.04), 400)]
    found = analyze(margins, assume_independent=True).ms
    assert found.lower < 0.98 * stats.norm.pdf(1) + 0.5 < found.upper
    assert found.estimate > 0.6


@pytest.mark.parametrize(
    ("margins", "truth"),
    [
        (np.r_[even(stats.norm(-4), 1600), even(stats.norm(), 400)], 0.2 * stats.norm.pdf(0)),
        (even(stats.laplace(), 5000), 0.5),
    ],
    ids=["second mode", "cusp"],
)
def test_a_peak_at_the_limit_widens_ms(margins, truth):
    with pytest.warns(QMUWarning, match="sharp peak"):
        found = analyze(np.sort(margins)).ms
    assert found.upper - truth > (found.estimate - found.lower) / 2


@pytest.mark.parametrize("limit", [2.05, 2.2, 2.3, 2.45])
def test_pi_allows_for_rounding_when_the_limit_is_off_the_grid(limit):
    readings = np.round(2 * even(stats.norm(), 100_000)) / 2
    with pytest.warns(QMUWarning, match="readings are rounded"):
        found = analyze(performance=readings, threshold=limit).pi
    assert found.estimate == np.mean(readings >= limit)
    assert found.lower < stats.norm.sf(limit) < found.upper


def test_two_distinct_readings_inside_the_limit_are_rounded_too():
    law = stats.norm(9.4, 0.28)
    readings = np.round(even(law, 500))
    assert set(readings) == {9, 10}
    with pytest.warns(QMUWarning, match="readings are rounded"):
        assert analyze(performance=readings, threshold=10.01).pi.upper > law.sf(10.01) > 0.01


def test_the_verdict_has_three_outcomes():
    result = analyze(NORMAL)
    limits = result.pi.lower * 0.999, result.pi.lower, result.pi.upper * 0.999, result.pi.upper
    assert [*map(result.verdict, limits)] == ["not met", "not shown", "not shown", "met"]
