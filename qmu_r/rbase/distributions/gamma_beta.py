"""The distributions whose tails are incomplete gamma or beta functions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats
from qmu_r.rbase.distributions import body, r_limits, textbook
from qmu_r.rbase.distributions.closed_forms import NORMAL, half_line
from qmu_r.rbase.distributions.family import TINY, DpqFunctions, TailProbability
from qmu_r.rbase.distributions.incomplete import (
    beta_tail,
    gamma_tail,
    log_binomial,
    log_far_beta,
    log_far_gamma,
    log_poisson,
)
from qmu_r.rbase.distributions.r_limits import NEARLY_INFINITE

Formula = Callable[..., Any]


def _through(reduce: Formula, tail: Formula, log_far_tail: Formula) -> tuple[Formula, Formula]:
    """Return a family's two tail functions, which convert their arguments by ``reduce``."""
    return lambda *given: tail(*reduce(*given)), lambda *given: log_far_tail(*reduce(*given))


def _density_at_zero(shape: Floats, at_shape_one: Floats) -> Floats:
    """Return the log density at 0, for a density that starts like x^(shape - 1)."""
    return np.where(shape == 1, np.log(at_shape_one), np.copysign(np.inf, 1 - shape))


def _gamma_log_density(x: Floats, shape: Floats, scale: Floats) -> Floats:
    z = x / scale
    # The textbook's formula cancels for large shapes, and Loader's for small x.
    power = np.where(x > 0, (shape - 1) * (np.log(x) - np.log(scale)), special.xlogy(shape - 1, x))
    direct = power - z - special.gammaln(shape)
    return np.where(shape < 15, direct, log_poisson(shape - 1, z)) - np.log(scale)


def _gamma_inverse(level: TailProbability, shape: Floats, scale: Floats) -> Floats:
    left, right = special.gammaincinv(shape, level.lower), special.gammainccinv(shape, level.upper)
    return scale * np.where(level.lower <= 0.5, left, right)


def _gamma_log_near_zero(x: Floats, shape: Floats, scale: Floats) -> Floats:
    """The log of the lower tail, where x / scale would underflow."""
    return shape * (np.log(x) - np.log(scale)) - special.gammaln(shape + 1)


def _gamma_tail(x: Floats, lower: bool, shape: Floats, scale: Floats) -> Floats:
    logs = _gamma_log_near_zero(x, shape, scale)
    near_zero = np.exp(logs) if lower else -np.expm1(logs)
    return np.where(x / scale < TINY, near_zero, gamma_tail(x / scale, lower, shape))


def _gamma_log_far_tail(x: Floats, lower: bool, shape: Floats, scale: Floats) -> Floats:
    near_zero = _gamma_log_near_zero(x, shape, scale)
    return np.where(lower & (x / scale < TINY), near_zero, log_far_gamma(x / scale, lower, shape))


GAMMA = DpqFunctions(
    _gamma_log_density,
    _gamma_tail,
    _gamma_log_far_tail,
    _gamma_inverse,
    half_line,
    ends=lambda *_: (0.0, np.inf),
    textbook=textbook.GAMMA,
    beyond_r=r_limits.gamma,
)


def _log_kernel(x: Floats, y: Floats, a: Floats, b: Floats) -> Floats:
    """The log of x^a y^b / B(a, b)."""
    return log_binomial(a, b, x, y) + np.log(a / (a + b) * b)


def _beta_log_density(x: Floats, a: Floats, b: Floats) -> Floats:
    inside = _log_kernel(x, 1 - x, a, b) - np.log(x) - np.log1p(-x)
    return np.select([x == 0, x == 1], [_density_at_zero(a, b), _density_at_zero(b, a)], inside)


def _beta_inverse(level: TailProbability, a: Floats, b: Floats) -> Floats:
    left, right = special.betaincinv(a, b, level.lower), special.betainccinv(a, b, level.upper)
    return np.where(level.lower <= 0.5, left, right)


