"""Each method's estimate of a quantile, and its bound. A side is -1 below, and 1 above."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.families.family import StatedFamily
from qmu_r.analysis.margins.families.fit import fit_sample
from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.families.pivots import quantiles
from qmu_r.analysis.margins.ranked import FEWEST_TIED, Ranked
from qmu_r.analysis.margins.sample import Sample
from qmu_r.analysis.margins.searches import root
from qmu_r.analysis.tolerance import factors
from qmu_r.analysis.verdict import Assumption, units_to_show
from qmu_r.checks import Floats

HANSON_KOOPMANS = "Hanson-Koopmans"


@dataclass(frozen=True)
class Request:
    sample: Sample
    content: float
    conf_level: float
    sides: tuple[int, ...]

    @property
    def tail(self) -> float:
        """The share beyond each estimated quantile."""
        return (1 - self.content) / len(self.sides)

    def spread(self, family: StatedFamily) -> factors.Spread:
        values, lots = family.transform(self.sample.readings), self.sample.lots
        lots = np.zeros(values.size, np.int64) if lots is None else lots
        # In a unit near their size, squares neither overflow nor vanish.
        unit = 2.0 ** math.floor(math.log2(abs(values).max()))
        found = factors.Spread.of(OneWay(values / unit, lots, self.sample.weights))
        return replace(found, mean=found.mean * unit, sd=found.sd * unit)


@dataclass(frozen=True)
class QuantileBounds:
    """For each of the request's sides, the ``estimates`` and the ``bounds``."""

    estimates: list[float]
    bounds: list[float]
    how: str
    factor: float | None = None
    fits: tuple[FittedDistribution, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    warnings: tuple[str, ...] = ()


def normal(request: Request, family: StatedFamily) -> QuantileBounds:
    """Return the bounds at the mean, minus or plus a factor times the standard deviation."""
    fit, spread = fit_sample(request.sample, family), request.spread(family)
    score, how = -special.ndtri(request.tail), "exact"
    if len(request.sides) == 1:
        factor = spread.factor(score, request.conf_level)
        how = "one-way ANOVA, for a new lot" if spread.lots else how
    elif spread.lots:
        return _interval(request, (fit,))
    else:
        factor = factors.two_sided_factor(spread.n, request.content, request.conf_level)
    estimates, bounds = (
        [float(family.restore(spread.mean + side * far * spread.sd)) for side in request.sides]
        for far in (score, factor)
    )
    return QuantileBounds(estimates, bounds, how, factor, (fit,))


def by_pivot(request: Request, family: StatedFamily) -> QuantileBounds:
    """Return the bounds for a family that has no tolerance factor in closed form."""
    families = dict.fromkeys(family.failing_on(side) for side in request.sides)
    fits = tuple(fit_sample(request.sample, each) for each in families)
    if len(request.sides) == 2:
        return _interval(request, fits)
    (fit,), (side,) = fits, request.sides
    estimate = float(fit.quantile(request.tail, side)[0])
    bound = fit.quantile_bound(request.tail, side, request.conf_level)
    return QuantileBounds([estimate], [bound], "exact, by the conditional method", fits=fits)


def _interval(request: Request, fits: tuple[FittedDistribution, ...]) -> QuantileBounds:
    """Return a two-sided tolerance interval, made of two one-sided bounds at one level.

    That level is chosen so that the interval holds the content with the requested confidence.
    """
    draws = [fit.draws(stream) for stream, fit in enumerate(fits)]
    weights = np.prod([each.weights for each in draws], axis=0)
    ends = [(fits[0], -1, draws[0]), (fits[-1], 1, draws[-1])]

    def bounds(logit: float) -> list[float]:
        level = float(special.expit(np.clip(logit, -30, 30)))
        return [fit.quantile_bound(request.tail, side, level) for fit, side, _ in ends]

    def excess(logit: float) -> float:
        pairs = zip(ends, bounds(logit), strict=True)
        outside: Floats = np.add(*(fit.beyond(x, side, each) for (fit, side, each), x in pairs))
        return 1 - request.content - quantiles(outside, weights, [request.conf_level])[0]

    estimates = [float(fit.quantile(request.tail, side)[0]) for fit, side, _ in ends]
    how = fits[0].pivot.method.replace("exact", "generalised pivot")
    return QuantileBounds(estimates, bounds(root(excess, 1, 1, 1e-6)), how, fits=fits)


def nonparametric(request: Request) -> QuantileBounds:
    ranked, sides = Ranked.of(request.sample.readings, request.sample.counts), request.sides
    estimates = [ranked.quantile(request.tail if side < 0 else 1 - request.tail) for side in sides]
    rank = factors.outer_values(ranked.size, request.content, request.conf_level) // len(sides)
    if rank:
        bounds, warnings = _outer_values(ranked, rank, sides)
        how = f"order statistic {rank:,} from the end"
        return QuantileBounds(estimates, bounds, how, warnings=warnings)

    needed = units_to_show(1 - request.content, request.conf_level, len(sides) - 1)
    (least, greatest), warnings = _outer_values(ranked, 1, (-1, 1))
    if least <= 0:
        raise ValueError(
            f"an order statistic needs {needed:,} values, and with {ranked.size:,} the bound is "
            f"Hanson and Koopmans', for which they must be positive; got {least:g}. Or name a "
            "family as the method"
        )
    level = 1 - (1 - request.conf_level) / len(sides)  # Bonferroni's, for two ends.
    z = factors.hanson_koopmans_factor(ranked.size, 1 - request.tail, level)
    with np.errstate(over="ignore"):
        beyond = np.exp((z - 1) * (math.log(greatest) - math.log(least)))
        bounds = [float(least / beyond if side < 0 else greatest * beyond) for side in sides]
    assumption = Assumption(
        "the logs have a log-concave distribution",
        "not checked",
        "Hanson and Koopmans' bound needs it. It holds for the lognormal and the Weibull, and "
        f"fails for a mixture with a few stray units. {needed:,} values would need no assumption",
        check="tail",
    )
    return QuantileBounds(
        estimates, bounds, HANSON_KOOPMANS, z, assumptions=(assumption,), warnings=warnings
    )


def _outer_values(
    ranked: Ranked, rank: int, sides: Sequence[int]
) -> tuple[list[float], tuple[str, ...]]:
    """Return the value at ``rank`` from each end, and any warning that it was moved outward.

    A rounded reading may truly lie further out. So tied readings are spread over their step.
    """
    found, is_moved = [], False
    for side in sides:
        place = rank - 1 if side < 0 else ranked.size - rank
        value = float(ranked[place])
        tied = ranked.at_least(value) - ranked.above(value)
        spread = float(ranked.spread(place))
        is_further = tied >= FEWEST_TIED and side * (spread - value) > 0
        found.append(spread if is_further else value)
        is_moved |= is_further
    warning = "The readings are rounded, so the bound allows for values within their step."
    return found, (warning,) if is_moved else ()
