"""`tolerance_bound`: from a user's values and options to the result."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.analysis.margins.analyze import point_of
from qmu_r.analysis.margins.arguments import keeping_ties, read_sample, stated_terms
from qmu_r.analysis.margins.diagnostics import SWITCHED_OFF, check
from qmu_r.analysis.margins.families.family import FAMILIES, FEWEST, NORMAL_THEORY
from qmu_r.analysis.margins.families.goodness import FamilyFit, rounding_warnings, with_test_of_fit
from qmu_r.analysis.margins.findings import FITTED_TAIL, assumptions_of, beyond_the_data
from qmu_r.analysis.margins.grounds import counted_upper, fallback, grounds, plain_upper
from qmu_r.analysis.margins.methods import require_enough
from qmu_r.analysis.margins.options import Skip
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.tolerance import methods
from qmu_r.analysis.tolerance.analysed import Analysed
from qmu_r.analysis.tolerance.pooling import may_be_pooled
from qmu_r.analysis.tolerance.result import ToleranceBound
from qmu_r.analysis.verdict import Assumption, Condition, Grounds, failed_first, is_met
from qmu_r.errors import collect, warn_all
from qmu_r.estimate import Estimate
from qmu_r.frames import columns_of
from qmu_r.missing_codes import warn_of_codes
from qmu_r.row_order import FALSE_ALARMS

_METHODS = (*FAMILIES, "nonparametric")
_SIDES = {"lower": (-1,), "upper": (1,), "both": (-1, 1)}
_FEW_LOTS = 5  # With fewer, CMH-17 calls an ANOVA basis value an estimate.
_UNEVEN_LOTS = (
    "Some lots scatter more than others, so the bound may be too hopeful for a wide one. The "
    "default method of analyze allows for that."
)


def tolerance_bound(
    x: ArrayLike | str,
    content: float = 0.99,
    conf_level: float = 0.95,
    side: str = "lower",
    method: str = "normal",
    lot: ArrayLike | str | None = None,
    threshold: float | None = None,
    *,
    counts: ArrayLike | str | None = None,
    covariate: ArrayLike | str | Sequence[str] | None = None,
    at: float | Mapping[str, float] | None = None,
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
    counts
        How many units each row stands for.
    covariate, at
        As in `analyze`. The bound is then for units at ``at``, such as an age. It is an end of the
        interval of `Analysis.quantile`, and "nonparametric" means the default method there.
    assume_independent
        Switches off the tests of the rows' order.
    data
        A data frame. Each argument that takes a column may then be the name of one of its columns.

    Returns
    -------
    ToleranceBound
        With ``bound``, or ``lower`` and ``upper``; ``assumptions``, ``warnings`` and ``plot``.

    Notes
    -----
    One-sided bounds of a family are exact: by the noncentral t for the normal, and by Lawless's
    conditional method for the Weibull. With lots, they are those of the one-way ANOVA method of the
    Composite Materials Handbook, CMH-17. If the rows are serially correlated or drift, the bound is
    widened as the intervals of `analyze` are.

    Examples
    --------
    >>> strengths = [137.4, 139.4, 150.9, 141.4, 141.8, 151.9, 143.2, 146.5, 133.8, 144.9]
    >>> found = tolerance_bound(strengths, content=0.9, threshold=120)
    >>> round(found.bound, 1), round(found.tolerance_ratio, 2), found.passes
    (129.7, 2.6, True)
    """
    x, lot, counts = columns_of("tolerance_bound", data, content, x=x, lot=lot, counts=counts)
    columns = {
        "counts": counts,
        "lot": lot,
        "covariate": stated_terms("tolerance_bound", data, covariate),
    }
    settings = ToleranceSettings.checked(content, conf_level, side, method, threshold)
    skip = SWITCHED_OFF if checks.flag("assume_independent", assume_independent) else None
    with collect() as warnings:
        x, limit = keeping_ties(x, threshold)
        settings = replace(
            settings, threshold=None if limit is None else checks.number("threshold", limit)
        )
        sample, missing = read_sample("x", x, {k: v for k, v in columns.items() if v is not None})
        warn_of_codes("x", sample.readings)
    result = bound_of(sample, settings, missing, warnings, skip, at)
    warn_all(result.warnings)
    return result


