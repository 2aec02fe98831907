"""``qmu-r assess``."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from qmu_r.cli.options import Json, check_page, say_written

EXAMPLES = (
    "qmu-r assess programme.toml --html dossier.html",
    "qmu-r assess programme.toml --previous 2025.json --json > 2026.json",
)


def assess(
    file: Annotated[
        str, Argument(metavar="FILE", help="The programme, in TOML.", show_default=False)
    ],
    html: Annotated[Path | None, Option(metavar="FILE", help="Also write the dossier.")] = None,
    json: Json = False,
    previous: Annotated[
        Path | None, Option(metavar="FILE", help="An earlier --json. Adds what has changed.")
    ] = None,
) -> None:
    """Assess a whole system from one programme file, and write its dossier.

    The file names each component's data, with the options of analyze, and any diagram and
    requirements. The status is 0 if every requirement is met, 1 if not, and 2 for a fault.
    """
    from qmu_r.assessment.assess import assess as assessed
    from qmu_r.assessment.result import parts_of, programme_in
    from qmu_r.errors import discard_warnings
    from qmu_r.output import dossier, json_text

    check_page(html, file, *filter(None, [previous]))
    with discard_warnings(because="the result lists its own warnings"):
        found = assessed(file)
        folder, inputs = programme_in(found).folder, (x.input for x in parts_of(found).values())
        check_page(html, *(folder / each.file for each in inputs if each))
        shown = dossier.Dossier(found, found.record(previous))
        if html is not None:
            from qmu_r.output.html import write_dossier

            write_dossier(shown, html)
    if json:
        json_text.emit(shown.record)
    else:
        dossier.show(shown)
    say_written(html)
    if shown.record["verdict"] not in (None, "met"):
        raise typer.Exit(1)
