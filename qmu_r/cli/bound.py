"""``qmu-r bound``."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from qmu_r.cli.analyze import AssumeIndependent
from qmu_r.cli.options import (
    ConfLevel,
    Decimal,
    Delimiter,
    Encoding,
    File,
    Header,
    Html,
    Json,
    Missing,
    Plot,
    Sheet,
    Skip,
    Where,
    check_page,
    origin_of,
    read_file,
    say_written,
)

if TYPE_CHECKING:
    from qmu_r.files.table import Table

EXAMPLES = (
    "qmu-r bound floods.csv --return-period 1000 --plot floods.png",
    "qmu-r bound rig.xlsx --column load --p 2e-4 --method all",
)


def bound(
    context: typer.Context,
    file: File,
    p: Annotated[
        float | None, Option("--p", metavar="P", help="The probability of exceeding the level.")
    ] = None,
    return_period: Annotated[
        float | None, Option(metavar="N", help="Or: the level is exceeded once in N values.")
    ] = None,
    column: Annotated[
        str | None, Option(metavar="NAME", help="The column, if several hold measurements.")
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help="ET, QT, ETP, QTP or all.")] = "QTP",
    conf_level: ConfLevel = 0.9,
    assume_independent: AssumeIndependent = False,
    html: Html = None,
    json: Json = False,
    plot: Plot = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    header: Header = None,
    skip: Skip = 0,
    missing: Missing = None,
    where: Where = None,
) -> None:
    """Bound a level beyond the data, such as the 1,000-year flood.

    Gives an estimate and a one-sided upper confidence bound. Give --p or --return-period.
    """
    from qmu_r import checks
    from qmu_r.assessment.declared import Declared
    from qmu_r.errors import discard_warnings
    from qmu_r.output import bound as output
    from qmu_r.output import json_text, pictures
    from qmu_r.tailbounds.bound import quantile_bound
    from qmu_r.tailbounds.sizes import FEWEST_VALUES, METHODS

    if (p is None) == (return_period is None):
        raise ValueError("give one of --p and --return-period, as in --return-period 1000")
    if p is None:
        p = 1 / checks.number("--return-period", return_period, above=1)
    checks.probability("--p", p)
    checks.probability("--conf-level", conf_level)
    offered = {name: [name] for name in METHODS} | {"all": [*METHODS]}
    methods = offered[checks.choice_in_any_case("--method", method, offered)]
    pictures.check_plot_target(plot, file)
    check_page(html, file)
    table = read_file(context, columns=None if column is None else [column])
    origin = origin_of(context, table)
    name, notes = only_column(table) if column is None else (table.numeric(column), [])
    # A bound takes no lot or age, so only run-outs and counts are looked for.
    messages = Declared(lot=name, covariates=(name,)).lookalikes(
        table, [name], False, ("--censored", "--event", "--counts")
    )
    whose = f"{table.name}: column {name!r}"
    values = table.values(name).to_numpy()
    largest = checks.observations(whose, values, min_size=FEWEST_VALUES)[0].max()

    results, refused = [], {}
    for each in methods:
        try:
            with discard_warnings(because="the results list their own warnings"):
                results.append(
                    quantile_bound(
                        values, p, conf_level, each, assume_independent=assume_independent
                    )
                )
        except ValueError as error:
            refused[each] = str(error)
    if not results:
        raise ValueError(f"{whose}: {refused[methods[-1]]}")
    notes += (
        [f"The values and their bound are in {table.units[name]}."] if name in table.units else []
    )
    notes, messages = [*table.notes, *notes], [*table.guesses, *messages]
    found = output.BoundsReport(name, largest, results, refused, notes, messages, table.left_out)
    if plot is not None:
        pictures.save_plot(plot, lambda figure: found.plot(figure.subplots()))
    if html is not None:
        from qmu_r.output.html import write_sheets

        write_sheets([output.sheet(found)], html, origin)
    if json:
        json_text.emit(output.as_json(found))
    else:
        output.show(found)
    say_written(html)


def only_column(table: "Table") -> tuple[str, list[str]]:
    """The one column of measurements, and a note on those passed over."""
    from qmu_r.files.names import listed

    names, skipped = table.measurements()
    if len(names) > 1:
        raise ValueError(
            f"{table.name}: {len(names)} columns hold measurements ({listed(names)}); "
            "choose one with --column"
        )
    passed = ", ".join(f"{name} ({role})" for name, role in skipped.items())
    return names[0], [f"Skipped {passed}."] if passed else []
