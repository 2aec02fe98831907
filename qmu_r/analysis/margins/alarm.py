"""The value of a covariate at which pi reaches a requirement."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qmu_r.analysis.margins.covariates import Covariates, Point
from qmu_r.analysis.margins.metrics import around
from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.searches import edge
from qmu_r.analysis.margins.trend import Trend
from qmu_r.checks import Floats
from qmu_r.estimate import Estimate

_TOLERANCE = 1e-4  # Each try is a new estimate, and pi moves in far coarser steps.
# A crossing is sought at these distances from the start, in multiples of the covariate's range.
_DISTANCES = np.r_[0, 2.0 ** np.arange(-1, 11)]
# A curve may rise and fall again, so it is followed in even steps, which then double.
_STEPS_ON_A_CURVE = np.r_[0, np.full(16, 1 / 8), _DISTANCES[1:]]


@dataclass(frozen=True, eq=False)
class Alarm:
    """A search along one ``covariate``. Any others stay at their values in the ``answer``.

    The search runs over "places". A place is a value of the covariate's first term, such as
    log(volts), negated if necessary so that it rises with the covariate.
    """

    answer: Answer
    covariate: int

    def search(self, pi: float, is_met: Callable[[Point], bool]) -> tuple[Estimate, float]:
        """Return the covariate at which the failure probability reaches the requirement ``pi``.

        The near end of its interval is the last value at which ``is_met`` is true, and is also
        returned on its own. The far end is where the lower confidence bound reaches ``pi``.
        """

        def within(figure: str) -> Callable[[Point], bool]:
            return lambda at: bool(getattr(self.answer.with_changes(at=at).pi(), figure) <= pi)

        side, now = self.answer.question.model.data.limits.side, self._at[self.covariate]
        directions = [1, -1]
        if side and not self._is_curved:
            directions = [1 if side * self._slope >= 0 else -1]
        values = {each: self._crossing(within("estimate"), each) for each in directions}
        direction = min(directions, key=lambda each: abs(values[each] - now))
        ends = self._crossing(is_met, direction), self._crossing(within("lower"), direction)
        found = around(values[direction], min(ends), max(ends), "pi, inverted over the covariate")
        return found, ends[0]

    def point(self, value: float) -> Point:
        return (*self._at[: self.covariate], value, *self._at[self.covariate + 1 :])

    @property
    def _at(self) -> Point:
        assert self.answer.question.at is not None
        return self.answer.question.at

    @property
    def _covariates(self) -> Covariates:
        assert self.answer.question.model.data.sample.covariates is not None
        return self.answer.question.model.data.sample.covariates

    @property
    def _trend(self) -> Trend:
        assert self.answer.question.model.trend is not None
        return self.answer.question.model.trend

    @property
    def _is_curved(self) -> bool:
        return len(self._covariates.terms_of(self.covariate)) > 1

    def _on_axis(self, of_terms: Floats) -> Floats:
        """Return the entry for this covariate's first term, signed to rise with the covariate."""
        first = self._covariates.terms_of(self.covariate)[0]
        return self._covariates.terms[first].direction * of_terms[first]

    @property
    def _slope(self) -> float:
        return float(self._on_axis(self._trend.slopes))

    @cached_property
    def _tested(self) -> Floats:
        return self._on_axis(self._covariates.design)

    def _value(self, place: float) -> float:
        axis = self._covariates.axis(self.covariate)
        return float(axis.from_axis(axis.direction * place))

    def _crossing(self, is_within: Callable[[Point], bool], direction: int) -> float:
        """Return the last value in ``direction`` that ``is_within`` the requirement.

        The search starts from a value that is within it. The result is infinite if there is no such
        start, or no crossing.
        """

        def holds(place: float) -> bool:
            return is_within(self.point(self._value(place)))

        start = next(filter(holds, self._starts(direction)), None)
        if start is None:
            return -direction * math.inf
        distances = np.cumsum(_STEPS_ON_A_CURVE) if self._is_curved else _DISTANCES
        for end in start + direction * np.ptp(self._tested) * distances[1:]:
            if not holds(end):
                return self._value(edge(holds, start, end, _TOLERANCE)[0])
            start = end
        return direction * math.inf

    def _starts(self, direction: int) -> Floats:
        """Return the places to try, in order, as a start that is within the requirement."""
        first, last = self._tested.min(), self._tested.max()
        if self._is_curved:  # From the value in use, so that no other crossing lies between.
            axis = self._covariates.axis(self.covariate)
            now = axis.direction * axis.on_axis(self._at[self.covariate])
            return now - direction * (last - first) * np.cumsum(_STEPS_ON_A_CURVE)
        centre = float(self._on_axis(self._trend.centre))
        if self.answer.question.model.data.limits.side == 0 and self._slope:
            # Between two limits, the safest place is the middle.
            return centre + self._rise_to_middle(centre) / self._slope * np.linspace(0, 1, 5)
        safest = first if direction > 0 else last
        return np.r_[centre - direction * (last - first) * _DISTANCES, safest]

    def _rise_to_middle(self, place: float) -> float:
        """Return the rise from the median at ``place`` to the middle of the limits.

        It is on the trend's scale, which for a positive family is that of the logs.
        """
        model = self.answer.question.model
        lower, upper = model.data.limits.lower, model.data.limits.upper
        middle, sample = lower / 2 + upper / 2, model.sample_at(self.point(self._value(place)))
        if model.in_logs:
            middle = math.log(middle if lower <= 0 else (lower * upper) ** 0.5)
            sample = sample.logs()
        return middle - float(np.median(sample.readings))
