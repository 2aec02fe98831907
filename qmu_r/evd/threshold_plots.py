"""evd's two plots for choosing a threshold, and the numbers behind them."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import collect, discard_warnings, warn
from qmu_r.evd.fpot import fpot
from qmu_r.plots.extremes import threshold_panels
from qmu_r.rbase.named import NamedMatrix
from qmu_r.rbase.quantile import quantile
from qmu_r.rbase.recycling import cells
from qmu_r.rbase.rlist import RList

_JUST_BELOW = math.sqrt(sys.float_info.epsilon)
_FEWEST_ABOVE = 5  # evd's default for the highest threshold has this many values above it.


def _thresholds(values: Floats, tlim: Any, nt: int, pscale: bool) -> tuple[Floats, Floats]:
    """Return the thresholds, and their places on the axis: with ``pscale``, the shares below."""
    limits = checks.vector("tlim", tlim)
    if limits.size != 2 or limits.max() >= values.max():
        raise checks.bad("tlim", tlim, f"two thresholds below the largest value, {values.max():g}")
    count = checks.integer("nt", nt, at_least=1)
    low, high = limits
    if not checks.flag("pscale", pscale):
        return np.linspace(low, high, count), np.linspace(low, high, count)
    shares = np.linspace((values <= low).mean(), (values <= high).mean(), count)
    return quantile(values, shares), shares


def _with_limits(estimates: Any, errors: Any, conf: float) -> Floats:
    """Return three columns: the lower normal limits, the estimates and the upper limits."""
    half_widths = ndtri((1 + checks.number("conf", conf, at_least=0, below=1)) / 2) * np.asarray(
        errors
    )
    return np.column_stack([estimates - half_widths, estimates, estimates + half_widths])


def mrlplot(
    data: ArrayLike,
    tlim: ArrayLike | None = None,
    pscale: bool = False,
    nt: int | None = None,
    *,
    conf: float = 0.95,
    main: str = "Mean Residual Life Plot",
    xlab: str | None = None,
    ylab: str = "Mean Excess",
) -> RList:
    """Plot the mean excess against the threshold, as evd's ``mrlplot``.

    Above a threshold at which a generalised Pareto tail holds, the plot is about straight.

    Parameters
    ----------
    data
        The sample. Missing values are dropped.
    tlim
        The lowest and the highest threshold. By default, from below all values to below the last 5.
    pscale
        Whether the axis gives the share of values below each threshold.
    nt
        The number of thresholds. By default, one for each value, and at least 100.
    conf
        The level of the band, at each threshold.
    main, xlab, ylab
        The title, and the axes' labels.

    Returns
    -------
    list
        The places ``x`` on the axis, and ``y``, whose columns are lower, mrl and upper.
    """
    values = np.sort(
        checks.observations("data", cells("data", data), min_size=_FEWEST_ABOVE + 1)[0]
    )
    tlim = values[[0, -_FEWEST_ABOVE]] - _JUST_BELOW if tlim is None else tlim
    thresholds, places = _thresholds(
        values, tlim, max(100, values.size) if nt is None else nt, pscale
    )
    # Sums from the top down give every threshold's mean and variance in one pass.
    counts = values.size - np.searchsorted(values, thresholds, side="right")
    drops = values[-1] - values[::-1]
    means, squares = (np.r_[0, np.cumsum(x)][counts] / counts for x in (drops, drops**2))
    with np.errstate(all="ignore"):
        errors = np.sqrt(np.maximum(squares - means**2, 0) / (counts - 1))
    y = _with_limits(values[-1] - thresholds - means, errors, conf)
    threshold_panels(places, {ylab: y}, _axis(xlab, pscale), main, as_bars=False)
    return RList(x=places, y=NamedMatrix(y, (), ("lower", "mrl", "upper")))


def _axis(xlab: str | None, pscale: bool) -> str:
    return xlab or ("Share of values below the threshold" if pscale else "Threshold")


def tcplot(
    data: ArrayLike,
    tlim: ArrayLike,
    model: str = "gpd",
    pscale: bool = False,
    cmax: bool = False,
    r: int = 1,
    ulow: float = -math.inf,
    rlow: int = 1,
    nt: int = 25,
    which: Any = None,
    conf: float = 0.95,
    *,
    vci: bool = True,
    xlab: str | None = None,
    **kwargs: Any,
) -> RList:
    """Plot the estimates of `fpot` against its threshold, as evd's ``tcplot``.

    Above a threshold at which the model holds, they are about level.

    Parameters
    ----------
    data, pscale, conf, xlab
        As for `mrlplot`.
    tlim, nt
        The lowest and the highest threshold, and their number.
    model, cmax, r, ulow, rlow, **kwargs
        Passed to `fpot`.
    which
        The panels to draw, from 1. By default, one for each parameter.
    vci
        Whether the intervals are bars, and not a band.

    Returns
    -------
    list
        ``scales`` and ``shapes``, and for the point process first ``locs``. Each has a row for each
        threshold, with the lower limit, the estimate and the upper limit. For the GPD, the scale
        is the modified one, scale - shape * threshold, which is level where the model holds.
    """
    values = cells("data", data)
    thresholds, places = _thresholds(checks.observations("data", values)[0], tlim, nt, pscale)
    options: dict[str, Any] = {"cmax": cmax, "r": r, "ulow": ulow, "rlow": rlow, **kwargs}
    names = ("loc", "scale", "shape") if model == "pp" else ("mscale", "shape")
    rows = []
    warned = []  # Each threshold whose fit gave a warning, with that warning.
    with discard_warnings(because="this fit only gives a start, and is repeated below"):
        fit = fpot(values, thresholds[0], model, **options)
    options.pop("start", None)
    # As in R, each search starts where the last one stopped, and the first near its own result.
    start = {name: round(float(fit.estimate[name]), 3) for name in fit.estimate.names}
    for u in thresholds.tolist():
        with collect() as messages:
            fit = fpot(values, u, model, start, **options)
        start = dict(zip(start, fit.estimate.tolist(), strict=True))
        if messages:
            warned.append((u, messages[0]))
        if fit.estimate.names != tuple(name.removeprefix("m") for name in names):
            raise ValueError(f"tcplot needs all of the model's parameters free; got {kwargs}")
        # The GPD's modified scale is scale - shape * u.
        change = np.eye(3) if model == "pp" else np.array([[1, -u], [0, 1]])
        rows.append([change @ fit.estimate, np.sqrt(np.diag(change @ fit.var_cov @ change.T))])
    if model == "pp" and np.isnan(values).any() and "start" not in kwargs:
        warn("tcplot: with missing values and no start, R stops at the point process")
    if warned:
        u, message = warned[0]
        warn(f"tcplot: {len(warned)} of the fits are in doubt. At {u:.4g}, {message}")
    estimates, errors = np.transpose(rows, (1, 2, 0))
    tables = {
        name: _with_limits(estimate, error, conf)
        for name, estimate, error in zip(names, estimates, errors, strict=True)
    }
    titles = {"loc": "Location", "scale": "Scale", "mscale": "Modified scale", "shape": "Shape"}
    shown = np.atleast_1d(np.arange(len(names)) + 1 if which is None else which).tolist()
    chosen = [names[checks.integer("which", x, at_least=1, at_most=len(names)) - 1] for x in shown]
    panels = {titles[name]: tables[name] for name in chosen}
    threshold_panels(places, panels, _axis(xlab, pscale), "", as_bars=checks.flag("vci", vci))
    labels = [f"{round(u, 2):.15g}" for u in thresholds.tolist()]
    return RList(
        {
            f"{name.removeprefix('m')}s": NamedMatrix(table, labels, ("lower", name, "upper"))
            for name, table in tables.items()
        }
    )