@dataclass(frozen=True)
class ToleranceSettings:
    """The user's choices besides the data."""

    content: float
    conf_level: float
    side: str
    method: str
    threshold: float | None

    @classmethod
    def checked(
        cls, content: float, conf_level: float, side: str, method: str, threshold: float | None
    ) -> ToleranceSettings:
        side = checks.choice_in_any_case("side", side, _SIDES)
        if threshold is not None and side == "both":
            raise ValueError("threshold needs the side 'lower' or 'upper', to say what fails")
        return cls(
            checks.probability("content", content),
            # Below 0.5, as when 0.05 is given for 0.95, a bound is more optimistic than its
            # estimate.
            checks.number("conf_level", conf_level, at_least=0.5, below=1),
            side,
            checks.choice_in_any_case("method", method, _METHODS),
            None if threshold is None else checks.number("threshold", threshold),
        )


@dataclass(frozen=True)
class _Found:
    """The bounds, with what they rest on.

    ``grounds`` takes whether the bound clears the threshold, and returns the verdict's grounds.
    """

    bounds: methods.QuantileBounds
    families: tuple[FamilyFit, ...]
    assumptions: tuple[Assumption, ...]
    warnings: list[str]
    grounds: Callable[[bool], Grounds]
    values: Sample
    poolable: bool | None = None


def bound_of(
    sample: Sample,
    settings: ToleranceSettings,
    missing: int,
    warnings: Sequence[str],
    skip: Skip | None,
    at: Any = None,
) -> ToleranceBound:
    """Return the bound for a checked sample. Its warnings are listed, but not issued.

    ``skip`` is as in `check`.
    """
    if sample.censoring is not None:
        raise ValueError(f"{sample.name} must not be censored; analyze takes censored values")
    require_enough(Data(sample), FEWEST)
    sides, covariates, point = _SIDES[settings.side], sample.covariates, point_of(sample, at)
    if covariates and point is None and len(sides) == 2:
        raise ValueError("an interval with a covariate needs at, since neither end is the worse")
    request = methods.Request(sample, settings.content, settings.conf_level, sides)
    analysed = Analysed(request, settings.method, settings.threshold, skip, point)
    found = _at_a_covariate(analysed) if covariates else _of_one_population(analysed)
    point = analysed.answers[0].question.at if covariates else None
    bounds, warnings = found.bounds, [*warnings, *found.warnings]
    if settings.content < 0.5:
        warnings.append("content is the share that the bound holds for, and is below a half.")
    ends = dict(zip(sides, bounds.bounds, strict=True))
    k_factor, ratio, passes, judged = None, None, None, None
    if settings.threshold is not None:
        if covariates is None:
            is_widened = any(each.allowed_for for each in found.assumptions)
            k_factor = _k_factor(request, settings.method, settings.threshold, is_widened)
        ratio, clears = _ratio(bounds, sides[0], settings.threshold)
        judged = found.grounds(clears)
        passes = is_met(judged, 1 - settings.content, extrapolate=True)
    failed = [each.detail for each in found.assumptions if each.status == "failed"]
    return ToleranceBound(
        bound=bounds.bounds[0] if len(sides) == 1 else None,
        lower=ends.get(-1, -math.inf),
        upper=ends.get(1, math.inf),
        estimate=bounds.estimates[0] if len(sides) == 1 else None,
        factor=bounds.factor,
        how=bounds.how,
        n=sample.size,
        missing=missing,
        content=settings.content,
        conf_level=settings.conf_level,
        side=settings.side,
        method=settings.method,
        threshold=settings.threshold,
        k_factor=k_factor,
        tolerance_ratio=ratio,
        passes=passes,
        lots=len(sample.lot_names) or None,
        poolable=found.poolable,
        families=found.families,
        assumptions=found.assumptions,
        warnings=(*failed, *warnings),
        _values=Ranked.of(found.values.readings, found.values.counts).drawn(),
        _fits=bounds.fits,
        _grounds=judged,
        _axis=sample.label.axis("Value"),
        covariate=covariates.as_given(point) if covariates and point else None,
        _where=covariates.describe(point) if covariates and point else "",
    )


def _at_a_covariate(analysed: Analysed) -> _Found:
    answer, tail = analysed.against_the_limit, analysed.request.tail
    model, at = answer.question.model, answer.question.at
    assert model.data.sample.covariates is not None
    assert at is not None
    tails = [FITTED_TAIL] if analysed.is_extrapolated else []
    assumptions = failed_first([*assumptions_of(answer), *tails])
    warnings = [
        *beyond_the_data(model.data.sample.covariates, at),
        *answer.warnings,
        *analysed.warnings,
    ]

    def grounds_if(clears: bool) -> Grounds:
        upper = min(answer.pi().upper, tail) if clears else 1
        found = grounds(answer, Estimate(0, 0, upper, ""), assumptions)
        return replace(found, advice=lambda pi: "", conf_level=None)

    values = model.sample_at(at)
    return _Found(analysed.bounds(), answer.families, assumptions, warnings, grounds_if, values)


