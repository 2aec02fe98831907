"""The check that the units which would fail do not gather toward the covariates in use.

A weak kind of unit that grows commoner with age hardly moves a line or its scatter. So pooling all
ages dilutes it, and only the places of the few worst units show it.
"""

import numpy as np
from scipy import special

from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.verdict import Assumption
from qmu_r.checks import Floats, Ints
from qmu_r.row_order import FALSE_ALARMS

_NAME = "failures do not gather toward the point in use"
_LEVEL = 0.05  # One-sided. The few failures of a design near its requirement give no more power.
_WORST_SHARE = 0.05  # Of the units, which are given a weight.
_FEWEST_FAILURES = 2


def check_gathering(found: Answer) -> list[Assumption]:
    """The finding, if there are covariates.

    The test does not depend on the limit. Only whether it counts does, so a limit that is further
    away never makes it fail.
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
    """Of the mean rank of ``nearness``, where each unit weighs as its squared excess.

    If excesses are unrelated to nearness, that is a weighted mean of ranks drawn at random. Its law
    is taken as the beta with the same mean and variance. Units of one of any ``cells``, which are a
    lot at one point, are alike and count as one draw.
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
