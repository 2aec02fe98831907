"""The quick way through a d, p or q function, for plain parameters and points in the body.

A fit calls these functions thousands of times on a few dozen values, where recycling and the care
that far tails need would take nearly all the time. So each family also has its textbook formulas.
They are tried first, and what they give is kept only if all of it is well clear of underflow.
Otherwise the answer here is None, and the careful way takes over.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from itertools import repeat
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special
from scipy.special import cython_special

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.rbase.libm import c_exp, c_log
from qmu_r.rbase.samplers import normal_quantile

Formula = Callable[..., Any]

_LEAST_LOG, _LEAST_TAIL = -500.0, 1e-200  # Far above where any step of a formula underflows.
_LEVELS = 1e-6, 1 - 1e-6  # Nearer to 0 or 1, a quantile needs more care.
_ROUND_TRIP = 1e-13  # A quantile from scipy must give its level back this closely.
FUZZ = 8 * 2.0**-52  # A level that a count reaches but for this much rounding is reached, as in R.
_FLOAT = np.dtype(float)
_SPECIAL = (
    "betainc betaincinv betaln expit gammainc gammaincc gammainccinv gammaincinv gammaln log_ndtr "
    "logit ndtr stdtr stdtrit"
)


def _normal_quantiles(p: Floats, mean: float, sd: float) -> Floats:
    if p.size > 200:  # From here on, numpy's overhead is the smaller cost.
        return mean + sd * normal_quantile.quantiles(p)
    found = map(normal_quantile.quantile, p.tolist(), repeat(mean), repeat(sd))
    return np.fromiter(found, float, p.size)


# A formula gets one of these as its first argument, ``m``, and so serves numbers and arrays alike.
# Both have the C library's log, exp and pow, as R does, since a search magnifies their last bit.
_OF_NUMBERS = SimpleNamespace(
    **{name: getattr(cython_special, name) for name in _SPECIAL.split()},
    **{
        name: getattr(math, name) for name in ("log", "exp", "pow", "log1p", "expm1", "sin", "cosh")
    },
    **{"atan2": math.atan2, "minimum": min, "maximum": max, "qnorm": normal_quantile.quantile},
    ceil=lambda x: float(math.ceil(x)),
    where=lambda condition, yes, no: yes if condition else no,
)
_OF_ARRAYS = SimpleNamespace(
    **{name: getattr(special, name) for name in _SPECIAL.split()},
    **{
        name: getattr(np, name)
        for name in ("log1p", "expm1", "sin", "cosh", "minimum", "maximum", "ceil")
    },
    **{"log": c_log, "exp": c_exp, "pow": np.float_power, "atan2": np.arctan2, "where": np.where},
    qnorm=_normal_quantiles,
)


@dataclass(frozen=True, slots=True)
class Body:
    """A family's textbook formulas. The parameters are floats, and come last.

    Attributes
    ----------
    support
        The open interval in which the formulas hold, or None if the parameters are too extreme.
    log_density, tail, log_tail
        ``log_density(m, x, ...)`` and ``tail(m, x, lower, ...)``. Without a ``log_tail`` of the
        same form, the logarithm is taken from whichever tail is the smaller.
    density
        The density itself, where that is quicker than by way of its logarithm.
    quantile, is_exact
        ``quantile(m, p, lower, ...)``, which is checked unless it ``is_exact``.
    most_counts
        For counts without a ``quantile``, how many to search for one.
    least_log
        The lowest log density to trust. It has no limit for a formula that cannot underflow.
    """

    support: Callable[..., tuple[float, float] | None]
    log_density: Formula
    tail: Formula
    quantile: Formula | None = None
    log_tail: Formula | None = None
    density: Formula | None = None
    is_exact: bool = True
    most_counts: Callable[..., float] | None = None
    is_discrete: bool = False
    least_log: float = _LEAST_LOG

    def d(self, x: Any, log: bool, parameters: Any) -> Any:
        """The density or its log, or None if the quick way does not serve. So for `p` and `q`."""
        return _attempt(_log_density if log else _density, self, "x", x, log, parameters)

    def p(self, q: Any, lower: bool, log_p: bool, parameters: Any) -> Any:
        return _attempt(_log_tail if log_p else _tail, self, "q", q, lower, parameters)

    def q(self, p: Any, lower: bool, parameters: Any) -> Any:
        return _attempt(_quantile, self, "p", p, lower, parameters)


NONE = Body(lambda *parameters: None, math.log, math.log)  # For a family without a quick way.


def _attempt(way: Formula, body: Body, name: str, x: Any, lower: bool, parameters: Any) -> Any:
    for parameter in parameters:
        if type(parameter) is not float:
            return None
    if (support := body.support(*parameters)) is None:
        return None
    low, high = _LEVELS if name == "p" else support
    must_be_whole = body.is_discrete and name != "p"
    if type(x) is not np.ndarray or x.dtype is not _FLOAT:
        if isinstance(x, float) or (type(x) is int and abs(x) < 2**31):  # R's NA is -2^31.
            if not low < x < high or (must_be_whole and x % 1):
                return None
            try:
                return way(body, _OF_NUMBERS, float(x), lower, parameters)
            except (ValueError, ArithmeticError):  # Where numpy would give NaN or an infinity.
                return None
        x = checks.array(name, x)
    # On a few values, argmin is quicker than min. Like it, it finds NaN.
    if x.ndim != 1 or not x.size or (low > -math.inf and not low < x.item(x.argmin())):
        return None
    if high < math.inf and not x.item(x.argmax()) < high:
        return None
    if must_be_whole and np.count_nonzero(x != np.floor(x)):
        return None
    return _quietly(way, body, _OF_ARRAYS, x, lower, parameters)


_quietly = np.errstate(all="ignore")(operator.call)


def _if_above(least: float, values: Any) -> Any:
    """The values if all are above ``least``, and otherwise None."""
    lowest = values if type(values) is float else values.item(values.argmin())
    return values if lowest > least else None


def _log_density(body: Body, m: Any, x: Any, unused: bool, parameters: Any) -> Any:
    return _if_above(body.least_log, body.log_density(m, x, *parameters))


def _density(body: Body, m: Any, x: Any, unused: bool, parameters: Any) -> Any:
    if body.density:
        return _if_above(_LEAST_TAIL, body.density(m, x, *parameters))
    logs = _if_above(_LEAST_LOG, body.log_density(m, x, *parameters))
    return None if logs is None else m.exp(logs)


def _tail(body: Body, m: Any, x: Any, lower: bool, parameters: Any) -> Any:
    return _if_above(_LEAST_TAIL, body.tail(m, x, lower, *parameters))


def _log_tail(body: Body, m: Any, x: Any, lower: bool, parameters: Any) -> Any:
    logs = body.log_tail(m, x, lower, *parameters) if body.log_tail else None
    if logs is None:
        own, other = (body.tail(m, x, side, *parameters) for side in (lower, not lower))
        logs = m.where(own > 0.5, m.log1p(-other), m.log(own))
    return _if_above(_LEAST_LOG, logs)


def _quantile(body: Body, m: Any, p: Any, lower: bool, parameters: Any) -> Any:
    if body.quantile is None:
        return _count_at(body, p, parameters) if lower else None
    found = body.quantile(m, p, lower, *parameters)
    if body.is_exact:
        return found
    misses = abs(body.tail(m, found, lower, *parameters) / p - 1)
    return None if _if_above(-_ROUND_TRIP, -misses) is None else found


def _count_at(body: Body, p: Any, parameters: Any) -> Any:
    """The least count that reaches each level, from a table of the distribution function."""
    assert body.most_counts is not None
    if not (size := body.most_counts(*parameters)) < 400:  # A longer table is slower than a search.
        return None
    steps = body.tail(_OF_ARRAYS, np.arange(float(int(size))), True, *parameters)
    found = steps.searchsorted(p * (1 - FUZZ))
    if type(p) is float:
        return float(found) if found < steps.size else None
    return found.astype(float) if found.item(found.argmax()) < steps.size else None
