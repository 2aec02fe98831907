"""Sums, means and variances rounded as R rounds them. A search magnifies their last bit.

R adds in the processor's extended precision, from the first value to the last.
"""

import math
from typing import Any

import numpy as np

from qmu_r.checks import Floats


@np.errstate(all="ignore")
def r_sum(values: Floats) -> float:
    return float(_total(values))


@np.errstate(all="ignore")
def r_mean(values: Floats) -> float:
    """A second pass adds the mean of what the first left over."""
    mean = _total(values) / values.size
    return float(mean + _total(values - mean) / values.size if np.isfinite(mean) else mean)


@np.errstate(all="ignore")
def r_var(values: Floats) -> float:
    if values.size < 2:
        return math.nan
    deviations = values.astype(np.longdouble) - r_mean(values)
    return float(deviations.dot(deviations) / (values.size - 1))


def _total(values: Any) -> np.longdouble:
    return np.add.accumulate(values, dtype=np.longdouble)[-1] if values.size else np.longdouble(0)
