"""Rank tests of whether rows look independent: for serial correlation, and for drift."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qmu_r.checks import Floats, Ints

# The share of independent samples in which any test raises an alarm. It leaves room under 1% for
# the tests' approximations.
FALSE_ALARMS = 0.007
# Drift gets the greater part: a slight one moves the worse end of a run, and is hard to find.
_SHARE_FOR_DRIFT = 0.7
_HIGHEST_ORDER = 40  # Of an autoregression. A moving average of 10 needs about 30.
_NEGLIGIBLE_CORRELATION = 1e-3
_LASTING = 0.4  # A correlation this high, a tenth of the run away, does not die out.
_MOST_LAGS = 20_000
# In standard errors, the excess of steps one way that a random walk shows once in 1,000. Besides,
# two thirds of all steps must go that way, as they do in sorted groups of three.
_ONE_WAY = 3.3


def is_sorted(values: NDArray[Any], groups: Ints | None = None) -> bool:
    """Whether ``values`` never fall or never rise, within each of ``groups``."""
    if groups is None:
        steps = np.diff(values)
    else:
        order = np.argsort(groups, kind="stable")
        steps = np.diff(values[order])[np.diff(groups[order]) == 0]
    return not ((steps > 0).any() and (steps < 0).any())


def sorted_runs(values: Floats) -> Ints | None:
    """If the rows are a series of sorted groups, as printed tables often are, each row's group.

    Nearly all steps then go one way. In any other order, even a random walk's, about half do.
    """
    steps = np.sign(np.diff(values))
    balance, count = steps.sum(), np.count_nonzero(steps)
    if abs(balance) <= max(count / 3, _ONE_WAY * math.sqrt(count)):
        return None
    return np.r_[0, np.cumsum(steps == -np.sign(balance))]


def shuffled_within(groups: Ints) -> Ints:
    """An order of the rows that keeps each group in its places, and is the same on every call."""
    order = np.empty(groups.size, np.int64)
    keys = np.random.default_rng(0).random(groups.size)
    order[np.argsort(groups, kind="stable")] = np.lexsort((keys, groups))
    return order


def normal_scores(values: Floats, weights: Floats | None = None) -> Floats:
    """The normal quantile of each value's midrank."""
    which = np.unique(values, return_inverse=True)[1]
    mass = np.bincount(which, weights)
    return special.ndtri((np.cumsum(mass) - mass / 2) / mass.sum())[which]


def scores_within(values: Floats, groups: Ints) -> Floats:
    """Normal scores among the values of the same group, which are numbered from 0."""
    keys = groups * values.size + np.unique(values, return_inverse=True)[1]
    _, which, ties = np.unique(keys, return_inverse=True, return_counts=True)
    sizes = np.bincount(groups)
    midranks = (np.cumsum(ties) - ties / 2)[which] - (np.cumsum(sizes) - sizes)[groups]
    return special.ndtri(midranks / sizes[groups])


@dataclass(frozen=True, eq=False)
class Autocorrelation:
    """The ``correlations`` of ``n`` rows' normal scores at lags 1, 2 and so on."""

    correlations: Floats
    n: int

    @property
    def neighbours(self) -> Floats:
        """How many other rows lie at each lag from a row, on average."""
        return 2 * (1 - np.arange(1, self.correlations.size + 1) / self.n)

    def design_effect(self, power: int = 1) -> float:
        """The factor on the variance of a mean; with a ``power`` of 2, on that of a variance."""
        return max(1.0, 1 + float(self.neighbours @ self.correlations**power))

    @property
    def dof(self) -> float:
        """Of the design effect D, whose log has a variance near 4 D / n in a first-order series."""
        return 1 + self.n / (2 * self.design_effect())


@dataclass(frozen=True)
class RowOrder:
    """``serial`` is None unless it was found. ``drift`` is 1 if values rise, and -1 or 0.

    ``dof`` is the degrees of freedom of the tests, which is 0 if they could not run.
    """

    serial: Autocorrelation | None
    drift: int
    dof: int = 0


