import math
import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from qmu_r import QMUWarning, analyze, analyze_system, quantile_bound
from qmu_r.analysis.margins.widening.clustering import in_sequence
from qmu_r.row_order import Autocorrelation, autocorrelation, examine, normal_scores

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")


def series(rho, n, seed=1):
    innovations = np.random.default_rng(seed).normal(size=n) * math.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], innovations)


def statuses(result):
    return {each.name: each.status for each in result.assumptions}


def test_independent_rows_keep_the_intervals_of_sorted_ones():
    margins = series(0, 1000) - 2
    plain, ordered = analyze(margins), analyze(np.sort(margins))
    assert statuses(plain) == {"no serial correlation": "held", "no drift": "held"}
    assert set(statuses(ordered).values()) == {"not checked"}
    assert plain == ordered


@pytest.mark.parametrize("law", [stats.norm(), stats.cauchy(), stats.bernoulli(0.02)])
def test_false_alarms_are_rare(law):
    rng = np.random.default_rng(1)
    found = [examine(normal_scores(law.rvs(200, random_state=rng)), 0.007) for _ in range(3000)]
    assert np.mean([bool(each.serial or each.drift) for each in found]) <= 0.01


@pytest.mark.parametrize("method", ["auto", "nonparametric", "gpd"])
def test_serial_correlation_widens_and_leaves_the_estimates(method):
    margins = series(0.8, 2000) - 2
    with pytest.warns(QMUWarning, match=r"^Neighbouring rows are not independent.* 0\.[78]"):
        found = analyze(margins, method=method)
    plain = analyze(margins, method=method, assume_independent=True)
    assert found.assumptions[0].name == "no serial correlation"
    assert statuses(found)["no drift"] == "held"
    for name in ("pi", "mtf", "ms"):
        wide, narrow = getattr(found, name), getattr(plain, name)
        assert wide.estimate == narrow.estimate
        assert wide.upper - wide.lower > 1.3 * (narrow.upper - narrow.lower)
    assert pickle.loads(pickle.dumps(found)).shifted(0.1) == found.shifted(0.1)


def test_the_autocorrelation_is_that_of_the_process():
    noise = np.random.default_rng(1).normal(size=50_004)
    average = np.convolve(noise, np.ones(5), "valid")
    found = autocorrelation(average - average.mean())
    assert found.correlations[:6] == pytest.approx([0.8, 0.6, 0.4, 0.2, 0, 0], abs=0.02)
    assert autocorrelation(series(0.8, 50_000)).design_effect() == pytest.approx(1.8 / 0.2, rel=0.1)


def test_the_design_effect_is_the_bivariate_normals():
    both = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf([-2, -2])
    p = stats.norm.sf(2)
    clustering = in_sequence(Autocorrelation(np.array([0.5]), 10**9), None)
    expected = 1 + 2 * (both - p**2) / (p * (1 - p))
    assert clustering.design_effect(np.array([2.0])) == pytest.approx(expected, rel=2e-3)


def test_failures_that_come_in_runs_count_once_a_run():
    values = np.random.default_rng(1).normal(size=4000)
    runs = np.lib.stride_tricks.sliding_window_view(values, 5).max(axis=1) - 2.65
    found, plain = analyze(runs).pi, analyze(runs, assume_independent=True).pi
    ratio = (found.upper - found.lower) / (plain.upper - plain.lower)
    assert ratio == pytest.approx(math.sqrt(5), rel=0.25)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("fail_when", ["above", "below"])
