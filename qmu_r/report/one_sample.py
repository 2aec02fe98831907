"""The three metrics when the margin is observed directly (section 3 of the report)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats


def Metrics1(M_vec: ArrayLike, phi: float = 0.01) -> Floats:
    """Estimate pi, MTF and MS from a sample of margins."""
    margins = checks.vector("M_vec", M_vec)
    phi = checks.probability("phi", phi, closed=True)
    low, high, top = np.quantile(margins, [0.25, 0.75, 1 - phi], method="normal_unbiased")
    width = 1.06 * min(margins.std(ddof=1), (high - low) / 1.34) * margins.size**-0.2
    density = np.exp(-0.5 * (margins / width) ** 2).mean() / (width * math.sqrt(2 * math.pi))
    return np.array([np.mean(margins >= 0), -top, density])
