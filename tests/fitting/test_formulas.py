"""Formulas: R's meaning, the Python that they may hold, and what is refused.

The generated calls of `parity` hold R's own syntax to a running R. The figures here are R's too.
"""

import copy
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import qmu_r as r
from qmu_r import QMUWarning
from qmu_r.rbase.collation import in_english_order

pytestmark = pytest.mark.filterwarnings("ignore:survreg. rows with a missing value")
LEFT = "Surv(hours, failed)"


@pytest.fixture
def d(inputs):
    return pd.read_csv(inputs / "lives.csv").assign(hot=lambda d: d.volts > 25)


def coefficients(fit):
    return fit.coefficients.tolist()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ('Surv(hours, state == "F") ~ volts', [7.60501, -0.0794243]),
        (f"{LEFT} ~ hot - 1", [6.06281, 4.93511]),
        (f"{LEFT} ~ maker", [5.30071, 0.0403142, 0.160394]),
        ("Surv(pmin(hours, 300, volts * 9), failed) ~ 1", [5.13673]),
        ("Surv(hours - t0, failed) ~ volts", [7.53757, -0.0777508]),
    ],
)
def test_rs_coefficients_on_a_sorted_frame(formula, expected, d):
    d = d.sort_values("volts")
    t0, before = d.start, d.copy()  # noqa: F841
    assert coefficients(r.survreg(formula, d)) == pytest.approx(expected, rel=1e-5)
    pd.testing.assert_frame_equal(d, before)


def test_a_dot_a_subset_a_factor_of_numbers_and_large_integers(d):
    dotted = r.survreg(f"{LEFT} ~ .", d[["hours", "failed", "volts"]])
    assert coefficients(dotted) == pytest.approx([7.47626, -0.0748403], rel=1e-5)
    scaled = r.survreg(f"{LEFT} ~ scale(volts)", d, subset=d.volts < 40)
    assert coefficients(scaled) == pytest.approx([5.23227, -0.621573], rel=1e-5)
    by_level = r.survreg(f"{LEFT} ~ volts", d.astype({"volts": "category"}))
    assert r.predict(by_level, {"volts": 40}) == pytest.approx([88.0562], rel=1e-5)
    huge = r.survreg(f"{LEFT} ~ I((volts * 1000)^5)", d)
    assert huge.loglik[1] == pytest.approx(-217.347, rel=1e-5)


def kilovolts(volts):
    return volts / 1000


def is_hot(volts):
    return volts > 25


@pytest.mark.parametrize(
    ("in_python", "in_r"),
    [
        (f"{LEFT} ~ np.log(volts) + I(start ** 2)", f"{LEFT} ~ log(volts) + I(start^2)"),
        (f"{LEFT} ~ C(maker) + {{volts / 2}}", f"{LEFT} ~ factor(maker) + I(volts/2)"),
        (f"{LEFT} ~ C(volts, contr.treatment(base=30))", f"{LEFT} ~ relevel(factor(volts), '30')"),
        (f"{LEFT} ~ C(maker, Treatment('cole'))", f"{LEFT} ~ relevel(factor(maker), 'cole')"),
        (f"{LEFT} ~ C(volts, levels=[40, 30, 20])", f"{LEFT} ~ factor(volts, c(40, 30, 20))"),
        (f"{LEFT} ~ center(start) + Q('load.kN')", f"{LEFT} ~ scale(start, TRUE, FALSE) + load.kN"),
        (f"{LEFT} ~ exp10(start / 9)", f"{LEFT} ~ I(10^(start/9))"),
        (f"{LEFT} ~ kilovolts(volts)", f"{LEFT} ~ I(volts/1000)"),
        (f"{LEFT} ~ is_hot(volts)", f"{LEFT} ~ I(volts > 25)"),
        (f"{LEFT} ~ I(volts % 7) + I(start // 3)", f"{LEFT} ~ I(volts %% 7) + I(start %/% 3)"),
        (f"{LEFT} ~ I(volts.isin([20, 40]))", f"{LEFT} ~ I(volts == 20 | volts == 40)"),
        (f"{LEFT} ~ I(volts * math.pi)", f"{LEFT} ~ I(volts * pi)"),
        (f"{LEFT} ~ np.power(volts, 20)", f"{LEFT} ~ I(volts^20)"),
        ("Surv(d.hours, d['failed']) ~ volts", "Surv(d$hours, d[['failed']]) ~ volts"),
        ("Surv(hours.clip(upper=300), failed) ~ 1", "Surv(pmin(hours, 300), failed) ~ 1"),
        ("Surv(hours, np.where(state == 'F', 1, 0)) ~ 1", "Surv(hours, state == 'F') ~ 1"),
        ("Surv(hours, (failed == 1) & (start > 0)) ~ 1", "Surv(hours, failed & start > 0) ~ 1"),
        ("Surv(np.where(np.isnan(died), hours, died), np.isfinite(died)) ~ 1", f"{LEFT} ~ 1"),
        ("Surv((ended - begun).dt.total_seconds() / 3600, failed) ~ 1", f"{LEFT} ~ 1"),
        ("Surv([x for x in hours], event=failed.astype(bool)) ~ 1", f"{LEFT} ~ 1"),
    ],
)
def test_python_in_a_formula_gives_the_fit_of_its_twin(in_python, in_r, d):
    begun = pd.Timestamp("2020-01-01")
    d = d.assign(died=d.hours.where(d.failed == 1), begun=begun)
    d = d.assign(ended=begun + pd.to_timedelta(d.hours, "h"), volts=d.volts.where(d.index != 5))
    d = d.sort_values("start")
    ours, twin = r.survreg(in_python, d), r.survreg(in_r, d)
    assert coefficients(ours) == pytest.approx(coefficients(twin), rel=1e-8)
    kept = pickle.loads(pickle.dumps(ours))
    assert r.predict(kept, d.head(3)) == pytest.approx(r.predict(twin, d.head(3)), nan_ok=True)


