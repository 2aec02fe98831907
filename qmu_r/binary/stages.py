"""The record of a campaign, and its binomial likelihood."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from qmu_r.checks import Floats


class Stage(NamedTuple):
    """``failures`` of ``trials`` specimens broke at the stress ``level``."""

    level: float
    failures: int
    trials: int


class Counts(NamedTuple):
    """The stages as columns."""

    levels: Floats
    failures: Floats
    trials: Floats

    @classmethod
    def of(cls, stages: tuple[Stage, ...]) -> "Counts":
        return cls(*np.array(stages, float).reshape(-1, 3).T)

    def by_level(self) -> "Counts":
        """One stage for each level, ascending. Levels that differ only by rounding are one."""
        rounded = [float(f"{level:.12g}") for level in self.levels]
        levels, which = np.unique(rounded, return_inverse=True)
        return Counts(levels, *(np.bincount(which, x).astype(float) for x in self[1:]))

    def shares(self) -> Floats:
        """The shares that failed. No law fits 0 or 1, so those move in by half a specimen."""
        return np.clip(self.failures, 0.5, self.trials - 0.5) / self.trials

    def log_likelihood(self, log_failing: Any, log_passing: Any) -> Any:
        """The stages run along the last axis."""
        return log_failing @ self.failures + log_passing @ (self.trials - self.failures)

    def misfit(self, log_likelihood: float, parameters: int) -> float:
        """The chance of a deviance as large as that of this maximum, by chi-squared."""
        if (freedom := self.levels.size - parameters) < 1:
            return 1.0
        shares = self.failures / self.trials
        most = -self.trials @ (special.entr(shares) + special.entr(1 - shares))
        return float(special.chdtrc(freedom, max(2 * (most - log_likelihood), 0)))


def log_complement(hazard: Any) -> Any:
    """log(1 - exp(-hazard)), kept finite."""
    return np.log(np.maximum(-np.expm1(-hazard), 1e-300))
