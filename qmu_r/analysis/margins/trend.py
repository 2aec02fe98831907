"""A linear predictor of a sample's values, and its distribution-free fit."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.covariates import Point, whitening
from qmu_r.analysis.margins.kaplan_meier import rank_scores
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.margins.searches import root
from qmu_r.checks import Floats
from qmu_r.row_order import Autocorrelation

_HUBER = 1.345  # In standard deviations. It keeps 95% of least squares' efficiency on the normal.
_NORMAL_IQR = 1.349  # The standard normal's interquartile range.
_TOLERANCE = 1e-9  # The slope's tolerance, in standard deviations over half the covariate's range.
# Scatter below this share of the line's rise could be no more than the error of the search.
_NO_SCATTER = 10 * _TOLERANCE
_ROUNDS = 3  # Each round fits the slope, and then the residuals' centre and scale.
# On a grid of this many points, the worst is within 0.03% of a parabola's rise from its peak.
_POINTS_ON_A_CURVE = 65
_WORST_SHARE = 0.05  # Between two limits, the worse end is where this share is nearer to failing.


@dataclass(frozen=True, eq=False)
class Trend:
    """How the values move with the terms of their covariates, or with the rows' positions.

    Wherever its methods take ``x``, that has a row for each term. With one term, a plain vector
    serves, and a number is a point.

    Attributes
    ----------
    slopes
        One for each term.
    errors, dof
        The length of ``errors @ step`` is the standard error of the rise over a step of the terms,
        and has ``dof`` degrees of freedom.
    centre
        The terms at which the trend is best known.
    in_logs
        Whether it is the trend of the values' logs.
    between_lots
        The share of each term's variance that lies between lots, summed over the terms.
    method
        How it was fitted.
    """

    slopes: Floats
    errors: Floats
    dof: float
    centre: Floats
    in_logs: bool = False
    between_lots: float = 0.0
    method: str = "robust line"

    @classmethod
    def line(cls, slope: float, error: float, dof: float, centre: float, *more: Any) -> "Trend":
        """Return the trend of one term. ``more`` has the remaining attributes, in order."""
        return cls(np.array([slope]), np.array([[error]]), dof, np.array([centre]), *more)

    @property
    def slope(self) -> float:
        """The slope, if there is only one."""
        return self.slopes.item()

    def rise(self, x: Floats, to: Floats | float) -> Floats:
        """Return the trend's rise from each column of ``x`` to the point ``to``."""
        return self.slopes @ (np.reshape(to, (-1, 1)) - np.atleast_2d(x))

    def carried(self, sample: Sample, x: Floats, to: Floats | float) -> Sample:
        """Return the rows, which lie at ``x``, moved along the trend to the point ``to``."""
        return sample.moved(self.rise(x, to), self.in_logs)

    def detrended(self, sample: Sample, at: Point | None = None) -> Sample:
        """Return the rows as if all had the covariates ``at``, which by default are the centre."""
        assert sample.covariates is not None
        to = self.centre if at is None else sample.covariates.terms_at(at)
        return replace(self.carried(sample, sample.covariates.design, to), covariates=None)

    def along(self, x: Floats) -> Any:
        """Return the prediction at ``x`` in arbitrary units, or with one term that term itself."""
        if self.slopes.size == 1 or not self.slopes.any():
            return x[0]
        return self.slopes / abs(self.slopes).max() @ x

    @np.errstate(all="ignore")
    def half_width(self, to: Floats | float, conf_level: float) -> float:
        """Return the half-width of the interval for the rise from the centre to ``to``."""
        return self.half_width_over(to - self.centre, conf_level)

    @np.errstate(all="ignore")
    def half_width_over(self, step: Floats, conf_level: float) -> float:
        return special.stdtrit(self.dof, (1 + conf_level) / 2) * math.hypot(*self.errors @ step)

    def allowing_for(self, serial: Autocorrelation | None) -> "Trend":
        if serial is None:
            return self
        errors = self.errors * math.sqrt(serial.design_effect())
        return replace(self, errors=errors, dof=min(self.dof, serial.dof))

    def scaled(self, factor: float) -> "Trend":
        """Return the trend of the values times ``factor``. A trend of logs does not change."""
        factor = 1 if self.in_logs else factor
        return replace(self, slopes=self.slopes * factor, errors=self.errors * factor)


def _worst_of(data: Data, x: Floats, trend: Trend, points: Floats) -> int:
    """Return the column of ``points`` at which the margins are highest, or the last of a tie."""
    if data.limits.side:
        margins = -data.limits.side * trend.rise(points, trend.centre)
    else:
        moved = (replace(data, sample=trend.carried(data.sample, x, to)) for to in points.T)
        margins = np.array([each.ranked().quantile(1 - _WORST_SHARE) for each in moved])
    return margins.size - 1 - int(margins[::-1].argmax())


def worse_end(data: Data, x: Floats, trend: Trend) -> float:
    """Return the end of the range of ``x``, a line's one term, where the margins are higher."""
    ends = np.array([[x.min(), x.max()]])
    return float(ends[0, _worst_of(data, x, trend, ends)])


def worst_tested(data: Data, trend: Trend) -> Point:
    """Return the worse end of the one covariate's range, or on a curve the worst value in it."""
    covariates = data.sample.covariates
    assert covariates is not None
    axis, [tested] = covariates.axis(0), covariates.values
    values = np.linspace(
        tested.min(), tested.max(), 2 if trend.slopes.size == 1 else _POINTS_ON_A_CURVE
    )
    first, last = axis.on_axis(values[[0, -1]])
    values[1:-1] = axis.from_axis(np.linspace(first, last, values.size)[1:-1])
    points = covariates.terms_at(values[None])
    return (float(values[_worst_of(data, covariates.design, trend, points)]),)


