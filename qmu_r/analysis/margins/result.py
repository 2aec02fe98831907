"""What `analyze` returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from qmu_r import checks
from qmu_r.analysis.margins import findings, pictures
from qmu_r.analysis.margins.advice import are_lives
from qmu_r.analysis.margins.alarm import Alarm
from qmu_r.analysis.margins.coefficients import coefficients, slopes
from qmu_r.analysis.margins.covariates import Covariates, Point
from qmu_r.analysis.margins.estimators.recipes import as_counted
from qmu_r.analysis.margins.families.goodness import FamilyFit
from qmu_r.analysis.margins.gathering import check_gathering
from qmu_r.analysis.margins.grounds import grounds
from qmu_r.analysis.margins.metrics import Tail, plus
from qmu_r.analysis.margins.options import Skip
from qmu_r.analysis.margins.pipeline import Answer, answer, prepare
from qmu_r.analysis.margins.quantile import quantile
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.margins.shared_warnings import once_each
from qmu_r.analysis.margins.units import Units
from qmu_r.analysis.verdict import (
    Assumption,
    Grounds,
    Judged,
    contradicted,
    failed_first,
    grounds_of,
    is_met,
    judge,
)
from qmu_r.display import Tabular, percent
from qmu_r.errors import collect, warn_all
from qmu_r.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

METRICS = {
    "pi": "Failure probability, pi",
    "mtf": "Margin to failure rate, MTF",
    "ms": "Margin sensitivity, MS",
}


def result_of(answer: Answer) -> "Analysis":
    """Return the result at the answer's shift. Its warnings are listed, but not issued."""
    question, metrics, shift = answer.question, answer.metrics, answer.shift
    model, at = question.model, question.at
    sample, options = model.data.sample, model.options
    with collect() as warnings, np.errstate(over="ignore"):  # An end may be infinite.
        found = {
            "pi": metrics.pi(-shift),
            "mtf": metrics.mtf(options.phi),
            "ms": metrics.ms(-shift),
        }
    warnings = once_each(warnings)
    tail = next((each.tail for each in found.values() if each.tail), None)
    extrapolated = tuple(name for name, each in found.items() if each.extrapolated)
    counted = as_counted(model.data, options.method)

    assumptions = findings.assumptions_of(answer)
    if extrapolated:
        assumptions.append(findings.FITTED_TAIL)
    if (covariates := answer.tested) is not None and at is not None:
        warnings = [
            f"With every unit moved to {covariates.describe(at)}: {text}" for text in warnings
        ]
        warnings = [*findings.beyond_the_data(covariates, at), *warnings]
    failed = [each.detail for each in assumptions if each.status == "failed"]
    return Analysis(
        pi=found["pi"].estimate,
        mtf=plus(found["mtf"].estimate, -shift),
        ms=found["ms"].estimate,
        n=counted.sample.size,
        n_threshold=counted.threshold.size if counted.threshold else None,
        failures=counted.failures(-shift),
        missing=model.data.missing,
        tail=tail and replace(tail, threshold=tail.threshold + shift),
        extrapolated=extrapolated,
        warnings=tuple(dict.fromkeys([*failed, *answer.warnings, *warnings])),
        method=options.method,
        phi=options.phi,
        conf_level=options.conf_level,
        _answer=answer,
        assumptions=failed_first(assumptions),
        censored=int(sample.weights @ sample.is_censored),
        lots=len(sample.lot_names) or None,
        between_lots=model.between_lots(),
        covariate=covariates.as_given(at) if covariates and at else None,
        families=answer.families,
    )