BETA = DpqFunctions(
    _beta_log_density,
    *_through(lambda x, *rest: (x, 1 - x, *rest), beta_tail, log_far_beta),
    _beta_inverse,
    # A shape of 0 puts all the mass at its own end.
    lambda a, b: ((b == 0).astype(float), (a > 0).astype(float)),
    ends=lambda *_: (0.0, 1.0),
    textbook=textbook.BETA,
    beyond_r=r_limits.beta,
)


def _f_as_beta(x: Floats, lower: bool, df1: Floats, df2: Floats) -> tuple[Any, ...]:
    ratio = df2 / df1
    return x / (x + ratio), ratio / (x + ratio), lower, df1 / 2, df2 / 2


def _f_log_density(x: Floats, df1: Floats, df2: Floats) -> Floats:
    share, rest, _, a, b = _f_as_beta(x, True, df1, df2)
    inside = _log_kernel(share, rest, a, b) - np.log(x)
    return np.where(x > 0, inside, _density_at_zero(a, np.ones(1)))


def _f_inverse(level: TailProbability, df1: Floats, df2: Floats) -> Floats:
    mirrored = TailProbability(level.upper, level.lower, level.log_upper, level.log_lower)
    odds = _beta_inverse(level, df1 / 2, df2 / 2) / _beta_inverse(mirrored, df2 / 2, df1 / 2)
    return odds * df2 / df1


def _f_log_far_tail(x: Floats, lower: bool, df1: Floats, df2: Floats) -> Floats:
    logs, at = np.empty(x.shape), np.maximum(df1, df2) < NEARLY_INFINITE
    logs[at] = log_far_beta(*_f_as_beta(x[at], lower, df1[at], df2[at]))
    # Elsewhere the beta's argument has rounded to 1, and the limit is a chi-squared.
    if (at := df2 >= NEARLY_INFINITE).any():
        logs[at] = log_far_gamma(x[at] * df1[at] / 2, lower, df1[at] / 2)
    if (at := df1 >= NEARLY_INFINITE).any():
        logs[at] = log_far_gamma(df2[at] / x[at] / 2, not lower, df2[at] / 2)
    return logs


F = DpqFunctions(
    _f_log_density,
    lambda *given: beta_tail(*_f_as_beta(*given)),
    _f_log_far_tail,
    _f_inverse,
    half_line,
    textbook=textbook.F,
    beyond_r=r_limits.f,
)

# R uses this F whenever ncp is given, even as 0.
F_WITH_NCP = replace(F, textbook=body.NONE, beyond_r=r_limits.noncentral_f)

_SQUARE_OVERFLOWS = 1e100  # From here on, t's tail is a power law to the last digit.


def _t_log_density(x: Floats, df: Floats) -> Floats:
    z = np.abs(x) / np.sqrt(df)
    log_base = np.where(z < _SQUARE_OVERFLOWS, np.log1p(z * z), 2 * np.log(np.abs(x)) - np.log(df))
    # The log density at 0 is the kernel at its mode, with the powers taken out again.
    half, whole = np.full(df.shape, 0.5), df + 1
    at_zero = _log_kernel(df / whole, 1 / whole, df / 2, half) + whole / 2 * np.log1p(1 / df)
    return at_zero - whole / 2 * log_base


def _t_tail(x: Floats, lower: bool, df: Floats) -> Floats:
    beyond = F.tail(x * x, False, np.ones(x.shape), df) / 2
    if (far := np.abs(x) > _SQUARE_OVERFLOWS).any():
        beyond[far] = np.exp(_t_log_far_tail(x[far], lower, df[far]))
    return np.where((x < 0) == lower, beyond, 1 - beyond)


