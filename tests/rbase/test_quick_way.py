"""The quick way through d, p and q against the careful one, which parity holds to R.

Parameters that are given as arrays take the careful way.
"""

import numpy as np
import pytest

import qmu_r
from qmu_r.rbase.distributions import body

SHAPES = (0.011, 0.5, 1, 2.5, 14.9, 99)
SETTINGS = {
    **{name: [(0, 1), (-3.5, 0.02), (40, 7)] for name in ("norm", "lnorm", "logis", "cauchy")},
    "unif": [(0, 1), (-3.5, 0.02)],
    "exp": [(1,), (1e-4,), (300,)],
    "weibull": [(shape, 1200) for shape in (0.2, 1, 3, 25)],
    "gamma": [(shape, 0.3) for shape in SHAPES],
    "chisq": [(3,), (150,)],
    "beta": [(a, b) for a in SHAPES[1::2] for b in SHAPES[1::2]],
    "t": [(1,), (4.5,), (199,)],
    "f": [(1, 1), (3, 7), (199, 2), (2, 199)],
    "binom": [(1, 0.5), (20, 0.3), (100, 0.005), (100, 0.995)],
    "pois": [(0.01,), (4,), (99,)],
    "geom": [(1e-5,), (0.2,), (0.99,)],
    "nbinom": [(0.05, 0.5), (3, 0.4), (99, 0.99), (2, 0.03)],
    **{name: [(1, 2, shape) for shape in (-1.5, -0.2, 0, 1e-9, 0.7)] for name in ("gev", "gpd")},
}
LEVELS = [1e-150, 1e-30, 1e-9, 2e-6, 1e-3, 0.1, 0.3, 0.4999, 0.5, 0.8, 0.999, 1 - 2e-6, 1 - 1e-12]


@pytest.fixture
def served(monkeypatch):
    """Whether each attempt at the quick way gave an answer."""
    outcomes, attempt = [], body._attempt

    def noting(*arguments):
        outcomes.append((found := attempt(*arguments)) is not None)
        return found

    monkeypatch.setattr(body, "_attempt", noting)
    return outcomes


@pytest.mark.parametrize(
    ("name", "parameters"), [(name, each) for name, all_ in SETTINGS.items() for each in all_]
)
def test_it_is_as_accurate_in_the_body_and_in_the_tails(name, parameters, served):
    d, p, q = (getattr(qmu_r, kind + name) for kind in "dpq")
    careful = [np.array([parameters[0]]), *parameters[1:]]
    points = np.r_[q(LEVELS, *careful), q(LEVELS, *careful, lower_tail=False)]
    points = np.r_[points, -np.inf, -1, 0, np.inf, np.nan]
    tails = [{"lower_tail": lower} for lower in (True, False)]
    logs = [] if name in ("gev", "gpd") else [tail | {"log_p": True} for tail in tails]
    calls = [(d, points, {"log": log}) for log in (False, True)]
    calls += [(p, points, options) for options in tails + logs]
    calls += [(q, np.array(LEVELS), options) for options in tails]
    for function, given, options in calls:
        expected = function(given, *careful, **options)
        served.clear()
        numbers = [function(x, *parameters, **options) for x in given.tolist()]
        arrays = [function(np.array([x]), *parameters, **options)[0] for x in given]
        # A log density may cross 0, so its error is absolute.
        atol = 1e-12 if options.get("log") else 0
        for found in (numbers, arrays):
            np.testing.assert_allclose(found, expected, rtol=2e-12, atol=atol, err_msg=str(options))
        assert {*map(type, numbers)} == {float}
        assert any(served) or function is q
        assert not all(served)


def test_one_value_in_a_far_tail_sends_all_the_careful_way():
    # R: dweibull(c(1, 1e-200), 3, log = TRUE) loses the second to underflow. It is log(3 x^2).
    found = qmu_r.dweibull(np.array([1.0, 1e-200]), 3.0, log=True)
    assert found == pytest.approx([np.log(3) - 1, np.log(3) - 400 * np.log(10)], rel=1e-15)


def test_a_parameter_out_of_range_has_an_error_of_its_own():
    for call in (
        lambda: qmu_r.dweibull(1, -1),
        lambda: qmu_r.pnorm([1, 2], 0, [1, -1]),
        lambda: qmu_r.qnorm(1.5),
        lambda: qmu_r.dunif(1, 3, 2),
        lambda: qmu_r.dbinom(1, 2.5, 0.5),
    ):
        with pytest.raises(qmu_r.DomainError):
            call()
    assert issubclass(qmu_r.DomainError, ValueError)
    with pytest.raises(ValueError, match="numeric") as caught:
        qmu_r.dnorm("a")
    assert not isinstance(caught.value, qmu_r.DomainError)
