"""The distributions whose density, tails and quantiles all have closed forms."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats
from qmu_r.rbase.distributions import textbook
from qmu_r.rbase.distributions.body import Body
from qmu_r.rbase.distributions.family import TINY, Family, Level
from qmu_r.rbase.samplers.normal_quantile import quantiles

Formula = Callable[..., Floats]

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


def _symmetric(
    log_density: Formula, cdf: Formula, log_cdf: Formula, inverse: Formula, body: Body
) -> Family:
    """The family of a location and a scale. ``inverse(p, log(p))`` is needed only up to 1/2."""

    def standard(x: Floats, lower: bool, location: Floats, scale: Floats) -> Floats:
        return (x - location if lower else location - x) / scale

    def support(location: Floats, scale: Floats) -> tuple[Floats, Floats]:
        return np.where(scale > 0, -np.inf, location), np.where(scale > 0, np.inf, location)

    def quantile(level: Level, location: Floats, scale: Floats) -> Floats:
        z = inverse(np.minimum(level.lower, level.upper), np.minimum(*level[2:]))
        return location + scale * np.where(level.lower <= level.upper, z, -z)

    return Family(
        lambda x, location, scale: log_density((x - location) / scale) - np.log(scale),
        lambda *arguments: cdf(standard(*arguments)),
        lambda *arguments: log_cdf(standard(*arguments)),
        quantile,
        support,
        ends=lambda *_: (-np.inf, np.inf),
        is_inverse_exact=True,
        textbook=body,
    )


NORMAL = _symmetric(
    lambda z: -z * z / 2 - _LOG_ROOT_2PI,
    special.ndtr,
    special.log_ndtr,
    lambda p, log_p: np.where(p > TINY, quantiles(p), special.ndtri_exp(log_p)),
    textbook.NORMAL,
)
LOGISTIC = _symmetric(
    lambda z: special.log_expit(z) + special.log_expit(-z),
    special.expit,
    special.log_expit,
    lambda p, log_p: np.where(p > TINY, special.logit(p), log_p),
    textbook.LOGISTIC,
)
CAUCHY = _symmetric(
    lambda z: -2 * np.log(np.hypot(1, z)) - math.log(math.pi),
    lambda z: np.arctan2(1, -z) / math.pi,
    lambda z: -np.log(-z) - math.log(math.pi),
    lambda p, log_p: np.where(p >= 0.25, special.tandg(180 * (p - 0.5)), -1 / np.tan(math.pi * p)),
    textbook.CAUCHY,
)

LOGNORMAL = Family(
    lambda x, *rest: np.where(x > 0, NORMAL.log_density(np.log(x), *rest) - np.log(x), -np.inf),
    lambda x, *rest: NORMAL.tail(np.log(x), *rest),
    lambda x, *rest: NORMAL.log_far_tail(np.log(x), *rest),
    lambda *arguments: np.exp(NORMAL.inverse(*arguments)),
    lambda *parameters: tuple(np.exp(NORMAL.support(*parameters))),
    ends=lambda *_: (0.0, np.inf),
    is_inverse_exact=True,
    textbook=textbook.LOGNORMAL,
)


def _share(x: Floats, lower: bool, low: Floats, high: Floats) -> Floats:
    return (x - low if lower else high - x) / (high - low)


UNIFORM = Family(
    lambda x, low, high: -np.log(high - low),
    _share,
    lambda *arguments: np.log(_share(*arguments)),
    lambda level, low, high: low + level.lower * (high - low),
    lambda low, high: (low, high),
    is_inverse_exact=True,
    textbook=textbook.UNIFORM,
)


def _weibull_log_density(x: Floats, shape: Floats, scale: Floats) -> Floats:
    z = x / scale
    return np.log(shape / scale) + special.xlogy(shape - 1, z) - z**shape


def _weibull_tail(x: Floats, lower: bool, shape: Floats, scale: Floats) -> Floats:
    hazard = (x / scale) ** shape
    return -np.expm1(-hazard) if lower else np.exp(-hazard)


def _weibull_log_far_tail(x: Floats, lower: bool, shape: Floats, scale: Floats) -> Floats:
    return shape * np.log(x / scale) if lower else -((x / scale) ** shape)


def _weibull_inverse(level: Level, shape: Floats, scale: Floats) -> Floats:
    far = np.exp(level.log_lower / shape)
    return scale * np.where(level.lower > TINY, (-level.log_upper) ** (1 / shape), far)


def half_line(*parameters: Floats) -> tuple[float, Any]:
    """From 0 up, or just 0 where a parameter is 0."""
    return 0.0, np.where(np.all(parameters, axis=0), np.inf, 0.0)


WEIBULL = Family(
    _weibull_log_density,
    _weibull_tail,
    _weibull_log_far_tail,
    _weibull_inverse,
    half_line,
    is_inverse_exact=True,
    textbook=textbook.WEIBULL,
)
EXPONENTIAL = replace(WEIBULL, textbook=textbook.EXPONENTIAL)