def _t_log_far_tail(x: Floats, lower: bool, df: Floats) -> Floats:
    size = np.abs(x)
    near = F.log_far_tail(np.minimum(size, _SQUARE_OVERFLOWS) ** 2, False, np.ones(x.shape), df)
    power_law = _t_log_density(x, df) + np.log(size) - np.log(df)
    return np.where(size > _SQUARE_OVERFLOWS, power_law, near - np.log(2))


def _t_inverse(level: TailProbability, df: Floats) -> Floats:
    both = 2 * np.minimum(level.lower, level.upper)
    square = _f_inverse(TailProbability(1 - both, both, both, both), np.ones(df.shape), df)
    return np.sign(level.lower - level.upper) * np.sqrt(square)


T = DpqFunctions(
    _t_log_density,
    _t_tail,
    _t_log_far_tail,
    _t_inverse,
    lambda df: (-np.inf, np.inf),
    textbook=textbook.T,
    beyond_r=r_limits.t,
)


def _cornish_fisher(level: TailProbability, mean: Floats, variance: Floats, skew: Any) -> Floats:
    """Return a first guess at a quantile. ``skew`` is the third cumulant over the variance."""
    z = NORMAL.inverse(level, 0, 1)
    return mean + z * np.sqrt(variance) + skew * (z * z - 1) / 6


POISSON = DpqFunctions(
    log_poisson,
    *_through(lambda k, lower, mean: (mean, not lower, k + 1), gamma_tail, log_far_gamma),
    lambda level, mean: _cornish_fisher(level, mean, mean, 1),
    half_line,
    is_discrete=True,
    textbook=textbook.POISSON,
)
BINOMIAL = DpqFunctions(
    lambda k, n, p: log_binomial(k, n - k, p, 1 - p),
    *_through(lambda k, lower, n, p: (p, 1 - p, not lower, k + 1, n - k), beta_tail, log_far_beta),
    lambda level, n, p: _cornish_fisher(level, n * p, n * p * (1 - p), 1 - 2 * p),
    lambda n, p: (np.where(p == 1, n, 0), np.where(p == 0, 0, n)),
    ends=lambda n, p: (0.0, n),
    is_discrete=True,
    textbook=textbook.BINOMIAL,
    beyond_r=r_limits.binomial,
)


def _from_prob_or_mu(formula: Formula) -> Formula:
    """Turn a formula of (size, p, q) into one of R's (size, prob, mu).

    p and q = 1 - p are the probabilities of success and failure, each with all its digits. They
    come from ``prob``, or from ``mu`` where ``prob`` is 0.
    """

    def of_rs_parameters(*arguments: Any) -> Any:
        *first, size, prob, mu = arguments
        by_prob, total = prob > 0, size + mu
        p_and_q = np.where(by_prob, prob, size / total), np.where(by_prob, 1 - prob, mu / total)
        return formula(*first, size, *p_and_q)

    return of_rs_parameters


NEGATIVE_BINOMIAL = DpqFunctions(
    _from_prob_or_mu(lambda k, n, p, q: log_binomial(n, k, p, q) - np.log1p(k / n)),
    *_through(
        _from_prob_or_mu(lambda k, lower, n, p, q: (p, q, lower, n, k + 1)), beta_tail, log_far_beta
    ),
    _from_prob_or_mu(
        lambda level, n, p, q: _cornish_fisher(level, n * q / p, n * q / p**2, (1 + q) / p)
    ),
    _from_prob_or_mu(half_line),
    is_discrete=True,
    textbook=textbook.NEGATIVE_BINOMIAL,
    beyond_r=r_limits.incomplete_beta,
)
GEOMETRIC = replace(
    NEGATIVE_BINOMIAL,
    # As in R, a count within 1e-12 of reaching the level reaches it.
    inverse=lambda level, one, p, mu: (
        np.maximum(np.ceil(level.log_upper / np.log1p(-p) - 1 - 1e-12), 0) + 0.0
    ),
    is_inverse_exact=True,
    textbook=textbook.GEOMETRIC,
    beyond_r=r_limits.nowhere,
)
