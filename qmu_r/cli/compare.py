"""``qmu-r compare``: whether a Python script gives the numbers of its R original."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from qmu_r.cli.options import Json

EXAMPLES = (
    "qmu-r compare analysis.R analysis.py",
    "qmu-r compare saved.RData analysis.py --ignore elapsed --html record.html",
)


def compare(
    r_file: Annotated[
        Path,
        Argument(
            metavar="R_FILE",
            help="An R script, which needs Rscript; or an .RData or .rds file, which needs no R.",
            show_default=False,
        ),
    ],
    python_file: Annotated[
        Path, Argument(metavar="PYTHON_FILE", help="A Python script.", show_default=False)
    ],
    rtol: Annotated[
        float, Option(metavar="X", help="The largest difference allowed, relative to R's value.")
    ] = 1e-9,
    only: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Compare just these, between commas. Repeatable."),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Leave these out. The random stream is .Random.seed."),
    ] = None,
    json: Json = False,
    html: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save a record, with the checksums and the versions."),
    ] = None,
) -> None:
    """Run an R script and its Python twin, and compare their variables.

    This runs the scripts that it is given, with your permissions, so give it only scripts that
    you trust. Variables of the same name are compared, with dots as underscores, and so is the
    random stream's final position. The status is 0 if all agree, 1 for a difference, and 2 if a
    script fails or there is nothing to compare.
    """
    from qmu_r import checks
    from qmu_r.files import saving
    from qmu_r.migration import comparison, workspaces
    from qmu_r.output import migration, terminal

    rtol = checks.number("--rtol", rtol, at_least=0)
    choice = comparison.Choice(None if not only else _names(only), _names(ignore or []))
    if python_file.suffix.lower() in (".r", ".rdata", ".rda", ".rds") or r_file.suffix == ".py":
        raise ValueError("give R's file first, and then the Python script")
    files = {"r": migration.identify(r_file), "python": migration.identify(python_file)}
    if html is not None:
        saving.check_target(html, r_file)
        saving.check_target(html, python_file)
    try:
        r, python = workspaces.r_workspace(r_file), workspaces.python_workspace(python_file)
    except workspaces.ScriptError as error:
        migration.quote_errors(error.lines)
        raise ValueError(error.summary) from None
    record = migration.Record(
        comparison.compare(r, python, rtol, choice),
        files,
        {"r": r.versions, "python": python.versions},
        choice,
    )
    if html is not None:
        saving.save(html, record.page().encode())
    if json:
        record.emit()
    else:
        record.show()
        if html is not None:
            terminal.say(f"Wrote {html}.")
    raise typer.Exit(0 if record.result.ok else 1)


def _names(given: list[str]) -> list[str]:
    return [name.strip() for text in given for name in text.split(",") if name.strip()]
