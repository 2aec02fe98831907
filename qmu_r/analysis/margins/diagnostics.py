"""The checks of what the methods assume. Each reports in plain words, and changes no data."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.kaplan_meier import rank_scores
from qmu_r.analysis.margins.lot_order import orders_of
from qmu_r.analysis.margins.model import ComponentModel
from qmu_r.analysis.margins.options import Skip
from qmu_r.analysis.margins.sample import MOST_LOG, Sample
from qmu_r.analysis.margins.scatter import Scatter, lots_p_value, sizes_of, slope_p_value
from qmu_r.analysis.margins.trend import Trend, robust_trend
from qmu_r.analysis.margins.trend_checks import FEWEST_DOF, TOO_FEW, TrendChecks, unless
from qmu_r.analysis.verdict import Assumption
from qmu_r.checks import Floats, Ints
from qmu_r.row_order import (
    FALSE_ALARMS,
    Autocorrelation,
    RowOrder,
    examine,
    is_sorted,
    scores_within,
    shuffled_within,
    sorted_runs,
)

SERIAL, DRIFT = "no serial correlation", "no drift"
LOTS_ALIKE = "the same scatter in each lot"
SORTED = Skip("the rows are sorted, so their order says nothing")
SWITCHED_OFF = Skip("independence was assumed", lots_too=True)

_SORTED_IN_GROUPS = "the rows are sorted within groups, and only the groups could be compared"
_FEWEST_LOTS = 5  # With fewer, the test of drift across them can hardly fail.
_CLOCK = re.compile(
    r"(?<![a-z])(?:t|time(?:stamp)?|elapsed|date|day|week|month|year|age|order|seq(?:uence)?"
    r"|hour|cycle|serial|index|run|lot|batch|id|no)s?(?![a-z])",
    re.IGNORECASE,
)
# A clock rises steadily, so it has a higher correlation than this with the row's number. Sorted
# measurements rise in an S, which for the normal gives 0.977.
_STEADY = 0.99


@dataclass(frozen=True)
class Diagnosis:
    """What the checks of one sample found.

    Attributes
    ----------
    drift
        A line through the rows' positions.
    scatter
        How the scatter moves with any covariate.
    scatter_differs
        Whether it differs from lot to lot.
    """

    assumptions: tuple[Assumption, ...]
    serial: Autocorrelation | None = None
    drift: Trend | None = None
    scatter: Scatter | None = None
    scatter_differs: bool = False

    def design_effect(self, power: int) -> float:
        """Return the factor by which serial correlation raises the variance of a sample moment."""
        return self.serial.design_effect(power) if self.serial else 1.0


def diagnose(model: ComponentModel) -> tuple[Diagnosis, ...]:
    """Check each of a component's samples."""
    samples, skip = model.data.samples, model.options.skip
    level = model.options.false_alarms / len(samples)
    if len(samples) == 1:
        return (check(samples[0], level, skip, model.trend, next(iter(model.fits), None)),)
    # Samples of one length may be the columns of a table, which was sorted by one of them.
    is_table = samples[0].kept.size == samples[1].kept.size
    if is_table and any(is_sorted(each.readings) for each in samples):
        skip = skip or SORTED
    cases = zip(samples, (model.trend, None), model.fits or (None, None), strict=True)
    return tuple(
        check(x, level, skip, trend, fitted, f" of the {x.name}") for x, trend, fitted in cases
    )


def sorted_by(columns: Mapping[str, Floats]) -> Skip | None:
    """Return a reason not to test the rows' order, if a measured column sorts them.

    A clock or a counter does not count. It is sorted too, but its order is the one in which a drift
    shows.
    """
    for name, column in columns.items():
        values = column[~np.isnan(column)]
        if values.size > 2 and is_sorted(values) and not _CLOCK.search(name):
            rise = values / abs(values).max() if values[0] != values[-1] else values
            is_graded = np.count_nonzero(np.diff(values)) > 1
            if is_graded and abs(np.corrcoef(rise, range(rise.size))[0, 1]) < _STEADY:
                return Skip(f"the rows are sorted by {name}, so their order says nothing")
    return None


