"""The non-central t: (Z + ncp) / S, where Z is normal and df S^2 is chi-squared.

scipy's series are accurate in the body. In the tails they cancel, so there the normal's tail or
density is averaged over S, in logarithms.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats
from qmu_r.rbase.distributions import r_limits
from qmu_r.rbase.distributions.closed_forms import NORMAL
from qmu_r.rbase.distributions.family import DpqFunctions, TailProbability
from qmu_r.rbase.distributions.incomplete import log_poisson

_BODY = 1e-4  # Above this probability, scipy's absolute error of about 1e-16 is negligible.
_NEGLIGIBLE = 45  # An integrand this far below its highest logarithm adds nothing.
_POINTS = 2001
_MOST_ZOOMS = 12


def _from_scipy(method: str, *arguments: Floats) -> Floats:
    from scipy.stats import nct  # It is imported late, since that takes half a second.

    # scipy warns of a series that did not converge, and its result is then of no use.
    with warnings.catch_warnings(record=True) as caught, suppress(OverflowError):
        warnings.simplefilter("always")
        found = getattr(nct, method)(*arguments)
        if not caught:
            return found
    if arguments[0].size == 1:
        return np.array([np.nan])
    # One value spoilt the whole call, and must not change the others.
    each = np.reshape(arguments, (len(arguments), -1, 1)).swapaxes(0, 1)
    return np.concatenate([_from_scipy(method, *values) for values in each])


def _log_mean(log_term: Callable[[Floats], Floats], df: float) -> float:
    """Return log E[exp(log_term(S))], by the trapezoid rule in log(S) around the peak."""
    shape = np.array(df / 2)
    at_one = log_poisson(shape, shape) + np.log(df)  # The log density of log(S) at 0.
    low, high = -750 - _NEGLIGIBLE / df, 350.0
    for _ in range(_MOST_ZOOMS):
        grid, step = np.linspace(low, high, _POINTS, retstep=True)
        logs = log_term(np.exp(grid)) + at_one - shape * (np.expm1(2 * grid) - 2 * grid)
        kept = grid[logs >= logs.max() - _NEGLIGIBLE]
        if not _POINTS // 2 > kept.size > 0:
            break
        low, high = kept[0] - step, kept[-1] + step
    return float(special.logsumexp(logs) + np.log(step))


def _each(log_term: Callable[..., Floats], x: Floats, df: Floats, ncp: Floats) -> Floats:
    def one(x: float, df: float, ncp: float) -> float:
        return _log_mean(lambda s: log_term(x * s - ncp, s), df)

    return np.fromiter(map(one, x, df, ncp), float, x.size)


def _log_far_tail(x: Floats, lower: bool, df: Floats, ncp: Floats) -> Floats:
    return _each(lambda z, s: special.log_ndtr(z if lower else -z), x, df, ncp)


def _tail(x: Floats, lower: bool, df: Floats, ncp: Floats) -> Floats:
    tail = _from_scipy("cdf" if lower else "sf", x, df, ncp)
    # Beyond this, scipy's square of x overflows.
    far = ~(tail > _BODY) | (np.abs(x) > 1e100)
    tail[far] = np.minimum(np.exp(_log_far_tail(x[far], lower, df[far], ncp[far])), 1)
    return tail


def _log_density(x: Floats, df: Floats, ncp: Floats) -> Floats:
    return _each(lambda z, s: NORMAL.log_density(z, 0, 1) + np.log(s), x, df, ncp)


def _inverse(level: TailProbability, df: Floats, ncp: Floats) -> Any:
    left = _from_scipy("ppf", np.maximum(level.lower, _BODY**2), df, ncp)
    right = _from_scipy("isf", np.maximum(level.upper, _BODY**2), df, ncp)
    return np.nan_to_num(np.where(level.lower <= 0.5, left, right))


NONCENTRAL_T = DpqFunctions(
    _log_density,
    _tail,
    _log_far_tail,
    _inverse,
    lambda *_: (-np.inf, np.inf),
    beyond_r=r_limits.noncentral_t,
)