def test_formulaics_contrasts_and_splines_span_the_same_model(d):
    by_sums, by_level = (r.survreg(f"{LEFT} ~ {x}", d) for x in ("C(maker, contr.sum)", "maker"))
    means = r.predict(by_level, {"maker": ["acme", "Birch", "cole"]}, "lp")
    assert coefficients(by_sums) == pytest.approx([means.mean(), *(means - means.mean())[:2]])
    spline, cubic = (r.survreg(f"{LEFT} ~ {x}", d) for x in ("bs(start, df=3)", "poly(start, 3)"))
    assert r.predict(spline, {"start": 4}) == pytest.approx(r.predict(cubic, {"start": 4}))


def test_a_coefficient_answers_to_its_name_as_the_formula_spaced_it(d):
    fit = r.survreg(f"{LEFT} ~ I(volts / 2) + `test load`", d.assign(**{"test load": d.start}))
    assert fit.coefficients.names == ("(Intercept)", "I(volts/2)", "`test load`")
    assert [fit.coefficients[x] for x in ("I(volts / 2)", "test load")] == coefficients(fit)[1:]


def test_a_fit_predicts_after_any_kind_of_copy(d):
    fit = r.survreg(f"{LEFT} ~ scale(volts) + maker", d)
    for kept in (fit.copy(), copy.copy(fit), copy.deepcopy(fit), pickle.loads(pickle.dumps(fit))):
        assert r.predict(kept, d.tail(2)) == pytest.approx(r.predict(fit)[-2:])


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("hours ~ volts", "a call of Surv"),
        (f"{LEFT} + 1 ~ volts", "a call of Surv"),
        (f"{LEFT} ~ I(max(volts, start))", "use of its arguments is not ported"),
        (f"{LEFT} ~ C(maker, sum)", "contrasts must be formulaic's"),
        (f"{LEFT} ~ amps", "names 'amps'.*Its columns are: 'hours'"),
        (f"{LEFT} ~ volts + strata(maker)", r"strata\(\), which is not ported"),
        (f"{LEFT} ~ splines::ns(volts)", "'::' is not supported"),
        (f"{LEFT} ~ I(hot && failed)", "'&&' is not supported"),
        (f"{LEFT} ~ I(d[, 3])", r"'\[' is not supported"),
        (f"{LEFT} ~ log(volts", r"'\)' is missing"),
        (f"{LEFT} ~ volts + 2", "2 is no term"),
        (f"{LEFT} ~ log(maker)", r"log\(maker\) fails: it needs numbers"),
        (f"{LEFT} ~ I(volts * c(1, 2))", "differ in length"),
        (f"{LEFT} ~ log(volts - 20)", r"log\(volts - 20\) must be finite"),
        ("Surv(np.minimum(hours, 300, start)) ~ 1", "takes only 2 arguments"),
        ("Surv(hours, hours, failed) ~ 1", "start and a stop"),
        ("Surv(hours, maker) ~ 1", "event must be numeric"),
        ("Surv(hours, start) ~ 1", "event must be 0 or 1"),
        ("Surv(hours, 0 * failed) ~ volts", "the data have no failures"),
        ("Surv(hours, failed & maker != 'cole') ~ maker", "group maker = 'cole' has no failures"),
        ("Surv(hours, !(hot & maker == 'cole')) ~ maker * hot", "'cole' and hot = 'TRUE' has no"),
        ("Surv(exp(start)) ~ start", "no scatter.*columns are .Intercept., start"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(formula, said, d):
    with pytest.raises(ValueError, match=said):
        r.survreg(formula, d)


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        (f"{LEFT} ~ volts + I(2 * volts)", r"coefficient of I\(2 \* volts\) is NaN"),
        ("Surv(hours, state.eq('F')) ~ 1", "where its input is missing, and they were kept"),
        (f"{LEFT} ~ C(start, contr.treatment(3))", "read as formulaic's"),
        ("Surv(hours + start[1]) ~ 1", "positions count from 0"),
    ],
)
def test_a_formula_that_may_not_mean_what_was_meant_warns(formula, said, d):
    with pytest.warns(QMUWarning, match=said):
        r.survreg(formula, d)


