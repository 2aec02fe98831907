"""A fitted tail out to its bound, and the methods' performance against tail heaviness."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.display import visible
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

Rows = Sequence[Mapping[str, Any]]

_STYLES: dict[str, dict[str, Any]] = {
    "ET": {"color": canvas.SERIES[4], "linestyle": "--"},
    "QT": {"color": canvas.SERIES[3], "linestyle": "-."},
    "ETP": {"color": canvas.FAILING, "linestyle": ":"},
    "QTP": {"color": canvas.FIT, "linestyle": "-"},
}


@dataclass(frozen=True, eq=False)
class ReturnLevelCurve:
    """One method's fitted ``levels`` at the ``chances`` of exceeding them, and its figures at p."""

    method: str
    chances: Floats
    levels: Floats
    estimate: float
    upper: float


def bound_plot(
    top: Floats,
    n: int,
    p: float,
    curves: Sequence[ReturnLevelCurve],
    title: str,
    label: str,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw values against their return period. ``top`` holds the largest of n, descending."""
    ax = canvas.axes(ax)
    # The bulk of the data is left out, as its lower tail would take over the axis.
    widest = round(n * max(curve.chances[0] for curve in curves))
    ranks = canvas.thinned(min(top.size, max(n // 2, widest)))
    ax.plot((n + 1) / ranks, top[ranks - 1], "o", ms=3, color=canvas.DATA, label="Largest values")
    decades = np.log10(max(curve.chances[0] / curve.chances[-1] for curve in curves))
    for at, curve in enumerate(curves):
        style = _STYLES[curve.method]
        name = f"{curve.method}: {curve.estimate:.5g}, bound {curve.upper:.5g}"
        ax.plot(1 / curve.chances, curve.levels, label=name, **style)
        # Side by side, so that no bound hides another.
        period = 10 ** (0.015 * decades * (at - (len(curves) - 1) / 2)) / p
        ax.plot([period] * 2, [curve.estimate, curve.upper], lw=1, color=style["color"])
        ax.plot(period, curve.estimate, "o", mfc="white", color=style["color"])
        ax.plot(period, curve.upper, "v", color=style["color"])
    ax.set_xscale("log")
    lowest, highest = ax.dataLim.intervaly
    if lowest > 0 and highest > 30 * top[0]:
        ax.set_yscale("log")
    ax.set_xlabel("Return period: 1 / probability of exceeding")
    ax.set_ylabel(visible(label), parse_math=False)
    ax.set_title(f"{title} (\u25bc) at p = {p:.4g}", fontsize="medium")
    ax.grid(alpha=0.3)
    ax.legend(loc="upper left", fontsize="small")
    return ax


def _each(rows: Rows, key: str) -> dict[Any, Rows]:
    groups: dict[Any, list[Mapping[str, Any]]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return dict(groups)


def lowest_coverage_plot(rows: Rows, ax: "Axes | None" = None) -> "Axes":
    """Draw each method's lowest coverage over all families and settings, by heaviness."""
    ax = canvas.axes(ax)
    for method, own in _each(rows, "method").items():
        groups = sorted(_each(own, "heaviness").items())
        worst = [min(group, key=lambda row: row["coverage"]) for _, group in groups]
        x, y, error = np.transpose(
            [(row["heaviness"], row["coverage"], row["coverage_se"]) for row in worst]
        )
        ax.errorbar(x, 100 * y, 200 * error, marker="o", ms=3, label=method, **_STYLES[method])
    ax.set(
        xlabel="Tail heaviness",
        ylabel="Coverage in %, within two standard errors",
        title="The lowest coverage over the families, n and p",
    )
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def paper_figures(rows: Rows, level: float, figure: "Figure") -> None:
    """Draw the paper's Figures 1 and 2: a block for each n, with a column for each family."""
    by_size = _each(rows, "n")
    blocks = figure.subfigures(1, len(by_size), squeeze=False, wspace=0.04)[0]
    for number, (block, (n, own)) in enumerate(zip(blocks, by_size.items(), strict=True), 1):
        block.suptitle(f"Figure {number}: n = {n}")
        _block(own, level, block)


def _block(rows: Rows, level: float, block: "SubFigure") -> None:
    panels = [(p, own, y) for p, own in _each(rows, "p").items() for y in ("coverage", "excess")]
    columns = len(_each(rows, "family"))
    grid = block.subplots(len(panels), columns, sharex=True, sharey="row", squeeze=False)
    for line, (p, at_p, measure) in zip(grid, panels, strict=True):
        line[0].set_ylabel(f"p = {p:g}\n{measure} in %")
        for ax, (family, in_family) in zip(line, _each(at_p, "family").items(), strict=True):
            for method, own in _each(in_family, "method").items():
                x, y = np.transpose([(row["heaviness"], row[measure]) for row in own])
                ax.plot(x, 100 * y, label=method, **_STYLES[method])
            if measure == "coverage":
                ax.axhline(100 * level, color=canvas.GUIDE, lw=0.6, zorder=0)
            if ax in grid[0]:
                ax.set_title(family, fontsize="medium")
            ax.grid(alpha=0.3)
    for ax in grid[-1]:
        ax.set_xlabel("Tail heaviness")
    grid[1, 0].legend(fontsize="small")
