"""The likelihood of a location-scale regression on censored rows, and its maximum.

A row's score is ``a + b y + c x``. In those parameters the log-likelihood is concave (Pratt, 1981),
so Newton's method finds the one maximum if there is any.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from qmu_r.analysis.margins.families.laws import Family, Law
from qmu_r.analysis.margins.sample import Sample
from qmu_r.checks import Floats
from qmu_r.row_order import sums_by

_MOST_STEPS = 200
_TOLERANCE = 1e-9  # Of a step, in scales. The step after it would be near its square.
# An interval this narrow, in scales, is a reading: its probability would be lost to rounding.
_NARROW = 1e-5
_FURTHEST_START = 20.0  # In scales. From further, an exponential tail comes in by 1 a step.
_SAFE_MOVE = 0.3  # Of any score. Within it the likelihood is quadratic enough for a whole step.
_MOST_VARIANCE = 1e8  # Of a parameter. With more, the likelihood has only a plateau.
_CELLS = 2**18  # Rows times parameter sets that are evaluated at once.


@dataclass(frozen=True, eq=False)
class Rows:
    """So many ``counts`` of units lie between ``lower`` and ``upper``, which may be equal."""

    lower: Floats
    upper: Floats
    covariate: Floats
    counts: Floats

    @classmethod
    def of(cls, sample: Sample, family: Family) -> "Rows":
        """On the family's scale. Equal rows are merged, so that their order changes no digit."""
        values = sample.values
        sides = np.zeros(values.size) if sample.censoring is None else sample.censoring
        ceilings = np.inf if sample.ceilings is None else sample.ceilings
        ends = np.where(sides < 0, -np.inf, values), np.where(sides > 0, ceilings, values)
        if family.in_logs and (least := ends[1].min()) <= 0:
            raise ValueError(
                f"{sample.name} must be positive for the {family.title} family; got {least:g}"
            )
        lower, upper = (family.transform(end) for end in ends[:: family.sign])
        x = np.zeros(values.size) if sample.covariate is None else sample.covariate
        is_plain = sample.censoring is None and sample.covariate is None
        order = np.argsort(lower) if is_plain else np.lexsort((x, upper, lower))
        order = order[(np.isfinite(lower) | np.isfinite(upper))[order]]
        table = np.array([lower, upper, x])[:, order]
        is_new = (table != np.roll(table, 1, axis=1)).any(axis=0)
        is_new[:1] = True
        lower, upper, x = table[:, is_new]
        return cls(lower, upper, x, sums_by(np.cumsum(is_new) - 1, sample.weights[order]))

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

    @cached_property
    def parameters(self) -> int:
        return 3 if self.covariate.min() < self.covariate.max() else 2

    def moved(self, a: float, b: float, c: float) -> "Rows":
        shift = a + c * self.covariate
        return replace(self, lower=b * self.lower + shift, upper=b * self.upper + shift)

    def binned(self, steps: int) -> "Rows":
        """Rows of scores, with neighbours merged at their mean. A unit has so many ``steps``."""
        table = np.array([self.lower, self.upper, self.covariate / 4])
        cells = np.round(np.arcsinh(table) * steps)
        cells[2] += np.where(self.is_exact, 0, 0.5)
        which = np.zeros(self.counts.size, np.int64)
        for column in cells:
            codes = np.unique(column, return_inverse=True)[1]
            which = np.unique(which * (codes.max() + 1) + codes, return_inverse=True)[1]
        counts = sums_by(which, self.counts)
        lower, upper, x = (np.bincount(which, self.counts * column) / counts for column in table)
        return Rows(lower, upper, 4 * x, counts)


def _design(values: Floats, covariate: Floats) -> Floats:
    return np.array([np.ones(values.size), values, covariate])


def log_likelihood(rows: Rows, law: Law, points: Floats) -> Floats:
    """At each row of ``points``, which holds a, a positive b, and c."""
    exact, above, below = rows.is_exact, np.isinf(rows.upper), np.isinf(rows.lower)
    between = ~(exact | above | below)

    kinds: list[tuple[NDArray[np.bool_], Callable[..., Floats], list[Floats]]] = [
        (exact, law.log_density, [rows.lower]),
        (above, partial(law.log_tail, side=1), [rows.lower]),
        (below, partial(law.log_tail, side=-1), [rows.upper]),
        (between, law.log_between, [rows.lower, rows.upper]),
    ]

    def total(part: Floats) -> Floats:
        sums = np.zeros(len(part))
        for which, log_term, ends in (kind for kind in kinds if kind[0].any()):
            scores = (part @ _design(end[which], rows.covariate[which]) for end in ends)
            with np.errstate(over="ignore"):
                sums += log_term(*scores) @ rows.counts[which]
        return sums

    parts = np.array_split(points, min(math.ceil(len(points) * exact.size / _CELLS), len(points)))
    jacobian = rows.counts[exact].sum() * np.log(points[:, 1])
    return np.fmax(np.concatenate([total(part) for part in parts]) + jacobian, -np.inf)