def examine(scores: Floats, false_alarms: float, groups: Ints | None = None) -> RowOrder:
    """Test each of the two while allowing for the other, since either can pass for the other."""
    n = scores.size
    groups = np.zeros(n, np.int64) if groups is None else groups
    sizes = np.bincount(groups)
    scores, ranks, position = (
        x - (np.bincount(groups, x) / sizes)[groups]
        for x in (scores, special.ndtr(scores), np.arange(float(n)))
    )
    dof = n - sizes.size - 1
    if dof < 1 or not scores.any():
        return RowOrder(None, 0)
    residuals = scores - scores @ position / (position @ position) * position
    serial = _serial(residuals, groups, dof, false_alarms * (1 - _SHARE_FOR_DRIFT))

    # Spearman's test, with the variance that the serial correlation gives.
    rho = ranks @ position / math.sqrt((ranks @ ranks) * (position @ position))
    effect, dof_left = (serial.design_effect(), serial.dof) if serial else (1, dof)
    t = rho * math.sqrt(dof / effect / max(1 - rho**2, 1e-12))
    if 2 * special.stdtr(dof_left, -abs(t)) < false_alarms * _SHARE_FOR_DRIFT:
        return RowOrder(serial, int(np.sign(rho)), dof)
    return RowOrder(serial and autocorrelation(scores), 0, dof)


def _serial(residuals: Floats, groups: Ints, dof: int, level: float) -> Autocorrelation | None:
    """The autocorrelation, if that at lag 1 is significant."""
    n, variance = residuals.size, residuals @ residuals / dof
    if variance < 1e-20:
        return None
    lag_one = residuals[1:] @ residuals[:-1] / (variance * dof)
    # Taking out the groups' means and the line leaves neighbours slightly opposed.
    expected = -(1 + (1 / np.bincount(groups)[groups[1:][groups[1:] == groups[:-1]]]).sum()) / dof
    # Heavy ties skew the scores, and the correlation with them.
    skewness = (residuals**2 @ residuals / n) ** 2 / variance**3 / math.sqrt(n)
    if p_value((lag_one - expected) * math.sqrt(dof), skewness) >= level:
        return None
    found = autocorrelation(residuals)
    # Rows that alternate for good, as between two fixtures, are a stratified sample, which is
    # better than a random one.
    is_cycle = lag_one < 0 and abs(found.correlations[n // 10 :]).max(initial=0) > _LASTING
    return None if is_cycle else found


def p_value(z: Floats | float, skewness: Floats | float) -> Floats:
    """Two-sided, of a standardised statistic whose longer tail is that of a gamma distribution."""
    shape = 4 / np.maximum(np.square(skewness), 1e-6)
    longer = special.gammaincc(shape, shape + np.abs(z) * np.sqrt(shape))
    return 2 * np.where(np.multiply(z, skewness) > 0, longer, special.ndtr(-np.abs(z)))


def autocorrelation(centred: Floats) -> Autocorrelation:
    """That of an autoregression, fitted by Burg's method, with its order by Akaike's criterion."""
    n = centred.size
    forward, backward = centred[1:], centred[:-1]
    reflections = []
    for _ in range(max(1, min(_HIGHEST_ORDER, n // 10))):
        power = float(forward @ forward + backward @ backward) or 1.0
        reflection = float(np.clip(2 * (forward @ backward) / power, 1 / n - 1, 1 - 1 / n))
        reflections.append(reflection)
        forward, backward = (
            (forward - reflection * backward)[1:],
            (backward - reflection * forward)[:-1],
        )
    order = 1 + int(np.argmin(np.cumsum(n * np.log1p(-np.square(reflections)) + 2)))
    # Centring biases the first correlation r by -(1 + 3 r) / n.
    reflections[0] = min(reflections[0] + (1 + 3 * reflections[0]) / n, 1 - 1 / n)

    # Levinson's recursion gives the correlations up to the order, and the model gives the rest.
    correlations, coefficients, error = [1.0], np.empty(0), 1.0
    for reflection in reflections[:order]:
        correlations.append(reflection * error + float(coefficients @ correlations[:0:-1]))
        coefficients = np.r_[coefficients - reflection * coefficients[::-1], reflection]
        error *= 1 - reflection**2
    while len(correlations) < min(n, _MOST_LAGS):
        latest = correlations[: -order - 1 : -1]
        if max(map(abs, latest)) < _NEGLIGIBLE_CORRELATION:
            break
        correlations.append(float(coefficients @ latest))
    return Autocorrelation(np.array(correlations[1:]), n)


def sums_by(groups: Ints, values: Floats) -> Floats:
    """The sum of ``values`` in each group."""
    return np.bincount(groups, values).astype(float, copy=False)
