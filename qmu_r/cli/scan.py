"""``qmu-r scan``: what it will take to retype an R script in Python."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from qmu_r.cli.options import Json, Rscript

EXAMPLES = ("qmu-r scan analysis.R",)


def scan(
    r_file: Annotated[
        Path,
        Argument(metavar="R_FILE", help="An R script, .Rmd, .qmd or .ipynb.", show_default=False),
    ],
    rscript: Rscript = None,
    json: Json = False,
) -> None:
    """List the functions that an R script calls, each with its counterpart in Python.

    The script is parsed by R, and is not run. The status is 1 if a function has no known
    counterpart. The script's own functions and its plots do not count.
    """
    from qmu_r.migration import scan as scanning
    from qmu_r.output import scan as output

    found = scanning.scan(r_file, rscript)
    (output.emit if json else output.show)(found)
    raise typer.Exit(1 if found.missing else 0)
