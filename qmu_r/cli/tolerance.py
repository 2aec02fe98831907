"""``qmu-r tolerance``."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from qmu_r.cli.analyze import AssumeIndependent, At, Covariate, NoExtrapolation, sorted_by_another
from qmu_r.cli.bound import only_column
from qmu_r.cli.options import (
    Decimal,
    Delimiter,
    Encoding,
    File,
    Header,
    Json,
    Missing,
    Plot,
    Sheet,
    Skip,
    read_file,
)

if TYPE_CHECKING:
    from qmu_r.analysis.tolerance.bound import Settings

EXAMPLES = (
    "qmu-r tolerance strengths.csv --basis A --method weibull --plot basis.png",
    "qmu-r tolerance coupons.xlsx --lot batch --basis B --threshold 380",
)


def tolerance(
    context: typer.Context,
    file: File,
    column: Annotated[
        str | None, Option(metavar="NAME", help="The column, if several hold measurements.")
    ] = None,
    basis: Annotated[
        str | None, Option(metavar="A|B", help="A content of 0.99 or 0.90, at 95% confidence.")
    ] = None,
    content: Annotated[
        float | None, Option(metavar="SHARE", help="Or: the share of units. [default: 0.99]")
    ] = None,
    conf_level: Annotated[
        float | None, Option(metavar="LEVEL", help="The one-sided confidence. [default: 0.95]")
    ] = None,
    side: Annotated[str, Option(metavar="lower|upper|both", help="The bound to give.")] = "lower",
    method: Annotated[
        str,
        Option(
            metavar="NAME", help="normal, lognormal, weibull, loglogistic, gumbel or nonparametric."
        ),
    ] = "normal",
    lot: Annotated[str | None, Option(metavar="COLUMN", help="Each unit's lot.")] = None,
    covariate: Covariate = None,
    at: At = None,
    threshold: Annotated[
        str | None, Option(metavar="NUMBER", help="A limit to clear, perhaps with a unit.")
    ] = None,
    require_pass: Annotated[
        bool, Option("--require-pass", help="Exit with 1 unless the bound passes.")
    ] = False,
    no_extrapolation: NoExtrapolation = False,
    assume_independent: AssumeIndependent = False,
    json: Json = False,
    plot: Plot = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    header: Header = None,
    skip: Skip = 0,
    missing: Missing = None,
) -> None:
    """Give a tolerance bound, such as an A-basis or B-basis value.

    With the stated confidence, a share of all units lies on the safe side of the bound. It rests on
    the family that --method names. With --threshold, the k-factor and the tolerance ratio follow.
    """
    from qmu_r import checks
    from qmu_r.analysis.margins.arguments import read_sample
    from qmu_r.analysis.margins.diagnostics import SWITCHED_OFF, has_failed_order
    from qmu_r.analysis.tolerance.bound import bound_of
    from qmu_r.cli import limits
    from qmu_r.cli.declared import Declared
    from qmu_r.cli.selection import _point
    from qmu_r.errors import collect
    from qmu_r.output import json_text, pictures
    from qmu_r.output import tolerance as output

    settings = _settings(basis, content, conf_level, side, method, None if threshold is None else 0)
    if require_pass and threshold is None:
        raise ValueError("--require-pass needs --threshold")
    if no_extrapolation and threshold is None:
        raise ValueError("--no-extrapolation applies to the verdict, which needs --threshold")
    pictures.check_plot_target(plot, file)
    declared = Declared(lot=lot, covariates=tuple(covariate or ()))
    table = read_file(
        context,
        require_pass,
        columns=None if column is None else [column],
        labels=declared.labels,
        optional=declared.numbers,
        censored=True,
    )
    besides = declared.names(table)
    chosen = [] if column is None else [table.numeric(column)]
    doubts = declared.lookalikes(
        table, besides + chosen, require_pass and not chosen, "qmu-r analyze"
    )
    others = replace(table, frame=table.frame.drop(columns=besides))
    name, notes = (chosen[0], []) if chosen else only_column(others)
    if name in besides:
        raise ValueError(f"the column {name!r} cannot be analysed and also describe the rows")
    if threshold is not None:
        table, (limit,) = limits.in_units(table, [name], [threshold])
        settings = replace(settings, threshold=checks.number("--threshold", limit))
    notes += (
        [f"The values, the bound and any threshold are in {table.units[name]}."]
        if name in table.units
        else []
    )
    values = table.values(name)
    columns = {option: each.loc[values.index] for option, each in declared.columns(table).items()}
    if terms := declared.terms(table):
        columns["covariate"] = [
            replace(x, column=table.frame[x.column].loc[values.index]) for x in terms
        ]
    point = _point(at or (), [*dict.fromkeys(term.column for term in terms)])
    if name in table.censoring:
        columns["censored"] = table.censoring[name][values.index]
    try:
        with collect() as dropped:
            sample, lacking = read_sample(f"column {name!r}", values, columns)
        result = bound_of(
            sample, settings, lacking, dropped, SWITCHED_OFF * assume_independent, point
        )
    except ValueError as error:
        raise ValueError(f"{table.name}: {error}") from None
    if has_failed_order(result.assumptions) and (reason := sorted_by_another(context, table)):
        result = bound_of(sample, settings, lacking, dropped, reason, point)
    notes, doubts = [*table.notes, *notes], [*table.guesses, *doubts]
    found = output.Tolerance(name, result, notes, doubts, not no_extrapolation)
    if plot is not None:
        pictures.save_plot(plot, lambda figure: result.plot(figure.subplots()))
    if json:
        json_text.emit(output.as_json(found))
    else:
        output.show(found)
    if require_pass and result.verdict(found.extrapolate) != "met":
        raise typer.Exit(1)


def _settings(
    basis: str | None,
    content: float | None,
    conf_level: float | None,
    side: str,
    method: str,
    threshold: float | None,
) -> "Settings":
    from qmu_r import checks
    from qmu_r.analysis.tolerance.bound import Settings
    from qmu_r.analysis.tolerance.result import BASES

    if basis is not None and (content, conf_level) != (None, None):
        raise ValueError("--basis sets --content and --conf-level, so give it without them")
    share, level = BASES[
        checks.choice_in_any_case("--basis", "A" if basis is None else basis, BASES)
    ]
    share = share if content is None else content
    return Settings.checked(
        share, level if conf_level is None else conf_level, side, method, threshold
    )
