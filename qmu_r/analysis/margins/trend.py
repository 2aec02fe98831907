"""Figures at one point of a line: a value of a covariate, or the worse end of a drifting run."""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from qmu_r.analysis.margins.line import Line
from qmu_r.analysis.margins.model import Finding, Model, Wrapper, moved, spanning
from qmu_r.analysis.margins.sample import Data
from qmu_r.checks import Floats
from qmu_r.errors import collect
from qmu_r.estimate import Estimate

# The shares of the confidence that go to the line are the sines of these angles, and the model's
# own are their cosines. At this step the widest of them is within 2% of the sum in quadrature.
_ANGLES = np.radians([-90, -67.5, -45, -22.5, 22.5, 45, 67.5, 90])
_REASON = "on a line"
_VAST = 1e300  # A move beyond it could overflow, and leaves every figure open.
_WORST_SHARE = 0.05  # Between two limits, the worse end is where this share is nearer to failing.


def worse_end(data: Data, x: Floats, line: Line) -> float:
    """The end of the range of ``x`` at which the margins are higher."""
    ends = float(x.min()), float(x.max())
    if data.side:
        return ends[1 if data.side * line.slope >= 0 else 0]
    worst = [data.moved(line.slope * (end - x)).ranked().quantile(1 - _WORST_SHARE) for end in ends]
    return ends[worst[1] >= worst[0]]


class OnALine(Wrapper):
    """A model of ``data`` that were moved along a line, with the line's error added.

    That error could move all the values by ``half_width``. An end is the most extreme figure over
    the ways to share the confidence between the line and the model, as in a profile likelihood.
    """

    def __init__(self, fit: Callable[[Data], Model], data: Data, half_width: float) -> None:
        super().__init__(fit(data))
        self._fit, self._data, self._half_width = fit, data, half_width

    @cached_property
    def _cases(self) -> list[tuple[Model, float, float]]:
        """For each angle, a model, the shift of its margins, and its share of the confidence."""
        moves, shares = self._half_width * np.sin(_ANGLES), np.cos(_ANGLES).round(15)
        if self._data.side and not self._data.sample.in_logs:
            return [(self.base, move, share) for move, share in zip(moves, shares, strict=True)]
        # A move of the logs, or one between two limits, is no shift of the margin.
        with collect():
            models = [self._fit(self._data.moved(move)) for move in moves]
        return [(model, 0.0, share) for model, share in zip(models, shares, strict=True)]

    def _widened(
        self,
        found: Finding,
        figure: Callable[[Model, float], Estimate],
        span: tuple[float, float],
        power: float = 1.0,
    ) -> Finding:
        """``span`` is all that the figure can be. Its ends are even on the scale of ``power``."""
        if not 0 < self._half_width < _VAST:
            return spanning(found, *span, _REASON) if self._half_width else found
        ends = []
        with collect():
            for model, shift, share in self._cases:
                each = figure(model, shift)
                value, *own = np.array([each.estimate, each.lower, each.upper]) ** power
                ends += [value + share * (end - value) for end in own] if share else [value]
        lower, upper = np.clip([np.nanmin(ends), np.nanmax(ends)], *span) ** (1 / power)
        return spanning(found, lower, upper, _REASON)

    def pi(self, limit: float) -> Finding:
        return self._widened(
            self.base.pi(limit), lambda model, shift: model.pi(limit - shift).estimate, (0, 1), 0.5
        )

    def mtf(self, phi: float) -> Finding:
        unshifted = cache(lambda model: model.mtf(phi).estimate)
        return self._widened(
            self.base.mtf(phi),
            lambda model, shift: moved(unshifted(model), -shift),
            (-math.inf, math.inf),
        )

    def ms(self, limit: float) -> Finding:
        """A local fit is slow, so the line's error is tried only in full, in quadrature."""
        found = self.base.ms(limit)
        if not 0 < self._half_width < _VAST or math.isinf(found.estimate.estimate):
            return spanning(found, 0, math.inf, _REASON) if self._half_width else found
        with collect():
            at_ends = [
                x.ms(limit - shift).estimate.estimate
                for x, shift, share in self._cases
                if not share
            ]
        own = found.estimate
        value, lower, upper, *roots = np.sqrt(
            [own.estimate, max(own.lower, 0), own.upper, *at_ends]
        )
        fall = math.hypot(value - lower, max(value - min(roots), 0))
        rise = math.hypot(upper - value, max(max(roots) - value, 0))
        return spanning(found, max(value - fall, 0) ** 2, (value + rise) ** 2, _REASON)


class Drifting(Wrapper):
    """The estimates of a whole run, with intervals that also span those at its ``worse`` end."""

    def __init__(self, base: Model, worse: Model) -> None:
        super().__init__(base)
        self._worse = worse

    def _spanning(self, figure: Callable[[Model], Finding]) -> Finding:
        with collect():
            worse = figure(self._worse).estimate
        return spanning(figure(self.base), worse.lower, worse.upper, "widened for drift")

    def pi(self, limit: float) -> Finding:
        return self._spanning(lambda model: model.pi(limit))

    def mtf(self, phi: float) -> Finding:
        return self._spanning(lambda model: model.mtf(phi))

    def ms(self, limit: float) -> Finding:
        return self._spanning(lambda model: model.ms(limit))
