"""The report's nonparametric intervals for the three metrics (equations 9 to 11)."""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn, warn_all
from qmu_r.rbase.bandwidth import bw_nrd, bw_SJ
from qmu_r.rbase.distributions.continuous import qbeta
from qmu_r.rbase.distributions.r_limits import binomial_search_fails
from qmu_r.rbase.recycling import cells, probabilities
from qmu_r.rbase.spelling import explains_r_spellings
from qmu_r.report.one_sample import NO_BANDWIDTH, kernels_at_zero

_ALL_EQUAL = 1.5e-8  # The tolerance of R's all.equal.
_SQUARE_UNDERFLOWS = 1e-148  # The root of the least normal double, with a little room.
# If the kernels' spread is a smaller share of their mean, its square is close to rounding error.
_CANCELLING_SPREAD = 1e-6


class CI:
    """The namespace of R's ``CI.proportion``, ``CI.quantile`` and ``CI.kde0``.

    Each returns the lower and the upper end. Their default levels differ, as they do in R.
    """

    @staticmethod
    @explains_r_spellings
    def proportion(x: ArrayLike, conf_level: ArrayLike = 0.90, Jeffreys: bool = True) -> Floats:
        """An interval for the share of margins that are zero or more (equation 9).

        Parameters
        ----------
        x
            The margins. A missing one makes both ends NaN, with a warning.
        conf_level
            The confidence level, or several.
        Jeffreys
            False gives Clopper and Pearson's wider interval.

        Returns
        -------
        ndarray
            The lower end and the upper. For several levels, all the lower ends and then all the
            upper ones, as in R.

        Examples
        --------
        >>> CI.proportion([-1] * 982 + [1] * 18, conf_level=0.95).round(4)
        array([0.0111, 0.0277])
        """
        margins = checks.vector("x", cells("x", x), missing=True, infinite=True)
        levels = probabilities("conf_level", conf_level)
        Jeffreys = checks.flag("Jeffreys", Jeffreys)
        if missing := int(np.isnan(margins).sum()):
            warn(f"The interval is NaN: x has {missing} missing. analyze() drops and counts them.")
            return np.full(2 * len(levels), np.nan)
        failures = int((margins >= 0).sum())
        ends = [binomial_interval(failures, margins.size, level, Jeffreys) for level in levels]
        return np.ravel(ends, order="F")

    @staticmethod
    @explains_r_spellings
    def quantile(
        x: ArrayLike,
        p: float,
        conf_level: float = 0.95,
        interpolate: bool = True,
        fix_interval: bool = True,
    ) -> Floats:
        """An interval for the ``p`` quantile, from order statistics (equation 10).

        Parameters
        ----------
        x
            The sample. Missing values are dropped, with a warning.
        p
            The probability below the quantile. For MTF, pass 1 - phi and negate the ends.
        conf_level
            The confidence level.
        interpolate
            Interpolate between neighbours as Nyblom (1992) does.
        fix_interval
            Without interpolation, move the upper end up one place if coverage is short.

        Returns
        -------
        ndarray
            The lower end and the upper.

        Examples
        --------
        >>> CI.quantile(range(1, 101), 0.5, interpolate=False)
        array([40., 61.])
        """
        values = checks.vector("x", cells("x", x), missing=True, infinite=True)
        p = checks.probability("p", p, closed=True)
        tail = (1 - checks.probability("conf_level", conf_level)) / 2
        interpolate = checks.flag("interpolate", interpolate)
        fix_interval = checks.flag("fix_interval", fix_interval)
        ordered = np.sort(values[~np.isnan(values)])
        n = ordered.size
        if n == 0:
            raise checks.bad("x", values, "a sample with a value that is not missing")

        warnings = [f"Dropped {values.size - n} missing from x."] if n < values.size else []
        low, high = quantile_ranks(n, p, conf_level)
        if low < 1 or high > n:
            warnings.append(
                f"{n} values cannot bound the {p:g} quantile at the {conf_level:g} level, so the "
                "interval covers less than it says. analyze() extrapolates by a tail fit."
            )
        if _r_loses_an_end(ordered, p, tail, low, high, interpolate):
            warnings.append(
                "R's code may lose an end of this interval, or give NaN. These are right."
            )
        warn_all(warnings)
        low, high = max(low, 1), min(high, n)
        if interpolate:
            ends = (low, tail), (high - 1, 1 - tail)
            return np.array([interpolated(ordered, rank, p, level) for rank, level in ends])
        if fix_interval and 0 < p < 1 and _cdf(high, n, p) - _cdf(low - 1, n, p) <= 1 - 2 * tail:
            high = min(n, high + 1)
        return np.array([ordered[low - 1] if low <= n else np.nan, ordered[high - 1]])

    @staticmethod
    @explains_r_spellings
    def kde0(x: ArrayLike, conf_level: ArrayLike = 0.90, adjust: bool = False) -> Floats:
        """A normal interval about a kernel estimate of the density at zero (equation 11).

        It covers less than its level, most of all on heavy tails. `analyze` has one that covers.

        Parameters
        ----------
        x
            The margins.
        conf_level
            The confidence level, or several.
        adjust
            Use Sain's (2003) local bandwidth, with Sheather and Jones's as its pilot.

        Returns
        -------
        ndarray
            The lower end and the upper. For several levels, all the lower ends and then all the
            upper ones, as in R.

        Examples
        --------
        >>> from qmu_r import rnorm, set_seed
        >>> set_seed(2001)
        >>> CI.kde0(rnorm(1000, -2, 1), conf_level=0.95).round(4)
        array([0.0538, 0.0869])
        """
        margins = checks.vector("x", cells("x", x), min_size=2)
        tails = (1 - np.array(probabilities("conf_level", conf_level))) / 2
        if checks.flag("adjust", adjust):
            pilot = float(kernels_at_zero(margins, bw_SJ(x)).mean())
            # The bandwidth is dnorm(0) / pilot. Far from the data the kernels almost equal the
            # pilot, so their spread is computed from their relative differences from it.
            shortfalls = np.expm1(-math.pi * (margins * pilot) ** 2)
            density, spread = pilot * (1 + shortfalls.mean()), pilot * shortfalls.std()
        elif (bandwidth := bw_nrd(x)) > 0:
            kernels = kernels_at_zero(margins, bandwidth)
            density, largest = kernels.mean(), kernels.max()
            # Scaled first, since the squares of far kernels underflow.
            spread = largest * (kernels / largest).std() if largest else 0.0
            if 0 < min(largest, largest * bandwidth) < _SQUARE_UNDERFLOWS:
                warn("The kernels' squares underflow, so R's variance is noise. This is accurate.")
        else:
            warn(NO_BANDWIDTH)
            return np.full(2 * tails.size, np.nan)
        ends = density + special.ndtri(np.r_[tails, 1 - tails]) * spread / math.sqrt(margins.size)
        # R's variance is the mean square less the squared mean, which cancel if the kernels agree.
        if density and spread < _CANCELLING_SPREAD * density:
            warn("The kernels are all but equal, so R's variance is rounding noise. This is not.")
        if ends.min() < 0 or ends[-1] == 0:
            fault = "a negative lower end" if ends.min() < 0 else "no width"
            warn(
                f"The interval for MS has {fault}: too few margins lie near zero for a kernel "
                "estimate. analyze() gives an interval that covers."
            )
        return ends


