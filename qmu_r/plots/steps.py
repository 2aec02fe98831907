"""The step functions of the R package loadshare."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.plots import canvas, r_graphics

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def addstepfun(
    x: ArrayLike,
    y: ArrayLike,
    lwd: float = 1,
    lty: int | str = 1,
    col: Any = "black",
    verticals: bool = True,
    do_points: bool = False,
    cex_points: float = 1,
    pch: int | str = 16,
    cadlag: bool = True,
    *,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Add a step function to a plot, from the first of ``x`` to the last.

    Parameters
    ----------
    x, y
        Where it steps, in ascending order, and its value at each.
    lwd, lty, col
        The line's width, type and colour, as in R.
    verticals
        Whether lines join the steps.
    do_points, cex_points, pch
        Whether to mark each (x, y), and the symbols' size and kind, as in R.
    cadlag
        Whether each value holds from its ``x`` onward, or else up to it.
    ax
        Where to draw; by default, in the current plot.
    label
        Its name in a legend.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> addstepfun([0, 2], [5, 7], ax=Figure().subplots()).lines[0].get_xydata().tolist()
    [[0.0, 5.0], [2.0, 5.0], [2.0, 7.0]]
    """
    places, values = checks.vector("x", x), checks.vector("y", y)
    if places.size != values.size:
        raise ValueError(f"the lengths disagree: x has {places.size} values and y {values.size}")
    checks.require("x", places, np.diff(places, prepend=-np.inf) >= 0, "in ascending order")
    across, up = places.repeat(2), values.repeat(2)
    corners = np.array(
        [across[1:], up[:-1]] if checks.flag("cadlag", cadlag) else [across[:-1], up[1:]]
    )
    if not checks.flag("verticals", verticals):
        # The vertical pieces are every other one, and a NaN breaks the line.
        first = 2 if cadlag else 1
        corners = np.insert(corners, np.arange(first, corners.shape[1], 2), np.nan, 1)
    colour, style = r_graphics.colour(col), r_graphics.line(lwd, lty)
    ax = r_graphics.current(ax)
    ax.plot(*corners, color=colour, label=label, **style)
    if checks.flag("do_points", do_points):
        ax.plot(places, values, ls="none", color=colour, **r_graphics.symbol(pch, cex_points))
    return ax


def plotstep(
    x: ArrayLike,
    y: ArrayLike,
    xlim: ArrayLike | None = None,
    ylim: ArrayLike | None = None,
    xlab: str = "x",
    ylab: str = "y",
    main: str = "",
    *,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Start a plot with a step function.

    Parameters
    ----------
    x, y
        Where it steps, in ascending order, and its value at each.
    xlim, ylim, xlab, ylab, main
        The axes' ends and labels, and the title.
    ax
        Where to draw; by default, in a new figure.
    **options
        For `addstepfun`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = addstepfun(x, y, ax=canvas.axes(ax), **options)
    return r_graphics.frame(ax, xlab, ylab, main, xlim, ylim)
