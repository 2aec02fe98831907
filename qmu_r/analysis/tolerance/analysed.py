"""A tolerance bound as `analyze` gives it: widened for the rows' order, or at a covariate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qmu_r.analysis.margins.covariates import Point
from qmu_r.analysis.margins.diagnostics import Diagnosis
from qmu_r.analysis.margins.families.family import FAMILIES
from qmu_r.analysis.margins.model import ComponentModel
from qmu_r.analysis.margins.options import Options, Skip
from qmu_r.analysis.margins.pipeline import Answer, Question, answer, prepare
from qmu_r.analysis.margins.quantile import quantile
from qmu_r.analysis.margins.sample import Data, Limits, Sample
from qmu_r.analysis.tolerance.methods import QuantileBounds, Request
from qmu_r.errors import discard_warnings
from qmu_r.estimate import Estimate


@dataclass(frozen=True, eq=False)
class Analysed:
    """The analysis of each side of a ``request``, against any ``threshold``.

    Rows with covariates are checked by that analysis. Others come with their ``diagnosis``.
    """

    request: Request
    method: str
    threshold: float | None
    skip: Skip | None
    at: Point | None = None
    diagnosis: Diagnosis | None = None

    @property
    def options(self) -> Options:
        """The options whose two-sided interval has the requested bounds as its ends.

        Two bounds share the risk, by Bonferroni's inequality.
        """
        level, sides = self.request.conf_level, len(self.request.sides)
        two_sided = level if sides == 2 else max(2 * level - 1, 1e-9)
        method = self.method if self.method in FAMILIES else "auto"
        return Options(self.request.tail, two_sided, method, skip=self.skip, counts_exactly=True)

    def data(self, sample: Sample, side: int) -> Data:
        """Return the data for one side. Without a threshold, any limit serves to mark that side."""
        limit = float(np.median(sample.readings)) if self.threshold is None else self.threshold
        limits = Limits(upper=limit) if side > 0 else Limits(lower=limit)
        return Data(sample, limits, is_performance=True)

    @cached_property
    def answers(self) -> list[Answer]:
        found = []
        for side in self.request.sides:
            data = self.data(self.request.sample, side)
            if self.diagnosis is None:
                found.append(answer(prepare(data, self.options, self.at)))
            else:
                found.append(
                    answer(
                        Question(ComponentModel.fit(data, self.options), (self.diagnosis,), None)
                    )
                )
        return found

    @cached_property
    def _with_warnings(self) -> list[tuple[Estimate, list[str]]]:
        tail = self.request.tail
        pairs = zip(self.answers, self.request.sides, strict=True)
        return [quantile(each, tail if side < 0 else 1 - tail) for each, side in pairs]

    @property
    def _quantiles(self) -> list[Estimate]:
        return [estimate for estimate, _ in self._with_warnings]

    @property
    def warnings(self) -> list[str]:
        """The warnings about the bounds, such as that of a fitted tail or of heavy ties."""
        return [*dict.fromkeys(text for _, own in self._with_warnings for text in own)]

    @property
    def is_extrapolated(self) -> bool:
        """Whether the default method's bound rests on a tail that it fitted."""
        with discard_warnings(because="only the flag is read here, and it adds an assumption"):
            figures = [each.metrics.mtf(self.request.tail) for each in self.answers]
        return self.method not in FAMILIES and any(each.extrapolated for each in figures)

    @property
    def against_the_limit(self) -> Answer:
        """The first side's answer. Without a threshold, the estimated quantile is its limit."""
        found, side = self.answers[0], self.request.sides[0]
        if self.threshold is not None:
            return found
        edge = found.question.model.data.limits.edge
        return replace(found, shift=side * (edge - self._quantiles[0].estimate))

    def bounds(self) -> QuantileBounds:
        sides = zip(self._quantiles, self.request.sides, strict=True)
        ends = [each.lower if side < 0 else each.upper for each, side in sides]
        estimates = [each.estimate for each in self._quantiles]
        fits = (
            fitted.at(self.answers[0].question.at) for fitted in self.answers[0].question.model.fits
        )
        return QuantileBounds(estimates, ends, self._quantiles[0].method, fits=tuple(fits))

    def widen(self, own: QuantileBounds, reason: str) -> QuantileBounds:
        """Return the further of each of the ``own`` bounds and that of the analysis."""
        pairs = zip(own.bounds, self.bounds().bounds, self.request.sides, strict=True)
        ends = [side * max(side * first, side * second) for first, second, side in pairs]
        factor = own.factor if ends == own.bounds else None
        return replace(own, bounds=ends, how=f"{own.how}, widened for {reason}", factor=factor)
