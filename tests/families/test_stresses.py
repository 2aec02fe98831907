"""Terms of covariates, quantiles, coefficients, steps and a stated shape, against known values."""

import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from qmu_r import QMUWarning, analyze, tolerance_bound, units_needed

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")

EXAMPLE = Path(__file__).parents[2] / "examples" / "life-test.csv"
RNG = np.random.default_rng(31)
# The tested points are the corners of a triangle and two more within it.
VOLTS, CELSIUS = np.repeat([(40.0, 125), (50, 105), (50, 125), (60, 85), (60, 125)], 20, axis=0).T
ARRHENIUS = 11604.518 / (CELSIUS + 273.15)
NOISE = RNG.normal(size=100)
LOGS = 2 - 3 * np.log(VOLTS) + 0.6 * ARRHENIUS + 0.5 * NOISE
TESTS = pd.DataFrame({"volts": VOLTS, "celsius": CELSIUS, "hours": np.exp(LOGS)})
TERMS = ["log(volts)", "arrhenius(celsius)"]


def lives(data=TESTS, **changes):
    given = {"performance": "hours", "threshold": 100, "fail_when": "below", "method": "lognormal"}
    given |= {"covariate": TERMS, "at": {"volts": 50, "celsius": 110}}
    return analyze(data=data, **given | changes)


def triple(estimate):
    return estimate.estimate, estimate.lower, estimate.upper


def status(result, check):
    return [each.status for each in result.assumptions if each.check == check]


def test_a_complete_lognormal_has_the_intervals_of_least_squares():
    x = np.c_[np.ones(100), np.log(VOLTS), ARRHENIUS]
    beta, (squares,), *_ = np.linalg.lstsq(x, LOGS)
    sd, inverse = math.sqrt(squares / 97), np.linalg.inv(x.T @ x)
    found = lives()
    for name, value, variance in zip(["intercept", *TERMS], beta, inverse.diagonal(), strict=True):
        ends = stats.t.interval(0.95, 97, value, sd * math.sqrt(variance))
        assert triple(found.coefficients[name]) == pytest.approx([value, *ends], rel=1e-6)
    sigmas = np.sqrt(squares / np.r_[100, stats.chi2.ppf([0.975, 0.025], 97)])
    assert triple(found.coefficients["sigma"]) == pytest.approx(sigmas, rel=1e-3)
    assert "activation energy in eV" in found.coefficients[TERMS[1]].method

    point = np.array([1, math.log(50), 11604.518 / 383.15])
    error = math.sqrt(point @ inverse @ point)
    factors = error * stats.nct.ppf([0.025, 0.975], 97, stats.norm.ppf(0.1) / error)
    assert triple(found.quantile(0.1))[1:] == pytest.approx(np.exp(point @ beta + sd * factors))


@pytest.mark.parametrize(
    ("term", "column"),
    [("log(volts)", np.log), ("sqrt(volts)", np.sqrt), ("inverse(volts)", np.reciprocal)],
)
@pytest.mark.parametrize("method", ["auto", "weibull"])
def test_a_term_is_its_column_in_the_users_own_units(term, column, method):
    way = (column(VOLTS) - column(40.0)) / (column(60.0) - column(40.0))
    line = 140 - 40 * way - 10 * np.exp(NOISE / 4)
    hours = 100 * np.exp(line / 100 - 1) if method == "weibull" else line
    data = TESTS.assign(hours=hours, made=column(VOLTS))
    found = lives(data, covariate=term, at=52, method=method)
    by_hand = lives(data, covariate="made", at=column(52.0), method=method)
    assert triple(found.pi) == pytest.approx(triple(by_hand.pi))
    assert found.covariate == 52
    ends = sorted(column(np.array(triple(found.alarm(0.2)))))
    assert ends == pytest.approx(sorted(triple(by_hand.alarm(0.2))), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "unit", "convert"),
    [
        ("t", "K", lambda c: c + 273.15),
        ("t", "\u00b0F", lambda c: 1.8 * c + 32),
        ("t", "degC", lambda c: c),
        ("temp_K", "", lambda c: c + 273.15),
        ("T (deg F)", "", lambda c: 1.8 * c + 32),
        ("kelvin at test", "", lambda c: c + 273.15),
        ("f_oven", "", lambda c: c),
    ],
)
def test_arrhenius_heeds_the_columns_unit(name, unit, convert):
    data = TESTS.assign(**{name: convert(CELSIUS)})
    data.attrs["units"] = {name: unit}
    at = {"volts": 50, name: convert(110)}
    found = lives(data, covariate=[TERMS[0], f"arrhenius({name})"], at=at)
    assert triple(found.pi) == pytest.approx(triple(lives().pi))
    energy = found.coefficients[f"arrhenius({name})"].estimate
    assert energy == pytest.approx(lives().coefficients[TERMS[1]].estimate)


