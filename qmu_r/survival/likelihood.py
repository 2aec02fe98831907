"""The likelihood of a location-scale regression on censored rows, and its maximum.

A row's score is ``a + b y + c x``, where x may be several covariates.
In those parameters the log-likelihood is concave (Pratt, 1981), so Newton's method finds
the one maximum if there is any.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qmu_r.checks import Floats, Ints
from qmu_r.survival.laws import Law

_MOST_STEPS = 200
_TOLERANCE = 1e-9  # Of a step, in scales. The step after it would be near its square.
# An interval this narrow, in scales, is a reading: its probability would be lost to rounding.
_NARROW = 1e-5
_FURTHEST_START = 20.0  # In scales. From further, an exponential tail comes in by 1 a step.
_SAFE_MOVE = 0.3  # Of any score. Within it the likelihood is quadratic enough for a whole step.
_MOST_VARIANCE = 1e8  # Of a parameter. With more, the likelihood has only a plateau.
_COARSER = 4  # A covariate's bins are so many times as wide as a score's.
_CELLS = 2**18  # Rows times parameter sets that are evaluated at once.


@dataclass(frozen=True, eq=False)
class Rows:
    """So many ``counts`` of units lie between ``lower`` and ``upper``, which may be equal.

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
        """The units whose value is known, exactly or between two ends."""
        return float(self.counts @ np.isfinite(self.upper - self.lower))

    @cached_property
    def readings(self) -> Floats:
        """A finite value for each row."""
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
        """The scores at ``point``, which holds a, b, and a c for each covariate."""
        shift = point[0] + np.dot(point[2:], self.covariates)
        return replace(
            self, lower=point[1] * self.lower + shift, upper=point[1] * self.upper + shift
        )

    def bins(self, steps: int, groups: Ints | None = None) -> Ints:
        """For rows of scores, a number that neighbours share. A unit has so many ``steps``.

        Rows of different ``groups`` share none, and the numbers ascend with the groups.
        """
        table = np.array([self.lower, self.upper, *self.covariates / _COARSER])
        cells = np.round(np.arcsinh(table) * steps)
        which = np.zeros(self.counts.size, np.int64) if groups is None else groups
        for column in (*cells, ~self.is_exact):
            codes = np.unique(column, return_inverse=True)[1]
            which = np.unique(which * (codes.max() + 1) + codes, return_inverse=True)[1]
        return which

    def merged(self, bins: Ints) -> "Rows":
        """A row for each of the ``bins``, at the mean of its rows."""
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
        """What a, b and c multiply, in the rows ``which``."""
        columns = np.ones((self.parameters, which.size))
        # In its default mode, `take` fills a copy first, in case a position is out of range.
        values.take(which, out=columns[1], mode="clip")
        self.covariates.take(which, 1, out=columns[2:], mode="clip")
        return columns


def log_probability(law: Law, kind: str, lower: Floats, upper: Floats) -> Floats:
    """Of scores of one of `Rows.kinds`. For exact ones, it is the log density."""
    if kind == "between":
        return law.log_between(lower, upper)
    if kind == "exact":
        return law.log_density(lower)
    return law.log_tail(lower, 1) if kind == "above" else law.log_tail(upper, -1)


def log_likelihood(rows: Rows, law: Law, points: Floats) -> Floats:
    """At each row of ``points``, which holds a, a positive b, and c."""

    @np.errstate(over="ignore")
    def total(part: Floats) -> Floats:
        sums = np.zeros(len(part))
        for kind, which in rows.kinds.items():
            lower = part @ rows.design(rows.upper if kind == "below" else rows.lower, which)
            upper = part @ rows.design(rows.upper, which) if kind == "between" else lower
            sums += log_probability(law, kind, lower, upper) @ rows.counts[which]
        return sums

    pieces = min(math.ceil(len(points) * rows.counts.size / _CELLS), len(points))
    jacobian = (rows.counts @ rows.is_exact) * np.log(points[:, 1])
    heights = np.concatenate([total(part) for part in np.array_split(points, pieces)])
    return np.fmax(heights + jacobian, -np.inf)


