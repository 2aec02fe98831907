"""A straight line through a sample's values, and its fit without an assumed law of residuals."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.kaplan_meier import rank_scores
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.margins.searches import root
from qmu_r.checks import Floats
from qmu_r.row_order import Autocorrelation

_HUBER = 1.345  # In standard deviations. It keeps 95% of least squares' efficiency on the normal.
_NORMAL_IQR = 1.349  # The standard normal's interquartile range.
_TOLERANCE = 1e-9  # Of the slope, in standard deviations over half the covariate's range.
_NO_SCATTER = 10 * _TOLERANCE  # As a share of the line's rise, less could be the search's error.
_ROUNDS = 3  # Of fitting the slope, then the residuals' centre and scale.
_WORST_SHARE = 0.05  # Between two limits, the worse end is where this share is nearer to failing.


@dataclass(frozen=True)
class Trend:
    """A line of the values against a covariate, or against the rows' positions.

    Attributes
    ----------
    slope, error, dof
        The slope, its standard error, and the degrees of freedom of that.
    centre
        The covariate at which the line is best known.
    in_logs
        Whether the line is that of the values' logs.
    between_lots
        The share of the covariate's variance that lies between lots.
    method
        How it was fitted.
    """

    slope: float
    error: float
    dof: float
    centre: float
    in_logs: bool = False
    between_lots: float = 0.0
    method: str = "robust line"

    def carried(self, sample: Sample, x: Floats, to: float) -> Sample:
        """The rows, which lie at ``x``, carried along the line to the point ``to``."""
        return sample.moved(self.slope * (to - x), self.in_logs)

    def detrended(self, sample: Sample, at: float | None = None) -> Sample:
        """The rows as if all had the covariate ``at``, which by default is the centre."""
        assert sample.covariate is not None
        moved = self.carried(sample, sample.covariate, self.centre if at is None else at)
        return replace(moved, covariate=None)

    def half_width(self, at: float, conf_level: float) -> float:
        """Half the width of the interval for the line's rise from its centre to ``at``."""
        return special.stdtrit(self.dof, (1 + conf_level) / 2) * self.error * abs(at - self.centre)

    def allowing_for(self, serial: Autocorrelation | None) -> "Trend":
        if serial is None:
            return self
        error = self.error * math.sqrt(serial.design_effect())
        return replace(self, error=error, dof=min(self.dof, serial.dof))

    def scaled(self, factor: float) -> "Trend":
        """The line of values that are ``factor`` times these, which leaves one of logs as it is."""
        factor = 1 if self.in_logs else factor
        return replace(self, slope=self.slope * factor, error=self.error * factor)


def worse_end(data: Data, x: Floats, trend: Trend) -> float:
    """The end of the range of ``x`` at which the margins are higher."""
    ends = float(x.min()), float(x.max())
    if data.limits.side:
        return ends[1 if data.limits.side * trend.slope >= 0 else 0]
    at_ends = (replace(data, sample=trend.carried(data.sample, x, end)) for end in ends)
    first, last = (each.ranked().quantile(1 - _WORST_SHARE) for each in at_ends)
    return ends[last >= first]


def score_error(
    sample: Sample, scores: Floats, terms: Floats, between_lots: float = 0.0
) -> tuple[float, float]:
    """The standard error of ``terms @ scores``, and its degrees of freedom (Satterthwaite's).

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
        """The equation falls as the step rises. If it never crosses 0, no step is taken."""
        step = root(lambda step: -self(step), 0, 1, _TOLERANCE) if self(0) else 0.0
        return step if abs(step) < 1 / _TOLERANCE else 0.0


def robust_trend(sample: Sample, x: Floats, in_logs: bool = False) -> Trend:
    """Huber's M-estimate of the slope, or with censoring the one that Peto's ranks give."""
    sample = sample.logs() if in_logs else sample
    weights, slope, between_lots = sample.weights, 0.0, 0.0
    span = float(x.max() / 2 - x.min() / 2)
    x = x / span
    for _ in range(_ROUNDS):
        centre = float(weights @ x / weights.sum())
        equation = _Equation(sample.moved(slope * (centre - x)), x - centre, weights)
        if equation.scale <= _NO_SCATTER * abs(slope):
            return Trend(slope / span, 0.0, math.inf, centre * span, in_logs)
        step = equation.solution()
        slope += step * equation.scale
        terms, scores = equation.terms, equation.scores(step)
        squares = float(terms @ equation.offsets)
        if (lots := sample.lots) is not None:
            by_lot = np.bincount(lots, terms) ** 2 @ (1 / np.bincount(lots, weights))
            between_lots = float(by_lot) / squares
            weights = OneWay(scores, lots, sample.weights, between_lots).row_weights

    # The slope's error is the equation's, over its gradient across about two such errors.
    error, dof = score_error(sample, scores, terms, between_lots)
    delta = max(2 * error / squares, 1e-6)
    gradient = (equation(step - delta) - equation(step + delta)) / (2 * delta)
    error = error / gradient * equation.scale / span if gradient > 0 else math.inf
    return Trend(slope / span, error, dof, centre * span, in_logs, between_lots)


def centre_and_scale(sample: Sample) -> tuple[float, float]:
    """The median of the readings, and a robust estimate of their standard deviation."""
    ranked = Ranked.of(sample.readings, sample.counts)
    first, median, third = map(ranked.quantile, (0.25, 0.5, 0.75))
    scale = (third - first) / _NORMAL_IQR
    return median, scale or float(abs(ranked.distinct - median) @ (ranked.counts / ranked.size))
