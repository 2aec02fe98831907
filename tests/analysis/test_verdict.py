"""The rule for "met": what withholds it, what it is conditional on, and where that is said."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qmu_r import QMUWarning, analyze, analyze_system, pass_fail, run_study, tolerance_bound
from qmu_r.output.methods import METHODS
from qmu_r.report.intervals import binomial_interval

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
ROOT = Path(__file__).parents[2]


def scores(n, seed=0):
    """Exact normal quantiles in a random order, so that no check fails by chance of the values."""
    return np.random.default_rng(seed).permutation(stats.norm.ppf((np.arange(n) + 0.5) / n))


def kinds(result, *pi):
    return [each.kind for each in result.conditions(*pi)]


def status(result, name):
    return next(each.status for each in result.assumptions if each.name == name)


WEIBULL = stats.weibull_min(20, scale=100).ppf(stats.norm.cdf(scores(300)))
AGES = np.repeat(np.arange(11.0), 40)


def test_a_verdict_that_needs_no_condition_names_none():
    result = analyze(scores(80) - 4)
    assert result.explain(0.05) == (
        "The requirement of pi at most 0.05 is met by the upper bound. The confidence is 97.5%, "
        "one-sided."
    )
    assert result.verdict(0.05, extrapolate=False) == "met"
    (tail,) = result.conditions(0.04)
    assert (tail.kind, tail.upper_without) == ("tail", pytest.approx(1 - 0.025 ** (1 / 80)))
    assert f"is met, if {tail}. {tail.without}" in result.explain(0.04)
    assert "0.0451" in tail.without
    assert (result.verdict(0.04), result.verdict(0.04, False)) == ("met", "not shown")
    assert result.conditions(1e-30) == ()


def test_without_its_tail_a_bound_for_lots_does_not_fall_with_the_distance():
    lot = np.arange(200) // 10
    near, far = (analyze(scores(200) - distance, lot=lot) for distance in (5, 9))
    assert near.conditions(0.015)[0].upper_without == far.conditions(0.015)[0].upper_without


@pytest.mark.parametrize("n", [5, 20])
def test_a_stated_family_is_a_condition_that_stays_without_extrapolation(n):
    result = analyze(scores(n) - 9, method="normal")
    (family,) = result.conditions(0.01)
    assert (family.kind, family.upper_without) == ("family", pytest.approx(1 - 0.025 ** (1 / n)))
    assert result.verdict(0.01, extrapolate=False) == "met"
    assert result.conditions(0.6) == ()


def test_a_life_beyond_the_test_is_an_extrapolation():
    lives = stats.expon(scale=20_000).ppf(stats.norm.cdf(scores(1000)))
    data = {"performance": lives.clip(0, 1000), "censored": lives > 1000, "fail_when": "below"}
    beyond, within = (analyze(**data, threshold=x, method="weibull") for x in (3000, 1000))
    assert "pi" in beyond.extrapolated
    assert kinds(beyond, 0.3) == ["life", "family"]
    assert f"{within.pi.upper:.3g}" in beyond.conditions(0.3)[0].without
    assert beyond.verdict(0.3, extrapolate=False) == "not shown"
    assert (within.extrapolated, kinds(within, 0.3)) == ((), [])


def test_a_line_beyond_its_range_is_a_condition_of_a_component_its_alarm_and_its_systems():
    aged = analyze(scores(440) - 3.5 + AGES / 10, covariate=AGES, at=12)
    assert kinds(aged, 0.1) == ["line", "pooling"]
    assert kinds(aged.at(10), 0.1) == []
    with pytest.warns(QMUWarning, match="is met, if the line goes on"):
        assert aged.alarm(0.1).lower > 12
    assert aged.alarm(0.1, extrapolate=False).lower == pytest.approx(10, abs=0.01)
    parts = {"aged": aged, "other": scores(440, 1) - 2.5}
    for paired in (False, True):
        system = analyze_system(parts, "series(aged, other)", paired=paired)
        assert kinds(system, 0.1) == ["line", "pooling"]
        assert "(for aged)" in str(system.conditions(0.1)[0])
        assert system.verdict(0.1, extrapolate=False) == "not shown"
    assert kinds(analyze_system(parts, "parallel(aged, other)"), 0.1) == []


def test_redundancy_is_a_condition_only_where_it_is_needed():
    parts = {"a": pass_fail(3, 300), "b": pass_fail(9, 300)}
    pair = analyze_system(parts, "parallel(a, b)")
    (needed,) = pair.conditions(0.005)
    assert (needed.kind, needed.upper_without) == (
        "independence",
        pytest.approx(parts["a"].pi.upper),
    )
    assert pair.verdict(0.005, extrapolate=False) == "met"
    assert kinds(pair, 0.03) == kinds(analyze_system(parts, "series(a, b)"), 0.1) == []
    (needed,) = analyze_system(parts, "k_of_n(2, copies(3, a))").conditions(0.01)
    assert needed.upper_without == pytest.approx(1 - (1 - parts["a"].pi.upper) ** 2)


def test_two_rows_of_joint_failures_are_evidence(qmu, tmp_path):
    a, b = scores(300) - 2.2, scores(300, 1) - 2.2
    assert analyze_system({"a": a, "b": b}, "parallel(a, b)").verdict(0.002) == "met"
    a[[50, 200]] = b[[50, 200]] = 0.1
    system = analyze_system({"a": a, "b": b}, "parallel(a, b)")
    assert "both failed in 2 of the units" in system.warnings[0]
    assert system.pi.upper > 2 / 300
    pd.DataFrame({"a": a >= 0, "b": b >= 0}).to_csv(file := tmp_path / "outcomes.csv", index=False)
    options = "--pass-fail", "a", "--pass-fail", "b", "--system", "parallel(a, b)"
    assert qmu("analyze", file, *options, "--require-pi", 0.002).status == 1


CONTRADICTED = {
    "the normal family": {"margin": 60 - WEIBULL, "method": "normal"},
    "linear in the covariate": {"margin": scores(440) - 12 + AGES**2 / 20, "covariate": AGES},
    "constant scatter": {"margin": scores(440) * (1 + AGES / 5) - 20, "covariate": AGES},
    "no drift": {"margin": scores(440) - 9 + AGES / 5, "lot": AGES},
    "the same scatter in each lot": {
        "margin": scores(440) * (1 + AGES % 2 / 2) - 20,
        "lot": AGES,
        "method": "normal",
    },
}


@pytest.mark.parametrize("name", CONTRADICTED)
def test_what_the_data_contradict_withholds_met(name):
    """Without a tail or a family, no fallback can show so low a pi."""
    result = analyze(**CONTRADICTED[name])
    (found,) = (each for each in result.assumptions if each.name == name)
    assert (found.status, found.allowed_for) == ("failed", False)
    required = result.pi.upper
    assert required < 0.01
    if name not in ("linear in the covariate", "constant scatter"):  # There, both are the least.
        assert (result.verdict(required), result.conditions(required)) == ("not shown", ())
        assert found.detail in result.explain(required)
    assert result.verdict(0.001, extrapolate=False) == "not shown"
    assert analyze_system({"a": result}, "series(a)").verdict(0.01) == "not shown"
    if result.covariate is not None:
        assert result.alarm(0.01).lower == -math.inf


def stopped(data, share):
    """The margins as lognormal lives, of which the longest ``share`` is stopped."""
    lives = np.exp(-data["margin"])
    stop = np.quantile(lives, 1 - share)
    seen = {"performance": np.minimum(lives, stop), "censored": lives > stop, "margin": None}
    return data | seen | {"threshold": 1, "fail_when": "below", "method": "lognormal"}


@pytest.mark.parametrize("share", [0.002, 0.3])
@pytest.mark.parametrize("name", ["constant scatter", "the same scatter in each lot"])
def test_run_outs_do_not_hide_a_scatter_that_differs(name, share):
    result = analyze(**stopped(CONTRADICTED[name], share))
    assert status(result, name) == "failed"
    assert result.verdict(0.01) == "not shown" or "nearest units alone" in result.explain(0.01)
    even = analyze(**stopped(CONTRADICTED[name] | {"margin": scores(440) - 9}, share))
    assert (status(even, name), even.verdict(0.01)) == ("held", "met")


def test_run_outs_do_not_make_few_old_units_say_more():
    data = {"margin": np.r_[scores(300), scores(6)] - 4, "covariate": np.repeat([0, 10], [300, 6])}
    whole, *parts = (analyze(**stopped(data, share), at=10).pi.upper for share in (0, 0.01, 0.5))
    assert parts[0] == pytest.approx(whole, rel=0.2)
    assert parts[1] > whole


def test_a_slope_that_no_failure_shows_is_refused_by_name():
    ages = np.repeat([0, 10], [60, 6])
    for seed in range(40):
        data = {"margin": scores(66, seed) - ages, "covariate": ages}
        with pytest.raises(ValueError, match="too few distinct failures"):
            analyze(**stopped(data, 0.8))


@pytest.mark.parametrize(
    ("label", "found"),
    [
        (lambda age: f"L{age + 1}", "failed"),
        (lambda age: 2000 + age / 4, "failed"),
        (lambda age: age - 5, "failed"),
        (lambda age: pd.Timestamp(2020, 1, 1) + pd.Timedelta(days=50 * age), "failed"),
        (lambda age: f"{28 - 2 * age}/{age % 6 + 1}/{2020 + age // 6}", "failed"),
        (lambda age: f"{pd.Timestamp(2020, 6, 1) + pd.Timedelta(days=31 * age):%b %Y}", "failed"),
        (lambda age: f"W{age % 3 + 1}-{2020 + age // 3}", "failed"),
        (lambda age: f"{(age + 6) % 12 + 1:02}{23 + (age + 6) // 12}", "failed"),
        (lambda age: f"{age % 4 + 1}/{21 + age // 4}", "failed"),
        (lambda age: f"{21 + age // 4}/{age % 4 + 1}", "failed"),
        (lambda age: "QWERTYUIOPA"[age], "not checked"),
    ],
)
def test_lots_in_mixed_rows_are_taken_in_the_order_of_their_labels(label, found):
    rows = np.random.default_rng(1).permutation(440)
    labels = pd.Series([label(int(age)) for age in AGES[rows]])
    result = analyze((scores(440) - 9 + AGES / 5)[rows], lot=labels)
    assert status(result, "no drift") == found


def test_lots_that_are_listed_by_the_alphabet_are_also_taken_by_their_numbers():
    lots = np.repeat(sorted(range(1, 31), key=lambda lot: str(lot)[::-1]), 10)
    assert status(analyze(scores(300) - 9 + lots / 15, lot=lots), "no drift") == "failed"


def test_what_the_interval_allows_for_does_not_withhold_met():
    result = analyze(**CONTRADICTED["the same scatter in each lot"] | {"method": "auto"})
    assert status(result, "the same scatter in each lot") == "failed"
    assert result.verdict(0.02) == "met"
    assert analyze(scores(440) - 9 + np.linspace(0, 2, 440)).verdict(0.02) == "met"


def test_the_families_of_a_system_share_one_level():
    samples = (np.random.default_rng(seed).normal(-9, 1, 30) for seed in range(200))
    results = (analyze(each, method="normal") for each in samples)
    doubtful = next(each for each in results if 0.03 < each.families[0].p_value < 0.05)
    parts = {"a": doubtful, "b": analyze(scores(30) - 9, method="normal")}
    assert doubtful.verdict(0.01, extrapolate=False) == "not shown"
    assert analyze_system(parts, "series(a, b)").verdict(0.01) == "met"


def test_held_means_that_a_check_ran():
    few = analyze([-5, -3, -4, -6, -4.5], method="normal", covariate=[1, 2, 3, 4, 5])
    assert "held" not in {each.status for each in few.assumptions[:4]}
    assert status(analyze(scores(60) - 2, lot=np.arange(60) // 20), "no drift") == "not checked"
    lives = np.r_[300, 700, np.full(200, 1000)]
    data = {"performance": lives, "censored": lives == 1000, "threshold": 500, "fail_when": "below"}
    assert status(analyze(**data, method="weibull"), "the Weibull family") == "not checked"


@pytest.mark.parametrize("declared", ["lot", "covariate", None])
def test_sorting_within_groups_changes_no_figure(declared):
    values, group = scores(100) - 2, np.arange(100) // 25
    column = {declared: group} if declared else {}
    listed = analyze(np.sort(values.reshape(4, 25)).ravel(), **column)
    assert status(listed, "no serial correlation") == "not checked"
    assert listed.pi.upper == pytest.approx(analyze(values, **column).pi.upper)


def test_sorted_groups_that_differ_are_still_found():
    lots = np.sort(scores(400).reshape(20, 20)) + scores(20, 1)[:, None]
    assert status(analyze(lots.ravel() - 3), "no serial correlation") == "failed"


def test_few_old_units_limit_what_is_claimed_of_their_age():
    ages = np.repeat([0.0, 10], [300, 6])
    result = analyze(np.r_[scores(300), scores(6)] - 4, covariate=ages, at=10)
    # The exact bound from the six old units alone, if they are known to be normal.
    alone = analyze(scores(6) - 4, method="normal").pi.upper
    assert alone / 3 < result.pi.upper < alone * 3
    assert result.mtf.lower < 0 < result.at(0).mtf.lower
    assert result.at(0).verdict(0.01) == "met"
    paired = analyze_system({"a": result}, "series(a)", paired=True)
    assert paired.pi.upper > alone / 3


def test_few_lots_get_advice():
    words = analyze(scores(18) - 5, lot=np.arange(18) // 6).explain(0.01)
    assert re.search("only 3 lots.*stated family.*ANOVA basis", words)


def test_a_tolerance_bound_passes_by_the_same_rule(qmu, tmp_path):
    misfit = tolerance_bound(WEIBULL, threshold=60)
    assert (misfit.bound > 60, misfit.passes) == (True, True)
    assert "rests on the default method" in misfit.outcome()[0]
    near = tolerance_bound(WEIBULL, threshold=misfit.bound - 0.1)
    assert (near.passes, near.verdict()) == (False, "not shown")
    assert kinds(tolerance_bound(WEIBULL, threshold=60, method="weibull")) == []  # 299 suffice.
    assert kinds(tolerance_bound(WEIBULL[:298], threshold=60, method="weibull")) == ["family"]
    np.savetxt(file := tmp_path / "strengths.csv", WEIBULL[:100])
    command = "tolerance", file, "--threshold", 40, "--require-pass", "--method", "nonparametric"
    assert qmu(*command, "--json").json["conditions"][0]["kind"] == "tail"
    assert (qmu(*command).status, qmu(*command, "--no-extrapolation").status) == (0, 1)
    assert qmu(*command, "--no-extrapolation", "--json").json["passes"] is False


def test_the_command_its_json_and_its_page_give_the_conditions(qmu, tmp_path):
    frame = pd.DataFrame({"near": scores(80) - 4, "far": scores(80, 1) - 5})
    frame.to_csv(file := tmp_path / "margins.csv", index=False)
    command, page = ("analyze", file, "--require-pi", 0.04), tmp_path / "page.html"
    done = qmu(*command, "--json", "--html", page)
    (tail,) = done.json["requirement"]["conditions"]
    assert done.status == 0
    assert tail["assumption"].endswith("(for near, far)")
    finding = page.read_text(encoding="utf-8").partition('id="finding"')[2].partition("</p>")[0]
    assert tail["assumption"] in finding
    assert "Pickands (1975)" in page.read_text(encoding="utf-8")
    strict = qmu(*command, "--json", "--no-extrapolation")
    assert (strict.status, json.loads(strict.out)["requirement"]["verdict"]) == (1, "not shown")
    assert "needs --require-pi" in qmu("analyze", file, "--no-extrapolation").err


def test_every_source_on_the_page_is_in_the_bibliography():
    listed = (ROOT / "docs/method.md").read_text(encoding="utf-8").partition("## Bibliography")[2]
    assert [x for each in METHODS.values() for x in each.sources if f"- {x}." not in listed] == []


ON_THE_LIMIT = np.r_[np.full(8, 0.7), np.linspace(0, 0.6, 92)]


@pytest.mark.parametrize(
    "data",
    [
        {"performance": ON_THE_LIMIT.astype("f4"), "threshold": 0.7},
        {"performance": pd.Series(ON_THE_LIMIT, dtype="Float32"), "limits": (-1, 0.7)},
        {"performance": -ON_THE_LIMIT, "threshold": np.float32(-0.3 - 0.4), "fail_when": "below"},
        {"performance": ON_THE_LIMIT / 7, "threshold": np.float32(0.1)},
        {"performance": ON_THE_LIMIT.astype("f4"), "threshold": np.full(100, 0.7), "paired": True},
    ],
)
def test_a_reading_on_the_limit_fails_in_any_precision(data):
    assert analyze(**data).failures == 8


def test_a_float32_bound_on_its_threshold_is_no_pass():
    options = {"side": "upper", "method": "nonparametric", "assume_independent": True}
    assert not tolerance_bound(ON_THE_LIMIT.astype("f4"), 0.95, threshold=0.7, **options).passes


@pytest.mark.parametrize(("failures", "trials"), [(1000, 10**9), (999, 10**10), (1000, 10**12)])
def test_counts_of_very_many_trials_have_poissons_interval(failures, trials):
    found = pass_fail(failures, trials).pi
    poisson = stats.gamma.ppf([0.025, 0.975], [failures, failures + 1]) / trials
    assert [found.lower, found.upper] == pytest.approx(poisson, rel=1e-6, abs=0)
    lower, upper = binomial_interval(failures + 0.5, trials, 0.95)
    assert lower < failures / trials < upper < 1.1 * failures / trials


@pytest.mark.parametrize("kind", [int, float])
def test_rs_missing_value_is_no_lot(kind):
    lot = np.r_[[-(2**31)] * 3, np.arange(3, 100) // 10].astype(kind)
    result = analyze(scores(100) - 2, lot=lot)
    assert (result.lots, result.missing) == (10, 3)


@pytest.mark.slow
def test_the_study_finds_few_false_verdicts_and_keeps_the_true_ones():
    designs = ["lots-drift", "few-old", "shock-seen-twice", "strays-100", "wear-out", "ages-sorted"]
    rows = {x["design"]: x for x in run_study("verdicts", 100, designs=designs).results}
    assert rows.pop("ages-sorted")["met"] > 0.9
    assert rows["wear-out"]["met"] > 0.2  # The design does mislead, and only a condition warns.
    for row in rows.values():
        assert max(row["unwarned"], row["strictly"]) <= 0.05, row
