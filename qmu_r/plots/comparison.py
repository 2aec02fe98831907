"""Components side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.display import visible
from qmu_r.estimate import Estimate
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_NAME = 26


def intervals(
    names: Sequence[str], estimates: Sequence[Estimate], label: str, ax: "Axes | None" = None
) -> "Axes":
    """Draw a row for each estimate. An arrow marks an end or an estimate that is off the axis."""
    ax = _rows(names, ax)
    figures = np.array([(e.lower, e.estimate, e.upper) for e in estimates])
    finite = figures[np.isfinite(figures)]
    uppers = figures[:, 2][np.isfinite(figures[:, 2]) & (figures[:, 2] > 0)]
    if finite.min() >= 0 and uppers.size and uppers.max() > 20 * finite[finite > 0].min():
        left, right = max(finite[finite > 0].min(), uppers.min() / 1e3) / 2, finite.max() * 2
        ax.set_xscale("log")
    else:
        pad = np.ptp(finite) / 12 or abs(finite[0]) / 2 or 1
        left, right = finite.min() - pad, finite.max() + pad
        ends = np.sort(abs(finite[finite != 0]))
        if finite.min() < 0 and ends[-1] > 30 * np.median(ends[:3]):
            unit = 10 ** np.ceil(np.log10(ends[:3].max()))
            ax.set_xscale("symlog", linthresh=unit)
            ax.locator_params(axis="x", numticks=7)
            left, right = 2 * min(finite.min(), -unit), 2 * max(finite.max(), unit / 2)
    rows, shown = np.arange(len(names)), figures.clip(left, right)
    ax.hlines(rows, shown[:, 0], shown[:, 2], color=canvas.DATA, lw=2)
    within = figures[:, 1] == shown[:, 1]
    ax.plot(shown[within, 1], rows[within], "o", color=canvas.DATA)
    for column, edge, marker in ((0, left, "<"), (2, right, ">")):
        for row in rows[figures[:, column] != shown[:, column]]:
            ax.plot(edge, row, marker, color=canvas.DATA, clip_on=False)
    ax.set(xlim=(left, right), xlabel=label)
    ax.grid(axis="x", alpha=0.3)
    return ax


def ranking(
    names: Sequence[str], values: Sequence[float], label: str, ax: "Axes | None" = None
) -> "Axes":
    """Draw a bar for each component's effect on the system."""
    ax = _rows(names, ax)
    known = np.nan_to_num(values)
    bars = ax.barh(range(len(names)), known, height=0.6, color=canvas.DATA)
    ax.bar_label(bars, ["unknown" if np.isnan(x) else f"{x:.3g}" for x in values], padding=3)
    ax.locator_params(axis="x", nbins=4)
    ax.set(xlim=(0, 1.3 * known.max() or 1), xlabel=label)
    return ax


def _rows(names: Sequence[str], ax: "Axes | None") -> "Axes":
    ax = canvas.axes(ax)
    half = _LONGEST_NAME // 2
    labels = [
        name if len(name) <= _LONGEST_NAME else f"{name[:half]}\u2026{name[1 - half :]}"
        for name in map(visible, names)
    ]
    ax.set_yticks(range(len(names)), labels, parse_math=False, usetex=False)
    ax.set_ylim(len(names) - 0.4, -0.6)
    return ax
