"""Each family's textbook formulas, which serve in its body. See `body` for their arguments.

The closed forms take their steps in the order that gives R's last bit, as a running R shows it.
"""

import math
from typing import Any

import numpy as np

from qmu_r.rbase.distributions.body import Body, for_parameter
from qmu_r.rbase.distributions.incomplete import STIRLING
from qmu_r.rbase.distributions.r_limits import LOST_IN_A_SUM

_RECIPROCAL_ROOT_2PI = 1 / math.sqrt(2 * math.pi)
_LOG_ROOT_2PI = 0.918938533204672741780329736406
# Up to this shape or count, cancellation among the logs of gamma functions loses less than 1e-13.
_LARGEST = 100.0
_STIRLING_FROM = 15.0  # From this shape on, the series is exact to the last bit.
# Below this shape, much of a beta's mass is nearer to an end than rounding can tell.
_LEAST = 0.5


def _has_moderate_scale(location: Any, scale: Any) -> Any:
    return (scale > 1e-50) & (scale < 1e50)


def _whole_line(*parameters: Any) -> tuple[float, float]:
    return -math.inf, math.inf


def _counts(*parameters: Any) -> tuple[float, float]:
    return -0.5, math.inf


def _log(parameter: Any) -> Any:
    return for_parameter(parameter).log(parameter)


def _log_complement(prob: Any) -> Any:
    return for_parameter(prob).log1p(-prob)


def _log_gamma(parameter: Any) -> Any:
    return for_parameter(parameter).gammaln(parameter)


def _score(x: Any, lower: bool, location: Any, scale: Any) -> Any:
    return (x - location if lower else location - x) / scale


def _normal_log_density(m: Any, x: Any, mean: Any, sd: Any) -> Any:
    z = (x - mean) / sd
    return -0.5 * z * z - _LOG_ROOT_2PI - _log(sd)


def _normal_density(m: Any, x: Any, mean: Any, sd: Any) -> Any:
    z = (x - mean) / sd
    return m.exp(-0.5 * z * z) * (_RECIPROCAL_ROOT_2PI / sd)


def _normal_quantile(m: Any, p: Any, lower: bool, mean: Any, sd: Any) -> Any:
    return m.qnorm(p, mean, sd) if lower else 0.0 - m.qnorm(p, -mean, sd)


NORMAL = Body(
    _has_moderate_scale,
    _whole_line,
    _normal_log_density,
    lambda m, x, lower, mean, sd: m.ndtr((x - mean if lower else mean - x) / sd),
    _normal_quantile,
    lambda m, *given: m.log_ndtr(_score(*given)),
    density=_normal_density,
    least_log=-math.inf,
)


def _lognormal_log_density(m: Any, x: Any, meanlog: Any, sdlog: Any) -> Any:
    z = (m.log(x) - meanlog) / sdlog
    return -0.5 * z * z - _LOG_ROOT_2PI - m.log(x * sdlog)


def _lognormal_density(m: Any, x: Any, meanlog: Any, sdlog: Any) -> Any:
    gap = m.log(x) - meanlog
    return m.exp(gap * gap * (-0.5 / (sdlog * sdlog)) - (_LOG_ROOT_2PI + _log(sdlog))) / x


LOGNORMAL = Body(
    _has_moderate_scale,
    lambda meanlog, sdlog: (1e-50, math.inf),
    _lognormal_log_density,
    lambda m, x, *rest: m.ndtr(_score(m.log(x), *rest)),
    lambda m, *given: m.exp(_normal_quantile(m, *given)),
    lambda m, x, *rest: m.log_ndtr(_score(m.log(x), *rest)),
    density=_lognormal_density,
    least_log=-math.inf,
)


def _logistic_log_density(m: Any, x: Any, location: Any, scale: Any) -> Any:
    size = abs((x - location) / scale)
    base = 1.0 + m.exp(-size)
    return -(size + m.log(scale * base * base))


def _logistic_density(m: Any, x: Any, location: Any, scale: Any) -> Any:
    odds = m.exp(abs(x - location) / -scale)
    base = 1.0 + odds
    return odds / (scale * base * base)


