"""Probability plots: values against their share, on paper where a family is a straight line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAILS = 10.0 ** -np.array([2, 1, 3, 6, 4, 9, 5, 12])  # In the order in which they get a tick.
_MOST_TICKS = 13


@dataclass(frozen=True)
class Marks:
    """The ``limits``, and ``bounds`` of that ``name``, each a value with its share below."""

    limits: Sequence[float] = ()
    bounds: Sequence[tuple[float, float]] = ()
    name: str = ""


@dataclass(frozen=True)
class Curve:
    """At each of the ``shares``, a fit's quantile and the ends of its band."""

    shares: Floats
    values: Floats
    lower: Floats
    upper: Floats
    name: str
    band: str


def paper(
    ascending: Floats,
    shares: Floats,
    marks: Marks,
    ax: "Axes | None" = None,
    curve: Curve | None = None,
    height: Callable[[Any], Any] = special.ndtri,
    in_logs: bool = False,
    name: str = "Value",
) -> "Axes":
    """Values against the ``shares`` below them, each drawn at its ``height``."""
    from matplotlib.ticker import LogFormatter, MaxNLocator, NullFormatter, ScalarFormatter

    ax = canvas.axes(ax)
    from_an_end = canvas.thinned(ascending.size) - 1
    rows = np.union1d(from_an_end, ascending.size - 1 - from_an_end).astype(int)
    ax.plot(ascending[rows], height(shares[rows]), "o", ms=3.5, color=canvas.DATA, label="data")
    limits = [x for x in marks.limits if np.isfinite(x) and (x > 0 or not in_logs)]
    for count, limit in enumerate(limits):
        ax.axvline(limit, color=canvas.FAILING, label=None if count else "limit")
    for count, (bound, share) in enumerate(marks.bounds):
        ax.plot(bound, height(share), "D", color="black", label=None if count else marks.name)
    if curve is not None:
        ax.plot(curve.values, height(curve.shares), color=canvas.FIT, label=curve.name, zorder=1)
    if in_logs:
        ax.set_xscale("log")
    left, right = ax.get_xlim()
    if curve is not None:
        ends = curve.lower.clip(left, right), curve.upper.clip(left, right)
        ax.fill_betweenx(
            height(curve.shares), *ends, color=canvas.FIT, alpha=0.15, lw=0, label=curve.band
        )
    ax.set_xlim(left, right)
    canvas.named(ax, name + " (log scale)" * in_logs, "Share below")
    if in_logs and right < 10 * left:
        ax.xaxis.set_major_locator(MaxNLocator(6))
        ax.xaxis.set_major_formatter(ScalarFormatter())
        ax.xaxis.set_minor_formatter(NullFormatter())
    elif in_logs and right < 1e4 * left:
        ax.xaxis.set_major_formatter(LogFormatter())
        ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    _label_shares(ax, height)
    ax.legend(loc="best", fontsize="small")
    return ax


def _label_shares(ax: "Axes", height: Callable[[Any], Any]) -> None:
    low, high = ax.get_ylim()
    labels = {0.5: "0.5"}
    for tail in _TAILS:
        text = f"{tail:g}" if tail > 5e-4 else f"1e{np.log10(tail):.0f}"
        labels |= {tail: text, 1 - tail: f"{1 - tail:g}" if tail > 5e-4 else f"1 - {text}"}
    ticks: dict[float, str] = {}
    for share, label in labels.items():
        place = float(height(share))
        if low <= place <= high and all(abs(place - x) > (high - low) / _MOST_TICKS for x in ticks):
            ticks[place] = label
    ax.set_yticks([*ticks], [*ticks.values()])
    ax.grid(axis="y", alpha=0.3)
