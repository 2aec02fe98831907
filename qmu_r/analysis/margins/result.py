"""What `analyze` returns."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from qmu_r import checks
from qmu_r.analysis.margins import pictures
from qmu_r.analysis.margins.alarm import alarm
from qmu_r.analysis.margins.estimators.recipes import as_counted
from qmu_r.analysis.margins.families.goodness import FamilyFit
from qmu_r.analysis.margins.grounds import grounds
from qmu_r.analysis.margins.metrics import Tail, plus
from qmu_r.analysis.margins.pipeline import Answer, answer, pose
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.margins.units import Units
from qmu_r.analysis.verdict import (
    Assumption,
    Grounds,
    Judged,
    Judgement,
    contradicted,
    failed_first,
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


_UNRELATED = Assumption(
    "censoring is unrelated to the value", "not checked", "the data cannot show it"
)


def result_of(answer: Answer) -> "Analysis":
    """Read the figures at the answer's shift. The result's warnings are not issued."""
    question, metrics, shift = answer.question, answer.metrics, answer.shift
    model, at = question.model, question.at
    sample, options = model.data.sample, model.options
    with collect() as doubts, np.errstate(over="ignore"):  # An end may be infinite.
        found = {
            "pi": metrics.pi(-shift),
            "mtf": metrics.mtf(options.phi),
            "ms": metrics.ms(-shift),
        }
    tail = next((each.tail for each in found.values() if each.tail), None)
    extrapolated = tuple(name for name, each in found.items() if each.extrapolated)
    counted = as_counted(model.data, options.method)

    families = answer.families
    assumptions = [each for diagnosis in question.diagnoses for each in diagnosis.assumptions]
    tests = max(len(families), options.families_tested)
    assumptions += [
        x.assumption(f" of the {x.sample}" * (len(families) > 1), tests) for x in families
    ]
    if sample.censoring is not None and not families:
        assumptions.append(_UNRELATED)
    if extrapolated:
        assumptions.append(Assumption("the tail keeps its shape", "not checked", "no data show it"))
    if (x := sample.covariate) is not None and at is not None:
        doubts = [
            f"With every unit moved to {sample.covariate_label.at(f'{at:.6g}')}: {text}"
            for text in doubts
        ]
        if not x.min() <= at <= x.max():
            doubts.insert(0, _beyond_the_range(at, sample))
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
        warnings=tuple(dict.fromkeys([*failed, *answer.doubts, *doubts])),
        method=options.method,
        phi=options.phi,
        conf_level=options.conf_level,
        _answer=answer,
        assumptions=failed_first(assumptions),
        censored=int(sample.weights @ sample.is_censored),
        lots=len(sample.lot_names) or None,
        between_lots=model.between_lots(),
        covariate=at,
        families=families,
    )


def _beyond_the_range(at: float, sample: Sample) -> str:
    covariate, name = sample.covariate, sample.covariate_label.axis("the covariate")
    assert covariate is not None
    return (
        f"{at:.6g} is beyond the range of {name}, {covariate.min():.6g} to "
        f"{covariate.max():.6g}. The figures hold only if the line goes on."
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
        Reasons for doubt, in plain words. Those of failed assumptions come first.
    method, phi, conf_level
        As given to `analyze`.
    assumptions
        What the intervals rest on, each "held", "failed" or "not checked".
    censored
        How many of the units are censored.
    lots, between_lots
        With lots: their number, and the share of the variance that lies between them.
    covariate
        With a covariate: the value that the figures are for.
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
    covariate: float | None = None
    families: tuple[FamilyFit, ...] = field(default=(), compare=False)

    @property
    def parameters(self) -> dict[str, float] | None:
        """If ``method`` is a family: its fitted parameters. Of two samples, the performance's."""
        return self.families[0].parameters if self.families else None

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

    def at(self, value: float) -> "Analysis":
        """The result at another value of the covariate.

        Parameters
        ----------
        value
            Of the covariate, such as an age.

        Returns
        -------
        Analysis
        """
        self._require_covariate("at")
        return self._with(self._answer.with_changes(at=checks.number("value", value)))

    def alarm(self, pi: float, extrapolate: bool = True) -> Estimate:
        """The value of the covariate at which the probability of failing reaches a requirement.

        Parameters
        ----------
        pi
            The highest probability that is allowed.
        extrapolate
            As for `verdict`.

        Returns
        -------
        Estimate
            Its near end is the alarm age: up to there, the verdict is "met", and a warning gives
            its conditions. That end is infinite if the verdict is "met" nowhere, and any end is if
            no value reaches it. Between two limits, this is the nearer crossing.
        """
        x = self._require_covariate("alarm")
        pi = checks.probability("pi", pi)
        extrapolate = checks.flag("extrapolate", extrapolate)

        def judged(at: float) -> Judgement:
            there = self._answer.with_changes(at=at)
            return judge(grounds(there, there.pi(), self.assumptions), pi, extrapolate)

        found, shown_to = alarm(self._answer, pi, lambda at: judged(at).verdict == "met")
        doubts = []
        if contradicted(self.assumptions):
            doubts.append("The data contradict an assumption, so no alarm age is shown.")
        if abs(shown_to) < inf and (there := judged(shown_to)).conditions:
            doubts.append(f"Up to {shown_to:.6g}, the requirement is met{there.reasons()}")
        if abs(found.estimate) < inf and not x.min() <= found.estimate <= x.max():
            doubts.append(_beyond_the_range(found.estimate, data_of(self).sample))
        warn_all(doubts)
        return found

    def _with(self, answer: Answer) -> "Analysis":
        """The result of another answer. Only the warnings that this one lacks are issued."""
        result = result_of(answer)
        warn_all([text for text in result.warnings if text not in self.warnings])
        return result

    def _require_covariate(self, method: str) -> checks.Floats:
        if (covariate := data_of(self).sample.covariate) is None:
            raise ValueError(f"{method} needs a result with a covariate: give analyze covariate=")
        return covariate

    @property
    def slope(self) -> Estimate | None:
        """The rise for each unit of a covariate: in the values, or a positive family's logs."""
        if (trend := self._answer.question.trend) is None:
            return None
        half_width = trend.half_width(trend.centre + 1, self.conf_level)
        how = trend.method + ", of the logs" * trend.in_logs
        return Estimate(trend.slope, trend.slope - half_width, trend.slope + half_width, how)

    @cached_property
    def sides(self) -> dict[str, Estimate] | None:
        """With two limits: the probabilities of failing "below" and "above"."""
        model = self._answer.question.model
        if model.data.limits.side:
            return None
        alone = {"below": model.one_sided(-1), "above": model.one_sided(1)}
        return {side: self._answer.with_changes(model=each).pi() for side, each in alone.items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each of pi, mtf and ms, with its estimate, its ends and its method."""
        import pandas as pd

        return pd.DataFrame([asdict(getattr(self, name)) for name in METRICS], index=list(METRICS))

    def describe_data(self) -> str:
        """What was seen, such as "18 of 1,000 failed"."""
        if self.n_threshold is not None:
            return f"{self.failures:,} of {self.n:,} x {self.n_threshold:,} pairs failed"
        parts = [f"{self.failures:,} of {self.n:,} failed"]
        parts += [f"{self.censored:,} censored"] if self.censored else []
        parts += [f"in {self.lots:,} lots"] if self.lots else []
        label = data_of(self).sample.covariate_label
        at = "" if self.covariate is None else f"; figures at {label.at(f'{self.covariate:.6g}')}"
        return ", ".join(parts) + at

    def facts(self) -> list[str]:
        """Sentences on what any family, lots, line and two limits show."""
        facts = []
        if self.families:
            assumed = ", and ".join(map(str, self.families))
            facts.append(f"The figures rest on the assumption that {assumed}.")
        if self.between_lots is not None:
            facts.append(f"{self.between_lots:.0%} of the variance lies between lots.")
        if slope := self.slope:
            sample = data_of(self).sample
            moving = "logs" if self._answer.question.model.in_logs else "values"
            moving += f" of {sample.label.axis('')}" * bool(sample.label.name)
            facts.append(
                f"The {moving} move by {slope.estimate:.3g} [{slope.lower:.3g}, {slope.upper:.3g}] "
                f"for each unit of {sample.covariate_label.axis('the covariate')}."
            )
        if sides := self.sides:
            below, above = (f"{side.estimate:.3g}" for side in sides.values())
            facts.append(
                f"The share below the lower limit is {below}, and above the upper {above}."
            )
        return facts

    def __repr__(self) -> str:
        shown = (f"{name}={getattr(self, name).brief()}" for name in METRICS)
        assumed = f", {self.method} assumed" * bool(self.families)
        return f"Analysis({', '.join(shown)}{assumed}, n={self.n}, warnings: {len(self.warnings)})"

    def _notes(self) -> list[str]:
        settings = f"{percent(self.conf_level)} intervals; MTF is for phi = {self.phi:g}"
        return [f"{self.describe_data()}; {settings}.", *self.facts(), *self.warnings]

    @property
    def plot_kinds(self) -> tuple[str, ...]:
        """The kinds that `plot` can draw for this result."""
        return pictures.kinds(self._answer, self.tail)

    def plot(self, ax: "Axes | None" = None, kind: str = "margin") -> "Axes":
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
            probability plot, and "threshold" that of a second sample.

        Returns
        -------
        Axes
        """
        kind = checks.choice("kind", kind, self.plot_kinds)
        return pictures.draw(kind, self._answer, self.tail, self.mtf, ax)


def units_of(result: Analysis) -> Units | None:
    """What a system needs to know of a component's rows, or None if they cannot be matched."""
    return Units.of(result._answer)


def data_of(result: Analysis) -> Data:
    return result._answer.question.model.data


def one_of_several(result: Analysis, families_tested: int) -> Analysis:
    """The result as one of a system's, whose tests of fit share their significance level."""
    if not result.families or not contradicted(result.assumptions):
        return result
    model = result._answer.question.model
    model = replace(model, options=replace(model.options, families_tested=families_tested))
    return result_of(result._answer.with_changes(model=model))


def if_assumed(result: Analysis, family: str) -> tuple[Estimate, list[FamilyFit]]:
    """pi and the tests of fit, if that family were stated for the same data."""
    question = result._answer.question
    options = replace(question.model.options, method=family)
    if not any(x.status == "failed" for each in question.diagnoses for x in each.assumptions):
        options = replace(options, unchecked="the default method has checked them")
    other = replace(
        answer(pose(question.model.data, options, question.at)), shift=result._answer.shift
    )
    return other.pi(), [*other.families]
