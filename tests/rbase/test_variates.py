from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qmu_r import RStream, rchisq, rexp, rnorm, rt, runif
from qmu_r.rbase.deviates import Reader, exponentials

DRAWS = {
    "rnorm(n)": rnorm,
    "rexp(n)": rexp,
    **{f"rchisq(n, {df})": partial(rchisq, df=df) for df in (0.3, 1.99, 2, 5, 12, 60)},
    **{f"rt(n, {df})": partial(rt, df=df) for df in (0.05, 1, 3)},
}


@pytest.mark.r
@pytest.mark.parametrize("call", DRAWS)
def test_every_draw_of_a_long_run_is_rs(live_r, call):
    expected = live_r.evaluate(f"set.seed(11); c({call}, runif(1))", n=200_000)
    stream = RStream(11)
    assert_allclose(DRAWS[call](200_000, rng=stream), expected[:-1], rtol=1e-11)
    assert runif(1, rng=stream)[0] == expected[-1]


@pytest.mark.parametrize("call", DRAWS)
def test_draws_do_not_depend_on_how_they_are_split(call):
    whole, split = RStream(4), RStream(4)
    sizes = [1] * 200 + [0, 2, 17, 700]
    parts = [DRAWS[call](size, rng=split) for size in sizes]
    assert_array_equal(np.concatenate(parts), DRAWS[call](sum(sizes), rng=whole))
    assert_array_equal(split.random_seed, whole.random_seed)


class ChosenWords(RStream):
    """A stream that repeats the given words."""

    def __init__(self, words):
        self.words, self._position = np.array(words, dtype=np.uint32), 0

    def peek(self, count):
        return self.words.take(np.arange(count) + self._position, mode="wrap")


@pytest.mark.parametrize("word", [0, 1, 2, 2**30, 2**31, 2**31 + 1, 2**32 - 1])
def test_both_exponential_samplers_agree_on_the_rarest_words(word):
    words = [word, *RStream(1).peek(20).tolist()]
    at_once, one_by_one = ChosenWords(words), ChosenWords(words)
    with Reader(one_by_one, 1) as reader:
        expected = [reader.exponential() for _ in range(40)]
    assert_array_equal(exponentials(at_once, 40), expected)
    assert at_once._position == one_by_one._position


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(rnorm, 2.5), "n must be a whole number"),
        (partial(rnorm, 2, np.nan), "mean must be free of missing values"),
        (partial(rnorm, 2, sd=[]), "sd must have at least 1 value"),
        (partial(runif, 2, max=np.inf), "max must be finite"),
        (partial(rexp, 2, [1, -1]), "rate must be above 0; got -1.0 at position 2"),
        (partial(rchisq, 2, 3, ncp=1), "ncp must be 0"),
        (partial(rt, 2, np.inf, ncp=1), "df must be finite"),
    ],
)
def test_bad_arguments_leave_the_stream_alone(call, message):
    stream = RStream(1)
    with pytest.raises(ValueError, match=message):
        call(rng=stream)
    assert_array_equal(stream.random_seed, RStream(1).random_seed)
