"""What a component's upper end of pi rests on, and how high it would be without each of those."""

from dataclasses import replace
from functools import cache, partial

from qmu_r.analysis.margins.advice import advice
from qmu_r.analysis.margins.covariates import Point
from qmu_r.analysis.margins.estimators.recipes import TAIL_METHODS
from qmu_r.analysis.margins.model import Model
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pipeline import Answer, answer, pose
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.verdict import Assumption, Condition, Grounds, Kind, contradicted
from qmu_r.errors import collect
from qmu_r.estimate import Estimate
from qmu_r.report.intervals import binomial_interval


def grounds(found: Answer, pi: Estimate, assumptions: tuple[Assumption, ...]) -> Grounds:
    model, at = found.question.model, found.question.at
    data, options = model.data, model.options

    @cache
    def without_a_law() -> float:
        """The upper end if no family is stated, and no tail is fitted beyond the data."""
        if model.laws or options.method in TAIL_METHODS:
            return max(plain_upper(data, options, at, found.shift), pi.upper)
        return max(found.with_changes(model=_without_a_tail(model)).pi().upper, pi.upper)

    @cache
    def without_the_shape() -> float:
        try:
            with collect():
                question = pose(data, replace(options, shape=None), at)
        except ValueError:  # Too few units failed.
            return without_a_law()
        upper = replace(answer(question), shift=found.shift).pi().upper
        return max(min(upper, without_a_law()), pi.upper)

    @cache
    def candidates() -> list[Condition]:
        law = [_law(found)] if without_a_law() > pi.upper else []
        if options.shape and law:
            law.append(Condition("shape", f"the Weibull's shape is {options.shape:.6g}"))
        return [*law, *_beyond_the_test(found), *_beyond_the_range(found)]

    def upper_without(kinds: frozenset[Kind]) -> float:
        dropped = {each.kind for each in candidates()} & kinds
        if dropped & {"life", "line"}:
            return 1.0
        return (
            without_the_shape()
            if dropped == {"shape"}
            else without_a_law()
            if dropped
            else pi.upper
        )

    return Grounds(
        pi.lower, pi.upper, assumptions, candidates, upper_without, partial(advice, found)
    )


def plain_upper(data: Data, options: Options, at: Point | None = None, shift: float = 0.0) -> float:
    """The default method's upper end of pi, without extrapolation. It is 1 if there is none."""
    options = replace(
        options, method="auto", k=None, tail_fraction=1.0, extrapolate=False, shape=None
    )
    try:
        with collect():
            question = pose(data, options, at)
    except ValueError:  # There are too few values, or a mix that only a family takes.
        return counted_upper(data, options.conf_level, shift)
    if contradicted(x for each in question.diagnoses for x in each.assumptions):
        return 1.0
    return replace(answer(question), shift=shift).pi().upper


def counted_upper(data: Data, conf_level: float, shift: float = 0.0) -> float:
    """Clopper and Pearson's upper end, from the units, or else the lots, that may have failed."""
    sample = data.sample
    if data.threshold is not None or sample.covariates is not None:
        return 1.0
    may_fail = data.limits.margins_of(sample).upper + shift >= 0
    if sample.lots is None:
        counts = int(sample.weights @ may_fail), sample.size
    else:
        counts = len({*sample.lots[may_fail]}), len(sample.lot_names)
    return float(binomial_interval(*counts, conf_level, jeffreys=False)[1])


def _without_a_tail(model: Model) -> Model:
    return replace(model, options=replace(model.options, extrapolate=False))


def _law(found: Answer) -> Condition:
    model = found.question.model
    if model.laws:
        is_seen = model.data.failures(-found.shift) or model.data.outlasts_the_test(-found.shift)
        far = "" if is_seen else " out to a limit that no unit reached"
        return Condition("family", f"the {model.laws[0].family.plain_title} family holds{far}")
    if model.options.method in TAIL_METHODS:
        return Condition("tail", "the tail has the shape that the recipe fits")
    return Condition("tail", "the tail keeps its shape beyond the data")


def _beyond_the_test(found: Answer) -> list[Condition]:
    data = found.question.model.data
    if not found.families or not data.outlasts_the_test(-found.shift):
        return []
    last = data.sample.readings[data.margins.argmin()]
    what = "the lowest reading" if data.sample.censoring == "left" else "the longest time on test"
    upper = replace(found, shift=-data.least_margin_seen()).pi().upper
    seen = f"At {last:.6g}, the family's upper end is {upper:.3g}." * (data.threshold is None)
    text = f"no other way to fail begins beyond {last:.6g}, {what}"
    return [Condition("life", text, seen)]


def _beyond_the_range(found: Answer) -> list[Condition]:
    covariates, at = found.question.model.data.sample.covariates, found.question.at
    if covariates is None or at is None or covariates.covers(at):
        return []
    end = covariates.nearest(at)
    upper = found.with_changes(at=end, model=_without_a_tail(found.question.model)).pi().upper
    seen = f"At {covariates.describe(end)}, the upper end is {upper:.3g}."
    text = f"the trend goes on outside the region that was tested, to {covariates.describe(at)}"
    if len(at) == 1:
        text = f"the line goes on beyond its range, from {end[0]:.6g} to {at[0]:.6g}"
    return [Condition("line", text, seen)]
