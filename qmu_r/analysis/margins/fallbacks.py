"""The same question, answered without an assumption: of a family, or of a trend's shape."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from qmu_r.analysis.margins.covariates import Point
from qmu_r.analysis.margins.families.choice import has_few_failures
from qmu_r.analysis.margins.kaplan_meier import rank_scores
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pipeline import Answer, Question, answer, prepare
from qmu_r.analysis.margins.sample import Data
from qmu_r.checks import Floats
from qmu_r.errors import discard_warnings
from qmu_r.row_order import Autocorrelation, RowOrder, examine, scores_within

# Failed checks that the default method does not depend on, and those that an analysis of only the
# nearest units does not depend on.
OF_A_FAMILY = frozenset(("family", "lot_scatter", "lots_alike"))
OF_A_TREND = frozenset(("linear", "scatter", "gathering", "lot_rates"))

_NEAREST = 20  # The number of nearest units: twice the fewest that the default method takes.
# A unit beyond this share of the covariate's range is not near, however few are nearer. In a test
# at three or four evenly spaced levels, it would belong to the next level.
_FURTHEST = 0.25
# Across a gap of over this share of the range, the nearest units may nearly all lie on one side.
# Each side then gives its own.
_GAP = 0.1
_TIED = 1e-9  # Distances that differ by less than this share of the range are tied.


def default_method(options: Options, extrapolate: bool = True) -> Options:
    """Return the options with the method changed to the default, which assumes no family."""
    return replace(
        options, method="auto", k=None, tail_fraction=1.0, extrapolate=extrapolate, shape=None
    )


def without(
    checks: Collection[str], data: Data, options: Options, found: Answer
) -> tuple[Answer, str] | None:
    """Return the answer and the name of a method that needs none of the failed ``checks``.

    The result is None if there is no such method.
    """
    if not {*checks} <= OF_A_FAMILY | OF_A_TREND | {"shape"}:
        return None
    method = ""
    if OF_A_FAMILY.intersection(checks):
        options = default_method(options)
    elif "shape" in checks:
        options, method = replace(options, shape=None), "a Weibull of fitted shape"
    method = "the default method" if options.method == "auto" else method
    at = found.question.at if found.question.is_at_stated else None
    if not OF_A_TREND.intersection(checks):
        other = answered(data, options, at, found.shift)
        return (other, method) if other else None
    # Without a stated point the verdict is for the worst one, which a wrong trend cannot find.
    if at is None or len(at) > 1 or (other := from_nearest(found, options)) is None:
        return None
    units = f"the {other.question.model.data.sample.size:,} nearest units alone"
    return other, f"{method} and {units}" if method else units


def answered(data: Data, options: Options, at: Point | None, shift: float) -> Answer | None:
    """Return the answer under other options, or None if that method cannot give one.

    It cannot if there are too few values or failures, or if it does not take such data.
    """
    try:
        with discard_warnings(because="the user's own result has the warnings on these data"):
            found = replace(answer(prepare(data, options, at)), shift=shift)
    except ValueError:
        return None
    return None if any(map(has_few_failures, found.question.model.fits)) else found


def nearest(question: Question) -> tuple[Data, list[Point | None]] | None:
    """Return the units nearest to the point in use, ties included, and the points to judge at.

    Those points are the tested values on either side of it, since nothing is known between them.
    Units at several values keep a straight line of their own. With several covariates, only units
    at the point itself are near. It is None if no units are near, or if all are.
    """
    data, at = question.model.data, question.at
    covariates = data.sample.covariates
    if covariates is None or at is None or not covariates.covers(at):
        return None
    distances, points = covariates.distances(at), [at]
    is_near = distances <= _TIED
    if len(at) == 1:
        [values] = covariates.values
        value = np.clip(at[0], values.min(), values.max())
        sides = {float(values[values <= value].max()), float(values[values >= value].min())}
        points = [(side,) for side in sides]
        is_near = _closest(distances, data.sample.weights, np.ones(values.size, bool))
        is_near |= np.isin(values, [*sides])
        if max(sides) - min(sides) > _GAP * np.ptp(values):
            for side in sides:
                is_beyond = (values - side) * (side - value) >= 0
                is_near |= _closest(covariates.distances((side,)), data.sample.weights, is_beyond)
    if is_near.all() or not is_near.any():
        return None
    sample, own = data.sample.rows(is_near), covariates.rows(is_near)
    if len(at) > 1 or not own.levels.any():
        return replace(data, sample=replace(sample, covariates=None)), [None]
    straight = replace(own, terms=(own.axis(0),))
    return replace(data, sample=replace(sample, covariates=straight)), [*points]


def _closest(distances: Floats, weights: Floats, among: Any) -> Any:
    """Return which of the rows ``among`` hold the nearest units, with their ties."""
    order = np.flatnonzero(among)[np.argsort(distances[among])]
    last = order.take(np.cumsum(weights[order]).searchsorted(_NEAREST), mode="clip")
    return among & (distances <= min(distances[last], _FURTHEST) + _TIED)


def from_nearest(found: Answer, options: Options) -> Answer | None:
    """Return the answer from the `nearest` units alone, at the point with the higher bound."""
    if (near := nearest(found.question)) is None:
        return None
    # So few units cannot show serial correlation or drift, so those are tested on all the rows.
    order, (data, points) = _order_among_neighbours(found.question), near
    if order.drift or (first := answered(data, options, points[0], found.shift)) is None:
        return None
    own, *others = first.question.diagnoses
    rows = data.sample.lower.size
    carried = None
    if order.serial:
        carried = Autocorrelation(order.serial.correlations[: rows - 1], rows)
    diagnoses = replace(own, serial=own.serial or carried), *others
    answers = [first.with_changes(at=point, diagnoses=diagnoses) for point in points]
    return max(answers, key=lambda each: each.pi().upper)


def _order_among_neighbours(question: Question) -> RowOrder:
    """Test for serial correlation and drift among units with nearly the same covariates.

    Where the rows are listed by their covariate, a trend of the wrong shape looks like either.
    Within groups of neighbours it does not.
    """
    diagnosis, sample = question.diagnoses[0], question.model.data.sample
    if (diagnosis.serial is None and diagnosis.drift is None) or sample.covariates is None:
        return RowOrder(None, 0)
    levels = sample.covariates.levels
    sizes = np.bincount(levels)
    groups = ((np.cumsum(sizes) - sizes) // _NEAREST)[levels]
    if sample.lots is not None:
        groups = groups * len(sample.lot_names) + sample.lots
    groups = np.unique(groups, return_inverse=True)[1]
    scores = scores_within(rank_scores(question.model.sample_at()), groups)
    return examine(scores, question.model.options.false_alarms, groups)
