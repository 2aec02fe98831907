import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qmu_r import quantile
from qmu_r.rbase.quantile import quantile_position

NUMPY_METHODS = {
    4: "interpolated_inverted_cdf",
    5: "hazen",
    6: "weibull",
    7: "linear",
    8: "median_unbiased",
    9: "normal_unbiased",
}


@pytest.mark.r
@pytest.mark.parametrize("kind", range(1, 10))
def test_rounds_as_r_does_at_and_beside_every_rank(live_r, kind):
    code = 'ported("quantile", x, p, type = kind)'
    # No argument takes R 4.5 back to 4.2 for these types, so there the port follows R 4.5.
    is_later = live_r.evaluate('"fuzz" %in% names(formals(stats:::quantile.default))')[0]
    fuzz = 4 * 2**-52 if is_later and kind > 3 and kind != 7 else None
    for n in (1, 2, 3, 7, 10, 49, 100):
        x = np.random.default_rng(n).normal(size=n)
        ranks = np.arange(1, n + 1)
        offsets = [(0, 0), (0.5, 0), (0, 1), (1 / 3, 1 / 3), (3 / 8, 1 / 4)]
        knots = [(ranks - a) / (n + b) for a, b in offsets] + [np.linspace(0, 1, n)]
        probs = np.concatenate([*knots, np.arange(101) / 100])
        probs = np.concatenate([probs, np.nextafter(probs, 0), np.nextafter(probs, 1)])
        expected = live_r.evaluate(code, x=x, p=probs, kind=kind)
        assert_array_equal(quantile(x, probs, type=kind, fuzz=fuzz), expected)


@pytest.mark.parametrize(("kind", "method"), NUMPY_METHODS.items())
def test_continuous_types_agree_with_numpy(kind, method):
    x, probs = np.random.default_rng(1).gamma(2, size=37), np.linspace(0, 1, 53)
    assert_allclose(quantile(x, probs, type=kind), np.quantile(x, probs, method=method), rtol=1e-13)


def test_position_among_more_values_than_fit_in_memory():
    assert quantile_position(10**10, 0.75, 7) == (7_500_000_000, 0.25)
    assert quantile_position(10**10, 0.5, 8) == (5_000_000_000, pytest.approx(0.5, abs=1e-5))


@pytest.mark.parametrize("kind", range(1, 10))
def test_position_stays_inside_the_sample(kind):
    assert quantile_position(5, 0, kind) == (1, 0)
    assert quantile_position(5, 1, kind) == (5, 0)


def test_leaves_the_sample_unsorted_and_follows_the_shape_of_probs():
    x = np.array([3.0, 1.0, 2.0])
    assert isinstance(quantile(x, 0.5), float)
    assert quantile(x, [0.5]).shape == (1,)
    assert x.tolist() == [3, 1, 2]


def test_refuses_an_unknown_type():
    with pytest.raises(ValueError, match=r"type must be .* at most 9; got 10"):
        quantile([1, 2], type=10)
