"""Fits a stated family to a sample, by the method that its censoring and its lots call for."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.families.family import Family
from qmu_r.analysis.margins.families.law import FittedLaw, LotEffects
from qmu_r.analysis.margins.families.lot_effects import LotEffectsPivot, LotLikelihood
from qmu_r.analysis.margins.families.pivots import (
    BINS_PER_SCALE,
    MOST_ROWS,
    ExtremePivot,
    Integrated,
    LotsPivot,
    NormalPivot,
    Pivot,
    quantiles,
)
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.margins.trend import Trend, robust_trend
from qmu_r.row_order import sums_by
from qmu_r.survival.likelihood import Rows, maximise

_MOST_EXACT = 10**9  # Units. With more, rounding spoils the integral, and it is not needed.


def fit_laws(data: Data, name: str) -> tuple[FittedLaw, ...]:
    """The family's fit to each sample. Between two limits, a Gumbel has one for each limit."""
    side = data.limits.side
    families = [
        *dict.fromkeys(Family.failing(name, each) for each in ([side] if side else [-1, 1]))
    ]
    if families[0].in_logs and not data.is_performance:
        raise ValueError(
            f"the {families[0].title} family is for a positive performance as measured, not for a "
            "margin or paired differences: give performance with a threshold or limits"
        )
    laws = [fit_law(data.sample, family) for family in families]
    if data.threshold is not None:
        laws.append(fit_law(data.threshold, Family.failing(name, -side)))
    return tuple(laws)


def fit_law(sample: Sample, family: Family) -> FittedLaw:
    """The law at the centre of any covariate."""
    if sample.lots is not None and family.is_normal and sample.censoring is None:
        return _by_analysis_of_variance(sample, family)
    pooled = _by_likelihood(sample, family)
    # Lots of one unit each are independent units.
    return _with_lot_effects(pooled) if 0 < len(sample.lot_names) < sample.size else pooled


def _rows(sample: Sample, family: Family) -> Rows:
    """The rows on the family's scale. Equal ones are merged, so their order changes no digit."""
    ends = sample.lower, sample.upper
    if family.in_logs and (least := ends[1].min()) <= 0:
        raise ValueError(
            f"{sample.name} must be positive for the {family.title} family; got {least:g}"
        )
    lower, upper = (family.transform(end) for end in ends[:: family.sign])
    x = np.zeros(lower.size) if sample.covariate is None else sample.covariate
    is_plain = sample.censoring is None and sample.covariate is None
    order = np.argsort(lower) if is_plain else np.lexsort((x, upper, lower))
    order = order[(np.isfinite(lower) | np.isfinite(upper))[order]]
    table = np.array([lower, upper, x])[:, order]
    is_new = (table != np.roll(table, 1, axis=1)).any(axis=0)
    is_new[:1] = True
    lower, upper, x = table[:, is_new]
    covariates = x[None][: int(sample.covariate is not None)]
    return Rows(lower, upper, covariates, sums_by(np.cumsum(is_new) - 1, sample.weights[order]))


def _by_likelihood(sample: Sample, family: Family) -> FittedLaw:
    rows = _rows(sample, family)
    found = maximise(rows, family.law)
    if found is None:
        raise _no_fit(sample, family, rows)
    scores, trend, spread = found.scores, None, 1.0
    dof = rows.size - rows.parameters + 1
    pivot: Pivot = Integrated(found, family.law)
    if rows.is_exact.all() and rows.size <= _MOST_EXACT:
        if family.is_normal:
            pivot = NormalPivot(rows.size, dof)
        elif rows.parameters == 2 and rows.counts.size <= MOST_ROWS:
            pivot = ExtremePivot(scores)
    if rows.parameters == 3:
        slope, centre, spread = (x.item() for x in (found.slopes, found.centres, found.spreads))
        # With the factor that makes a variance unbiased, it is least squares' for the normal.
        error = found.scale * math.sqrt(found.covariance[2, 2] * rows.size / dof) / spread
        dof = max(rows.failures - 2, 1) if rows.failures else dof
        trend = Trend(
            family.sign * slope / spread, error, dof, centre, family.in_logs, method="likelihood"
        )
    return FittedLaw(family, sample, found.location, found.scale, pivot, scores, trend, spread)


