"""Where R's own d, p and q functions lose digits, underflow or give NaN.

The port gives the accurate value there, and warns that R's differs. Each function here says for
which values that is so. The limits come from comparing with R 4.2 on generated calls. None of them
is within the reach of the textbook's formulas, so an ordinary call never comes here.
"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats

WARNING = (
    "R's own function loses digits, underflows or gives NaN for some of these values, so its "
    "result may differ. These are accurate."
)
# Logarithms at which doubles begin to underflow and to overflow, with a little room.
_UNDERFLOW, _OVERFLOW = -700.0, 700.0
_BETA_UNDERFLOW = -560.0  # R's incomplete beta function has wrong values from about here.
# R's error is about 1e-16 where it subtracts from 1, and the suite's tolerance is 1e-9.
LOST_IN_A_SUM = 1e-6
# For upper tails between these, R's qgamma is off by up to 3e-9.
ROUGH_GAMMA_TAIL = 1e-14, 1e-13
# This stands for infinite degrees of freedom, from which it differs by less than rounding.
NEARLY_INFINITE = 1e25
# The help pages ?pt and ?qf say that R turns to approximations beyond these.
_LARGEST_NCP, _MOST_DEGREES = 37.62, 4e5
# The non-central functions are good to an absolute 1e-12 for t, and 1e-9 for F.
_LEAST_NONCENTRAL = 2e-3


@dataclass(frozen=True)
class Values:
    """One call's flat values, of the ``kind`` "d", "p" or "q".

    ``points`` are the x, whether given or found. ``logs`` are the logs of the density, or of the
    ``lower`` or upper tail, whether given or found. ``in_logs`` is the call's ``log`` or ``log_p``.
    """

    kind: str
    points: Floats
    logs: Floats
    lower: bool
    in_logs: bool

    @property
    def smaller_tail(self) -> Floats:
        return np.minimum(np.exp(self.logs), -np.expm1(self.logs))

    def is_far(self, limit: float = _UNDERFLOW) -> Any:
        """Whether a value that is not 0 has a logarithm below ``limit``."""
        return np.isfinite(self.logs) & (self.logs < limit)


def nowhere(values: Values, *parameters: Floats) -> Any:
    return np.False_


def subnormal(values: Values) -> Any:
    """Whether each point is so near to 0 that it has few digits, of which R then loses more."""
    return (
        (values.kind != "q") & (values.points != 0) & (np.abs(values.points) < sys.float_info.min)
    )


def _is_extreme(logs: Floats) -> Any:
    return np.isfinite(logs) & ((logs < _UNDERFLOW) | (logs > _OVERFLOW))


def normal(values: Values, mean: Floats, sd: Floats) -> Any:
    return (values.kind == "q") & values.is_far() & (sd > 0)


def cauchy(values: Values, location: Floats, scale: Floats) -> Any:
    if values.kind == "q":
        return values.is_far()
    log_square = 2 * np.log(np.maximum(np.abs(values.points - location) / scale, 1))
    return (values.kind == "d") & _is_extreme(log_square + np.log(np.maximum(scale, 1)))


def uniform(values: Values, low: Floats, high: Floats) -> Any:
    return (values.kind == "d") & (low == high)


def exponential(values: Values, one: Floats, scale: Floats) -> Any:
    return (scale == 0) | ((values.kind != "d") & values.lower & values.is_far())


def weibull(values: Values, shape: Floats, scale: Floats) -> Any:
    if values.kind != "d":
        return values.lower & values.is_far()
    is_extreme = weibull_overflows(values.points, shape, scale)
    return is_extreme & (values.in_logs | (values.points > scale) | np.isfinite(values.logs))


def weibull_overflows(x: Floats, shape: Floats, scale: Floats) -> Any:
    """Whether a step of R's density overflows or underflows. It takes the logarithm last."""
    log_ratio = np.log(x) - np.log(scale)
    power = (shape - 1) * log_ratio
    steps = log_ratio, power, power + np.log(shape), power + np.log(shape) - np.log(scale)
    return np.any([*map(_is_extreme, steps)], axis=0)


