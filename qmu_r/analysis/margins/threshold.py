"""The report's double bootstrap, with its criterion computed instead of simulated.

Give each value of a resample its position u in (0, 1), counted from the top of the sample. The
(k+1)-th smallest of m positions has a beta distribution. Given it, the k below are independent and
uniform, so the expected criterion is a polynomial in four moments of one log excess.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.display import Tabular
from qmu_r.errors import warn_all
from qmu_r.evd.hill import hill, hill_path
from qmu_r.frames import columns_of
from qmu_r.plots.tail import hill_plot
from qmu_r.report.double_bootstrap import last_minimum, tail_size_from_minima

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_EVERY_SIZE_UP_TO = 1500
_GRID_POINTS = 120
_REFINED_MINIMA = 4


@dataclass(frozen=True, eq=False)
class Criterion:
    """The expected criterion of resamples of size ``m``, at the tail sizes ``k``."""

    m: int
    k: Ints
    value: Floats

    @property
    def best(self) -> int:
        """The last tail size at which the criterion is least."""
        return int(self.k[last_minimum(self.value) - 1])


@dataclass(frozen=True, eq=False)
class ThresholdChoice(Tabular):
    """The ``k`` values above ``threshold`` are the tail, and ``shape`` is Hill's estimate on it.

    ``curves`` holds the criterion of the first, larger resamples and of the second.
    """

    k: int
    threshold: float
    shape: float
    curves: tuple[Criterion, Criterion] = field(repr=False)
    warnings: tuple[str, ...]
    _ascending: Floats = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Return one row, with ``k``, ``threshold`` and ``shape``."""
        import pandas as pd

        return pd.DataFrame({"k": [self.k], "threshold": self.threshold, "shape": self.shape})

    def _notes(self) -> list[str]:
        return list(self.warnings)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the Hill plot with the chosen ``k``."""
        return hill_plot(hill_path(self._ascending), self.k, ax)


def select_threshold(
    x: ArrayLike | str, eps: float = 0.1, *, data: object = None
) -> ThresholdChoice:
    """Choose the tail as `Q2` would with infinitely many resamples.

    Parameters
    ----------
    x
        Positive values in any order. Missing ones are dropped, with a warning.
    eps
        Between 0 and 1/2. The first resamples have ``floor(n ** (1 - eps))`` values.
    data
        A data frame. ``x`` may then be the name of one of its columns.

    Returns
    -------
    ThresholdChoice
        With the tail's size ``k``, its ``threshold`` and ``shape``, ``warnings`` and ``plot``.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, section 3.1.

    Examples
    --------
    >>> cauchy = np.tan(np.pi / 2 * np.arange(0.5, 1000) / 1000)
    >>> round(select_threshold(cauchy).shape, 1)
    1.0
    """
    (x,) = columns_of("select_threshold", data, eps, x=x)
    values, missing = checks.observations("x", x, min_size=3)
    checks.require("x", values, values > 0, "positive")
    eps = checks.number("eps", eps, above=0, below=0.5)
    ascending, n = np.sort(values), values.size
    sums = _power_sums(np.log(ascending[::-1]))
    m1 = max(2, min(n - 1, math.floor(n ** (1 - eps))))
    curves = _criterion(sums, m1), _criterion(sums, max(2, m1 * m1 // n))
    found = tail_size_from_minima(curves[0].best, curves[1].best, m1)

    warnings = [f"Dropped {missing} missing from x."] if missing else []
    tied_at_top = n - int(np.searchsorted(ascending, ascending[-1]))
    k = min(max(found, tied_at_top, 2), n - 1)
    if tied_at_top == n:
        warnings.append("All values are tied, so there is no tail and the shape is 0.")
    elif k != found:
        warnings.append(
            f"The double bootstrap finds no usable tail (it gives k={found} of {n}), as happens "
            f"with ties or few values. The nearest usable size, {k}, is taken instead."
        )
    warn_all(warnings)
    threshold = float(ascending[n - k - 1])
    return ThresholdChoice(k, threshold, hill(ascending, k), curves, tuple(warnings), ascending)


def _power_sums(logs: Floats) -> Floats:
    """Return the sums of the first to fourth powers of the excesses of descending ``logs``.

    Column j is for the excesses over the j-th value. Each step adds positive terms by the binomial
    theorem, so nothing cancels.
    """
    steps = logs[:-1] - logs[1:]
    sums = np.zeros((5, logs.size))
    sums[0] = np.arange(1, logs.size + 1)
    for r in range(1, 5):
        added = sum(math.comb(r, s) * steps ** (r - s) * sums[s, :-1] for s in range(r))
        sums[r, 1:] = np.cumsum(added)
    return sums[1:]


def _criterion(sums: Floats, m: int) -> Criterion:
    terms = _MomentProducts(sums)
    if m <= _EVERY_SIZE_UP_TO:
        sizes = np.arange(1, m)
        blocks = np.array_split(sizes, m // 32 + 1)
        return Criterion(m, sizes, np.concatenate([terms.expected(m, block) for block in blocks]))
    # The beta distribution smooths the curve over about sqrt(k) sizes, so the grid is even in
    # sqrt(k).
    wanted = {*range(1, 40), *(np.linspace(1, (m - 1) ** 0.5, _GRID_POINTS) ** 2).round()}
    known: dict[int, float] = {}
    while fresh := {int(k) for k in wanted} - known.keys():
        known |= {k: terms.expected(m, np.array([k]))[0] for k in fresh}
        sizes, values = map(np.array, zip(*sorted(known.items()), strict=True))
        padded = np.r_[np.inf, values, np.inf]
        minima = np.flatnonzero((values <= padded[:-2]) & (values < padded[2:]))
        lowest = minima[np.argsort(values[minima])[:_REFINED_MINIMA]]
        beside = np.clip([lowest - 1, lowest + 1], 0, sizes.size - 1)
        wanted = set(((sizes[lowest] + sizes[beside]) // 2).flat)
    return Criterion(m, sizes, values)


class _MomentProducts:
    """The products of moments in the criterion, at quadrature nodes in each value's cell."""

    def __init__(self, sums: Floats) -> None:
        self.n = n = sums.shape[1]
        # The beta density is a polynomial that is smooth over a cell. Small samples get the
        # nodes that make the rule exact.
        nodes, weights = np.polynomial.legendre.leggauss(12 if n <= 24 else 4 if n <= 2e4 else 2)
        self.per_cell = nodes.size
        places = (np.arange(n)[:, None] + (nodes + 1) / 2).ravel()
        self.logs = np.array([np.log(places / n), np.log1p(-places / n)])
        m1, m2, m3, m4 = sums.repeat(nodes.size, axis=1) / places
        products = np.array([m4, m2 * m2, m3 * m1, m2 * m1 * m1, m1**4])
        self.products = products * np.tile(weights / (2 * n), n)

    def expected(self, m: int, sizes: Ints) -> Floats:
        """Return the expected criterion for each of the neighbouring tail ``sizes``, k.

        It is the mean of (A / k - 2 B^2 / k^2)^2, where B sums k log excesses and A their squares.
        """
        k = sizes.astype(float)
        centres = (k + 1) / (m + 1)
        reach = 8 * np.sqrt(centres * (1 - centres) / m) + 25 / m
        first, last = max(0, int(min(centres - reach) * self.n)), int(max(centres + reach) * self.n)
        cells = slice(first * self.per_cell, (last + 1) * self.per_cell)
        log_density = np.column_stack([k, m - k - 1]) @ self.logs[:, cells]
        log_density -= special.betaln(k + 1, m - k)[:, None]
        # Each product is named by the powers of its moments.
        p4, p22, p31, p211, p1111 = self.products[:, cells] @ np.exp(log_density).T
        two, three, four = k * (k - 1), k * (k - 1) * (k - 2), k * (k - 1) * (k - 2) * (k - 3)
        a_a = k * p4 + two * p22
        a_b_b = k * p4 + two * (p22 + 2 * p31) + three * p211
        b_b_b_b = k * p4 + two * (3 * p22 + 4 * p31) + 6 * three * p211 + four * p1111
        return np.maximum(a_a - 4 * a_b_b / k + 4 * b_b_b_b / k**2, 0) / k**2
