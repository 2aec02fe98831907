"""A simulated figure, by setting and method."""

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def percent_plot(
    series: Mapping[str, Mapping[str, tuple[float, float]]], what: str, ax: "Axes | None"
) -> "Axes":
    """Draw a row for each setting. ``series`` maps a method to its share and error by setting."""
    ax = canvas.axes(ax)
    settings = list(dict.fromkeys(label for points in series.values() for label in points))
    styles = zip(cycle(canvas.SERIES), cycle("osD^v"))
    for at, ((method, points), (colour, marker)) in enumerate(
        zip(series.items(), styles, strict=False)
    ):
        rows = np.array([settings.index(label) for label in points])
        values, errors = 100 * np.transpose(list(points.values()))
        rows = rows + 0.6 * ((at + 0.5) / len(series) - 0.5)
        ax.errorbar(
            values, rows, xerr=2 * errors, fmt=marker, ms=3, lw=0.8, color=colour, label=method
        )
    ax.set_yticks(range(len(settings)), settings, fontsize="small")
    ax.set(ylim=(len(settings) - 0.4, -0.6), xlabel=f"{what} in %, within two standard errors")
    ax.grid(axis="x", alpha=0.3)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    return ax