LOGISTIC = Body(
    _has_moderate_scale,
    _whole_line,
    _logistic_log_density,
    lambda m, *given: 1.0 / (1.0 + m.exp(-_score(*given))),
    lambda m, p, lower, location, scale: (
        location + (scale if lower else -scale) * m.log(p / (1.0 - p))
    ),
    density=_logistic_density,
)


def _cauchy_log_density(m: Any, x: Any, location: Any, scale: Any) -> Any:
    z = (x - location) / scale
    return -m.log(math.pi * scale * (1.0 + z * z))


def _cauchy_density(m: Any, x: Any, location: Any, scale: Any) -> Any:
    gap = x - location
    return scale / math.pi / (gap * gap + scale * scale)


def _cauchy_quantile(m: Any, p: Any, lower: bool, location: Any, scale: Any) -> Any:
    # The tangent is a sine over a cosine. Each is computed from an argument that has all its
    # digits.
    ratio = m.sin(math.pi * (p - 0.5)) / m.sin(math.pi * m.minimum(p, 1.0 - p))
    return location + (scale if lower else -scale) * ratio


CAUCHY = Body(
    _has_moderate_scale,
    _whole_line,
    _cauchy_log_density,
    lambda m, x, lower, location, scale: (
        m.atan2(scale, location - x if lower else x - location) / math.pi
    ),
    _cauchy_quantile,
    density=_cauchy_density,
)
# Computing 1 - p as 0.5 - p + 0.5 gives R's last bit, which shows when the range is wide.
UNIFORM = Body(
    lambda low, high: low < high,
    lambda low, high: (low, high),
    lambda m, x, low, high: (x - x) - _log(high - low),
    lambda m, x, lower, low, high: (x - low if lower else high - x) / (high - low),
    lambda m, p, lower, low, high: low + (p if lower else 0.5 - p + 0.5) * (high - low),
    lambda m, x, lower, low, high: m.log((x - low if lower else high - x) / (high - low)),
    density=lambda m, x, low, high: (x - x) + 1 / (high - low),
)


def _weibull_log_density(m: Any, x: Any, shape: Any, scale: Any) -> Any:
    z = x / scale
    power = m.pow(z, shape - 1)
    return m.log(shape * power / scale) - power * z


def _tail_of(m: Any, log_survival: Any, lower: bool) -> Any:
    return -m.expm1(log_survival) if lower else m.exp(log_survival)


def _hazard_at(m: Any, p: Any, lower: bool) -> Any:
    return -(m.log1p(-p) if lower else m.log(p))


WEIBULL = Body(
    _has_moderate_scale,
    lambda shape, scale: (1e-100 * scale, math.inf),
    _weibull_log_density,
    lambda m, x, lower, shape, scale: _tail_of(m, -m.pow(x / scale, shape), lower),
    lambda m, p, lower, shape, scale: scale * m.pow(_hazard_at(m, p, lower), 1 / shape),
    lambda m, x, lower, shape, scale: None if lower else -m.pow(x / scale, shape),
)
EXPONENTIAL = Body(
    lambda one, scale: scale > 0,
    lambda one, scale: (0.0, math.inf),
    lambda m, x, one, scale: x / -scale - _log(scale),
    lambda m, x, lower, one, scale: _tail_of(m, x / -scale, lower),
    lambda m, p, lower, one, scale: scale * _hazard_at(m, p, lower),
    lambda m, x, lower, one, scale: None if lower else x / -scale,
)


def _gamma_log_density(m: Any, x: Any, shape: Any, scale: Any) -> Any:
    z = x / scale
    as_written = (shape - 1) * m.log(z) - z - (_log_gamma(shape) + _log(scale))
    if type(shape) is float and shape <= _STIRLING_FROM:
        return as_written
    # For a larger shape those terms cancel, and a fit's second differences magnify the loss.
    excess = m.maximum(z, shape / 2) - shape
    centred = (shape - 1) * m.log1p(excess / shape) - excess - (_stirling(shape) + _log(scale))
    return m.where((shape > _STIRLING_FROM) & (z > shape / 2), centred, as_written)


def _stirling(shape: Any) -> Any:
    """Return log(Gamma(shape)) - (shape - 1) log(shape) + shape, by Stirling's series."""
    series = 0.0
    for coefficient in STIRLING:
        series = series / (shape * shape) + coefficient
    return _LOG_ROOT_2PI + _log(shape) / 2 + series / shape


