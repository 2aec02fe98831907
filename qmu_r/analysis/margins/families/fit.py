"""A family fitted to one sample: its parameters, and its law under any draw of the pivots."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from qmu_r.analysis.margins.clustering import OneWay
from qmu_r.analysis.margins.families.laws import Family
from qmu_r.analysis.margins.families.pivots import (
    FITTED,
    MOST_ROWS,
    Draws,
    ExtremePivot,
    Integrated,
    LotsPivot,
    NormalPivot,
    Pivot,
)
from qmu_r.analysis.margins.line import Line, fit_line
from qmu_r.analysis.margins.sample import Sample
from qmu_r.checks import Floats
from qmu_r.row_order import sums_by
from qmu_r.survival.likelihood import Rows, maximise

_MOST_UNITS = 10**5  # Of more, an even choice is tested and drawn.
_MOST_EXACT = 10**9  # Units. With more, rounding spoils the integral, and it is not needed.
_FURTHEST = 1e100  # Of scores, so that their squares are finite.


@dataclass(frozen=True, eq=False)
class Fit:
    """The law at one covariate, which is ``offset`` on the scale of the one in ``scores``.

    ``location`` and ``scale`` are on the family's scale. ``line`` is that of the values, or of
    their logs, against the covariate as given, whose standard deviation is ``spread``.
    """

    family: Family
    location: float
    scale: float
    pivot: Pivot
    scores: Rows
    line: Line | None = None
    spread: float = 1.0
    offset: float = 0.0

    def at(self, covariate: float | None) -> "Fit":
        if self.line is None or covariate is None:
            return self
        distance = covariate - self.line.centre
        location = self.location + self.family.sign * self.line.slope * distance
        return replace(self, location=location, offset=distance / self.spread)

    @property
    def parameters(self) -> dict[str, float]:
        slope = {} if self.line is None else {"slope": float(self.line.slope)}
        return self.family.parameters(self.location, self.scale) | slope

    def draws(self, stream: int = 0) -> Draws:
        return self.pivot.draws(self.offset, stream)

    def score(self, value: Any) -> Any:
        with np.errstate(over="ignore"):
            scores = (self.family.transform(value) - self.location) / self.scale
        return np.clip(scores, -_FURTHEST, _FURTHEST)

    def value(self, score: Any) -> Any:
        with np.errstate(over="ignore"):
            return self.family.restore(self.location + self.scale * score)

    def beyond(self, value: Any, side: int, draws: Draws = FITTED) -> Floats:
        """The probability above ``value`` if ``side`` is 1, and else below it."""
        return self.family.law.tail(draws.a + draws.b * self.score(value), side * self.family.sign)

    def density(self, value: Any, draws: Draws = FITTED) -> Floats:
        logs = self.family.law.log_density(draws.a + draws.b * self.score(value))
        if self.family.in_logs:
            logs = logs - np.log(np.where(value > 0, value, np.inf))
        with np.errstate(over="ignore"):
            return np.exp(logs - math.log(self.scale)) * draws.b

    def quantile(self, tail: Any, side: int, draws: Draws = FITTED) -> Floats:
        """The value that has the probability ``tail`` beyond it."""
        true = self.family.law.score(tail, side * self.family.sign)
        return self.value((true - draws.a) / draws.b)

    def beyond_bound(self, value: float, side: int, level: float) -> float:
        """The bound that `beyond` is below with confidence ``level``."""
        side, score = side * self.family.sign, float(self.score(value))
        if abs(score) < _FURTHEST:
            score = self.pivot.true_score(score, level if side < 0 else 1 - level, self.offset)
        return float(self.family.law.tail(score, side))

    def quantile_bound(self, tail: float, side: int, level: float) -> float:
        """The bound that `quantile` is not beyond, with confidence ``level``."""
        side *= self.family.sign
        true = float(self.family.law.score(tail, side))
        score = self.pivot.fitted_score(true, level if side > 0 else 1 - level, self.offset)
        return float(self.value(score))

    @cached_property
    def units(self) -> tuple[Floats, Floats, Floats]:
        """For each unit: its row, its place from 0 to 1 among the row's units, and its score.

        Censored units are spread over their intervals as the fitted law has it.
        """
        scores, law = self.scores, self.family.law
        count, ends = int(min(scores.size, _MOST_UNITS)), np.cumsum(scores.counts)
        ranks = (np.arange(count) + 0.5) * (scores.size / count)
        rows: Any = np.searchsorted(ends, ranks)
        places = 1 - (ends[rows] - ranks) / scores.counts[rows]
        found, hidden = scores.lower[rows], ~scores.is_exact[rows]
        # Rows of one unit each would all be at their middle. The golden ratio scatters them.
        turns = (0.5 + np.cumsum(~scores.is_exact)[rows[hidden]] * (5**0.5 - 1) / 2) % 1 - 0.5
        shares = places[hidden] + turns / scores.counts[rows[hidden]]
        near, far = (law.tail(end[rows[hidden]], 1) for end in (scores.lower, scores.upper))
        spread = law.score((near + shares * (far - near)).clip(1e-300, 1 - 1e-16), 1)
        found[hidden] = spread.clip(found[hidden], scores.upper[rows[hidden]])
        return rows, places, found


def fit_of(sample: Sample, family: Family) -> Fit:
    """At the covariate's centre."""
    if family not in sample.memo:
        sample.memo[family] = (_by_likelihood if sample.lots is None else _in_lots)(sample, family)
    return sample.memo[family]


