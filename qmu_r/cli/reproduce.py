"""``qmu-r reproduce``: each paper's tables beside a recomputation."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import typer

from qmu_r.cli.options import example, group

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
