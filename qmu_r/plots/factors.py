"""Margins by lot, and against a covariate."""

import math
from collections.abc import Mapping, Sequence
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
    """Return the rows to draw: all, or an evenly spaced subset of many, with the extremes."""
    even = np.linspace(0, values.size - 1, min(values.size, _MOST_POINTS)).round().astype(int)
    order = np.argsort(values)
    return np.unique(np.r_[even, order[:50], order[-50:]])


def _against_limits(ax: "Axes", x: Floats, values: Floats, limits: tuple[float, float]) -> None:
    fails = (values <= limits[0]) | (values >= limits[1])
    colours = np.where(fails, canvas.FAILING, canvas.DATA).tolist()
    ax.scatter(x, values, 7 if values.size > 100 else 16, colours, alpha=0.6, lw=0)
    for count, limit in enumerate(x for x in limits if np.isfinite(x)):
        ax.axhline(limit, color=canvas.FAILING, label=None if count else "limit")


def by_lot(
    values: Floats,
    limits: tuple[float, float],
    lots: Ints,
    names: Sequence[str],
    counts: Floats,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw each lot's values and their mean, in the order of the rows."""
    ax = canvas.axes(ax)
    rows = _shown(values)
    across = lots[rows] + 1 + 0.5 * (rows * _GOLDEN % 1 - 0.5)
    _against_limits(ax, across, values[rows], limits)
    means = np.bincount(lots, values * counts) / np.bincount(lots, counts)
    each = _shown(means)
    ax.hlines(means[each], each + 0.6, each + 1.4, color="black", label="lot's mean")
    if len(names) <= _MOST_NAMED:
        labels = [visible(name)[:14] for name in names]
        turn = 90 if sum(map(len, labels)) > 30 else 0
        ax.set_xticks(range(1, len(names) + 1), labels, rotation=turn, parse_math=False)
    _legend_above(ax)
    return ax


def line_plot(
    covariate: Floats,
    values: Floats,
    open_ends: Ints,
    points: Floats,
    lines: Mapping[str, Floats],
    limits: tuple[float, float],
    at: float,
    in_logs: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the values against their covariate, with the limits and each of the named ``lines``.

    ``open_ends`` is 1 where the true value is higher than the reading, and -1 where it is lower.
    """
    ax = canvas.axes(ax)
    if in_logs:
        ax.set_yscale("log")
    rows = _shown(values)
    exact = rows[open_ends[rows] == 0]
    _against_limits(ax, covariate[exact], values[exact], limits)
    for end, marker, label in ((1, "^", "run-outs"), (-1, "v", "at most")):
        if (own := rows[open_ends[rows] == end]).size:
            x, y = covariate[own], values[own]
            ax.plot(x, y, marker, ms=4, mfc="none", color=canvas.GUIDE, label=label)
    for (name, heights), dashes in zip(lines.items(), ("-", "--"), strict=False):
        ax.plot(points, heights, color=canvas.FIT, ls=dashes, label=name)
    ax.axvline(at, color=canvas.GUIDE, lw=1, label="in use")
    _legend_above(ax)
    if in_logs:
        canvas.log_ticks(ax.yaxis)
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
    """Draw pi against the covariate, with its band, and the range that the data cover."""
    ax = canvas.axes(ax)
    ax.axvspan(*seen, color=canvas.GUIDE, alpha=0.08, lw=0, label="range of the data")
    bottom = min(0.2 / n, max(pi.upper for pi in pis) / 100)
    canvas.pi_band(ax, points, pis, bottom, f"{percent(conf_level)} band")
    ax.axvline(at, color=canvas.GUIDE, lw=1)
    ax.legend(loc="best", fontsize="small")
    return ax


def _legend_above(ax: "Axes") -> None:
    """Make room for the legend above all that is drawn."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(ax.get_ylim())
    rows = math.ceil(len(ax.get_legend_handles_labels()[0]) / 3)
    ax.set_ylim(*scale.inverted().transform([low, high + (high - low) * (1 + rows) / 12]))
    ax.legend(loc="upper left", ncols=3, fontsize="small", columnspacing=1)
