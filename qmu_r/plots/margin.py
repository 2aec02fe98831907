"""One component's margins, and how its failure probability moves with them."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.checks import Floats
from qmu_r.display import percent
from qmu_r.estimate import Estimate
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def histogram(
    ascending: Floats,
    limits: tuple[float, float],
    name: str,
    ax: "Axes | None" = None,
    units: Floats | float = 1,
    censored: Floats | float = 0,
    censored_name: str = "censored",
    in_logs: bool = False,
) -> "Axes":
    """Draw a histogram of the values, and shade the region beyond each limit.

    Each value stands for so many ``units``, of which so many are ``censored`` there.
    """
    from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

    ax = canvas.axes(ax)
    finite = [limit for limit in limits if np.isfinite(limit)]
    low, high = min(ascending[0], *finite), max(ascending[-1], *finite)
    if in_logs:
        ax.set_xscale("log")
    stretched = not in_logs and canvas.stretch_x(ax, ascending, low, high)
    scale = ax.xaxis.get_transform()
    start, end, first, last, *marks = scale.transform([low, high, *ascending[[0, -1]], *finite])
    step = max((last - first) / np.clip(2 * ascending.size ** (1 / 3), 8, 45), (end - start) / 200)
    step = step or 1.0
    gaps = np.diff(ascending)
    if not stretched and not in_logs and 0 < np.count_nonzero(gaps) < ascending.size / 2:
        # Bars of rounded data hold a whole number of steps, or they would alternate in height.
        rounding = gaps[gaps > 0].min()
        step = np.ceil(step / rounding) * rounding * (1 - 1e-9)
    # Each limit is an edge, so that no bar mixes units that work with units that fail.
    if between := abs(marks[-1] - marks[0]):
        step = between / max(np.floor(between / step), 1)
    places = np.arange(
        np.ceil((first - marks[0]) / step) - 1, np.floor((last - marks[0]) / step) + 2
    )
    edges = scale.inverted().transform(marks[0] + step * places)
    for limit, mark in zip(finite, marks, strict=True):
        edges[abs(marks[0] + step * places - mark) < step / 1e6] = limit
    # A value on the lower limit belongs to the failing bar below it.
    cuts = np.where(edges <= limits[0], np.nextafter(edges, np.inf), edges)[1:-1]
    bars = np.searchsorted(cuts, ascending, "right")
    counts, hidden = (
        np.bincount(bars, np.broadcast_to(each, bars.shape), edges.size - 1)
        for each in (units, censored)
    )
    fails = (edges[1:] <= limits[0]) | (edges[:-1] >= limits[1])
    colours = np.where(fails, canvas.FAILING, canvas.DATA).tolist()
    draw_bars = partial(ax.bar, edges[:-1], width=np.diff(edges), align="edge", lw=0.3)
    draw_bars(counts - hidden, color=colours, ec="white")
    if hidden.any():
        heights, bottom = np.where(hidden, hidden, np.nan), counts - hidden
        draw_bars(
            heights, bottom=bottom, fill=False, hatch="////", ec=canvas.GUIDE, label=censored_name
        )

    pad = step + (end - start) / 20
    left, right = scale.inverted().transform([start - 2 * pad, end + 2 * pad])
    for count, limit in enumerate(finite):
        span = limit, left if limit == limits[0] else right
        ax.axvspan(
            *span, color=canvas.FAILING, alpha=0.1, lw=0, label=None if count else "failing region"
        )
        ax.axvline(limit, color=canvas.FAILING, label=None if count else "limit")
    ax.set_xlim(left, right)
    if counts.max() > 100:
        ax.set(yscale="log", ylim=(0.6, 4 * counts.max()), ylabel="Units (log scale)")
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set(ylim=(0, 1.25 * counts.max()), ylabel="Units")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    canvas.label_x(ax, f"{name} (log scale)" if in_logs else name, stretched)
    if in_logs:
        canvas.log_ticks(ax.xaxis)
    ax.legend(loc="upper right", ncols=3, fontsize="small")
    return ax


def shift_curve(
    shifts: Floats,
    pis: list[Estimate],
    ascending: Floats,
    phi: float,
    mtf: Estimate,
    conf_level: float,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw pi against ascending ``shifts`` of the margins, with its band, and MTF at phi."""
    ax = canvas.axes(ax)
    stretched = canvas.stretch_x(ax, -ascending[::-1], shifts[0], shifts[-1])
    bottom = min(phi, 1 / ascending.size) / 5
    canvas.pi_band(ax, shifts, pis, bottom, f"{percent(conf_level)} band")
    ax.axvline(0, color=canvas.GUIDE, lw=1, label="as it is")
    ax.axhline(phi, color=canvas.FAILING, lw=1, ls=":")
    ax.plot(np.clip([mtf.lower, mtf.upper], *shifts[[0, -1]]), [phi, phi], color=canvas.FAILING)
    ax.plot(mtf.estimate, phi, "o", color=canvas.FAILING, label=f"MTF at {phi:g}")
    canvas.label_x(ax, "Shift of the margin", stretched)
    ax.legend(loc="upper left")
    return ax


def limit_curve(
    limits: Floats,
    pis: list[Estimate],
    limit: float,
    phi: float,
    quantile: Estimate,
    conf_level: float,
    bottom: float,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw pi against ascending positive ``limits``, on a log axis, with the phi ``quantile``."""
    ax = canvas.axes(ax)
    ax.set_xscale("log")
    canvas.pi_band(ax, limits, pis, bottom, f"{percent(conf_level)} band")
    ax.axvline(limit, color=canvas.GUIDE, lw=1, label="the limit")
    ax.axhline(phi, color=canvas.FAILING, lw=1, ls=":")
    ends = np.clip([quantile.lower, quantile.upper], *limits[[0, -1]])
    ax.plot(ends, [phi, phi], color=canvas.FAILING)
    ax.plot(quantile.estimate, phi, "o", color=canvas.FAILING, label=f"where {phi:g} fail")
    canvas.log_ticks(ax.xaxis)
    ax.legend(loc="best", fontsize="small")
    return ax
