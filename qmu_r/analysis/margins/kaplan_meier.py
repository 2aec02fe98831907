"""Kaplan and Meier's estimate of a distribution from right-censored values."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qmu_r.analysis.margins.sample import Sample
from qmu_r.checks import Floats
from qmu_r.row_order import normal_scores, sums_by


class KaplanMeier:
    """The Kaplan-Meier table, with a row for each of the distinct ``values``.

    ``events`` is the number of exact readings, ``at_risk`` the units that reach the value,
    ``survival`` the probability beyond it, and ``masses`` the probability at it. A unit that is
    censored at a value outlasts the events there.
    """

    def __init__(self, readings: Floats, is_censored: NDArray[np.bool_], counts: Floats) -> None:
        self.values, self._which = np.unique(readings, return_inverse=True)
        self._is_censored = is_censored
        self.events = sums_by(self._which, counts * ~is_censored)
        self.at_risk = np.cumsum(np.bincount(self._which, counts)[::-1])[::-1]
        self.survival = np.cumprod(1 - self.events / self.at_risk)
        self.masses = np.r_[1, self.survival[:-1]] * self.events / self.at_risk
        self._log_moments: dict[float, Floats] = {}

    def scores(self) -> Floats:
        """Return each row's normal score by Peto's rank, where a run-out is halfway to the top."""
        event, censored = self.survival + self.masses / 2, self.survival / 2
        above = np.where(self._is_censored, censored[self._which], event[self._which])
        return -special.ndtri(above.clip(1e-300, 1 - 1e-16))

    def log_moments(self, start: int, stop: int, prior: float) -> Floats:
        """Return the logs of the first two moments of the chance to survive ``values[start:stop]``.

        The chance of surviving each value is Beta(survivors + ``prior``, events), and these are
        multiplied (the beta product of Fay, Brittain and Proschan, 2013).
        """
        if prior not in self._log_moments:
            steps = np.log1p(-self.events / (self.at_risk + prior + np.array([[0], [1]])))
            self._log_moments[prior] = np.cumsum(np.pad(steps.cumsum(0), ((0, 0), (1, 0))), 1)
        sums = self._log_moments[prior]
        return sums[:, stop] - sums[:, start]


def rank_scores(sample: Sample) -> Floats:
    """Return each row's normal score, allowing for censoring if that is all on one side."""
    if sample.censoring not in ("right", "left"):
        return normal_scores(sample.readings, None if sample.counts is None else sample.weights)
    sign = 1 if sample.censoring == "right" else -1
    return sign * KaplanMeier(sign * sample.readings, sample.is_censored, sample.weights).scores()
