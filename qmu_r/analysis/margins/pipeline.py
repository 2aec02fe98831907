"""The steps of one analysis, in their order: fit, check, estimate and widen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from qmu_r.analysis.margins.covariates import Covariates, Point
from qmu_r.analysis.margins.diagnostics import Diagnosis, diagnose
from qmu_r.analysis.margins.estimators.empirical import Empirical
from qmu_r.analysis.margins.families.estimators import FamilyEstimator
from qmu_r.analysis.margins.families.goodness import FamilyFit, with_test_of_fit
from qmu_r.analysis.margins.methods import choose, require_enough
from qmu_r.analysis.margins.metrics import Estimator, Metrics
from qmu_r.analysis.margins.model import ComponentModel
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.rounding import ROUNDING, Rounding, ties_of
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.margins.trend import Trend, worst_tested
from qmu_r.analysis.margins.widening import clustered
from qmu_r.analysis.margins.widening.scatter import Stretch, WiderScatter
from qmu_r.analysis.margins.widening.trend import Drift, TrendError, at_worse_end
from qmu_r.checks import Floats
from qmu_r.errors import collect, discard_warnings, warn
from qmu_r.estimate import Estimate

_FEW_LOTS = 5  # The fewest for which coverage was measured.


@dataclass(frozen=True, eq=False)
class Question:
    """A checked model, and the case for which its figures are wanted.

    Attributes
    ----------
    diagnoses
        What the checks found in each sample.
    at
        The value of each covariate, if there are any.
    inherited_error
        For a system's margins, how far the errors of its components' trends could move them.
    warnings
        What was noticed while the data were read and fitted.
    is_at_stated
        Whether the user gave ``at``. If not, it is the worst value by the fitted trend.
    """

    model: ComponentModel
    diagnoses: tuple[Diagnosis, ...]
    at: Point | None
    inherited_error: float = 0.0
    warnings: tuple[str, ...] = ()
    is_at_stated: bool = True

    @property
    def trend(self) -> Trend | None:
        """The covariate's line, with an error that allows for any serial correlation."""
        return self.model.trend and self.model.trend.allowing_for(self.diagnoses[0].serial)

    @property
    def terms(self) -> Floats | None:
        """The value of each term at ``at``."""
        covariates = self.model.data.sample.covariates
        return None if covariates is None or self.at is None else covariates.terms_at(self.at)

    @property
    def trend_error(self) -> float:
        """How far the error of the trend could move the values that are carried to ``at``."""
        trend, terms = self.trend, self.terms
        if trend is None or terms is None:
            return 0.0
        return trend.half_width(terms, self.model.options.conf_level)

    @property
    def scatter_factor(self) -> float:
        """An upper bound on the ratio of the scatter at ``at`` to the pooled scatter."""
        scatter, trend, terms = self.diagnoses[0].scatter, self.model.trend, self.terms
        if scatter is None or trend is None or terms is None:
            return 1.0
        return scatter.most_at(trend.along(terms), self.model.options.conf_level)

    def scaled(self, factor: float) -> "Question":
        """Return the same question for margins that are multiplied by ``factor``."""
        model = ComponentModel.fit(self.model.data.scaled(factor), self.model.options)
        diagnoses = tuple(
            replace(x, drift=x.drift and x.drift.scaled(factor)) for x in self.diagnoses
        )
        error = self.inherited_error * factor
        return replace(self, model=model, diagnoses=diagnoses, inherited_error=error)


@dataclass(frozen=True, eq=False)
class Answer:
    """An ``estimator``, and the metrics after each of the ``widenings``, keyed by its reason.

    ``shift`` is what a "what if" has added to every margin.
    """

    question: Question
    estimator: Estimator
    widenings: dict[str, Metrics]
    warnings: tuple[str, ...]
    shift: float = 0.0

    @property
    def metrics(self) -> Metrics:
        """The metrics after the last widening."""
        return [self.estimator, *self.widenings.values()][-1]

    @cached_property
    def families(self) -> tuple[FamilyFit, ...]:
        """Under a stated family, each sample's parameters and its test of fit."""
        if not isinstance(self.estimator, FamilyEstimator):
            return ()
        # With the location and the scale fitted, the test is mostly one of the third moment.
        effects = (each.design_effect(3) for each in self.question.diagnoses)
        return tuple(map(with_test_of_fit, self.estimator.shown, effects))

    def pi(self) -> Estimate:
        """Return pi without its warnings, as searches and side figures need it."""
        with (
            discard_warnings(because="result_of gives those for the result's own pi"),
            np.errstate(over="ignore"),
        ):
            return self.metrics.pi(-self.shift).estimate

    @cached_property
    def tested(self) -> Covariates | None:
        """The covariates of the informative rows: those with a value, or a known side of the limit.

        A unit that was stopped before the limit does not make its stress a tested one.
        """
        data = self.question.model.data
        sample = data.sample
        if sample.covariates is None or sample.censoring is None:
            return sample.covariates
        shows = np.isfinite(sample.upper - sample.lower)
        if data.threshold is None:
            margins = data.limits.margins_of(sample).moved(self.shift)
            shows |= (margins.upper <= 0) | (margins.lower >= 0)
        return sample.covariates.rows(shows) if shows.any() else sample.covariates

    def steps(self) -> dict[str, Estimate]:
        """Return pi as the estimator gives it, and after each widening."""
        with (
            discard_warnings(because="the result lists the warnings of these same steps"),
            np.errstate(over="ignore"),
        ):
            widened = {x: each.pi(-self.shift).estimate for x, each in self.widenings.items()}
            found = self.estimator.steps(-self.shift) | widened
        # Ties that lie far from the limit widen nothing.
        if ROUNDING in widened and found[ROUNDING] == [*found.values()][-2]:
            del found[ROUNDING]
        return found

    def at_level(self, conf_level: float) -> "Answer":
        """Return the same answer with intervals at another level."""
        model = self.question.model
        options = replace(model.options, conf_level=conf_level)
        return self.with_changes(model=replace(model, options=options))

    def with_changes(self, **changes: Any) -> "Answer":
        """Return the answer, at the same shift, to the question with some fields changed."""
        return replace(answer(replace(self.question, **changes)), shift=self.shift)


