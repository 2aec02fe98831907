"""The plots of the R package loadshare. R's arguments come after ours, and are given by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.display import percent
from qmu_r.plots import canvas, r_graphics

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = {"coverage": "Coverage rate", "length": "Interval length", "score": "Interval score"}
QQ_LABELS = "Quantile of Exp(1)", "Wait times its fitted rate"
K_LABEL = "K, the repetitions of the block of systems"
_USUAL_METHODS = ("3depth", "delta", "wald", "naive")


def plotConSet(
    set: ArrayLike | None,
    ax: Axes | None = None,
    label: str | None = None,
    *,
    add: bool = False,
    col: Any = None,
    alpha: float | None = None,
    xlab: str = "θ₁",
    ylab: str = "θ₂",
    xlim: ArrayLike | None = None,
    ylim: ArrayLike | None = None,
    main: str | None = None,
) -> Axes:
    """Draw a confidence set for theta.

    Parameters
    ----------
    set
        A result of `ConSet`.
    ax, add
        Where to draw. Without ``ax``, that is a new figure, or the current plot if ``add``.
    label
        The set's name in a legend.
    col
        Its colour. By default the first set is blue, and further ones get other colours.
    alpha
        The set's error rate. It only makes the title, unless ``main`` is given.
    xlab, ylab, xlim, ylim, main
        The axes' labels and ends, and the title. With ``add`` they stay as they are.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> plotConSet([[26, 27], [26.5, 28], [2.6, 2.8]], Figure().subplots()).get_xlabel()
    'θ₁'
    """
    columns = np.empty((3, 0)) if set is None else checks.array("set", set)
    if columns.ndim != 2 or len(columns) != 3 or not np.isfinite(columns).all():
        raise checks.bad("set", set, "a matrix of finite numbers with 3 rows, or None")
    if main is None and alpha is not None:
        main = f"{percent(1 - checks.probability('alpha', alpha))} confidence set"
    if checks.flag("add", add):
        ax = r_graphics.current(ax)
    else:
        ax = r_graphics.frame(canvas.axes(ax), xlab, ylab, main, xlim, ylim)
    if not columns.size:
        ax.text(0.5, 0.5, "The set is empty", ha="center", transform=ax.transAxes)
        return ax
    low, high, theta2 = columns
    colour = r_graphics.colour(col, canvas.SERIES[len(ax.lines) % len(canvas.SERIES)])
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
    ax: Axes | None = None,
    *,
    alpha: float | None = None,
    q_type: str = "p",
    col_band: Any = None,
    fill_bands: bool = True,
    fill_col: Any = None,
    add_diagonal: bool = True,
    lty_diag: int | str = 1,
    ylim: ArrayLike | None = None,
    xlab: str = QQ_LABELS[0],
    ylab: str = QQ_LABELS[1],
    main: str | None = None,
) -> Axes:
    """Draw simultaneous bands for a Q-Q plot of rescaled waits.

    Parameters
    ----------
    bands
        A result of `getConBands`.
    theo_q
        The x values; by default the quantiles of Exp(1) at (i - 1/2) / N.
    sample_q
        The rescaled waits, if they are to be shown. Those outside the bands are marked.
    ax
        Where to draw; by default, in a new figure.
    alpha
        The error rate named in the legend; by default that of ``bands``.
    q_type
        How ``sample_q`` is drawn, as R's ``type``: "p" for points, "l" for a line, "b" or "o" for
        both, or "s" for steps.
    col_band, fill_bands, fill_col
        The colour of the bands' edges, whether to fill between them, and with what.
    add_diagonal, lty_diag
        Whether to draw y = x, and its line type as in R.
    ylim, xlab, ylab, main
        The ends of the y axis, the axes' labels and the title.

    Returns
    -------
    matplotlib.axes.Axes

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
    q_type = checks.choice("q_type", q_type, ("p", "l", "b", "o", "s"))
    level = 1 - checks.probability("alpha", bands["alpha"] if alpha is None else alpha)
    fill = (r_graphics.colour(fill_col, canvas.FIT), 0.2 if fill_col is None else 1)
    is_filled = checks.flag("fill_bands", fill_bands)
    edge = r_graphics.colour(col_band, "none" if is_filled else canvas.FIT)
    ax = r_graphics.frame(canvas.axes(ax), xlab, ylab, main, ylim=ylim)
    label = f"{percent(level)} band"
    ax.fill_between(x, lower, upper, fc=fill if is_filled else "none", ec=edge, label=label)
    if checks.flag("add_diagonal", add_diagonal):
        ax.plot(x, x, color=canvas.GUIDE, **r_graphics.line(1, lty_diag))
    if y is not None:
        out = (y < lower) | (y > upper)
        if q_type != "p":
            steps = "steps-post" if q_type == "s" else "default"
            ax.plot(x, y, color=canvas.DATA, drawstyle=steps, label="Sample")
        if q_type in "pbo":
            ax.plot(x[~out], y[~out], "o", ms=3, color=canvas.DATA, label="Inside")
        if out.any():
            ax.plot(x[out], y[out], "x", ms=5, color=canvas.FAILING, label="Outside")
    ax.legend(loc="upper left")
    return ax


