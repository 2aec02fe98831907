"""Fits a stated family to a sample, by the method that its censoring and its lots call for."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.covariates import whitening
from qmu_r.analysis.margins.families.family import FAMILIES, StatedFamily
from qmu_r.analysis.margins.families.fitted import FittedDistribution, LotEffects
from qmu_r.analysis.margins.families.lot_effects import LotEffectsPivot, LotLikelihood
from qmu_r.analysis.margins.families.pivots import (
    BINS_PER_SCALE,
    MOST_ROWS,
    Integrated,
    LotsPivot,
    StatedShapePivot,
    quantiles,
)
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.margins.trend import Trend, robust_trend
from qmu_r.checks import Floats, Ints
from qmu_r.row_order import sums_by
from qmu_r.survival.likelihood import Rows, maximise


def fit_samples(
    data: Data, name: str, shape: float | None = None
) -> tuple[FittedDistribution, ...]:
    """Fit the family to each sample. Between two limits, a Gumbel has a fit for each limit."""
    side, family = data.limits.side, FAMILIES[name]
    if family.in_logs and not data.is_performance:
        raise ValueError(
            f"the {family.title} family is for a positive performance as measured, not for a "
            "margin or paired differences: give performance with a threshold or limits"
        )
    if shape is not None:
        if data.sample.lots is not None or not data.has_one_fixed_limit:
            raise ValueError("shape needs one fixed threshold, and cannot take lot")
        family = replace(family, stated_scale=1 / shape)
    families = dict.fromkeys(family.failing_on(each) for each in ([side] if side else [-1, 1]))
    fits = [fit_sample(data.sample, each) for each in families]
    if data.threshold is not None:
        fits.append(fit_sample(data.threshold, family.failing_on(-side)))
    return tuple(fits)


def fit_sample(sample: Sample, family: StatedFamily) -> FittedDistribution:
    """Fit the family to one sample, and return the distribution at the centre of its covariates."""
    slopes = 0 if sample.covariates is None else len(sample.covariates.terms)
    if sample.lots is not None and family.is_normal and sample.censoring is None and slopes <= 1:
        return _by_analysis_of_variance(sample, family)
    if family.stated_scale and not slopes and sample.censoring in (None, "right"):
        return _with_stated_shape(sample, family, family.stated_scale)
    pooled = _by_likelihood(sample, family)
    # Lots of one unit each are independent units.
    return _with_lot_effects(pooled) if 0 < len(sample.lot_names) < sample.size else pooled


def rows_of(sample: Sample, family: StatedFamily, x: Floats | None = None) -> Rows:
    """Return the rows on the family's scale, sorted and merged so that their order is immaterial.

    ``x`` has a row for each of their covariates. By default, those are the sample's terms.
    """
    ends = sample.lower, sample.upper
    if family.in_logs and (least := ends[1].min()) <= 0:
        raise ValueError(
            f"{sample.name} must be positive for the {family.title} family; got {least:g}"
        )
    lower, upper = (family.transform(end) for end in ends[:: family.sign])
    if x is None:
        x = np.empty((0, lower.size)) if sample.covariates is None else sample.covariates.design
    is_plain = sample.censoring is None and not len(x)
    order = np.argsort(lower) if is_plain else np.lexsort((*x, upper, lower))
    order = order[(np.isfinite(lower) | np.isfinite(upper))[order]]
    table = np.array([lower, upper, *x])[:, order]
    is_new = (table != np.roll(table, 1, axis=1)).any(axis=0)
    is_new[:1] = True
    table, counts = table[:, is_new], sums_by(np.cumsum(is_new) - 1, sample.weights[order])
    return Rows(table[0], table[1], table[2:], counts)


def _by_likelihood(sample: Sample, family: StatedFamily) -> FittedDistribution:
    rows, centre, matrix = rows_of(sample, family), np.empty(0), np.empty((0, 0))
    if sample.covariates is not None:
        if not rows.counts.size or (whitened := whitening(rows.covariates, rows.counts)) is None:
            raise _no_fit(sample, family, rows)
        centre, matrix = whitened
        rows = replace(rows, covariates=matrix @ (rows.covariates - centre[:, None]))
    found = maximise(rows, family.distribution, scale=family.stated_scale)
    if found is None:
        raise _no_fit(sample, family, rows)
    pivot = (Integrated if family.stated_scale else family.pivot)(found, family.distribution)
    trend = None
    if family.stated_scale and not centre.size:
        # Failures found at inspections count as the number of exact ones with the same information.
        pivot = StatedShapePivot(max(1 / found.covariance[0, 0], 1), has_run_outs=True)
    if centre.size:
        errors = found.scale * np.linalg.cholesky(found.covariance[2:, 2:]).T @ matrix
        dof = math.inf
        if not family.stated_scale:
            # With the factor that makes a variance unbiased, a normal's errors are those of least
            # squares.
            dof = max(rows.size - centre.size - 1, 1)
            errors *= math.sqrt(rows.size / dof)
            dof = max(rows.failures - centre.size - 1, 1) if rows.failures else dof
        slopes = family.sign * found.slopes @ matrix
        trend = Trend(slopes, errors, dof, centre, family.in_logs, method="likelihood")
    return FittedDistribution(
        family, sample, found.location, found.scale, pivot, found.scores, trend, matrix, 0 * centre
    )


def _with_stated_shape(sample: Sample, family: StatedFamily, scale: float) -> FittedDistribution:
    """Fit a Weibull of known shape in closed form: lives to that power are exponential."""
    rows = rows_of(sample, family)
    if not rows.counts.size:
        raise ValueError(f"{sample.name} is 0 throughout, so the units show nothing")
    log_total = special.logsumexp(rows.lower / scale, b=rows.counts)
    location = scale * (log_total - math.log(max(rows.failures, 1)))
    pivot = StatedShapePivot(rows.failures, has_run_outs=not rows.is_exact.all())
    scores = rows.rescored([-location / scale, 1 / scale])
    return FittedDistribution(family, sample, location, scale, pivot, scores)


def _by_analysis_of_variance(sample: Sample, family: StatedFamily) -> FittedDistribution:
    """Fit exact normal values in lots. Each lot has the same weight, as the pivot needs."""
    assert sample.lots is not None
    rows, values = rows_of(sample, family), family.transform(sample.readings)
    line, error = None, 0.0
    if sample.covariates is not None:
        line = robust_trend(sample, sample.covariates.design, family.in_logs)
        error = line.errors.item()
        values = values + line.rise(sample.covariates.design, line.centre)
        rows = rows.rescored([line.slope * line.centre[0], 1, -line.slope])
    middle, unit = float(np.median(values)), float(np.ptp(values))
    if not unit or (line is not None and not 0 < error < math.inf):
        raise _no_fit(sample, family, rows)
    between_lots = min(line.between_lots, 1) if line else 0.0
    table = OneWay((values - middle) / unit, sample.lots, sample.weights, between_lots)
    location = middle + unit * float(table.means.mean())
    scale = unit * math.sqrt(sum(LotsPivot.variances(table)))
    table = replace(table, scores=(values - location) / scale)
    pivot = LotsPivot(table, error / scale)
    scores = rows.rescored([-location / scale, 1 / scale, 0][: rows.parameters])
    slopes = len(rows.covariates)
    return FittedDistribution(
        family, sample, location, scale, pivot, scores, line, np.eye(slopes), np.zeros(slopes)
    )


def _with_lot_effects(pooled: FittedDistribution) -> FittedDistribution:
    """Fit the model of `lot_effects`, starting from the fit that ignores the lots."""
    family, sample, trend = pooled.family, pooled.sample, pooled.trend
    likelihood = _lot_likelihood(pooled)
    if (best := likelihood.maximum()) is None:
        raise _no_fit_in_lots(sample, family, "shows no scatter within lots")
    a, b, c, t = best[0], best[1], best[2:-1], best[-1]
    likelihood = replace(likelihood, rows=likelihood.rows.rescored(best[:-1]))
    pivot, scale = LotEffectsPivot(likelihood, t), pooled.scale / b
    if trend is not None:
        points, weights = pivot.weighted_points()
        errors = scale * _errors_of(points[:, 2:-1] / points[:, 1:2], weights) @ pooled.whitening
        slopes = trend.slopes - family.sign * scale * c @ pooled.whitening
        trend = replace(trend, slopes=slopes, errors=errors, dof=math.inf)
    ratio = float(likelihood.ratio(t))
    share = ratio**2 / (ratio**2 + family.distribution.variance)
    return replace(
        pooled,
        location=pooled.location - a * scale,
        scale=scale,
        pivot=pivot,
        scores=pooled.scores.rescored(best[:-1]),
        trend=trend,
        lot_effects=LotEffects(
            math.atan(ratio), share, family.sign * scale * likelihood.effects(t)
        ),
    )


def _errors_of(draws: Floats, weights: Floats) -> Floats:
    """Return `Trend.errors` from draws of the slopes, as normals with the same 95% ranges."""
    ranges = np.array([np.ptp(quantiles(each, weights, [0.025, 0.975])) for each in draws.T])
    covariance = np.atleast_2d(np.cov(draws.T, aweights=weights))
    factor = np.linalg.cholesky(covariance).T / np.sqrt(covariance.diagonal())
    return factor * ranges / (2 * special.ndtri(0.975))


def _lot_likelihood(pooled: FittedDistribution) -> LotLikelihood:
    """Return the likelihood of each lot's rows, as scores of the fit that ignores the lots."""
    family, sample, trend = pooled.family, pooled.sample, pooled.trend
    assert sample.lots is not None
    terms, slopes = np.empty((0, sample.lots.size)), np.empty(0)
    if trend is not None and sample.covariates is not None:
        terms = pooled.whitening @ (sample.covariates.design - trend.centre[:, None])
        slopes = family.sign * np.linalg.solve(pooled.whitening.T, trend.slopes)
    # With the lot as one more covariate, only rows of the same lot are merged.
    rows = rows_of(sample, family, np.array([sample.lots, *terms]))
    order = np.argsort(rows.covariates[0], kind="stable")
    lots: Ints = rows.covariates[0, order].astype(np.int64)
    rows = Rows(
        rows.lower[order], rows.upper[order], rows.covariates[1:, order], rows.counts[order]
    )
    rows = rows.rescored(np.array([-pooled.location, 1, *-slopes]) / pooled.scale)

    # The scatter between lots needs two of them with failures, and one more for a slope.
    needed = 3 if slopes.size else 2
    failures = sums_by(lots, rows.counts * np.isfinite(rows.upper - rows.lower))
    if np.count_nonzero(failures) < needed:
        raise _no_fit_in_lots(sample, family, f"has failures in fewer than {needed} lots")
    if failures.max() < 2:
        raise _no_fit_in_lots(sample, family, "has no lot with two failures")
    if np.unique(lots).size < len(sample.lot_names):
        raise _no_fit_in_lots(sample, family, "has a lot whose units were all stopped at 0")
    if lots.size > MOST_ROWS:
        bins = rows.bins(2 * BINS_PER_SCALE, lots)
        rows, lots = rows.merged(bins), lots[np.unique(bins, return_index=True)[1]]
    return LotLikelihood(rows, lots, family.distribution)


def _no_fit_in_lots(sample: Sample, family: StatedFamily, why: str) -> ValueError:
    return ValueError(
        f"{sample.name} {why}, so the {family.title} family cannot be fitted with lots. Without "
        "lot, the figures would take all units as independent"
    )


def _no_fit(sample: Sample, family: StatedFamily, rows: Rows) -> ValueError:
    has_trend, remedy = sample.covariates is not None, "The default method, or pass_fail,"
    if sample.censoring is None:
        why = "shows no scatter about its line" if has_trend else "shows no scatter"
    elif rows.failures:
        why = "has too few distinct failures to show a scatter"
        why += " and a slope" if has_trend else ""
    else:
        why = "is censored throughout, in a way that shows no scatter"
        if family.stated_scale and has_trend:
            why = "has no failure to show a slope"
        if family.name == "weibull" and not family.stated_scale and not has_trend:
            remedy = "A stated shape= (--shape), the default method, or pass_fail"
    return ValueError(
        f"{sample.name} {why}, so the {family.title} family cannot be fitted. {remedy} may still "
        "bound pi"
    )
