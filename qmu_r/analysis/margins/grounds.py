"""What a component's upper bound on pi assumes, and how high it is without each assumption."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from qmu_r.analysis.margins import fallbacks
from qmu_r.analysis.margins.advice import advice
from qmu_r.analysis.margins.covariates import Point
from qmu_r.analysis.margins.estimators.recipes import TAIL_METHODS
from qmu_r.analysis.margins.findings import assumptions_of
from qmu_r.analysis.margins.model import ComponentModel
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.verdict import Assumption, Condition, Fallback, Grounds, Kind, contradicted
from qmu_r.estimate import Estimate
from qmu_r.report.intervals import binomial_interval


def grounds(
    found: Answer, pi: Estimate, assumptions: tuple[Assumption, ...], is_local: bool = False
) -> Grounds:
    """Return the grounds on which a verdict about ``pi`` is drawn.

    ``is_local`` says that the answer is from the nearest units alone, and so pools no others.
    """
    model, borrowed = found.question.model, _Borrowed(found, pi.upper, is_local)

    def at_level(conf_level: float) -> Grounds:
        other = found.at_level(conf_level)
        return grounds(other, other.pi(), assumptions, is_local)

    return Grounds(
        pi.lower,
        pi.upper,
        assumptions,
        candidates=lambda: borrowed.candidates,
        upper_without=cache(borrowed.upper_without),
        advice=partial(advice, found),
        fallback=cache(partial(fallback, found, model.data, assumptions, is_local)),
        conf_level=model.options.conf_level,
        at_level=at_level,
    )


def fallback(
    found: Answer, data: Data, assumptions: tuple[Assumption, ...], is_local: bool = False
) -> Fallback | None:
    """Return a method that needs none of the contradicted ``assumptions``, if there is one."""
    checks = {each.check for each in contradicted(assumptions)}
    is_of_a_trend = bool(checks & fallbacks.OF_A_TREND)
    if is_local and is_of_a_trend:  # To try ever fewer units would be to fish for a pass.
        return None
    if (other := fallbacks.without(checks, data, found.question.model.options, found)) is None:
        return None
    answer, method = other
    own = grounds(answer, answer.pi(), (*assumptions_of(answer),), is_local or is_of_a_trend)
    return Fallback(f"{method}, for those units" if is_local else method, own)


@dataclass(frozen=True, eq=False)
class _Borrowed:
    """The assumptions behind the ``upper`` bound on pi that the data cannot confirm."""

    answer: Answer
    upper: float
    is_local: bool

    @cached_property
    def candidates(self) -> list[Condition]:
        found, shape = self.answer, self.answer.question.model.options.shape
        parametric = []
        if self._distribution_free_upper > self.upper:
            parametric.append(_assumed_distribution(found))
            if shape:
                parametric.append(Condition("shape", f"the Weibull's shape is {shape:.6g}"))
        pooling = [] if self.is_local else _pooling(found)
        beyond = [*_beyond_the_test(found), *_beyond_the_range(found)]
        return [*parametric, *beyond, *pooling, *_stopped_early(found)]

    def upper_without(self, kinds: frozenset[Kind]) -> float:
        """Return the upper bound on pi without the conditions of these ``kinds``."""
        found, model = self.answer, self.answer.question.model
        every = {each.kind for each in self.candidates}
        dropped, kept, options = every & kinds, every - kinds, model.options
        if dropped & {"life", "line"}:
            return 1.0
        uppers = [self.upper]
        if not kept & {"tail", "family"}:
            options = fallbacks.default_method(options, extrapolate=False)
            uppers.append(self._distribution_free_upper)
        elif "shape" in dropped:
            options = replace(options, shape=None)
            fitted = fallbacks.answered(model.data, options, found.question.at, found.shift)
            uppers.append(min(fitted.pi().upper if fitted else 1.0, self._distribution_free_upper))
        if "pooling" in dropped:
            local = fallbacks.from_nearest(found, options)
            uppers.append(_upper_of(local) if local else self._counted)
        if "censoring" in dropped:
            uppers.append(self._counted)
        return max(uppers)

    @cached_property
    def _distribution_free_upper(self) -> float:
        """The upper end if no family is stated, and no tail is fitted beyond the data."""
        found, model = self.answer, self.answer.question.model
        if model.fits or model.options.method in TAIL_METHODS:
            return plain_upper(model.data, model.options, found.question.at, found.shift)
        return found.with_changes(model=_without_a_tail(model)).pi().upper

    @property
    def _counted(self) -> float:
        """The binomial upper bound. With covariates, it counts the units at the point in use."""
        question = self.answer.question
        if any(each.serial or each.drift for each in question.diagnoses):
            return 1.0
        data, _ = fallbacks.nearest(question) or (question.model.data, None)
        return counted_upper(data, question.model.options.conf_level, self.answer.shift)


def plain_upper(data: Data, options: Options, at: Point | None = None, shift: float = 0.0) -> float:
    """Return the default method's upper bound on pi without extrapolation, or 1 if it has none."""
    found = fallbacks.answered(data, fallbacks.default_method(options, False), at, shift)
    return _upper_of(found) if found else counted_upper(data, options.conf_level, shift)