def gamma(values: Values, shape: Floats, scale: Floats) -> Any:
    underflows = (values.points > 0) & (values.points / scale < np.exp(_UNDERFLOW))
    at_the_atom = (values.kind == "p") & (shape == 0) & (values.points == 0)
    return underflows | at_the_atom


def beta(values: Values, a: Floats, b: Floats) -> Any:
    at_the_atom = ((a == 0) & (values.points == 0)) | ((b == 0) & (values.points == 1))
    return (at_the_atom & (values.kind == "p")) | incomplete_beta(values)


def incomplete_beta(values: Values, *parameters: Floats) -> Any:
    """Whether R's incomplete beta function underflows, as it does before its logarithm would."""
    return (values.kind != "d") & values.is_far(_BETA_UNDERFLOW)


def f(values: Values, df1: Floats, df2: Floats) -> Any:
    odds = values.points * df1 / df2
    if values.kind == "q":
        is_inside = np.isfinite(values.logs) & (values.logs < 0)
        larger = np.maximum(df1, df2)
        is_approximate = (larger > _MOST_DEGREES) & (larger < NEARLY_INFINITE)
        return is_inside & (
            (odds < LOST_IN_A_SUM)
            | (odds > np.exp(_OVERFLOW))
            | is_approximate
            | values.is_far(_BETA_UNDERFLOW)
        )
    is_spurious_nan = (values.kind == "d") & (values.points == np.inf)
    return (
        is_spurious_nan
        | _is_extreme(np.log(values.points) + np.log(df1 / df2))
        | incomplete_beta(values)
    )


def noncentral_f(values: Values, df1: Floats, df2: Floats) -> Any:
    """Whether R's non-central F is inaccurate. R uses it whenever ``ncp`` is given, even as 0."""
    is_tail = (
        values.is_far(_BETA_UNDERFLOW)
        if values.kind == "d"
        else values.smaller_tail < _LEAST_NONCENTRAL
    )
    is_huge = (values.kind == "q") & (values.points * df1 / df2 > 1 / LOST_IN_A_SUM)
    is_limit = np.maximum(df1, df2) >= NEARLY_INFINITE
    return is_limit | is_tail | (is_huge & np.isfinite(values.points)) | f(values, df1, df2)


def t(values: Values, df: Floats) -> Any:
    is_inside = np.isfinite(values.logs) & (values.logs < 0) & (values.points != 0)
    return (values.kind == "q") & is_inside & ((values.smaller_tail < 1e-100) | (df < 1))


def noncentral_t(values: Values, df: Floats, ncp: Floats) -> Any:
    size = np.where(values.points == 0, df, np.abs(values.points))  # At 0 it has a closed form.
    # R's density is df / x times the difference of two values of its distribution function.
    digits = np.exp(values.logs) * size / df if values.kind == "d" else values.smaller_tail
    is_approximate = (
        (np.abs(ncp) > _LARGEST_NCP) | (df > _MOST_DEGREES) | (np.abs(values.points) > 1e3)
    )
    return np.isfinite(values.points) & ((digits < _LEAST_NONCENTRAL) | is_approximate)


def binomial(values: Values, size: Floats, prob: Floats) -> Any:
    if values.kind != "q":
        return incomplete_beta(values)
    scores = special.ndtri_exp(values.logs) * (1 if values.lower else -1)
    return binomial_search_fails(values.points, scores, size, prob) | incomplete_beta(values)


def binomial_search_fails(count: Any, score: Any, size: Any, prob: Any) -> Any:
    """Whether R 4.2's ``qbinom`` may give ``size`` for this ``count``, at a level's normal score.

    From a count of 4,096, its strides are 1/64 of the count. If its guess is too low, and the first
    stride passes ``size``, it can stay there.
    """
    spread, skew = np.sqrt(size * prob * (1 - prob)), (1 - 2 * prob) * (score * score - 1) / 6
    guess = np.rint(size * prob + spread * score + skew)
    return (guess >= 4096) & (guess < count) & (count < size) & (guess + guess // 64 >= size)
