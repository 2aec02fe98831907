"""What parity cannot show about sample: Python's own types, and calls split into pieces."""

import numpy as np
import pandas as pd
import pytest

from qmu_r import RStream, get_random_seed, sample
from qmu_r.rbase.indices import draw_indices

# set.seed(1); sample(10)
R_PERMUTATION = [9, 4, 7, 1, 2, 5, 3, 10, 6, 8]


@pytest.mark.parametrize(
    "population",
    [
        range(10, 20),
        list("abcdefghij"),
        [1, "b", 2.5, "d", 3, 4, 5, 6, 7, 8],
        [None, *range(9)],
        pd.Series(np.arange(10.0), index=range(10, 0, -1)),
        np.arange(10).astype("datetime64[D]"),
    ],
)
def test_a_population_of_any_type_is_drawn_by_position(population):
    members = list(population)
    assert list(sample(population, rng=RStream(1))) == [members[i - 1] for i in R_PERMUTATION]


def test_one_text_value_is_a_population_of_one():
    assert sample("valve", 2, True, rng=RStream(1)).tolist() == ["valve", "valve"]


@pytest.mark.parametrize("arguments", [(10, 0), ([],), (10, 0, True), (3, 0, True, [1, 2, 3])])
def test_an_empty_sample_draws_nothing(arguments):
    stream = RStream(1)
    assert sample(*arguments, rng=stream).shape == (0,)
    assert stream.uniforms(1) == RStream(1).uniforms(1)


@pytest.mark.parametrize("kind", ["Rejection", "Rounding"])
@pytest.mark.parametrize("population", [1, 3, 513, 1000, 1024, 40_000, 70_000, 2**33 + 1])
def test_many_draws_at_once_equal_single_draws(population, kind):
    whole, single = RStream(7, kind), RStream(7, kind)
    expected = [draw_indices(single, population, 1)[0] for _ in range(300)]
    assert draw_indices(whole, population, 300).tolist() == expected
    assert whole.uniforms(1) == single.uniforms(1)


def test_many_alias_draws_at_once_equal_single_draws():
    weights = np.arange(1, 258)
    whole, single = RStream(7), RStream(7)
    expected = [sample(257, 1, True, weights, rng=single)[0] for _ in range(100)]
    assert sample(257, 100, True, weights, rng=whole).tolist() == expected
    assert whole.uniforms(1) == single.uniforms(1)


def test_the_shared_stream_and_the_arguments_are_left_alone():
    before = get_random_seed()
    values, weights = np.arange(5.0), np.array([1.0, 5, 2, 4, 3])
    sample(values, prob=weights, rng=RStream(1))
    assert np.array_equal(get_random_seed(), before)
    assert (values.tolist(), weights.tolist()) == ([0, 1, 2, 3, 4], [1, 5, 2, 4, 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({1, 2, 3},), "x must be a vector"),
        ((None,), "x must be a vector"),
        (([[1], [2, 3]],), "x must not be a list of vectors"),
        (([np.ones(2), np.ones(2)],), "x must not be a list of vectors"),
        ((pd.DataFrame({"a": [1, 2], "b": [3, 4]}),), "x must not be a data frame"),
        ((5, 2.5), "size must be a whole number"),
        ((5, 2, "TRUE"), "replace must be True or False"),
        ((2, 1, True, [1e308, 1e308]), "prob must be small enough"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        sample(*arguments)
