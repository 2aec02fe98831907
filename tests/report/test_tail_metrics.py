import numpy as np
import pytest
from scipy import special, stats

from qmu_r import Q5, QMUWarning

SIGMA = np.array([[0.2, -0.03], [-0.03, 0.016]])


def transformed(scale, shape):
    """The report's three transformed metrics, from scipy's distribution."""
    tail = stats.genpareto(shape, scale=scale)
    pi, ms = 0.25 * tail.sf(2), 0.25 * tail.pdf(2)
    return np.array([special.logit(pi), np.log(tail.isf(0.01 / 0.25)), np.log(ms)])


@pytest.mark.filterwarnings("ignore:.*R's own function loses digits")
@pytest.mark.parametrize("shape", [-1, -0.3, -1e-9, 0, 1e-12, 1e-3, 3.2e-3, 0.5, 4])
def test_errors_are_the_delta_methods_at_every_shape(shape):
    step = 1e-5
    gradients = np.column_stack(
        [
            transformed(3 + step, shape) - transformed(3 - step, shape),
            transformed(3, shape + step) - transformed(3, shape - step),
        ]
    ) / (2 * step)
    result = Q5(0.75, 0.01, 7, 5, 3, shape, std_err=True, sigma=SIGMA)
    assert result.t_qmu == pytest.approx(transformed(3, shape), rel=1e-12)
    expected = np.sqrt(np.diag(gradients @ SIGMA @ gradients.T))
    assert result["se_t_qmu"] == pytest.approx(expected, rel=1e-7)


def test_a_limit_beyond_the_end_point_has_no_standard_error():
    with pytest.warns(QMUWarning, match="fitted tail ends"):
        result = Q5(0.75, 0.01, 20, 5, 3, -0.5, std_err=True, sigma=SIGMA)
    assert list(result.qmu[::2]) == [0, 0]
    assert list(np.isnan(result.se_qmu)) == [True, False, True]


@pytest.mark.parametrize("sigma", [0.1, [[1, 2], [2, 1]], [[-1, 0], [0, 1]], [[1, np.nan]] * 2])
def test_sigma_must_be_a_covariance(sigma):
    with pytest.raises(ValueError, match="sigma must be a 2 x 2 covariance"):
        Q5(0.75, 0.01, 7, 5, 3, 1, std_err=True, sigma=sigma)
