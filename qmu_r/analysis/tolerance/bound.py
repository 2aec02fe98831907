"""`tolerance_bound`: from a user's values and options to the result."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.analysis.margins.arguments import keeping_ties, read_sample
from qmu_r.analysis.margins.diagnostics import DRIFT, LOTS_ALIKE, SERIAL, SWITCHED_OFF, check
from qmu_r.analysis.margins.families.family import FAMILIES, FEWEST, NORMAL_THEORY
from qmu_r.analysis.margins.families.goodness import doubts_of_rounding, examined
from qmu_r.analysis.margins.families.law import FittedLaw
from qmu_r.analysis.margins.grounds import counted_upper, plain_upper
from qmu_r.analysis.margins.methods import require_enough
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.sample import Data, Limits, Sample
from qmu_r.analysis.tolerance import methods
from qmu_r.analysis.tolerance.pooling import may_be_pooled
from qmu_r.analysis.tolerance.result import ToleranceBound
from qmu_r.analysis.verdict import Assumption, Condition, Grounds, failed_first, judge
from qmu_r.errors import collect, warn_all
from qmu_r.estimate import Estimate
from qmu_r.frames import columns_of
from qmu_r.missing_codes import warn_of_codes
from qmu_r.row_order import FALSE_ALARMS

_METHODS = (*FAMILIES, "nonparametric")
_SIDES = {"lower": (-1,), "upper": (1,), "both": (-1, 1)}
_FEW_LOTS = 5  # With fewer, CMH-17 calls an ANOVA basis value an estimate.
_NOT_ALLOWED_FOR = {
    SERIAL: "Neighbouring values are not independent, so the bound may be too hopeful. If units "
    "come in lots, declare them with lot= (--lot).",
    DRIFT: "The values drift from the first row to the last, so the bound is for no one time. "
    "analyze allows for drift, and takes its cause as a covariate.",
    LOTS_ALIKE: "Some lots scatter more than others, so the bound may be too hopeful for a wide "
    "one. The default method of analyze allows for that.",
}


def tolerance_bound(
    x: ArrayLike | str,
    content: float = 0.99,
    conf_level: float = 0.95,
    side: str = "lower",
    method: str = "normal",
    lot: ArrayLike | str | None = None,
    threshold: float | None = None,
    *,
    assume_independent: bool = False,
    data: Any = None,
) -> ToleranceBound:
    """Bound a share of all units, with a stated confidence. By default, this is the A-basis value.

    Parameters
    ----------
    x
        Three or more measurements, in the order of production or test. Missing ones are dropped.
    content
        The share of units that the bound holds for: 0.99 for an A-basis, and 0.90 for a B-basis.
    conf_level
        The confidence in that. It is one-sided, unlike that of `analyze`.
    side
        "lower", as for a strength; "upper", as for a load; or "both", for an interval.
    method
        A family that you state: "normal", "lognormal", "weibull", "loglogistic", or "gumbel", whose
        long tail is on the bound's side. Or "nonparametric": an order statistic if there are
        enough values, and otherwise Hanson and Koopmans' bound, which takes their logs as
        log-concave.
    lot
        Each value's lot. The normal and the lognormal then give the bound for a new lot. The other
        methods pool the lots, and warn if they differ.
    threshold
        A limit that a one-sided bound should clear. It adds the k-factor and the tolerance ratio.
    assume_independent
        Switches off the tests of the rows' order.
    data
        A data frame. ``x`` and ``lot`` may then be the names of its columns.

    Returns
    -------
    ToleranceBound
        With ``bound``, or ``lower`` and ``upper``; ``assumptions``, ``warnings`` and ``plot``.

    Notes
    -----
    One-sided bounds of a family are exact: by the noncentral t for the normal, and by Lawless's
    conditional method for the Weibull. With lots, they are those of the one-way ANOVA method of the
    Composite Materials Handbook, CMH-17.

    Examples
    --------
    >>> strengths = [137.4, 139.4, 150.9, 141.4, 141.8, 151.9, 143.2, 146.5, 133.8, 144.9]
    >>> found = tolerance_bound(strengths, content=0.9, threshold=120)
    >>> round(found.bound, 1), round(found.tolerance_ratio, 2), found.passes
    (129.7, 2.6, True)
    """
    x, lot = columns_of("tolerance_bound", data, content, x=x, lot=lot)
    settings = Settings.checked(content, conf_level, side, method, threshold)
    unchecked = SWITCHED_OFF * checks.flag("assume_independent", assume_independent)
    with collect() as doubts:
        x, limit = keeping_ties(x, threshold)
        settings = replace(
            settings, threshold=None if limit is None else checks.number("threshold", limit)
        )
        sample, missing = read_sample("x", x, {} if lot is None else {"lot": lot})
        warn_of_codes("x", sample.readings)
    result = bound_of(sample, settings, missing, doubts, unchecked)
    warn_all(result.warnings)
    return result


@dataclass(frozen=True)
class Settings:
    """The user's choices besides the data."""

    content: float
    conf_level: float
    side: str
    method: str
    threshold: float | None

    @classmethod
    def checked(
        cls, content: float, conf_level: float, side: str, method: str, threshold: float | None
    ) -> Settings:
        side = checks.choice_in_any_case("side", side, _SIDES)
        if threshold is not None and side == "both":
            raise ValueError("threshold needs the side 'lower' or 'upper', to say what fails")
        return cls(
            checks.probability("content", content),
            # With less, as 0.05 given for 0.95, a bound is more hopeful than its estimate.
            checks.number("conf_level", conf_level, at_least=0.5, below=1),
            side,
            checks.choice_in_any_case("method", method, _METHODS),
            None if threshold is None else checks.number("threshold", threshold),
        )


