"""The likelihood of a location-scale regression on censored rows, and its maximum.

A row's score, its standardised value, is ``a + b y + c x``, where x may be several covariates. In
those parameters the log-likelihood is concave (Pratt, 1981), so Newton's method finds the one
maximum if there is any.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qmu_r.checks import Floats, Ints
from qmu_r.survival.distributions import StandardDistribution

_MAX_STEPS = 200
# The search ends at a step of this many scales. The next step would be about its square.
_TOLERANCE = 1e-9
# An interval narrower than this many scales counts as exact, as its probability would round away.
_NARROW = 1e-5
# The starting scale puts no score beyond this, since in an exponential tail a Newton step moves a
# score by only 1.
_FURTHEST_START = 20.0
# If no score moves by more than this, the likelihood is quadratic enough for a whole Newton step.
_SAFE_MOVE = 0.3
_MAX_VARIANCE = 1e8  # A parameter with a larger variance is on a plateau, not at a maximum.
_COARSER = 4  # A covariate's bins are this many times as wide as a score's.
_CELLS = 2**18  # The most rows times parameter sets that are evaluated at once.


@dataclass(frozen=True, eq=False)
class Rows:
    """Censored data. In each row, ``counts`` units lie between ``lower`` and ``upper``.

    The two ends are equal for an exact value, and one is infinite for a censored value.

    ``covariates`` has a row for each covariate, and none if there are none.
    """

    lower: Floats
    upper: Floats
    covariates: Floats
    counts: Floats

    @cached_property
    def is_exact(self) -> NDArray[np.bool_]:
        return self.lower == self.upper

    @property
    def size(self) -> float:
        return float(self.counts.sum())

    @property
    def failures(self) -> float:
        """The number of units whose value is known, either exactly or between two finite ends."""
        return float(self.counts @ np.isfinite(self.upper - self.lower))

    @cached_property
    def readings(self) -> Floats:
        """A finite value for each row: its midpoint, or its one finite end."""
        lower = np.where(np.isfinite(self.lower), self.lower, self.upper)
        return lower / 2 + np.where(np.isfinite(self.upper), self.upper, lower) / 2

    @property
    def parameters(self) -> int:
        return 2 + len(self.covariates)

    @property
    def unchanged(self) -> Floats:
        """The a, b and c that leave the values as they are."""
        return np.eye(self.parameters)[1]

    def rescored(self, point: Floats | Sequence[float]) -> "Rows":
        """Return the rows' scores at ``point``, which holds a, b, and a c for each covariate."""
        shift = point[0] + np.dot(point[2:], self.covariates)
        return replace(
            self, lower=point[1] * self.lower + shift, upper=point[1] * self.upper + shift
        )

    def bins(self, steps: int, groups: Ints | None = None) -> Ints:
        """Return a bin number for each row of scores, so that nearby rows can be `merged`.

        There are ``steps`` bins to a unit of asinh(score). Rows of different ``groups`` never share
        a bin, and the bin numbers ascend with the groups.
        """
        table = np.array([self.lower, self.upper, *self.covariates / _COARSER])
        cells = np.round(np.arcsinh(table) * steps)
        which = np.zeros(self.counts.size, np.int64) if groups is None else groups
        for column in (*cells, ~self.is_exact):
            codes = np.unique(column, return_inverse=True)[1]
            which = np.unique(which * (codes.max() + 1) + codes, return_inverse=True)[1]
        return which

    def merged(self, bins: Ints) -> "Rows":
        """Return one row for each of the ``bins``, at the weighted mean of the rows in it."""
        counts = np.bincount(bins, self.counts).astype(float)
        table = self.lower, self.upper, *self.covariates
        means = np.array([np.bincount(bins, self.counts * column) / counts for column in table])
        return Rows(means[0], means[1], means[2:], counts)

    @cached_property
    def kinds(self) -> dict[str, NDArray[np.intp]]:
        """The positions of the rows that are "exact", or "above", "below" or "between" ends."""
        above, below = np.isinf(self.upper), np.isinf(self.lower)
        masks = {"exact": self.is_exact, "above": above, "below": below}
        masks["between"] = ~(self.is_exact | above | below)
        return {kind: np.flatnonzero(mask) for kind, mask in masks.items() if mask.any()}

    def design(self, values: Floats, which: NDArray[np.intp]) -> Floats:
        """Return the values that a, b and c multiply, for the rows at the positions ``which``."""
        columns = np.ones((self.parameters, which.size))
        # In its default mode, `take` fills a copy first, in case a position is out of range.
        values.take(which, out=columns[1], mode="clip")
        self.covariates.take(which, 1, out=columns[2:], mode="clip")
        return columns


