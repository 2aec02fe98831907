"""A component as a system sees it: plain margins, row by row, without the method that made them."""

import math
from dataclasses import dataclass

from qmu_r.analysis.margins.diagnostics import sorted_groups
from qmu_r.analysis.margins.options import Skip
from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.sample import MOST_LOG, Sample
from qmu_r.analysis.margins.widening.scatter import Stretch
from qmu_r.row_order import is_sorted


@dataclass(frozen=True, eq=False)
class Units:
    """One component's rows.

    Attributes
    ----------
    margins
        Each row's margin as the figures take it: shifted, and carried along any trend.
    trend_error
        How far the errors of that trend, and of the scatter there, could move all the margins.
    is_sorted
        Whether the readings were given in ascending or descending order, even if only in groups.
    skip
        Why the order of the rows is not to be tested, or None if it is to be.
    """

    margins: Sample
    trend_error: float
    is_sorted: bool
    skip: Skip | None

    @classmethod
    def of(cls, answer: Answer) -> "Units | None":
        """Return the rows, or None for two independent samples or for unordered censored values."""
        question, model = answer.question, answer.question.model
        sample, limits = model.data.sample, model.data.limits
        if model.data.threshold is not None or (sample.censoring and not sample.has_order):
            return None
        error = 0.0
        if (trend := question.trend) and question.at is not None:
            error = question.trend_error
            # The error is then a factor. Convert it at the limits, where the values matter.
            if trend.in_logs:
                limit = max(abs(x) for x in (limits.lower, limits.upper) if math.isfinite(x))
                error = limit * math.expm1(min(error, MOST_LOG))
            if (factor := question.scatter_factor) > 1:
                nearer = Stretch.of(model, question.at)(-answer.shift, 1 / factor)
                error = math.hypot(error, nearer + answer.shift)
        margins = limits.margins_of(model.sample_at(question.at)).moved(answer.shift)
        in_order = (
            is_sorted(sample.readings) or sorted_groups(sample, model.sample_at()) is not None
        )
        return cls(margins, error, in_order, model.options.skip)
