import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import genpareto

from parity.case import DEFAULT
from qmu_r import QMUWarning, RStream, fgev, fpot, rgev, rgpd, rt
from qmu_r.errors import collect
from qmu_r.evd import fpot_warnings

PROFILE = r'use fpot\(\.\.\., method="profile"\)'
SAMPLE = rgpd(300, shape=1, rng=RStream(1))


def report_samples():
    """The samples of the report's scripts A.3 and A.5, with their published tail sizes."""
    stream = RStream(2001)
    samples = [rgpd(1000, *p, rng=stream) for p in [(-10, 1, 1), (-25, 0.5, 1.5)]]
    stream = RStream(2011)
    for loc, scale, shape in [(-6, 1.5, 1 / 3), (-10, 1, 1), (-25, 0.5, 1.5)]:
        samples.append(np.sort(scale * rt(2500, 1 / shape, rng=stream) + loc)[1500:])
    shifted = [np.sort(y) + (0.01 - y.min()) for y in samples]
    return [(y, y[-k - 1]) for y, k in zip(shifted, [264, 344, 148, 260, 415], strict=True)]


def assert_same_fit(fit, expected):
    for name in ("estimate", "std.err", "var.cov", "deviance"):
        assert_allclose(fit[name], expected[name], rtol=DEFAULT.relative, err_msg=name)


@pytest.mark.r
@pytest.mark.parametrize(("x", "threshold"), report_samples(), ids=range(5))
def test_the_reports_samples_give_rs_fit_and_no_warning(live_r, x, threshold):
    expected = live_r.evaluate("fpot(x, u)[1:8]", x=x, u=threshold)
    assert_same_fit(fpot(x, threshold), expected)


@pytest.mark.parametrize("unit", [1e-6, 1e4])
def test_rs_search_depends_on_units_and_says_so(unit):
    with pytest.warns(QMUWarning, match=f"is .* higher at .*{PROFILE}") as caught:
        fit = fpot(SAMPLE * unit, 0, std_err=False)
    assert len(caught) == 1
    assert abs(fit.estimate["shape"] - fpot(SAMPLE, 0).estimate["shape"]) > 0.3


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1, 1e3, 1e9])
def test_profile_finds_the_maximum_in_any_units(unit):
    shape, _, scale = genpareto.fit(SAMPLE, floc=0)
    fit = fpot(SAMPLE * unit, 0, method="profile", corr=True)
    numerical = fpot(SAMPLE, 0, corr=True)
    assert_allclose(fit.estimate / [unit, 1], [scale, shape], rtol=1e-3)
    assert_allclose(fit.std_err / [unit, 1], numerical.std_err, rtol=1e-3)
    assert_allclose(fit.corr, numerical.corr, rtol=1e-3)
    assert fit.deviance - 600 * np.log(unit) <= numerical.deviance
    assert list(fit) == list(numerical)


def test_at_shape_two_it_warns_exactly_when_far_from_the_maximum():
    far = []
    for seed in range(16):
        x = rgpd(300, shape=2, rng=RStream(seed))
        shape, _, scale = genpareto.fit(x, 2, floc=0, scale=1)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = fpot(x, 0, std_err=False)
        far.append(genpareto.logpdf(x, shape, scale=scale).sum() + fit.deviance / 2 > 0.05)
        assert len(caught) == far[-1]
    assert 0 < sum(far) < len(far)


def test_warns_when_the_differences_are_too_coarse_for_standard_errors():
    x = rgpd(100, scale=0.004, shape=0.2, rng=RStream(1))
    exact = fpot(x, 0, method="profile")
    with pytest.warns(QMUWarning, match=f"standard errors .*{PROFILE}"):
        fit = fpot(x, 0, start=dict(zip(["scale", "shape"], exact.estimate, strict=True)))
    assert abs(fit.std_err["scale"] / exact.std_err["scale"] - 1) > 0.1


def test_warns_of_a_short_search_with_a_fixed_parameter():
    with pytest.warns(QMUWarning, match="below the highest log-likelihood"):
        fpot(SAMPLE * 1e6, 0, shape=1, std_err=False)


def test_warns_where_the_likelihood_has_no_maximum():
    x = rgpd(50, shape=-2, rng=RStream(1))
    with pytest.warns(QMUWarning, match="below -1 the likelihood has no maximum"):
        fpot(x, 0, std_err=False)
    with pytest.warns(QMUWarning, match="below -1 the likelihood has no maximum"):
        fgev(rgev(50, shape=-2, rng=RStream(1)), std_err=False)
    with pytest.warns(QMUWarning, match="highest at the limit"):
        fit = fpot(x, 0, method="profile", corr=True)
    assert fit.estimate.tolist() == [x.max(), -1]
    assert np.isnan(fit.std_err).all()


def test_profile_warns_of_standard_errors_that_do_not_hold():
    x = rgpd(500, shape=-0.7, rng=RStream(1))
    with pytest.warns(QMUWarning, match="standard errors do not hold"):
        fpot(x, 0, method="profile")
    assert fpot(x, 0, method="profile", std_err=False).var_cov is None


@pytest.mark.parametrize(
    "arguments",
    [
        {"model": "gev"},
        {"model": "pp", "method": "profile"},
        {"mper": 100, "method": "profile"},
        {"method": "CG"},
        {"control": {"maxiter": 500}},
        {"loc": 0},
        {"scale": 1, "shape": 0},
        {"scale": -1},
        {"start": [1, 0]},
        {"start": {"scale": 1}},
        {"shape": 0, "method": "profile"},
        {"start": {"scale": 1, "shape": 0}, "method": "profile"},
        {"threshold": [0, 1]},
    ],
    ids=str,
)
def test_fpot_ignores_no_argument(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        fpot(SAMPLE, **{"threshold": 0, **arguments})


@pytest.mark.parametrize(
    "arguments",
    [{"nsloc": ["a"] * 300}, {"prob": -1}, {"method": "profile"}, {"x": [2, 2, 2]}],
    ids=lambda arguments: next(iter(arguments)),
)
def test_fgev_ignores_no_argument(arguments):
    with pytest.raises(ValueError, match=f"{next(iter(arguments))} must be"):
        fgev(**{"x": SAMPLE, **arguments})


def test_fpot_says_that_a_clustering_interval_needs_cmax():
    with pytest.warns(QMUWarning, match="no effect without cmax"):
        fpot(SAMPLE, 0, r=2)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_profile_warns_of_a_variance_that_no_float_holds(unit):
    with pytest.warns(QMUWarning, match="out of range"):
        fpot(SAMPLE * unit, 0, method="profile")


def test_the_quick_looks_hide_no_warning(monkeypatch):
    def doubts(x):
        with collect() as said:
            try:
                fpot(x, 0)
            except ValueError as error:
                return str(error)
        return said

    random, samples = np.random.default_rng(1), []
    for _ in range(150):
        n, shape = random.choice([5, 12, 40, 250]), random.uniform(-0.9, 2)
        x = (random.uniform(size=n) ** -shape - 1) / shape * 10 ** random.uniform(-2, 3)
        # A cluster near 0 gives the likelihood a second peak.
        samples.append(x * np.where(random.uniform(size=n) < random.choice([0, 0.3]), 1e-4, 1))
    quick = [*map(doubts, samples)]
    for name in ("_is_plainly_highest", "_do_steps_suit"):
        monkeypatch.setattr(fpot_warnings, name, lambda *_: False)
    assert quick == [*map(doubts, samples)]
    assert 0 < quick.count([]) < len(quick)