def test_a_drift_is_spanned_at_its_worse_end(direction, fail_when):
    margins = (series(0, 3000) + np.linspace(-3.5, -2, 3000))[::direction]
    values = margins if fail_when == "above" else -margins
    found = analyze(values, fail_when=fail_when)
    assert statuses(found) == {"no drift": "failed", "no serial correlation": "held"}
    rise = float(found.warnings[0].partition("by about ")[2].split()[0])
    assert rise == pytest.approx(abs(np.polyfit(np.linspace(0, 1, 3000), values, 1)[0]), abs=0.04)
    assert found.pi.estimate == np.mean(margins >= 0)
    assert stats.norm.sf(2) < found.pi.upper < 2 * stats.norm.sf(2)
    assert found.mtf.lower < 2 - stats.norm.isf(0.01)
    assert analyze(values, fail_when=fail_when, assume_independent=True).pi.upper < 0.012


def test_a_drift_in_either_of_two_samples_is_spanned():
    steady, drifting = series(0, 1500, 2), series(0, 1000) + np.linspace(0, 1.5, 1000)
    truth = stats.norm.sf(3 / math.sqrt(2))
    for load, strength in ((drifting - 1.5, steady + 3), (steady, drifting + 3)):
        assert truth < analyze(performance=load, threshold=strength).pi.upper < 2 * truth
        assert (
            analyze(performance=load, threshold=strength, assume_independent=True).pi.upper < truth
        )


def test_a_drift_in_censored_lives_is_spanned():
    rng = np.random.default_rng(1)
    lives, ends = rng.normal(np.linspace(11.5, 10, 3000)), rng.normal(11, 2, 3000)
    found = analyze(
        performance=np.minimum(lives, ends), censored=ends < lives, threshold=8, fail_when="below"
    )
    assert stats.norm.sf(2) < found.pi.upper < 2 * stats.norm.sf(2)


def test_units_that_entered_later_and_are_censored_sooner_are_no_drift():
    lives, ends = np.random.default_rng(1).weibull(2, 20_000), np.linspace(2, 0.1, 20_000)
    found = analyze(np.minimum(lives, ends) - 0.1, censored=ends < lives, fail_when="below")
    assert statuses(found)["no drift"] == "held"


def test_the_nile_drifts():
    from statsmodels.datasets import nile

    flows = nile.load_pandas().data["volume"]
    assert statuses(analyze(performance=flows, threshold=1300))["no drift"] == "failed"
    assert "The values drift: they fall" in str(quantile_bound(flows, 0.001))
    assert "drift" not in str(quantile_bound(flows, 0.001, assume_independent=True))


def test_a_table_sorted_by_a_measurement_has_no_order_but_one_sorted_by_time_has():
    a = series(0, 500)
    table = pd.DataFrame({"a": a - 2, "b": 0.7 * (a + series(0, 500, 2)) - 2}).sort_values("a")
    for paired in (False, True):
        found = statuses(analyze_system(table, "series(a, b)", paired=paired))
        assert found["b: no drift"] == "not checked"
    assert (
        "failed"
        not in statuses(analyze(performance=table.b, threshold=table.a, paired=True)).values()
    )
    assert (
        statuses(analyze_system(table.rename(columns={"a": "time"}), "b"))["b: no drift"]
        == "failed"
    )


def test_two_fixtures_in_turn_are_no_cause_to_widen():
    margins = series(0, 1000) / 2 + np.tile([-3, -1], 500)
    assert analyze(margins).pi == analyze(np.sort(margins)).pi


def test_a_quadratic_bound_that_falls_says_so():
    values = np.sort(stats.beta(2, 1.5).rvs(200, random_state=1))
    bounds = [quantile_bound(values, p, method="QT", t=1) for p in np.geomspace(1e-2, 1e-5, 10)]
    falls = [b for a, b in pairwise(bounds) if b.upper < a.upper]
    assert falls
    assert all("parabola turns down" in " ".join(each.warnings) for each in falls)


def test_codes_for_missing_values_are_pointed_out():
    values = np.r_[series(0, 100) + 5, -9999]
    assert "-9999" in analyze(performance=values, threshold=7).warnings[0]
    assert "-9999" in quantile_bound(values, 0.001, method="ET").warnings[0]
    assert analyze(np.r_[np.arange(-20, 3), -(2**31)]).missing == 1
