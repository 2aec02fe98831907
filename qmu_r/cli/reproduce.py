"""``qmu-r reproduce``: each paper's tables beside a recomputation."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from qmu_r.cli.options import Jobs, Plot, Reps, example, group

if TYPE_CHECKING:
    from qmu_r.published.section import Section

app = group("Recompute a paper's tables, beside the printed figures.", "qmu-r reproduce report")


def conclude(sections: Iterable["Section"]) -> None:
    """Show the sections, and exit with 1 if a figure that should agree does not."""
    from qmu_r.output import reproduction, terminal

    if mismatches := reproduction.show(sections):
        terminal.say(f"Figures that should agree and do not: {mismatches}.")
        raise typer.Exit(1)
    terminal.say("No figure differs, except as marked and explained above.")


@app.command(epilog=example("qmu-r reproduce report"))
def report() -> None:
    """The Los Alamos report: Tables 1 to 6, and sections 2.1 and 2.2."""
    from qmu_r.published.report import sections

    conclude(sections())


@app.command(epilog=example("qmu-r reproduce loadshare --data data.RData"))
def loadshare(
    data: Annotated[
        Path | None,
        Option(metavar="FILE", help="The R package's data.RData; or set QMU_R_LOADSHARE_DATA."),
    ] = None,
    simulations: Annotated[
        Path | None,
        Option(metavar="DIR", help="A folder with its SimCov*.RData, to compare a rerun with."),
    ] = None,
    reps: Reps = 1000,
    jobs: Jobs = -1,
) -> None:
    """Load sharing: Table 1 and the leave-one-out tables, from the Dortmund data."""
    from itertools import chain

    from qmu_r.published.loadshare import sections, study_sections

    rerun = () if simulations is None else study_sections(simulations, reps, jobs=jobs)
    conclude(chain(sections(data), rerun))


@app.command(epilog=example("qmu-r reproduce tailbounds --plot figures.png"))
def tailbounds(plot: Plot = None, reps: Reps = 5000, jobs: Jobs = -1) -> None:
    """Extreme quantile bounds: Figures 1 and 2, and the claims. Takes a minute."""
    from qmu_r.output import pictures
    from qmu_r.published import tailbounds as paper

    pictures.check_plot_target(plot)
    simulated = paper.simulate(reps, jobs)
    if plot is not None:
        pictures.save_plot(plot, simulated.draw, (16, 9))
    conclude(paper.sections(simulated))


@app.command(epilog=example("qmu-r reproduce binary"))
def binary(reps: Reps = 400, jobs: Jobs = -1) -> None:
    """Pass/fail designs: Tables 1 to 8. Takes a minute."""
    from qmu_r.published.binary import sections
    from qmu_r.studies.engines import Engine

    conclude(sections(reps, Engine(jobs)))
