"""The checks of what the methods assume. Each reports in plain words, and changes no data."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from qmu_r.analysis.margins.families.law import FittedLaw
from qmu_r.analysis.margins.kaplan_meier import rank_scores
from qmu_r.analysis.margins.model import Model
from qmu_r.analysis.margins.sample import MOST_LOG, Sample
from qmu_r.analysis.margins.trend import Trend, robust_trend, score_error
from qmu_r.analysis.verdict import Assumption
from qmu_r.checks import Floats
from qmu_r.row_order import Autocorrelation, RowOrder, examine, is_sorted, scores_within

SERIAL, DRIFT = "no serial correlation", "no drift"
LINEAR, EVEN_SCATTER = "linear in the covariate", "constant scatter"
SORTED = "the rows are sorted, so their order says nothing"
SWITCHED_OFF = "independence was assumed"

# With a covariate, the share of the false alarms that go to the two checks of the line.
_SHARE_FOR_THE_LINE = 0.5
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
    """What the checks of one sample found. ``drift`` is a line through the rows' positions."""

    assumptions: tuple[Assumption, ...]
    serial: Autocorrelation | None = None
    drift: Trend | None = None


def diagnose(model: Model) -> tuple[Diagnosis, ...]:
    """Check each of a component's samples."""
    samples, unchecked = model.data.samples, model.options.unchecked
    level = model.options.false_alarms / len(samples)
    if len(samples) == 1:
        return (check(samples[0], level, unchecked, model.trend, next(iter(model.laws), None)),)
    # Samples of one length may be the columns of a table, which was sorted by one of them.
    is_table = samples[0].kept.size == samples[1].kept.size
    if is_table and any(is_sorted(each.readings) for each in samples):
        unchecked = unchecked or SORTED
    fits = zip(samples, (model.trend, None), model.laws or (None, None), strict=True)
    return tuple(
        check(x, level, unchecked, trend, law, f" of the {x.name}") for x, trend, law in fits
    )


def has_failed_order(assumptions: Iterable[Assumption]) -> bool:
    return any(x.status == "failed" and x.name.startswith((SERIAL, DRIFT)) for x in assumptions)


def sorted_by(columns: Mapping[str, Floats]) -> str:
    """If a table is sorted by one of its measured ``columns``, the reason not to test its order.

    A clock or a counter is sorted too, and it is in just that order that a drift shows.
    """
    for name, column in columns.items():
        values = column[~np.isnan(column)]
        if values.size > 2 and is_sorted(values) and not _CLOCK.search(name):
            rise = values / abs(values).max() if values[0] != values[-1] else values
            is_graded = np.count_nonzero(np.diff(values)) > 1
            if is_graded and abs(np.corrcoef(rise, range(rise.size))[0, 1]) < _STEADY:
                return f"the rows are sorted by {name}, so their order says nothing"
    return ""


def check(
    sample: Sample,
    false_alarms: float,
    unchecked: str = "",
    trend: Trend | None = None,
    law: FittedLaw | None = None,
    of: str = "",
) -> Diagnosis:
    """Check one sample, with any ``trend`` of its covariate and any ``law`` of a stated family.

    ``unchecked`` is a reason not to test the order of the rows. ``of`` names one sample of two.
    """
    residuals = sample if trend is None else trend.detrended(sample)
    scored = partial(_scores_under, law) if law and sample.censoring == "interval" else rank_scores
    line_checks: list[Assumption] = []
    if trend is not None:
        line_checks += _check_line(sample, scored(residuals), false_alarms * _SHARE_FOR_THE_LINE)
        false_alarms *= 1 - _SHARE_FOR_THE_LINE
    if sample.counts is not None or not sample.has_order:
        unchecked = "the rows are counted or sorted, so they have no order"
    elif not unchecked and _is_sorted(sample):
        unchecked = SORTED
    if unchecked:
        skipped = (Assumption(name + of, "not checked", unchecked) for name in (SERIAL, DRIFT))
        return Diagnosis((*skipped, *line_checks))

    order, drift = _examine(residuals, scored, false_alarms), None
    if order.drift:
        positions = np.arange(float(sample.size))
        drift = robust_trend(residuals, positions, bool(law and law.family.in_logs))
        # The ranks of a strong drift follow a curve, which would pass for correlation.
        order = _examine(drift.carried(residuals, positions, drift.centre), scored, false_alarms)
        drift = drift.allowing_for(order.serial)
    found = _serial(order, sample.size, of), _drift(drift, sample.size, of), *line_checks
    return Diagnosis(found, order.serial, drift)