GAMMA = Body(
    lambda shape, scale: (shape > 0.01) & (shape < _LARGEST),
    lambda shape, scale: (1e-100 * scale, math.inf),
    _gamma_log_density,
    lambda m, x, lower, shape, scale: (m.gammainc if lower else m.gammaincc)(shape, x / scale),
    lambda m, p, lower, a, scale: scale * (m.gammaincinv if lower else m.gammainccinv)(a, p),
    is_exact=False,
)


def _are_moderate(a: Any, b: Any) -> Any:
    return (a >= _LEAST) & (a <= _LARGEST) & (b >= _LEAST) & (b <= _LARGEST)


def _beta_tail(m: Any, x: Any, lower: bool, a: Any, b: Any) -> Any:
    return _from_smaller(m, m.betainc(a, b, x), m.betainc(b, a, 1.0 - x), lower)


def _from_smaller(m: Any, below: Any, above: Any, lower: bool) -> Any:
    """Return a tail, computed from whichever of the two is smaller and so has all its digits."""
    own, other = (below, above) if lower else (above, below)
    return m.where(own < 0.5, own, 1.0 - other)


def _beta_log_density(m: Any, x: Any, a: Any, b: Any) -> Any:
    total = a + b
    as_written = (a - 1) * m.log(x) + (b - 1) * m.log1p(-x) - m.betaln(a, b)
    if type(total) is float and total <= _STIRLING_FROM:
        return as_written
    # As for the gamma, those terms cancel. These are measured from the mean, and so are small.
    log_constant = _log(total) + _stirling(total) - _stirling_or_direct(a) - _stirling_or_direct(b)
    centred = (a - 1) * m.log(x * total / a) + (b - 1) * m.log((1.0 - x) * total / b) + log_constant
    return m.where(total > _STIRLING_FROM, centred, as_written)


def _stirling_or_direct(shape: Any) -> Any:
    """Return `_stirling` for any shape. Where the series is not exact, the terms are small."""
    direct = _log_gamma(shape) - (shape - 1) * _log(shape) + shape
    return for_parameter(shape).where(shape > _STIRLING_FROM, _stirling(shape), direct)


BETA = Body(
    _are_moderate,
    lambda a, b: (1e-100, 1.0),
    _beta_log_density,
    _beta_tail,
    lambda m, p, lower, a, b: m.betaincinv(a, b, p if lower else 1.0 - p),
    is_exact=False,
)


def _f_log_density(m: Any, x: Any, df1: Any, df2: Any) -> Any:
    a, b, odds = df1 / 2, df2 / 2, x * (df1 / df2)
    return a * m.log(odds) - (a + b) * m.log1p(odds) - m.log(x) - m.betaln(a, b)


def _f_tail(m: Any, x: Any, lower: bool, df1: Any, df2: Any) -> Any:
    odds = x * (df1 / df2)
    a, b, whole = df1 / 2, df2 / 2, 1.0 + odds
    return _from_smaller(m, m.betainc(a, b, odds / whole), m.betainc(b, a, 1.0 / whole), lower)


def _f_quantile(m: Any, p: Any, lower: bool, df1: Any, df2: Any) -> Any:
    below, above = (p, 1.0 - p) if lower else (1.0 - p, p)
    odds = m.betaincinv(df1 / 2, df2 / 2, below) / m.betaincinv(df2 / 2, df1 / 2, above)
    # Smaller odds are left to `family`, which warns that R's value differs.
    return m.where(odds > LOST_IN_A_SUM, odds * (df2 / df1), math.nan)


F = Body(
    lambda df1, df2: _are_moderate(df1 / 2, df2 / 2),
    lambda df1, df2: (1e-100, 1e100),
    _f_log_density,
    _f_tail,
    _f_quantile,
    is_exact=False,
)


def _t_log_density(m: Any, x: Any, df: Any) -> Any:
    log_constant = -m.betaln(df / 2, 0.5) - _log(df) / 2
    return log_constant - (df + 1) / 2 * m.log1p(x * x / df)


