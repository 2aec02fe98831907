"""Probability plots: values against their share, on paper where a family is a straight line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats
from qmu_r.display import visible
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAILS = 10.0 ** -np.array([2, 1, 3, 6, 4, 9, 5, 12])  # In the order in which they get a tick.
_MOST_TICKS = 13
_COLOURS = [colour for colour in canvas.SERIES if colour not in (canvas.FAILING, canvas.FIT)]


@dataclass(frozen=True)
class PlotMarks:
    """What to mark on a probability plot: any ``limits``, and any ``bounds`` under one ``name``.

    Each bound is a value, with the share below it.
    """

    limits: Sequence[float] = ()
    bounds: Sequence[tuple[float, float]] = ()
    name: str = ""


@dataclass(frozen=True)
class QuantileCurve:
    """At each of the ``shares``, a fit's quantile and the ends of its band."""

    shares: Floats
    values: Floats
    lower: Floats
    upper: Floats
    name: str
    band: str


@dataclass(frozen=True)
class Stress:
    """The units at one stress, as ``values`` with their ``shares``, and the fit's ``line`` there.

    The line has a value for each of the curve's shares.
    """

    name: str
    values: Floats
    shares: Floats
    line: Floats


def paper(
    ascending: Floats,
    shares: Floats,
    marks: PlotMarks,
    ax: "Axes | None" = None,
    curve: QuantileCurve | None = None,
    to_score: Callable[[Any], Any] = special.ndtri,
    in_logs: bool = False,
    name: str = "Value",
    stresses: Sequence[Stress] = (),
) -> "Axes":
    """Draw values against the ``shares`` below them, on the scale that ``to_score`` gives."""
    ax = canvas.axes(ax)
    if ascending.size:
        _draw_points(ax, ascending, to_score(shares), color=canvas.DATA, label="data")
    for stress, colour, marker in zip(stresses, cycle(_COLOURS), cycle("os^vDP")):
        assert curve is not None
        _draw_points(
            ax,
            stress.values,
            to_score(stress.shares),
            marker,
            color=colour,
            label=visible(stress.name),
        )
        ax.plot(stress.line, to_score(curve.shares), color=colour, lw=0.8)
    limits = [x for x in marks.limits if np.isfinite(x) and (x > 0 or not in_logs)]
    for count, limit in enumerate(limits):
        ax.axvline(limit, color=canvas.FAILING, label=None if count else "limit")
    for count, (bound, share) in enumerate(marks.bounds):
        ax.plot(bound, to_score(share), "D", color="black", label=None if count else marks.name)
    if curve is not None and np.isfinite(curve.values).any():
        ax.plot(curve.values, to_score(curve.shares), color=canvas.FIT, label=curve.name, zorder=1)
    if in_logs:
        ax.set_xscale("log")
    if curve is not None and not np.isfinite(curve.values).any():
        ax.plot(curve.lower, to_score(curve.shares), color=canvas.FIT, ls="--", label="lower bound")
    left, right = ax.get_xlim()
    if curve is not None:
        ends = curve.lower.clip(left, right), curve.upper.clip(left, right)
        ax.fill_betweenx(
            to_score(curve.shares), *ends, color=canvas.FIT, alpha=0.15, lw=0, label=curve.band
        )
    ax.set_xlim(left, right)
    canvas.named(ax, f"{name} (log scale)" if in_logs else name, "Share below")
    if in_logs:
        canvas.log_ticks(ax.xaxis)
    _label_shares(ax, to_score)
    if stresses:
        legend = ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize="x-small"
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    else:
        ax.legend(loc="best", fontsize="small")
    return ax


def _draw_points(
    ax: "Axes", ascending: Floats, scores: Floats, marker: str = "o", **style: Any
) -> None:
    """Draw the points. Of many values, those in the middle are thinned out."""
    from_an_end = canvas.thinned(ascending.size) - 1
    rows = np.union1d(from_an_end, ascending.size - 1 - from_an_end).astype(int)
    ax.plot(ascending[rows], scores[rows], marker=marker, ls="", ms=3.5, **style)


def _label_shares(ax: "Axes", to_score: Callable[[Any], Any]) -> None:
    low, high = ax.get_ylim()
    labels = {0.5: "0.5"}
    for tail in _TAILS:
        text = f"{tail:g}" if tail > 5e-4 else f"1e{np.log10(tail):.0f}"
        labels |= {tail: text, 1 - tail: f"{1 - tail:g}" if tail > 5e-4 else f"1 - {text}"}
    ticks: dict[float, str] = {}
    for share, label in labels.items():
        place = float(to_score(share))
        if low <= place <= high and all(abs(place - x) > (high - low) / _MOST_TICKS for x in ticks):
            ticks[place] = label
    ax.set_yticks([*ticks], [*ticks.values()])
    ax.grid(axis="y", alpha=0.3)