def test_new_rows_are_held_to_the_fits_levels_types_and_variables(d):
    ambient = np.arange(len(d)) % 7  # noqa: F841
    fit = r.survreg(f"{LEFT} ~ maker + volts + ambient", d)
    row = {"maker": "cole", "volts": 20, "ambient": 3}
    assert math.isnan(r.predict(fit, row | {"maker": None})[0])
    for new, said in [
        (row | {"maker": "Cole"}, "level 'Cole', which the fit has not seen"),
        (row | {"volts": "20"}, "numeric in the fit"),
        (d, "names 'ambient'"),
    ]:
        with pytest.raises(ValueError, match=said):
            r.predict(fit, new)


@pytest.mark.parametrize(
    "term", ["I(volts - mean(volts))", "I(volts - volts.mean())", "as.numeric(factor(maker))"]
)
def test_a_term_that_mixes_rows_warns_when_it_is_taken_from_new_ones(term, d):
    fit = r.survreg(f"{LEFT} ~ {term}", d)
    with pytest.warns(QMUWarning, match="depends on the other rows"):
        r.predict(fit, {"maker": "cole", "volts": 20})


power = 2


def test_a_name_is_the_innermost_functions_and_never_a_global_behind_it(d):
    def fits(power):
        return [r.survreg(f"{LEFT} ~ I(volts^power)", d, dist=x) for x in ["weibull"]]

    assert coefficients(fits(0.5)[0]) == coefficients(r.survreg(f"{LEFT} ~ sqrt(volts)", d))
    with pytest.raises(ValueError, match="names 'power'"):
        fit_later(0.5)(d)


def fit_later(power):
    return lambda d: r.survreg(f"{LEFT} ~ I(volts^power)", d)


@pytest.mark.r
def test_text_sorts_as_in_r(live_r):
    draws = np.random.RandomState(1)
    letters = [*map(chr, range(32, 127)), *"aAbBeEoOsSéÉèêëöÖøØåÅäñçšžłßæ°±–"]  # noqa: RUF001
    labels = {"".join(draws.choice(letters, draws.randint(1, 4))) for _ in range(4000)}
    assert in_english_order(labels) == live_r.evaluate("sort(x)", x=sorted(labels)).tolist()


EIGHT = {"t": [5, 8, 12, 7, 20, 15, 9, 30], "x": range(1, 9), "z": [2, 1, 2, 3, 1, 3, 2, 2]}


def test_a_dot_leaves_out_a_column_that_the_left_side_takes_by_its_dollar():
    d = pd.DataFrame(EIGHT)[["t", "x"]]
    assert coefficients(r.survreg("Surv(d$t) ~ .", d)) == pytest.approx([1.6756573, 0.2060479])


def test_anova_has_no_test_of_a_larger_model_that_fits_worse():
    d = pd.DataFrame(EIGHT).assign(g=["a", "b"] * 4)
    row = r.anova(r.survreg("Surv(t) ~ x", d), r.survreg("Surv(t) ~ z + g", d)).iloc[1]
    assert row["Deviance"] == pytest.approx(-5.96728, rel=1e-5)
    assert math.isnan(row["Pr(>Chi)"])


def test_changing_the_coefficients_leaves_the_fit_alone():
    fit = r.survreg("Surv(t) ~ x", pd.DataFrame(EIGHT))
    limits = r.confint(fit).tolist()
    r.coef(fit)[0] = r.vcov(fit)[0, 0] = 0
    assert r.predict(fit, {"x": 4}) == pytest.approx([12.18065])
    assert r.confint(fit).tolist() == limits


def test_lbfgsb_warns_where_coarse_differences_hide_a_slope():
    y = r.rgamma(50, 2.5, 0.002, rng=r.RStream(6))  # The maximum is at a shape of 2.22.
    with pytest.warns(QMUWarning, match="R's may stop elsewhere"):
        r.optim(
            [1, 1], lambda p: -math.fsum(r.dgamma(y, *p, log=True)), method="L-BFGS-B", lower=1e-4
        )