def test_a_column_that_looks_like_a_term_is_that_column():
    data = TESTS.assign(**{"log(volts)": VOLTS**2})
    assert (
        lives(data, covariate="log(volts)", at=2500).pi
        == lives(TESTS.assign(square=VOLTS**2), covariate="square", at=2500).pi
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"at": None}, "a value for each covariate"),
        ({"at": 50}, "a value for each covariate"),
        ({"at": {"volts": 50}}, "a value for each covariate"),
        ({"at": {"volts": 0, "celsius": 20}}, "positive for log"),
        ({"at": {"volts": 5, "celsius": -280}}, "above absolute zero"),
        ({"method": "auto"}, "cannot take several terms"),
        ({"covariate": ["exp(volts)"]}, "covariate must be a column, or log"),
        ({"covariate": ["volts", "twice"], "at": {"volts": 1, "twice": 2}}, "twice follows from"),
        ({"shape": 2}, "unless method is 'weibull'"),
        ({"shape": 2, "method": "weibull", "lot": np.arange(100) % 5}, "cannot take lot"),
    ],
)
def test_errors_name_their_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        lives(TESTS.assign(twice=2 * VOLTS), **changes)


def test_a_point_outside_the_tested_region_is_a_condition_though_each_stress_is_in_range():
    inside, outside = lives(threshold=1), lives(threshold=1, at={"volts": 41, "celsius": 90})
    assert "line" not in [each.kind for each in inside.conditions(0.01)]
    assert "line" in [each.kind for each in outside.conditions(0.01)]
    assert outside.verdict(0.01, extrapolate=False) == "not shown"
    assert inside.at({"volts": 41, "celsius": 90}).pi == outside.pi
    corner = inside.at({"volts": 60, "celsius": 85})
    assert "line" not in [each.kind for each in corner.conditions(0.01)]


@pytest.mark.parametrize("name", ["volts", "celsius"])
def test_an_alarm_moves_one_covariate(name):
    found = lives(threshold=1500)
    alarm = found.alarm(0.05, covariate=name)
    there = [found.at(found.covariate | {name: x}).pi for x in triple(alarm)]
    assert [there[0].estimate, there[1].upper, there[2].lower] == pytest.approx([0.05] * 3, 0.01)
    with pytest.raises(ValueError, match="moves one covariate"):
        found.alarm(0.05)


@pytest.mark.parametrize("method", ["auto", "normal"])
def test_a_quadratic_follows_a_curve_to_its_worst_point(method):
    age = np.tile(np.arange(11.0), 40)
    margins = -2 - (age - 6) ** 2 / 10 + np.random.default_rng(2).normal(size=440)
    data = {"margin": margins, "age": age}
    found = analyze("margin", data=data, covariate="quadratic(age)", method=method)
    assert found.covariate == pytest.approx(6, abs=0.3)
    assert found.pi.lower < stats.norm.cdf(-2) < found.pi.upper
    assert found.coefficients["age^2"].lower < -0.1 < found.coefficients["age^2"].upper
    assert status(found, "linear") == ["held"]
    line = analyze("margin", data=data, covariate="age", method=method)
    assert status(line, "linear") == ["failed"]


@pytest.mark.parametrize(
    ("more", "check"),
    [
        (8 * np.log(VOLTS / 50) ** 2 * 3, "linear"),
        (np.log(VOLTS / 50) * (ARRHENIUS - 30) * 6, "interaction"),
        (NOISE * 3 * (LOGS - 0.5 * NOISE > 8.5), "scatter"),
    ],
)
def test_the_checks_cover_each_term(more, check):
    assert "failed" not in status(lives(), check)
    found = lives(TESTS.assign(hours=np.exp(LOGS + more)))
    assert "failed" in status(found, check)


