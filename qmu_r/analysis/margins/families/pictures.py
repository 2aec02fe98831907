"""What a family's probability plot shows. The drawing itself is in `qmu_r.plots`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r.analysis.margins.families.law import FittedLaw
from qmu_r.analysis.margins.kaplan_meier import KaplanMeier
from qmu_r.checks import Floats
from qmu_r.display import percent
from qmu_r.plots import probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RAREST = 1e-9  # The line goes to the limits, but no further than this share.


def probability_plot(
    fit: FittedLaw,
    conf_level: float,
    marks: probability.Marks,
    ax: "Axes | None",
    one_sided: bool = False,
) -> "Axes":
    """The data, and the fit with its band, whose edges may each be ``one_sided``."""
    family = fit.family

    def height(share: Any) -> Any:
        return family.sign * family.law.score(share, -family.sign)

    values, shares, title = _points(fit)
    wanted = [shares[0] / 2, (1 + shares[-1]) / 2, *(share for _, share in marks.bounds)]
    wanted += [fit.beyond(limit, -1)[0] for limit in marks.limits if np.isfinite(limit)]
    ends = height(np.clip([min(wanted), max(wanted)], _RAREST, 1 - _RAREST))
    along = family.law.tail(family.sign * np.linspace(ends[0], ends[1], 25), -family.sign)
    level = conf_level if one_sided else (1 + conf_level) / 2
    lower, upper = (
        np.array([fit.quantile_bound(share, -1, each) for share in along])
        for each in (level, 1 - level)
    )
    band = f"{percent(conf_level)} {'one-sided bounds' if one_sided else 'band'}"
    name = f"{family.title}, assumed"
    curve = probability.Curve(along, fit.quantile(along, -1), lower, upper, name, band)
    axis = fit.sample.label.axis(
        fit.sample.name.capitalize() if fit.sample.name != "x" else "Value"
    )
    ax = probability.paper(values, shares, marks, ax, curve, height, family.in_logs, axis)
    ax.set_title(title, fontsize="small")
    return ax


def _points(fit: FittedLaw) -> tuple[Floats, Floats, str]:
    """Ascending values, the share below each, and what the reader must know of them."""
    rows, title = fit.scores, ""
    is_above, is_below = np.isinf(rows.upper), np.isinf(rows.lower)
    if rows.is_exact.any() and any((rows.is_exact | x).all() for x in (is_above, is_below)):
        if rows.is_exact.all():
            scores = np.sort(fit.units[2])
            shares = (np.arange(scores.size) + 0.5) / scores.size
        else:
            sign = 1 if is_above.any() else -1
            law = KaplanMeier(sign * rows.readings, ~rows.is_exact, rows.counts)
            scores, above = (x[law.events > 0] for x in (law.values, law.survival + law.masses / 2))
            scores, shares = (sign * scores)[::sign], (1 - above if sign > 0 else above)[::sign]
            title = "Exact values, at Kaplan-Meier's shares"
    else:
        scores = np.sort(fit.units[2])
        shares = (np.arange(scores.size) + 0.5) / scores.size
        title = "Censored units are placed by the fit, which flatters it"
    sign = fit.family.sign
    return fit.value(scores)[::sign], (shares if sign > 0 else 1 - shares)[::sign], title
