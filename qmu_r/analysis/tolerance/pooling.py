"""Whether lots may be pooled: the k-sample Anderson-Darling test, as CMH-17 applies it."""

import math
import warnings

import numpy as np

from qmu_r.checks import Floats, Ints

_MOST_UNITS = 10**7  # The test needs each unit in memory.


def k_sample_statistic(values: Floats, lots: Ints) -> float:
    """Return Scholz and Stephens's statistic by midranks, standardised to mean 0 and sd 1."""
    from scipy import stats

    samples = np.split(values[np.argsort(lots)], np.cumsum(np.bincount(lots))[:-1])
    with warnings.catch_warnings():
        # scipy warns about its p-value, which is not used, and about a keyword that its older
        # versions lack.
        warnings.filterwarnings("ignore", "p-value (capped|floored)|Parameter `variant`")
        return float(stats.anderson_ksamp(samples).statistic)


def may_be_pooled(values: Floats, lots: Ints, counts: Ints | None = None) -> bool | None:
    """Return whether the test lets the lots be pooled, or None if it cannot be made."""
    if counts is not None:
        if counts.sum() > _MOST_UNITS:
            return None
        values, lots = values.repeat(counts), lots.repeat(counts)
    dof = int(lots.max())
    if values.size < 4 or dof + 1 == values.size:
        return None
    critical = 1.96 + 1.149 / math.sqrt(dof) - 0.391 / dof  # At CMH-17's level of 0.025.
    return k_sample_statistic(values, lots) <= critical
