"""The Cramér-Rao bound of a splitting campaign."""

import math

import numpy as np

from qmu_r.binary.distributions import SplittingDistribution
from qmu_r.checks import Floats

_STEP = 1e-6  # Of central differences, in the logs of the parameters.


def cramer_rao(
    distribution: SplittingDistribution, shape: float, shares: Floats, trials: int, alpha: float
) -> float:
    """Return the least sd of an unbiased estimate of the log of the ``alpha`` quantile.

    Each stage has ``trials`` specimens, at the level where the true chance of failure is that
    stage's entry in ``shares``.
    """
    hazards = -np.log(shares).cumsum()
    truth = np.array([hazards[0], shape])
    depths = distribution.depth(hazards[0], shape, hazards)

    def chances_and_depth(log_step: Floats) -> Floats:
        """Return each stage's chance, then the quantile's depth, which is minus its log."""
        first, own_shape = truth * np.exp(log_step)
        chances = np.exp(-np.diff(distribution.hazard(first, own_shape, depths), prepend=0))
        return np.r_[chances, distribution.depth(first, own_shape, -math.log(alpha))]

    slopes = np.array(
        [(chances_and_depth(x) - chances_and_depth(-x)) / (2 * _STEP) for x in _STEP * np.eye(2)]
    )
    of_chances, of_quantile = slopes[:, :-1], slopes[:, -1]
    information = trials * of_chances / (shares * (1 - shares)) @ of_chances.T
    return math.sqrt(of_quantile @ np.linalg.solve(information, of_quantile))