def prepare(
    data: Data, options: Options, at: Point | None, warnings: Sequence[str] = ()
) -> Question:
    """Fit the method to the data, and check its assumptions."""
    require_enough(data, 1 if options.shape else choose(options.method, data).fewest)
    sample = data.sample
    with collect() as more:
        model = ComponentModel.fit(data, options)
        diagnoses = diagnose(model)
        if sample.lots is not None and len(sample.lot_names) < _FEW_LOTS:
            warn(f"{len(sample.lot_names)} lots say little of a new one, so intervals are wide.")
    point = worst_tested(data, model.trend) if at is None and model.trend is not None else at
    return Question(
        model, diagnoses, point, warnings=(*warnings, *more), is_at_stated=at is not None
    )


def answer(question: Question) -> Answer:
    """Estimate the metrics, and widen their intervals step by step."""
    with collect() as warnings:
        metrics: Metrics
        metrics = estimator = question.model.estimator(question.at)
        widenings = {}
        for reason, widen in _widenings(question).items():
            widenings[reason] = metrics = widen(metrics)
    return Answer(question, estimator, widenings, (*question.warnings, *warnings))


def _widenings(question: Question) -> dict[str, Callable[[Any], Metrics]]:
    """Return the widenings that the data call for, in order. Each wraps all those before it."""
    model, at, trend, first = question.model, question.at, question.trend, question.diagnoses[0]
    sample = model.data.sample
    # Adding to the values shifts the margin, except between two limits or on a scale of logs.
    trend_error = partial(TrendError, is_a_shift=bool(model.data.limits.side and not model.in_logs))
    steps: dict[str, Callable[[Any], Metrics]] = {}

    # 1. Lots. A family's own intervals allow for them, and lots of one unit each change nothing.
    if not model.fits and 0 < len(sample.lot_names) < sample.size:
        steps["lots"] = partial(
            clustered.for_a_new_lot,
            used_dof=trend.between_lots if trend else 0,
            scatter_differs=first.scatter_differs,
        )

    # 2. The error of the trend. A family's intervals include it, but only for independent rows.
    if trend and at is not None and (not model.fits or first.serial):
        steps["the line's error"] = partial(trend_error, half_width=question.trend_error)

    # 3. Serial correlation, in either sample.
    for whose, diagnosis in zip(("", " of the threshold"), question.diagnoses, strict=False):
        if diagnosis.serial is not None:
            steps[f"serial correlation{whose}"] = partial(
                clustered.for_serial_correlation,
                serial=diagnosis.serial,
                has_ranks=model.method.is_empirical and not steps,
            )

    # 4. Drift. The intervals also span those of the same analysis at the worse end of the run.
    if any(drifts := [each.drift for each in question.diagnoses]):
        data, half_widths = at_worse_end(model, at, drifts)
        steady = tuple(replace(each, drift=None, scatter=None) for each in question.diagnoses)
        worse = answer(Question(ComponentModel.fit(data, model.options), steady, at)).metrics
        steps["drift"] = partial(Drift, worse=trend_error(worse, math.hypot(*half_widths)))

    # 5. The scatter at the covariate, if only a few of the units lie near it.
    if at is not None and (factor := question.scatter_factor) > 1:
        steps["few units near the covariate"] = partial(
            WiderScatter, stretch=Stretch.of(model, at), factor=factor
        )

    # 6. For a system's margins, the errors of its components' lines.
    if question.inherited_error:
        steps["the components' lines"] = partial(trend_error, half_width=question.inherited_error)

    # 7. Rounding. The default method allows for it by itself, unless a trend has moved the ties.
    is_left = trend is not None or model.method.estimator is not Empirical
    if is_left and not model.fits and model.data.threshold is None:
        ranked, tied = ties_of(model.data)
        if tied:
            steps[ROUNDING] = partial(Rounding, ranked=ranked, tied=tied)
    return steps
