"""Plots for load-sharing systems, after the figures of Leckey et al. (2019)."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.display import percent
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = {"coverage": "Coverage rate", "length": "Interval length", "score": "Interval score"}
_K_LABEL = "K, the repetitions of the block of systems"
_USUAL_METHODS = ("3depth", "delta", "wald", "naive")


def plotConSet(set: ArrayLike | None, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
    """Draw a result of `ConSet`. Further sets on the same ``ax`` get other colours.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> plotConSet([[26, 27], [26.5, 28], [2.6, 2.8]], Figure().subplots()).get_xlabel()
    'θ₁'
    """
    columns = np.empty((3, 0)) if set is None else checks.array("set", set)
    if columns.ndim != 2 or len(columns) != 3 or not np.isfinite(columns).all():
        raise checks.bad("set", set, "a matrix of finite numbers with 3 rows, or None")
    ax = canvas.axes(ax)
    ax.set(xlabel="θ₁", ylabel="θ₂")
    if not columns.size:
        ax.text(0.5, 0.5, "The set is empty", ha="center", transform=ax.transAxes)
        return ax
    low, high, theta2 = columns
    colour = canvas.SERIES[len(ax.lines) % len(canvas.SERIES)]
    # Rows that the set skips leave a gap.
    rises = np.diff(theta2)
    gaps = np.flatnonzero(rises > 1.5 * rises.min(initial=np.inf)) + 1
    outline = []
    for rows in np.split(np.arange(theta2.size), gaps):
        ax.fill_betweenx(theta2[rows], low[rows], high[rows], color=colour, alpha=0.2, lw=0)
        around = np.r_[rows, rows[::-1], rows[0]]
        x = np.r_[low[rows], high[rows[::-1]], low[rows[0]], np.nan]
        outline.append([x, np.r_[theta2[around], np.nan]])
    ax.plot(*np.concatenate(outline, axis=1), ".-", color=colour, lw=1, ms=2, label=label)
    if label is not None:
        ax.legend(loc="upper left")
    return ax


def plotConBands(
    bands: Mapping[str, Any],
    theo_q: ArrayLike | None = None,
    sample_q: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a result of `getConBands` against ``theo_q``, with the sorted ``sample_q`` if given.

    ``theo_q`` is by default the quantiles of Exp(1) at (i - 1/2) / N.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> bands = {"lower_band": [0, 0.5], "upper_band": [1, 3], "alpha": 0.1}
    >>> plotConBands(bands, sample_q=[0.3, 1.7], ax=Figure().subplots()).get_xlabel()
    'Quantile of Exp(1)'
    """
    if not isinstance(bands, Mapping) or not {"lower_band", "upper_band", "alpha"} <= {*bands}:
        raise checks.bad("bands", bands, "a result of getConBands")
    lower = checks.vector("lower_band", bands["lower_band"])

    def matching(name: str, value: ArrayLike) -> Floats:
        values = np.sort(checks.vector(name, value))
        if values.size != lower.size:
            raise ValueError(f"{name} must have {lower.size} values; got {values.size}")
        return values

    upper = matching("upper_band", bands["upper_band"])
    usual = -np.log1p(-(np.arange(lower.size) + 0.5) / lower.size)
    x = usual if theo_q is None else matching("theo_q", theo_q)
    y = None if sample_q is None else matching("sample_q", sample_q)
    ax = canvas.axes(ax)
    label = f"{percent(1 - bands['alpha'])} band"
    ax.fill_between(x, lower, upper, color=canvas.FIT, alpha=0.2, lw=0, label=label)
    ax.plot(x, x, color=canvas.GUIDE, lw=1)
    if y is not None:
        out = (y < lower) | (y > upper)
        ax.plot(x[~out], y[~out], "o", ms=3, color=canvas.DATA, label="Inside")
        if out.any():
            ax.plot(x[out], y[out], "x", ms=5, color=canvas.FAILING, label="Outside")
    ax.set(xlabel="Quantile of Exp(1)", ylabel="Wait times its fitted rate")
    ax.legend(loc="upper left")
    return ax


def plotSimResult(
    simResult: ArrayLike,
    K_range: ArrayLike | None = None,
    methods: Sequence[str] | None = None,
    measure: str = "coverage",
    alpha: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a simulation's "coverage", "length" or "score" against K, a line for each method.

    ``simResult`` is method by measure by K, as `simulateKRepetition` gives it. It holds no names,
    so pass the ``K_range`` and ``methods`` that made it unless they are 1, 2, ... and the default
    four. ``alpha`` adds a line at the nominal coverage.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> len(plotSimResult(np.ones((4, 3, 5)), ax=Figure().subplots()).lines)
    4
    """
    result = checks.array("simResult", simResult)
    if result.ndim != 3 or result.shape[1] != 3:
        raise ValueError(f"simResult must be method by 3 by K; got the shape {result.shape}")
    measure = checks.choice("measure", measure, _MEASURES)
    count, _, sizes = result.shape
    if methods is None:
        methods = _USUAL_METHODS if count == 4 else [f"method {i + 1}" for i in range(count)]
    K = np.arange(1.0, sizes + 1) if K_range is None else checks.vector("K_range", K_range)
    if (len(methods), K.size) != (count, sizes):
        raise ValueError(
            f"methods and K_range must have {count} and {sizes} values, as simResult has; got "
            f"{len(methods)} and {K.size}"
        )
    ax = canvas.axes(ax)
    lines = result[:, list(_MEASURES).index(measure)]
    for name, line, colour, marker in zip(methods, lines, cycle(canvas.SERIES), cycle("osD^v")):
        ax.plot(K, line, marker=marker, ms=3, lw=1, color=colour, label=name)
    if measure == "coverage" and alpha is not None:
        ax.axhline(1 - checks.probability("alpha", alpha), color=canvas.GUIDE, lw=1, ls="--")
    ax.set(xlabel=_K_LABEL, ylabel=_MEASURES[measure])
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def outliers_plot(
    series: Mapping[tuple[str, str], Sequence[tuple[float, float, float]]], ax: "Axes | None"
) -> "Axes":
    """Coverage against K. ``series`` has (K, coverage, error) by method and kind of outliers."""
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
    ax.set(xlabel=_K_LABEL, ylabel="Coverage, within two standard errors")
    ax.locator_params(axis="x", integer=True)
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def waits_plot(
    loads: Floats, waits: Floats, along: Floats, curves: Floats, label: str, ax: "Axes | None"
) -> "Axes":
    """Waits against load. ``curves`` has the mean and both limits of one wait ``along`` loads."""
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
    ax.plot(loads[waits > 0], waits[waits > 0], "o", ms=3, color=canvas.DATA, label="Observed")
    if (zeros := loads[waits == 0]).size:
        floor = np.full(zeros.size, bottom)
        ax.plot(zeros, floor, "v", color=canvas.FAILING, clip_on=False, label="Wait of 0")
    ax.xaxis.set_major_formatter(LogFormatter())
    ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    ax.set(xlabel="Load on a component", ylabel="Wait for the next failure")
    ax.legend(fontsize="small")
    return ax


def failures_plot(
    observed: Floats, failures: Ints, predicted: Floats, label: str, ax: "Axes | None"
) -> "Axes":
    """A system's failures as steps in time, and a row (median, lower, upper) for each to come."""
    ax = canvas.axes(ax)
    right = 1.08 * np.r_[observed, predicted[np.isfinite(predicted)], 0].max() or 1.0
    if observed.size:
        steps = np.r_[0, observed], np.arange(observed.size + 1)
        ax.step(*steps, where="post", color=canvas.DATA, label="Observed")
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
