"""Sums, means and variances rounded as R rounds them. A search magnifies their last bit.

R adds in the processor's extended precision, from the first value to the last.
"""

import math
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.rbase.extended import extended


@np.errstate(all="ignore")
def r_sum(values: Floats) -> float:
    return float(_totals(extended(values))) if values.size else 0.0


def r_mean(values: Floats) -> float:
    return float(r_means(values)) if values.size else math.nan


@np.errstate(all="ignore")
def r_means(values: Floats) -> Floats:
    """Return the mean of each row. A second pass adds the mean of the first pass's residuals."""
    wide, count = extended(values), values.shape[-1]
    rough = np.add.accumulate(wide, -1)[..., -1:] / count
    means = np.asarray(rough[..., 0] + _totals(wide - rough) / count).astype(float)
    first = rough[..., 0].astype(float)
    return np.where(np.isfinite(first), means, first)


def r_var(values: Floats) -> float:
    return r_cov(values, values)


@np.errstate(all="ignore")
def r_cov(x: Floats, y: Floats) -> float:
    if x.size < 2 or not (np.isfinite(x).all() and np.isfinite(y).all()):
        return math.nan
    left = extended(x) - r_mean(x)
    right = left if y is x else extended(y) - r_mean(y)
    return float(left.dot(right) / (x.size - 1))


def _totals(wide: Any) -> Any:
    """Return the sum of each row, added in order. numpy's own `sum` would add in pairs."""
    return np.add.accumulate(wide, -1)[..., -1][()]


def r_round(values: Floats, digits: float) -> Floats:
    """Round as R does: to the nearer candidate in double arithmetic, and at a tie to the even."""
    power = 10.0**digits
    steps = np.floor(values * power)
    below, above = steps / power, np.ceil(values * power) / power
    is_tie = above - values == values - below
    return np.where((above - values < values - below) | (is_tie & (steps % 2 == 1)), above, below)
