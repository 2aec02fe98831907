"""What each of a component's plots shows. The drawing itself is in `qmu_r.plots`."""

from typing import TYPE_CHECKING

import numpy as np

from qmu_r.analysis.margins.families.declare import family_in
from qmu_r.analysis.margins.families.pictures import probability_plot
from qmu_r.analysis.margins.fitted import Fitted
from qmu_r.analysis.margins.line import covariate_line, residuals_of
from qmu_r.analysis.margins.model import Tail
from qmu_r.checks import Floats
from qmu_r.errors import collect
from qmu_r.estimate import Estimate
from qmu_r.evd.gpd import log_survival
from qmu_r.evd.hill import hill_path
from qmu_r.plots import canvas, factors
from qmu_r.plots.margin import histogram, shift_curve
from qmu_r.plots.probability import Marks
from qmu_r.plots.tail import hill_plot, tail_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def kinds(fitted: Fitted, tail: Tail | None) -> tuple[str, ...]:
    sample = fitted.data.sample
    # Of very many units only a choice is drawn, which would not show their tail.
    has_tail = tail is not None and tail.n == fitted.model.margins().size
    has_family = family_in(fitted.model) is not None
    available = {
        "margin": True,
        "shift": True,
        "probability": has_family,
        "threshold": has_family and fitted.data.threshold is not None,
        "tail": has_tail,
        "hill": has_tail and tail is not None and tail.k < fitted.model.hill_data().size,
        "lots": sample.lots is not None,
        "line": sample.covariate is not None,
        "covariate": sample.covariate is not None,
    }
    return tuple(kind for kind, is_available in available.items() if is_available)


def draw(kind: str, fitted: Fitted, tail: Tail | None, mtf: Estimate, ax: "Axes | None") -> "Axes":
    """With a title that says what the figures rest on, where the plot itself does not."""
    data, family = fitted.data, family_in(fitted.model)
    if family is not None and kind in ("probability", "threshold"):
        of, fit = family.shown[kind == "threshold"]
        limits = () if data.threshold else (data.lower + fitted.shift, data.upper - fitted.shift)
        ax = probability_plot(fit, fitted.options.conf_level, Marks(limits), ax)
        ax.set_xlabel(ax.get_xlabel().replace("Value", of.name.capitalize()))
    else:
        ax = _draw(kind, fitted, tail, mtf, ax)
    titles = [ax.get_title()]
    if data.at is not None and kind not in ("line", "covariate"):
        titles.append(f"Every unit moved to a covariate of {data.at:.6g}")
    if family is not None and kind in ("shift", "line", "covariate"):
        titles.append(f"The {family.families()[0].title} family is assumed")
    ax.set_title("\n".join(filter(None, titles)), fontsize="small")
    return ax


def _draw(kind: str, fitted: Fitted, tail: Tail | None, mtf: Estimate, ax: "Axes | None") -> "Axes":
    data, sample = fitted.data, fitted.data.sample
    if kind == "lots" and sample.lots is not None:
        margins = fitted.unit_margins()
        return factors.by_lot(margins, sample.lots, sample.lot_names, sample.weights, ax)
    if kind in ("line", "covariate"):
        return (_line if kind == "line" else _pi_along_the_line)(fitted, ax)
    margins = fitted.model.margins() + fitted.shift
    if kind == "shift":
        ax = _pi_over_shifts(fitted, margins, mtf, ax)
    elif kind == "margin" or tail is None:
        ax = histogram(margins, ax, sample.size / margins.size if data.threshold is None else 1)
        if sample.censoring is not None:
            by_family = "Estimated; censored units are placed by the assumed family"
            by_data = "Estimated; units past the last reading are drawn at it"
            ax.set_title(by_family if family_in(fitted.model) else by_data)
    elif kind == "hill":
        ax = hill_plot(hill_path(fitted.model.hill_data()), tail.k, ax)
    else:
        end = max(margins[-1 - tail.censored], 0) - tail.threshold
        excesses = np.union1d(np.linspace(0, end, 100), np.geomspace(end / 1e9, end, 200))
        survival = tail.k / tail.n * np.exp(log_survival(excesses / tail.scale, tail.shape))
        ax = tail_fit(margins, tail.threshold, tail.threshold + excesses, survival, ax)
    return ax


def _pi_over_shifts(fitted: Fitted, margins: Floats, mtf: Estimate, ax: "Axes | None") -> "Axes":
    n, phi = margins.size, fitted.options.phi
    ranks = np.geomspace(1, max(n // 2, min(n, phi * n * 1.5)), 80).astype(int)
    marks = np.r_[-margins[n - ranks], 0, mtf.estimate, mtf.upper]
    marks = marks[np.isfinite(marks)]
    if mtf.lower > marks.min() - 3 * np.ptp(marks):
        marks = np.r_[marks, mtf.lower]
    pad = (np.ptp(np.quantile(margins, [0.25, 0.75])) or np.ptp(marks) or 1) / 4
    shifts = np.union1d(marks, np.linspace(marks.min() - pad, marks.max() + pad, 60))
    with collect():
        pis = fitted.model.band(-fitted.shift - shifts)
    ax = shift_curve(shifts, pis, margins, phi, mtf, fitted.options.conf_level, ax)
    if (rarest := _rarest(fitted)) < ax.get_ylim()[0]:
        ax.collections[-1].remove()
        next(line for line in ax.lines if line.get_label() == "pi").remove()
        canvas.pi_band(ax, shifts, pis, rarest, "")
    return ax


def _rarest(fitted: Fitted) -> float:
    """The least pi that a plot must reach. A family's may be far below what the data can show."""
    return max(fitted.pi().upper / 1000, 1e-12) if family_in(fitted.model) else 1.0


def _along(fitted: Fitted) -> tuple[Floats, Floats, float]:
    """The covariate; points across it, to the value in use, and some way on; and that value."""
    x, at = fitted.data.sample.covariate, fitted.data.at
    assert x is not None
    assert at is not None
    beyond = np.ptp(x) / 2 * np.array([at < x.mean(), at >= x.mean()])
    ends = min(x.min() - beyond[0], at), max(x.max() + beyond[1], at)
    return x, np.union1d(np.linspace(*ends, 31), at), at


def _line(fitted: Fitted, ax: "Axes | None") -> "Axes":
    data, (x, points, at) = fitted.data, _along(fitted)
    line = covariate_line(data.sample)
    if family := family_in(fitted.model):
        median, centre = family.shown[0][1].quantile(0.5, 1), at
    else:
        median, centre = np.median(residuals_of(data.sample).values, keepdims=True), line.centre
    heights = data.sample.move(median, line.slope * (points - centre))
    limits = data.lower + fitted.shift, data.upper - fitted.shift
    return factors.line_plot(x, data.sample.values, points, heights, limits, at, ax)


def _pi_along_the_line(fitted: Fitted, ax: "Axes | None") -> "Axes":
    x, points, at = _along(fitted)
    pis = [fitted.with_data(at=point).pi() for point in points]
    seen, size = (x.min(), x.max()), max(fitted.data.sample.size, round(1 / _rarest(fitted)))
    return factors.pi_plot(points, pis, seen, at, size, fitted.options.conf_level, ax)
