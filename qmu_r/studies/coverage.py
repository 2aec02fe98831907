"""How often each method's intervals for pi, MTF and MS hold the truth."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r import checks
from qmu_r.analysis.margins.analyze import analyze
from qmu_r.analysis.margins.estimators.recipes import TAIL_METHODS
from qmu_r.analysis.systems.system import analyze_system
from qmu_r.plots.settings import percent_plot
from qmu_r.studies.margins import by_name, groups
from qmu_r.studies.result import Row, Study, several, several_of
from qmu_r.studies.runner import Setting, SettingOutcome, StudyPlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_VALUES = 3
# 2: the rows' order and the columns' dependence are tested, and several intervals were mended.
# 3: lots and the scatter along a line are tested, and intervals are widened for those.
# 4: rounded readings keep their tail, and a trend with run-outs has safer bounds.
_REVISION = 4


def plan(
    margins: str | Sequence[str] = "report",
    methods: str | Sequence[str] | None = None,
    n: int | Sequence[int] | None = None,
    phi: float = 0.01,
    conf_level: float = 0.95,
) -> StudyPlan:
    """Plan the study. ``margins`` are names of cases, or of groups of them.

    Without ``n``, each case has its usual size. Each is analysed by those of ``methods`` that can
    take its data; by default, by all.
    """
    known = [*groups(), *by_name()]
    asked = several_of("margins", margins, known)
    names = [*dict.fromkeys(name for x in asked for name in groups().get(x, [x]))]
    able = [*dict.fromkeys(method for name in names for method in by_name()[name].methods)]
    methods = able if methods is None else methods
    chosen = several_of("methods", methods, able)
    sizes = None
    if n is not None:
        sizes = several("n", n, lambda name, x: checks.integer(name, x, at_least=_FEWEST_VALUES))
    shared = {
        "phi": checks.probability("phi", phi),
        "conf_level": checks.probability("conf_level", conf_level),
    }
    settings = [
        {"margin": name, "n": size, "method": method, **shared}
        for name in names
        for size in sizes or [by_name()[name].n]
        for method in chosen
        if method in by_name()[name].methods
    ]
    options = {"margins": names, "methods": chosen, "n": sizes, **shared}
    return StudyPlan("coverage", options, settings, replicate, chunk=50, revision=_REVISION)


def replicate(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    case, method = by_name()[setting["margin"]], setting["method"]
    data = case.draw(setting["n"], rng)
    options = {name: setting[name] for name in ("phi", "conf_level", "method")}
    if method in TAIL_METHODS:
        options["tail_fraction"] = case.tail_fraction
    result: Any
    if case.diagram is None:
        result = analyze(**data, **options)
    else:
        if method != "auto":
            data = {name: analyze(sample, **options) for name, sample in data.items()}
        levels = setting["phi"], setting["conf_level"]
        result = analyze_system(data, case.diagram, *levels, paired=case.paired)
    figures: dict[str, float] = {
        "flagged": any(each.status == "failed" for each in result.assumptions)
    }
    for metric, truth in case.truth(setting["phi"]).items():
        found = _figure(result, metric, setting["phi"])
        figures[f"{metric} covered"] = found.lower <= truth <= found.upper
        figures[f"{metric} width"] = found.upper - found.lower
        is_safer_if_high = metric in ("mtf", "alarm", "b10")
        figures[f"{metric} unsafe"] = (
            truth < found.lower if is_safer_if_high else truth > found.upper
        )
    return figures


def _figure(result: Any, metric: str, phi: float) -> Any:
    if metric == "b10":
        return result.quantile(0.1)
    return result.alarm(phi) if metric == "alarm" else getattr(result, metric)


def rows(outcome: SettingOutcome) -> Iterator[Row]:
    setting = outcome.setting
    for metric in by_name()[setting["margin"]].truth(setting["phi"]):
        names = f"{metric} covered", f"{metric} width", f"{metric} unsafe", "flagged"
        covered, width, unsafe, flagged = (outcome.figures[name] for name in names)
        yield {
            **{name: setting[name] for name in ("margin", "n", "method")},
            "metric": metric,
            "coverage": covered.mean,
            "coverage_se": covered.mean_error,
            "width": width.median,
            "width_se": width.median_error,
            "unsafe": unsafe.mean,
            "unsafe_se": unsafe.mean_error,
            "flagged": flagged.mean,
            "flagged_se": flagged.mean_error,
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
    "coverage is the share of intervals that hold the truth; width is their median. unsafe is the "
    "share that miss it on the hopeful side, and flagged the share that fail an assumption.",
)
