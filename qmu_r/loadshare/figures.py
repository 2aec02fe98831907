"""The figures of Leckey et al. (2019), from the user's own copy of the R package's files."""

from collections.abc import Callable
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.files.source import FilePath
from qmu_r.loadshare import intervals, model
from qmu_r.loadshare.article import SB04, by_both_methods, get_log_wij_preds, getPred19SB04
from qmu_r.loadshare.bands import getConBands
from qmu_r.loadshare.cross_validation import leaveOneOutData
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.dortmund import WIRES, loadData, study_results
from qmu_r.loadshare.fitting import estML
from qmu_r.plots import canvas
from qmu_r.plots.loadshare import plotConBands, plotSimResult
from qmu_r.plots.steps import addstepfun
from qmu_r.rbase.stream import RStream

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALPHA = 0.1
_METHODS = {"delta": ("delta", canvas.FAILING, "dashed"), "depth": ("3depth", canvas.DATA, "solid")}
_SB06_SURVIVED = 108e6  # The cycles after which its test was stopped.
_figure = documented("matplotlib.axes.Axes")


@_figure
def getFigure1(path: FilePath | None = None, ax: "Axes | None" = None) -> "Axes":
    """Each beam's waits against their load, with the fitted mean and 90% intervals for a wait."""
    data, lists = loadData(path=path), loadData(False, path=path)
    waits, plan = model.unpack(data)
    bands, ax = get_log_wij_preds(data), canvas.axes(ax)
    beams = np.repeat([*lists.t_jm][: plan.s.size], plan.Iv)
    logs = np.log10(np.maximum(waits, 1))
    for beam, marker, colour in zip(dict.fromkeys(beams), cycle("os^vD"), cycle(canvas.SERIES)):
        own = beams == beam
        ax.plot(plan.loads[own], logs[own], marker, ms=4, mfc="none", color=colour, label=beam)
    loads = bands.depth[0]
    ax.plot(loads, -np.log10(model.h_basq(estML(data), loads)), color="black", label="Fitted mean")
    for key, (name, colour, dashes) in _METHODS.items():
        ax.plot(loads, bands[key][1:].T, color=colour, ls=dashes, lw=1, label=[name, None])
    ax.set(xlabel="Load on a wire, in MPa", ylabel="log10 of the wait, with 0 taken as 1 cycle")
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


@_figure
def getFigure2(
    n_sim: float = 1e6,
    path: FilePath | None = None,
    ax: "Axes | None" = None,
    *,
    rng: RStream | None = None,
) -> "Axes":
    """The rescaled waits against Exp(1), within 90% bands simulated at theta = (28, 3)."""
    data = loadData(path=path)
    bands = getConBands(_ALPHA, n_sim, (28, 3), data.s, data.Iv, data.I, rng=rng)
    rates = model.getRates(estML(data), data.s, data.Iv, data.I)
    return plotConBands(bands, sample_q=data.w * rates, ax=ax)


def _draw_predicted_beam(
    beam: str, stress: float, wires: int, last: int, path: FilePath | None, ax: "Axes | None"
) -> "Axes":
    """Draw a beam's failures, and the limits that earlier beams give up to failure ``last``."""
    times = loadData(False, path=path).jumptimes
    data, before = loadData(excludeSB06a=False, path=path), [*times].index(beam)
    while data.s.size > before:
        data = leaveOneOutData(data, data.s.size, 0).observations
    numbers = np.arange(last + 1)
    target = intervals.checked_target(wires, stress, 1, numbers[1:], 0)
    found = by_both_methods(data, target, intervals.even_levels(None, None, _ALPHA))
    ax = canvas.axes(ax)
    for key, (name, colour, dashes) in _METHODS.items():
        for limits, label in zip(found[key].T, (f"90% limits, {name}", None), strict=True):
            steps = np.maximum.accumulate(np.r_[0, limits]) / 1e6
            addstepfun(steps, numbers, 1.5, dashes, colour, ax=ax, label=label)
    seen = np.r_[0, times[beam], _SB06_SURVIVED if beam == "SB06" else times[beam][-1]]
    counts = np.minimum(np.arange(seen.size), times[beam].size)
    addstepfun(seen / 1e6, counts, 2.5, ax=ax, label=beam)
    ax.set(xlabel="Millions of cycles", ylabel="Broken wires")
    ax.locator_params(axis="y", integer=True)
    ax.legend(loc="lower right", fontsize="small")
    return ax


@_figure
def getFigure3a(path: FilePath | None = None, ax: "Axes | None" = None) -> "Axes":
    """Beam SB06 at stress 50, between the limits that the first ten beams predict for it.

    It had one failure, and then survived to 108 million cycles.
    """
    return _draw_predicted_beam("SB06", 50, WIRES, 5, path, ax)


@_figure
def getFigure3b(path: FilePath | None = None, ax: "Axes | None" = None) -> "Axes":
    """Beam SB06a, with 34 wires at stress 120, between the limits that the first eleven predict."""
    return _draw_predicted_beam("SB06a", 120, WIRES - 1, 17, path, ax)


@_figure
def getFigureA1(path: FilePath | None = None, ax: "Axes | None" = None) -> "Axes":
    """The intervals of `getPred19SB04` on a log scale, against the true time."""
    data = loadData(path=path)
    found, ax = getPred19SB04(data), canvas.axes(ax)
    for (key, (name, colour, _)), side in zip(_METHODS.items(), (-0.15, 0.15), strict=True):
        lower, upper = found[key].T / 1e6
        ax.vlines(np.arange(lower.size) + side, lower, upper, color=colour, lw=2, label=name)
    truth = leaveOneOutData(data, SB04, 0).pred_jumps[-1]
    ax.axhline(truth / 1e6, color="black", lw=1, label="True time")
    ax.set(xlabel="Breaks of SB04 seen", ylabel="Its last break, in millions of cycles")
    ax.set_yscale("log")
    for set_formatter in (ax.yaxis.set_major_formatter, ax.yaxis.set_minor_formatter):
        set_formatter("{x:g}")
    ax.locator_params(axis="x", integer=True)
    ax.legend(fontsize="small")
    return ax


def _study_figure(name: str, outliers: str) -> Callable[..., "Axes"]:
    """Return a function that draws the study's coverage if ``name`` ends in a, or its score."""
    measure, number = {"a": ("coverage", 1), "b": ("score", 3)}[name[-1]]
    about = f"{outliers.replace('none', 'no')} outliers"

    def draw(path: FilePath | None = None, ax: "Axes | None" = None) -> "Axes":
        ax = plotSimResult(study_results(outliers, path), ax=ax, type=number)
        ax.set_title(f"With {about}", fontsize="medium")
        return ax

    draw.__name__ = draw.__qualname__ = name
    draw.__doc__ = f"""The published study's {measure} against K, with {about}.

    It reads the R package's ``SimCov*.RData`` beside ``path``, which may also be their folder.
    """
    return _figure(draw)


getFigure4a = _study_figure("getFigure4a", "none")
getFigure4b = _study_figure("getFigure4b", "none")
getFigure5a = _study_figure("getFigure5a", "symmetric")
getFigure5b = _study_figure("getFigure5b", "symmetric")
# This order is R's. The printed supplement has upper outliers as its Figure 1, and lower ones as
# Figure 2.
getSupFigure1a = _study_figure("getSupFigure1a", "lower")
getSupFigure1b = _study_figure("getSupFigure1b", "lower")
getSupFigure2a = _study_figure("getSupFigure2a", "upper")
getSupFigure2b = _study_figure("getSupFigure2b", "upper")
