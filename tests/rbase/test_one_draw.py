"""One draw is a vector and a number. The values are R's, after set.seed(1)."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import qmu_r
from qmu_r import RStream, rexp, rnorm, rpois, sample

NORMAL, EXPONENTIAL = -0.62645381074233242, 0.75518183312834519


def test_it_serves_as_a_number():
    gaps = np.zeros(2)
    gaps[0], gaps[1] = rexp(1, rng=RStream(1)), 2 * rexp(1, rng=RStream(1)) + 1
    assert gaps == pytest.approx([EXPONENTIAL, 2 * EXPONENTIAL + 1], rel=1e-15)
    draw = rnorm(1, rng=RStream(1))
    assert [float(draw), math.fabs(draw)] == pytest.approx([NORMAL, -NORMAL], rel=1e-15)
    assert (f"{draw:.3f}", round(draw, 2), round(draw)) == ("-0.626", -0.63, -1)


def test_a_count_serves_as_an_integer():
    counts = np.zeros(1, dtype=int)
    counts[0] = sample(10, 1, rng=RStream(1))
    assert (counts[0], int(rpois(1, 3, rng=RStream(1)))) == (9, 2)
    assert list(range(rpois(1, 3, rng=RStream(1)))) == [0, 1]


def test_it_is_still_the_array_that_was_released():
    draw = rnorm(1, rng=RStream(1))
    assert (draw.shape, len(draw), draw[0]) == ((1,), 1, pytest.approx(NORMAL, rel=1e-15))
    assert (repr(draw), f"{draw}") == ("array([-0.62645381])", "[-0.62645381]")
    assert (type(draw + np.zeros(3)), type(draw.sum())) == (np.ndarray, np.float64)
    assert pickle.loads(pickle.dumps(draw)) == draw
    assert pd.DataFrame({"x": draw}).shape == (1, 1)
    index = sample(10, 1, rng=RStream(1))
    assert np.arange(20)[index].tolist() == [9]


@pytest.mark.parametrize("name", ["rgev", "rgpd", "rgumbel", "runif", "rlnorm", "rcauchy"])
def test_every_kind_of_draw_does_so(name):
    draw = getattr(qmu_r, name)
    assert float(draw(1, rng=RStream(1))) == draw(2, rng=RStream(1))[0]


def test_a_fraction_is_no_index():
    with pytest.raises(TypeError):
        range(rexp(1, rng=RStream(1)))
