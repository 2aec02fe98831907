"""``qmu-r analyze``."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from qmu_r.cli.options import (
    ConfLevel,
    Decimal,
    Delimiter,
    Encoding,
    File,
    Header,
    Json,
    Missing,
    Sheet,
    Skip,
    read_file,
)

if TYPE_CHECKING:
    from qmu_r.files.table import Table

EXAMPLES = (
    "qmu-r analyze margins.csv --html report.html",
    "qmu-r analyze rig.xlsx --performance load --threshold strength",
    "qmu-r analyze loads.csv --threshold 380 --method gumbel",
    "qmu-r analyze parts.csv --limits 8 12 --lot batch --covariate age",
    "qmu-r analyze lives.csv --threshold 1e4 --fail-when below --method weibull \\",
    '  --covariate "log(volts)" --covariate "arrhenius(T)" --at volts=35 --at T=45',
    'qmu-r analyze margins.csv --system "series(a, b)" --require-pi 1e-3',
)
_REPEATED = (
    "--threshold was given more than once, and only the last, {}, is used. For a lower and an "
    "upper limit, give --limits LOW HIGH."
)

AssumeIndependent = Annotated[
    bool,
    Option("--assume-independent", help="Do not test for drift, or for correlation of any kind."),
]
NoExtrapolation = Annotated[
    bool, Option("--no-extrapolation", help="Do not count a bound that reaches beyond the data.")
]
Covariate = Annotated[
    list[str] | None,
    Option(
        metavar="TERM",
        help="A column, such as age, that moves the values; log, sqrt, inverse or arrhenius "
        "of one, as in 'log(volts)'; or quadratic of either. Repeatable.",
    ),
]
At = Annotated[
    list[str] | None,
    Option(
        metavar="[NAME=]VALUE",
        help="Of each covariate. For one alone, by default its worst value. Repeatable.",
    ),
]


def _column(meaning: str) -> Any:
    return Option(metavar="COLUMN", help=meaning)


def analyze(
    context: typer.Context,
    file: File,
    column: Annotated[
        list[str] | None, Option(metavar="NAME", help="Analyse only this column. Repeatable.")
    ] = None,
    group: Annotated[
        str | None, Option(metavar="COLUMN", help="The column that names each row's component.")
    ] = None,
    performance: Annotated[
        str | None, Option(metavar="COLUMN", help="What is held against the threshold.")
    ] = None,
    threshold: Annotated[
        list[str] | None,
        Option(metavar="COLUMN|NUMBER", help="The limit, perhaps with a unit, as in 2%."),
    ] = None,
    limits: Annotated[
        tuple[str, str] | None,
        Option(metavar="LOW HIGH", help="Or: a unit fails outside these."),
    ] = None,
    paired: Annotated[
        bool, Option("--paired", help="Each row is one unit: with its threshold, or in a system.")
    ] = False,
    fail_when: Annotated[
        str, Option(metavar="above|below", help="The side of the limit that fails.")
    ] = "above",
    lot: Annotated[str | None, _column("Each unit's lot. Figures are for a new lot.")] = None,
    censored: Annotated[str | None, _column("1 where the real value is higher.")] = None,
    event: Annotated[str | None, _column("Or: 1 where the reading is exact, as in Surv.")] = None,
    upper_end: Annotated[
        str | None, _column("Or: each value is at most this. An empty cell is a run-out.")
    ] = None,
    counts: Annotated[str | None, _column("How many units each row stands for.")] = None,
    covariate: Covariate = None,
    at: At = None,
    shape: Annotated[
        float | None, Option(metavar="NUMBER", help="A Weibull's shape, if you know it.")
    ] = None,
    pass_fail: Annotated[
        list[str] | None, _column("A component known by outcomes, with 1 a failure. Repeatable.")
    ] = None,
    assume_independent: AssumeIndependent = False,
    system: Annotated[
        str | None, Option(metavar="DIAGRAM", help="Of series, parallel, k_of_n and copies.")
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="auto; a family that you state: normal, lognormal, weibull, loglogistic or "
            "gumbel; or a recipe of the report: nonparametric, gpd, pareto1 or pareto2.",
        ),
    ] = "auto",
    phi: Annotated[float, Option(metavar="RATE", help="The failure rate for MTF.")] = 0.01,
    conf_level: ConfLevel = 0.95,
    k: Annotated[int | None, Option("--k", metavar="N", help="A tail method's tail size.")] = None,
    tail_fraction: Annotated[
        float, Option(metavar="SHARE", help="The top share that a tail method keeps.")
    ] = 1.0,
    require_pi: Annotated[
        float | None,
        Option(metavar="PI", help='Exit with 1 unless a pi of at most this is "met".'),
    ] = None,
    no_extrapolation: NoExtrapolation = False,
    html: Annotated[Path | None, Option(metavar="FILE", help="Also write a report page.")] = None,
    json: Json = False,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    header: Header = None,
    skip: Skip = 0,
    missing: Missing = None,
) -> None:
    """Estimate pi, MTF and MS, with intervals, for each component in a file.

    pi is the probability of failing. MTF, the margin to failure rate, is how far the margin could
    move before a share phi fails. MS, the margin sensitivity, is the rise in pi per unit of shift.

    Each numeric column is one component's margins. A margin of 0 or more is a failure.
    """
    from qmu_r import checks
    from qmu_r.analysis.margins.analyze import check_options
    from qmu_r.analysis.margins.diagnostics import SWITCHED_OFF, has_failed_order
    from qmu_r.analysis.systems.system import analyze_system
    from qmu_r.cli.declared import Declared, flag
    from qmu_r.cli.selection import Selection, analyze_table
    from qmu_r.errors import collect
    from qmu_r.files import saving
    from qmu_r.output import json_text, review

    given: dict[str, Any] = {
        "method": method,
        "phi": phi,
        "conf_level": conf_level,
        "k": k,
        "tail_fraction": tail_fraction,
        "fail_when": fail_when,
        "shape": shape,
    }
    options = replace(check_options(**given), unchecked=SWITCHED_OFF * assume_independent)
    if require_pi is not None:
        checks.probability("--require-pi", require_pi)
    elif no_extrapolation:
        raise ValueError("--no-extrapolation applies to the verdict, which needs --require-pi")
    if html is not None:
        saving.check_target(html, file)
    selection = Selection(
        columns=column or [],
        group=group,
        performance=performance,
        threshold=threshold[-1] if threshold else None,
        paired=paired,
        fail_when=fail_when,
        limits=limits,
        declared=Declared(lot, censored, event, counts, tuple(covariate or ()), upper_end),
        at=at or (),
        pass_fail=pass_fail or [],
        is_system=system is not None,
    )
    table = read_file(context, is_judged=require_pi is not None, **selection.to_read())
    if html is not None and file == "-":
        saving.refuse_copy_of_input(html, table.sha256)
    found, whole = analyze_table(table, selection, options, require_pi is not None), None
    checked = (each for result in found.results.values() for each in result.assumptions)
    if has_failed_order(checked) and (reason := sorted_by_another(context, table)):
        options = replace(options, unchecked=reason)
        found = analyze_table(table, selection, options, require_pi is not None)
    if system is not None:
        with collect():  # The result lists its own warnings.
            whole = analyze_system(
                found.results,
                system,
                phi,
                conf_level,
                paired=selection.rows_are_units,
                assume_independent=assume_independent,
            )
    repeated = [_REPEATED.format(threshold[-1])] if threshold and len(threshold) > 1 else []
    unused = [name for name in found.results if whole and name not in whole.components]
    notes = [f"Not in the system's diagram: {', '.join(unused)}."] if unused else []
    # In a system, the components' tests of fit share one significance level.
    judged: dict[str, Any] = dict(whole.components) if whole else {}
    outcome = review.Review(
        components={**found.results, **judged},
        system=whole,
        settings=options,
        required_pi=require_pi,
        margin=found.margin,
        notes=[*table.notes, *found.notes, *notes],
        doubts=[*repeated, *table.guesses, *found.doubts],
        skipped=found.skipped,
        units=found.units,
        file=table.name if file == "-" else Path(file).name,
        sha256=table.sha256,
        extrapolate=not no_extrapolation,
    )
    if html is not None:
        from qmu_r.output.html import page

        shown = {flag(n): x for n, x in given.items() if x is not None}
        saving.save(html, page(outcome, _command_line(context), shown).encode())
    if json:
        json_text.emit(review.as_json(outcome))
    else:
        review.show(outcome)
    if html is not None:
        sys.stdout.flush()
        print(f"Wrote {html}", file=sys.stderr)
    if outcome.unmet:
        raise typer.Exit(1)


def sorted_by_another(context: typer.Context, read: "Table") -> str:
    """Whether a measured column that was not chosen sorts the rows, and so explains a drift."""
    from qmu_r.analysis.margins.diagnostics import sorted_by

    if len(read.frame.columns) == len(read.all_names) or not Path(context.params["file"]).is_file():
        return ""
    try:
        table = read_file(context, censored=True, stop_at_codes=False)
        return sorted_by({x: table.frame[x].to_numpy() for x in table.measurements()[0]})
    except ValueError:  # A fault in a column that is not used stops nothing.
        return ""


def _command_line(context: typer.Context) -> str:
    """The options that were given, with files named but not located."""
    from qmu_r.display import command_line

    words = ["qmu-r", "analyze", Path(context.params["file"]).name]
    for option in context.command.params:
        value = context.params.get(option.name or "")
        if option.name in ("file", "html", "json") or value in (option.default, None, (), []):
            continue
        if isinstance(value, bool):
            words.append((option.opts if value else option.secondary_opts)[0])
        elif option.nargs > 1:
            words += [option.opts[0], *map(str, value)]
        else:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [option.opts[0], str(each)]
    return command_line(words)
