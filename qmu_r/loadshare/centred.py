"""Basquin's model, fitted to rescaled data so that the user's units make no difference."""

import math

import numpy as np

from qmu_r.checks import Floats
from qmu_r.loadshare import fitting, intervals, whole_sets
from qmu_r.loadshare.intervals import Levels, Target
from qmu_r.loadshare.inversion import Mask
from qmu_r.loadshare.model import SAME_LOAD, h_basq
from qmu_r.loadshare.sets import SET_METHODS


class CentredFit:
    """The estimate and one method's confidence set. Inputs and results are in the user's units.

    Waits that have not ``failed`` are run-outs.
    """

    def __init__(
        self, waits: Floats, loads: Floats, failed: Mask, method: str, conf_level: float
    ) -> None:
        self.waits, self.loads, self.method = waits, _without_near_ties(loads), method
        self.failed = failed
        # As in predNext_LOO, the set and the interval given theta have the same level.
        even = 1 - math.sqrt(conf_level)
        self._levels = Levels(even, even, 1 - conf_level)
        self._load_unit = math.exp(np.log(loads).mean())
        self._time_unit = float(waits.max()) or 1.0
        scaled = waits / self._time_unit, self.loads / self._load_unit
        self._theta = fitting.fit(h_basq, *scaled, failed=failed)
        self._columns = None
        self.is_empty = self.is_unbounded = False
        if method in SET_METHODS:
            self._columns = whole_sets.whole_set(*scaled, failed, self._theta, method, even)
            self.is_empty = not self._columns.size
            if not self.is_empty:
                self.is_unbounded = whole_sets.is_unbounded(self._columns, scaled[1][failed])

    @property
    def theta(self) -> Floats:
        first, second = self._theta
        return np.array(
            [first + math.log(self._time_unit) + second * math.log(self._load_unit), second]
        )

    def predict(self, target: Target) -> Floats:
        """Return a row (median, lower, upper) for each of the target's failures."""
        scaled = Target(target.loads / self._load_unit, target.lengths, 0.0)
        if self.is_empty:
            limits = np.tile([0, np.inf], (target.lengths.size, 1))
        elif self._columns is not None:
            limits = intervals.union(scaled, self._columns, self._levels.alpha2)
        elif self.method == "delta":
            limits = intervals.delta(
                scaled, self._theta, self.loads[self.failed] / self._load_unit, self._levels
            )
        else:
            limits = intervals.plug_in(scaled, self._theta, self._levels.alpha)
        lower, upper = np.maximum(limits, 0).T
        median = np.clip(intervals.plug_in(scaled, self._theta, 1.0)[:, 0], lower, upper)
        with np.errstate(over="ignore"):
            return target.start + self._time_unit * np.transpose([median, lower, upper])


def _without_near_ties(loads: Floats) -> Floats:
    """Make loads equal if they differ only by rounding.

    Otherwise rounding, which depends on the units, would decide their order.
    """
    ascending = np.unique(loads)
    kept = ascending[np.r_[True, np.diff(ascending) > SAME_LOAD * ascending[1:]]]
    return kept[np.searchsorted(kept, loads, side="right") - 1]