def log_probability(
    distribution: StandardDistribution, kind: str, lower: Floats, upper: Floats
) -> Floats:
    """Return the log probability of scores of one of `Rows.kinds`, or if exact the log density."""
    if kind == "between":
        return distribution.log_between(lower, upper)
    if kind == "exact":
        return distribution.log_density(lower)
    return distribution.log_tail(lower, 1) if kind == "above" else distribution.log_tail(upper, -1)


def log_likelihood(rows: Rows, distribution: StandardDistribution, points: Floats) -> Floats:
    """Return the log-likelihood at each row of ``points``, which holds a, b > 0, and c."""

    @np.errstate(over="ignore")
    def total(part: Floats) -> Floats:
        sums = np.zeros(len(part))
        for kind, which in rows.kinds.items():
            lower = part @ rows.design(rows.upper if kind == "below" else rows.lower, which)
            upper = part @ rows.design(rows.upper, which) if kind == "between" else lower
            sums += log_probability(distribution, kind, lower, upper) @ rows.counts[which]
        return sums

    pieces = min(math.ceil(len(points) * rows.counts.size / _CELLS), len(points))
    jacobian = (rows.counts @ rows.is_exact) * np.log(points[:, 1])
    logliks = np.concatenate([total(part) for part in np.array_split(points, pieces)])
    return np.fmax(logliks + jacobian, -np.inf)


def derivatives(scores: Rows, distribution: StandardDistribution) -> tuple[Floats, Floats]:
    """Return the gradient and the observed information of ``scores``, at a = 0, b = 1, c = 0."""
    size = scores.parameters
    gradient, information = np.zeros(size), np.zeros((size, size))

    def add(columns: Floats, counts: Floats, first: Floats, second: Floats) -> None:
        """Add terms that depend on one score each, given their derivatives in that score."""
        gradient[:] += columns @ (counts * first)
        information[:] -= (columns * (counts * second)) @ columns.T

    for kind, which in scores.kinds.items():
        counts = scores.counts[which]
        if kind in ("above", "below"):
            side = 1 if kind == "above" else -1
            columns = scores.design(scores.lower if side > 0 else scores.upper, which)
            slope = -side * np.exp(
                distribution.log_density(columns[1]) - distribution.log_tail(columns[1], side)
            )
            add(columns, counts, slope, slope * (distribution.derivatives(columns[1])[0] - slope))
            continue
        if kind == "between":
            is_wide = scores.upper[which] - scores.lower[which] >= _NARROW
            ends = [scores.design(end, which[is_wide]) for end in (scores.lower, scores.upper)]
            log_interval, by_row = distribution.log_between(ends[0][1], ends[1][1]), 0 * ends[0]
            for sign, columns in zip((-1, 1), ends, strict=True):
                slope = sign * np.exp(distribution.log_density(columns[1]) - log_interval)
                add(
                    columns, counts[is_wide], slope, slope * distribution.derivatives(columns[1])[0]
                )
                by_row += columns * slope
            information += (by_row * counts[is_wide]) @ by_row.T
            which, counts = which[~is_wide], counts[~is_wide]
        columns = scores.design(scores.lower if kind == "exact" else scores.readings, which)
        add(columns, counts, *distribution.derivatives(columns[1]))
        gradient[1] += counts.sum()  # From the factor b in a density.
        information[1, 1] += counts.sum()
    return gradient, information


@dataclass(frozen=True, eq=False)
class Maximum:
    """A maximum likelihood fit, whose location is ``location + slopes @ x``.

    x is ``(covariates - centres) / spreads``, as in the fitted ``scores``. ``covariance`` is that
    of the a, b and c which would turn the fitted scores into the true ones.
    """

    location: float
    scale: float
    slopes: Floats
    centres: Floats
    spreads: Floats
    scores: Rows
    covariance: Floats


