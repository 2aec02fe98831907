"""Against R's survival and cmstatr, whose results record.R wrote, and against scipy."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from qmu_r import analyze
from qmu_r.analysis.planning import units_needed
from qmu_r.analysis.tolerance import pooling
from qmu_r.analysis.tolerance.bound import tolerance_bound

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
RECORDED = json.loads((Path(__file__).parent / "recorded.json").read_text())
FAMILIES = ("normal", "lognormal", "weibull", "gumbel")
X = np.array(RECORDED["bases"]["alike"]["x"])


def arguments(name, case):
    lower, upper = (np.array(case[end], float) for end in ("lower", "upper"))
    if name == "interval":
        return {"performance": stats.CensoredData.interval_censored(lower, upper)}
    return {
        "performance": np.fmin(lower, upper),
        "censored": np.isnan(upper) * 1 - np.isnan(lower),
        "counts": case["counts"],
        **({"covariate": case["x"], "at": 0} if case["x"] else {}),
    }


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("name", RECORDED["fits"])
def test_fits_are_survregs(name, family):
    case = RECORDED["fits"][name]
    result = analyze(**arguments(name, case), threshold=40, fail_when="below", method=family)
    location, slope, scale = case["fits"][family].values()
    expected = [1 / scale, math.exp(location)] if family == "weibull" else [location, scale]
    expected += [slope] if case["x"] else []
    assert list(result.parameters.values()) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("name", RECORDED["bases"])
def test_basis_values_are_cmstatrs(name):
    case = RECORDED["bases"][name]
    for expected in case["bases"]:

        def found(method, content=expected["content"], **more):
            return tolerance_bound(case["x"], content, method=method, **more).bound

        assert found("normal") == pytest.approx(expected["normal"], rel=1e-8)
        assert found("lognormal") == pytest.approx(expected["lognormal"], rel=1e-8)
        assert found("normal", lot=case["lot"]) == pytest.approx(expected["anova"], rel=1e-8)
        assert found("nonparametric") == pytest.approx(expected["hanson_koopmans"], rel=1e-4)
        assert found("weibull") == pytest.approx(expected["weibull"], rel=0.01)


@pytest.mark.parametrize("name", RECORDED["bases"])
def test_the_tests_of_fit_and_of_pooling_are_cmstatrs(name):
    case = RECORDED["bases"][name]
    for family, level in case["osl"].items():
        (fit,) = tolerance_bound(case["x"], method=family).families
        # cmstatr's own search for the Weibull's parameters stops early.
        assert fit.p_value == pytest.approx(level, rel=0.01 if family == "weibull" else 1e-8)
    x, lots = np.array(case["x"]), np.array(case["lot"]) - 1
    adk = pooling.k_sample_statistic(x, lots) * case["adk_sd"] + lots.max()
    assert float(f"{adk:.3g}") == case["adk"]  # As it rounds.
    for method in (*FAMILIES, "nonparametric"):
        assert tolerance_bound(x, method=method, lot=lots).poolable is not case["differ"]


@pytest.mark.parametrize(
    ("n", "content", "level", "factor"),
    [
        (3, 0.9, 0.9, 5.7880736),
        (5, 0.99, 0.95, 6.5979767),
        (20, 0.9, 0.95, 2.3187911),
        (100, 0.95, 0.99, 2.3572163),
    ],
)
def test_two_sided_factors_are_those_of_toleranceinterval_1_0_3(n, content, level, factor):
    x = np.arange(n)
    found = tolerance_bound(x, content, level, "both")
    assert (found.upper - x.mean()) / x.std(ddof=1) == pytest.approx(factor, rel=1e-6)
    assert found.lower + found.upper == pytest.approx(2 * x.mean())


@pytest.mark.parametrize("n", [3, 5, 43, 1000])
def test_normal_bounds_are_the_noncentral_ts(n):
    x = np.random.default_rng(n).normal(4, 1, n)
    mean, sd, root = x.mean(), x.std(ddof=1), math.sqrt(n)
    result = analyze(performance=x, threshold=0, fail_when="below", method="normal")
    for end, level in ((result.pi.upper, 0.975), (result.pi.lower, 0.025)):
        reached = stats.nct.cdf(root * mean / sd, n - 1, root * stats.norm.isf(end))
        assert reached == pytest.approx(level, abs=1e-8)
    factors = stats.nct.ppf([0.975, 0.025], n - 1, root * stats.norm.isf(0.01)) / root
    assert [result.mtf.lower, result.mtf.upper] == pytest.approx(mean - factors * sd, rel=1e-7)
    k = tolerance_bound(x, threshold=0).k_factor
    assert k.estimate == pytest.approx(mean / sd)
    assert stats.nct.cdf(root * k.estimate, n - 1, root * k.lower) == pytest.approx(0.95)


def test_a_published_normal_factor():
    assert tolerance_bound(range(43), 0.9, 0.99).factor == pytest.approx(1.8740, abs=5e-5)


def test_a_normal_regression_has_the_noncentral_t_of_its_leverage():
    x = np.arange(X.size) % 7
    values, design, at = X - x, np.c_[np.ones(X.size), x], np.array([1, 9])
    beta, (squares,), *_ = np.linalg.lstsq(design, values)
    sd, root = (
        math.sqrt(squares / (X.size - 2)),
        (at @ np.linalg.inv(design.T @ design) @ at) ** -0.5,
    )
    result = analyze(values - 120, method="normal", covariate=x, at=9)
    factor = stats.nct.ppf(0.975, X.size - 2, root * stats.norm.isf(0.01)) / root
    assert result.mtf.lower == pytest.approx(120 - at @ beta - factor * sd, rel=1e-7)
    line = stats.linregress(x, values)
    assert result.slope.upper == pytest.approx(line.slope + stats.t.isf(0.025, 16) * line.stderr)


@pytest.mark.parametrize(("end", "tolerance"), [(np.inf, 1e-6), (101, 1e-3)])
def test_weibull_bounds_have_their_confidence_by_a_double_integral(end, tolerance):
    """Of the likelihood, over the log of the quantile and the log of the scale."""
    logs, is_exact = np.log(np.minimum(X, end)), end > X
    options = {"threshold": 0, "fail_when": "below", "method": "weibull", "censored": ~is_exact}
    bound = math.log(analyze(performance=np.minimum(X, end), **options).mtf.lower)
    scales = np.geomspace(0.004, 0.5, 400)[:, None, None]

    def mass(low, high):
        quantiles = np.linspace(low, high, 1201)
        z = (logs - quantiles[:, None]) / scales + math.log(-math.log(0.99))
        terms = np.where(is_exact, z - np.log(scales), 0) - np.exp(z)
        return integrate.simpson(np.exp(terms.sum(axis=2)).sum(axis=0), x=quantiles)

    below, above = mass(3.2, bound), mass(bound, 4.7)
    assert below / (below + above) == pytest.approx(0.025, abs=tolerance)


LAWS = {
    "normal": lambda side, mean, sd: stats.norm(mean, sd),
    "lognormal": lambda side, meanlog, sdlog: stats.lognorm(sdlog, scale=math.exp(meanlog)),
    "weibull": lambda side, shape, scale: stats.weibull_min(shape, scale=scale),
    "gumbel": lambda side, loc, scale: (stats.gumbel_r if side > 0 else stats.gumbel_l)(loc, scale),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_estimates_are_those_of_the_fitted_law(family):
    high = analyze(performance=X, threshold=115, method=family)
    above = LAWS[family](1, **high.parameters)
    expected = above.sf(115), 115 - above.isf(0.01), above.pdf(115)
    assert (high.pi.estimate, high.mtf.estimate, high.ms.estimate) == pytest.approx(expected)
    low = analyze(performance=X, threshold=88, fail_when="below", method=family)
    below = LAWS[family](-1, **low.parameters)
    expected = below.cdf(88), below.ppf(0.01) - 88, below.pdf(88)
    assert (low.pi.estimate, low.mtf.estimate, low.ms.estimate) == pytest.approx(expected)

    both = analyze(performance=X, limits=(88, 115), method=family)
    assert both.pi.estimate == pytest.approx(below.cdf(88) + above.sf(115))
    assert both.ms.estimate == pytest.approx(below.pdf(88) + above.pdf(115))
    shift = both.mtf.estimate
    assert below.cdf(88 + shift) + above.sf(115 - shift) == pytest.approx(0.01)
    assert both.sides == {"below": low.pi, "above": high.pi}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("power", [0.2, 1, 3])
def test_two_samples_have_the_interference_integral(family, power):
    loads = 55 * (X[::-1][:12] / 100) ** power
    result = analyze(performance=loads, threshold=X, method=family)
    load, strength = (
        LAWS[family](side, **fit.parameters)
        for side, fit in zip((1, -1), result.families, strict=True)
    )
    grid = np.linspace(1, 300, 40_001)

    def pi(shift):
        return integrate.simpson(load.pdf(grid) * strength.cdf(grid + shift), x=grid)

    assert result.pi.estimate == pytest.approx(pi(0), rel=1e-3, abs=1e-24)
    assert result.mtf.estimate == pytest.approx(
        optimize.brentq(lambda t: pi(t) - 0.01, 0, 60), 1e-4
    )
    ms = integrate.simpson(load.pdf(grid) * strength.pdf(grid), x=grid)
    assert result.ms.estimate == pytest.approx(ms, rel=1e-3, abs=1e-24)
    mirrored = analyze(performance=X, threshold=loads, fail_when="below", method=family)
    assert mirrored.mtf.estimate == pytest.approx(result.mtf.estimate, rel=1e-4)


@pytest.mark.parametrize(
    ("pi", "level", "failures"), [(0.05, 0.95, 0), (0.1, 0.9, 2), (1e-4, 0.99, 1)]
)
def test_a_pass_fail_plan_is_the_least_that_the_binomial_allows(pi, level, failures):
    n = units_needed(pi, level, failures)
    assert stats.binom.cdf(failures, n, pi) <= 1 - level < stats.binom.cdf(failures, n - 1, pi)


@pytest.mark.parametrize(("pi", "k"), [(0.01, 3), (1e-3, 4.5), (1e-6, 5)])
def test_a_plan_by_k_factor_is_the_least_that_the_noncentral_t_allows(pi, k):
    sizes = units_needed(pi, k_factor=k) - np.array([0, 1])
    enough, short = stats.nct.ppf(0.95, sizes - 1, sizes**0.5 * stats.norm.isf(pi)) / sizes**0.5
    assert enough <= k < short
