"""What all plots share: their axes, their colours, and a scale for heavy tails."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.display import visible
from qmu_r.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
DATA = "#0072B2"
FAILING = "#D55E00"
FIT = "#009E73"
GUIDE = "#555555"
SERIES = (DATA, FAILING, FIT, "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def axes(ax: "Axes | None") -> "Axes":
    """``ax``, or the axes of a new figure."""
    if ax is not None:
        if not hasattr(ax, "xaxis"):
            raise checks.bad("ax", ax, "a matplotlib Axes or None")
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def thinned(count: int, most: int = 400) -> np.ndarray:
    """Ranks from 1 to ``count``, even on a log scale: all that the eye can tell apart."""
    if count <= most:
        return np.arange(1, count + 1)
    return np.unique(np.geomspace(1, count, most).round().astype(int))


def stretch_x(ax: "Axes", ascending: Floats, low: float, high: float) -> bool:
    """Make the x axis logarithmic far from the bulk of ``ascending``, if a linear one from
    ``low`` to ``high`` would squeeze that bulk to a sliver. Returns whether it did."""
    from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

    first, centre, third = np.quantile(ascending, [0.25, 0.5, 0.75])
    unit = third - first
    if unit == 0 or high - low < 25 * unit:
        return False

    def forward(x: Any) -> Any:
        return np.arcsinh((x - centre) / unit)

    def inverse(x: Any) -> Any:
        return centre + unit * np.sinh(np.clip(x, -700, 700))

    ax.set_xscale("function", functions=(forward, inverse))
    largest = math.ceil(math.log10(max(abs(low), abs(high))))
    decades = 10.0 ** np.arange(largest, math.floor(math.log10(unit)) - 1, -1)
    candidates = [
        0.0,
        *np.outer([1, -1, 5, -5, 2, -2], decades).flat,
        *MaxNLocator(4).tick_values(centre - 2 * unit, centre + 2 * unit),
    ]
    gap = np.ptp(forward(np.array([low, high]))) / 7.5
    ticks: list[float] = []
    for tick in candidates:
        if low <= tick <= high and (abs(forward(np.array(ticks)) - forward(tick)) > gap).all():
            ticks.append(tick)
    ax.xaxis.set_major_locator(FixedLocator(sorted(ticks)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}".replace("-", "\u2212")))
    return True


def label_x(ax: "Axes", text: str, stretched: bool) -> None:
    named(ax, f"{text} (axis compressed far out)" if stretched else text)


def named(ax: "Axes", x: str, y: str | None = None) -> "Axes":
    """Label the axes with the user's own words, which are never typeset as mathematics."""
    ax.set_xlabel(visible(x), parse_math=False)
    if y is not None:
        ax.set_ylabel(visible(y), parse_math=False)
    return ax


def pi_band(ax: "Axes", x: Floats, pis: Sequence[Estimate], bottom: float, label: str) -> None:
    """pi and its band against ascending ``x``, on a log scale that ends at ``bottom``."""
    estimate, lower, upper = np.transpose([(pi.estimate, pi.lower, pi.upper) for pi in pis])
    ax.fill_between(x, lower.clip(bottom), upper.clip(bottom), color=DATA, alpha=0.2, label=label)
    ax.plot(x, estimate.clip(bottom / 10), color=DATA, label="pi")
    ax.set(yscale="log", ylim=(bottom, 1), xlim=x[[0, -1]], ylabel="Failure probability")
