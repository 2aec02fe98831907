import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import genpareto

from qmu_r.evd.profile import GpdFit, covariance, fit_gpd, relative_covariance


def sample(shape, n, seed=1):
    return genpareto.rvs(shape, size=n, random_state=np.random.default_rng(seed))


def height(x, scale, shape):
    return genpareto.logpdf(x, shape, scale=scale).sum()


def best_by_brute_force(x):
    """The highest of several searches in two dimensions, and of the uniform fit."""

    def loss(p):
        products = p[1] * x / math.exp(p[0])
        if p[1] < -1 or products.min() <= -1:
            return 1e300
        return x.size * p[0] + (1 + 1 / p[1]) * np.log1p(products).sum()

    starts = [(x.max(), -0.8), (np.median(x), 0.3), (np.median(x), 3), (x.min(), 8)]
    found = [minimize(loss, [math.log(s), k], method="Nelder-Mead").fun for s, k in starts]
    return max(-min(found), -x.size * math.log(x.max()))


@pytest.mark.parametrize("shape", [-1.3, -0.8, -0.3, 0, 0.5, 2, 10])
@pytest.mark.parametrize("n", [2, 5, 20, 300])
def test_no_other_search_gets_higher(shape, n):
    for seed in range(4):
        x = sample(shape, n, seed)
        fit = fit_gpd(x)
        assert fit.shape >= -1
        assert fit.log_likelihood == pytest.approx(height(x, fit.scale, fit.shape), rel=1e-10)
        assert fit.log_likelihood >= best_by_brute_force(x) - 1e-8


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e9, 1e200])
def test_does_not_depend_on_units(unit):
    x = sample(1, 100)
    fit, scaled = fit_gpd(x), fit_gpd(x * unit)
    assert_allclose([scaled.scale / unit, scaled.shape], [fit.scale, fit.shape], rtol=1e-10)
    assert scaled.log_likelihood == pytest.approx(fit.log_likelihood - 100 * math.log(unit))
    assert_allclose(relative_covariance(x * unit, scaled), relative_covariance(x, fit), rtol=1e-9)


def test_finds_a_peak_at_shape_zero():
    # The score for the shape vanishes at 0 when the mean square is twice the squared mean.
    x = np.array([1, 1, 1, 1, 1, 1, 1, 1, 6, 6], dtype=float)
    fit = fit_gpd(x)
    assert (fit.scale, fit.shape) == pytest.approx((2, 0), abs=1e-7)


@pytest.mark.parametrize("x", [[3.0], [3.0] * 10, [0, 3, 3, 3]])
def test_tied_values_are_fitted_as_uniform(x):
    fit = fit_gpd(x)
    assert fit == GpdFit(3, -1, pytest.approx(-len(x) * math.log(3)))
    assert np.isnan(covariance(x, fit)).all()


def test_a_few_zeros_count_as_values():
    x = np.append(sample(0.5, 200), [0] * 5)
    shape, _, scale = genpareto.fit(x, floc=0)
    fit = fit_gpd(x)
    assert_allclose([fit.scale, fit.shape], [scale, shape], rtol=1e-3)


def test_mostly_zeros_are_read_as_rounded():
    x = np.array([0] * 60 + [1] * 10 + [2] * 4 + [3, 5, 11], dtype=float)
    shape, _, scale = genpareto.fit(np.maximum(x, 0.5), floc=0)
    fit = fit_gpd(x)
    assert_allclose([fit.scale, fit.shape], [scale, shape], atol=1e-3)
    assert fit.log_likelihood == pytest.approx(height(x, fit.scale, fit.shape))


@pytest.mark.parametrize("shape", [-0.3, -1e-3, 0, 1e-12, 0.02, 0.5, 2])
def test_covariance_inverts_the_curvature(shape):
    x = 3 * sample(shape, 500)
    point, steps = np.array([3.0, shape]), 1e-4 * np.eye(2)

    def second_difference(a, b):
        signs = [(i, j) for i in (1, -1) for j in (1, -1)]
        return sum(i * j * height(x, *(point + i * a + j * b)) for i, j in signs) / 4e-8

    curvature = [[-second_difference(a, b) for a in steps] for b in steps]
    assert_allclose(np.linalg.inv(covariance(x, GpdFit(3, shape, 0))), curvature, rtol=1e-3)


@pytest.mark.parametrize("x", [[], [0, 0], [1, -1], [1, np.nan], [1, np.inf], [1e-200, 1e200]])
def test_refuses_what_are_not_excesses(x):
    with pytest.raises(ValueError, match="excesses must"):
        fit_gpd(x)
