"""What all plots share: their axes, their colours, and a scale for heavy tails."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.display import visible
from qmu_r.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
DATA = "#0072B2"
FAILING = "#D55E00"
FIT = "#009E73"
GUIDE = "#555555"
SERIES = (DATA, FAILING, FIT, "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# On a plot of half a page's width, this many characters fit along x, and this many lines along y.
_CHARACTERS, _LINES = 44, 9


def axes(ax: "Axes | None") -> "Axes":
    """Return ``ax``, or the axes of a new figure."""
    if ax is not None:
        if not hasattr(ax, "xaxis"):
            raise checks.bad("ax", ax, "a matplotlib Axes or None")
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def thinned(count: int, most: int = 400) -> np.ndarray:
    """Return up to ``most`` ranks from 1 to ``count``, evenly spaced on a log scale."""
    if count <= most:
        return np.arange(1, count + 1)
    return np.unique(np.geomspace(1, count, most).round().astype(int))


def stretch_x(ax: "Axes", ascending: Floats, low: float, high: float) -> bool:
    """Compress the x axis far from the bulk of ``ascending`` if need be. Return whether it did.

    The axis turns logarithmic out there if a linear one from ``low`` to ``high`` would squeeze the
    bulk to a sliver.
    """
    from matplotlib.ticker import MaxNLocator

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
    spaced_ticks(ax.xaxis, candidates, low, high)
    return True


def spaced_ticks(axis: "Axis", candidates: Iterable[float], low: float, high: float) -> None:
    """Mark each of the ``candidates`` in turn, if it leaves room for the labels before it."""
    from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

    place = axis.get_transform().transform
    length = np.ptp(place(np.array([low, high])))

    def is_clear(first: float, second: float) -> bool:
        characters = (len(_plain(first)) + len(_plain(second))) / 2 + 2
        needed = max(characters / _CHARACTERS if axis is axis.axes.xaxis else 0, 1 / _LINES)
        return bool(np.ptp(place(np.array([first, second]))) > needed * length)

    ticks: list[float] = []
    for tick in candidates:
        if low <= tick <= high and all(is_clear(tick, other) for other in ticks):
            ticks.append(tick)
    axis.set_major_locator(FixedLocator(sorted(ticks)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _plain(value)))


def _plain(value: float) -> str:
    text = f"{value:,.0f}" if 1e3 <= abs(value) < 1e6 and value % 1 == 0 else f"{value:g}"
    text = text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return text.replace("-", "\u2212", 1) if value < 0 else text


def _even_numbers(low: float, high: float) -> list[float]:
    """Return candidates for the ticks of a curved axis, the roundest first."""
    from matplotlib.ticker import MaxNLocator

    return [x for count in (5, 20) for x in MaxNLocator(count).tick_values(low, high)]


def _decades(low: float, high: float) -> list[float]:
    """Return candidates for the ticks of a log axis, or none if it spans under a decade."""
    if low <= 0 or high < 10 * low:
        return []
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    return [*np.outer([1, 5, 2] if high < 1e3 * low else [1], decades).flat]


def log_ticks(axis: "Axis") -> None:
    """Label a log axis with plain numbers, once its ends are settled."""
    low, high = axis.get_view_interval()
    spaced_ticks(axis, _decades(low, high) or _even_numbers(low, high), low, high)


def curved_x(
    ax: "Axes",
    functions: tuple[Callable[[Any], Any], Callable[[Any], Any]],
    ends: Floats,
    preferred: Iterable[float],
) -> None:
    """Space the x axis by the first of the ``functions``, whose inverse is the second."""
    ax.set_xlim(*ends)
    ax.set_xscale("function", functions=functions)
    spaced_ticks(ax.xaxis, [*preferred, *_decades(*ends), *_even_numbers(*ends)], *ends)


def label_x(ax: "Axes", text: str, stretched: bool) -> None:
    named(ax, f"{text} (axis compressed far out)" if stretched else text)


def named(ax: "Axes", x: str, y: str | None = None) -> "Axes":
    """Label the axes with the user's own words, which are never typeset as mathematics."""
    ax.set_xlabel(visible(x), parse_math=False)
    if y is not None:
        ax.set_ylabel(visible(y), parse_math=False)
    return ax


def pi_band(ax: "Axes", x: Floats, pis: Sequence[Estimate], bottom: float, label: str) -> None:
    """Draw pi and its band against ascending ``x``, on a log scale that ends at ``bottom``."""
    estimate, lower, upper = np.transpose([(pi.estimate, pi.lower, pi.upper) for pi in pis])
    ax.fill_between(x, lower.clip(bottom), upper.clip(bottom), color=DATA, alpha=0.2, label=label)
    ax.plot(x, estimate.clip(bottom / 10), color=DATA, label="pi")
    ax.set(yscale="log", ylim=(bottom, 1), xlim=x[[0, -1]], ylabel="Failure probability")
