"""A fitted tail against its data, and Hill's estimates."""

from typing import TYPE_CHECKING

import numpy as np

from qmu_r.checks import Floats
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def tail_fit(
    ascending: Floats, threshold: float, curve: Floats, survival: Floats, ax: "Axes | None" = None
) -> "Axes":
    """Draw the share of margins above each value, and the fitted ``survival`` at ``curve``."""
    ax = canvas.axes(ax)
    n = ascending.size
    above = n - int(np.searchsorted(ascending, threshold))
    ranks = canvas.thinned(min(n, max(2 * above, 10)))
    shown = ascending[n - ranks]
    low, high = min(shown[-1], 0), max(shown[0], 0)
    stretched = canvas.stretch_x(ax, ascending[n - ranks[-1] :], low, high)
    ax.plot(shown, (ranks - 0.5) / n, ".", color=canvas.DATA, label="data")
    ax.plot(curve, np.where(survival > 0, survival, np.nan), color=canvas.FIT, lw=2, label="fit")
    ax.axvline(threshold, color=canvas.GUIDE, lw=1, ls="--", label="threshold")
    ax.axvline(0, color=canvas.FAILING, label="limit")
    bottom = np.clip(survival.min() / 3, 1e-4 / n, 0.2 / n)
    ax.set(yscale="log", ylim=(bottom, min(1.2, 2 * ranks[-1] / n)), ylabel="Share above")
    canvas.label_x(ax, "Margin", stretched)
    ax.legend(loc="best")
    return ax


def hill_plot(path: Floats, k: int, ax: "Axes | None" = None) -> "Axes":
    """Draw Hill's estimate for each tail size from 1, and mark the chosen ``k``."""
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    ax = canvas.axes(ax)
    sizes = np.union1d(canvas.thinned(path.size, 1000), k)
    ax.plot(sizes, path[sizes - 1], color=canvas.DATA)
    ax.axvline(k, color=canvas.FIT, lw=1, ls="--")
    ax.plot(k, path[k - 1], "o", color=canvas.FIT, label=f"k = {k:,}")
    # The last estimates, whose threshold is near 0, would flatten the rest.
    top = 1.4 * max(path[: max(k, path.size // 2)].max(), path[k - 1]) or 1
    ax.set(xscale="log", ylim=(0, top), xlabel="Tail size k", ylabel="Hill's tail index")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.legend(loc="upper left")
    return ax
