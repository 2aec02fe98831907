"""The distributions whose density, tails and quantiles all have closed forms.

Their formulas are in `textbook`. This module adds only what the far tails need.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats
from qmu_r.rbase.distributions import r_limits, textbook
from qmu_r.rbase.distributions.body import OF_ARRAYS, Body
from qmu_r.rbase.distributions.family import TINY, DpqFunctions, TailProbability
from qmu_r.rbase.samplers.normal_quantile import quantiles

Formula = Callable[..., Floats]


def _everywhere(formula: Formula | None) -> Formula:
    """Bind to arrays a textbook formula that holds beyond the body too."""
    assert formula is not None
    return partial(formula, OF_ARRAYS)


def _symmetric(
    body: Body, log_density: Formula, log_cdf: Formula, inverse: Formula
) -> DpqFunctions:
    """Build a symmetric location-scale family. ``inverse(p, log(p))`` need only reach p = 1/2."""

    def log_far_tail(x: Floats, lower: bool, location: Floats, scale: Floats) -> Floats:
        return log_cdf((x - location if lower else location - x) / scale)

    def support(location: Floats, scale: Floats) -> tuple[Floats, Floats]:
        return np.where(scale > 0, -np.inf, location), np.where(scale > 0, np.inf, location)

    def quantile(level: TailProbability, location: Floats, scale: Floats) -> Floats:
        z = inverse(np.minimum(level.lower, level.upper), np.minimum(*level[2:]))
        return location + scale * np.where(level.lower <= level.upper, z, -z)

    return DpqFunctions(
        log_density,
        _everywhere(body.tail),
        log_far_tail,
        quantile,
        support,
        ends=lambda *_: (-np.inf, np.inf),
        is_inverse_exact=True,
        textbook=body,
    )


def _cauchy_log_density(x: Floats, location: Floats, scale: Floats) -> Floats:
    return -2 * np.log(np.hypot(1, (x - location) / scale)) - np.log(math.pi * scale)


def _cauchy_inverse(p: Floats, log_p: Floats) -> Floats:
    return np.where(p >= 0.25, special.tandg(180 * (p - 0.5)), -1 / np.tan(math.pi * p))


NORMAL = replace(
    _symmetric(
        textbook.NORMAL,
        _everywhere(textbook.NORMAL.log_density),
        special.log_ndtr,
        lambda p, log_p: np.where(p > TINY, quantiles(p), special.ndtri_exp(log_p)),
    ),
    beyond_r=r_limits.normal,
)
LOGISTIC = _symmetric(
    textbook.LOGISTIC,
    _everywhere(textbook.LOGISTIC.log_density),
    special.log_expit,
    lambda p, log_p: np.where(p > TINY, special.logit(p), log_p),
)
CAUCHY = replace(
    _symmetric(
        textbook.CAUCHY,
        _cauchy_log_density,
        lambda z: -np.log(-z) - math.log(math.pi),
        _cauchy_inverse,
    ),
    beyond_r=r_limits.cauchy,
)
LOGNORMAL = DpqFunctions(
    lambda x, *rest: np.where(x > 0, NORMAL.log_density(np.log(x), *rest) - np.log(x), -np.inf),
    _everywhere(textbook.LOGNORMAL.tail),
    _everywhere(textbook.LOGNORMAL.log_tail),
    lambda *arguments: np.exp(NORMAL.inverse(*arguments)),
    lambda *parameters: tuple(np.exp(NORMAL.support(*parameters))),
    ends=lambda *_: (0.0, np.inf),
    is_inverse_exact=True,
    textbook=textbook.LOGNORMAL,
    beyond_r=r_limits.normal,
)


def _uniform_inverse(level: TailProbability, low: Floats, high: Floats) -> Floats:
    """A small upper tail is subtracted in two halves, as in `textbook.UNIFORM`."""
    return low + np.where(level.upper < 0.25, 0.5 - level.upper + 0.5, level.lower) * (high - low)


UNIFORM = DpqFunctions(
    _everywhere(textbook.UNIFORM.log_density),
    _everywhere(textbook.UNIFORM.tail),
    _everywhere(textbook.UNIFORM.log_tail),
    _uniform_inverse,
    textbook.UNIFORM.support,
    is_inverse_exact=True,
    textbook=textbook.UNIFORM,
    beyond_r=r_limits.uniform,
)


def _weibull_log_density(x: Floats, shape: Floats, scale: Floats) -> Floats:
    log_ratio = np.log(x) - np.log(scale)
    power = np.where(shape == 1, 0, (shape - 1) * log_ratio)
    in_logs = np.log(shape) - np.log(scale) + power - np.exp(shape * log_ratio)
    as_in_r = textbook.WEIBULL.log_density(OF_ARRAYS, x, shape, scale)
    return np.where((x == 0) | r_limits.weibull_overflows(x, shape, scale), in_logs, as_in_r)


def _weibull_log_far_tail(x: Floats, lower: bool, shape: Floats, scale: Floats) -> Floats:
    return shape * np.log(x / scale) if lower else -((x / scale) ** shape)


def _weibull_inverse(level: TailProbability, shape: Floats, scale: Floats) -> Floats:
    far = np.exp(level.log_lower / shape)
    return scale * np.where(level.lower > TINY, (-level.log_upper) ** (1 / shape), far)


def half_line(*parameters: Floats) -> tuple[float, Any]:
    """Return the support from 0 to infinity, or just the point 0 where a parameter is 0."""
    return 0.0, np.where(np.all(parameters, axis=0), np.inf, 0.0)


WEIBULL = DpqFunctions(
    _weibull_log_density,
    _everywhere(textbook.WEIBULL.tail),
    _weibull_log_far_tail,
    _weibull_inverse,
    half_line,
    is_inverse_exact=True,
    textbook=textbook.WEIBULL,
    beyond_r=r_limits.weibull,
)
EXPONENTIAL = replace(WEIBULL, textbook=textbook.EXPONENTIAL, beyond_r=r_limits.exponential)