def _rows(sample: Sample, family: Family) -> Rows:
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
    covariates = x[None][: int(sample.covariate is not None)]
    return Rows(lower, upper, covariates, sums_by(np.cumsum(is_new) - 1, sample.weights[order]))


def _by_likelihood(sample: Sample, family: Family) -> Fit:
    rows = _rows(sample, family)
    found = maximise(rows, family.law)
    if found is None:
        raise _no_fit(sample, family, rows)
    scores, line, spread = found.scores, None, 1.0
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
        line = Line(family.sign * slope / spread, error, dof, centre)
    return Fit(family, found.location, found.scale, pivot, scores, line, spread)


def _in_lots(sample: Sample, family: Family) -> Fit:
    """Each lot has the same weight in the mean, as the pivot needs."""
    assert sample.lots is not None
    rows, values, line = _rows(sample, family), family.transform(sample.values), None
    if sample.covariate is not None:
        line = fit_line(replace(sample, in_logs=family.in_logs), sample.covariate)
        values = values - line.slope * (sample.covariate - line.centre)
        rows = rows.moved([line.slope * line.centre, 1, -line.slope])
    middle, unit = float(np.median(values)), float(np.ptp(values))
    if not unit or (line is not None and not 0 < line.error < math.inf):
        raise _no_fit(sample, family, rows)
    between_lots = min(line.between_lots, 1) if line else 0.0
    table = OneWay((values - middle) / unit, sample.lots, sample.weights, between_lots)
    location = middle + unit * float(table.means.mean())
    scale = unit * math.sqrt(sum(LotsPivot.variances(table)))
    table = replace(table, scores=(values - location) / scale)
    pivot = LotsPivot(table, line.error / scale if line else 0.0)
    scores = rows.moved([-location / scale, 1 / scale, 0][: rows.parameters])
    return Fit(family, location, scale, pivot, scores, line)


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


def normal_factor(size: float, score: float, level: float) -> float:
    """The one-sided tolerance factor: sample standard deviations that reach the true ``score``."""
    if size > _MOST_EXACT:
        return score + special.ndtri(level) * math.sqrt((1 + score**2 / 2) / size)
    return NormalPivot(size, size - 1).fitted_score(score, level) * math.sqrt(1 - 1 / size)
