import numpy as np
import pytest
from scipy import stats

from qmu_r import CRMDesign, QMUWarning, StaircaseDesign, de_valk, run_study

TABLE = {"level": [46, 53, 60, 67, 74], "failures": [0, 4, 19, 20, 6], "trials": [4, 23, 40, 26, 7]}


def staircase(model, table=TABLE, alpha=1e-3):
    return StaircaseDesign(alpha, 60, 7, model, sum(table["trials"])).record_table(table)


def test_the_staircase_steps_and_stays_positive():
    design, levels = StaircaseDesign(1e-3, 5, 15, "exponential", trials=7), []
    for outcome in [(1, 1), (0, 1), (1, 2), (2, 3)]:
        design.record(*outcome)
        levels.append("done" if design.done else design.next_level())
    assert levels == [5, 20, 20, "done"]


@pytest.mark.r
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_normal_fit_and_its_profile_are_those_of_glm_in_r(unit, reference_r):
    found = staircase("normal", TABLE | {"level": unit * np.array(TABLE["level"])}).result()
    code = """
        y <- cbind(failures, trials - failures); z <- qnorm(0.001)
        exact <- list(epsilon = 1e-13)
        fit <- glm(y ~ level, binomial("probit"), control = exact)
        at <- function(q) glm(y ~ 0 + I(level - q) + offset(z + 0 * level), binomial("probit"))
        drops <- sapply(ends, function(q) deviance(at(q)) - deviance(fit))
        c((z - coef(fit)[1]) / coef(fit)[2], drops, pchisq(deviance(fit), 3, lower.tail = FALSE))
    """
    in_r = reference_r.evaluate(code, ends=np.array([found.lower, found.upper]) / unit, **TABLE)
    cut = stats.chi2.ppf(0.9, 1)
    np.testing.assert_allclose(in_r, [found.estimate / unit, cut, cut, found.fit_p_value], 1e-6)


def test_the_exponential_fit_at_one_level_has_a_closed_form():
    found = staircase("exponential", {"level": [5], "failures": [30], "trials": [50]}).result()
    assert found.estimate == pytest.approx(5 * np.log(0.999) / np.log(0.4), rel=1e-8)
    chances = 1 - 0.999 ** (5 / np.array([found.lower, found.upper]))
    drops = 2 * (stats.binom.logpmf(30, 50, 0.6) - stats.binom.logpmf(30, 50, chances))
    np.testing.assert_allclose(drops, stats.chi2.ppf(0.9, 1), rtol=1e-7)


def test_a_survivor_at_a_huge_level_counts_in_full():
    table = {"level": [1, 100], "failures": [9000, 0], "trials": [10_000, 1]}
    with pytest.warns(QMUWarning, match="badly"):
        found = staircase("exponential", table).result()
    assert -np.log(0.999) / found.estimate == pytest.approx(np.log1p(9000 / 1100), rel=1e-4)


@pytest.mark.parametrize(
    ("model", "failures", "cause"),
    [
        ("exponential", [0, 0, 0], "no specimen has failed"),
        ("exponential", [5, 5, 5], "every specimen has failed"),
        ("normal", [0, 2, 5], "no specimen passed at a level above"),
        ("normal", [3, 2, 1], "no commoner at higher levels"),
        ("normal", [5, 0, 0], "no commoner at higher levels"),
    ],
)
def test_no_maximum_gives_a_message_and_no_number(model, failures, cause):
    design = staircase(model, {"level": [1, 2, 3], "failures": failures, "trials": [5] * 3})
    with pytest.raises(ValueError, match=f"no maximum-likelihood estimate, as .*{cause}"):
        design.result()


def test_a_slope_that_could_be_flat_leaves_the_lower_end_open(ax):
    design = staircase("normal", {"level": [50, 60], "failures": [2, 3], "trials": [5, 5]})
    with pytest.warns(QMUWarning, match="no stress to be safe"):
        assert design.result().lower == -np.inf
    assert np.isfinite(design.plot(ax).get_xlim()).all()


def test_the_crm_explores_until_it_can_fit_and_then_aims_at_alpha():
    design, levels = CRMDesign(0.1, [70, 40, 50, 60], 40, "normal"), []
    for failures in (0, 5, 25):
        design.record(failures, 50)
        levels.append(design.next_level())
    assert levels == [50, 60, 50]
    assert "nearest to alpha" in design.next_reason()


def test_the_staircase_has_the_error_of_an_independent_simulation():
    rows = run_study("binary", 150, methods="staircase").results
    for row, (mean, sd) in zip(rows, [(0.004, 0.17), (0.06, 0.23)], strict=True):
        assert abs(row["bias"] - mean) < 3.5 * row["bias_se"]
        assert abs(row["rms"] - np.hypot(mean, sd)) < 3.5 * row["rms_se"]


def test_de_valk_follows_its_formulas():
    x = np.sort(np.random.default_rng(1).lognormal(size=250))[::-1]
    found = de_valk([*x, None], 1e-4, l=12, k=40)

    def v(k):
        return sum(1 / j for j in range(k, 251))

    def gamma(i):
        return np.log(x[:i] / x[i]).mean()

    theta = 1 + sum(np.log(gamma(i) / gamma(40)) for i in range(1, 40)) / sum(
        np.log(v(i + 1) / v(41)) for i in range(1, 40)
    )
    g = gamma(12) / np.mean([((v(j) / v(13)) ** theta - 1) / theta for j in range(1, 13)])
    expected = x[12] * np.exp(g * ((np.log(1e4) / v(13)) ** theta - 1) / theta)
    assert (found.theta, found.g, float(found)) == pytest.approx((theta, g, expected), rel=1e-10)
    assert (found.missing, de_valk(x, 1e-4).l, de_valk(x, 1e-4).k) == (1, 12, 40)


def test_de_valk_finds_a_far_quantile_of_a_pareto_tail():
    found = de_valk(stats.pareto(2).isf(np.arange(0.5, 10**5) / 10**5), 1e-7)
    assert found.theta == pytest.approx(1, abs=0.1)
    assert found.estimate == pytest.approx(10**3.5, rel=0.2)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.arange(-40, 5), {}, "must be positive"),
        ([3] * 50, {}, "all ties"),
        ([1, 2, 3], {}, "at least 10"),
        (np.arange(1, 51), {"l": 50}, "l must be"),
        (np.arange(1, 51), {"g": -1}, "g must be"),
    ],
)
def test_de_valk_names_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        de_valk(x, 1e-3, **options)