def check(
    sample: Sample,
    false_alarms: float,
    skip: Skip | None = None,
    trend: Trend | None = None,
    fitted: FittedDistribution | None = None,
    of: str = "",
) -> Diagnosis:
    """Check one sample, given its ``trend`` and its ``fitted`` distribution, if it has them.

    Any ``skip`` says why the order of the rows is not to be tested. ``of``
    names one of two samples in messages, as in " of the threshold".
    """
    residuals = sample if trend is None else trend.detrended(sample)
    scored = (
        partial(_scores_under, fitted) if fitted and sample.censoring == "interval" else rank_scores
    )
    in_logs = bool(fitted and fitted.family.in_logs)
    # The order, the trend and the lots get equal shares of the false alarms. Each has two tests.
    structures = [each for each in (trend, sample.lots) if each is not None]
    level = false_alarms / (1 + len(structures))
    if not skip and sample.has_order and sample.counts is None and _is_sorted(sample):
        skip = SORTED
    if sample.counts is not None or not sample.has_order:
        found = _order_not_checked("the rows are counted or sorted, so they have no order", of)
    elif skip:
        found = _order_not_checked(skip.reason, of)
    else:
        found = _check_order(sample, residuals, scored, level, in_logs, of)

    more: list[Assumption] = []
    if sample.lots is not None:
        if not (skip and skip.lots_too):
            serial, within = found.assumptions
            used_dof = 1 + (trend.between_lots if trend else 0)
            orders = orders_of(sample, by_rows=sample.has_order and not skip)
            across = _across_lots(sample, orders, scored(residuals), used_dof, level / 2, within)
            found = replace(found, assumptions=(serial, across))
        more.append(_check_lots_scatter(residuals, fitted, level / 2, found.design_effect(2)))
        found = replace(found, scatter_differs=more[0].status == "failed")
    if trend is not None:
        sizes = sizes_of(residuals, fitted)
        checks = TrendChecks(sample, trend, fitted, found.serial)
        more += checks.of_shape(scored(residuals), level / 2, false_alarms / FALSE_ALARMS)
        more.append(checks.of_scatter(sizes, level / 2))
        if sample.lots is not None:
            more.append(checks.of_lots_rates(scored(residuals), false_alarms))
        found = replace(found, scatter=Scatter.fit(sample, sizes, trend))
    return replace(found, assumptions=(*found.assumptions, *more))


def _order_not_checked(reason: str, of: str) -> Diagnosis:
    serial = Assumption(SERIAL + of, "not checked", reason, check="serial")
    drift = Assumption(DRIFT + of, "not checked", reason, check="drift")
    return Diagnosis((serial, drift))


def _check_order(
    sample: Sample,
    residuals: Sample,
    scored: Callable[[Sample], Floats],
    level: float,
    in_logs: bool,
    of: str,
) -> Diagnosis:
    """Test for serial correlation and for drift, within any lots."""
    if (groups := sorted_groups(sample, residuals)) is not None:
        # Shuffling within the groups undoes the sorting, and keeps the differences between groups.
        rows = shuffled_within(groups)
        lots = None if residuals.lots is None else residuals.lots[rows]
        residuals = replace(residuals.mapped(lambda ends: ends[rows]), lots=lots)
    order, drift = _examine(residuals, scored, level), None
    if order.dof < FEWEST_DOF:
        reason = TOO_FEW
    elif groups is not None:
        reason = _SORTED_IN_GROUPS
    else:
        reason = ""
    if order.drift:
        positions = np.arange(float(sample.size))
        drift = robust_trend(residuals, positions, in_logs)
        # The ranks of a strong drift follow a curve, which would pass for correlation.
        order = _examine(drift.carried(residuals, positions, drift.centre), scored, level)
        drift = drift.allowing_for(order.serial)
    found = _serial(order, sample.size, of), _drift(drift, sample.size, of)
    return Diagnosis(tuple(unless(reason, each) for each in found), order.serial, drift)


def sorted_groups(sample: Sample, residuals: Sample) -> Ints | None:
    """Return each row's group if the rows are sorted within groups, or else None.

    The groups may be the lots, the values of the covariates, or any other runs of rows.
    """
    levels = sample.covariates.levels if sample.covariates else None
    for column in (x for x in (sample.lots, levels) if x is not None):
        groups = np.unique(column, return_inverse=True)[1]
        if groups.size - groups.max() > FEWEST_DOF and any(
            is_sorted(key, groups) and _varies_within(key, groups)
            for key in (sample.readings, _open_side(sample))
        ):
            return groups
    return sorted_runs(residuals.readings)


def _varies_within(values: Floats, groups: Ints) -> bool:
    firsts = np.unique(groups, return_index=True)[1]
    return bool((values != values[firsts][groups]).any())


def _open_side(sample: Sample) -> Floats:
    """Return 1 for each row that is censored on the right, -1 on the left, and otherwise 0.

    A table that lists its failures first and its run-outs after them is sorted by this.
    """
    return np.isinf(sample.upper).astype(float) - np.isinf(sample.lower)


