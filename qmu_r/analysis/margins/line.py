"""A straight line through a sample's values, fitted so that no law of residuals is assumed."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from qmu_r.analysis.margins.clustering import OneWay
from qmu_r.analysis.margins.kaplan_meier import KaplanMeier
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.sample import Sample
from qmu_r.checks import Floats
from qmu_r.rbase.optimisers.brent import find_root
from qmu_r.row_order import Autocorrelation, normal_scores

_HUBER = 1.345  # In standard deviations. It keeps 95% of least squares' efficiency on the normal.
_NORMAL_IQR = 1.349
_NO_SCATTER = 1e-8  # As a share of the line's rise. The slope is found to a tenth of that.
_ROUNDS = 3  # Of fitting the slope, then the residuals' centre and scale.


@dataclass(frozen=True)
class Line:
    """The ``slope`` has a standard ``error`` on ``dof`` degrees of freedom.

    The values are best known at the covariate's ``centre``. ``between_lots`` is the share of the
    covariate's variance that lies between lots.
    """

    slope: float
    error: float
    dof: float
    centre: float
    between_lots: float = 0.0

    def allowing_for(self, serial: Autocorrelation | None) -> "Line":
        if serial is None:
            return self
        error = self.error * math.sqrt(serial.design_effect())
        return replace(self, error=error, dof=min(self.dof, serial.dof))

    def scaled(self, factor: float) -> "Line":
        return replace(self, slope=self.slope * factor, error=self.error * factor)

    def half_width(self, at: float, conf_level: float) -> float:
        """Of the interval for the line's rise from its centre to ``at``."""
        return special.stdtrit(self.dof, (1 + conf_level) / 2) * self.error * abs(at - self.centre)


def rank_scores(sample: Sample) -> Floats:
    """Normal scores, which allow for censoring on one side."""
    sides = sample.censoring
    if sides is None or sample.ceilings is not None or sides.min() < 0 < sides.max():
        return normal_scores(sample.values, None if sample.counts is None else sample.weights)
    sign = 1 if sides.max() > 0 else -1
    return sign * KaplanMeier(sign * sample.values, sides != 0, sample.weights).scores()


def score_error(
    sample: Sample, scores: Floats, terms: Floats, between_lots: float = 0.0
) -> tuple[float, float]:
    """The standard error of ``terms @ scores``, and its degrees of freedom (Satterthwaite's).

    A row's term is for all the units that it stands for.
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
        self._median, self.scale = _centre_and_scale(residuals)

    def scores(self, step: float) -> Floats:
        if self._residuals.censoring is not None:
            moved = self._residuals.moved(-step * self.scale * self.offsets)
            return special.ndtr(rank_scores(moved)) - 0.5
        with np.errstate(over="ignore"):
            standard = (self._residuals.values - self._median) / self.scale
        return (standard - step * self.offsets).clip(-_HUBER, _HUBER)

    def __call__(self, step: float) -> float:
        return float(self.terms @ self.scores(step))

    def root(self) -> float:
        start = self(0)
        for far in math.copysign(1, start) * 4.0 ** np.arange(10):
            if self(far) * start < 0:
                return find_root(self, 0, far, 1e-9)
        return 0.0


def fit_line(sample: Sample, x: Floats) -> Line:
    """Huber's M-estimate of the slope; with censoring, the one that Peto's ranks give."""
    sample = sample.straightened()
    weights, slope, between_lots = sample.weights, 0.0, 0.0
    span = float(x.max() / 2 - x.min() / 2)
    x = x / span
    for _ in range(_ROUNDS):
        centre = float(weights @ x / weights.sum())
        equation = _Equation(sample.moved(slope * (centre - x)), x - centre, weights)
        if equation.scale <= _NO_SCATTER * abs(slope):
            return Line(slope / span, 0.0, math.inf, centre * span)
        step = equation.root()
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
    return Line(slope / span, error, dof, centre * span, between_lots)


def _centre_and_scale(sample: Sample) -> tuple[float, float]:
    ranked = Ranked.of(sample.values, sample.counts)
    first, median, third = map(ranked.quantile, (0.25, 0.5, 0.75))
    scale = (third - first) / _NORMAL_IQR
    return median, scale or float(abs(ranked.distinct - median) @ (ranked.counts / ranked.size))


def covariate_line(sample: Sample) -> Line:
    assert sample.covariate is not None
    if "line" not in sample.memo:
        own = sample.line_of
        sample.memo["line"] = own(sample) if own else fit_line(sample, sample.covariate)
    return sample.memo["line"]


def residuals_of(sample: Sample, at: float | None = None) -> Sample:
    """The rows moved along their covariate's line to ``at``, or to its centre, if they have one."""
    if sample.covariate is None:
        return sample
    line = covariate_line(sample)
    moved = sample.moved(line.slope * ((line.centre if at is None else at) - sample.covariate))
    return replace(moved, covariate=None)
