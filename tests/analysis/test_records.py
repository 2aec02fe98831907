"""Lots, censoring, counts, two limits and a covariate."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from qmu_r import QMUWarning, analyze
from qmu_r.analysis.margins.widening.clustering import SCORES, Clustering

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")

RNG = np.random.default_rng(1)
NOISE, AGE, LOT = RNG.normal(size=1000), RNG.random(1000) * 10, np.arange(1000) // 100
IN_LOTS = NOISE + RNG.normal(size=10)[LOT] - 2.5
LIVES, ENDS = 1000 * RNG.weibull(2, (2, 300))
RUN_OUTS = {"performance": np.minimum(LIVES, ENDS), "censored": ENDS < LIVES}


def figures(result):
    return [x for e in (result.pi, result.mtf, result.ms) for x in (e.lower, e.estimate, e.upper)]


def width(estimate):
    return estimate.upper - estimate.lower


def status(result, name):
    return next(each.status for each in result.assumptions if each.name == name)


def test_the_share_between_lots_is_the_analysis_of_variances():
    f = stats.f_oneway(*IN_LOTS.reshape(10, 100)).statistic
    found = analyze(IN_LOTS, lot=LOT)
    assert (found.lots, found.between_lots) == (10, pytest.approx((f - 1) / (f + 99)))
    assert found.pi.estimate == np.mean(IN_LOTS >= 0)
    assert width(found.pi) > 3 * width(analyze(np.sort(IN_LOTS)).pi)
    assert status(found, "no serial correlation") == "held"


def test_lots_that_do_not_differ_cost_little():
    assert width(analyze(NOISE - 2, lot=LOT).pi) < 4 / 3 * width(analyze(NOISE - 2).pi)


def test_the_pivot_of_single_units_is_the_noncentral_t():
    n, none = 8, np.zeros(0)
    bound = Clustering("", n, none, none, 1, n - 1, 1 / n, n - 1).pivot_bound(0.95)
    for score in (0, 1, 3):
        lower = bound[score == SCORES][0]
        chance = stats.nct.sf(score * math.sqrt(n), n - 1, lower * math.sqrt(n))
        assert chance == pytest.approx(0.025, rel=0.02)


def test_one_large_good_lot_does_not_hide_small_bad_ones():
    margins = np.r_[NOISE - 6, NOISE[:100] + np.repeat([-2, -1, 0, 1, -1], 20)]
    lots = np.r_[np.zeros(1000), np.repeat([1, 2, 3, 4, 5], 20)]
    by_lot = pd.Series(margins >= 0).groupby(lots).mean().mean()
    assert analyze(margins, lot=lots).pi.estimate == pytest.approx(by_lot, rel=0.05)


def test_rows_without_a_lot_or_a_covariate_are_dropped_and_counted():
    names = pd.Series([f"L{lot}" for lot in LOT], dtype=object)
    names[:2], age = [None, " "], np.r_[AGE[:-1], np.nan]
    with pytest.warns(QMUWarning, match="Dropped 2 rows without a lot.*1 row without a covariate"):
        found = analyze(IN_LOTS, lot=names, covariate=age)
    assert (found.n, found.missing) == (997, 3)
    assert found.pi == analyze(IN_LOTS[2:-1], lot=LOT[2:-1], covariate=AGE[2:-1]).pi


@pytest.mark.parametrize("limit", [150, 700, 1200])
def test_the_estimate_is_kaplan_and_meiers(limit):
    data = stats.CensoredData.right_censored(*RUN_OUTS.values())
    failed = stats.ecdf(data).cdf.evaluate(limit)
    low = analyze(**RUN_OUTS, threshold=limit, fail_when="below")
    assert low.pi.estimate == pytest.approx(failed)
    assert analyze(**RUN_OUTS, threshold=limit).pi.estimate == pytest.approx(1 - failed)
    assert analyze(performance=data, threshold=limit, fail_when="below") == low
    mirrored = {"performance": -RUN_OUTS["performance"], "censored": -1 * RUN_OUTS["censored"]}
    assert figures(analyze(**mirrored, threshold=-limit)) == pytest.approx(figures(low))


def test_in_much_data_the_interval_is_greenwoods_and_ms_the_density():
    lives, ends = np.random.default_rng(2).weibull(2, (2, 50_000))
    data = stats.CensoredData.right_censored(np.minimum(lives, ends), ends < lives)
    for limit, fail_when in ((0.3, "below"), (1.2, "above"), (1.2, "below")):
        found = analyze(performance=data, threshold=limit, fail_when=fail_when)
        interval = stats.ecdf(data).cdf.confidence_interval()
        greenwood = interval.high.evaluate(limit) - interval.low.evaluate(limit)
        assert width(found.pi) == pytest.approx(greenwood, rel=0.01)
        assert found.ms.estimate == pytest.approx(stats.weibull_min(2).pdf(limit), rel=0.1)


def test_censoring_beyond_the_limits_leaves_jeffreyss_interval():
    stopped = {"performance": np.minimum(LIVES, 1500), "censored": LIVES > 1500}
    for limit in (
        {"threshold": 300, "fail_when": "below"},
        {"threshold": 1400},
        {"limits": (300, 1400)},
    ):
        exact, found = analyze(performance=LIVES, **limit), analyze(**stopped, **limit)
        assert figures(found)[:3] == pytest.approx(figures(exact)[:3], rel=1e-9)


def test_what_censoring_hides_is_open_and_never_met():
    stopped = {"performance": np.minimum(LIVES, 200), "censored": LIVES > 200}
    with pytest.warns(QMUWarning, match="Censoring hides pi"):
        low = analyze(**stopped, threshold=500, fail_when="below", phi=0.5)
    assert (low.pi.upper, low.mtf.upper, low.ms.upper) == (1, math.inf, math.inf)
    high = analyze(**stopped, threshold=5000)
    assert (high.pi.lower, high.mtf.lower) == (0, -math.inf)
    assert high.pi.upper > np.mean(LIVES > 200)
    assert analyze(**stopped, limits=(50, 5000)).verdict(0.5) == "not shown"


def test_run_outs_that_all_reach_the_limit_are_a_demonstration():
    found = analyze(
        performance=[700] * 59,
        censored=[True] * 59,
        threshold=700,
        fail_when="below",
        conf_level=0.9,
    )
    assert (found.pi.upper, found.failures) == (pytest.approx(1 - 0.05 ** (1 / 59)), 0)
    assert found.shifted(1).pi.upper == 1


@pytest.mark.parametrize("more", [None, "lot", "covariate", "censored"])
@pytest.mark.parametrize("limit", [{"threshold": 1.5}, {"limits": (-2, 1.5)}, {"threshold": 6}])
def test_counts_are_repeated_rows(more, limit):
    counts = np.arange(200) % 4
    columns = {"lot": LOT[::5], "covariate": AGE[:200], "censored": AGE[:200] > 8}
    rows = {"performance": NOISE[:200], **({more: columns[more]} if more else {})}
    repeated = {name: column.repeat(counts) for name, column in rows.items()}
    expected = analyze(**repeated, **limit, assume_independent=True)
    found = analyze(**rows, **limit, counts=counts)
    assert figures(found) == pytest.approx(figures(expected), rel=1e-5)
    assert (found.n, found.failures) == (expected.n, expected.failures)


def test_counts_need_no_memory():
    grid = np.linspace(-6, 6, 1201)
    counts = np.round(1e12 * stats.norm.pdf(grid) / 100)
    found = analyze(grid - 2.005, counts=counts)
    assert found.n == counts.sum()
    assert found.pi.estimate == counts[grid > 2.005].sum() / counts.sum()
    assert found.ms.estimate == pytest.approx(stats.norm.pdf(2.005), rel=0.01)
    assert found.shifted(-5).pi.upper < 1e-10


def test_two_limits_fold_into_one_margin():
    found = analyze(performance=NOISE + 10, limits=(8, 12.2))
    assert figures(found) == pytest.approx(figures(analyze(np.maximum(NOISE - 2.2, -2 - NOISE))))
    shares = {side: each.estimate for side, each in found.sides.items()}
    assert shares == {"below": np.mean(NOISE <= -2), "above": np.mean(NOISE >= 2.2)}
    assert analyze(performance=NOISE, limits=(-math.inf, 2)) == analyze(NOISE - 2)


AGEING = {"margin": NOISE + 0.2 * AGE - 4, "covariate": AGE}


def test_the_figures_are_at_the_worse_end_unless_asked():
    found = analyze(**AGEING)
    assert found.covariate == AGE.max()
    assert analyze(NOISE - 0.2 * AGE - 2, covariate=AGE).covariate == AGE.min()
    assert found.at(5) == analyze(**AGEING, at=5)
    for at in (5, 10, 15):
        pi, truth = found.at(at).pi, stats.norm.sf(4 - 0.2 * at)
        assert pi.lower < truth < pi.upper
    with pytest.warns(QMUWarning, match="15 is beyond the range"):
        found.at(15)


def test_the_line_is_hubers_and_its_error_adds_in_quadrature():
    import statsmodels.api as sm

    fit = sm.RLM(AGEING["margin"], sm.add_constant(AGE)).fit()
    found = analyze(**AGEING, phi=0.1, at=30)
    assert found.slope.estimate == pytest.approx(fit.params[1], abs=fit.bse[1] / 20)
    assert width(found.slope) == pytest.approx(2 * 1.962 * fit.bse[1], rel=0.03)
    own, line = found.at(AGE.mean()).mtf, width(found.slope) / 2 * (30 - AGE.mean())
    expected = math.hypot(own.estimate - own.lower, line)
    assert found.mtf.estimate - found.mtf.lower == pytest.approx(expected, rel=0.025)


def test_a_covariate_of_whole_lots_is_known_only_as_well_as_they_are():
    age = LOT * 1.0
    lot_means = stats.linregress(np.arange(10), IN_LOTS.reshape(10, 100).mean(axis=1))
    found = analyze(IN_LOTS, covariate=age, lot=LOT).slope
    assert width(found) == pytest.approx(2 * stats.t.ppf(0.975, 8) * lot_means.stderr, rel=0.2)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_alarm_is_where_the_verdict_turns(sign):
    found = analyze(AGEING["margin"], covariate=sign * AGE)
    alarm = found.alarm(0.05)
    assert alarm.lower < sign * (4 - stats.norm.isf(0.05)) / 0.2 < alarm.upper
    near, far = (alarm.lower, alarm.upper)[::sign]
    verdicts = [
        found.at(at).verdict(0.05) for at in (near - sign / 10, near + sign / 10, far + sign / 10)
    ]
    assert verdicts == ["met", "not shown", "not met"]


def test_an_alarm_that_the_data_cannot_bound_is_open():
    alarm = analyze(NOISE - 3, covariate=AGE).alarm(0.05)
    assert math.inf in (-alarm.lower, alarm.upper)


def test_between_two_limits_the_line_is_the_performances():
    found = analyze(performance=NOISE + 0.2 * AGE, limits=(-3.5, 4), covariate=AGE)
    assert found.covariate == AGE.max()
    assert found.alarm(0.05).estimate == pytest.approx((4 - 1.645) / 0.2, abs=0.7)
    assert found.at(-10).pi.estimate == pytest.approx(stats.norm.cdf(-1.5), rel=0.4)
    assert found.at(-10).alarm(0.05).estimate == pytest.approx((1.645 - 3.5) / 0.2, abs=1.5)


@pytest.mark.parametrize(
    ("values", "failed"),
    [
        (NOISE + 0.2 * AGE, set()),
        (NOISE + 0.04 * AGE**2, {"linear in the covariate"}),
        (NOISE * (1 + AGE / 10), {"constant scatter"}),
    ],
)
def test_the_line_is_checked_and_the_order_on_its_residuals(values, failed):
    order = np.argsort(AGE) if not failed else slice(None)
    found = analyze(values[order] - 5, covariate=AGE[order])
    assert {each.name for each in found.assumptions if each.status == "failed"} == failed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lot": LOT[1:]}, "lot must have a value for each of the 1,000 rows of margin; got 999"),
        ({"lot": np.zeros(1000)}, "at least 2 lots"),
        ({"lot": "batch"}, "data=frame, lot='batch'"),
        ({"lot": 7}, "a label for each row"),
        ({"lot": LOT, "method": "gpd"}, "'gpd' cannot take lot; these methods can: 'auto'"),
        ({"lot": LOT, "censored": AGE > 5}, "cannot take censored together with lot"),
        ({"covariate": AGE, "censored": AGE > 5}, "cannot take censored together with covariate"),
        ({"censored": np.arange(1000) % 3 - 1}, "censoring on both sides"),
        ({"censored": LOT}, "censored must be True or False.*got 2.0 at position 201"),
        ({"censored": np.r_[np.nan, LOT[1:] > 5]}, "censored must be given for every value"),
        ({"counts": AGE}, "counts must be whole numbers"),
        ({"counts": -LOT}, "counts must be whole numbers, 0 or more"),
        ({"covariate": np.ones(1000)}, "covariate must vary"),
        ({"covariate": NOISE}, "exactly on a line"),
        ({"at": 3}, "at needs a covariate"),
        ({"limits": (1, 2)}, "limits apply to a performance"),
        ({"margin": None, "performance": NOISE, "limits": (2, 1)}, "a higher upper one"),
        ({"margin": None, "performance": NOISE, "threshold": AGE, "lot": LOT}, "two samples"),
    ],
)
def test_what_cannot_be_taken_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        analyze(**{"margin": NOISE, **arguments})


EVERY_KIND = {
    "lots": {"margin": IN_LOTS, "lot": LOT},
    "run-outs": {**RUN_OUTS, "threshold": 300, "fail_when": "below"},
    "counts": {"margin": NOISE - 2, "counts": LOT * 10**5},
    "everything": {
        "performance": IN_LOTS + AGE / 5,
        "limits": (-6, 1),
        "lot": LOT,
        "covariate": AGE,
    },
    "tail": {"margin": np.exp(NOISE) - 8, "method": "pareto1", "k": 100},
}


@pytest.mark.parametrize("name", EVERY_KIND)
@pytest.mark.slow
def test_results_plot_pickle_and_scale(name, ax):
    found = analyze(**EVERY_KIND[name])
    for kind in found.plot_kinds:
        assert found.plot(ax.figure.subplots(), kind).has_data()
    assert pickle.loads(pickle.dumps(found)).shifted(0.5) == found.shifted(0.5)
    if name != "tail":  # The report's recipes depend on the units.
        doubled = np.array(figures(found.shifted(0.5, scale=2))) / np.repeat([1, 2, 0.5], 3)
        assert doubled == pytest.approx(figures(found.shifted(0.25)), rel=1e-5)


ROWS = st.lists(
    st.tuples(st.integers(-30, 10), st.integers(0, 3), st.booleans(), st.integers(1, 4)),
    min_size=10,
    max_size=30,
)


@settings(max_examples=150)
@given(
    ROWS,
    st.sets(st.sampled_from(["lot", "covariate", "censored", "counts", "limits"]), max_size=3),
    st.sampled_from([1e-200, 1, 1e200]),
)
def test_any_record_gets_ordered_intervals_or_a_clear_error(rows, options, unit):
    values, factor, flags, counts = map(np.array, zip(*rows, strict=True))
    given = {"lot": factor, "covariate": factor * unit, "censored": flags, "counts": counts}
    limit = {"limits": (-25 * unit, 0)} if "limits" in options else {"threshold": 0}
    try:
        found = analyze(
            performance=values * unit, **limit, **{x: given[x] for x in options - {"limits"}}
        )
    except ValueError as error:
        found = str(error)
    if isinstance(found, str):
        assert any(x in found for x in ("must vary", "cannot take", "2 lots", "on a line"))
        return
    for each in (found.pi, found.mtf, found.ms):
        assert each.lower <= each.estimate <= each.upper
    assert 0 <= found.pi.lower < found.pi.upper <= 1
    assert found.shifted(-3 * unit).pi.upper <= found.pi.upper * (1 + 1e-9)
