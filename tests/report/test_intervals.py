import warnings
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats

from qmu_r import CI, QMUWarning, RStream, bw_SJ, rnorm


def adjusted_interval_in_decimals(x):
    """Equation 11 as printed, with enough digits that its subtraction is harmless."""
    pilot = stats.norm.pdf(x, scale=bw_SJ(x)).mean()
    with localcontext(prec=1500):
        height = Decimal(stats.norm.pdf(0))
        h = height / Decimal(pilot)
        kernels = [height * (-((Decimal(v) / h) ** 2) / 2).exp() for v in x]
        n = len(x)
        density = sum(kernels) / (n * h)
        variance = sum(k * k for k in kernels) / (n * h) ** 2 - density**2 / n
        return float(density), float(variance.sqrt())


@pytest.mark.filterwarnings("ignore:The kernels are all but equal")
@pytest.mark.parametrize("mean", [-2, -3.5, -6])
@pytest.mark.slow
def test_adjusted_interval_keeps_its_variance_far_from_the_data(mean):
    x = rnorm(80, mean, 1, rng=RStream(3))
    density, error = adjusted_interval_in_decimals(x)
    ends = CI.kde0(x, adjust=True)
    assert ends == pytest.approx(density + stats.norm.ppf([0.05, 0.95]) * error, rel=1e-12, abs=0)
    width = 2 * stats.norm.ppf(0.95) * error
    assert ends[1] - ends[0] == pytest.approx(width, rel=1e-9, abs=4e-16 * density)


@pytest.mark.r
def test_r_gives_nan_far_from_the_data_where_the_port_does_not(original_r):
    stream = RStream(1)
    samples = [rnorm(80, -6, 1, rng=stream) for _ in range(30)]
    in_r = [original_r.evaluate("suppressWarnings(CI.kde0(x, adjust=TRUE))", x=x) for x in samples]
    assert np.isnan(in_r).any()
    with warnings.catch_warnings(action="ignore", category=QMUWarning):
        assert np.isfinite([CI.kde0(x, adjust=True) for x in samples]).all()


def test_quantile_interval_warns_just_when_no_order_statistic_bounds_it():
    # The largest of n bounds the 0.99 quantile at 97.5% once 0.99**n <= 0.025, from n = 368.
    CI.quantile(np.arange(368), 0.99)
    with pytest.warns(QMUWarning, match="367 values cannot bound"):
        CI.quantile(np.arange(367), 0.99)


def test_quantile_interval_of_too_few_values_covers_about_half():
    samples = np.random.default_rng(1).normal(size=(1000, 50))
    with warnings.catch_warnings(action="ignore", category=QMUWarning):
        lower, upper = np.transpose([CI.quantile(x, 0.99) for x in samples])
    truth = stats.norm.ppf(0.99)
    assert 0.44 < np.mean((lower <= truth) & (truth <= upper)) < 0.56


@pytest.mark.parametrize("interval", [CI.proportion, CI.kde0])
def test_a_percentage_is_not_a_level(interval):
    with pytest.raises(ValueError, match=r"conf_level must be .* below 1; got 95"):
        interval([-1, 0, 1], conf_level=95)
