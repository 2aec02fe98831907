"""Families with lots and run-outs, and with failures that were found between inspections."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from qmu_r import analyze, analyze_system
from qmu_r.analysis.margins.families import pivots

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")

RNG = np.random.default_rng(11)
HEAT, STRESS = np.arange(64) // 8, np.tile([1.0, 2.0], 32)
LIVES = 1000 * RNG.weibull(3, 64) * np.exp(RNG.normal(0, 0.35, 8)[HEAT])
STOPPED = {"performance": LIVES.clip(max=1100), "censored": LIVES > 1100}
BELOW = {"threshold": 250, "fail_when": "below"}
FILE = Path(__file__).parents[2] / "examples" / "inspections.csv"
INSPECTIONS = (
    *("--upper-end", "found_failed", "--counts", "units", "--covariate", "temperature"),
    *("--threshold", 500, "--fail-when", "below", "--at", 60),
)


def ends(estimate):
    return estimate.lower, estimate.estimate, estimate.upper


def brute_force_fit(law, stress):
    """The maximum of the likelihood, with each heat's effect summed over a fine grid."""
    logs, effects = np.log(STOPPED["performance"])[:, None], np.linspace(-7, 7, 281)

    def loss(p):
        centre = p[0] + p[3] * stress[:, None] + p[2] * effects
        each = law(centre, math.exp(p[1]))
        terms = np.where(STOPPED["censored"][:, None], each.logsf(logs), each.logpdf(logs))
        by_heat = np.exp(terms.reshape(8, 8, -1).sum(axis=1)) @ stats.norm.pdf(effects)
        return -np.log(by_heat).sum()

    location, log_scale, between, slope = optimize.minimize(loss, [7, -1, 0.3, 0]).x
    return location, math.exp(log_scale), abs(between), slope


def test_a_weibull_in_heats_is_the_maximum_of_the_likelihood():
    location, scale, between, slope = brute_force_fit(stats.gumbel_l, STRESS)
    found = analyze(**STOPPED, **BELOW, lot=HEAT, covariate=STRESS, at=3, method="weibull")
    location += 3 * slope
    expected = {"shape": 1 / scale, "scale": math.exp(location), "lot_sd": between, "slope": slope}
    assert found.parameters == pytest.approx(expected, rel=1e-3)

    def for_a_new_heat(figure, life):
        def term(v):
            return figure(math.log(life), location + between * v, scale) * stats.norm.pdf(v)

        return integrate.quad(term, -9, 9)[0]

    assert found.pi.estimate == pytest.approx(for_a_new_heat(stats.gumbel_l.cdf, 250), rel=3e-3)
    assert found.ms.estimate * 250 == pytest.approx(
        for_a_new_heat(stats.gumbel_l.pdf, 250), rel=3e-3
    )
    assert for_a_new_heat(stats.gumbel_l.cdf, 250 + found.mtf.estimate) == pytest.approx(0.01, 3e-3)
    assert found.between_lots == pytest.approx(
        between**2 / (between**2 + stats.gumbel_l.var(0, scale)), rel=1e-3
    )


def test_a_lognormal_in_heats_is_the_maximum_of_the_likelihood():
    location, scale, between, _ = brute_force_fit(stats.norm, 0 * STRESS)
    found = analyze(**STOPPED, **BELOW, lot=HEAT, method="lognormal")
    expected = {"meanlog": location, "sdlog": math.hypot(scale, between)}
    assert found.parameters == pytest.approx(expected, rel=1e-3)


def test_one_run_out_leaves_nearly_the_generalised_pivot_of_complete_lots():
    complete = analyze(performance=LIVES, **BELOW, lot=HEAT, method="lognormal")
    stopped = analyze(
        performance=LIVES, censored=LIVES.max() == LIVES, **BELOW, lot=HEAT, method="lognormal"
    )
    assert stopped.pi.method != complete.pi.method
    assert stopped.pi.upper == pytest.approx(complete.pi.upper, rel=0.1)


