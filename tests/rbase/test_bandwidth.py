import numpy as np
import pytest

from qmu_r import bw_nrd, bw_SJ

SAMPLE = np.random.default_rng(1).normal(size=200)


@pytest.mark.r
@pytest.mark.parametrize("method", ["ste", "dpi"])
@pytest.mark.parametrize("n", [3, 20, 500, 501, 5000])
def test_sheather_jones_is_rs_on_many_samples(live_r, method, n):
    rng = np.random.default_rng(n)
    for df in (0.7, 1, 2, 5, 50):
        for centre in (0, -6, 1000):
            x = centre + rng.standard_t(df, n)
            expected = live_r.evaluate("bw.SJ(x, method = method)", x=x, method=method)[0]
            assert bw_SJ(x, method=method) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("bandwidth", [bw_nrd, bw_SJ])
@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e9, 1e200])
def test_scales_with_the_units(bandwidth, unit):
    assert bandwidth(SAMPLE * unit) / unit == pytest.approx(bandwidth(SAMPLE), rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1, np.nan, 2]}, "x must be free of missing values"),
        ({"x": [2, 2, 2]}, "interquartile range"),
        ({"x": SAMPLE, "nb": 0}, "nb must be"),
        ({"x": SAMPLE, "method": "ucv"}, "method must be one of 'ste', 'dpi'"),
        ({"x": SAMPLE, "lower": 2, "upper": 0.01}, "lower must be below upper"),
        ({"x": SAMPLE, "tol": 0}, "tol must be"),
    ],
)
def test_refuses_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        bw_SJ(**arguments)


@pytest.mark.r
def test_far_from_zero_where_rs_bin_numbers_overflow(live_r):
    x = np.array([1, 2, 4, 8, 16])
    (near,) = live_r.evaluate("bw.SJ(x)", x=x)  # At x + 1e9, R 4.2 gives less than half of it.
    assert bw_SJ(x + 1e9) == pytest.approx(near, rel=0.01)
