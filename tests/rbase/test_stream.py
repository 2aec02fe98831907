import numpy as np
import pytest
from numpy.testing import assert_array_equal

from qmu_r import (
    RStream,
    get_random_seed,
    nextRNGStream,
    rchisq,
    rexp,
    rgev,
    rgpd,
    rnorm,
    rt,
    runif,
    set_random_seed,
    set_seed,
)

SEED = 'set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")'


@pytest.mark.r
@pytest.mark.parametrize("seed", [0, -1, -2001, 2**31 - 1, 1 - 2**31])
@pytest.mark.parametrize("used", [0, 1, 623, 624, 625, 5000])
def test_state_is_rs_random_seed(live_r, seed, used):
    expected = live_r.evaluate(f"{SEED}; runif(used); .Random.seed", seed=seed, used=used)
    stream = RStream(seed)
    runif(used, rng=stream)
    assert_array_equal(stream.random_seed, expected)


@pytest.mark.r
@pytest.mark.parametrize("used", [0, 1, 300, 624, 1000])
def test_resumes_a_state_saved_by_r(live_r, used):
    code = f"{SEED}; runif(used); list(state = .Random.seed, after = runif(1500))"
    saved = live_r.evaluate(code, seed=5, used=used)
    set_random_seed(saved["state"])
    assert_array_equal(runif(1500), saved["after"])


@pytest.mark.r
def test_r_resumes_a_state_saved_after_reading_ahead(live_r):
    stream = RStream(3)
    rt(500, 3, rng=stream)
    code = 'assign(".Random.seed", as.integer(state), globalenv()); runif(700)'
    assert_array_equal(live_r.evaluate(code, state=stream.random_seed), runif(700, rng=stream))


@pytest.mark.parametrize("draw", [runif, rnorm, rexp, rchisq, rt, rgpd, rgev])
def test_a_private_stream_leaves_the_shared_one_alone(draw):
    set_seed(8)
    before = get_random_seed()
    private = draw(50, 0.5, rng=RStream(8))
    assert_array_equal(get_random_seed(), before)
    assert_array_equal(draw(50, 0.5), private)


def test_peeking_consumes_nothing():
    stream = RStream(1)
    stream.peek(5000)
    assert_array_equal(stream.random_seed, RStream(1).random_seed)
    assert_array_equal(stream.uniforms(6000), RStream(1).uniforms(6000))


def test_the_saved_state_carries_the_sampler():
    stream = RStream(1)
    stream.random_seed = RStream(2, "Rounding").random_seed
    assert stream.sample_kind == "Rounding"


@pytest.mark.parametrize("seed", [1.5, 2**31, -(2**31), "1", np.nan])
def test_refuses_a_seed_that_is_no_r_integer(seed):
    with pytest.raises(ValueError, match="seed must be a whole number"):
        set_seed(seed)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ([10402, 1, 2], "default generator"),
        ([10407, 1, 2, 3], "7 integers"),
        ([10407, 0, 0, 0, 4, 5, 6], "not all zeros"),
        ([10407, 1, 2, 3, 4, 5, -1], "each below"),
        ([10403, 624, 1], "626 integers"),
        ([10403, 700] + [1] * 624, "element 2"),
        ([10403, 624] + [0] * 624, "not all zeros"),
        ([10403, 624] + [0.5] * 624, "32-bit integers"),
    ],
)
def test_refuses_a_state_that_is_not_rs(state, message):
    with pytest.raises(ValueError, match=message):
        RStream(1).random_seed = state


def test_refuses_numpys_generator():
    with pytest.raises(ValueError, match="rng must be an RStream"):
        runif(1, rng=np.random.default_rng(1))


@pytest.mark.parametrize("draw", [runif, rnorm, rexp, rchisq, rt, rgpd, rgev])
def test_no_draws_take_nothing_from_the_stream(draw):
    stream = RStream(1)
    assert draw(0, 0.5, rng=stream).shape == (0,)
    assert_array_equal(stream.random_seed, RStream(1).random_seed)


def test_reading_ahead_changes_neither_the_words_nor_the_state():
    plain, ahead = RStream(1), RStream(1)
    with ahead.reading_ahead():
        drawn = [ahead.uniforms(count) for count in (5, 600_000, 1)]
    assert (np.concatenate(drawn) == plain.uniforms(600_006)).all()
    assert (ahead.random_seed == plain.random_seed).all()
    assert (ahead.uniforms(10**6) == plain.uniforms(10**6)).all()


LECUYER = "L'Ecuyer-CMRG"


@pytest.mark.r
@pytest.mark.parametrize("used", [0, 1, 2, 624, 625, 20_000])
def test_lecuyers_state_is_rs_and_resumes(live_r, used):
    code = """set.seed(9, kind); runif(used)
        found <- list(state = .Random.seed, after = runif(700)); RNGkind("default"); found"""
    expected = live_r.evaluate(code, kind=LECUYER, used=used)
    stream = RStream(9, kind=LECUYER)
    runif(used, rng=stream)
    assert_array_equal(stream.random_seed, expected["state"])
    set_random_seed(expected["state"])
    assert_array_equal(runif(700), expected["after"])


def test_the_generator_outlasts_later_seeds_as_in_r():
    set_seed(1, LECUYER)
    set_seed(2)
    assert_array_equal(get_random_seed(), RStream(2, kind=LECUYER).random_seed)
    set_seed(2, "default")
    assert_array_equal(get_random_seed(), RStream(2).random_seed)


def test_only_lecuyers_generator_has_a_next_stream():
    with pytest.raises(ValueError, match="L'Ecuyer-CMRG"):
        nextRNGStream(RStream(1).random_seed)


@pytest.mark.parametrize("option", ["kind", "normal_kind", "sample_kind"])
def test_a_kind_that_is_not_ported_is_refused(option):
    with pytest.raises(ValueError, match=f"^{option} must be one of"):
        set_seed(1, **{option: "Knuth-TAOCP"})
