"""Chooses a stated family's estimator, and warns where the family serves the data badly."""

from collections.abc import Sequence
from math import inf

from qmu_r.analysis.margins.families.estimators import FamilyEstimator, OneLimit, TwoLimits
from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.families.goodness import rounding_warnings
from qmu_r.analysis.margins.families.interference import Interference
from qmu_r.analysis.margins.families.pivots import StatedShapePivot
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.sample import Data
from qmu_r.errors import warn, warn_all

# The fewest failures for which coverage was measured: without lots, and with them.
_FEW_FAILURES, _FEW_IN_LOTS = 9, 15


def has_few_failures(fitted: FittedDistribution) -> bool:
    """Return whether the fit's intervals are approximate and rest on too few failures."""
    is_exact = fitted.sample.censoring is None or isinstance(fitted.pivot, StatedShapePivot)
    fewest = _FEW_IN_LOTS if fitted.lot_effects else _FEW_FAILURES
    return not is_exact and fitted.scores.failures < fewest


def family_estimator(
    data: Data, options: Options, fits: Sequence[FittedDistribution]
) -> FamilyEstimator:
    sample, first = data.sample, fits[0]
    for fitted in fits:
        warn_all(rounding_warnings(fitted))
    if has_few_failures(first):
        warn(
            f"Only {first.scores.failures:,.0f} of the {sample.size:,} values are known, exactly "
            "or between two ends. With so few failures, the likelihood's intervals may be too "
            "short."
        )
    if data.threshold is not None:
        return Interference(data, options, fits)
    if first.family.in_logs and -inf < data.limits.lower <= 0:
        warn(
            f"The {options.method} family has no values of 0 or less, so it rules out failure at "
            "that limit."
        )
    if len(fits) == 2:
        warn(
            "Each limit gets a Gumbel with its long tail toward that limit, so pi is overstated. "
            "The fit that is shown is that of the side likelier to fail."
        )
    return (OneLimit if data.limits.side else TwoLimits)(data, options, fits)