def plotSimResult(
    simResult: ArrayLike,
    K_range: ArrayLike | None = None,
    methods: Sequence[str] | None = None,
    measure: str = "coverage",
    alpha: float | None = None,
    ax: Any = None,
    *,
    type: ArrayLike | None = None,
    ylabs: str | Sequence[str] | None = None,
    xlabs: str | Sequence[str] = K_LABEL,
    ylims: ArrayLike | None = None,
    mSymbols: Any = (16, 15, 18, 17, 25),
    lwd: float = 2,
    cex: float = 0.5,
    inMillions: Any = None,
) -> Any:
    """Draw a simulation's coverage, length or score against K, with a line for each method.

    Parameters
    ----------
    simResult
        Method by (coverage, length, score) by K, as `simulateKRepetition` gives it.
    K_range, methods
        Those that made it, unless they are 1, 2, ... and the default four. It holds no names.
    measure
        "coverage", "length" or "score".
    alpha
        Adds a line at the nominal coverage. With ``type`` it is by default 0.1, as in R.
    ax
        Where to draw, with one for each panel; by default, in a new figure.
    type
        R's way to choose, in place of ``measure``: a panel for each of 1 (coverage), 2 (length)
        and 3 (score).
    ylabs, xlabs, ylims, inMillions
        Each panel's labels, the ends of its y axis, and whether that is in millions. With
        ``type``, lengths and scores are by default.
    mSymbols, lwd, cex
        Each method's symbol as R's ``pch``, the lines' width and the symbols' size.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The panel, or an array of them if there are several.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> len(plotSimResult(np.ones((4, 3, 5)), ax=Figure().subplots()).lines)
    4
    """
    result = checks.array("simResult", simResult)
    if result.ndim != 3 or result.shape[1] != 3:
        raise ValueError(f"simResult must be method by 3 by K; got the shape {result.shape}")
    count, _, sizes = result.shape
    if methods is None:
        methods = _USUAL_METHODS if count == 4 else [f"method {i + 1}" for i in range(count)]
    K = np.arange(1.0, sizes + 1) if K_range is None else checks.vector("K_range", K_range)
    if (len(methods), K.size) != (count, sizes):
        raise ValueError(
            f"methods and K_range must have {count} and {sizes} values, as simResult has; got "
            f"{len(methods)} and {K.size}"
        )
    shown = [[*_MEASURES].index(checks.choice_in_any_case("measure", measure, _MEASURES))]
    if type is not None:
        shown = [checks.choice("type", x, (1, 2, 3)) - 1 for x in checks.vector("type", type)]
        alpha = 0.1 if alpha is None else alpha
    if inMillions is None:
        inMillions = [type is not None and index > 0 for index in shown]
    ends = [None] if ylims is None else checks.array("ylims", ylims).reshape(-1, 2)
    panels = r_graphics.panels(ax, len(shown))
    each = (r_graphics.recycled(x) for x in (inMillions, xlabs, ylabs))
    for panel, index, ylim, flag, xlab, ylab in zip(panels, shown, cycle(ends), *each):
        is_in_millions = checks.flag("inMillions", flag)
        lines = result[:, index] / (1e6 if is_in_millions else 1)
        symbols = r_graphics.recycled(mSymbols)
        for name, line, colour, pch in zip(methods, lines, cycle(canvas.SERIES), symbols):
            style = r_graphics.symbol(pch, cex) | r_graphics.line(lwd)
            panel.plot(K, line, color=colour, label=name, **style)
        if index == 0 and alpha is not None:
            panel.axhline(1 - checks.probability("alpha", alpha), color=canvas.GUIDE, lw=1, ls="--")
        usual = [*_MEASURES.values()][index] + (", in millions" if is_in_millions else "")
        r_graphics.frame(panel, xlab, usual if ylab is None else ylab, ylim=ylim)
        panel.locator_params(axis="x", integer=True)
        panel.legend(fontsize="small")
    return panels[0] if len(shown) == 1 else panels