def _of_one_population(analysed: Analysed) -> _Found:
    request, method, sample = analysed.request, analysed.method, analysed.request.sample
    lots, warnings = len(sample.lot_names), []
    poolable = (
        None if sample.lots is None else may_be_pooled(sample.readings, sample.lots, sample.counts)
    )
    if method in NORMAL_THEORY:
        bounds, findings = methods.normal(request, FAMILIES[method]), []
        if 0 < lots < _FEW_LOTS:
            warnings.append(f"{lots} lots say little of a new one, so the bound may be far out.")
    else:
        request = replace(request, sample=replace(sample, lots=None, lot_names=()))
        family, findings = FAMILIES.get(method), [_pooled(poolable)] if lots else []
        bounds = methods.by_pivot(request, family) if family else methods.nonparametric(request)
    warnings += bounds.warnings
    warnings += [text for fit in bounds.fits[:1] for text in rounding_warnings(fit)]
    needs = [Condition("family", f"the {fit.family.title} family holds") for fit in bounds.fits]
    if bounds.how == methods.HANSON_KOOPMANS:
        needs = [Condition("tail", "the logs' distribution stays log-concave beyond the data")]

    diagnosis = check(sample, FALSE_ALARMS, analysed.skip, fitted=next(iter(bounds.fits), None))
    analysed = replace(analysed, request=request, diagnosis=diagnosis)
    causes = {"serial correlation": diagnosis.serial, "drift": diagnosis.drift}
    if reason := " and ".join(name for name, cause in causes.items() if cause):
        bounds = analysed.widen(bounds, reason)
        warnings += analysed.warnings
        if analysed.is_extrapolated:
            findings.append(FITTED_TAIL)
            needs = needs or [Condition("tail", "the tail keeps its shape beyond the data")]
    families = tuple(with_test_of_fit(fit, diagnosis.design_effect(3)) for fit in bounds.fits)
    fits = [each.assumption(tests=len(families)) for each in families]
    checked = map(_as_for_a_bound, diagnosis.assumptions)
    assumptions = failed_first([*fits, *bounds.assumptions, *findings, *checked])
    data, options = analysed.data(sample, request.sides[0]), analysed.options

    @cache
    def plain() -> float:
        counted = counted_upper(data, options.conf_level) if not lots else 0.0
        return max(counted, plain_upper(data, options)) if lots or reason else counted

    def grounds_if(clears: bool) -> Grounds:
        return Grounds(
            0,
            request.tail if clears else 1,
            assumptions,
            candidates=lambda: needs,
            upper_without=lambda kinds: plain(),
            fallback=cache(lambda: fallback(analysed.answers[0], data, assumptions)),
        )

    return _Found(bounds, families, assumptions, warnings, grounds_if, sample, poolable)


def _pooled(poolable: bool | None) -> Assumption:
    held = Assumption("the lots are alike", "held", check="lots_alike")
    if poolable is None:
        return replace(
            held, status="not checked", detail="the lots are too small, or too large, to compare"
        )
    detail = (
        "The lots differ, and this method pools them, so the bound may be too hopeful for a new "
        "lot. The normal and the lognormal allow for lots."
    )
    return held if poolable else replace(held, status="failed", detail=detail)


def _as_for_a_bound(found: Assumption) -> Assumption:
    """Mark uneven scatter between lots as not allowed for, since no bound is widened for it."""
    is_uneven = found.check == "lot_scatter" and found.status == "failed"
    return replace(found, detail=_UNEVEN_LOTS, allowed_for=False) if is_uneven else found


def _k_factor(
    request: methods.Request, method: str, threshold: float, is_widened: bool
) -> Estimate:
    family = FAMILIES[method if method in NORMAL_THEORY else "normal"]
    spread = request.spread(family)
    value = request.sides[0] * (float(family.transform(threshold)) - spread.mean) / spread.sd
    of = "logs" if family.in_logs else "values"
    if is_widened:
        how = f"that of the {of}, and has no bound since they are not independent"
        return Estimate(value, -math.inf, math.inf, how)
    lower = spread.least_score(value, request.conf_level) if abs(value) < 1e100 else value
    return Estimate(value, lower, math.inf, f"that of the {of}, and its bound takes them as normal")


def _ratio(found: methods.QuantileBounds, side: int, threshold: float) -> tuple[float, bool]:
    """Return the tolerance ratio, and whether the bound clears the threshold."""
    estimate, bound = found.estimates[0], found.bounds[0]
    passes, uncertainty = side * (threshold - bound) > 0, side * (bound - estimate)
    if uncertainty <= 0:  # This happens where the bound and the estimate are tied values.
        return (math.inf if passes else 0.0), passes
    return side * (threshold - estimate) / uncertainty, passes
