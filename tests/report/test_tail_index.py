"""Q1 to Q4 and their parts. Their agreement with R, case by case, is in parity/."""

import math

import numpy as np
import pytest

import qmu_r
from qmu_r import Q1, Q2, Q3, Q4, QMUWarning, RStream, bmHat, ks, q, rc, rgpd, xiHat
from qmu_r.report import double_bootstrap, tail_distance

PARETO = np.sort(1 + np.random.default_rng(1).pareto(1, 100))
CALLS = {
    "Q2": lambda x, **more: Q2(x, 0.1, 20, **more),
    "Q3": lambda x, **more: Q3(x, 0.9, 20, [0, 1], **more),
    "Q4": lambda x: Q4(x, 20),
}


@pytest.mark.slow
def test_q2_on_the_reports_first_sample_gives_what_r_gives_in_sequence():
    stream = RStream(2001)
    first = np.sort(rgpd(1000, loc=-10, scale=1, shape=1, rng=stream))
    rgpd(1000, loc=-25, scale=0.5, shape=1.5, rng=stream)
    fit = Q2(first + (-first[0] + 0.01), 0.1, 1000, rng=stream)
    assert fit.khat == 252
    assert fit.xihat == pytest.approx(1.1294509293047201, rel=1e-12)
    assert stream.uniforms(1)[0] == 0.55833902815356851


@pytest.mark.parametrize("B", [3, 25])
@pytest.mark.parametrize("block", [1, 50, 2**16])
def test_the_curve_is_the_mean_of_single_resamples(monkeypatch, block, B):
    monkeypatch.setattr(double_bootstrap, "_BLOCK", block)
    blocked, single = RStream(3), RStream(3)
    expected = [
        np.mean([bmHat(100, 12, k, PARETO, rng=single) for _ in range(B)]) for k in range(1, 12)
    ]
    curve = double_bootstrap.criterion_curve(np.log(PARETO), 12, B, blocked)
    assert curve == pytest.approx(expected, rel=1e-10)
    assert blocked.uniforms(1) == single.uniforms(1)


def test_the_tail_size_follows_from_the_two_minima():
    # r1 = sqrt(m1) makes rho -1/2, and so the factor 3^(-1/2).
    assert double_bootstrap.tail_size_from_minima(20, 4, 400) == math.floor(100 / math.sqrt(3))
    assert double_bootstrap.tail_size_from_minima(1, 4, 400) == 0


@pytest.mark.parametrize("name", CALLS)
def test_unsorted_data_is_refused(name):
    with pytest.raises(ValueError, match=r"x must be sorted in ascending order.* position 2"):
        CALLS[name](PARETO[::-1])


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("shift", [0, 0.01])
def test_a_value_without_a_logarithm_is_refused(name, shift):
    with pytest.raises(ValueError, match="x must be positive"):
        CALLS[name](PARETO - PARETO[-5] - shift)


def test_q3_refuses_a_resample_that_reaches_below_zero():
    # The sample's own top 15% is positive, but many resamples' is not.
    with pytest.raises(ValueError, match="x must be positive"):
        CALLS["Q3"](PARETO - PARETO[-17], rng=RStream(1))


def test_q3_and_q4_allow_negative_values_below_the_tail():
    mixed = np.where(np.arange(100) < 30, -1, PARETO)
    assert CALLS["Q3"](mixed, rng=RStream(1)) == CALLS["Q3"](PARETO, rng=RStream(1))
    assert Q4(mixed, 70) == Q4(PARETO, 70)


def test_ties_at_the_top_give_index_zero_and_one_warning():
    with pytest.warns(QMUWarning, match="are tied") as seen:
        fit = Q2(np.minimum(PARETO, PARETO[30]), 0.1, 50, rng=RStream(1))
    assert (fit.xihat, len(seen)) == (0, 1)


def test_a_tiny_sample_gives_no_tail_and_one_warning():
    with pytest.warns(QMUWarning, match="khat is 0") as seen:
        fit = Q2([1, 2, 3], 0.1, 50, rng=RStream(1))
    assert (fit.khat, math.isnan(fit.xihat), len(seen)) == (0, True, 1)


def test_q3_works_with_one_resample():
    # 63 is floor(100^0.9), and 9 is floor(0.15 * 63).
    resample = np.sort(qmu_r.sample(PARETO, 63, True, rng=RStream(1)))
    fit = Q3(PARETO, 0.9, 1, [1, 2], rng=RStream(1))
    assert fit.xihat_mr == pytest.approx(1 + 2 * qmu_r.xihat_ks(resample[-10:], 9))


@pytest.mark.parametrize("xik", [None, 0.7])
def test_q1_minimises_ks_whatever_the_block(monkeypatch, xik):
    monkeypatch.setattr(tail_distance, "_BLOCK", 700)
    assert Q1(PARETO, 99, xik) == min(range(98, 0, -1), key=lambda k: ks(PARETO, 99, k, xik))


@pytest.mark.filterwarnings("ignore:Q2 chose a tail")
def test_a_private_stream_leaves_the_shared_one_and_the_data_alone():
    before, values = qmu_r.get_random_seed(), PARETO.copy()
    CALLS["Q2"](values, rng=RStream(1))
    CALLS["Q3"](values, rng=RStream(1))
    assert bmHat(100, 9, 3, rc(x=values), rng=RStream(1)) > 0
    assert np.array_equal(qmu_r.get_random_seed(), before)
    assert np.array_equal(values, PARETO)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (xiHat, ([1],), "ux must have at least 2"),
        (xiHat, ([3, 2, 4],), "ux must be sorted"),
        (qmu_r.miHat, ([1, 2], -1), "i must be"),
        (q, (PARETO, 99, 0, 5, None), "j must be from 1 to 99"),
        (q, (PARETO, 99, 1, 99, None), "k must be"),
        (ks, (PARETO, 99, 5, math.nan), "xik must be"),
        (Q1, (PARETO, 50), "T must be 99, one less than the length of ux"),
        (bmHat, (101, 10, 3, PARETO), "n must be"),
        (bmHat, (100, 10, 9, PARETO - PARETO[-2]), "rc must be positive"),
        (Q2, (PARETO, 0.5, 10), "eps must be"),
        (Q2, (PARETO, 0.1, 0), "B must be"),
        (Q2, ([1, 2, math.nan, 4], 0.1, 10), "x must be free of missing"),
        (qmu_r.mlgev, ([2, 2, 2],), "y must be"),
        (Q3, (PARETO, 0.1, 10, [0, 1]), "eps must be"),
        (Q3, (PARETO, 0.9, 10, [1]), "coef_mr must be two numbers"),
        (Q3, (PARETO, 0.9, 10, [0, 1], True), "coef_rf must be two numbers"),
        (Q3, ([2] * 50, 0.9, 10, [0, 1], True, [0, 1]), "gev must be False"),
        (Q4, (PARETO, 0), "k must be"),
        (Q4, (PARETO, math.nan), "k must be"),
    ],
)
def test_bad_arguments_are_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
