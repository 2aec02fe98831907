import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import genpareto

from qmu_r import RStream, dgpd, pgpd, qgpd, rgev, rgpd, runif
from qmu_r.evd.gpd import excess_at, log_density, log_survival

EXCESSES = np.array([1e-300, 1e-9, 0.3, 1.9, 40, 1e5, 1e200])


@pytest.mark.parametrize("shape", [-1.5, -0.5, -1e-7, 0, 1e-7, 0.5, 3])
def test_kernels_agree_with_scipy(shape):
    assert_allclose(log_survival(EXCESSES, shape), genpareto.logsf(EXCESSES, shape), rtol=1e-13)
    assert_allclose(log_density(EXCESSES, shape), genpareto.logpdf(EXCESSES, shape), rtol=1e-13)
    inside = EXCESSES[shape * EXCESSES > -1]
    assert_allclose(excess_at(log_survival(inside, shape), shape), inside, rtol=1e-12)


def test_kernels_are_smooth_through_shape_zero():
    shapes = np.array([-1e-9, -1e-14, -5e-324, 0, 5e-324, 1e-300, 1e-14, 1e-9])
    z = 2.7
    assert_allclose(log_survival(z, shapes), -z + shapes * z**2 / 2, rtol=1e-15)
    assert_allclose(log_density(z, shapes), -z + shapes * (z**2 / 2 - z), rtol=1e-15)
    assert_allclose(excess_at(-z, shapes), z + shapes * z**2 / 2, rtol=1e-15)


def test_kernels_at_the_ends_of_the_support():
    assert excess_at(-np.inf, [-0.5, 0, 1]).tolist() == [2, np.inf, np.inf]
    assert log_survival(np.inf, [-0.5, 0, 1]).tolist() == [-np.inf] * 3
    assert log_density(0, [-1, 0, 1]).tolist() == [0] * 3


@pytest.mark.filterwarnings("ignore:.*R's own function loses digits")
def test_tiny_probabilities_keep_their_digits():
    assert_allclose(pgpd(1e100, shape=1, lower_tail=False), 1e-100, rtol=1e-12)
    assert_allclose(pgpd(1e-30, shape=1), 1e-30, rtol=1e-12)
    assert_allclose(qgpd(1e-30, shape=1), 1e-30, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:.*R's own function loses digits")
def test_draws_at_a_tiny_shape_are_the_limits():
    uniforms = runif(5, rng=RStream(1))
    assert_allclose(rgpd(5, shape=1e-20, rng=RStream(1)), -np.log(uniforms), rtol=1e-14)
    assert_allclose(rgev(5, shape=1e-20, rng=RStream(1)), rgev(5, rng=RStream(1)), rtol=1e-14)


@pytest.mark.parametrize("function", [dgpd, pgpd, qgpd])
def test_results_have_the_shape_of_the_input(function):
    assert isinstance(function(0.5), float)
    assert function([0.5]).shape == (1,)
    assert function([], [1, 2]).shape == (0,)
    assert function(np.full((2, 3), 0.5), scale=[1, 2]).shape == (2, 3)


@pytest.mark.parametrize("name", ["loc", "scale", "shape"])
@pytest.mark.parametrize("value", [math.nan, math.inf, "1", []])
def test_refuses_parameters_that_are_not_numbers(name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        pgpd(1, **{name: value})
