"""``qmu-r scan``: what it will take to retype R scripts in Python."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from qmu_r.cli.options import Json, Rscript

EXAMPLES = ("qmu-r scan analysis.R", "qmu-r scan scripts/ --json")


def scan(
    r_file: Annotated[
        Path,
        Argument(
            metavar="R_FILE",
            help="An R script, .Rmd, .qmd or .ipynb, or a folder of them.",
            show_default=False,
        ),
    ],
    more: Annotated[
        list[Path] | None,
        Argument(metavar="[MORE]...", help="Further files or folders.", show_default=False),
    ] = None,
    rscript: Rscript = None,
    json: Json = False,
) -> None:
    """List the functions that an R script calls, each with its counterpart in Python.

    The script is parsed by R, and is not run. For several scripts, this ranks what they lack. The
    status is 1 if a function has no known counterpart, or the port refuses one of its arguments,
    and 2 if a script cannot be read. The script's own functions and its plots do not count.
    """
    from qmu_r.migration import scan as scanning
    from qmu_r.output import scan as output

    scans = scanning.scan_all([r_file, *(more or ())], rscript)
    if more or r_file.is_dir():
        (output.emit_all if json else output.show_all)(scans)
    elif isinstance(found := scans[r_file], str):
        raise ValueError(found)
    else:
        (output.emit if json else output.show)(found)
    statuses = [2 if isinstance(x, str) else int(bool(x.missing)) for x in scans.values()]
    raise typer.Exit(max(statuses))
