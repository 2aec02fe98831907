"""The pages for a design review. Each is one file that loads nothing."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from qmu_r import checks
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pass_fail import PassFail
from qmu_r.analysis.margins.result import Analysis, data_of
from qmu_r.analysis.systems.result import SystemAnalysis, tree_of
from qmu_r.analysis.tolerance.result import ToleranceBound
from qmu_r.assessment.result import Assessment
from qmu_r.display import Tabular, percent
from qmu_r.files.saving import check_target, save
from qmu_r.files.source import FilePath
from qmu_r.output import diagram, families, figures, methods, tolerance
from qmu_r.output import review as shown
from qmu_r.output.dossier import Dossier
from qmu_r.output.pages import Provenance, Sheet, fill
from qmu_r.output.review import Result, Review


def write_html(
    result: Any,
    path: FilePath,
    require_pi: float | None = None,
    *,
    extrapolate: bool = True,
    previous: FilePath | Mapping[str, Any] | None = None,
) -> None:
    """Write a result's page, as the commands' ``--html`` does. It is one file that loads nothing.

    Parameters
    ----------
    result
        What `assess`, `analyze`, `pass_fail`, `analyze_system`, `tolerance_bound`, `quantile_bound`
        or `predict_failures` returns; or a dict of components' results, by name.
    path
        The file to write. An existing one is replaced whole, or not at all.
    require_pi
        For components or a system, the requirement that the page judges.
    extrapolate
        As for `Analysis.verdict`. It also applies to a tolerance bound.
    previous
        For an assessment, an earlier record or its file. The dossier then lists what has changed.
    """
    target, extrapolate = Path(path), checks.flag("extrapolate", extrapolate)
    is_judged_here = isinstance(result, Result | Mapping)
    if require_pi is not None and not is_judged_here:
        raise checks.bad("require_pi", require_pi, "left out, unless the result has a pi")
    if not extrapolate and not (is_judged_here or isinstance(result, ToleranceBound)):
        raise checks.bad("extrapolate", extrapolate, "left out for this result")
    if previous is not None and not isinstance(result, Assessment):
        raise checks.bad("previous", previous, "left out, unless the result is that of assess")
    check_target(target)
    if isinstance(result, Assessment):
        write_dossier(Dossier(result, result.record(previous)), target)
    elif is_judged_here:
        pi = None if require_pi is None else checks.probability("require_pi", require_pi)
        write_review(_review_of(result, pi, extrapolate), target, Provenance())
    elif isinstance(result, ToleranceBound):
        found = tolerance.ToleranceReport("Tolerance bound", {"": result}, extrapolate=extrapolate)
        write_sheets(tolerance.sheets(found), target, Provenance())
    elif isinstance(result, Tabular):
        write_sheets([_sheet_of(result)], target, Provenance())
    else:
        raise checks.bad("result", result, "what an analysis of this package returns")


def _review_of(result: Any, required: float | None, extrapolate: bool) -> Review:
    system = result if isinstance(result, SystemAnalysis) else None
    if isinstance(result, Analysis | PassFail):
        name = data_of(result).sample.label.name if isinstance(result, Analysis) else ""
        result = {name or "The component": result}
    given = system.components if system else result
    parts = {str(name): x for name, x in given.items() if isinstance(x, Analysis | PassFail)}
    if not parts or (system is None and len(parts) < len(given)):
        raise checks.bad("result", result, "made of the results of analyze or pass_fail")
    levels = {each.conf_level for each in (*parts.values(), *filter(None, [system]))}
    phis = {each.phi for each in parts.values() if isinstance(each, Analysis)}
    if len(levels) > 1 or len(phis) > 1:
        raise ValueError("one page needs results with the same conf_level and phi; assess does not")
    margin = "A margin of 0 or more fails." if phis else ""
    options = Options(min(phis, default=0.01), levels.pop())
    return Review(parts, system, options, required, extrapolate, margin)


def _sheet_of(result: Tabular) -> Sheet:
    table, warnings = result._shown(), getattr(result, "warnings", ())  # noqa: SLF001
    finding = [text for text in result._notes() if text not in warnings]  # noqa: SLF001
    rows, plot = [*table.itertuples()], getattr(result, "plot", None)
    return Sheet(
        type(result).__name__, finding, ["", *table.columns], rows, plot, warnings=warnings
    )


def write_review(review: Review, path: Path, origin: Provenance) -> None:
    results = [*review.components.values(), *filter(None, [review.system])]
    _write(
        path,
        "report.html",
        review=review,
        origin=origin,
        blocks=review.system and diagram.blocks(tree_of(review.system)),
        pictures=figures.images(figures.of_review(review)),
        in_detail=figures.MOST_IN_DETAIL,
        methods=_methods_of(results),
    )


def write_dossier(dossier: Dossier, path: Path) -> None:
    system = dossier.found.system
    _write(
        path,
        "dossier.html",
        dossier=dossier,
        record=dossier.record,
        origin=Provenance(**dossier.record["programme"]),
        blocks=system and diagram.blocks(tree_of(system)),
        pictures=figures.images(dossier.plots()),
        methods=_methods_of([*dossier.found.components.values(), *filter(None, [system])]),
    )


def write_sheets(sheets: Sequence[Sheet], path: Path, origin: Provenance) -> None:
    plots = {
        x.title: [figures.Plot("The data, with the fit.", x.plot, figures.TALL)]
        for x in sheets
        if x.plot
    }
    _write(path, "sheets.html", sheets=sheets, origin=origin, pictures=figures.images(plots))


def _methods_of(results: Iterable[Result]) -> dict[str, methods.MethodNote]:
    return methods.named_in(" ".join(row[3] for each in results for row in shown.metric_rows(each)))


def _write(path: Path, template: str, **values: Any) -> None:
    shared = {"shown": shown, "families": families, "percent": percent}
    shared |= {"version": version("qmu-r"), "today": date.today().isoformat()}
    save(path, fill(template, **shared, **values).encode())
