"""A declared family in `analyze`, with all that it may be combined with."""

import pickle
import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pytest
from scipy import signal, stats

from qmu_r import QMUWarning, analyze, analyze_system, run_study

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
FAMILIES = ("normal", "lognormal", "weibull", "gumbel")
X = 100 * np.random.default_rng(1).weibull(10, 30)
AGE = np.arange(30) * 7 % 11


def strength(method, values=X, threshold=50, **more):
    return analyze(
        performance=values, threshold=threshold, fail_when="below", method=method, **more
    )


def ends(result):
    return [x for each in (result.pi, result.mtf, result.ms) for x in astuple(each)[:3]]


def status(result, word):
    return next(each.status for each in result.assumptions if word in each.name)


@pytest.mark.parametrize("family", FAMILIES)
def test_three_values_are_enough_and_every_output_names_the_family(family):
    result = strength(family, X[:3])
    assert 0 < result.pi.lower < result.pi.estimate < result.pi.upper < 1
    assert status(result, "family") == "not checked"
    for text in (str(result), repr(result), result._repr_html_(), result.ms.method):
        assert family in text.lower()
    assert pickle.loads(pickle.dumps(result)).shifted(1) == result.shifted(1)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("end", [np.inf, 100])
def test_counts_and_order_change_no_digit(family, end):
    values, counts = np.minimum(X[:8], end), np.arange(1, 9)
    counted = strength(family, values, censored=values == end, counts=counts)
    rows = np.random.default_rng(2).permutation(values.repeat(counts))
    repeated = strength(family, rows, censored=rows == end, assume_independent=True)
    assert ends(counted) == ends(repeated)
    assert counted.families == repeated.families


@pytest.mark.parametrize("family", FAMILIES)
def test_a_shift_is_a_move_of_the_limit_and_units_do_not_matter(family):
    moved = strength(family, threshold=60)
    assert ends(strength(family).shifted(10)) == pytest.approx(ends(moved))
    assert strength(family, X * 1e150, 6e151).pi.upper == pytest.approx(moved.pi.upper)
    assert moved.shifted(0, 3).mtf.lower == pytest.approx(3 * moved.mtf.lower)


@pytest.mark.parametrize(("family", "of_logs"), [("lognormal", "normal"), ("weibull", "gumbel")])
@pytest.mark.parametrize("kind", ["covariate", "drift", "serial", "censored"])
def test_a_positive_family_is_the_other_one_in_logs(family, of_logs, kind):
    logs, more = np.log(X) * 8, {}
    if kind == "drift":  # So steep that a straight move of the values would make some negative.
        logs = logs - np.arange(30) / 4
    elif kind == "serial":
        logs = signal.lfilter([1], [1, -0.95], np.random.default_rng(3).normal(size=300)) / 3 + 36
        more = {"covariate": np.arange(300) % 2, "at": 3}
    elif kind == "covariate":
        logs, more = logs - AGE / 2, {"covariate": AGE}
    else:
        logs, more = logs.clip(max=37), {"censored": logs > 37}
    found, expected = (
        strength(family, np.exp(logs), np.exp(27), **more),
        strength(of_logs, logs, 27, **more),
    )
    assert found.pi.method.split(",")[1:] == expected.pi.method.split(",")[1:]
    assert kind not in ("drift", "serial") or kind in found.pi.method
    assert ends(found)[:3] == pytest.approx(ends(expected)[:3], rel=1e-5)
    assert np.log(found.mtf.estimate + np.exp(27)) == pytest.approx(27 + expected.mtf.estimate)
    if kind == "covariate":
        assert (found.covariate, status(found, "linear")) == (10, "held")
        assert found.at(found.alarm(0.01).lower).pi.upper == pytest.approx(0.01, rel=0.01)


def test_a_run_out_that_says_nothing_leaves_the_exact_interval():
    for family in FAMILIES:
        censored = strength(family, np.r_[X, 1e-3], censored=[0] * 30 + [1])
        assert "integrated likelihood" in censored.pi.method
        found, expected = ends(censored), ends(strength(family))
        assert found[:3] == pytest.approx(expected[:3], rel=0.05)
        assert found[3:6] == pytest.approx(expected[3:6], abs=0.01 * X.std())


def test_many_rows_give_the_interval_of_few_with_counts():
    """The first are binned, and the second are not."""
    rng = np.random.default_rng(4)
    lives, stops = rng.weibull(2, 5000), rng.uniform(0.05, 0.1, 5000)
    coarse = np.where(stops < lives, stops.round(3), lives)
    found, expected = (
        strength("weibull", x, 0.01, censored=stops < lives)
        for x in (np.minimum(lives, stops), coarse)
    )
    assert ends(found) == pytest.approx(ends(expected), rel=0.01)


def test_lots_that_differ_widen_the_interval():
    lot = np.arange(30) % 5
    values = X + 12 * lot
    pooled, by_lot = strength("normal", values), strength("normal", values, lot=lot)
    assert by_lot.pi.upper > 5 * pooled.pi.upper
    assert by_lot.parameters["mean"] == pytest.approx(values.mean())


@pytest.mark.parametrize(
    "more", [{}, {"lot": np.arange(200) % 5}, {"censored": np.arange(200) % 5 == 0}]
)
def test_a_family_that_does_not_fit_warns_first(more):
    with pytest.warns(QMUWarning, match="^The values do not fit the normal family"):
        result = strength("normal", np.random.default_rng(5).lognormal(size=200), 0, **more)
    assert result.assumptions[0].status == "failed"


