"""The Cramér-Rao bound of a splitting campaign."""

import math

import numpy as np

from qmu_r.binary.laws import Law
from qmu_r.checks import Floats

_STEP = 1e-6  # Of central differences, in the logs of the parameters.


def cramer_rao(law: Law, shape: float, shares: Floats, trials: int, alpha: float) -> float:
    """The least sd of an unbiased estimate of the log of the ``alpha`` quantile.

    Each stage has ``trials`` specimens, at the level where its one of ``shares`` truly fail.
    """
    hazards = -np.log(shares).cumsum()
    truth = np.array([hazards[0], shape])
    depths = law.depth(hazards[0], shape, hazards)

    def figures(log_step: Floats) -> Floats:
        """Each stage's chance, and then the quantile's depth, which is minus its log."""
        first, own_shape = truth * np.exp(log_step)
        chances = np.exp(-np.diff(law.hazard(first, own_shape, depths), prepend=0))
        return np.r_[chances, law.depth(first, own_shape, -math.log(alpha))]

    slopes = np.array([(figures(x) - figures(-x)) / (2 * _STEP) for x in _STEP * np.eye(2)])
    of_chances, of_quantile = slopes[:, :-1], slopes[:, -1]
    information = trials * of_chances / (shares * (1 - shares)) @ of_chances.T
    return math.sqrt(of_quantile @ np.linalg.solve(information, of_quantile))