@pytest.mark.parametrize("method", ["auto", "nonparametric", "normal", "gumbel", "loglogistic"])
def test_a_quantile_is_mtf_from_the_limit(method):
    values = 100 + 10 * NOISE
    low = analyze(performance=values, threshold=75, fail_when="below", phi=0.1, method=method)
    assert triple(low.quantile(0.1)) == pytest.approx(75 + np.array(triple(low.mtf)))
    high = analyze(performance=values, threshold=125, phi=0.1, method=method)
    value, lower, upper = 125 - np.array(triple(high.mtf))
    assert triple(high.quantile(0.9)) == pytest.approx((value, upper, lower))
    both = analyze(performance=values, limits=(75, 125), method=method)
    assert triple(both.quantile(0.1)) == pytest.approx(triple(low.quantile(0.1)))
    pair = analyze(performance=values, threshold=values[::-1] + 30, method=method)
    assert triple(pair.quantile(0.9)) == pytest.approx(triple(high.quantile(0.9)))
    assert low.shifted(3).quantile(0.1) == low.quantile(0.1)


def test_a_quantile_beyond_the_data_warns():
    with pytest.warns(QMUWarning, match="beyond the data"):
        analyze(NOISE).quantile(0.9999)


def test_the_log_logistic_is_scipys_fisk():
    values = stats.fisk(4, scale=200).rvs(60, random_state=5)
    shape, _, scale = stats.fisk.fit(values, floc=0)
    found = analyze(performance=values, threshold=50, fail_when="below", method="loglogistic")
    assert found.parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
    assert found.pi.estimate == pytest.approx(stats.fisk.cdf(50, shape, scale=scale), rel=1e-3)
    bound = tolerance_bound(values, 0.9, 0.975, method="loglogistic").bound
    assert bound == pytest.approx(found.quantile(0.1).lower)


def stated(times, running, **more):
    given = {"threshold": 1000, "fail_when": "below", "method": "weibull", "shape": 2}
    return analyze(performance=times, censored=running, **given | more)


def test_a_stated_shape_needs_no_failure():
    found = stated([2000] * 12, [True] * 12)
    assert triple(found.pi) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 48)))
    assert round(found.pi.upper, 4) == 0.0740
    b10 = 2000 * (12 * math.log(0.9) / math.log(0.025)) ** 0.5
    assert triple(found.quantile(0.1)) == pytest.approx((math.inf, b10, math.inf))
    assert [each.kind for each in found.conditions(0.08)] == ["shape", "family"]
    assert found.verdict(0.08, extrapolate=False) == "met"
    assert pickle.loads(pickle.dumps(found)).pi == found.pi


def test_a_stated_shape_has_nelsons_bounds():
    times, running = np.array([900, 1500, 2000, 2000, 2000.0]), np.arange(5) > 1
    exposure = ((times / 1000) ** 2).sum()
    hazards = np.array([2, stats.chi2.ppf(0.025, 4) / 2, stats.chi2.ppf(0.975, 6) / 2]) / exposure
    assert triple(stated(times, running).pi) == pytest.approx(-np.expm1(-hazards))
    hazards = np.r_[5, stats.chi2.ppf([0.025, 0.975], 10) / 2] / exposure
    assert triple(stated(times, None).pi) == pytest.approx(-np.expm1(-hazards))


def test_the_data_can_contradict_a_stated_shape():
    times = 1e5 * stats.weibull_min(0.8).ppf((np.random.default_rng(1).permutation(40) + 0.5) / 40)
    assert status(stated(times, None, shape=0.8), "shape") == ["held"]
    found = stated(times, None)
    assert found.pi.upper < 0.01
    assert (status(found, "shape"), found.verdict(0.01)) == (["failed"], "not shown")


@pytest.mark.parametrize(
    ("pi", "failures", "missions"), [(0.05, 0, 2), (0.01, 2, 3), (0.1, 1, 0.5)]
)
def test_the_planned_test_is_the_smallest_that_shows_the_requirement(pi, failures, missions):
    def upper(units):
        times = [1e-3] * failures + [1000 * missions] * (units - failures)
        return stated(times, np.arange(units) >= failures).pi.upper

    units = units_needed(pi, 0.975, failures, shape=2, missions=missions)
    assert upper(units) <= pi < upper(units - 1)


