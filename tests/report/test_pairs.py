"""The pairwise statistics, against the matrix of differences that they avoid."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from qmu_r import Metrics2
from qmu_r.report import pairs

# Tenths tie but for rounding, and the huge values absorb the small ones.
values = st.one_of(
    st.integers(-20, 20).map(lambda tenths: tenths / 10),
    st.sampled_from([1e16, -1e16, 1e16 + 2, 5e-324, -0.0]),
    st.floats(-1e300, 1e300),
)
samples = st.lists(values, min_size=1, max_size=12).map(np.sort)
examples = settings(deadline=None, derandomize=True, database=None, max_examples=200)


def direct_kernel(first, second, bandwidth):
    with np.errstate(over="ignore", divide="ignore"):
        log_sum = logsumexp(-0.5 * (np.subtract.outer(first, second) / bandwidth) ** 2)
    return math.exp(log_sum) / (first.size * second.size * bandwidth * math.sqrt(2 * math.pi))


@examples
@given(samples, samples, st.data())
def test_counts_and_order_statistics_are_those_of_the_rounded_differences(first, second, data):
    differences = np.subtract.outer(first, second)
    k = data.draw(st.integers(1, differences.size))
    kth = np.sort(differences, axis=None)[k - 1]
    assert pairs.kth_difference(first, second, k) == kth
    for shift in (0, kth, np.nextafter(kth, np.inf), -np.inf, np.inf):
        failed = differences >= shift
        assert np.array_equal(pairs.counts_at_least(first, second, shift), failed.sum(axis=1))
        by_second = pairs.counts_at_least(-second[::-1], -first[::-1], shift)[::-1]
        assert np.array_equal(by_second, failed.sum(axis=0))


@examples
@given(samples, samples, st.sampled_from([1e-9, 0.03, 1.0, 7.7, 1e12]))
def test_the_kernel_mean_is_the_direct_one_at_any_scale(first, second, bandwidth):
    expected = direct_kernel(first, second, bandwidth)
    assert pairs.mean_kernel(first, second, bandwidth) == pytest.approx(
        expected, rel=1e-11, abs=1e-295
    )


@pytest.mark.parametrize("gap", [0, 3, 10, 20, 30, 36])
def test_the_kernel_mean_keeps_its_relative_accuracy_as_the_samples_part(gap):
    rng = np.random.default_rng(2)
    first, second = np.sort(-rng.exponential(size=300)), np.sort(rng.exponential(size=200) + gap)
    expected = direct_kernel(first, second, 1.0)
    assert expected > 0
    assert pairs.mean_kernel(first, second, 1.0) == pytest.approx(expected, rel=1e-12, abs=0)


def test_ten_billion_pairs_have_their_closed_forms():
    # The differences of 0..n-1 with itself take each value d exactly n - |d| times.
    n = 100_000
    grid = np.arange(n, dtype=float)
    differences = np.arange(1 - n, n)
    times = n - np.abs(differences)
    bandwidth = 1.06 * grid.std(ddof=1) * n**-0.2
    density = times @ np.exp(-0.5 * (differences / bandwidth) ** 2) / n**2
    pi, mtf, ms = Metrics2(grid[::-1], grid)
    assert pi == (n + 1) / (2 * n)
    assert mtf == -differences[np.searchsorted(np.cumsum(times), 0.99 * n**2)]
    assert ms == pytest.approx(density / (bandwidth * math.sqrt(2 * math.pi)), rel=1e-11, abs=0)


@pytest.mark.parametrize("k", [0, 5])
def test_a_rank_outside_the_pairs_is_refused(k):
    with pytest.raises(ValueError, match="k must be from 1 to 4"):
        pairs.kth_difference(np.arange(2.0), np.arange(2.0), k)


def test_metrics2_leaves_its_arguments_in_their_order():
    performance, threshold = np.array([3.0, 1, 2]), np.array([5.0, 2, 4])
    Metrics2(performance, threshold)
    assert (performance.tolist(), threshold.tolist()) == ([3, 1, 2], [5, 2, 4])
