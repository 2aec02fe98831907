"""How often each method's intervals for pi, MTF and MS hold the truth."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r import checks
from qmu_r.analysis.margins.component import FEWEST_VALUES, METHODS, analyze
from qmu_r.analysis.margins.recipes import TAIL_METHODS
from qmu_r.analysis.systems.system import analyze_system
from qmu_r.plots.settings import percent_plot
from qmu_r.studies.margins import by_name, groups
from qmu_r.studies.result import Row, Study, several
from qmu_r.studies.runner import Outcome, Plan, Setting

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plan(
    margins: str | Sequence[str] = "report",
    methods: str | Sequence[str] = METHODS,
    n: int | Sequence[int] | None = None,
    phi: float = 0.01,
    conf_level: float = 0.95,
) -> Plan:
    """``margins`` are names or groups of names. Without ``n``, each has its usual size."""
    known = [*groups(), *by_name()]
    asked = several("margins", margins, lambda name, x: checks.choice(name, x, known))
    names = [*dict.fromkeys(name for x in asked for name in groups().get(x, [x]))]
    chosen = several("methods", methods, lambda name, x: checks.choice(name, x, METHODS))
    sizes = None
    if n is not None:
        sizes = several("n", n, lambda name, x: checks.integer(name, x, at_least=FEWEST_VALUES))
    shared = {
        "phi": checks.probability("phi", phi),
        "conf_level": checks.probability("conf_level", conf_level),
    }
    settings = [
        {"margin": name, "n": size, "method": method, **shared}
        for name in names
        for size in sizes or [by_name()[name].n]
        for method in chosen
    ]
    options = {"margins": names, "methods": chosen, "n": sizes, **shared}
    return Plan("coverage", options, settings, replicate, chunk=50)


def replicate(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    margin, method = by_name()[setting["margin"]], setting["method"]
    data = margin.draw(setting["n"], rng)
    options = {name: setting[name] for name in ("phi", "conf_level", "method")}
    if method in TAIL_METHODS:
        options["tail_fraction"] = margin.tail_fraction
    result: Any
    if margin.diagram is None:
        result = analyze(**data, **options)
    else:
        components = {name: analyze(sample, **options) for name, sample in data.items()}
        result = analyze_system(components, margin.diagram, conf_level=setting["conf_level"])
    figures = {}
    for metric, truth in margin.truth(setting["phi"]).items():
        found = getattr(result, metric)
        figures[f"{metric} covered"] = found.lower <= truth <= found.upper
        figures[f"{metric} width"] = found.upper - found.lower
    return figures


def rows(outcome: Outcome) -> Iterator[Row]:
    setting = outcome.setting
    for metric in by_name()[setting["margin"]].truth(setting["phi"]):
        covered, width = (outcome.figures[f"{metric} {part}"] for part in ("covered", "width"))
        yield {
            **{name: setting[name] for name in ("margin", "n", "method")},
            "metric": metric,
            "coverage": covered.mean,
            "coverage_se": covered.mean_error,
            "width": width.median,
            "width_se": width.median_error,
        }


def plot(results: Sequence[Row], ax: "Axes | None") -> "Axes":
    series: dict[str, dict[str, tuple[float, float]]] = {}
    for row in results:
        label = f"{row['margin']} ({row['n']}) {row['metric']}"
        series.setdefault(row["method"], {})[label] = row["coverage"], row["coverage_se"]
    return percent_plot(series, "Coverage", ax)


STUDY = Study(
    plan,
    rows,
    plot,
    "coverage is the share of intervals that hold the truth; width is their median.",
)
