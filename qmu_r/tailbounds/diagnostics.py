"""Checks of the data and of the request, each of which yields warnings about a bound."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import optimize, special

from qmu_r.checks import Floats
from qmu_r.display import percent
from qmu_r.row_order import FALSE_ALARMS, examine, is_sorted, normal_scores
from qmu_r.tailbounds.families import PAPER_HEAVINESS
from qmu_r.tailbounds.fit import TailBoundFit
from qmu_r.tailbounds.sizes import TailSizes

_LEAST_NP = 0.02
# Values whose rank correlation with their positions is above this are taken for a sorted table of
# quantiles. To give it, a drift would have to be 35 times their scatter.
_SORTED = 0.995
_HEAVIEST = max(PAPER_HEAVINESS)


def about_request(values: Floats, design: TailSizes, p: float, conf_level: float) -> Iterator[str]:
    """Yield warnings if ``p`` or ``conf_level`` does not suit the method."""
    n = design.n
    if n * p < _LEAST_NP * (1 - 1e-9):
        yield (
            f"p = {p:.3g} is far below 0.1/n = {0.1 / n:.3g}, the least at which the method was "
            "studied. The bound rests on the tail keeping its shape that far, and may be too low."
        )
    if rank := _nonparametric_rank(n, p, conf_level):
        value = np.partition(values, n - rank)[n - rank]
        which = "the largest value" if rank == 1 else f"number {rank} from the top"
        yield (
            f"An order statistic would serve instead: {which}, {value:.10g}, is a "
            f"{percent(conf_level)} bound whatever the distribution."
        )
    if n * p > design.m * (1 + 1e-9):
        yield (
            f"The quantile lies below the {design.m} values that {design.method} fits, where its "
            "model does not apply. Note that p is the probability of exceeding."
        )
    if conf_level < 0.5:
        yield (
            f"At a level of {conf_level:g}, the bound is more often below the quantile than "
            "above it. For 90% confidence, give 0.9."
        )


def about_order(values: Floats) -> Iterator[str]:
    """Yield warnings of serial correlation and of drift, unless the values are sorted."""
    scores = normal_scores(values)
    if is_sorted(values):
        return
    if abs(np.corrcoef(special.ndtr(scores), range(values.size))[0, 1]) > _SORTED:
        return
    order = examine(scores, FALSE_ALARMS)
    if order.serial:
        yield (
            "Neighbouring values are not independent: their serial correlation is "
            f"{order.serial.correlations[0]:.2f}. Extremes then come in runs, and the bound may "
            "be too low. Bound block maxima instead, such as each year's largest value."
        )
    if order.drift:
        yield (
            f"The values drift: they {'rise' if order.drift > 0 else 'fall'} from the first to "
            "the last, so the bound is for no one time. Bound a stretch without drift, or its "
            "block maxima, or use analyze with a covariate."
        )


def _nonparametric_rank(n: int, p: float, conf_level: float) -> int:
    """Return the rank, from the top, of the lowest order statistic that is a bound.

    It must exceed the quantile with probability ``conf_level`` or more. The result is 0 if none
    does.
    """
    low, high = 0, n
    while low < high:
        rank = (low + high + 1) // 2
        if special.betainc(rank, n - rank + 1, p) >= conf_level:
            low = rank
        else:
            high = rank - 1
    return low


def about_tail(top: Floats, fit: TailBoundFit, p: float) -> Iterator[str]:
    """Yield warnings if the tail is too heavy, has many ties, or is fitted as turning down."""
    design = fit.design
    if heaviness_score(top, design.n) > 1.282:  # A test at the 10% level.
        yield (
            f"The tail looks heavier than the heaviest for which the method was studied (a "
            f"heaviness of {_HEAVIEST}), so the bound may be too low. Look for outliers; for a "
            "Pareto-like tail, use analyze, or bound the logs of the data."
        )
    at_top, distinct = int((top == top[0]).sum()), np.unique(top[: design.m]).size
    if at_top >= 4 or distinct < min(5, design.m / 2):
        yield (
            f"The tail has many ties: its {design.m} values take {distinct} levels, with "
            f"{at_top} at the highest. If the data are capped or coarsely rounded, the bound may "
            "be too low."
        )
    has_turned = fit.alpha[0] - fit.beta[0] * math.log(p) < 0
    if has_turned and p * design.n < design.m:
        yield (
            f"{design.method}'s parabola turns down before it reaches p, so its estimate, and "
            "perhaps its bound, is lower than at a commoner p. Compare with ETP or ET, whose "
            "tails always rise."
        )


def heaviness_score(top: Floats, n: int) -> float:
    """Return by how many standard errors the tail is heavier than the paper's heaviest.

    A generalised Pareto tail has its shape as its heaviness everywhere, so this is the score
    test of that shape. It looks at the top quarter, kept between 25 and 250 values.
    """
    count = min(n // 2, max(25, n // 4), 250)
    excesses = top[:count] - top[count]
    excesses = excesses[excesses > 0]
    if excesses.size < 3:
        return 0.0
    logs = np.log(excesses)
    shape = _HEAVIEST
    log_scale = optimize.brentq(
        lambda at: special.expit(logs - at).mean() - shape / (1 + shape), logs[-1], logs[0] + 2
    )
    surplus = np.logaddexp(0, logs - log_scale).mean() - shape
    return float(surplus * (1 + shape) * math.sqrt(logs.size) / shape**2)
