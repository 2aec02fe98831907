"""The check that the units which would fail are not concentrated near the point in use.

A weak kind of unit that grows commoner with age hardly moves a line or its scatter. Pooling all
ages dilutes it, and it shows only in the ages of the few worst units.
"""

import numpy as np
from scipy import special

from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.verdict import Assumption
from qmu_r.checks import Floats, Ints
from qmu_r.row_order import FALSE_ALARMS

_NAME = "failures do not gather toward the point in use"
# The test is one-sided. A design near its requirement has too few failures for a stricter level.
_LEVEL = 0.05
_WORST_SHARE = 0.05  # Only this worst share of the units has any weight in the test.
_FEWEST_FAILURES = 2


def check_gathering(found: Answer) -> list[Assumption]:
    """Return the finding as a list of one, or an empty list if there are no covariates.

    The test statistic does not depend on the limit. The limit only decides whether the test is
    made, so moving it further away never makes the check fail.
    """
    model, at = found.question.model, found.question.at
    sample, covariates = model.data.sample, model.data.sample.covariates
    if covariates is None or at is None:
        return []
    if sample.censoring is not None or model.data.threshold is not None:
        reason = "it needs each unit's margin, against a fixed limit"
        return [Assumption(_NAME, "not checked", reason, check="gathering")]
    margins = model.data.limits.margins(model.sample_at(at).readings)
    if sample.weights @ (margins + found.shift >= 0) < _FEWEST_FAILURES:
        reason = "fewer than two units would fail there"
        return [Assumption(_NAME, "not checked", reason, check="gathering")]
    excesses = (margins - Ranked.of(margins, sample.counts).quantile(1 - _WORST_SHARE)).clip(0)
    cells = None if sample.lots is None else covariates.levels * len(sample.lot_names) + sample.lots
    p_value = _p_value(excesses, -covariates.distances(at), sample.weights, cells)
    if p_value >= _LEVEL * model.options.false_alarms / FALSE_ALARMS:
        return [Assumption(_NAME, "held", check="gathering")]
    detail = (
        f"The units that fall furthest short of the line gather toward {covariates.describe(at)}, "
        "as when a weak kind of unit grows commoner. To pool all units then understates the risk "
        "there. Analyse only the rows near the value of interest."
    )
    return [Assumption(_NAME, "failed", detail, check="gathering")]


def _p_value(excesses: Floats, nearness: Floats, counts: Floats, cells: Ints | None) -> float:
    """Return the p-value of the mean rank of ``nearness``, weighted by the squared excesses.

    If excesses are unrelated to nearness, the statistic is a weighted mean of ranks drawn at
    random. Its distribution is approximated by the beta with the same mean and variance. Each of
    the ``cells`` is one lot at one point. Its units are alike, and count as one draw.
    """
    if not excesses.any():
        return 1.0
    which = np.unique(nearness, return_inverse=True)[1]
    shares = np.bincount(which, counts) / counts.sum()
    ranks = np.cumsum(shares) - shares / 2
    weights = (excesses / excesses.max()) ** 2
    weights /= counts @ weights
    if cells is None:
        squares = counts @ weights**2
    else:
        totals = np.bincount(np.unique(cells, return_inverse=True)[1], counts * weights)
        squares = totals @ totals
    variance = shares @ (ranks - 0.5) ** 2 * squares
    if not variance:
        return 1.0
    shape = (1 / (4 * variance) - 1) / 2
    return float(special.betainc(shape, shape, 1 - (counts * weights) @ ranks[which]))
