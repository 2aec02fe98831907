"""R's graphical parameters, such as ``col``, ``lty`` and ``pch``, as matplotlib's."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# R's palette(), for the colours 1 to 8.
_PALETTE = ("black", "#DF536B", "#61D04F", "#2297E6", "#28E2E5", "#CD0BBC", "#F5C710", "#9E9E9E")
_LINE_TYPES = {
    "blank": "none",
    "solid": "-",
    "dashed": "--",
    "dotted": ":",
    "dotdash": "-.",
    "longdash": (0, (7, 3)),
    "twodash": (0, (2, 2, 6, 2)),
}
# The markers for pch 0 to 25. R's overlaid symbols get their outline.
_SYMBOLS = "so^+xDvs*Do*so^so^Do.osD^v"
_FILLED = range(15, 21)
_POINTS_PER_LWD, _POINTS_PER_CEX = 0.75, 6


def recycled(values: Any) -> Iterator[Any]:
    """Return one value or several, repeated without end."""
    return cycle(np.atleast_1d(np.asarray(values, dtype=object)).tolist())


def colour(col: Any, default: str = "black") -> Any:
    """Return the colour for a name, a number in R's palette, or any colour of matplotlib's."""
    from matplotlib.colors import is_color_like

    if col is None:
        return default
    if isinstance(col, int | float | np.number):
        return _PALETTE[(checks.integer("col", col, at_least=1) - 1) % len(_PALETTE)]
    if isinstance(col, str) and (grey := re.fullmatch(r"gr[ae]y(100|\d\d?)?", col)):
        return str(int(grey[1]) / 100) if grey[1] else "#BEBEBE"  # Lighter than matplotlib's.
    if not is_color_like(col):
        raise checks.bad("col", col, "a colour's name, its #RRGGBB or its number in R's palette")
    return col


def line(lwd: float, lty: int | str = 1) -> dict[str, Any]:
    by_number = dict(enumerate(_LINE_TYPES.values()))
    types: dict[Any, Any] = {**by_number, **_LINE_TYPES}
    width = _POINTS_PER_LWD * checks.number("lwd", lwd, at_least=0)
    return {"linewidth": width, "linestyle": types[checks.choice("lty", lty, types)]}


def symbol(pch: int | str, cex: float) -> dict[str, Any]:
    size = {"markersize": _POINTS_PER_CEX * checks.number("cex", cex, at_least=0)}
    if isinstance(pch, str) and len(pch) == 1 and pch.isalnum():
        return size | {"marker": f"${pch}$"}
    if isinstance(pch, str) and pch in (".", "+", "*"):
        return size | {"marker": pch}
    number = checks.integer("pch", pch, at_least=0, at_most=len(_SYMBOLS) - 1)
    return size | {"marker": _SYMBOLS[number], "fillstyle": "full" if number in _FILLED else "none"}


def frame(
    ax: Axes,
    xlab: str,
    ylab: str,
    main: str | None = None,
    xlim: ArrayLike | None = None,
    ylim: ArrayLike | None = None,
) -> Axes:
    """Label ``ax``, and fix those of its ends that are given."""
    ax.set_xlabel(xlab, parse_math=False)
    ax.set_ylabel(ylab, parse_math=False)
    if main is not None:
        ax.set_title(main, parse_math=False)
    for name, ends in (("xlim", xlim), ("ylim", ylim)):
        if ends is not None:
            if (values := checks.vector(name, ends)).size != 2:
                raise checks.bad(name, ends, "two numbers")
            ax.set(**{name: tuple(values)})
    return ax


def current(ax: Axes | None) -> Axes:
    """Return ``ax``, or the plot that was drawn last."""
    if ax is not None:
        return canvas.axes(ax)
    from matplotlib import pyplot

    return pyplot.gca()


def panels(ax: Any, count: int) -> Any:
    """Return an array of ``count`` axes: those given, or a row of them in a new figure."""
    if ax is None:
        from matplotlib import pyplot

        size = None if count == 1 else (5 * count, 4)
        ax = pyplot.subplots(1, count, layout="constrained", figsize=size)[1]
    given = np.array([canvas.axes(each) for each in np.ravel(ax)], dtype=object)
    if given.size != count:
        raise ValueError(f"ax must have one Axes for each of the {count} panels; got {given.size}")
    return given