def _by_analysis_of_variance(sample: Sample, family: Family) -> FittedLaw:
    """Fit exact normal values in lots. Each lot has the same weight, as the pivot needs."""
    assert sample.lots is not None
    rows, values, line = _rows(sample, family), family.transform(sample.readings), None
    if sample.covariate is not None:
        line = robust_trend(sample, sample.covariate, family.in_logs)
        values = values - line.slope * (sample.covariate - line.centre)
        rows = rows.rescored([line.slope * line.centre, 1, -line.slope])
    middle, unit = float(np.median(values)), float(np.ptp(values))
    if not unit or (line is not None and not 0 < line.error < math.inf):
        raise _no_fit(sample, family, rows)
    between_lots = min(line.between_lots, 1) if line else 0.0
    table = OneWay((values - middle) / unit, sample.lots, sample.weights, between_lots)
    location = middle + unit * float(table.means.mean())
    scale = unit * math.sqrt(sum(LotsPivot.variances(table)))
    table = replace(table, scores=(values - location) / scale)
    pivot = LotsPivot(table, line.error / scale if line else 0.0)
    scores = rows.rescored([-location / scale, 1 / scale, 0][: rows.parameters])
    return FittedLaw(family, sample, location, scale, pivot, scores, line)


def _with_lot_effects(pooled: FittedLaw) -> FittedLaw:
    """Fit the model of `lot_effects`, starting from the fit that ignores the lots."""
    family, sample, trend = pooled.family, pooled.sample, pooled.trend
    likelihood = _lot_likelihood(pooled)
    if (best := likelihood.maximum()) is None:
        raise _no_fit_in_lots(sample, family, "shows no scatter within lots")
    (a, b, *c), t = best[:-1], best[-1]
    likelihood = replace(likelihood, rows=likelihood.rows.rescored(best[:-1]))
    pivot, scale = LotEffectsPivot(likelihood, t), pooled.scale / b
    if trend is not None:
        per_score = family.sign * scale / pooled.spread
        points, weights = pivot.weighted_points()
        low, high = quantiles(points[:, 2] / points[:, 1], weights, [0.025, 0.975])
        error = abs(per_score) * (high - low) / (2 * special.ndtri(0.975))
        trend = replace(trend, slope=trend.slope - c[0] * per_score, error=error, dof=math.inf)
    ratio, within = float(likelihood.ratio(t)), 1 if family.is_normal else math.pi**2 / 6
    moves = family.sign * scale * likelihood.effects(t)
    return replace(
        pooled,
        location=pooled.location - a * scale,
        scale=scale,
        pivot=pivot,
        scores=pooled.scores.rescored(best[:-1]),
        trend=trend,
        lot_effects=LotEffects(math.atan(ratio), ratio**2 / (ratio**2 + within), moves),
    )


def _lot_likelihood(pooled: FittedLaw) -> LotLikelihood:
    """The likelihood of each lot's rows, as scores of the fit that ignores the lots."""
    family, sample, trend = pooled.family, pooled.sample, pooled.trend
    slope = [] if trend is None else [-family.sign * trend.slope * pooled.spread]
    to_scores = np.array([-pooled.location, 1, *slope]) / pooled.scale
    if trend is not None and sample.covariate is not None:
        sample = replace(sample, covariate=(sample.covariate - trend.centre) / pooled.spread)
    assert sample.lots is not None
    lots = [
        _rows(sample.rows(np.equal(sample.lots, lot)), family).rescored(to_scores)
        for lot in range(len(sample.lot_names))
    ]
    # The scatter between lots needs two of them with failures, and one more for a slope.
    needed = 2 + len(slope)
    if sum(rows.failures > 0 for rows in lots) < needed:
        raise _no_fit_in_lots(sample, family, f"has failures in fewer than {needed} lots")
    if max(rows.failures for rows in lots) < 2:
        raise _no_fit_in_lots(sample, family, "has no lot with two failures")
    if sum(rows.counts.size for rows in lots) > MOST_ROWS:
        lots = [rows.binned(2 * BINS_PER_SCALE) for rows in lots]
    columns = ("lower", "upper", "covariates", "counts")
    rows = Rows(*(np.concatenate([getattr(x, name) for x in lots], axis=-1) for name in columns))
    numbers = np.arange(len(lots)).repeat([each.counts.size for each in lots])
    return LotLikelihood(rows, numbers, family.law)


def _no_fit_in_lots(sample: Sample, family: Family, why: str) -> ValueError:
    return ValueError(
        f"{sample.name} {why}, so the {family.title} family cannot be fitted with lots. Without "
        "lot, the figures would take all units as independent"
    )


def _no_fit(sample: Sample, family: Family, rows: Rows) -> ValueError:
    if sample.censoring is None:
        why = "shows no scatter" + " about its line" * (sample.covariate is not None)
    elif rows.failures:
        why = "has too few distinct failures to show a scatter"
        why += " and a slope" * (sample.covariate is not None)
    else:
        why = "is censored throughout, in a way that shows no scatter"
    return ValueError(
        f"{sample.name} {why}, so the {family.title} family cannot be fitted. The default "
        "method, or pass_fail, may still bound pi"
    )