def test_not_shown_says_how_long_the_units_must_run():
    times, running = np.r_[700.0, [2000] * 11], np.arange(12) > 0
    hours = stated(times, running).explain(0.05).split("reached ")[1].split()[0].replace(",", "")
    for factor, verdict in ((1, "met"), (0.998, "not shown")):
        assert (
            stated(np.where(running, float(hours) * factor, times), running).verdict(0.05)
            == verdict
        )
    plain = analyze(performance=times, censored=running, threshold=1000, fail_when="below")
    assert "72 independent units would show it if each ran for 1,000" in plain.explain(0.05)


def test_heavy_censoring_leaves_the_family_unchecked():
    values = stats.weibull_min(2).rvs(300, random_state=1)

    def fit_status(share):
        end = np.quantile(values, 1 - share)
        given = {"threshold": 0.1, "fail_when": "below", "method": "weibull"}
        found = analyze(performance=values.clip(max=end), censored=values > end, **given)
        return status(found, "family"), found.families[0].p_value is None

    assert (fit_status(0.2), fit_status(0.9)) == ((["held"], False), (["not checked"], True))


def test_the_steps_widen_in_turn_and_end_at_pi():
    age = np.random.default_rng(3).random(400)
    noise = signal.lfilter([0.7], [1, -0.7], np.random.default_rng(4).normal(size=400))
    found = analyze(noise + age - 2.5, covariate=age)
    assert [*found.steps] == ["before widening", "the line's error", "serial correlation"]
    first, second, last = found.steps.values()
    assert last == found.pi
    assert last.lower < second.lower < first.lower < first.upper < second.upper < last.upper
    failures = round(first.estimate * 400)
    assert first.upper == pytest.approx(stats.beta.ppf(0.975, failures + 0.5, 400.5 - failures))
    rounded = analyze(np.round(NOISE * 2) - 2.2, counts=[9] * 100)
    assert [*rounded.steps] == ["before widening", "rounding"]


def test_the_command_takes_each_covariate(qmu):
    command = ["analyze", EXAMPLE, "--censored", "running", "--method", "weibull", "--phi", 0.1]
    command += ["--threshold", 1e4, "--fail-when", "below", "--require-pi", 0.5]
    command += ["--covariate", "LOG(Volts)", "--covariate", TERMS[1], "--at", "volts=35"]
    assert "give --at celsius=VALUE too" in qmu(*command).err
    command += ["--at", "celsius=45"]
    given = {"censored": "running", "method": "weibull", "at": {"volts": 35, "celsius": 45}}
    wanted = lives(pd.read_csv(EXAMPLE), threshold=1e4, **given)
    found = qmu(*command, "--json").json["components"]["hours"]
    assert found["covariate"] == {"volts": 35, "celsius": 45}
    assert found["quantile"]["lower"] == pytest.approx(wanted.quantile(0.1).lower)
    assert found["coefficients"][TERMS[1]]["upper"] == wanted.coefficients[TERMS[1]].upper
    assert found["alarms"]["volts"]["lower"] == wanted.alarm(0.5, covariate="volts").lower
    assert "B10 21,874" in qmu(*command).prose


def test_probability_paper_has_a_line_through_the_points_of_each_stress(ax):
    lives().plot(ax, "probability")
    lines = [x for x in ax.lines if x.get_linestyle() != "None" and len(x.get_xdata()) > 2]
    points = [x for x in ax.lines if x.get_label().startswith("volts")]
    assert ax.get_xscale() == "log"
    assert len(points) == 5
    for own, hours in zip(points, np.exp(LOGS).reshape(5, 20), strict=True):
        assert own.get_xdata() == pytest.approx(np.sort(hours))
        [line] = [x for x in lines if x.get_color() == own.get_color()]
        median = np.interp(0, line.get_ydata(), np.log(line.get_xdata()))
        assert median == pytest.approx(np.log(hours).mean(), abs=0.25)


def test_lives_are_drawn_on_the_models_own_axes_with_run_outs_marked(ax):
    stopped = TESTS.assign(hours=TESTS.hours.clip(upper=3000), running=TESTS.hours > 3000)
    result = lives(stopped, censored="running", covariate=TERMS[1], at=60)
    result.plot(ax, "line")
    [median] = [x for x in ax.lines if x.get_label() == "median"]
    x, y = ax.transData.transform(median.get_xydata()).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(-1, abs=1e-9)
    [run_outs] = [x for x in ax.lines if x.get_marker() == "^"]
    assert run_outs.get_ydata().tolist() == [3000] * stopped.running.sum()