def _scores_under(law: FittedLaw, sample: Sample) -> Floats:
    """Each row's expected rank under the law, less a half. Intervals that overlap have no ranks."""
    return (law.beyond(sample.lower, -1) + law.beyond(sample.upper, -1) - 1) / 2


def _is_sorted(sample: Sample) -> bool:
    if sample.covariate is not None and is_sorted(sample.covariate):
        return False  # The line itself may be what sorts them.
    open_side = np.isinf(sample.upper).astype(np.int8) - np.isinf(sample.lower)
    if open_side.any() and is_sorted(open_side):
        return True  # Failures come first and run-outs after, as such records are often listed.
    return is_sorted(sample.readings, sample.lots)


def _examine(sample: Sample, scored: Callable[[Sample], Floats], false_alarms: float) -> RowOrder:
    if sample.lots is None:
        return examine(scored(sample), false_alarms)
    values = sample.readings if sample.censoring is None else scored(sample)
    return examine(scores_within(values, sample.lots), false_alarms, sample.lots)


def _serial(order: RowOrder, n: int, of: str) -> Assumption:
    if order.serial is None:
        return Assumption(SERIAL + of, "held")
    effective = n / order.serial.design_effect()
    worth = f", so the {n:,} rows say as much as about {effective:,.0f}" if effective < n else ""
    return Assumption(
        SERIAL + of,
        "failed",
        f"Neighbouring rows{of} are not independent: their serial correlation is "
        f"{order.serial.correlations[0]:.2f}{worth}. The intervals are widened for it. If units "
        "come in lots, declare them with lot= (--lot).",
    )


def _drift(line: Trend | None, n: int, of: str) -> Assumption:
    if line is None:
        return Assumption(DRIFT + of, "held")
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
    )


def _check_line(sample: Sample, scores: Floats, false_alarms: float) -> Iterator[Assumption]:
    """Test the residuals' ``scores`` for curvature, and their sizes for a changing scatter."""
    assert sample.covariate is not None
    shares = sample.weights / sample.size
    x = sample.covariate / np.abs(sample.covariate).max()
    x = x - shares @ x
    square = x**2 - shares @ x**2 - x * (shares @ x**3) / (shares @ x**2)
    if np.unique(x).size < 3:
        yield Assumption(LINEAR, "not checked", "the covariate has only two values")
    elif _follows(sample, scores, square, false_alarms / 2):
        yield Assumption(
            LINEAR,
            "failed",
            "The values show curvature against the covariate, so the line misleads, most of all "
            "at its ends and beyond. Transform the covariate or the values, as by logs.",
        )
    else:
        yield Assumption(LINEAR, "held")
    if sample.censoring is not None:
        yield Assumption(EVEN_SCATTER, "not checked", "censoring hides the residuals' sizes")
    elif _follows(sample, rank_scores(sample.mapped(lambda _: abs(scores))), x, false_alarms / 2):
        yield Assumption(
            EVEN_SCATTER,
            "failed",
            "The scatter changes with the covariate, so the risk is understated where it is "
            "wider. Transform the values, as by logs, or analyse only the rows near the value "
            "of interest.",
        )
    else:
        yield Assumption(EVEN_SCATTER, "held")


def _follows(sample: Sample, scores: Floats, regressor: Floats, false_alarms: float) -> bool:
    """Whether ``scores`` have a significant slope on the centred ``regressor``."""
    terms = sample.weights * regressor
    total = float(terms @ scores)
    error, dof = score_error(sample, scores - total / (terms @ regressor) * regressor, terms, 2)
    return bool(abs(total) > -special.stdtrit(dof, false_alarms / 2) * error)