def _scores_under(fitted: FittedDistribution, sample: Sample) -> Floats:
    """Return each row's expected value of the fitted CDF, minus a half.

    This stands in for ranks, which overlapping intervals do not have.
    """
    return (fitted.beyond(sample.lower, -1) + fitted.beyond(sample.upper, -1) - 1) / 2


def _is_sorted(sample: Sample) -> bool:
    if sample.covariates is not None and any(map(is_sorted, sample.covariates.values)):
        return False  # The readings may be in order only because they follow a sorted covariate.
    open_side = _open_side(sample)
    return bool(open_side.any() and is_sorted(open_side)) or is_sorted(sample.readings)


def _examine(sample: Sample, scored: Callable[[Sample], Floats], false_alarms: float) -> RowOrder:
    if sample.lots is None:
        return examine(scored(sample), false_alarms)
    values = sample.readings if sample.censoring is None else scored(sample)
    return examine(scores_within(values, sample.lots), false_alarms, sample.lots)


def _serial(order: RowOrder, n: int, of: str) -> Assumption:
    if order.serial is None:
        return Assumption(SERIAL + of, "held", check="serial")
    effective = n / order.serial.design_effect()
    worth = f", so the {n:,} rows say as much as about {effective:,.0f}" if effective < n else ""
    return Assumption(
        SERIAL + of,
        "failed",
        f"Neighbouring rows{of} are not independent: their serial correlation is "
        f"{order.serial.correlations[0]:.2f}{worth}. The intervals are widened for it. If units "
        "come in lots, declare them with lot= (--lot).",
        allowed_for=True,
        check="serial",
    )


def _drift(line: Trend | None, n: int, of: str) -> Assumption:
    if line is None:
        return Assumption(DRIFT + of, "held", check="drift")
    rise = line.slope * (n - 1)
    by = (
        f"{100 * abs(math.expm1(min(rise, MOST_LOG))):.3g}%" if line.in_logs else f"{abs(rise):.3g}"
    )
    return Assumption(
        DRIFT + of,
        "failed",
        f"The values{of} drift: they {'rise' if line.slope > 0 else 'fall'} by about "
        f"{by} from the first row to the last. The intervals are "
        "widened to span the worse end of the run too. If the cause is known, such as age, "
        "declare it with covariate= (--covariate).",
        allowed_for=True,
        check="drift",
    )


def _across_lots(
    sample: Sample,
    orders: list[Floats],
    scores: Floats,
    used_dof: float,
    level: float,
    within: Assumption,
) -> Assumption:
    """Return the finding on drift for data in lots.

    It combines the finding ``within`` lots with a test for a trend across the lots, in each of
    their possible ``orders``.
    """
    names = sample.lot_names
    testable = orders if len(names) > 2 else []  # A line fits any two lots.
    for order in testable:
        places = order[sample.lots] - np.average(order[sample.lots], weights=sample.weights)
        if slope_p_value(sample, scores, places, used_dof=used_dof) >= level / len(orders):
            continue
        way = "rise" if sample.weights * places @ scores > 0 else "fall"
        return Assumption(
            within.name,
            "failed",
            f"The values drift across the lots: they {way} from the first lot to the last, so the "
            "next lot is not like the average one. Give each lot's number or date as covariate= "
            "(--covariate), or analyse only the latest lots.",
            check="drift",
        )
    if within.status == "failed":
        return within
    if orders and len(names) >= _FEWEST_LOTS:
        detail = "" if within.status == "held" else "across the lots only"
        return replace(within, status="held", detail=detail)
    inside = "none was found within them" if within.status == "held" else within.detail
    across = "the lots are too few to show one" if orders else "the lots' labels give no order"
    return replace(within, status="not checked", detail=f"{across}; {inside}")


def _check_lots_scatter(
    residuals: Sample, fitted: FittedDistribution | None, level: float, effect: float
) -> Assumption:
    chance, is_default = lots_p_value(residuals, fitted, effect), fitted is None
    if chance is None:
        return Assumption(
            LOTS_ALIKE, "not checked", "the lots are too small to compare", check="lot_scatter"
        )
    # Without a family, it is enough that the lots scatter alike on some scale, so try the ranks.
    if chance < level and is_default:
        chance = lots_p_value(residuals.mapped(lambda _: rank_scores(residuals)), None, effect) or 0
    if chance >= level:
        return Assumption(LOTS_ALIKE, "held", check="lot_scatter")
    then = (
        "The intervals are widened for it."
        if is_default
        else "A family takes them as alike, and understates the risk from a wide one. The default "
        "method of analyze allows for it."
    )
    return Assumption(
        LOTS_ALIKE,
        "failed",
        f"Some lots scatter more than others. {then}",
        is_default,
        "lot_scatter",
    )