VALLEY = {"x": np.resize([0.0, 1, 9, 10], 240)}
VALLEY["hours"] = 100 + 0.15 * (VALLEY["x"] - 5) ** 2 + np.random.default_rng(3).normal(0, 0.5, 240)


@pytest.mark.parametrize("method", ["auto", "normal"])
def test_the_worst_point_of_a_curve_need_not_have_been_tested(method):
    found = lives(VALLEY, covariate="quadratic(x)", at=None, method=method)
    assert found.covariate == pytest.approx(5, abs=0.2)
    assert found.verdict(0.02) == "not met"


@pytest.mark.parametrize(("at", "way"), [(0, -1), (4, -1), (6, 1), (10, 1)])
def test_an_alarm_on_a_curve_is_the_crossing_on_the_side_of_the_value_in_use(at, way):
    found = lives(VALLEY, covariate="quadratic(x)", at=at, method="normal").alarm(0.02)
    true = 5 + way * math.sqrt(0.5 * stats.norm.isf(0.02) / 0.15)
    assert found.lower < true < found.upper < found.lower + 1


@pytest.mark.parametrize(("hours", "is_tested"), [(1, False), (99, False), (100, True)])
def test_units_that_were_stopped_before_the_limit_do_not_widen_the_tested_region(hours, is_tested):
    controls = pd.DataFrame({"volts": [35.0] * 10, "celsius": 45, "hours": hours, "running": 1})
    data = pd.concat([TESTS.assign(running=0), controls], ignore_index=True)
    found = lives(data, censored="running", at={"volts": 35, "celsius": 45})
    assert found.verdict(0.1, extrapolate=False) == ("met" if is_tested else "not shown")


@pytest.mark.slow
def test_a_level_without_a_failure_leaves_the_bound_safe():
    """About 19 of 40 units fail. The likelihood's plain integral misses in 6% of samples."""
    volts, celsius = np.repeat([(40.0, 125), (50, 105), (50, 125), (60, 85), (60, 105)], 8, 0).T
    centres = 1 - 2.5 * np.log([*volts, 35]) + 0.54 * 11604.518 / (np.r_[celsius, 45] + 273.15)
    given = {"censored": "running", "method": "weibull", "at": {"volts": 35, "celsius": 45}}
    rng, bounds = np.random.default_rng(31), []
    for _ in range(300):
        hours = np.exp(centres[:-1]) * rng.weibull(2.5, 40)
        seen = {"hours": hours.clip(max=1500), "running": hours > 1500}
        # With failures at only two of the five points, no fit may exist.
        if np.count_nonzero((hours < 1500).reshape(5, 8).sum(axis=1)) > 2:
            found = lives(seen | {"volts": volts, "celsius": celsius}, **given)
            bounds.append(found.quantile(0.1).lower)
    true = stats.weibull_min.ppf(0.1, 2.5, scale=np.exp(centres[-1]))
    assert len(bounds) > 290
    assert np.mean(np.array(bounds) > true) <= 0.045


def test_one_failure_does_not_stand_in_for_a_stated_shape():
    test = {"performance": [1800] + [2000] * 11, "censored": [0] + [1] * 11}
    found = analyze(**test, threshold=1000, fail_when="below", method="weibull", shape=2)
    assert [each.kind for each in found.conditions(0.12)] == ["shape", "family"]


def test_a_failure_found_at_an_inspection_keeps_nelsons_bound():
    test = {"performance": [1499] + [2000] * 11, "upper_end": [1501] + [np.nan] * 11}
    found = analyze(**test, threshold=1000, fail_when="below", method="weibull", shape=2)
    hazard = stats.gamma.ppf(0.975, 2) / (1.5**2 + 11 * 2**2)
    assert found.pi.upper == pytest.approx(-math.expm1(-hazard), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "more", "is_a_guess"),
    [("temp", 273, True), ("T_f", 0, True), ("temp", 0, False), ("TK", 273, False)],
)
def test_a_doubtful_scale_of_temperature_warns(name, more, is_a_guess):
    found = lives(TESTS.assign(**{name: CELSIUS + more}), covariate=f"arrhenius({name})", at=None)
    assert any("which is a guess" in text for text in found.warnings) == is_a_guess