@np.errstate(all="ignore")
def maximise(
    rows: Rows,
    distribution: StandardDistribution,
    *,
    scale: float | None = None,
    has_intercept: bool = True,
    is_near: bool = False,
) -> Maximum | None:
    """Return the maximum likelihood fit, or None if there is none. A given ``scale`` is fixed.

    Each step standardises the rows by the last step's fit, so the search does not depend on their
    units. It starts from the rows' moments. With ``is_near``, the rows are already close to
    standard scores, and it starts from them as they are.
    """
    if not rows.counts.size:
        return None
    is_free = np.array([has_intercept, scale is None, *[True] * len(rows.covariates)])
    free = np.ix_(is_free, is_free)
    moments = [_centre_and_spread(x, rows.counts, has_intercept) for x in rows.covariates]
    centres, spreads = np.reshape(moments, (-1, 2)).T
    location, spread = _centre_and_spread(rows.readings, rows.counts, has_intercept)
    if is_near:
        location, scale = 0.0, scale or 1.0
    scale = scale or max(spread, abs(rows.readings - location).max() / _FURTHEST_START)
    lower, upper = (rows.lower - location) / scale, (rows.upper - location) / scale
    scores = Rows(
        lower, upper, (rows.covariates - centres[:, None]) / spreads[:, None], rows.counts
    )
    slopes = np.zeros(centres.size)
    least_scale = scale * 1e-12  # A smaller scale would only fit rounding errors.
    loglik = None
    for _ in range(_MAX_STEPS):
        gradient, information = derivatives(scores, distribution)
        if not np.isfinite(information).all():
            return None
        curvatures = np.linalg.eigvalsh(information[free])
        # The likelihood is flat in one direction, up to rounding.
        if curvatures[0] <= np.spacing(curvatures[-1]):
            return None
        step, covariance = np.zeros(is_free.size), np.zeros(information.shape)
        try:
            step[is_free] = np.linalg.solve(information[free], gradient[is_free])
        except np.linalg.LinAlgError:  # The least eigenvalue was only rounding.
            return None
        point, loglik = _damped(scores, distribution, step, loglik)
        scores, scale = scores.rescored(point), scale / point[1]
        location, slopes = location - point[0] * scale, slopes - point[2:] * scale
        if not least_scale < scale < math.inf:
            return None
        if abs(step).max() < _TOLERANCE:
            covariance[free] = np.linalg.inv(information[free])
            if covariance.max() > _MAX_VARIANCE:
                return None
            return Maximum(location, scale, slopes, centres, spreads, scores, covariance)
    return None


def _damped(
    scores: Rows, distribution: StandardDistribution, step: Floats, loglik: float | None
) -> tuple[Floats, float | None]:
    """Return the point after a damped Newton ``step``, and the log-likelihood of its scores.

    The step is halved until the log-likelihood falls by no more than rounding. ``loglik`` is that
    of the current ``scores``. Both it and the returned one are None if they have not been computed.
    """
    start = scores.unchanged
    step = step / max(1, -2 * step[1])  # b must stay positive, so a step may at most halve it.
    moves = step[0] + step[1] * scores.readings + step[2:] @ scores.covariates
    if abs(moves).max() <= _SAFE_MOVE:
        return start + step, None
    if loglik is None:
        loglik = log_likelihood(scores, distribution, start[None])[0]
    for _ in range(60):
        new = log_likelihood(scores, distribution, start[None] + step)[0]
        if new >= loglik - 1e-13 * abs(loglik):
            # Rescoring absorbs the factor b in each exact row's density.
            return start + step, new - (scores.counts @ scores.is_exact) * math.log1p(step[1])
        step = step / 2
    return start + step, None


def _centre_and_spread(values: Floats, counts: Floats, is_centred: bool) -> tuple[float, float]:
    """Return the mean, or 0 if not ``is_centred``, and the root mean square about that.

    A spread of 0 is returned as 1.
    """
    shares = counts / counts.sum()
    is_constant = values.min() == values.max()
    centre = float(values[0] if is_constant else shares @ values) if is_centred else 0.0
    largest = abs(values - centre).max()  # Dividing by it keeps the squares from overflowing.
    if not largest:
        return centre, 1.0
    return centre, float(largest * math.sqrt(shares @ ((values - centre) / largest) ** 2))
