"""A family as fitted to one sample: its parameters, and its distribution under any draw."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from qmu_r.analysis.margins.covariates import Point
from qmu_r.analysis.margins.families.family import StatedFamily
from qmu_r.analysis.margins.families.new_lot import Convolved
from qmu_r.analysis.margins.families.pivots import Draws, Pivot, quantiles
from qmu_r.analysis.margins.sample import MOST_LOG, Sample
from qmu_r.analysis.margins.trend import Trend
from qmu_r.checks import Floats, Ints
from qmu_r.survival.distributions import StandardDistribution
from qmu_r.survival.likelihood import Rows

_MOST_UNITS = 10**5  # Of more units than this, an evenly spaced subset is tested and drawn.
_FURTHEST = 1e100  # Scores are clipped to this, so that their squares are finite.


@dataclass(frozen=True, eq=False)
class LotEffects:
    """How lots differ, where that was fitted by likelihood.

    ``angle`` is as in `new_lot`, and ``share`` is the share of the variance that lies between lots.
    ``moves`` has, for each lot, a likely amount by which it moved its values or their logs.
    """

    angle: float
    share: float
    moves: Floats


@dataclass(frozen=True, eq=False)
class FittedDistribution:
    """The distribution of a unit at one value of any covariates.

    Attributes
    ----------
    location, scale
        These are on the family's scale.
    pivot
        How far the true distribution may be from this one.
    scores
        The sample's rows as scores, which are their distances from their location in scales.
    trend
        How the values, or their logs, move with the covariates.
    whitening
        The matrix that puts a step of the terms on the pivot's scale.
    step
        The step of the terms from the trend's centre to this distribution.
    """

    family: StatedFamily
    sample: Sample
    location: float
    scale: float
    pivot: Pivot
    scores: Rows
    trend: Trend | None = None
    whitening: Floats = field(default_factory=lambda: np.empty((0, 0)))
    step: Floats = field(default_factory=lambda: np.empty(0))
    lot_effects: LotEffects | None = None

    def at(self, point: Point | None) -> "FittedDistribution":
        """Return the distribution at a point of the covariates."""
        if self.sample.covariates is None or point is None:
            return self
        return self.at_terms(self.sample.covariates.terms_at(point))

    @np.errstate(over="ignore")
    def at_terms(self, terms: Floats) -> "FittedDistribution":
        assert self.trend is not None
        step = terms - self.trend.centre
        location = self.location + self.family.sign * float(self.trend.slopes @ (step - self.step))
        return replace(self, location=location, step=step)

    @cached_property
    @np.errstate(over="ignore")
    def offset(self) -> Floats:
        """`step`, on the pivot's scale."""
        return self.whitening @ self.step

    def moved(self, by: float) -> "FittedDistribution":
        """Return the fit with ``by`` added to each value, or for a positive family to its log."""
        by = float(np.clip(by, -MOST_LOG, MOST_LOG)) if self.family.in_logs else by
        return replace(self, location=self.location + self.family.sign * by)

    def standard(self, draws: Draws | None = None) -> StandardDistribution | Convolved:
        """Return the distribution of the scores. With lots, it is that of a new lot's unit."""
        if self.lot_effects is None:
            return self.family.distribution
        own = np.array([self.lot_effects.angle])
        angles = own if draws is None or draws.angles is None else draws.angles
        return self.family.in_lots(self.family.distribution, angles)

    @property
    def is_convolved(self) -> bool:
        """Whether a new lot's unit has another standard distribution than a unit within a lot."""
        return isinstance(self.standard(), Convolved)

    @property
    def parameters(self) -> dict[str, float]:
        scale, more = self.scale, {}
        if self.lot_effects is not None and self.is_convolved:
            angle = self.lot_effects.angle
            scale, more = scale * math.cos(angle), {"lot_sd": scale * math.sin(angle)}
        if self.trend is not None and self.trend.slopes.size == 1:
            more["slope"] = self.trend.slope
        location = self.location - self.scale * self.pivot.best.a.item()
        return self.family.parameters(location, scale) | more

    def draws(self, stream: int = 0) -> Draws:
        return self.pivot.draws(self.offset, stream)

    def score(self, value: Any) -> Any:
        with np.errstate(over="ignore"):
            scores = (self.family.transform(value) - self.location) / self.scale
        return np.clip(scores, -_FURTHEST, _FURTHEST)

    def value(self, score: Any) -> Any:
        with np.errstate(over="ignore"):
            return self.family.restore(self.location + self.scale * score)

    def beyond(self, value: Any, side: int, draws: Draws | None = None) -> Floats:
        """Return the probability above ``value`` if ``side`` is 1, and else below it."""
        draws = draws or self.pivot.best
        return self.standard(draws).tail(
            draws.a + draws.b * self.score(value), side * self.family.sign
        )

    def density(self, value: Any, draws: Draws | None = None) -> Floats:
        draws = draws or self.pivot.best
        logs = self.standard(draws).log_density(draws.a + draws.b * self.score(value))
        if self.family.in_logs:
            logs = logs - np.log(np.where(value > 0, value, np.inf))
        with np.errstate(over="ignore"):
            return np.exp(logs - math.log(self.scale)) * draws.b

    def quantile(self, tail: Any, side: int, draws: Draws | None = None) -> Floats:
        """Return the value that has the probability ``tail`` beyond it."""
        draws = draws or self.pivot.best
        true = self.standard(draws).score(tail, side * self.family.sign)
        return self.value((true - draws.a) / draws.b)

    def beyond_bound(self, value: float, side: int, level: float) -> float:
        """Return the upper confidence bound, at ``level``, on the probability `beyond`."""
        if self.is_convolved:
            draws = self.draws()
            return quantiles(self.beyond(value, side, draws), draws.weights, [level])[0]
        side, score = side * self.family.sign, float(self.score(value))
        if abs(score) < _FURTHEST:
            score = self.pivot.true_score(score, level if side < 0 else 1 - level, self.offset)
        return float(self.family.distribution.tail(score, side))

    def quantile_bound(self, tail: float, side: int, level: float) -> float:
        """Return the bound that `quantile` does not lie beyond, with confidence ``level``."""
        side *= self.family.sign
        distribution = self.standard(self.draws()) if self.lot_effects else self.family.distribution
        true = distribution.score(tail, side)
        score = self.pivot.fitted_score(true, level if side > 0 else 1 - level, self.offset)
        return float(self.value(score))

    @cached_property
    def units(self) -> tuple[Ints, Floats, Floats]:
        """For each unit: its row, its place from 0 to 1 among the row's units, and its score.

        Censored units are spread over their intervals according to the fitted distribution.
        """
        scores, distribution = self.scores, self.standard()
        count, ends = int(min(scores.size, _MOST_UNITS)), np.cumsum(scores.counts)
        ranks = (np.arange(count) + 0.5) * (scores.size / count)
        rows: Any = np.searchsorted(ends, ranks)
        places = 1 - (ends[rows] - ranks) / scores.counts[rows]
        found, hidden = scores.lower[rows], ~scores.is_exact[rows]
        # A row of one unit would always put it at the middle of its interval. Multiples of the
        # golden ratio spread such units evenly.
        turns = (0.5 + np.cumsum(~scores.is_exact)[rows[hidden]] * (5**0.5 - 1) / 2) % 1 - 0.5
        shares = places[hidden] + turns / scores.counts[rows[hidden]]
        near, far = (
            distribution.tail(end[rows[hidden]], 1) for end in (scores.lower, scores.upper)
        )
        spread = distribution.score((near + shares * (far - near)).clip(1e-300, 1 - 1e-16), 1)
        found[hidden] = spread.clip(found[hidden], scores.upper[rows[hidden]])
        return rows, places, found
