"""Draws on a figure that needs no screen, and gives its bytes or saves it."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qmu_r import checks
from qmu_r.files.saving import check_target, save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw = Callable[["Figure"], object]

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def render(draw: Draw, kind: str, size: tuple[float, float]) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # As text in an SVG, a name in any script is drawn with the reader's fonts.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "qmu-r"}
    with rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, dpi=150, layout="constrained")
        draw(figure)
        data = io.BytesIO()
        figure.savefig(data, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return data.getvalue()


def check_plot_target(path: Path | None, source: str | Path | None = None) -> None:
    """Refuse a ``--plot`` that could not be written, before the work starts."""
    if path is not None:
        if path.suffix[1:].lower() not in _FORMATS:
            raise checks.bad("--plot", str(path), "a file that ends in .png, .svg, .pdf or .jpg")
        check_target(path, source)


def save_plot(path: Path, draw: Draw, size: tuple[float, float] = (6.4, 4.4)) -> None:
    """Save what ``draw`` puts on a figure, as in ``lambda f: result.plot(f.subplots())``."""
    check_plot_target(path)
    save(path, render(draw, path.suffix[1:].lower(), size))


def side_by_side(result: Any) -> Draw:
    """Draws each of a result's ``plot_kinds`` in a panel of its own."""

    def draw(figure: "Figure") -> None:
        panels = figure.subplots(1, len(result.plot_kinds), squeeze=False)[0]
        for ax, kind in zip(panels, result.plot_kinds, strict=True):
            result.plot(ax, kind=kind)

    return draw