def test_rounding_alone_is_no_misfit():
    steps = np.arange(-8, 9)
    counts = (2000 * np.diff(stats.norm.cdf(np.r_[steps - 0.5, 8.5] / 2))).round()
    assert status(strength("normal", steps, -10, counts=counts), "family") == "held"


def test_few_failures_warn():
    with pytest.warns(QMUWarning, match="Only 4 of the 30 values are known"):
        strength("weibull", X.clip(max=(end := np.sort(X)[3:5].mean())), censored=end < X)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("weibull", {"margin": X}, "positive performance as measured"),
        ("lognormal", {"performance": X, "threshold": X[::-1], "paired": True}, "paired diff"),
        ("lognormal", {"performance": X - 100, "threshold": 1}, "performance must be positive"),
        ("weibull", {"performance": X, "threshold": X - 100}, "threshold must be positive"),
        ("normal", {"margin": X[:2]}, "at least 3 values"),
        ("auto", {"margin": X[:5]}, "A family that you state"),
        ("gumbel", {"performance": X, "threshold": X, "lot": AGE}, "methods can: 'normal'"),
        ("normal", {"margin": X, "lot": AGE > 5, "censored": AGE > 5}, "fewer than 2 lots"),
        ("normal", {"margin": X, "censored": X > 0}, "censored throughout"),
        ("normal", {"margin": [1, 2, 3], "censored": [1, 1, 0]}, "too few distinct failures"),
        ("gumbel", {"margin": X, "covariate": AGE > 5, "censored": AGE > 5}, "and a slope"),
        ("normal", {"margin": 0.1 * AGE, "covariate": AGE}, "no scatter about its line"),
    ],
)
def test_what_cannot_be_fitted_is_refused(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        analyze(method=method, **arguments)


def test_a_system_takes_each_familys_interval():
    parts = {"a": strength("weibull"), "b": strength("normal", X[:12] + 5)}
    pi = analyze_system(parts, "series(a, b)", assume_independent=True).pi
    uppers = [part.pi.upper for part in parts.values()]
    assert max(uppers) * (1 - 1e-9) <= pi.upper <= sum(uppers)


@pytest.mark.parametrize(
    "more",
    [
        {"covariate": AGE},
        {"censored": AGE > 7},
        {"censored": AGE % 3 - 1},
        {"threshold": X[:9] / 2},
    ],
)
def test_every_plot_is_drawn(more, ax):
    result = strength("gumbel", **more)
    for kind in result.plot_kinds:
        ax.clear()
        assert result.plot(ax, kind).has_data()
    assert "probability" in result.plot_kinds


def test_the_probability_plot_is_on_the_familys_own_paper(ax):
    scores = stats.gumbel_r.ppf((np.arange(50) + 0.5) / 50)
    result = analyze(2 * scores - 20, method="gumbel")
    points, _, line = result.plot(ax, "probability").lines
    assert np.array(points.get_data()) == pytest.approx(np.array([2 * scores - 20, scores]))
    loc, scale = result.parameters.values()
    assert line.get_ydata() == pytest.approx((line.get_xdata() - loc) / scale)


@pytest.mark.parametrize(
    "margin", ["weibull-5", "normal-stopped", "normal-two", "lognormal-lots-0.5"]
)
@pytest.mark.slow
def test_a_family_covers(margin):
    """A small seeded check. docs/accuracy-families.md has the full study."""
    for row in run_study("coverage", 120, 1, margins=margin).results:
        assert row["coverage"] > 0.925 - 2.5 * (0.95 * 0.05 / 120) ** 0.5, row


def test_the_families_load_nothing_slow():
    code = """if True:
        import sys
        from qmu_r.cli.main import run
        run(["analyze", "examples/strengths.csv", "--threshold", "400", "--fail-when", "below"])
        assert not {"scipy.stats", "scipy.optimize", "statsmodels"} & set(sys.modules)
    """
    root = __file__.rsplit("tests", 1)[0]
    assert "If assumed" in subprocess.check_output(
        [sys.executable, "-c", code], cwd=root, text=True
    )


def test_a_pi_that_only_the_family_or_the_rounding_makes_small_warns():
    with pytest.warns(QMUWarning, match="rules out failure"):
        assert strength("weibull", threshold=0).pi.upper == 0
    with pytest.warns(QMUWarning, match="steps that are wider than their scatter"):
        strength("normal", [10, 10, 10.1, 10], 9.7)


def test_the_plots_of_pi_reach_a_familys_bound(ax):
    result = strength("normal", threshold=30, covariate=AGE)
    for kind in ("shift", "covariate"):
        ax.clear()
        assert result.plot(ax, kind).get_ylim()[0] < result.pi.upper < 1e-4


@pytest.mark.parametrize("family", ["normal", "weibull"])
def test_what_changes_nothing_leaves_the_exact_interval(family):
    """A limit that is out of reach, thresholds that hardly vary, and lots of identical units."""
    values = X[:12]
    others = [
        analyze(performance=values, limits=(50, 1e4), method=family),
        strength(family, values, 50 + X / 1e6),
    ]
    if family == "normal":
        others.append(strength(family, values.repeat(2), lot=np.arange(12).repeat(2)))
    exact = strength(family, values)
    for result in others:
        assert result.pi.upper == pytest.approx(exact.pi.upper, rel=0.1)
        expected = pytest.approx([exact.mtf.lower, exact.mtf.upper], abs=0.05 * values.std())
        assert [result.mtf.lower, result.mtf.upper] == expected