def bound_of(
    sample: Sample, settings: Settings, missing: int, doubts: Sequence[str], unchecked: str
) -> ToleranceBound:
    """The result holds the warnings, which are not issued. ``unchecked`` is as in `check`."""
    if sample.censoring is not None:
        raise ValueError(f"{sample.name} must not be censored; analyze takes censored values")
    require_enough(Data(sample), FEWEST)
    method, sides, lots = settings.method, _SIDES[settings.side], len(sample.lot_names)
    poolable = None if sample.lots is None else may_be_pooled(sample.readings, sample.lots)
    request = methods.Request(sample, settings.content, settings.conf_level, sides)
    used = (
        request
        if method in NORMAL_THEORY
        else replace(request, sample=replace(sample, lots=None, lot_names=()))
    )
    if method in NORMAL_THEORY:
        found = methods.normal(used, FAMILIES[method])
        if 0 < lots < _FEW_LOTS:
            doubts = [*doubts, f"{lots} lots say little of a new one, so the bound may be far out."]
    elif method in FAMILIES:
        found = methods.by_pivot(used, FAMILIES[method])
    else:
        found = methods.nonparametric(used)
    doubts = [*doubts, *(text for fit in found.fits[:1] for text in doubts_of_rounding(fit))]
    if settings.content < 0.5:
        doubts = [*doubts, "content is the share that the bound holds for, and is below a half."]
    families = tuple(map(examined, found.fits))
    assumptions = failed_first(
        [
            *(each.assumption(tests=len(families)) for each in families),
            *found.assumptions,
            *([_pooled(poolable)] if lots and method not in NORMAL_THEORY else []),
            *_checked(sample, unchecked, found.fits),
        ]
    )
    ends, k_factor, ratio, passes = dict(zip(sides, found.bounds, strict=True)), None, None, None
    grounds = None
    if settings.threshold is not None:
        k_factor = _k_factor(request, method, settings.threshold)
        ratio, clears = _ratio(found, sides[0], settings.threshold)
        grounds = _grounds(request, settings.threshold, clears, found, assumptions)
        passes = judge(grounds, 1 - settings.content).verdict == "met"
    return ToleranceBound(
        bound=found.bounds[0] if len(sides) == 1 else None,
        lower=ends.get(-1, -math.inf),
        upper=ends.get(1, math.inf),
        estimate=found.estimates[0] if len(sides) == 1 else None,
        factor=found.factor,
        how=found.how,
        n=sample.size,
        missing=missing,
        **vars(settings),
        k_factor=k_factor,
        tolerance_ratio=ratio,
        passes=passes,
        lots=lots or None,
        poolable=poolable,
        families=families,
        assumptions=assumptions,
        warnings=(*(each.detail for each in assumptions if each.status == "failed"), *doubts),
        _values=sample.readings,
        _fits=found.fits,
        _grounds=grounds,
        _axis=sample.label.axis("Value"),
    )


def _pooled(poolable: bool | None) -> Assumption:
    name = "the lots are alike"
    if poolable is None:
        return Assumption(name, "not checked", "the lots are too small to compare")
    if poolable:
        return Assumption(name, "held")
    return Assumption(
        name,
        "failed",
        "The lots differ, and this method pools them, so the bound may be too hopeful for a new "
        "lot. The normal and the lognormal allow for lots.",
    )


def _checked(sample: Sample, unchecked: str, fits: Sequence[FittedLaw]) -> Iterator[Assumption]:
    """The checks of `analyze`. A tolerance bound is widened for none of their findings."""
    for each in check(sample, FALSE_ALARMS, unchecked, law=next(iter(fits), None)).assumptions:
        is_found = each.status == "failed"
        yield (
            replace(each, detail=_NOT_ALLOWED_FOR[each.name], allowed_for=False)
            if is_found
            else each
        )


def _grounds(
    request: methods.Request,
    threshold: float,
    clears: bool,
    found: methods.Bounds,
    assumptions: tuple[Assumption, ...],
) -> Grounds:
    """A bound that ``clears`` the threshold shows that pi is at most 1 less the content."""
    limits = Limits(upper=threshold) if request.sides[0] > 0 else Limits(lower=threshold)
    data, level = Data(request.sample, limits), max(2 * request.conf_level - 1, 1e-9)
    needs = [Condition("family", f"the {fit.family.title} family holds") for fit in found.fits]
    if found.how == methods.HANSON_KOOPMANS:
        needs = [Condition("tail", "the logs' distribution stays log-concave beyond the data")]

    @cache
    def plain() -> float:
        if request.sample.lots is None:
            return counted_upper(data, level)
        return plain_upper(data, Options(request.tail, level))

    return Grounds(0, request.tail if clears else 1, assumptions, lambda: needs, lambda _: plain())


def _k_factor(request: methods.Request, method: str, threshold: float) -> Estimate:
    family = FAMILIES[method if method in NORMAL_THEORY else "normal"]
    spread = request.spread(family)
    value = request.sides[0] * (float(family.transform(threshold)) - spread.mean) / spread.sd
    lower = spread.least_score(value, request.conf_level) if abs(value) < 1e100 else value
    of = "logs" if family.in_logs else "values"
    return Estimate(value, lower, math.inf, f"that of the {of}, and its bound takes them as normal")


def _ratio(found: methods.Bounds, side: int, threshold: float) -> tuple[float, bool]:
    """The tolerance ratio, and whether it is above 1."""
    estimate, bound = found.estimates[0], found.bounds[0]
    passes, uncertainty = side * (threshold - bound) > 0, side * (bound - estimate)
    if uncertainty <= 0:  # As where the bound and the estimate are tied values.
        return (math.inf if passes else 0.0), passes
    return side * (threshold - estimate) / uncertainty, passes
