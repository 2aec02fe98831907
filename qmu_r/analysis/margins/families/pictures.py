"""What a family's probability plot shows. The drawing itself is in `qmu_r.plots`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r.analysis.margins.families.fit import rows_of
from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.kaplan_meier import KaplanMeier
from qmu_r.checks import Floats
from qmu_r.display import percent
from qmu_r.plots import probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RAREST = 1e-9  # The line goes to the limits, but no further than this share.
# Up to this many stresses get a line each. More are put in a few groups, by their predicted values.
_MOST_STRESSES = 8
_GROUPS = 3
_COMMONEST = 0.9  # The line reaches this share, even if few units failed.


def probability_plot(
    fit: FittedDistribution,
    conf_level: float,
    marks: probability.PlotMarks,
    ax: "Axes | None",
    one_sided: bool = False,
    where: str = "",
) -> "Axes":
    """Draw the data, and the fit with its band, whose edges may each be ``one_sided``.

    ``where`` says at which covariates the fit is. If it is given, each stress that was tested has
    its own points and its own line.
    """
    family = fit.family

    def to_score(share: Any) -> Any:
        return family.sign * family.distribution.score(share, -family.sign)

    values, shares, title = _points(fit)
    tested = {}
    if where:
        tested = {name: (own, *_points(own)[:2]) for name, own in _by_stress(fit)}
    seen = np.concatenate([shares, *(each[2] for each in tested.values())])
    wanted = [seen.min() / 2, (1 + seen.max()) / 2] if seen.size else [1 - _COMMONEST, _COMMONEST]
    wanted += [share for _, share in marks.bounds]
    for limit in filter(np.isfinite, marks.limits):
        # Without a failure, a stated shape gives only a bound.
        wanted.append(fit.beyond(limit, -1)[0] if seen.size else fit.beyond_bound(limit, -1, 0.5))
    ends = to_score(np.clip([min(wanted), max(wanted)], _RAREST, 1 - _RAREST))
    along = family.distribution.tail(family.sign * np.linspace(ends[0], ends[1], 25), -family.sign)
    level = conf_level if one_sided else (1 + conf_level) / 2
    lower, upper = (
        np.array([fit.quantile_bound(share, -1, each) for share in along])
        for each in (level, 1 - level)
    )
    band = f"{percent(conf_level)} {'one-sided bounds' if one_sided else 'band'}"
    name = f"at {where}" if where else f"{family.title}, assumed"
    curve = probability.QuantileCurve(along, fit.quantile(along, -1), lower, upper, name, band)
    axis = fit.sample.label.axis(
        fit.sample.name.capitalize() if fit.sample.name != "x" else "Value"
    )
    stresses = [
        probability.Stress(name, own, below, at_stress.quantile(along, -1))
        for name, (at_stress, own, below) in tested.items()
    ]
    if stresses:
        values = shares = np.empty(0)
    ax = probability.paper(
        values, shares, marks, ax, curve, to_score, family.in_logs, axis, stresses
    )
    ax.set_title(title, fontsize="small")
    return ax


def _by_stress(fit: FittedDistribution) -> list[tuple[str, FittedDistribution]]:
    """Return each tested stress's name, and the fit there with the scores of only its units.

    Units of a group of stresses are carried along the trend to their mean.
    """
    sample, trend, covariates = fit.sample, fit.trend, fit.sample.covariates
    assert trend is not None
    assert covariates is not None
    groups = covariates.levels
    if groups.max() >= _MOST_STRESSES:
        predicted = trend.along(covariates.design)
        groups = np.digitize(predicted, np.quantile(predicted, np.arange(1, _GROUPS) / _GROUPS))
    found = []
    for group in np.unique(groups):
        own, design = sample.rows(groups == group), covariates.design[:, groups == group]
        centre = design @ own.weights / own.size
        at_stress, carried = fit.at_terms(centre), trend.carried(own, design, centre)
        rows = rows_of(replace(carried, covariates=None), fit.family)
        scores = rows.rescored([-at_stress.location / at_stress.scale, 1 / at_stress.scale])
        spans = (_span(values) for values in covariates.values[:, groups == group])
        name = ", ".join(label.at(x) for label, x in zip(covariates.labels, spans, strict=True))
        found.append((name, replace(at_stress, scores=scores)))
    return found


def _span(values: Floats) -> str:
    least, most = values.min(), values.max()
    return f"{least:.6g}" if least == most else f"{least:.4g} to {most:.4g}"


def _points(fit: FittedDistribution) -> tuple[Floats, Floats, str]:
    """Return ascending values, the share below each, and a title on how they were placed."""
    rows, title = fit.scores, ""
    is_above, is_below = np.isinf(rows.upper), np.isinf(rows.lower)
    if is_above.all() or is_below.all():
        return np.empty(0), np.empty(0), "No unit's value was seen"
    if rows.is_exact.any() and any((rows.is_exact | x).all() for x in (is_above, is_below)):
        if rows.is_exact.all():
            scores = np.sort(fit.units[2])
            shares = (np.arange(scores.size) + 0.5) / scores.size
        else:
            sign = 1 if is_above.any() else -1
            table = KaplanMeier(sign * rows.readings, ~rows.is_exact, rows.counts)
            is_event = table.events > 0
            scores, above = table.values[is_event], (table.survival + table.masses / 2)[is_event]
            scores, shares = (sign * scores)[::sign], (1 - above if sign > 0 else above)[::sign]
            title = "Exact values, at Kaplan-Meier's shares"
    else:
        units, _, scores = fit.units
        order = np.argsort(scores)
        is_seen = ~(is_above | is_below)[units[order]]
        if not is_seen.any():  # Where each unit was inspected once, no value is bracketed.
            is_seen[:] = True
        scores, shares = scores[order][is_seen], (np.flatnonzero(is_seen) + 0.5) / scores.size
        title = "Censored units are placed by the fit, which flatters it"
    sign = fit.family.sign
    return fit.value(scores)[::sign], (shares if sign > 0 else 1 - shares)[::sign], title
