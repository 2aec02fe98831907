"""The report for a design review: one page that loads nothing."""

import base64
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from importlib.metadata import version
from typing import Any

from qmu_r.analysis.margins.result import METRICS, Analysis, data_of
from qmu_r.analysis.margins.side_by_side import plot_components
from qmu_r.display import percent
from qmu_r.output import families, methods
from qmu_r.output import review as shown
from qmu_r.output.pages import fill
from qmu_r.output.pictures import render
from qmu_r.output.review import Review
from qmu_r.output.terminal import figures, interval
from qmu_r.progress import track

_MOST_IN_DETAIL = 8
_MOST_COMPARED = 30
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


def page(review: Review, command: str, options: dict[str, object]) -> str:
    """``command`` and ``options`` are what a reviewer needs to repeat the run."""
    results = [*review.components.values(), *filter(None, [review.system])]
    used = " ".join(row[3] for result in results for row in shown.metric_rows(result))
    return fill(
        "report.html",
        review=review,
        level=percent(review.settings.conf_level),
        pictures=_pictures(review),
        in_detail=_MOST_IN_DETAIL,
        methods=methods.named_in(used),
        command=command,
        options=options,
        version=version("qmu-r"),
        today=date.today().isoformat(),
        shown=shown,
        families=families,
        figures=figures,
        interval=interval,
    )


def _pictures(review: Review) -> list[tuple[str, list[tuple[str, str]]]]:
    """Under each heading, captions and their images as data URLs."""
    names = review.worst_first()
    wanted: list[tuple[str, str, float, Callable[[Any], object]]] = []
    if system := review.system:
        height = 1 + 0.3 * min(len(system.ranking), 20)
        wanted.append(("The system", "Whose margin matters most.", height, system.plot))
    for metric, title in METRICS.items():
        having = [name for name in names if hasattr(review.components[name], metric)]
        if len(having) > 1:
            compared = {name: review.components[name] for name in having[:_MOST_COMPARED]}
            plot = partial(plot_components, compared, metric)
            wanted.append(
                ("Side by side", f"{title}, with intervals.", 1 + 0.3 * len(compared), plot)
            )
    drawn = {f"Component {name}": review.components[name] for name in names[:_MOST_IN_DETAIL]}
    if system and system.margin:
        drawn = {"The system": system.margin, **drawn}
    for heading, result in drawn.items():
        if isinstance(result, Analysis):
            wanted += [(heading, *plot) for plot in _plots_of(result)]

    sections: dict[str, list[tuple[str, str]]] = {}
    with track("Drawing", len(wanted)) as advance:
        for heading, caption, height, draw in wanted:
            sections.setdefault(heading, []).append((caption, _image(draw, height)))
            advance(1)
    return list(sections.items())


def _plots_of(result: Analysis) -> Iterator[tuple[str, float, Callable[[Any], object]]]:
    """Each plot's caption and height, and what draws it. Each covariate gets its own plots."""
    sample = data_of(result).sample
    is_named = sample.label.name and data_of(result).is_performance
    values = f"values of {sample.label.name}" if is_named else "margins"
    for kind in result.plot_kinds:
        is_against = sample.covariates is not None and kind in ("line", "covariate")
        for name in sample.covariates.names if sample.covariates and is_against else [None]:
            caption = _CAPTIONS[kind].format(values=values, covariate=name)
            has_legend_below = kind == "probability" and sample.covariates is not None
            yield (
                caption,
                4.2 if has_legend_below else 3.1,
                partial(result.plot, kind=kind, covariate=name),
            )


def _image(draw: Callable[[Any], object], height: float) -> str:
    svg = render(lambda figure: draw(figure.subplots()), "svg", (4.6, height))
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
