import math

import numpy as np
import pytest

from qmu_r.evd.hill import hill, hill_path


def test_a_geometric_sample_has_a_closed_form():
    # The log excesses are 1, ..., k times log 2.
    values = 2.0 ** np.arange(30)
    expected = [(k + 1) / 2 * math.log(2) for k in range(1, 30)]
    assert hill_path(values) == pytest.approx(expected, rel=1e-13)
    assert [hill(values, k) for k in range(1, 30)] == pytest.approx(expected, rel=1e-13)


def test_the_path_is_the_definition_at_each_k():
    values = np.sort(1 + np.random.default_rng(1).pareto(1, 200))
    expected = [np.log(values[-k:] / values[-k - 1]).mean() for k in range(1, 200)]
    assert hill_path(values) == pytest.approx(expected, rel=1e-12)


def test_ties_give_exactly_zero():
    values = np.array([0.1] + [0.7] * 50)
    assert hill(values, 49) == 0
    assert not hill_path(values)[:49].any()


def test_values_below_the_threshold_need_no_logarithm():
    assert hill(np.array([-5, 0, 1, math.e]), 1) == pytest.approx(1)


@pytest.mark.parametrize("k", [0, 3])
def test_k_must_leave_a_tail_and_a_threshold(k):
    with pytest.raises(ValueError, match="k must be from 1 to 2"):
        hill(np.array([1.0, 2, 3]), k)
