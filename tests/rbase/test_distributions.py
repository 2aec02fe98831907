"""Far tails, against closed forms and other derivations. The parity suite compares with R."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

import qmu_r as r

UPPER = {"lower_tail": False, "log_p": True}
LAWS = {
    "norm": (1, 2),
    "lnorm": (1, 0.1),
    "weibull": (30, 2),
    "logis": (),
    "gamma": (40, 2),
    "t": (200,),
    "f": (60, 80),
}


@pytest.mark.filterwarnings("ignore:.*R's own function loses digits")
@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (lambda: r.pgamma(1e4, 2, **UPPER), math.log(1e4 + 1) - 1e4),
        (lambda: r.pgamma(1e-200, 3, log_p=True), -600 * math.log(10) - math.log(6)),
        (lambda: r.pbeta(1e-5, 100, 1, log_p=True), 100 * math.log(1e-5)),
        (lambda: r.pt(1e200, 2, **UPPER), -400 * math.log(10) - math.log(2)),
        (lambda: r.pf(1e6, 2, 300, **UPPER), -150 * math.log1p(1e6 / 150)),
        (lambda: r.pbinom(0, 1e5, 0.5, log_p=True), 1e5 * math.log(0.5)),
        (lambda: r.ppois(1, 5000, log_p=True), math.log(5001) - 5000),
        (lambda: r.pgeom(1e200, 0.2, **UPPER), 1e200 * math.log(0.8)),
        (lambda: r.qgeom(-2000, 0.2, **UPPER), math.ceil(2000 / -math.log(0.8)) - 1),
        (lambda: r.qnbinom(-2000, 1, 0.2, **UPPER), math.ceil(2000 / -math.log(0.8)) - 1),
        (lambda: r.pnorm(-30, **UPPER), -math.erfc(30 / math.sqrt(2)) / 2),
        (lambda: r.dbinom(3000, 6000, 0.5), float(Fraction(math.comb(6000, 3000), 2**6000))),
        (lambda: r.dcauchy(1e200, log=True), -400 * math.log(10) - math.log(math.pi)),
        (lambda: r.pgumbel(700, lower_tail=False), math.exp(-700)),
    ],
)
def test_far_tails_have_their_closed_forms(found, expected):
    assert_allclose(found(), expected, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:.*R's own function loses digits")
@pytest.mark.parametrize("lower_tail", [True, False])
@pytest.mark.parametrize("name", LAWS)
def test_quantiles_invert_the_tails_beyond_underflow(name, lower_tail):
    levels, options = [-5000, -700, -20, -0.7, -1e-30], {"lower_tail": lower_tail, "log_p": True}
    points = getattr(r, f"q{name}")(levels, *LAWS[name], **options)
    assert_allclose(getattr(r, f"p{name}")(points, *LAWS[name], **options), levels, rtol=1e-10)


@pytest.mark.filterwarnings("ignore:.*R's own function loses digits")
@pytest.mark.parametrize(("t", "df", "ncp"), [(-5, 10, 5), (1, 20, 12), (60, 399, 46.5)])
def test_the_noncentral_t_is_an_average_over_the_normal(t, df, ncp):
    """The port averages over the chi. R has no digits here, or only an approximation."""

    def given_normal(w):  # P(w / S <= t), where w is the normal plus ncp.
        beyond = special.chdtrc if t > 0 else special.chdtr
        return beyond(df, df * (w / t) ** 2) * math.exp(-((w - ncp) ** 2) / 2)

    ends = (0, ncp + 10) if t > 0 else (-10, 0)
    area = integrate.quad(given_normal, *ends, epsabs=0, epsrel=1e-12, limit=200)[0]
    expected = area / math.sqrt(2 * math.pi) + (t > 0) * special.ndtr(-ncp)
    assert_allclose(r.pt(t, df, ncp), expected, rtol=1e-9)
    assert_allclose(r.qt(expected, df, ncp), t, rtol=1e-8)


def test_scalars_give_a_float_and_a_matrix_keeps_its_shape():
    assert type(r.qbinom(0.5, 10, 0.5)) is float
    assert r.pnorm(0, np.zeros((2, 3))).shape == (2, 3)


@pytest.mark.parametrize(
    ("function", "arguments", "advice"),
    [
        (r.CI.proportion, {"x": [1], "conf.level": 0.9}, "conf.level as conf_level"),
        (r.pnorm, {"q": 1, "lower.tail": False}, "lower.tail as lower_tail"),
        (r.rpois, {"n": 1, "lambda": 2}, "lambda as lambda_"),
        (r.density, {"x": [1, 2], "from": 0}, "from as from_"),
        (r.fpot, {"x": [1], "threshold": 0, "std.err": False}, "std.err as std_err"),
        (r.quantile, {"x": [1], "na.rm": True}, "na.rm as na_rm"),
    ],
)
def test_an_r_spelling_is_answered_with_pythons(function, arguments, advice):
    with pytest.raises(ValueError, match=advice):
        function(**arguments)


def test_help_explains_every_argument():
    assert "lambda_\n    The mean" in r.qpois.__doc__
    assert r.rnorm.__doc__.index("Returns\n") < r.rnorm.__doc__.index("Examples\n")


def test_a_parameter_out_of_range_has_an_error_of_its_own():
    for call in (
        lambda: r.dweibull(1, -1),
        lambda: r.pnorm([1, 2], 0, [1, -1]),
        lambda: r.qnorm(1.5),
        lambda: r.dunif(1, 3, 2),
        lambda: r.dbinom(1, 2.5, 0.5),
    ):
        with pytest.raises(r.DomainError):
            call()
    assert issubclass(r.DomainError, ValueError)
    with pytest.raises(ValueError, match="numeric") as caught:
        r.dnorm("a")
    assert not isinstance(caught.value, r.DomainError)
