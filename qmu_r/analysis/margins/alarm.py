"""The value of the covariate at which pi reaches a requirement."""

import math
from collections.abc import Callable

import numpy as np

from qmu_r.analysis.margins.metrics import around
from qmu_r.analysis.margins.model import Model
from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.searches import edge
from qmu_r.estimate import Estimate

_TOLERANCE = 1e-4  # Each try is a new estimate, and pi moves in far coarser steps.
# A crossing is sought up to these multiples of the covariate's range from its centre.
_DISTANCES = np.r_[0, 2.0 ** np.arange(-1, 11)]


def alarm(answer: Answer, pi: float, is_met: Callable[[float], bool]) -> tuple[Estimate, float]:
    """Where pi reaches ``pi`` on the way to worse, and the last covariate at which it ``is_met``.

    That is the near end of the interval. At the far end, the lower end of pi reaches ``pi``.
    """
    model, now = answer.question.model, answer.question.at
    trend, side, x = model.trend, model.data.limits.side, model.data.sample.covariate
    assert trend is not None
    assert x is not None
    steps = float(np.ptp(x)) * _DISTANCES

    def within(figure: str) -> Callable[[float], bool]:
        return lambda at: bool(getattr(answer.with_changes(at=at).pi(), figure) <= pi)

    def crossing(is_within: Callable[[float], bool], direction: int) -> float:
        safest = x.min() if direction > 0 else x.max()
        starts = np.r_[trend.centre - direction * steps, safest]
        if side == 0 and trend.slope:  # Between two limits, the safest place is the middle.
            starts = trend.centre + _rise_to_middle(model) / trend.slope * np.linspace(0, 1, 5)
        start = next(filter(is_within, starts), None)
        if start is None:
            return -direction * math.inf
        for end in start + direction * steps[1:]:
            if not is_within(end):
                return float(edge(is_within, start, end, _TOLERANCE)[0])
            start = end
        return direction * math.inf

    directions = [1 if side * trend.slope >= 0 else -1] if side else [1, -1]
    values = {direction: crossing(within("estimate"), direction) for direction in directions}
    direction = min(directions, key=lambda each: abs(values[each] - (now or 0)))
    ends = crossing(is_met, direction), crossing(within("lower"), direction)
    found = around(values[direction], min(ends), max(ends), "pi, inverted over the covariate")
    return found, ends[0]


def _rise_to_middle(model: Model) -> float:
    """From the median at the trend's centre to midway between the limits, on the trend's scale."""
    lower, upper, sample = model.data.limits.lower, model.data.limits.upper, model.sample_at()
    middle = lower / 2 + upper / 2
    if model.in_logs:
        middle, sample = math.log(middle if lower <= 0 else (lower * upper) ** 0.5), sample.logs()
    return middle - float(np.median(sample.readings))
