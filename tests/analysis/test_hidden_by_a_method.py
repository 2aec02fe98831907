"""Failing designs whose fault one option or another could hide from the verdict."""

import numpy as np
import pytest
from scipy import stats

from qmu_r import analyze, analyze_system, tolerance_bound

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")


def rounded(seed, n=120):
    """A tenth of the units are below 99.87, and nearly all of those read as 100."""
    return np.random.default_rng(seed).normal(99.87 + 0.3 * stats.norm.isf(0.1), 0.3, n).round()


@pytest.mark.parametrize("option", ["plain", "censored", "covariate", "nonparametric"])
def test_rounding_across_the_limit_is_allowed_for_under_each_option(option):
    verdicts = []
    for seed in range(20):
        values = np.r_[rounded(seed), 102]
        more = {
            "plain": {},
            "censored": {"censored": values > 100},
            "covariate": {"covariate": np.arange(values.size) % 5, "at": 2},
            "nonparametric": {"method": "nonparametric"},
        }[option]
        result = analyze(performance=values, threshold=99.87, fail_when="below", **more)
        verdicts.append(result.verdict(0.05))
    assert "met" not in verdicts


def test_run_outs_at_the_limit_are_not_rounded_readings():
    lives = np.r_[np.linspace(900, 990, 5), np.full(200, 1000.0)]
    result = analyze(performance=lives, censored=lives == 1000, threshold=999, fail_when="below")
    assert result.pi.upper == pytest.approx(stats.beta.ppf(0.975, 5.5, 200.5))


def test_a_nonparametric_bound_allows_for_rounding():
    given = {"content": 0.95, "method": "nonparametric", "threshold": 99.87}
    assert not any(tolerance_bound(rounded(seed), **given).passes for seed in range(20))
    # The least of 38 readings that are spread evenly from 99.5 to 100.5.
    values = np.random.default_rng(0).permutation([100] * 38 + [101] * 20 + [102])
    assert tolerance_bound(values, **given).bound == pytest.approx(99.5 + 0.5 / 38)


def drifting(rng, n=400):
    return rng.normal(np.linspace(-3.5, stats.norm.ppf(0.06), n))


def test_a_paired_series_is_no_safer_than_its_drifting_part():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        parts = {"a": drifting(rng), "b": rng.normal(-0.01, 0.001, 400)}
        system = analyze_system(parts, "series(a, b)", paired=True)
        assert system.pi.upper >= system.components["a"].pi.upper * (1 - 1e-9)
        assert system.verdict(0.03) != "met"


def test_a_drift_that_a_paired_margin_hides_is_a_veto():
    rng = np.random.default_rng(3)
    parts = {"a": drifting(rng), "b": rng.normal(1, 0.1, 400), "c": rng.normal(-0.01, 0.001, 400)}
    system = analyze_system(parts, "series(parallel(a, b), c)", paired=True)
    assert system.verdict(0.2) == "not shown"
    assert "does not allow for it" in system.explain(0.2)


@pytest.mark.parametrize("block", ["series", "parallel"])
def test_rows_that_were_left_blank_at_a_failure_withhold_met(block):
    rng = np.random.default_rng(1)
    a, b = rng.normal(stats.norm.ppf(0.08), 1, 200), rng.normal(-4, 1, 200)

    def verdict(is_blank):
        parts = {"a": a, "b": np.where(is_blank, np.nan, b)}
        return analyze_system(parts, f"{block}(a, b)", paired=True).verdict(0.2)

    assert (verdict(a >= 0), verdict(np.arange(200) % 10 == 0)) == ("not shown", "met")


def test_rounding_that_a_redundant_paired_margin_hides_is_a_veto():
    for seed in range(8):
        readings = np.random.default_rng(seed).normal(10, 0.6, 1000).round()
        parts = {
            name: readings - limit for name, limit in zip("abc", (11.07, 11.1, 11.13), strict=True)
        }
        parts["a"] = parts["a"] + 1e-3 * (np.arange(1000) % 2) * (readings < 11)
        assert analyze_system(parts, "k_of_n(2, a, b, c)", paired=True).verdict(0.016) != "met"


def test_the_fallback_takes_units_from_both_sides_of_a_gap():
    """The scatter grows from 1 to 12 across the gap, so a tenth of the units fail at 8.4."""
    for seed in range(15):
        rng = np.random.default_rng(seed)
        ages = np.r_[rng.uniform(0, 6, 600), rng.uniform(11, 12, 30)]
        margins = rng.normal(-8, np.where(ages > 10, 12, 1))
        assert analyze(margins, covariate=ages, at=8.4).verdict(0.04) != "met"


@pytest.mark.parametrize("old", [2, 3, 5])
def test_a_few_old_units_far_off_the_line_fail_its_check(old):
    def failures(jump, seeds):
        for seed in seeds:
            rng = np.random.default_rng(seed)
            ages = rng.permutation(np.r_[rng.uniform(0, 6, 600), [8] * old])
            result = analyze(rng.normal(np.where(ages == 8, jump - 8, -8)), covariate=ages, at=8)
            yield any(x.check == "linear" and x.status == "failed" for x in result.assumptions)

    assert all(failures(7, range(10)))
    assert sum(failures(0, range(60))) <= 1