def derivatives(scores: Rows, law: Law) -> tuple[Floats, Floats]:
    """The gradient and the observed information, where ``scores`` stay as they are."""
    size = scores.parameters
    gradient, information = np.zeros(size), np.zeros((size, size))

    def add(columns: Floats, counts: Floats, first: Floats, second: Floats) -> None:
        """Add terms that have these derivatives in their one score."""
        gradient[:] += columns @ (counts * first)
        information[:] -= (columns * (counts * second)) @ columns.T

    for kind, which in scores.kinds.items():
        counts = scores.counts[which]
        if kind in ("above", "below"):
            side = 1 if kind == "above" else -1
            columns = scores.design(scores.lower if side > 0 else scores.upper, which)
            slope = -side * np.exp(law.log_density(columns[1]) - law.log_tail(columns[1], side))
            add(columns, counts, slope, slope * (law.derivatives(columns[1])[0] - slope))
            continue
        if kind == "between":
            is_wide = scores.upper[which] - scores.lower[which] >= _NARROW
            ends = [scores.design(end, which[is_wide]) for end in (scores.lower, scores.upper)]
            log_probability, by_row = law.log_between(ends[0][1], ends[1][1]), 0 * ends[0]
            for sign, columns in zip((-1, 1), ends, strict=True):
                slope = sign * np.exp(law.log_density(columns[1]) - log_probability)
                add(columns, counts[is_wide], slope, slope * law.derivatives(columns[1])[0])
                by_row += columns * slope
            information += (by_row * counts[is_wide]) @ by_row.T
            which, counts = which[~is_wide], counts[~is_wide]
        columns = scores.design(scores.lower if kind == "exact" else scores.readings, which)
        add(columns, counts, *law.derivatives(columns[1]))
        gradient[1] += counts.sum()  # From the factor b in a density.
        information[1, 1] += counts.sum()
    return gradient, information


@dataclass(frozen=True, eq=False)
class Maximum:
    """The fit is ``location + slopes @ x`` with that ``scale``, for x as in the fitted ``scores``.

    That x is the covariates less their ``centres``, over their ``spreads``. ``covariance`` is that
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
    law: Law,
    *,
    scale: float | None = None,
    has_intercept: bool = True,
    is_near: bool = False,
) -> Maximum | None:
    """None if the likelihood has no maximum. A ``scale`` that is given is held fixed.

    Each step starts from the scores of the last, so that it is free of units. The search starts
    from the rows' moments, or if it ``is_near``, from the rows taken as standard scores.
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
    slopes, least_scale, height = np.zeros(centres.size), scale * 1e-12, None  # Less is rounding.
    for _ in range(_MOST_STEPS):
        gradient, information = derivatives(scores, law)
        if not np.isfinite(information).all():
            return None
        curvatures = np.linalg.eigvalsh(information[free])
        if curvatures[0] <= np.spacing(curvatures[-1]):  # It is flat one way, up to rounding.
            return None
        step, covariance = np.zeros(is_free.size), np.zeros(information.shape)
        try:
            step[is_free] = np.linalg.solve(information[free], gradient[is_free])
        except np.linalg.LinAlgError:  # It is flat all the same, and the eigenvalue was rounding.
            return None
        point, height = _damped(scores, law, step, height)
        scores, scale = scores.rescored(point), scale / point[1]
        location, slopes = location - point[0] * scale, slopes - point[2:] * scale
        if not least_scale < scale < math.inf:
            return None
        if abs(step).max() < _TOLERANCE:
            covariance[free] = np.linalg.inv(information[free])
            if covariance.max() > _MOST_VARIANCE:
                return None
            return Maximum(location, scale, slopes, centres, spreads, scores, covariance)
    return None


def _damped(
    scores: Rows, law: Law, step: Floats, height: float | None
) -> tuple[Floats, float | None]:
    """The point after ``step``, which is halved until it loses no more than rounding does.

    ``height`` is the log-likelihood of the scores, if it is known. So is the second result, of the
    scores at that point.
    """
    start, step = scores.unchanged, step / max(1, -2 * step[1])
    moves = step[0] + step[1] * scores.readings + step[2:] @ scores.covariates
    if abs(moves).max() <= _SAFE_MOVE:
        return start + step, None
    height = log_likelihood(scores, law, start[None])[0] if height is None else height
    for _ in range(60):
        if (new := log_likelihood(scores, law, start[None] + step)[0]) >= height - 1e-13 * abs(
            height
        ):
            return start + step, new - (scores.counts @ scores.is_exact) * math.log1p(step[1])
        step = step / 2
    return start + step, None


def _centre_and_spread(values: Floats, counts: Floats, is_centred: bool) -> tuple[float, float]:
    """The mean, or else 0, and the root mean square about it. A spread of 0 is given as 1."""
    shares = counts / counts.sum()
    is_constant = values.min() == values.max()
    centre = float(values[0] if is_constant else shares @ values) if is_centred else 0.0
    if not (largest := abs(values - centre).max()):  # Squares of the values could overflow.
        return centre, 1.0
    return centre, float(largest * math.sqrt(shares @ ((values - centre) / largest) ** 2))
