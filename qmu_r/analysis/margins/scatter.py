"""Whether residuals, or their sizes, follow a covariate or differ from lot to lot."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.families.fit import fit_sample
from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.sample import Sample
from qmu_r.analysis.margins.trend import Trend, centre_and_scale, score_error
from qmu_r.checks import Floats
from qmu_r.row_order import p_value

# Residuals are capped at this many standard deviations, so that no outlier dominates.
_FURTHEST = 5.0
_FEWEST_IN_A_LOT = 5  # A smaller lot says next to nothing of its own scatter.
# At the end of an evenly covered range, a line's variance is 4 times that at its centre. Up to this
# ratio, there are enough units near a point to show the scatter there. From twice this ratio, the
# widening applies in full. That ramp is set by the verdict study's designs with few old units.
_EVEN_COVER = 5.0
# A grid of probabilities, fine enough to give a distribution's mean distance to about 1%.
_SHARES = np.linspace(0, 1, 513)


def slope_p_value(
    sample: Sample, scores: Floats, regressor: Floats, effect: float = 1, used_dof: float = 2
) -> float:
    """Return the two-sided p-value of the slope of ``scores`` on the centred ``regressor``.

    ``effect`` is the factor by which serial correlation raises the slope's variance. ``used_dof``
    is the degrees of freedom between any lots that fitted lines have used.
    """
    terms = sample.weights * regressor
    total = float(terms @ scores)
    left = scores - total / (terms @ regressor) * regressor
    error, dof = score_error(sample, left, terms, used_dof)
    if not error:
        return 0.0 if total else 1.0
    # A few rows with much leverage pass the skewness of their scores on to the slope.
    third = np.average(
        (left - np.average(left, weights=sample.weights)) ** 3, weights=sample.weights
    )
    skewness = third * float(terms @ regressor**2) / error**3
    score = -special.ndtri(max(special.stdtr(dof, -abs(total) / error / effect**0.5), 1e-300))
    return float(p_value(math.copysign(score, total), skewness))


def sizes_of(residuals: Sample, fitted: FittedDistribution | None) -> Floats:
    """Return each row's distance from the median, as a multiple of the mean distance.

    Under a positive family it is that of the logs. Censored rows need the family's ``fitted``.
    """
    if residuals.censoring is None:
        on_scale = residuals.logs() if fitted and fitted.family.in_logs else residuals
        median, scale = centre_and_scale(on_scale)
        sizes = np.minimum(abs(on_scale.readings - median), _FURTHEST * scale)
    else:
        assert fitted is not None
        sizes = np.minimum(_expected_distances(residuals, fitted), _FURTHEST)
    return sizes / (np.average(sizes, weights=residuals.weights) or 1)


def _expected_distances(residuals: Sample, fitted: FittedDistribution) -> Floats:
    """Return each row's expected distance from the median, in scores, given its two ends.

    If the distribution holds, these have the same mean however many of the rows are censored.
    """
    median = fitted.quantile(0.5, -1)

    def distances(values: Floats) -> Floats:
        return abs(fitted.score(values) - fitted.score(median))

    steps = distances(fitted.quantile(_SHARES[1:] - _SHARES[1] / 2, -1))
    totals = np.r_[0, np.cumsum(steps)] / steps.size
    lower, upper = (fitted.beyond(end, -1) for end in (residuals.lower, residuals.upper))
    within = np.interp(upper, _SHARES, totals) - np.interp(lower, _SHARES, totals)
    least = distances(np.clip(median, residuals.lower, residuals.upper))
    return np.maximum(least, within / np.maximum(upper - lower, 1e-9))


@dataclass(frozen=True)
class Scatter:
    """A line fitted to the residuals' sizes (`sizes_of`) against the predicted value.

    Positions on it are those of `Trend.along`. ``span`` is their range, and ``spread`` their
    standard deviation.
    """

    line: Trend
    spread: float
    span: tuple[float, float]

    @classmethod
    def fit(cls, sample: Sample, sizes: Floats, trend: Trend) -> "Scatter":
        assert sample.covariates is not None
        x, between_lots = trend.along(sample.covariates.design), trend.between_lots
        unit = np.abs(x).max()
        centre = float(np.average(x / unit, weights=sample.weights))
        offsets = x / unit - centre
        terms = sample.weights * offsets
        squares = float(terms @ offsets)
        slope = float(terms @ sizes) / squares
        error, dof = score_error(sample, sizes - slope * offsets, terms, between_lots)
        # A run-out's expected size hardly depends on the scatter. So the sizes vary less than the
        # true ones, by about the square root of the share of rows that are not run-outs, and the
        # slope is too small by that factor.
        shown = np.average(np.isfinite(sample.upper - sample.lower), weights=sample.weights) ** 0.5
        line = Trend.line(slope / unit / shown, error / squares / unit / shown, dof, centre * unit)
        return cls(line, math.sqrt(squares / sample.size) * unit, (x.min(), x.max()))

    def most_at(self, at: float, conf_level: float) -> float:
        """Return an upper bound on the ratio of the scatter at ``at`` to the pooled scatter.

        It is 1 unless few units lie near ``at``. It is the chi-squared bound on a standard
        deviation that has the same relative error as the line has there.
        """
        at = min(max(at, self.span[0]), self.span[1])
        distance, tail = at - self.line.centre[0], (1 - conf_level) / 2
        share = min((1 + (distance / self.spread) ** 2) / _EVEN_COVER - 1, 1)
        error = self.line.half_width(at, conf_level) / -special.ndtri(tail)
        if share <= 0 or not error:
            return 1.0
        dof = max(1 / (2 * error**2) - 1, 1)  # The line itself uses one degree of freedom.
        most = (1 + self.line.slope * distance) * math.sqrt(dof / special.chdtri(dof, 1 - tail))
        return max(most, 1) ** share


def _sizes_in_lots(residuals: Sample, fitted: FittedDistribution | None) -> Floats:
    """Return each row's distance from its own lot's median, in arbitrary units."""
    lots, in_logs = residuals.lots, bool(fitted and fitted.family.in_logs)
    assert lots is not None
    if residuals.censoring is not None and fitted and fitted.lot_effects:
        within = residuals.moved(-fitted.lot_effects.moves[lots], in_logs)
        within = replace(within, lots=None, lot_names=())
        return sizes_of(within, fit_sample(within, fitted.family))
    values = (residuals.logs() if in_logs else residuals).readings
    order, units = np.lexsort((values, lots)), np.bincount(lots, residuals.weights)
    middles = np.searchsorted(np.cumsum(residuals.weights[order]), np.cumsum(units) - units / 2)
    return abs(values / 2 - values[order][middles][lots] / 2)


def lots_p_value(sample: Sample, fitted: FittedDistribution | None, effect: float) -> float | None:
    """Return the p-value of Brown and Forsythe's test for equal scatter in all lots.

    It is None if the test cannot be made.
    """
    assert sample.lots is not None
    sizes = np.bincount(sample.lots, sample.weights)
    if np.count_nonzero(sizes >= _FEWEST_IN_A_LOT) < 2:
        return None
    distances = _sizes_in_lots(sample, fitted)
    used = (sizes >= _FEWEST_IN_A_LOT)[sample.lots]
    lots = np.unique(sample.lots[used], return_inverse=True)[1]
    table = OneWay(distances[used] / (distances.max() or 1), lots, sample.weights[used])
    if not table.within:
        return None
    between = table.of_means(table.sizes / table.sizes.sum()) * table.sizes.mean()
    return float(
        special.fdtrc(table.between_dof, table.within_dof, between / table.within / effect)
    )
