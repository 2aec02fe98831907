"""Evaluates a distribution by its textbook formulas, wherever those are accurate.

The textbook formulas are quick, and are accurate in the body of a distribution. Whether they serve
a value depends only on that value and its own parameters, so the result is the same in any call. A
fit calls these functions thousands of times on a few dozen values. The formulas usually serve all
of those, and then the call ends here, without any recycling. Any other value is left to `family`.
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
from qmu_r.rbase.libm import c_exp, c_expm1, c_log, c_log1p
from qmu_r.rbase.samplers import normal_quantile

Formula = Callable[..., Any]
# An attempt has the results, a score for each, and the limit that a score must exceed for its
# result to be trusted.
Attempt = tuple[Any, Any, Any]

# These are far above the values at which any step of a formula underflows.
_LEAST_LOG, _LEAST_TAIL = -500.0, 1e-200
_LEVELS = 1e-6, 1 - 1e-6  # Nearer to 0 or 1, a quantile needs more care.
_ROUND_TRIP = 1e-13  # A quantile from scipy must give its level back this closely.
# As in R, a count reaches a probability if it falls short by no more than this much rounding.
FUZZ = 8 * 2.0**-52
_LONGEST_TABLE = 400  # A longer table of counts would be slower than a search.
_FLOAT = np.dtype(float)
_SPECIAL = (
    "betainc betaincinv betaln gammainc gammaincc gammainccinv gammaincinv gammaln log_ndtr "
    "ndtr stdtr stdtrit"
)


def _normal_quantiles(p: Floats, mean: Any, sd: Any) -> Floats:
    if p.size > 200 or type(sd) is not float:  # From 200 on, numpy's overhead is the smaller cost.
        return mean + sd * normal_quantile.quantiles(p)
    found = map(normal_quantile.quantile, p.tolist(), repeat(mean), repeat(sd))
    return np.fromiter(found, float, p.size)


# A formula gets one of these as its first argument, ``m``, and so serves numbers and arrays alike.
# Each function has the same bits in both. The logs and powers are the C library's, as R's are.
OF_NUMBERS = SimpleNamespace(
    **{name: getattr(cython_special, name) for name in _SPECIAL.split()},
    **{name: getattr(math, name) for name in ("log", "exp", "pow", "log1p", "expm1")},
    **{"minimum": min, "maximum": max, "qnorm": normal_quantile.quantile},
    sin=lambda x: float(np.sin(x)),
    atan2=lambda y, x: float(np.arctan2(y, x)),
    ceil=lambda x: float(math.ceil(x)),
    where=lambda condition, yes, no: yes if condition else no,
)
OF_ARRAYS = SimpleNamespace(
    **{name: getattr(special, name) for name in _SPECIAL.split()},
    **{name: getattr(np, name) for name in ("sin", "minimum", "maximum", "ceil", "where")},
    **{"log": c_log, "exp": c_exp, "log1p": c_log1p, "expm1": c_expm1, "pow": np.float_power},
    **{"atan2": np.arctan2, "qnorm": _normal_quantiles},
)


def for_parameter(value: Any) -> Any:
    """Return the functions for a parameter, which is often a float when ``x`` is an array."""
    return OF_NUMBERS if type(value) is float else OF_ARRAYS


@dataclass(frozen=True, slots=True)
class Body:
    """A family's textbook formulas. The parameters are floats or arrays, and come last.

    Attributes
    ----------
    suits, support
        Whether the parameters are moderate enough, and the open interval where the formulas hold.
    log_density, tail, log_tail
        ``log_density(m, x, ...)`` and ``tail(m, x, lower, ...)``. Without a ``log_tail`` of the
        same form, the logarithm is taken from whichever tail is the smaller.
    density
        The density itself, where that is quicker than by way of its logarithm.
    quantile, is_exact
        ``quantile(m, p, lower, ...)``, which is checked unless it ``is_exact``.
    most_counts
        For a discrete family without a ``quantile``, the length of the table to look one up in.
    least_log
        The lowest log density to trust. It has no limit for formulas that hold everywhere.
    """

    suits: Formula
    support: Formula
    log_density: Formula
    tail: Formula
    quantile: Formula | None = None
    log_tail: Formula | None = None
    density: Formula | None = None
    is_exact: bool = True
    most_counts: Callable[..., float] | None = None
    is_discrete: bool = False
    least_log: float = _LEAST_LOG

    def of_all(self, evaluate: Formula, name: str, x: Any, lower: bool, parameters: Any) -> Any:
        """Return the result if the formulas serve the whole call, and otherwise None.

        They do so only if the parameters are floats. ``evaluate`` is one of this module's
        `density`, `log_density`, `tail`, `log_tail` and `quantile`. ``name`` is the user's name for
        ``x``.
        """
        for parameter in parameters:
            if type(parameter) is not float:
                return None
        if not self.suits(*parameters):
            return None
        low, high = _LEVELS if evaluate is quantile else self.support(*parameters)
        must_be_whole = self.is_discrete and evaluate is not quantile
        if type(x) is not np.ndarray or x.dtype is not _FLOAT:
            if isinstance(x, float) or (type(x) is int and abs(x) < 2**31):  # R's NA is -2^31.
                if not low < x < high or (must_be_whole and x % 1):
                    return None
                try:
                    found, score, least = evaluate(self, OF_NUMBERS, float(x), lower, parameters)
                # The module math raises an error where numpy would give NaN or an infinity.
                except (ValueError, ArithmeticError):
                    return None
                return found if score > least else None
            x = checks.array(name, x)
        # On a few values, argmin is quicker than min. Like it, it finds NaN.
        if x.ndim != 1 or not x.size or (low > -math.inf and not low < x.item(x.argmin())):
            return None
        if high < math.inf and not x.item(x.argmax()) < high:
            return None
        if must_be_whole and np.count_nonzero(x != np.floor(x)):
            return None
        found, scores, least = _quietly(evaluate, self, OF_ARRAYS, x, lower, parameters)
        return found if scores.item(scores.argmin()) > least else None

    def of_each(self, evaluate: Formula, x: Floats, lower: bool, parameters: Any) -> Floats:
        """Return the result for each value that is served, and NaN elsewhere. Arrays are flat."""
        low, high = _LEVELS if evaluate is quantile else self.support(*parameters)
        at = np.flatnonzero(self.suits(*parameters) & (low < x) & (x < high))
        result = np.full(x.shape, np.nan)
        if at.size:
            found, scores, least = evaluate(
                self, OF_ARRAYS, x[at], lower, [y[at] for y in parameters]
            )
            result[at] = np.where(scores > least, found, np.nan)
        return result


# This stands in for the formulas of a family that has none.
NONE = Body(lambda *parameters: False, lambda *parameters: (0.0, 0.0), math.log, math.log)

_quietly = np.errstate(all="ignore")(operator.call)


def log_density(body: Body, m: Any, x: Any, unused: bool, parameters: Any) -> Attempt:
    logs = body.log_density(m, x, *parameters)
    return logs, logs, body.least_log


def density(body: Body, m: Any, x: Any, unused: bool, parameters: Any) -> Attempt:
    if body.density:
        found = body.density(m, x, *parameters)
        return found, found, _LEAST_TAIL if body.least_log > -math.inf else -math.inf
    logs = body.log_density(m, x, *parameters)
    return m.exp(logs), logs, _LEAST_LOG


def tail(body: Body, m: Any, x: Any, lower: bool, parameters: Any) -> Attempt:
    found = body.tail(m, x, lower, *parameters)
    return found, found, _LEAST_TAIL


def log_tail(body: Body, m: Any, x: Any, lower: bool, parameters: Any) -> Attempt:
    logs = body.log_tail(m, x, lower, *parameters) if body.log_tail else None
    if logs is None:
        own, other = (body.tail(m, x, side, *parameters) for side in (lower, not lower))
        return m.where(own > 0.5, m.log1p(-other), m.log(own)), m.minimum(own, other), _LEAST_TAIL
    return logs, logs, _LEAST_LOG


def quantile(body: Body, m: Any, p: Any, lower: bool, parameters: Any) -> Attempt:
    if body.quantile is None:
        found = _count_at(body, p, lower, parameters)
    else:
        found = body.quantile(m, p, lower, *parameters)
    if body.is_exact:
        return found, found, -math.inf
    return found, -abs(body.tail(m, found, lower, *parameters) / p - 1), -_ROUND_TRIP


def _count_at(body: Body, p: Any, lower: bool, parameters: Any) -> Any:
    """Return the least count that reaches each probability, from a table of the lower tail.

    It is NaN where no short table has it. The search of `family` then gives the same count.
    """
    assert body.most_counts is not None
    size = body.most_counts(*parameters) if type(parameters[0]) is float else math.inf
    if not (lower and size < _LONGEST_TABLE):
        return p * math.nan
    counts = np.arange(min(size, body.support(*parameters)[1]), dtype=float)
    found = body.tail(OF_ARRAYS, counts, True, *parameters).searchsorted(p * (1 - FUZZ))
    if type(p) is float:
        return float(found) if found < counts.size else math.nan
    return found.astype(float) if found.item(found.argmax()) < counts.size else p * math.nan
