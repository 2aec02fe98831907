"""``qmu-r reproduce``: a record of each paper's printed figures beside a recomputation."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from qmu_r.cli.options import Jobs, Json, Plot, Reps, example, group

if TYPE_CHECKING:
    from qmu_r.published.section import Paper
    from qmu_r.studies.engines import Engine

app = group(
    "Recompute the papers' tables and figures, as a record of validation.\n\nEach printed figure "
    "or claim agrees, is explained by a slip in the source, is not reproducible, or is a mismatch. "
    "Only a mismatch gives status 1.",
    "qmu-r reproduce all --data data.RData --html validation.html",
)

Html = Annotated[Path | None, Option(metavar="FILE", help="Save the record as a page to sign.")]
Data = Annotated[
    Path | None,
    Option(metavar="FILE", help="The R package's data.RData; or set QMU_R_LOADSHARE_DATA."),
]
Simulations = Annotated[
    Path | None,
    Option(metavar="DIR", help="A folder with its SimCov*.RData, to compare a rerun with."),
]

# For `all`, each paper's replicates, and its share of the time that those take.
_REPS = {"report": 300, "loadshare": 250, "tailbounds": 5000, "binary": 250}
_SHARES = {"report": 0.15, "loadshare": 0.17, "tailbounds": 0.3, "binary": 0.38}


def _record(context: typer.Context, work: Callable[["Engine"], list["Paper"]]) -> None:
    """Do the work under one progress bar, give its record, and exit with 1 for a mismatch."""
    from qmu_r.files.saving import check_target, save
    from qmu_r.output import json_text, reproduction
    from qmu_r.progress import track
    from qmu_r.studies.engines import Engine

    given = context.params
    if (html := given["html"]) is not None:
        check_target(Path(html))
        for source in _sources(context):
            check_target(Path(html), source)
    with track("Reproducing", 1) as advance:
        record = reproduction.ValidationRecord(
            work(Engine(given["jobs"], advance=advance)), _command(context)
        )
    if html is not None:
        save(Path(html), record.page().encode())
    if given["json"]:
        json_text.emit(record.as_json())
    else:
        record.show()
    if record.totals["mismatch"]:
        raise typer.Exit(1)


def _sources(context: typer.Context) -> list[Path]:
    """The files that the run may read, which no output may replace."""
    from qmu_r.loadshare.dortmund import VARIABLE

    data = Path(context.params.get("data") or os.environ.get(VARIABLE, ""))
    return [data, *Path(context.params.get("simulations") or data.parent).glob("SimCov*.RData")]


def _command(context: typer.Context) -> str:
    """What repeats the run. Options that change no figure are left out."""
    from qmu_r.display import command_line

    words = context.command_path.split()
    for name in ("data", "simulations", "reps"):
        if (value := context.params.get(name)) is not None:
            words += [f"--{name}", str(value)]
    return command_line(words)


@app.command("all", epilog=example("qmu-r reproduce all --data data.RData --html validation.html"))
def everything(
    context: typer.Context,
    data: Data = None,
    simulations: Simulations = None,
    reps: Annotated[
        int | None, Option(metavar="N", help="Replicates, in place of each paper's own number.")
    ] = None,
    jobs: Jobs = -1,
    json: Json = False,
    html: Html = None,
) -> None:
    """All four papers. Takes a few minutes.

    Without its data, the load-sharing paper is listed as not run. Its SimCov*.RData are also
    looked for beside the data.
    """
    from qmu_r import checks
    from qmu_r.loadshare.dortmund import OUTLIERS, VARIABLE, study_file
    from qmu_r.published import binary, loadshare, report, tailbounds

    has_data = bool(data or simulations or os.environ.get(VARIABLE))
    if has_data and simulations is None and all(study_file(x, data).is_file() for x in OUTLIERS):
        simulations = study_file("none", data).parent
    own = _REPS
    if reps is not None:  # Refused now, and not after the first three papers.
        own = dict.fromkeys(own, checks.integer("--reps", reps, at_least=10, at_most=10**6))

    def work(engine: "Engine") -> list["Paper"]:
        part = {name: engine.part(share) for name, share in _SHARES.items()}
        beams = loadshare.NO_DATA
        if has_data:  # First, so that a wrong file is an error at once.
            beams = loadshare.reproduce(data, simulations, own["loadshare"], part["loadshare"])
        if not beams.reps:
            part["loadshare"].advance(1)
        return [
            report.reproduce(own["report"], part["report"]),
            beams,
            tailbounds.reproduce(tailbounds.simulate(own["tailbounds"], part["tailbounds"])),
            binary.reproduce(own["binary"], part["binary"]),
        ]

    _record(context, work)


@app.command(epilog=example("qmu-r reproduce report", "qmu-r reproduce report --reps 300"))
def report(
    context: typer.Context,
    reps: Annotated[
        int | None, Option(metavar="N", help="Also check section 5, by a study of N replicates.")
    ] = None,
    jobs: Jobs = -1,
    json: Json = False,
    html: Html = None,
) -> None:
    """The Los Alamos report: Tables 1 to 6, and the figures in its text."""
    from qmu_r.published.report import reproduce

    _record(context, lambda engine: [reproduce(reps, engine)])


@app.command(epilog=example("qmu-r reproduce loadshare --data data.RData"))
def loadshare(
    context: typer.Context,
    data: Data = None,
    simulations: Simulations = None,
    reps: Reps = 1000,
    jobs: Jobs = -1,
    json: Json = False,
    html: Html = None,
) -> None:
    """Load sharing: Table 1, the leave-one-out tables, and Figures 1 to 3."""
    from qmu_r.published.loadshare import reproduce

    _record(context, lambda engine: [reproduce(data, simulations, reps, engine)])


@app.command(epilog=example("qmu-r reproduce tailbounds --plot figures.png"))
def tailbounds(
    context: typer.Context,
    plot: Plot = None,
    reps: Reps = 5000,
    jobs: Jobs = -1,
    json: Json = False,
    html: Html = None,
) -> None:
    """Extreme quantile bounds: Figures 1 and 2, and the claims. Takes a minute."""
    from qmu_r.output import pictures
    from qmu_r.published.tailbounds import reproduce, simulate

    def work(engine: "Engine") -> list["Paper"]:
        simulated = simulate(reps, engine)
        if plot is not None:
            pictures.save_plot(plot, simulated.draw, (16, 9))
        return [reproduce(simulated)]

    pictures.check_plot_target(plot)
    _record(context, work)


@app.command(epilog=example("qmu-r reproduce binary --html binary.html"))
def binary(
    context: typer.Context, reps: Reps = 400, jobs: Jobs = -1, json: Json = False, html: Html = None
) -> None:
    """Pass/fail designs: Tables 1 to 8, and Figures 3 and 5 to 8. Takes minutes."""
    from qmu_r.published.binary import reproduce

    _record(context, lambda engine: [reproduce(reps, engine)])
