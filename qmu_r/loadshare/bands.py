"""A check that the waits are exponential: a Q-Q plot with simulated bands."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks, progress
from qmu_r.checks import Floats, Ints
from qmu_r.errors import warn
from qmu_r.loadshare import fitting, model
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.joint_warnings import one_warning
from qmu_r.loadshare.model import Data, Link, h_basq
from qmu_r.plots.loadshare import QQ_LABELS, plotConBands
from qmu_r.rbase.quantile import quantile
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.stream import RStream
from qmu_r.rbase.variates import rexp

_CELLS = 250_000  # The most waits that are simulated at once.
_MAX_SAMPLES = 10**8  # This is a hundred times R's default, and takes about an hour.


def _samples(link: Link, theta: Floats, loads: Floats, count: int, rng: RStream | None) -> Floats:
    """Return ``count`` sorted rows of simulated waits, each wait times its refitted rate."""
    rates = model.rates_at(link, theta, loads)
    waits = rexp(count * loads.size, rng=rng).reshape(count, -1) / rates
    if link is h_basq:
        log_waits, log_loads = np.log(waits), np.log(loads)
        theta1, theta2 = fitting.fit_basquin(log_waits, log_loads)
        waits = np.exp(log_waits + theta2[:, None] * log_loads - theta1[:, None])
    else:
        for row in waits:
            row *= model.rates_at(link, fitting.fit(link, row, loads, theta), loads)
    waits.sort(axis=1)
    return waits


def _loads(s: ArrayLike | None, Iv: ArrayLike | None, I: ArrayLike | None) -> Floats:
    if s is None or Iv is None or I is None:
        raise ValueError("s, Iv and I must all be given")
    plan = model.design(s, Iv, I)
    plan.require_two_loads()
    return plan.loads


@documented("numpy.ndarray", "A value for each wait, in ascending order.")
def sampleStandQuants(
    theta: ArrayLike,
    s: ArrayLike,
    Iv: ArrayLike,
    I: ArrayLike,
    linkfun: Link = h_basq,
    *,
    rng: RStream | None = None,
) -> Floats:
    """Simulate waits at ``theta``, refit, and sort each wait times its fitted rate.

    See Leckey et al. (2019), and `DataSanityCheck` for ``s``, ``Iv`` and ``I``.

    Examples
    --------
    >>> sampleStandQuants([28, 3], [200, 100], [6, 6], 10, rng=RStream(108))[:3].round(4)
    array([0.0399, 0.2012, 0.3199])
    """
    link = model.function("linkfun", linkfun)
    return _samples(link, checks.vector("theta", theta), _loads(s, Iv, I), 1, rng)[0]


def _distances(samples: Floats) -> Floats:
    """Return the Kolmogorov-Smirnov distance of each sorted row from Exp(1)."""
    size = samples.shape[1]
    gaps = -np.expm1(-samples) - np.arange(size) / size
    return np.maximum(gaps.max(axis=1), 1 / size - gaps.min(axis=1))


def _bands(
    alpha: float, n_sim: float, link: Link, theta: Floats, loads: Floats, rng: RStream | None
) -> RList:
    """Return the envelope of the share ``1 - alpha`` of simulated samples nearest to Exp(1)."""
    alpha = checks.probability("alpha", alpha)
    count = checks.integer("n_sim", n_sim, at_least=1, at_most=_MAX_SAMPLES)
    step = max(1, _CELLS // loads.size) if link is h_basq else 10
    distances = np.empty(count)
    lower, upper = np.full(loads.size, np.inf), np.full(loads.size, -np.inf)
    # To save memory, only the samples farthest from Exp(1) are held. Once `farthest` others are
    # farther than a sample, it is sure to be within the cut-off. It then goes into the bands, which
    # frees its row.
    farthest = math.ceil(alpha * count) + 1
    held = np.empty((min(count, farthest + max(farthest // 8, step) + step), loads.size))
    held_distances, free = np.full(len(held), np.inf), np.arange(len(held))

    def add_to_bands(rows: Ints) -> None:
        np.minimum(lower, held[rows].min(axis=0, initial=np.inf), out=lower)
        np.maximum(upper, held[rows].max(axis=0, initial=-np.inf), out=upper)
        held_distances[rows] = np.inf

    with progress.track("Simulating bands", count) as advance:
        for start in range(0, count, step):
            samples = _samples(link, theta, loads, min(step, count - start), rng)
            if free.size < len(samples):
                add_to_bands(np.argsort(held_distances)[: len(held) - free.size - farthest])
                free = np.flatnonzero(np.isinf(held_distances))
            rows, free = np.split(free, [len(samples)])
            held[rows] = samples
            held_distances[rows] = distances[start : start + step] = _distances(samples)
            advance(len(samples))
    add_to_bands(np.flatnonzero(held_distances <= quantile(distances, 1 - alpha)))
    return RList(upper_band=upper, lower_band=lower, alpha=alpha)


@documented()
def getConBands(
    alpha: float,
    n_sim: float = 1e6,
    theta: ArrayLike = (28, 3),
    s: ArrayLike | None = None,
    Iv: ArrayLike | None = None,
    I: ArrayLike | None = None,
    linkfun: Link = h_basq,
    *,
    rng: RStream | None = None,
) -> RList:
    """Simultaneous bands for `sampleStandQuants`.

    Of ``n_sim`` samples, the share ``1 - alpha`` nearest to Exp(1) by Kolmogorov and Smirnov's
    distance is kept. ``s``, ``Iv`` and ``I`` are required. See Leckey et al. (2019).

    Returns
    -------
    RList
        The kept samples' pointwise ``upper_band`` and ``lower_band``, and ``alpha``.

    Examples
    --------
    >>> bands = getConBands(0.1, 300, s=[200, 100], Iv=[6, 6], I=10, rng=RStream(109))
    >>> bands.upper_band[:3].round(3)
    array([0.313, 0.445, 0.572])
    """
    link = model.function("linkfun", linkfun)
    with one_warning():
        return _bands(alpha, n_sim, link, checks.vector("theta", theta), _loads(s, Iv, I), rng)


@documented(
    increaseZeros="Whether to replace waits of 0.",
    zeroReplacement="What they become.",
    makePlot="Whether to draw the bands.",
)
def testExpDist(
    data: Data,
    alpha: float,
    linkfun: Link = h_basq,
    increaseZeros: bool = True,
    zeroReplacement: float = 1,
    n_sim: float = 1e6,
    makePlot: bool = True,
    *,
    rng: RStream | None = None,
    q_type: str = "p",
    col_band: Any = None,
    fill_bands: bool = True,
    fill_col: Any = None,
    xlab: str = QQ_LABELS[0],
    ylab: str = QQ_LABELS[1],
    main: str | None = None,
) -> RList:
    """Test at level ``alpha`` whether the waits are exponential, by `getConBands` at the estimate.

    A wait of 0 lies below any band, so it becomes ``zeroReplacement`` if ``increaseZeros``.
    ``makePlot`` draws `plotConBands` in a new figure. See Leckey et al. (2019).

    Parameters
    ----------
    q_type, col_band, fill_bands, fill_col, xlab, ylab, main
        For `plotConBands`.

    Returns
    -------
    RList
        ``rejectNull``; ``pos_outside``, the ranks from 1 of the values above the band and then of
        those below it; and their signed ``distances`` from it.

    Examples
    --------
    >>> data = {"w": [9e4, 3e5, 1e5, 1e6, 3e6, 7e5], "s": [200, 80], "Iv": [3, 3], "I": 10}
    >>> testExpDist(data, 0.05, n_sim=2000, makePlot=False, rng=RStream(1)).rejectNull
    False
    """
    waits, loads = model.waits_and_loads(data)
    link = model.function("linkfun", linkfun)
    plots = checks.flag("makePlot", makePlot)
    replacement = checks.number("zeroReplacement", zeroReplacement, above=0)
    with one_warning():
        if checks.flag("increaseZeros", increaseZeros) and not waits.all():
            if waits.any() and replacement > waits[waits > 0].min():
                warn(
                    f"Waits of 0 became {replacement:g}, which is longer than other waits. Pass a "
                    "zeroReplacement below the resolution of your times."
                )
            waits = np.where(waits == 0, replacement, waits)
        theta = fitting.fit(link, waits, loads)
        bands = _bands(alpha, n_sim, link, theta, loads, rng)
    values = np.sort(waits * model.rates_at(link, theta, loads))
    over, under = values - bands.upper_band, values - bands.lower_band
    above, below = np.flatnonzero(over > 0), np.flatnonzero(under < 0)
    if plots:
        plotConBands(
            bands,
            sample_q=values,
            q_type=q_type,
            col_band=col_band,
            fill_bands=fill_bands,
            fill_col=fill_col,
            xlab=xlab,
            ylab=ylab,
            main=main,
        )
    return RList(
        rejectNull=bool(above.size or below.size),
        pos_outside=np.r_[above, below] + 1,
        distances=np.r_[over[above], under[below]],
    )


# pytest would take it for a test, in any test module that imports it.
testExpDist.__test__ = False  # type: ignore[attr-defined]