T = Body(
    lambda df: (df > 1) & (df <= 2 * _LARGEST),  # At 1, scipy's loses its digits near the centre.
    lambda df: (-1e50, 1e50),
    _t_log_density,
    lambda m, x, lower, df: m.stdtr(df, x if lower else -x),
    lambda m, p, lower, df: m.stdtrit(df, p) if lower else 0.0 - m.stdtrit(df, p),
    is_exact=False,
)


def _far_count(mean: Any, variance: Any) -> Any:
    """Return a count above nearly every quantile at probabilities up to 1 - 1e-6."""
    return mean + 7 * math.sqrt(variance) + 5


POISSON = Body(
    lambda mean: (mean > 0) & (mean < _LARGEST),
    _counts,
    lambda m, k, mean: k * _log(mean) - mean - m.gammaln(k + 1.0),
    lambda m, k, lower, mean: (m.gammaincc if lower else m.gammainc)(k + 1.0, mean),
    most_counts=lambda mean: _far_count(mean, mean),
    is_discrete=True,
)


def _binomial_log_density(m: Any, k: Any, n: Any, p: Any) -> Any:
    log_ways = _log_gamma(n + 1) - m.gammaln(k + 1.0) - m.gammaln((n + 1) - k)
    return log_ways + k * _log(p) + (n - k) * _log_complement(p)


def _is_far_from_0_and_1(p: Any) -> Any:
    """Whether 1 - p keeps enough of the digits of p, and the other way round."""
    return (p >= 0.005) & (p <= 0.995)


BINOMIAL = Body(
    lambda n, p: (n > 0) & (n <= _LARGEST) & _is_far_from_0_and_1(p),
    lambda n, p: (-0.5, n),
    _binomial_log_density,
    lambda m, k, lower, n, p: (
        m.betainc(n - k, k + 1.0, 1 - p) if lower else m.betainc(k + 1.0, n - k, p)
    ),
    most_counts=lambda n, p: n,
    is_discrete=True,
)


def _success_probability(size: Any, prob: Any, mu: Any) -> Any:
    """Return the probability of success: ``prob``, or where that is 0, the one from ``mu``."""
    if type(prob) is float:
        return prob or size / (size + mu)
    return np.where(prob > 0, prob, size / (size + mu))


def _negative_binomial_log_density(m: Any, k: Any, size: Any, *rest: Any) -> Any:
    p = _success_probability(size, *rest)
    log_ways = m.gammaln(k + size) - m.gammaln(k + 1.0)
    return log_ways + k * _log_complement(p) + (size * _log(p) - _log_gamma(size))


def _negative_binomial_tail(m: Any, k: Any, lower: bool, size: Any, *rest: Any) -> Any:
    p = _success_probability(size, *rest)
    return m.betainc(size, k + 1.0, p) if lower else m.betainc(k + 1.0, size, 1 - p)


def _suits_negative_binomial(size: Any, *rest: Any) -> Any:
    is_moderate = (size > 0.01) & (size < _LARGEST)
    return (
        is_moderate
        if is_moderate is False
        else is_moderate & _is_far_from_0_and_1(_success_probability(size, *rest))
    )


def _negative_binomial_counts(size: Any, *rest: Any) -> Any:
    p = _success_probability(size, *rest)
    return _far_count(size * (1 - p) / p, size * (1 - p) / p**2)


NEGATIVE_BINOMIAL = Body(
    _suits_negative_binomial,
    lambda *parameters: (-0.5, 2 * _LARGEST),
    _negative_binomial_log_density,
    _negative_binomial_tail,
    most_counts=_negative_binomial_counts,
    is_discrete=True,
)


def _geometric_quantile(m: Any, p: Any, lower: bool, one: Any, prob: Any, mu: Any) -> Any:
    # As in R, a count within 1e-12 of reaching the level reaches it.
    return m.maximum(0.0, m.ceil(_hazard_at(m, p, lower) / -_log_complement(prob) - (1 + 1e-12)))


GEOMETRIC = Body(
    lambda one, prob, mu: (prob > 1e-6) & (prob < 0.999),
    _counts,
    lambda m, k, one, prob, mu: _log(prob) + k * _log_complement(prob),
    lambda m, k, lower, one, prob, mu: _tail_of(m, (k + 1.0) * _log_complement(prob), lower),
    _geometric_quantile,
    is_discrete=True,
)
