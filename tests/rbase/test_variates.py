import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qmu_r
from qmu_r import RStream, rchisq, rexp, rnorm, rt, runif
from qmu_r.rbase.samplers import arrays, normal_quantile, running, standard

# Each is the same call in both languages.
CALLS = [
    "runif(n, 1, 3)",
    "rnorm(n)",
    "rexp(n)",
    *(f"rchisq(n, {df})" for df in (0.3, 1.99, 2, 5, 12, 60)),
    *(f"rt(n, {df})" for df in (0.002, 1, 3)),
    "rf(n, 3, 7)",
    *(f"rbeta(n, {shapes})" for shapes in ("0.001, 0.002", "2, 0.5", "2, 5")),
    *(f"rbinom(n, {both})" for both in ("10, 0.3", "100, 0.6", "1e4, 0.3")),
    *(f"rpois(n, {mean})" for mean in (0.5, 9.9, 10, 300)),
    "rgeom(n, 0.1)",
    "rnbinom(n, 0.4, 0.1)",
]
WITH_VECTORS = [
    "rexp(n, [1, inf, 3])",
    "rgamma(n, [0.5, 0, 3, 3, 40], scale=[2, 0, 1])",
    "rbeta(n, [0, inf, 2, 0.1], [0, inf, 2, 1, 7])",
    "rbinom(n, [0, 5, 200, 200], [0, 1, 0.5, 0.2, 1e-5])",
    "rnbinom(n, [2, inf, 0.5], mu=[0, 4, 40, 2])",
]


def draw(call, n, stream):
    names = {name: partial(getattr(qmu_r, name), rng=stream) for name in [call.split("(")[0]]}
    return eval(call, names | {"n": n, "inf": np.inf})


@pytest.fixture
def compile_all(monkeypatch):
    """Called with True, numba runs all that it can; with False, nothing."""

    def choose(wanted):
        if wanted:
            pytest.importorskip("numba")
            assert running.has_compiler()
        monkeypatch.setattr(running, "_is_worth_compiling", lambda count: wanted)

    return choose


@pytest.mark.r
@pytest.mark.parametrize("call", CALLS)
def test_every_draw_of_a_long_run_is_rs(live_r, call):
    expected = live_r.evaluate(f"set.seed(11); c({call}, runif(1))", n=200_000)
    stream = RStream(11)
    assert_allclose(draw(call, 200_000, stream), expected[:-1], rtol=1e-15)
    assert runif(1, rng=stream)[0] == expected[-1]


@pytest.mark.parametrize("kind", ["Mersenne-Twister", "L'Ecuyer-CMRG"])
@pytest.mark.parametrize("call", CALLS + WITH_VECTORS)
@pytest.mark.slow
def test_numba_gives_the_same_bits_and_leaves_the_same_state(call, kind, compile_all):
    found = []
    for is_compiled in (False, True):
        compile_all(is_compiled)
        stream = RStream(5, kind=kind)
        count = 40_000 if kind == "Mersenne-Twister" else 500
        found.append((draw(call, count, stream).tobytes(), stream.random_seed.tolist()))
    assert found[0] == found[1]


@pytest.mark.parametrize("call", CALLS)
def test_draws_do_not_depend_on_how_they_are_split(call, compile_all):
    compile_all(False)
    whole, split = RStream(4), RStream(4)
    sizes = [1] * 200 + [0, 2, 17, 700]
    parts = [draw(call, size, split) for size in sizes]
    assert_array_equal(np.concatenate(parts), draw(call, sum(sizes), whole))
    assert_array_equal(split.random_seed, whole.random_seed)


def test_a_draw_may_take_more_uniforms_than_are_listed():
    stream = RStream(1)
    total = stream.repeat(
        lambda uniforms, count: sum([next(uniforms) for _ in count]), [range(5000)]
    )
    expected = RStream(1).uniforms(5001)
    assert total == [pytest.approx(expected[:-1].sum())]
    assert runif(1, rng=stream)[0] == expected[-1]


@pytest.mark.parametrize(("before", "count"), [("", 1000), ("sys.modules['numba'] = None", 10**6)])
@pytest.mark.slow
def test_small_work_leaves_numba_alone_and_large_work_can_lack_it(before, count):
    code = (
        f"import sys, qmu_r\n{before}\nqmu_r.rexp({count})\nprint(bool(sys.modules.get('numba')))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False"]


@pytest.mark.r
def test_each_form_of_the_normal_quantile_has_rs_bits(live_r):
    levels = np.r_[
        np.linspace(0.001, 0.999, 999), 0.075, 0.925, 0.3 ** np.arange(1, 550), 1 - 1e-13
    ]
    expected = live_r.evaluate("qnorm(p)", p=levels)
    assert_array_equal(normal_quantile.quantiles(levels), expected)
    for quantile in (normal_quantile.quantile, normal_quantile.plain_quantile):
        assert_array_equal([quantile(p, 0.0, 1.0) for p in levels.tolist()], expected)


def test_counts_are_integers_unless_they_are_too_large():
    assert qmu_r.rpois(2, 3).dtype == qmu_r.rbinom(2, 3, 0.5).dtype == np.int64
    assert_allclose(qmu_r.rpois(2, 1e30), 1e30)


class ChosenWords(RStream):
    """A stream that repeats the given words."""

    def __init__(self, words):
        super().__init__(1)
        self.words, self._position = np.array(words, dtype=np.uint32), 0

    def peek(self, count):
        return self.words.take(np.arange(count) + self._position, mode="wrap")


@pytest.mark.parametrize("word", [0, 1, 2, 2**30, 2**31, 2**31 + 1, 2**32 - 1])
def test_both_exponential_samplers_agree_on_the_rarest_words(word):
    words = [word, *RStream(1).peek(20).tolist()]
    at_once, one_by_one = ChosenWords(words), ChosenWords(words)
    expected = one_by_one.repeat(standard.exponential, [(0.0, 1.0)] * 40)
    assert_array_equal(arrays.standard_exponentials(at_once, 40), expected)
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


@pytest.mark.parametrize("call", CALLS[::3])
@pytest.mark.slow
def test_a_few_compiled_draws_are_the_same_as_in_python(call, compile_all, monkeypatch):
    # With so few uniforms ready, draws often run out of them and start again.
    monkeypatch.setattr("qmu_r.rbase.stream._UNIFORMS_PER_DRAW", 0)
    found = []
    for is_compiled in (False, True):
        compile_all(is_compiled)
        stream = RStream(6)
        parts = [draw(call, size, stream) for size in [50, 1, 100] * 40]
        found.append((np.concatenate(parts).tobytes(), stream.random_seed.tolist()))
    assert found[0] == found[1]
