"""The plots of `predict_failures`, and of the study of its methods."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qmu_r.checks import Floats, Ints
from qmu_r.plots import canvas
from qmu_r.plots.loadshare import K_LABEL

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def outliers_plot(
    series: Mapping[tuple[str, str], Sequence[tuple[float, float, float]]], ax: "Axes | None"
) -> "Axes":
    """Draw coverage against K. ``series`` has (K, coverage, error) by method and outliers."""
    ax = canvas.axes(ax)
    methods, kinds = (dict.fromkeys(names) for names in zip(*series, strict=True))
    colours = dict(zip(methods, cycle(canvas.SERIES)))
    dashes = dict(zip(kinds, cycle(["-", ":", "--", "-."])))
    for (method, kind), points in series.items():
        K, coverage, error = np.transpose(sorted(points))
        ax.errorbar(K, coverage, 2 * error, elinewidth=0.4, c=colours[method], ls=dashes[kind])
    for method, colour in colours.items():
        ax.plot([], [], color=colour, lw=4, label=method)
    for kind, dash in dashes.items():
        ax.plot([], [], color=canvas.GUIDE, ls=dash, label=f"outliers: {kind}")
    ax.set(xlabel=K_LABEL, ylabel="Coverage, within two standard errors")
    ax.locator_params(axis="x", integer=True)
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def waits_plot(
    loads: Floats,
    waits: Floats,
    failed: NDArray[np.bool_],
    along: Floats,
    curves: Floats,
    label: str,
    ax: "Axes | None",
) -> "Axes":
    """Draw the waits against their loads.

    ``curves`` has the mean and both limits of one wait, at each of the loads ``along``.
    """
    from matplotlib.ticker import LogFormatter

    ax = canvas.axes(ax)
    mean, lower, upper = curves
    shown = np.r_[waits[waits > 0], curves[(curves > 0) & np.isfinite(curves)]]
    bottom = max(shown.min(), waits[waits > 0].min() / 1e3) / 2
    top = min(shown.max(), waits.max() * 1e3) * 2
    ax.set(xscale="log", yscale="log", ylim=(bottom, top))
    band = np.clip([lower, upper], bottom, top)
    ax.fill_between(along, band[0], band[1], color=canvas.FIT, alpha=0.2, lw=0, label=label)
    ax.plot(along, np.clip(mean, bottom / 2, top * 2), color=canvas.FIT, label="Fitted mean")
    ended, run_outs = failed & (waits > 0), ~failed & (waits > 0)
    ax.plot(loads[ended], waits[ended], "o", ms=3, color=canvas.DATA, label="Observed")
    if run_outs.any():
        ax.plot(loads[run_outs], waits[run_outs], "^", mfc="none", c=canvas.DATA, label="Survived")
    if (zeros := loads[failed & (waits == 0)]).size:
        floor = np.full(zeros.size, bottom)
        ax.plot(zeros, floor, "v", color=canvas.FAILING, clip_on=False, label="Wait of 0")
    ax.xaxis.set_major_formatter(LogFormatter())
    ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    ax.set(xlabel="Load on a component", ylabel="Wait for the next failure")
    ax.legend(fontsize="small")
    return ax


def failures_plot(
    observed: Floats,
    survived: float | None,
    failures: Ints,
    predicted: Floats,
    label: str,
    ax: "Axes | None",
) -> "Axes":
    """Draw a system's failures as steps in time, and the predicted ones as intervals.

    ``predicted`` has a row (median, lower, upper) for each of the ``failures`` to come.
    """
    ax = canvas.axes(ax)
    right = 1.08 * np.r_[observed, predicted[np.isfinite(predicted)], 0].max() or 1.0
    times = np.r_[0, observed, [] if survived is None else survived]
    if times.size > 1:
        counts = np.minimum(np.arange(times.size), observed.size)
        ax.step(times, counts, where="post", color=canvas.DATA, label="Observed")
    median, lower, upper = np.minimum(predicted, right).T
    thick = min(6, 120 / failures.max())
    ax.hlines(failures, lower, upper, color=canvas.FIT, lw=thick, alpha=0.5, label=label)
    ax.plot(median, failures, "o", ms=max(thick, 2), color="black", label="Fitted median")
    if (open_ended := np.isinf(predicted[:, 2])).any():
        ends = upper[open_ended], failures[open_ended]
        ax.plot(*ends, ">", color=canvas.FAILING, clip_on=False, label="No upper limit")
    ax.set(xlabel="Time", ylabel="Failure number", xlim=(0, right))
    # The legend needs a free corner.
    ax.set_ylim(min(0, failures.min() - 0.3 * failures.max()), 1.05 * failures.max() + 0.5)
    ax.locator_params(axis="y", integer=True)
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= failures.max()])
    ax.legend(loc="lower right", fontsize="small")
    return ax
