"""Allows for readings that were rounded across the limit."""

from dataclasses import dataclass

import numpy as np

from qmu_r.analysis.margins.metrics import MetricEstimate, Widening
from qmu_r.analysis.margins.ranked import FEWEST_TIED, Ranked
from qmu_r.analysis.margins.sample import Data
from qmu_r.errors import discard_warnings, warn

ROUNDING = "rounding"  # The name of this step among a result's `steps`.
_NOTABLE = 0.1  # Rounding gets a warning if it moves an end by this share of the interval's width.


def widened_for_rounding(found: MetricEstimate, lower: float, upper: float) -> MetricEstimate:
    """Return pi with an interval that spans these ends, and warn if that is notably wider."""
    old = found.estimate
    if max(old.lower - lower, upper - old.upper) < _NOTABLE * (old.upper - old.lower):
        return found.spanning(lower, upper)
    warn(
        "The readings are rounded, and some near the limit may lie on its other side. That "
        "biases the estimate of pi, and its interval allows for it."
    )
    return found.spanning(lower, upper, "widened for rounding")


def ties_of(data: Data) -> tuple[Ranked, frozenset[float]]:
    """Return the margins as read, and those that several uncensored units share.

    Run-outs are tied because their test ended, and not by rounding.
    """
    sample = data.sample
    ranked = Ranked.of(data.limits.margins(sample.readings), sample.counts)
    is_exact = ~sample.is_censored
    margins, which = np.unique(data.limits.margins(sample.readings[is_exact]), return_inverse=True)
    counts = np.bincount(which, sample.weights[is_exact])
    return ranked, frozenset(margins[counts >= FEWEST_TIED].tolist())


@dataclass(frozen=True, eq=False)
class Rounding(Widening):
    """Widens pi where the limit lies within the rounding step of some ``tied`` margins.

    This serves estimators that do not count the readings as they are, such as those with a trend.
    Their pi is right at the two edges of the step. Between them, each end of its interval is
    interpolated geometrically: the lower in the failures, and the upper in the passes.
    """

    ranked: Ranked
    tied: frozenset[float]

    def pi(self, limit: float) -> MetricEstimate:
        found, step = self.base.pi(limit), self.ranked.step_at(limit)
        if step is None or step.value not in self.tied:
            return found
        with discard_warnings(because="these are trial limits; pi at the real one has warned"):
            without, within = (
                self.base.pi(step.value + side * step.width / 2).estimate for side in (1, -1)
            )
        lower = without.lower ** (1 - step.share) * within.lower**step.share
        upper = 1 - (1 - without.upper) ** (1 - step.share) * (1 - within.upper) ** step.share
        return widened_for_rounding(found, lower, upper)

    def mtf(self, phi: float) -> MetricEstimate:
        return self.base.mtf(phi)

    def ms(self, limit: float) -> MetricEstimate:
        return self.base.ms(limit)
