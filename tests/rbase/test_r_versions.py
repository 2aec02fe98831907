"""The port follows R 4.2, and has arguments for what R 4.5 changed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qmu_r import density, quantile

FUZZ = 4 * 2.0**-52
RANKS = np.arange(1, 101)


@pytest.mark.parametrize(
    ("prob", "type", "earlier", "later"), [(0.29, 2, 29, 29.5), (0.285, 3, 28, 29)]
)
def test_quantiles_as_r_4_2_2_and_r_4_5_1_give_them(prob, type, earlier, later):
    assert quantile(RANKS, prob, type=type) == earlier
    assert quantile(RANKS, prob, type=type, fuzz=FUZZ) == later


def test_densities_as_r_4_5_1_gives_them():
    options = {"n": 3, "from_": 0, "to": 4}
    assert_allclose(
        density([1, 2, 4, 8], **options).y,
        [0.082571709037286348, 0.139678292215628608, 0.104302206575001749],
        rtol=1e-12,
    )
    found = density([1, 2, 4, 8], **options, old_coords=False).y
    assert_allclose(
        found, [0.082493715679720914, 0.139617779822799770, 0.104204678461037897], rtol=1e-12
    )


@pytest.mark.r
@pytest.mark.parametrize("type", range(1, 10))
def test_the_running_rs_own_quantiles_can_be_had(live_r, type):
    has_fuzz = live_r.evaluate('"fuzz" %in% names(formals(stats:::quantile.default))')[0]
    probs, fuzz = np.arange(201) / 200, FUZZ * (type != 7) if has_fuzz else None
    expected = live_r.evaluate("quantile(1:100, probs, type = type)", probs=probs, type=type)
    assert_array_equal(quantile(RANKS, probs, type=type, fuzz=fuzz), expected)


@pytest.mark.r
def test_the_running_rs_own_density_can_be_had(live_r):
    is_later = live_r.evaluate('"old.coords" %in% names(formals(density.default))')[0]
    expected = live_r.evaluate("density(sqrt(1:100))$y")
    assert_allclose(density(np.sqrt(RANKS), old_coords=not is_later).y, expected, rtol=1e-10)
