"""Fallbacks for failed checks, rounded tails, and the conditions of pooling and censoring."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from qmu_r import analyze, analyze_system, pass_fail, read_table, run_study, tolerance_bound
from qmu_r.analysis.verdict import grounds_of
from qmu_r.studies import composed

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
AGES = np.repeat(np.arange(11.0), 30)
BELOW = {"fail_when": "below"}


def scores(n, seed=0):
    """Exact normal quantiles in a random order, so that no check fails by chance of the values."""
    return np.random.default_rng(seed).permutation(stats.norm.ppf((np.arange(n) + 0.5) / n))


def kinds(result, *pi):
    return [each.kind for each in result.conditions(*pi)]


def failed(result):
    return {each.check for each in result.assumptions if each.status == "failed"}


def clopper_pearson(failures, n):
    return stats.beta.ppf(0.975, failures + 1, n - failures)


@pytest.mark.parametrize("step", [0.1, 0.25, 0.5])
def test_rounded_readings_keep_their_tail(step):
    result = analyze(np.round(scores(125) / step) * step - 20)
    assert (result.verdict(0.001), kinds(result, 0.001)) == ("met", ["tail"])
    assert len(result.warnings) <= 2
    assert "The same holds for MTF and MS" in result.warnings[0]


@pytest.mark.parametrize(
    "values",
    [
        np.resize([1, 2, 3, 4, 5], 125),
        np.resize([0, 1], 125),
        stats.poisson.ppf((np.arange(1000) + 0.5) / 1000, 0.9),
        np.round(scores(125) * 2).clip(max=2),
        np.round(scores(125) * 10).clip(max=12),
    ],
    ids=["ratings", "outcomes", "counts", "coarse and capped", "saturated"],
)
def test_counts_and_capped_readings_have_no_tail(values):
    result = analyze(values - 1000, assume_independent=True)
    assert result.pi.upper >= clopper_pearson(0, values.size) * 0.999


SKEWED = -np.exp(scores(200) / 2) - 10


def test_a_rejected_family_falls_back_on_the_default_method_with_its_conditions():
    stated, default = analyze(SKEWED, method="normal"), analyze(SKEWED)
    assert failed(stated) == {"family"}
    assert (stated.method, stated.verdict(0.001)) == ("normal", "met")
    assert kinds(stated, 0.001) == ["tail"]
    assert f"the default method, by which pi is at most {default.pi.upper:.3g}" in stated.explain(
        0.1
    )
    assert stated.verdict(0.001, extrapolate=False) == "not shown"
    assert (stated.verdict(0.02, extrapolate=False), kinds(stated, 0.02)) == ("met", [])
    assert analyze_system({"a": stated}, "series(a)").verdict(0.02) == "not shown"


def test_a_fallback_never_lowers_the_results_own_bound():
    stated, default = (analyze(SKEWED + 9.9, method=each) for each in ("normal", "auto"))
    assert default.verdict(0.019) == "met"
    assert stated.pi.upper > 0.019
    assert stated.verdict(0.019) == "not shown"


@pytest.mark.parametrize("margins", [scores(330) + AGES**2 / 20, scores(330) * (1 + AGES / 5)])
def test_a_wrong_line_falls_back_on_the_nearest_units(margins):
    result = analyze(margins - 18, covariate=AGES, at=10, method="normal")
    alone = analyze(margins[-30:] - 18, method="normal").pi.upper
    assert failed(result) & {"linear", "scatter"}
    sentence = result.explain(0.2)
    assert f"30 nearest units alone, by which pi is at most {alone:.3g}" in sentence
    assert result.verdict(0.2) == "met"
    assert result.at(10.5).verdict(0.2) == "not shown"
    assert result.alarm(0.2).lower == -np.inf


def test_between_two_tested_values_the_fallback_takes_the_worse():
    margins = scores(330) - 9 + 7 * (AGES == 10)
    result = analyze(margins, covariate=AGES, at=9.1, method="normal", assume_independent=True)
    assert result.pi.upper < 0.01
    assert (result.verdict(0.01), result.at(9).verdict(0.01)) == ("not shown", "met")


def test_a_fallback_does_without_every_contradicted_assumption():
    margins = np.exp(scores(330) / 2) * (1 + AGES / 3) - 200
    result = analyze(margins, covariate=AGES, at=10, method="normal")
    assert failed(result) >= {"family", "scatter"}
    assert "the default method and the 30 nearest units alone" in result.explain(0.2)


def test_the_nearest_units_keep_the_serial_correlation_of_all_rows():
    noise = signal.lfilter([0.6], [1, -0.8], scores(330))
    margins = noise + AGES**2 / 10 - 14.5
    result = analyze(margins, covariate=AGES, at=10, method="normal")
    alone = analyze(margins[-30:], method="normal", assume_independent=True).pi.upper
    assert "linear" in failed(result)
    assert grounds_of(result).fallback().grounds.upper > 2 * alone


def test_a_worst_point_that_a_wrong_line_chose_has_no_fallback():
    ages, dip = np.tile([0, 2, 4, 6, 8, 10.0], 30), np.tile([0, 0, 0, 10, 0, -2.5], 30)
    result = analyze(scores(180) - 9 + dip, covariate=ages)
    assert result.pi.upper < 0.25
    assert (result.verdict(0.25), result.at(0).verdict(0.25)) == ("not shown", "met")


def test_serial_correlation_of_all_rows_fits_the_nearest_few():
    ages, rng = np.tile([0, 2, 4, 6, 8, 10.0], 30), np.random.default_rng(128)
    margins = -rng.normal(size=180) - 5 + 8 * (rng.random(180) < 0.15 * (ages == 10))
    assert analyze(margins, covariate=ages, at=10, method="normal").verdict(0.1) == "not shown"


def test_a_large_group_at_the_next_age_does_not_stand_in_for_few_old_units():
    ages = np.random.default_rng(0).permutation(np.repeat([0.0, 5, 10], [300, 300, 4]))
    [pooling] = analyze(scores(604) - 12, covariate=ages, at=10).conditions(0.05)
    assert pooling.upper_without == pytest.approx(clopper_pearson(0, 4))


def test_the_fallback_of_a_tolerance_bound_is_as_strict_as_an_order_statistic():
    values = np.exp(scores(400))
    limit = np.sort(values)[-2:].mean()
    assert not tolerance_bound(values, side="upper", threshold=limit).passes
    assert tolerance_bound(values, side="upper", threshold=values.max() + 1).passes


def test_pooling_is_named_only_where_the_nearest_units_do_not_show_the_requirement():
    result = analyze(scores(330) - 6, covariate=AGES, at=10)
    [pooling] = result.conditions(0.05)
    assert (pooling.kind, pooling.upper_without) == (
        "pooling",
        pytest.approx(clopper_pearson(0, 30)),
    )
    assert result.verdict(0.05, extrapolate=False) == "met"
    assert kinds(result, 0.12) == []
    assert kinds(analyze_system({"a": result}, "series(a)"), 0.05) == ["pooling"]


def test_failures_that_gather_toward_the_age_in_use_withhold_met(inputs):
    table = read_table(inputs / "weak-when-old.csv")
    given = {"data": table, "performance": table.columns[-1], "covariate": "age", **BELOW}
    result = analyze(**given, threshold=95.581, at=20)
    assert (failed(result), result.verdict(0.03)) == ({"gathering"}, "not shown")
    assert result.alarm(0.03).lower < 20
    assert not failed(result.at(0))
    assert not failed(result.shifted(-20))


@pytest.mark.slow
def test_the_checks_of_gathering_and_of_rates_keep_their_levels():
    rng, lots = np.random.default_rng(32), np.resize(np.arange(6), 330)
    samples = (rng.normal(-1.5, 1, 330) + AGES / 20 for _ in range(300))
    found = [failed(analyze(x, covariate=AGES, at=10, lot=lots, method="normal")) for x in samples]
    assert 0.015 < np.mean(["gathering" in each for each in found]) < 0.08
    assert np.mean(["lot_rates" in each for each in found]) < 0.025


def test_lots_that_age_at_their_own_rates_are_found():
    lots = np.resize(np.arange(6), 330)
    margins = scores(330) + np.array([0, 3, -3, -2, 2, 0])[lots] * (AGES - 5) / 10 - 9
    assert "lot_rates" in failed(analyze(margins, covariate=AGES, lot=lots))


LIVES = 1000 * stats.weibull_min(2).ppf(stats.norm.cdf(scores(400)))


@pytest.mark.parametrize("method", ["auto", "weibull"])
def test_units_that_were_stopped_before_the_limit_are_a_condition(method):
    is_pulled = np.arange(400) % 10 == 0
    readings = np.where(is_pulled, np.minimum(LIVES, 50), LIVES)
    result = analyze(
        performance=readings, censored=readings < LIVES, threshold=100, method=method, **BELOW
    )
    [censoring] = result.conditions(0.05)
    assert censoring.kind == "censoring"
    assert censoring.upper_without == pytest.approx(clopper_pearson((readings <= 100).sum(), 400))
    assert result.verdict(0.05, extrapolate=False) == "met"
    assert kinds(result, 0.2) == []


@pytest.mark.parametrize(
    ("end", "limit", "named"), [(500, 100, []), (500, 600, ["life", "family"])]
)
def test_the_end_of_a_test_is_no_condition_of_censoring(end, limit, named):
    seen = {"performance": LIVES.clip(max=end), "censored": end < LIVES}
    result = analyze(**seen, threshold=limit, method="weibull", **BELOW)
    assert kinds(result, 0.05 if limit < end else 0.5) == named


def test_a_level_that_was_meant_as_one_sided_is_named():
    hint = "If you meant 95% one-sided, give conf_level=0.9 "
    for result in (pass_fail(0, 59), analyze(scores(59) - 9)):
        assert hint in result.explain(0.05, extrapolate=False)
        assert hint not in result.explain(0.049, extrapolate=False)
        assert hint not in result.explain(0.07)
    assert "is met by the upper bound. The confidence is 95%," in pass_fail(0, 59, 0.9).explain(
        0.05
    )


def test_a_tolerance_bound_is_widened_for_drift_as_a_quantile_is():
    values = 100 + scores(200) - np.linspace(0, 2, 200)
    found = tolerance_bound(values, threshold=80)
    same = analyze(performance=values, threshold=80, method="normal", conf_level=0.9, **BELOW)
    assert (failed(found), found.passes, found.how) == ({"drift"}, True, "exact, widened for drift")
    assert found.bound == pytest.approx(same.quantile(0.01).lower)
    assert found.bound < stats.norm.ppf(0.01, 98) < tolerance_bound(np.sort(values)).bound
    assert found.k_factor.lower == -np.inf


@pytest.mark.parametrize("method", ["normal", "nonparametric"])
@pytest.mark.slow
def test_a_tolerance_bound_covers_under_serial_correlation(method):
    rng = np.random.default_rng(32)
    samples = (
        100 + signal.lfilter([0.6], [1, -0.8], rng.normal(size=250))[50:] for _ in range(150)
    )
    bounds = np.array([tolerance_bound(each, 0.9, method=method).bound for each in samples])
    assert np.mean(bounds < stats.norm.ppf(0.1, 100)) >= 0.91


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_tolerance_bound_at_an_age_is_that_of_the_noncentral_t(side, qmu, tmp_path):
    table = pd.DataFrame({"age": AGES, "burst": 100 - AGES + scores(330)})
    way = -1 if side == "lower" else 1
    limit = 92 + 5 * way
    found = tolerance_bound("burst", side=side, threshold=limit, covariate="age", at=8, data=table)
    line, (squares,), *_ = np.polyfit(AGES, table.burst, 1, full=True)
    error, score = np.hypot(1 / 330**0.5, 3 / (330 * AGES.var()) ** 0.5), stats.norm.ppf(0.99)
    factor = error * stats.nct.ppf(0.95, 328, score / error)
    assert found.bound == pytest.approx(np.polyval(line, 8) + way * factor * (squares / 328) ** 0.5)
    assert found.tolerance_ratio == pytest.approx(
        (limit - found.estimate) / (found.bound - found.estimate)
    )
    assert (found.passes, found.covariate, found.k_factor) == (True, 8, None)
    assert "units at age 8 lie" in found.claim()
    table.to_csv(file := tmp_path / "seals.csv", index=False)
    options = "--covariate", "age", "--at", 8, "--side", side, "--json"
    assert qmu("tolerance", file, *options).json["bound"] == pytest.approx(found.bound)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        *(("FULLER2", "Y"), ("VANGEL31", "Y"), ("ZARR13", None), ("GEAR", "DIAMETER")),
        *(("MICHELSO", "SPEED OF LIGHT"), ("MACHINE", "DIAMETER"), ("JAHANMI2", "Y")),
    ],
)
def test_real_data_pass_a_limit_that_is_twenty_deviations_away(name, column, loadshare_source):
    path = Path(loadshare_source).parent / "public-files" / f"{name}.DAT"
    if not path.exists():
        pytest.skip("needs the folder public-files beside --loadshare-source")
    table = read_table(path)
    values = table[column or table.columns[0]]
    limit = values.mean() - 20 * values.std()
    assert tolerance_bound(values, threshold=limit).passes
    stated = analyze(performance=values, threshold=limit, method="normal", **BELOW)
    assert stated.verdict(0.001) == "met"


HIDING = "step", "second mode", "run-outs", "knee beyond"  # These hide which units fail.
COUNTABLE = [x for x in range(150) if not any(y in composed.failing(x).about for y in HIDING)]


@pytest.mark.parametrize("number", COUNTABLE)
@pytest.mark.slow
def test_a_composed_design_knows_its_pi(number):
    design, rng, shares = composed.failing(number), np.random.default_rng(number), []
    for _ in range(100):
        data = design.draw(rng)
        is_failed = data["performance"] <= data["threshold"]
        distances = abs(data.get("covariate", 0 * is_failed) - data.get("at", 0))
        in_use = np.flatnonzero(distances == distances.min())[
            -5 if "drift" in design.about else 0 :
        ]
        shares.append(is_failed[in_use].mean())
    error = max(stats.sem(shares), (design.pi / 100 / in_use.size) ** 0.5)
    assert np.mean(shares) == pytest.approx(design.pi, abs=4 * error)


def test_a_further_limit_never_takes_met_away():
    designs = [f"composed-sound-{number}" for number in range(12)]
    found = run_study("verdicts", 3, designs=designs)
    assert not found.failures
    assert [row["lost"] for row in found.results] == [0] * 12
