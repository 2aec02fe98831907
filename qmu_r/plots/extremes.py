"""The plots of R's evd: a fit's diagnostics, the choice of a threshold, clusters and profiles."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r.checks import Floats, Ints
from qmu_r.display import percent
from qmu_r.plots import canvas
from qmu_r.rbase.kernel_density import density

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SAMPLES = 99  # As in evd. The third least and the third greatest of them make a 95% band.
_BAND = [2, _SAMPLES - 3]


@dataclass(frozen=True)
class DistributionFunctions:
    """A fitted distribution's four functions, and the ``values`` that it should describe.

    ``period`` gives the return period of the quantile at a probability.
    """

    values: Floats
    d: Callable[[Floats], Floats]
    p: Callable[[Floats], Floats]
    q: Callable[[Floats], Floats]
    r: Callable[[int], Floats]
    period: Callable[[Floats], Floats]


def _panels(count: int, columns: int) -> tuple[Figure, list[Axes]]:
    from matplotlib import pyplot

    rows = math.ceil(count / columns)
    size = (4.6 * columns if columns > 1 else 6.4), (3.4 * rows if rows > 1 else 4.2)
    figure = pyplot.figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def diagnostic_plots(
    fitted: DistributionFunctions, which: Sequence[int], has_bands: bool, a: float
) -> Figure:
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    figure, axes = _panels(len(which), min(len(which), 2))
    ordered, n = np.sort(fitted.values), fitted.values.size
    shares = (np.arange(1, n + 1) - a) / (n + 1 - 2 * a)
    for panel, ax in zip(which, axes, strict=True):
        if panel == 3:
            _density_panel(fitted, ax)
            continue
        if panel == 1:
            x = shares
        elif panel == 2:
            x = fitted.q(shares)
        else:
            x = fitted.period(shares)
        shown: Callable[[Floats], Floats] = fitted.p if panel == 1 else np.asarray
        if has_bands:
            samples = np.sort(fitted.r(n * _SAMPLES).reshape(_SAMPLES, n), axis=1)
            lower, upper = (shown(end) for end in np.sort(samples, axis=0)[_BAND])
            ax.fill_between(x, lower, upper, color=canvas.FIT, alpha=0.2, lw=0, label="95% band")
        ax.plot(x, shown(ordered), ".", color=canvas.DATA, label="data")
        curve = (
            shares if panel < 4 else 1 - np.geomspace(1 - shares[0], min(1e-3, 1 / (2 * n)), 200)
        )
        line = (x, x) if panel < 4 else (fitted.period(curve), fitted.q(curve))
        ax.plot(*line, color=canvas.FIT, label="fit")
        title, xlabel, ylabel = {
            1: ("Probability plot", "Empirical probability", "Fitted probability"),
            2: ("Quantile plot", "Fitted quantile", "Value"),
            4: ("Return level plot", "Return period", "Return level"),
        }[panel]
        ax.set(title=title, xlabel=xlabel, ylabel=ylabel, xscale="log" if panel == 4 else "linear")
        if panel == 4:
            ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            ax.xaxis.set_minor_formatter(NullFormatter())
        ax.legend(loc="upper left")
    return figure


def _density_panel(fitted: DistributionFunctions, ax: Axes) -> None:
    smooth = density(fitted.values)
    ax.plot(smooth.x, fitted.d(smooth.x), color=canvas.FIT, label="fit")
    ax.plot(smooth.x, smooth.y, "--", color=canvas.DATA, label="data, smoothed")
    ax.plot(fitted.values, np.zeros(fitted.values.size), "|", color=canvas.DATA)
    ax.set(title="Density plot", xlabel="Value", ylabel="Density")
    ax.legend(loc="upper right")


def threshold_panels(
    x: Floats, tables: Mapping[str, Floats], xlabel: str, title: str, *, as_bars: bool
) -> Figure:
    """Draw a panel for each table, whose columns are a lower limit, an estimate and an upper."""
    figure, axes = _panels(len(tables), 1)
    for (ylabel, (lower, estimate, upper)), ax in zip(
        ((name, table.T) for name, table in tables.items()), axes, strict=True
    ):
        if as_bars:
            ax.vlines(x, lower, upper, color=canvas.DATA, alpha=0.5)
        else:
            ax.fill_between(x, lower, upper, color=canvas.DATA, alpha=0.2, lw=0)
        ax.plot(x, estimate, ".-" if as_bars else "-", color=canvas.DATA)
        ax.set(xlabel=xlabel, ylabel=ylabel, title=title)
    return figure


def cluster_plot(values: Floats, thresholds: Floats, firsts: Ints, lasts: Ints) -> Figure:
    figure, (ax,) = _panels(1, 1)
    positions = np.arange(1, values.size + 1)
    for at, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        label = None if at else "cluster"
        ax.axvspan(first + 0.5, last + 1.5, color=canvas.FIT, alpha=0.25, lw=0, label=label)
    ax.plot(positions, values, ".", color=canvas.DATA)
    ax.plot(positions, thresholds, "--", color=canvas.GUIDE, label="threshold")
    ax.set(xlabel="Position in the series", ylabel="Value")
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def profile_panels(traces: Mapping[str, tuple[Any, Any]], floor: float, level: float) -> Figure:
    """Draw each parameter's profile log-likelihood, with a line at ``floor``."""
    figure, axes = _panels(len(traces), min(len(traces), 2))
    for (name, trace), ax in zip(traces.items(), axes, strict=True):
        ax.plot(*trace, color=canvas.DATA)
        ax.axhline(floor, color=canvas.GUIDE, ls="--", label=f"{percent(level)} interval")
        ax.set(xlabel=name, ylabel="Profile log-likelihood")
        ax.legend(loc="lower center")
    return figure