def derivatives(scores: Rows, law: Law) -> tuple[Floats, Floats]:
    """The gradient and the observed information, where ``scores`` stay as they are."""
    exact = scores.upper - scores.lower < _NARROW
    counts, x = scores.counts, scores.covariate

    columns = _design(scores.readings[exact], x[exact])
    first, second = law.derivatives(columns[1])
    gradient = columns @ (counts[exact] * first)
    information = -(columns * (counts[exact] * second)) @ columns.T
    gradient[1] += counts[exact].sum()
    information[1, 1] += counts[exact].sum()
    size = scores.parameters
    if exact.all():
        return gradient[:size], information[:size, :size]

    ends, counts = (scores.lower[~exact], scores.upper[~exact]), counts[~exact]
    log_probability, by_row = law.log_between(*ends), np.zeros((3, counts.size))
    for sign, end in zip((-1, 1), ends, strict=True):
        columns = _design(np.where(np.isfinite(end), end, 0), x[~exact])
        logs = np.where(np.isfinite(end), law.log_density(columns[1]) - log_probability, -np.inf)
        slope = sign * np.exp(logs)
        by_row += columns * slope
        information -= (columns * (counts * slope * law.derivatives(columns[1])[0])) @ columns.T
    gradient, information = gradient + by_row @ counts, information + (by_row * counts) @ by_row.T
    return gradient[:size], information[:size, :size]


@dataclass(frozen=True, eq=False)
class Maximum:
    """The fit is ``location + slope * x`` with that ``scale``, for x as in the fitted ``scores``.

    That x is the covariate less its ``centre``, over its ``spread``. ``covariance`` is that of the
    a, b and c which would turn the fitted scores into the true ones.
    """

    location: float
    scale: float
    slope: float
    centre: float
    spread: float
    scores: Rows
    covariance: Floats


UNCHANGED = np.array([0.0, 1.0, 0.0])


def maximise(rows: Rows, law: Law) -> Maximum | None:
    """None if the likelihood has no maximum. Each step starts from the scores of the last."""
    if not rows.counts.size:
        return None
    centre, spread = _mean_and_sd(rows.covariate, rows.counts)
    location, scale = _mean_and_sd(rows.readings, rows.counts)
    scale, slope = max(scale, abs(rows.readings - location).max() / _FURTHEST_START), 0.0
    with np.errstate(all="ignore"):
        lower, upper = (rows.lower - location) / scale, (rows.upper - location) / scale
        scores = Rows(lower, upper, (rows.covariate - centre) / spread, rows.counts)
        least_scale = scale * 1e-12  # Less is rounding.
        for _ in range(_MOST_STEPS):
            gradient, information = derivatives(scores, law)
            if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
                return None
            step = np.zeros(3)
            step[: gradient.size] = np.linalg.solve(information, gradient)
            a, b, c = _damped(scores, law, step)
            scores, scale = scores.moved(a, b, c), scale / b
            location, slope = location - a * scale, slope - c * scale
            if not least_scale < scale < math.inf:
                return None
            if abs(step).max() < _TOLERANCE:
                covariance = np.linalg.inv(information).astype(float)
                if covariance.max() > _MOST_VARIANCE:
                    return None
                return Maximum(location, scale, slope, centre, spread, scores, covariance)
    return None


def _damped(scores: Rows, law: Law, step: Floats) -> Floats:
    """The point after ``step``, which is halved until it loses no more than rounding does."""
    step = step / max(1, -2 * step[1])
    if abs(step @ _design(scores.readings, scores.covariate)).max() > _SAFE_MOVE:
        start = log_likelihood(scores, law, UNCHANGED[None])[0]
        for _ in range(60):
            if log_likelihood(scores, law, UNCHANGED[None] + step)[0] >= start - 1e-13 * abs(start):
                break
            step = step / 2
    return UNCHANGED + step


def _mean_and_sd(values: Floats, counts: Floats) -> tuple[float, float]:
    """A standard deviation of 0 is given as 1."""
    shares = counts / counts.sum()
    mean = float(shares @ values)
    if values.min() == values.max():
        return float(values[0]), 1.0
    largest = abs(values - mean).max()  # Squares of the values themselves could overflow.
    return mean, float(largest * math.sqrt(shares @ ((values - mean) / largest) ** 2))