def score_error(
    sample: Sample, scores: Floats, terms: Floats, between_lots: float = 0.0
) -> tuple[float, float]:
    """Return the standard error of ``terms @ scores``, and Satterthwaite's degrees of freedom.

    A row's term is for all the units that it stands for. ``between_lots`` is as in `Trend`.
    """
    counts = sample.weights
    alone = float(terms**2 @ (1 / counts))
    if sample.lots is None:
        dof = max(sample.size - 2, 1)
        deviations = scores - counts @ scores / sample.size
        return math.sqrt(alone * (counts @ deviations**2) / dof), dof
    table = OneWay(scores, sample.lots, counts, between_lots)
    by_lot = np.bincount(sample.lots, terms) ** 2
    of_means = float(by_lot @ (table.between + table.within / table.sizes))
    within = max(alone - float(by_lot @ (1 / table.sizes)), 0) * table.within
    variance = of_means + within
    spread = of_means**2 / table.between_dof + within**2 / max(table.within_dof, 1)
    return math.sqrt(variance), variance**2 / spread if spread else math.inf


class _Equation:
    """The estimating equation for a further ``step`` of the slope, in units of ``scale``."""

    def __init__(self, residuals: Sample, offsets: Floats, weights: Floats) -> None:
        self._residuals, self.offsets, self.terms = residuals, offsets, weights * offsets
        self._median, self.scale = centre_and_scale(residuals)

    def scores(self, step: float) -> Floats:
        if self._residuals.censoring is not None:
            moved = self._residuals.moved(-step * self.scale * self.offsets)
            return special.ndtr(rank_scores(moved)) - 0.5
        with np.errstate(over="ignore"):
            standard = (self._residuals.readings - self._median) / self.scale
        return (standard - step * self.offsets).clip(-_HUBER, _HUBER)

    def __call__(self, step: float) -> float:
        return float(self.terms @ self.scores(step))

    def solution(self) -> float:
        """Return the step at which the equation, which falls, crosses 0; or 0 if it never does."""
        step = root(lambda step: -self(step), 0, 1, _TOLERANCE) if self(0) else 0.0
        return step if abs(step) < 1 / _TOLERANCE else 0.0


def robust_trend(sample: Sample, x: Floats, in_logs: bool = False) -> Trend:
    """Fit the slopes by Huber's M-estimate, or with censoring by Peto's ranks.

    Several terms are made uncorrelated, and each is then fitted in turn to the residuals of the
    others.
    """
    sample, x = sample.logs() if in_logs else sample, np.atleast_2d(x)
    if len(x) == 1:
        return _robust_line(sample, x[0], in_logs)
    found = whitening(x, sample.weights)
    assert found is not None  # `methods.require_enough` has checked this.
    centre, matrix = found
    terms, slopes, lines = matrix @ (x - centre[:, None]), np.zeros(len(x)), {}
    for _ in range(_ROUNDS):
        for place, term in enumerate(terms):
            others = slopes @ terms - slopes[place] * term
            lines[place] = _robust_line(sample.moved(-others), term, in_logs)
            slopes[place] = lines[place].slope
    return Trend(
        slopes=slopes @ matrix,
        errors=np.array([line.errors[0] for line in lines.values()]) * matrix,
        dof=max(min(line.dof for line in lines.values()) - (len(x) - 1), 1),
        centre=centre + np.linalg.solve(matrix, [line.centre[0] for line in lines.values()]),
        in_logs=in_logs,
        between_lots=sum(line.between_lots for line in lines.values()),
    )


def _robust_line(sample: Sample, x: Floats, in_logs: bool) -> Trend:
    """Fit one slope. With ``in_logs``, the sample must already hold the logs."""
    weights, slope, between_lots = sample.weights, 0.0, 0.0
    span = float(x.max() / 2 - x.min() / 2)
    x = x / span
    for _ in range(_ROUNDS):
        centre = float(weights @ x / weights.sum())
        equation = _Equation(sample.moved(slope * (centre - x)), x - centre, weights)
        if equation.scale <= _NO_SCATTER * abs(slope):
            return Trend.line(slope / span, 0.0, math.inf, centre * span, in_logs)
        step = equation.solution()
        slope += step * equation.scale
        terms, scores = equation.terms, equation.scores(step)
        squares = float(terms @ equation.offsets)
        if (lots := sample.lots) is not None:
            by_lot = np.bincount(lots, terms) ** 2 @ (1 / np.bincount(lots, weights))
            between_lots = float(by_lot) / squares
            weights = OneWay(scores, lots, sample.weights, between_lots).row_weights

    # The slope's standard error is the equation's, divided by the equation's gradient. That is
    # taken as a difference over about two standard errors on each side.
    error, dof = score_error(sample, scores, terms, between_lots)
    delta = max(2 * error / squares, 1e-6)
    gradient = (equation(step - delta) - equation(step + delta)) / (2 * delta)
    error = error / gradient * equation.scale / span if gradient > 0 else math.inf
    return Trend.line(slope / span, error, dof, centre * span, in_logs, between_lots)


def centre_and_scale(sample: Sample) -> tuple[float, float]:
    """Return the median of the readings, and a robust estimate of their standard deviation."""
    ranked = Ranked.of(sample.readings, sample.counts)
    first, median, third = map(ranked.quantile, (0.25, 0.5, 0.75))
    scale = (third - first) / _NORMAL_IQR
    return median, scale or float(abs(ranked.distinct - median) @ (ranked.counts / ranked.size))