@pytest.mark.parametrize("phi", [1e-6, 0.01, 0.9])
def test_in_heats_the_ends_of_pi_and_of_mtf_say_the_same(phi):
    found = analyze(**STOPPED, **BELOW, lot=HEAT, method="weibull", phi=phi)
    assert found.shifted(found.mtf.lower).pi.upper == pytest.approx(phi, rel=0.02)
    assert found.shifted(found.mtf.upper).pi.lower == pytest.approx(phi, rel=0.02)


def test_a_gumbel_in_lots_is_a_weibull_of_the_exponentials():
    weibull = analyze(**STOPPED, **BELOW, lot=HEAT, covariate=STRESS, method="weibull")
    mirrored = {
        "margin": np.log(250 / STOPPED["performance"]),
        "censored": -1 * STOPPED["censored"],
    }
    gumbel = analyze(**mirrored, lot=HEAT, covariate=STRESS, method="gumbel")
    assert ends(gumbel.pi) == pytest.approx(ends(weibull.pi), rel=1e-5)
    assert gumbel.families[0].p_value == pytest.approx(weibull.families[0].p_value, rel=1e-3)


def test_lots_of_one_unit_are_independent_units():
    alone = analyze(**STOPPED, **BELOW, method="weibull")
    assert analyze(**STOPPED, **BELOW, lot=np.arange(64), method="weibull").pi == alone.pi


def test_the_test_of_fit_is_of_the_units_within_heats():
    rng, heat = np.random.default_rng(1), np.arange(400) // 40
    effects = np.exp(rng.normal(size=10))[heat]
    for lives, status in ((rng.weibull(3, 400), "held"), (rng.lognormal(0, 0.4, 400), "failed")):
        found = analyze(performance=1000 * lives * effects, **BELOW, lot=heat, method="weibull")
        assert found.families[0].assumption().status == status


@pytest.mark.parametrize(
    ("lives", "censored", "message"),
    [
        (LIVES, HEAT > 0, "failures in fewer than 2 lots"),
        (LIVES, np.arange(64) % 8 > 0, "no lot with two failures"),
        (1000.0 + HEAT, None, "no scatter within lots"),
    ],
)
def test_heats_that_cannot_show_both_scatters_are_refused(lives, censored, message):
    with pytest.raises(ValueError, match=message):
        analyze(performance=lives, censored=censored, **BELOW, lot=HEAT, method="weibull")


def test_the_nodes_are_haltons():
    points = stats.qmc.Halton(4, scramble=False).random(8193)[1:].T
    assert np.array([pivots._halton(base) for base in (2, 3, 5, 7)]) == pytest.approx(points)


def test_inspections_give_survregs_fit(qmu):
    # R: survreg(Surv(last_good, found_failed, type = "interval2") ~ temperature, weights = units)
    finished = qmu("analyze", FILE, *INSPECTIONS, "--method=weibull", "--json")
    found = finished.json["components"]["last_good"]
    scale = math.exp(9.894428 - 0.03378734 * 60)
    expected = {"shape": 1 / 0.6555517, "scale": scale, "slope": -0.03378734}
    assert found["parameters"] == pytest.approx(expected, rel=1e-6)
    assert found["pi"]["estimate"] == pytest.approx(0.07724, abs=5e-6)
    assert (found["n"], found["failures"], found["missing"]) == (180, 44, 0)
    assert [x for x in found["assumptions"] if x["status"] == "failed"] == []


