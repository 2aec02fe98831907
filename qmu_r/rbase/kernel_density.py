"""R's ``density``: the sample binned on a grid, and convolved with a Gaussian kernel.

Source: Silverman (1982), Appl. Stat. 31, 93-99, with the linear binning of Jones and Lotwick
(1984), Appl. Stat. 33, 120-122.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.bandwidth import bw_nrd, bw_nrd0, bw_SJ
from qmu_r.rbase.recycling import cells
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.spelling import explains_r_spellings

_RULES: dict[str, Callable[[Floats], float]] = {
    "nrd0": bw_nrd0,
    "nrd": bw_nrd,
    "SJ": bw_SJ,
    "SJ-ste": bw_SJ,
    "SJ-dpi": partial(bw_SJ, method="dpi"),
}
_FEWEST_BINS = 512
_MARGIN = 4  # The bins reach this many bandwidths beyond the points asked for.


class Density(RList):
    """The estimate ``y`` at the points ``x``, its bandwidth, and the sample's size."""

    x: Floats
    y: Floats
    bw: float
    n: int


@explains_r_spellings
def density(
    x: ArrayLike,
    bw: str | float = "nrd0",
    adjust: float = 1,
    kernel: str = "gaussian",
    weights: ArrayLike | None = None,
    *,
    n: int = 512,
    from_: float | None = None,
    to: float | None = None,
    cut: float = 3,
    na_rm: bool = False,
    old_coords: bool = True,
) -> Density:
    """A kernel estimate of a density on a grid, as R's ``density``.

    Parameters
    ----------
    x
        The sample. Infinite values count as mass beyond the grid.
    bw
        The kernel's standard deviation, or a rule: "nrd0", "nrd", "SJ" or "SJ-dpi".
    adjust
        A factor for the bandwidth.
    kernel
        Only "gaussian" is ported.
    weights
        One for each value, summing to 1. As in R, the rules for ``bw`` ignore them.
    n
        The number of points.
    from_, to, cut
        The first and the last point; by default ``cut`` bandwidths beyond the data.
    na_rm
        Drop missing values. Otherwise they are an error.
    old_coords
        True follows R 4.2, whose estimate is about 0.1% too high. False follows R 4.5.

    Returns
    -------
    Density
        A list of the points ``x``, the estimate ``y``, the bandwidth ``bw`` and the sample's
        size ``n``.

    Examples
    --------
    >>> density([1, 2, 4, 8], n=3, from_=0, to=4).y.round(4)
    array([0.0826, 0.1397, 0.1043])
    """
    checks.abbreviation("kernel", kernel, ["gaussian"])
    values, shares = _weighted(cells("x", x), weights, checks.flag("na_rm", na_rm))
    size, finite = values.size, np.isfinite(values)
    if weights is not None and not finite.all():
        warn("As in R, the weight of the infinite values is taken off the density twice.")
        shares = shares * (shares[finite].sum() / shares.sum())
    values, shares = checks.vector("x", values[finite]), shares[finite]
    if isinstance(bw, str):
        bw = _RULES[checks.choice_in_any_case("bw", bw, _RULES)](values)
    width = checks.number("bw", bw, above=0) * checks.number("adjust", adjust, above=0)
    n, cut = checks.integer("n", n, at_least=1), checks.number("cut", cut)
    first = checks.number("from_", values.min() - cut * width if from_ is None else from_)
    last = checks.number("to", values.max() + cut * width if to is None else to, at_least=first)

    bins = max(_FEWEST_BINS, 1 << (n - 1).bit_length())
    grid, step = np.linspace(first - _MARGIN * width, last + _MARGIN * width, bins, retstep=True)
    masses = _binned((values - grid[0]) / step, shares, bins)
    # R 4.2 spaces the kernel's values a little more closely than the bins.
    spacing = (
        step * (2 * bins - 2) / (2 * bins - 1) if checks.flag("old_coords", old_coords) else step
    )
    z = np.arange(1 - bins, bins) * spacing / width
    # Summed directly, the tails are free of the rounding noise of R's Fourier transform.
    estimate = np.convolve(np.exp(-z * z / 2), masses, "valid") / (width * math.sqrt(2 * math.pi))
    points = np.linspace(first, last, n)
    return Density(x=points, y=np.interp(points, grid, estimate), bw=width, n=size)


def _weighted(values: Floats, weights: ArrayLike | None, na_rm: bool) -> tuple[Floats, Floats]:
    """Return the values that are not missing, and their weights."""
    present = ~np.isnan(values)
    if not na_rm:
        checks.require("x", values, present, "free of missing values, unless na_rm=True")
    if weights is None:
        return values[present], np.ones(present.sum()) / max(present.sum(), 1)
    shares = checks.vector("weights", weights)
    if shares.size != values.size:
        raise ValueError(f"weights must have {values.size} values, as x does; got {shares.size}")
    checks.require("weights", shares, shares >= 0, "at least 0")
    if math.isclose(shares.sum(), 1, rel_tol=1.5e-8):  # The tolerance of R's all.equal.
        return values[present], shares[present] / (1 if present.all() else shares[present].sum())
    warn(f"The weights sum to {shares.sum():.7g}, and so does the density. Divide them by that.")
    return values[present], shares[present]


def _binned(positions: Floats, shares: Floats, bins: int) -> Floats:
    """Return the mass of each bin, splitting each weight between the two bins beside it."""
    near = (positions > -1) & (positions < bins)
    below = np.floor(positions[near])
    upper = shares[near] * (positions[near] - below)
    index = below.astype(np.intp) + 1
    masses: Any = np.bincount(index, shares[near] - upper, bins + 2)
    return (masses + np.bincount(index + 1, upper, bins + 2))[1:-1]
