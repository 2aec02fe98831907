"""``qmu-r predict``."""

from typing import Annotated

import typer
from typer import Option

from qmu_r.cli.options import (
    MOST,
    ConfLevel,
    Decimal,
    Delimiter,
    Encoding,
    File,
    Json,
    Missing,
    Plot,
    Sheet,
    Skip,
    Where,
    computable,
    listed,
    read_file,
)

EXAMPLES = (
    "qmu-r predict beams.csv --stress 70 --components 35 --failures 1,5,10",
    "qmu-r predict beams.csv --system B6 --failures 5,8 --plot next.png",
)


def predict(
    context: typer.Context,
    file: File,
    stress: Annotated[
        float | None,
        Option(
            metavar="S",
            help="On each component of a new system, at its start.",
            callback=computable(1e-100, 1e100),
        ),
    ] = None,
    components: Annotated[
        int | None,
        Option(
            metavar="I", help="The new system's number of components.", callback=computable(1, MOST)
        ),
    ] = None,
    system: Annotated[
        str | None, Option(metavar="NAME", help="Or: continue this system of the file.")
    ] = None,
    failures: Annotated[
        str | None,
        Option(metavar="K,...", help="Failure numbers, from 1; by default the next."),
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="3depth, wald, LR, delta or naive.")
    ] = "3depth",
    conf_level: ConfLevel = 0.9,
    json: Json = False,
    plot: Plot = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    skip: Skip = 0,
    missing: Missing = None,
    where: Where = None,
) -> None:
    """Predict the next failures of a load-sharing system.

    FILE has a row for each observed failure, with the columns system, stress, components, and
    time (since the system's start) or wait (since its last failure). With a column failed, a
    system's last row may have 0 there, for time survived without a failure. FILE may also be the
    data.RData of the R package loadshare.
    """
    from qmu_r.analysis.prediction.failure_log import CLOCKS, COLUMNS
    from qmu_r.analysis.prediction.predict import predict_failures
    from qmu_r.errors import discard_warnings
    from qmu_r.files.beams import failure_log
    from qmu_r.output import json_text, pictures, prediction

    if system is None and (stress is None or components is None):
        raise ValueError("give --stress and --components for a new system, or --system NAME")
    numbers = listed("--failures", failures, int)
    pictures.check_plot_target(plot, file)
    table = read_file(
        context,
        columns=COLUMNS,
        labels=["system"],
        optional=[*CLOCKS, "failed"],
        from_r=failure_log,
    )
    with discard_warnings(because="the result lists its own warnings"):
        found = predict_failures(
            table.frame, stress, components, numbers, method, conf_level, system
        )
    if plot is not None:
        pictures.save_plot(plot, pictures.side_by_side(found), (11, 4.4))
    if json:
        json_text.emit(prediction.as_json(found, table))
    else:
        prediction.show(found, table)