def _upper_of(found: Answer) -> float:
    """Return the upper bound on pi, or 1 if the data contradict one of its assumptions."""
    checked = (x for each in found.question.diagnoses for x in each.assumptions)
    return 1.0 if contradicted(checked) else found.pi().upper


def counted_upper(data: Data, conf_level: float, shift: float = 0.0) -> float:
    """Return Clopper and Pearson's upper bound, counting each unit that may have failed.

    With lots, it counts lots in place of units.
    """
    sample = data.sample
    if data.threshold is not None or sample.covariates is not None:
        return 1.0
    may_fail = data.limits.margins_of(sample).upper + shift >= 0
    if sample.lots is None:
        counts = int(sample.weights @ may_fail), sample.size
    else:
        counts = len({*sample.lots[may_fail]}), len(sample.lot_names)
    return float(binomial_interval(*counts, conf_level, jeffreys=False)[1])


def _without_a_tail(model: ComponentModel) -> ComponentModel:
    return replace(model, options=replace(model.options, extrapolate=False))


def _assumed_distribution(found: Answer) -> Condition:
    model = found.question.model
    if model.fits:
        is_seen = model.data.failures(-found.shift) or model.data.outlasts_the_test(-found.shift)
        far = "" if is_seen else " out to a limit that no unit reached"
        return Condition("family", f"the {model.fits[0].family.plain_title} family holds{far}")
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
    seen = ""
    if data.threshold is None:
        seen = f"At {last:.6g}, the family's upper end is {upper:.3g}."
    text = f"no other way to fail begins beyond {last:.6g}, {what}"
    return [Condition("life", text, seen)]


def _beyond_the_range(found: Answer) -> list[Condition]:
    covariates, at = found.tested, found.question.at
    if covariates is None or at is None or covariates.covers(at):
        return []
    end = covariates.nearest(at)
    upper = found.with_changes(at=end, model=_without_a_tail(found.question.model)).pi().upper
    seen = f"At {covariates.describe(end)}, the upper end is {upper:.3g}."
    text = f"the trend goes on outside the region that was tested, to {covariates.describe(at)}"
    if len(at) == 1:
        text = f"the line goes on beyond its range, from {end[0]:.6g} to {at[0]:.6g}"
    return [Condition("line", text, seen)]


def _pooling(found: Answer) -> list[Condition]:
    covariates, at = found.question.model.data.sample.covariates, found.question.at
    if covariates is None or at is None:
        return []
    others = f"units at other values of {' and '.join(covariates.names)}"
    return [Condition("pooling", f"{others} scatter as those at {covariates.describe(at)} do")]


def _stopped_early(found: Answer) -> list[Condition]:
    """Return a condition if some units were stopped before the limit while others ran on.

    A test that ends at the same time for all units of one stress needs no condition, because that
    time is unrelated to their lives.
    """
    model = found.question.model
    sample = model.data.sample
    if sample.censoring is None:
        return []
    levels = sample.covariates.levels if sample.covariates else np.zeros(sample.lower.size, int)
    is_alone = np.bincount(levels)[levels] == 1
    is_early = np.zeros(levels.size, bool)
    for own_end, open_end in ((sample.lower, sample.upper), (-sample.upper, -sample.lower)):
        furthest = np.full(levels.max() + 1, -np.inf)
        np.maximum.at(furthest, levels, own_end)
        ends = np.where(is_alone, furthest.max(), furthest[levels])
        is_early |= np.isinf(open_end) & (own_end < ends)
    if model.data.threshold is None:
        margins = model.data.limits.margins_of(model.sample_at(found.question.at))
        is_early &= (margins.lower + found.shift < 0) & (margins.upper + found.shift > 0)
    if not (units := int(sample.weights @ is_early)):
        return []
    stopped = "1 unit was" if units == 1 else f"{units:,} units were"
    text = f"{stopped} stopped before the limit for reasons that have nothing to do with life"
    return [Condition("censoring", text)]