@dataclass(frozen=True, repr=False)
class Analysis(Tabular, Judged):
    """One component's three metrics.

    Attributes
    ----------
    pi
        The probability of failing.
    mtf
        The shift of the margin at which a share ``phi`` would fail. Negative means that more than
        ``phi`` fail now.
    ms
        The rise in pi for each unit of shift.
    n, n_threshold
        The number of margins. For independent samples, the sizes of performance and threshold.
    failures
        The units that are known to have failed, each at its own covariate. A unit that was
        censored before the limit is not counted. For independent samples, the failing pairs.
    missing
        The number of missing values, or of incomplete pairs, that were dropped.
    tail
        The upper tail that a figure rests on, if any does.
    extrapolated
        The names of the figures that reach beyond the data.
    warnings
        The warnings, in plain words. Those of failed assumptions come first.
    method, phi, conf_level
        As given to `analyze`.
    assumptions
        What the intervals rest on, each "held", "failed" or "not checked".
    censored
        How many of the units are censored.
    lots, between_lots
        With lots: their number, and the share of the variance that lies between them.
    covariate
        With a covariate: the value that the figures are for. With several: a dict of those.
    families
        If ``method`` is a family: for each sample, a `FamilyFit` with its parameters and its test
        of fit. A shift leaves them as they are.
    """

    pi: Estimate
    mtf: Estimate
    ms: Estimate
    n: int
    n_threshold: int | None
    failures: int
    missing: int
    tail: Tail | None
    extrapolated: tuple[str, ...]
    warnings: tuple[str, ...]
    method: str
    phi: float
    conf_level: float
    _answer: Answer = field(repr=False, compare=False)
    assumptions: tuple[Assumption, ...] = field(default=(), compare=False)
    censored: int = 0
    lots: int | None = None
    between_lots: float | None = None
    covariate: float | dict[str, float] | None = field(default=None, hash=False)
    families: tuple[FamilyFit, ...] = field(default=(), compare=False)

    @property
    def parameters(self) -> dict[str, float] | None:
        """If ``method`` is a family: its fitted parameters. Of two samples, the performance's."""
        return self.families[0].parameters if self.families else None

    @cached_property
    def coefficients(self) -> dict[str, Estimate]:
        """Each parameter and slope, with its interval.

        A family has its `parameters`. Covariates add the "intercept", each term's slope under its
        name, and "sigma", the scale about the trend, as R's ``survreg`` has them. Under a positive
        family these are of the logs, so the slope of ``arrhenius`` is the activation energy in eV.
        The default method has only slopes. If the rows drift, these are for the run as a whole.
        """
        return coefficients(self._answer)

    @cached_property
    def steps(self) -> dict[str, Estimate]:
        """pi "before widening", and after each widening, under its reason. The last is ``pi``.

        A family's interval allows for lots and for the error of a trend from the start.
        """
        return self._answer.steps()

    def quantile(self, p: float) -> Estimate:
        """The value below which a share ``p`` of the units lies. At 0.1, it is the B10 life.

        Parameters
        ----------
        p
            The share of the units with lower values, whichever side fails.

        Returns
        -------
        Estimate
            In the performance's own units, at any covariates in use, and widened as MTF is. It is
            of the margins if those were given, of the differences of pairs, and of the thresholds
            if the performance is fixed. A shift moves the limit, and so leaves it as it is.
        """
        found, warnings = quantile(self._answer, checks.probability("p", p))
        warn_all(warnings)
        return found

    @cached_property
    def _grounds(self) -> Grounds:
        return grounds(self._answer, self.pi, self.assumptions)

    def shifted(self, shift: float, scale: float = 1.0) -> "Analysis":
        """The result if every margin were multiplied by ``scale``, and ``shift`` were added.

        Parameters
        ----------
        shift
            In the margin's units. A negative one is safer.
        scale
            A positive factor on the margin. Alone it leaves pi as it is, since 0 stays 0.

        Returns
        -------
        Analysis
        """
        shift, scale = checks.number("shift", shift), checks.number("scale", scale, above=0)
        scaled = self._answer if scale == 1 else answer(self._answer.question.scaled(scale))
        return self._with(replace(scaled, shift=self._answer.shift * scale + shift))

    def at(self, value: float | Mapping[str, float]) -> "Analysis":
        """The result at another value of the covariate.

        Parameters
        ----------
        value
            Of the covariate, such as an age. With several, a value for each name.

        Returns
        -------
        Analysis
        """
        point = self._require_covariates("at").point(value, "value")
        return self._with(self._answer.with_changes(at=point, is_at_stated=True))

    def alarm(self, pi: float, extrapolate: bool = True, covariate: str | None = None) -> Estimate:
        """The value of the covariate at which the probability of failing reaches a requirement.

        Parameters
        ----------
        pi
            The highest probability that is allowed.
        extrapolate
            As for `verdict`.
        covariate
            Of several, the name of the one to move. The others stay where they are.

        Returns
        -------
        Estimate
            Its near end is the alarm age: up to there, the verdict is "met", and a warning gives
            its conditions. That end is infinite if the verdict is "met" nowhere, and any end is if
            no value reaches it. Between two limits and on a curve, this is the nearer crossing.
        """
        covariates = self._require_covariates("alarm")
        alarm = Alarm(self._answer, covariates.position(covariate, "alarm"))
        pi = checks.probability("pi", pi)
        extrapolate = checks.flag("extrapolate", extrapolate)

        def grounds_at(at: Point) -> Grounds:
            found = grounds_of(with_pi_at(self, at))
            return replace(found, fallback=lambda: None)  # A search along a wrong line misleads.

        found, shown_to = alarm.search(pi, lambda at: is_met(grounds_at(at), pi, extrapolate))
        warnings = []
        if any(x.check != "gathering" and not x.waiver for x in contradicted(self.assumptions)):
            warnings.append("The data contradict an assumption, so no alarm age is shown.")
        if abs(shown_to) < inf:
            there = judge(grounds_at(alarm.point(shown_to)), pi, extrapolate)
            if there.conditions:
                warnings.append(f"Up to {shown_to:.6g}, the requirement is met{there.reasons()}")
        if abs(found.estimate) < inf:
            warnings += findings.beyond_the_data(
                self._answer.tested or covariates, alarm.point(found.estimate)
            )
        warn_all(warnings)
        return found

    def _with(self, answer: Answer) -> "Analysis":
        """Return the result of another answer, issuing only the warnings that this one lacks."""
        result = result_of(answer)
        warn_all([text for text in result.warnings if text not in self.warnings])
        return result

    def _require_covariates(self, method: str) -> Covariates:
        if (covariates := data_of(self).sample.covariates) is None:
            raise ValueError(f"{method} needs a result with a covariate: give analyze covariate=")
        return covariates

    @property
    def slope(self) -> Estimate | None:
        """With one term, its slope: that of the values, or of a positive family's logs."""
        found = [*slopes(self._answer.question)]
        return found[0] if len(found) == 1 else None

    @cached_property
    def sides(self) -> dict[str, Estimate] | None:
        """With two limits: the probabilities of failing "below" and "above"."""
        model = self._answer.question.model
        if model.data.limits.side:
            return None
        alone = {"below": model.one_sided(-1), "above": model.one_sided(1)}
        return {side: self._answer.with_changes(model=each).pi() for side, each in alone.items()}

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each of pi, mtf and ms, with its estimate, its ends and its method."""
        import pandas as pd

        return pd.DataFrame([asdict(getattr(self, name)) for name in METRICS], index=list(METRICS))

    def describe_data(self) -> str:
        """Return what was seen in words, such as "18 of 1,000 failed"."""
        if self.n_threshold is not None:
            return f"{self.failures:,} of {self.n:,} x {self.n_threshold:,} pairs failed"
        parts = [f"{self.failures:,} of {self.n:,} failed"]
        parts += [f"{self.censored:,} censored"] if self.censored else []
        parts += [f"in {self.lots:,} lots"] if self.lots else []
        where = where_of(self)
        return ", ".join(parts) + (f"; figures at {where}" if where else "")

    def facts(self) -> list[str]:
        """Return sentences on what any family, lots, line and two limits show."""
        facts = []
        if self.families:
            assumed = ", and ".join(map(str, self.families))
            facts.append(f"The figures rest on the assumption that {assumed}.")
        if self.between_lots is not None:
            facts.append(f"{self.between_lots:.0%} of the variance lies between lots.")
        sample = data_of(self).sample
        if (slope := self.slope) and sample.covariates:
            moving = "logs" if self._answer.question.model.in_logs else "values"
            moving += f" of {sample.label.axis('')}" if sample.label.name else ""
            term = sample.covariates.terms[0]
            unit = sample.covariates.labels[0].axis("the covariate")
            facts.append(
                f"The {moving} move by {slope.estimate:.3g} [{slope.lower:.3g}, {slope.upper:.3g}] "
                f"for each unit of {sample.covariates.term_names[0] if term.function else unit}."
            )
        facts += findings.temperatures(sample.covariates) if sample.covariates else []
        if sides := self.sides:
            below, above = (f"{side.estimate:.3g}" for side in sides.values())
            facts.append(
                f"The share below the lower limit is {below}, and above the upper {above}."
            )
        return facts

    def __repr__(self) -> str:
        shown = (f"{name}={getattr(self, name).brief()}" for name in METRICS)
        assumed = f", {self.method} assumed" if self.families else ""
        return f"Analysis({', '.join(shown)}{assumed}, n={self.n}, warnings: {len(self.warnings)})"

    def _notes(self) -> list[str]:
        settings = f"{percent(self.conf_level)} intervals; MTF is for phi = {self.phi:g}"
        figures = {**quantile_at_phi(self), **self.coefficients}
        table = [f"{name}: {estimate}" for name, estimate in figures.items()]
        return [f"{self.describe_data()}; {settings}.", *table, *self.facts(), *self.warnings]

    @property
    def plot_kinds(self) -> tuple[str, ...]:
        """The kinds that `plot` can draw for this result."""
        return pictures.kinds(self._answer, self.tail)

    def plot(
        self, ax: "Axes | None" = None, kind: str = "margin", covariate: str | None = None
    ) -> "Axes":
        """Draw the result on ``ax``, or on a new figure.

        Parameters
        ----------
        ax
            The matplotlib Axes to draw on.
        kind
            "margin" is the data with their limit; a performance is drawn in its own units.
            "shift" is pi against a shift, with MTF.
            If a tail was fitted, "tail" is that fit against the data, and "hill" the Hill plot.
            With lots, "lots" is the values of each. With a covariate, "line" is the values
            against it, and "covariate" is pi against it. Under a family, "probability" is its
            probability plot, with a line for each stress, "residuals" that of all stresses
            together, and "threshold" that of a second sample.
        covariate
            Of several, the name of the one that "line" and "covariate" are drawn against. By
            default it is the first.

        Returns
        -------
        Axes
        """
        kind = checks.choice("kind", kind, self.plot_kinds)
        place = 0
        if covariate is not None:
            place = self._require_covariates("covariate").position(covariate, "plot")
        return pictures.draw(kind, self._answer, self.tail, self.mtf, ax, place)


def with_pi_at(result: Analysis, at: Point) -> Analysis:
    """Return the result with pi and the gathering check redone at another point.

    This is for searches. The other fields still describe the original point.
    """
    there = result._answer.with_changes(at=at)
    gathering = findings.with_waivers(check_gathering(there), there.question.model.options)
    others = (each for each in result.assumptions if each.check != "gathering")
    return replace(result, pi=there.pi(), _answer=there, assumptions=(*others, *gathering))


def with_pi_at_level(result: Analysis, conf_level: float) -> Analysis:
    """Return the result with pi and its verdict at another level. The other figures stay."""
    other = result._answer.at_level(conf_level)
    return replace(result, pi=other.pi(), _answer=other, conf_level=conf_level)


def shift_of(result: Analysis) -> float:
    return result._answer.shift


def point_in_use(result: Analysis) -> Point:
    return result._answer.question.at or ()


def where_of(result: Analysis) -> str:
    """Return the covariates that the figures are for, in words to follow "at"; or ""."""
    covariates, at = data_of(result).sample.covariates, result._answer.question.at
    return covariates.describe(at) if covariates and at else ""


def quantile_at_phi(result: Analysis) -> dict[str, Estimate]:
    """Return the quantile beyond which a share phi lies, on the failing side.

    Its key is its customary name, such as "B10" for lives, or else "99% quantile". The dict is
    empty unless the data are a performance with one fixed limit.
    """
    data = data_of(result)
    if not data.is_performance or not data.has_one_fixed_limit:
        return {}
    p = result.phi if data.limits.side < 0 else 1 - result.phi
    name = f"B{100 * p:.10g}" if are_lives(data) else f"{percent(p)} quantile"
    return {name: quantile(result._answer, p)[0]}


def units_of(result: Analysis) -> Units | None:
    """Return the component's rows for a system, or None if they cannot be matched to others."""
    return Units.of(result._answer)


def data_of(result: Analysis) -> Data:
    return result._answer.question.model.data


def one_of_several(result: Analysis, families_tested: int) -> Analysis:
    """Return the result with its test of fit sharing one significance level with a system's."""
    if not result.families or not contradicted(result.assumptions):
        return result
    model = result._answer.question.model
    model = replace(model, options=replace(model.options, families_tested=families_tested))
    return result_of(result._answer.with_changes(model=model))


def if_assumed(result: Analysis, family: str) -> tuple[Estimate, list[FamilyFit]]:
    """Return pi and the tests of fit that ``family`` would give for the same data."""
    question = result._answer.question
    options = replace(question.model.options, method=family)
    if not any(x.status == "failed" for each in question.diagnoses for x in each.assumptions):
        options = replace(options, skip=Skip("the default method has checked them"))
    other = replace(
        answer(prepare(question.model.data, options, question.at)), shift=result._answer.shift
    )
    return other.pi(), [*other.families]
