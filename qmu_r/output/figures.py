"""The plots of a page, each with its caption, as images that the page holds itself."""

import base64
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from qmu_r.analysis.margins.result import METRICS, Analysis, data_of
from qmu_r.analysis.margins.side_by_side import plot_components
from qmu_r.analysis.systems.result import SystemAnalysis
from qmu_r.output.pictures import render
from qmu_r.output.review import Review
from qmu_r.progress import track

MOST_IN_DETAIL = 8
_MOST_COMPARED = 30
_USUAL, TALL = 3.1, 4.2  # A plot's height in inches. A tall one has room for a legend below it.
_CAPTIONS = {
    "margin": "The {values}, the limit and the failing region.",
    "shift": "How pi moves if the margin or the limit shifts, and where it reaches phi.",
    "probability": "The data on the assumed family's probability paper, where it is a line.",
    "residuals": "All units together on that paper, each moved along the trend to one point.",
    "threshold": "The same, for the thresholds.",
    "tail": "The fitted tail against the data.",
    "hill": "Hill's tail index, which is level where a power law holds, and the tail size used.",
    "lots": "The {values} in each lot.",
    "line": "The {values} against {covariate}, with the fitted line.",
    "covariate": "How pi moves with {covariate}.",
}


@dataclass(frozen=True)
class Plot:
    """What ``draws`` on a matplotlib Axes, with its ``height`` in inches."""

    caption: str
    draws: Callable[[Any], object]
    height: float = _USUAL


def images(plots: Mapping[str, list[Plot]]) -> dict[str, list[tuple[str, str]]]:
    """Under each heading, captions and their images as data URLs."""
    found: dict[str, list[tuple[str, str]]] = {}
    with track("Drawing", sum(map(len, plots.values()))) as advance:
        for heading, own in plots.items():
            for plot in own:
                found.setdefault(heading, []).append((plot.caption, _image(plot)))
                advance(1)
    return found


def _image(plot: Plot) -> str:
    svg = render(lambda figure: plot.draws(figure.subplots()), "svg", (4.6, plot.height))
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def of_review(review: Review) -> dict[str, list[Plot]]:
    names = review.worst_first()
    plots = {"The system": of_system(review.system) if review.system else [], "Side by side": []}
    # Margins in different units share no axis.
    has_one_unit = review.system is None or review.system.ranked_by == "sensitivity"
    for metric, title in METRICS.items():
        having = [name for name in names if hasattr(review.components[name], metric)]
        if len(having) > 1 and (has_one_unit or metric == "pi"):
            compared = {name: review.components[name] for name in having[:_MOST_COMPARED]}
            draws, height = partial(plot_components, compared, metric), 1 + 0.3 * len(compared)
            plots["Side by side"].append(Plot(f"{title}, with intervals.", draws, height))
    drawn = names[:MOST_IN_DETAIL]
    return plots | {f"Component {name}": [*of_component(review.components[name])] for name in drawn}


def of_system(system: SystemAnalysis) -> list[Plot]:
    height = 1 + 0.3 * min(len(system.ranking), 20)
    return [
        Plot("Which component matters most.", system.plot, height),
        *of_component(system.margin),
    ]


def of_component(result: object, left_out: tuple[str, ...] = ()) -> Iterator[Plot]:
    """Each kind of plot that is not ``left_out``. Each covariate gets its own."""
    if not isinstance(result, Analysis):
        return
    sample = data_of(result).sample
    is_named = sample.label.name and data_of(result).is_performance
    values = f"values of {sample.label.name}" if is_named else "margins"
    for kind in (kind for kind in result.plot_kinds if kind not in left_out):
        is_against = sample.covariates is not None and kind in ("line", "covariate")
        for name in sample.covariates.names if sample.covariates and is_against else [None]:
            caption = _CAPTIONS[kind].format(values=values, covariate=name)
            has_legend_below = kind == "probability" and sample.covariates is not None
            draws = partial(result.plot, kind=kind, covariate=name)
            yield Plot(caption, draws, TALL if has_legend_below else _USUAL)
