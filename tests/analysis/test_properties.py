import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from qmu_r import analyze, pgpd, qgpd

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")

ANY = st.lists(st.floats(-1e307, 1e307), min_size=10, max_size=40)
MEASURED = st.lists(st.integers(-3000, 1000), min_size=10, max_size=80)
RATES = st.sampled_from([1e-6, 0.01, 0.2, 0.5, 0.99])


def assert_ordered(result):
    for found in (result.pi, result.mtf, result.ms):
        assert found.lower <= found.estimate <= found.upper
    assert 0 <= result.pi.lower < result.pi.upper <= 1
    assert result.ms.lower >= 0


@given(ANY | MEASURED, RATES, st.sampled_from([0.5, 0.95, 0.999]))
def test_intervals_are_ordered(margins, phi, level):
    assume(min(margins) < max(margins))
    assert_ordered(analyze(margins, phi, level))


@given(MEASURED, MEASURED, RATES)
@pytest.mark.slow
def test_intervals_of_two_samples_are_ordered(performance, threshold, phi):
    assume(min(performance) < max(performance))
    assert_ordered(analyze(performance=performance, threshold=threshold, phi=phi))


@given(MEASURED, RATES, st.integers(-9, 9), st.randoms())
def test_units_and_order_do_not_matter(margins, phi, power, random):
    assume(min(margins) < max(margins))
    factor = 10.0**power
    plain = analyze(margins, phi)
    other = analyze(np.array(random.sample(margins, len(margins))) * factor, phi)
    for name, unit, noise in (("pi", 1, 1e-14), ("mtf", factor, 1e-9), ("ms", 1 / factor, 1e-14)):
        a, b = getattr(plain, name), getattr(other, name)
        converted = np.array([b.lower, b.estimate, b.upper]) / unit
        assert converted == pytest.approx([a.lower, a.estimate, a.upper], rel=1e-5, abs=noise)


@given(st.floats(1e-4, 1 - 1e-4), st.floats(1e-3, 1e3), st.floats(-1, 4), st.booleans())
def test_quantile_and_cdf_are_inverses(p, scale, shape, lower_tail):
    x = qgpd(p, 0, scale, shape, lower_tail)
    assert pgpd(x, 0, scale, shape, lower_tail) == pytest.approx(p, rel=1e-7)
