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
        """Return one stage for each level, ascending. Levels equal but for rounding are one."""
        rounded = [float(f"{level:.12g}") for level in self.levels]
        levels, which = np.unique(rounded, return_inverse=True)
        return Counts(levels, *(np.bincount(which, x).astype(float) for x in self[1:]))

    def shares(self) -> Floats:
        """Return the shares that failed. No model fits 0 or 1, so those move half a specimen."""
        return np.clip(self.failures, 0.5, self.trials - 0.5) / self.trials

    def log_likelihood(self, log_failing: Any, log_passing: Any) -> Any:
        """Return the binomial log-likelihood, from log chances with the stages on the last axis."""
        return log_failing @ self.failures + log_passing @ (self.trials - self.failures)

    def fit_p_value(self, log_likelihood: float, parameters: int) -> float:
        """Return the chi-squared p-value of the deviance of a fit with this log-likelihood."""
        if (freedom := self.levels.size - parameters) < 1:
            return 1.0
        shares = self.failures / self.trials
        saturated = -self.trials @ (special.entr(shares) + special.entr(1 - shares))
        return float(special.chdtrc(freedom, max(2 * (saturated - log_likelihood), 0)))


def log_complement(hazard: Any) -> Any:
    """Return log(1 - exp(-hazard)), kept finite."""
    return np.log(np.maximum(-np.expm1(-hazard), 1e-300))