def test_two_columns_are_scipys_intervals_and_the_other_kinds_of_censoring():
    last_good = pd.Series(LIVES // 200 * 200)
    found_failed = (last_good + 200).where(last_good < 1200)
    data = stats.CensoredData.interval_censored(last_good, found_failed.fillna(np.inf))
    expected = analyze(performance=data, **BELOW, method="weibull").pi
    for lower in (last_good, last_good.where(last_good > 0)):
        found = analyze(performance=lower, upper_end=found_failed, **BELOW, method="weibull")
        assert (found.pi, found.missing) == (expected, 0)
    upper = np.where(STOPPED["censored"], np.nan, LIVES)
    assert analyze(performance=STOPPED["performance"], upper_end=upper, **BELOW) == analyze(
        **STOPPED, **BELOW
    )


def test_inspections_show_real_curvature_and_no_false_one():
    rng, heat = np.random.default_rng(2), np.repeat([0.0, 1, 2], 700)
    for bend, status in ((0, "held"), (0.3, "failed")):
        lives = 3000 * rng.weibull(1.5, heat.size) * np.exp(-heat + bend * (heat == 1))
        last_good = (lives // 500 * 500).clip(max=1500)
        given = {"upper_end": np.where(lives < 1500, last_good + 500, np.nan), "covariate": heat}
        found = analyze(performance=last_good, **given, **BELOW, method="weibull")
        statuses = {each.name: each.status for each in found.assumptions}
        assert (statuses["linear in the covariate"], statuses["no drift"]) == (status, "held")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"upper_end": LIVES - 1}, "upper_end must be at least the performance"),
        ({"upper_end": LIVES[1:]}, "upper_end must have a value for each of the 64 rows"),
        ({"upper_end": LIVES + 1, "censored": LIVES > 900}, "censored or upper_end, not both"),
        ({"upper_end": LIVES + 1, "threshold": LIVES / 2, "paired": True}, "a fixed threshold"),
        ({"upper_end": LIVES + 1, "method": "auto"}, "these methods can: 'normal'"),
    ],
)
def test_upper_ends_that_make_no_sense_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        analyze(**{"performance": LIVES, **BELOW, "method": "weibull"} | arguments)


def test_the_command_needs_one_column_of_lower_ends(qmu):
    finished = qmu("analyze", FILE, "--upper-end", "found_failed")
    assert (finished.status, "--column" in finished.err) == (2, True)


def test_both_ends_must_have_one_unit(qmu, tmp_path):
    """R chooses the unit of each difftime by itself, so days beside hours are an easy slip."""
    days, file = LIVES // 100, tmp_path / "inspections.csv"
    options = "--upper-end", "upper", "--threshold", "48h", "--fail-when", "below", "--json"
    file.write_text("lower,upper\n" + "".join(f"{x} days,{24 * x + 24} h\n" for x in days))
    finished = qmu("analyze", file, *options, "--method", "weibull")
    assert (finished.status, "upper end 'upper' is in h" in finished.err) == (2, True)
    file.write_text("lower,upper\n" + "".join(f"{x} days,{x + 1} days\n" for x in days))
    (found,) = qmu("analyze", file, *options, "--method", "weibull").json["components"].values()
    assert found["failures"] == np.count_nonzero(LIVES < 200)


@pytest.mark.parametrize("covariate", [None, STRESS])
def test_a_run_out_before_the_limit_is_no_failure(covariate):
    early = np.arange(64) < 6
    lives = {"performance": np.where(early, 50, LIVES + 250), "censored": early}
    assert analyze(**lives, **BELOW, covariate=covariate, method="weibull").failures == 0


@pytest.mark.parametrize("covariate", [None, STRESS])
def test_failing_pairs_are_counted_one_by_one(covariate):
    loads = np.linspace(100, 400, 40)
    found = analyze(
        performance=LIVES, threshold=loads, fail_when="below", covariate=covariate, method="normal"
    )
    assert found.failures == (LIVES[:, None] <= loads).sum() > 0


def test_run_outs_before_the_limit_are_not_joint_failures():
    # Two independent parts, whose tests were stopped early on the same twelve units.
    rng, early = np.random.default_rng(3), np.arange(300) < 12
    parts = {
        name: analyze(
            performance=np.where(early, 50, 1000 * rng.weibull(3, 300)), censored=early, **BELOW
        )
        for name in "ab"
    }
    statuses = {x.name: x.status for x in analyze_system(parts, "parallel(a, b)").assumptions}
    assert statuses["independent components"] == "held"
