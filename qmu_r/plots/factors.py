"""Margins by lot, and against a covariate."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.checks import Floats, Ints
from qmu_r.display import percent, visible
from qmu_r.estimate import Estimate
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 2000
_MOST_NAMED = 25
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples scatter points evenly, without a random draw.


def _shown(values: Floats) -> Ints:
    """The rows to draw: all, or of many an even choice, with the extremes."""
    even = np.linspace(0, values.size - 1, min(values.size, _MOST_POINTS)).round().astype(int)
    order = np.argsort(values)
    return np.unique(np.r_[even, order[:50], order[-50:]])


def by_lot(
    margins: Floats, lots: Ints, names: Sequence[str], counts: Floats, ax: "Axes | None" = None
) -> "Axes":
    """Each lot's margins and their mean, in the order of the rows."""
    ax = canvas.axes(ax)
    rows = _shown(margins)
    across = lots[rows] + 1 + 0.5 * (rows * _GOLDEN % 1 - 0.5)
    colours = np.where(margins[rows] >= 0, canvas.FAILING, canvas.DATA).tolist()
    ax.scatter(across, margins[rows], 7, colours, alpha=0.5, lw=0)
    means = np.bincount(lots, margins * counts) / np.bincount(lots, counts)
    each = _shown(means)
    ax.hlines(means[each], each + 0.6, each + 1.4, color="black", label="lot's mean")
    ax.axhline(0, color=canvas.FAILING, label="limit")
    if len(names) <= _MOST_NAMED:
        labels = [visible(name)[:14] for name in names]
        turn = 90 if sum(map(len, labels)) > 30 else 0
        ax.set_xticks(range(1, len(names) + 1), labels, rotation=turn, parse_math=False)
    ax.set(xlabel="Lot", ylabel="Margin")
    _legend_above(ax)
    return ax


def line_plot(
    covariate: Floats,
    values: Floats,
    points: Floats,
    heights: Floats,
    limits: tuple[float, float],
    at: float,
    ax: "Axes | None" = None,
) -> "Axes":
    """The values against their covariate, with the line and the limits."""
    ax = canvas.axes(ax)
    rows = _shown(values)
    fails = (values[rows] <= limits[0]) | (values[rows] >= limits[1])
    colours = np.where(fails, canvas.FAILING, canvas.DATA).tolist()
    ax.scatter(covariate[rows], values[rows], 7, colours, alpha=0.5, lw=0)
    ax.plot(points, heights, color=canvas.FIT, label="line")
    for count, limit in enumerate(x for x in limits if np.isfinite(x)):
        ax.axhline(limit, color=canvas.FAILING, label=None if count else "limit")
    ax.axvline(at, color=canvas.GUIDE, lw=1, label="figures are for here")
    ax.set(xlabel="Covariate", ylabel="Value")
    _legend_above(ax)
    return ax


def pi_plot(
    points: Floats,
    pis: Sequence[Estimate],
    seen: tuple[float, float],
    at: float,
    n: int,
    conf_level: float,
    ax: "Axes | None" = None,
) -> "Axes":
    """pi against the covariate, with its band, and the range that the data cover."""
    ax = canvas.axes(ax)
    ax.axvspan(*seen, color=canvas.GUIDE, alpha=0.08, lw=0, label="range of the data")
    bottom = min(0.2 / n, max(pi.upper for pi in pis) / 100)
    canvas.pi_band(ax, points, pis, bottom, f"{percent(conf_level)} band")
    ax.axvline(at, color=canvas.GUIDE, lw=1)
    ax.set_xlabel("Covariate")
    ax.legend(loc="best")
    return ax


def _legend_above(ax: "Axes") -> None:
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) / 6)
    ax.legend(loc="upper left", ncols=3, fontsize="small")
