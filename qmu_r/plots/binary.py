"""A pass/fail campaign's stages and its fitted tail."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.checks import Floats
from qmu_r.display import percent
from qmu_r.estimate import Estimate
from qmu_r.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def campaign_plot(
    data: Floats, fit: Floats, alpha: float, found: Estimate, conf_level: float, ax: "Axes | None"
) -> "Axes":
    """Draw a campaign's stages, its fitted tail and its estimate.

    Each row of ``data`` is (level, chance, low, high), and of ``fit`` (chance, level, low, high).
    """
    ax = canvas.axes(ax)
    levels, chances, low, high = data.T
    along, middle = fit[:, 0], fit[:, 1]
    ends = np.array([found.lower, found.upper])
    shown = np.r_[levels, middle, ends[np.isfinite(ends)]]
    left, right = shown.min(), shown.max()
    if left > 0 and right > 10 * left:
        ax.set_xscale("log")
        left, right = left / 1.3, right * 1.3
    else:
        left, right = left - (right - left) / 20, right + (right - left) / 20
    bottom = along.min()
    ax.set(xlim=(left, right), yscale="log", ylim=(bottom, 1.3))
    band = np.clip(fit[:, 2:].T, left, right)
    ax.fill_betweenx(along, band[0], band[1], color=canvas.FIT, alpha=0.2, lw=0)
    ax.plot(middle, along, color=canvas.FIT, label=f"Fit, with its {percent(conf_level)} band")
    ax.vlines(levels, np.maximum(low, bottom), high, color=canvas.DATA, lw=1)
    ax.plot(levels[chances > 0], chances[chances > 0], "o", color=canvas.DATA, label="Observed")
    if (spared := levels[chances == 0]).size:
        floor = np.full(spared.size, bottom)
        ax.plot(spared, floor, "v", color=canvas.DATA, clip_on=False, label="No failures")
    ax.axhline(alpha, color=canvas.GUIDE, lw=0.8, ls="--")
    ax.plot(np.clip(ends, left, right), [alpha] * 2, color=canvas.FAILING, lw=3)
    label = f"{alpha:g} fail at {found.estimate:.4g}"
    ax.plot(found.estimate, alpha, "D", color=canvas.FAILING, label=label)
    ax.set(xlabel="Stress", ylabel="Chance that an ordinary part fails")
    ax.set_title(found.method, fontsize="medium")
    ax.legend(loc="lower right", fontsize="small")
    return ax


def box_plot(boxes: Mapping[str, Sequence[float]], truth: float, ax: "Axes") -> "Axes":
    """Draw a box for each label, from its lower whisker, three quartiles and upper whisker."""
    keys = "whislo", "q1", "med", "q3", "whishi"
    ax.bxp(
        [{"label": label, **dict(zip(keys, box, strict=True))} for label, box in boxes.items()],
        widths=0.5,
        showfliers=False,
        medianprops={"color": canvas.DATA, "lw": 2},
    )
    ax.axhline(truth, color=canvas.FAILING, lw=1, label="Truth")
    ax.legend(fontsize="small")
    return ax


def likelihood_plot(
    shapes: Floats, scales: Floats, values: Floats, truth: tuple[float, float], ax: "Axes"
) -> "Axes":
    """Draw a GPD's log-likelihood, from a row of ``values`` for each scale."""
    from matplotlib.colors import BoundaryNorm

    drops = [0, 0.5, 2, 5, 10, 20, 50]
    norm = BoundaryNorm(drops, 256, extend="max")
    filled = ax.contourf(
        shapes, scales, values.max() - values, drops, cmap="Blues_r", norm=norm, extend="max"
    )
    ax.figure.colorbar(filled, ax=ax, label="Log-likelihood below its maximum")
    ax.plot(*truth, "D", color=canvas.FAILING, label="Truth")
    ax.set(xlabel="Shape c", ylabel="Scale a")
    ax.legend(fontsize="small")
    return ax