def _r_loses_an_end(
    ordered: Floats, p: float, tail: float, low: int, high: int, interpolate: bool
) -> bool:
    """Return whether R's code may give a wrong end, or NaN.

    It does if its ``qbinom`` fails, or if it interpolates from a rank of 0, with a weight of 0/0,
    or with an infinite value.
    """
    n, scores = ordered.size, special.ndtri([tail, 1 - tail])
    if binomial_search_fails(np.array([low, high - 1]), scores, n, p).any():
        return True
    return interpolate and (min(high, n) == 1 or p == 1 or bool(np.isinf(ordered).any()))


def binomial_interval(
    failures: float, n: float, conf_level: float, jeffreys: bool = True
) -> Floats:
    """Jeffreys's interval for a proportion, or Clopper and Pearson's."""
    # statsmodels has these too, but loading it would add a second to every command.
    tail, passes = (1 - conf_level) / 2, n - failures
    less, more = (0.5, 0.5) if jeffreys else (0, 1)
    lower = beta_quantile(tail, failures + less, passes + more) if failures + less else 0
    upper = beta_quantile(tail, failures + more, passes + less, False) if passes + less else 1
    return np.array([lower, upper], float)


def beta_quantile(tail: float, a: Any, b: Any, lower_tail: bool = True) -> Any:
    """Return `qbeta` quickly, for the searches that need hundreds of quantiles.

    scipy's quantile is 20 times quicker for large shapes, but can be far out, as at the shapes
    1,000 and 1e9. So it is used only if the distribution function gives ``tail`` back from it, to
    more digits than any interval needs.
    """
    inverse = special.betaincinv if lower_tail else special.betainccinv
    found = inverse(a, b, tail)
    back = (special.betainc if lower_tail else special.betaincc)(a, b, found)
    is_right = (abs(back - tail) <= 1e-10 * tail).all()
    return found if is_right else qbeta(tail, a, b, lower_tail=lower_tail)


def quantile_ranks(n: int, p: float, conf_level: float) -> tuple[int, int]:
    """Return the ranks, from 1, that bracket the ``p`` quantile. They may lie outside 1..n."""
    tail = (1 - conf_level) / 2
    low = _binomial_quantile(tail, n, p)
    reached = _cdf(low, n, p)
    # As in R's all.equal, the tolerance is relative unless the value itself is below it.
    tolerance = _ALL_EQUAL * reached if reached > _ALL_EQUAL else _ALL_EQUAL
    if abs(reached - tail) < tolerance:
        low += 1
    return low, _binomial_quantile(1 - tail, n, p) + 1


def _cdf(count: int, n: int, p: float) -> float:
    """The binomial distribution function."""
    return 1.0 if count >= n else float(special.betaincc(count + 1, n - count, p))


def _binomial_quantile(level: float, n: int, p: float) -> int:
    # As in R, a level that is reached but for rounding counts as reached.
    return bisect_left(range(n), level * (1 - 8 * 2.0**-52), key=lambda count: _cdf(count, n, p))


class Ascending(Protocol):
    """Order statistics by position, from 0: a sorted array, or an object that acts as one."""

    @property
    def size(self) -> int: ...

    def __getitem__(self, position: int, /) -> Any: ...


def interpolated(ordered: Ascending, rank: int, p: float, level: float) -> float:
    """Interpolate between order statistics ``rank`` and ``rank + 1`` (Nyblom 1992, page 131)."""
    n = ordered.size
    if not 1 <= rank < n:
        return ordered[0 if rank < 1 else -1]
    toward_low = rank * (1 - p) * (_cdf(rank, n, p) - level)
    toward_high = (n - rank) * p * (level - _cdf(rank - 1, n, p))
    weight = toward_high / (toward_high + toward_low)
    return (1 - weight) * float(ordered[rank - 1]) + weight * float(ordered[rank])
