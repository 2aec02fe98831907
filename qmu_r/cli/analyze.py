"""``qmu-r analyze``."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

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

EXAMPLES = (
    "qmu-r analyze margins.csv --html report.html",
    "qmu-r analyze rig.xlsx --performance load --threshold strength",
    'qmu-r analyze margins.csv --system "series(a, b)" --require-pi 1e-3',
)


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
        str | None, Option(metavar="COLUMN|NUMBER", help="The limit for the performance.")
    ] = None,
    paired: Annotated[bool, Option("--paired", help="Each row is one unit's two values.")] = False,
    fail_when: Annotated[
        str, Option(metavar="above|below", help="The side of the limit that fails.")
    ] = "above",
    system: Annotated[
        str | None, Option(metavar="DIAGRAM", help="Blocks of series, parallel and k_of_n.")
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="auto, nonparametric, gpd, pareto1 or pareto2.")
    ] = "auto",
    phi: Annotated[float, Option(metavar="RATE", help="The failure rate for MTF.")] = 0.01,
    conf_level: ConfLevel = 0.95,
    k: Annotated[int | None, Option("--k", metavar="N", help="A tail method's tail size.")] = None,
    tail_fraction: Annotated[
        float, Option(metavar="SHARE", help="The top share that a tail method keeps.")
    ] = 1.0,
    require_pi: Annotated[
        float | None,
        Option(metavar="PI", help="Exit with 1 unless pi's upper bound is at most this."),
    ] = None,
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

    Each numeric column is one component's margins. A margin of 0 or more is a failure.
    """
    from qmu_r import checks
    from qmu_r.analysis.margins.component import check_options
    from qmu_r.analysis.systems.system import analyze_system
    from qmu_r.cli.selection import Selection, analyze_table
    from qmu_r.errors import collect
    from qmu_r.files import saving
    from qmu_r.output import json_text, review

    options: dict[str, Any] = {
        "method": method,
        "phi": phi,
        "conf_level": conf_level,
        "k": k,
        "tail_fraction": tail_fraction,
        "fail_when": fail_when,
    }
    check_options(**options)
    if require_pi is not None:
        checks.probability("--require-pi", require_pi)
    if html is not None:
        saving.check_target(html, file)
    selection = Selection(column or [], group, performance, threshold, paired)
    table = read_file(context, **selection.to_read())
    if html is not None and file == "-":
        saving.refuse_copy_of_input(html, table.sha256)
    found = analyze_table(table, selection, options)
    with collect():  # They are the components' own warnings.
        whole = None if system is None else analyze_system(found.results, system, phi, conf_level)
    unused = [name for name in found.results if whole and name not in whole.components]
    notes = [f"Not in the system's diagram: {', '.join(unused)}."] if unused else []
    outcome = review.Review(
        components=found.results,
        system=whole,
        required_pi=require_pi,
        margin=found.margin,
        notes=[*table.notes, *found.notes, *notes],
        doubts=[*table.guesses, *found.doubts],
        skipped=found.skipped,
        file=table.name if file == "-" else Path(file).name,
        sha256=table.sha256,
    )
    if html is not None:
        from qmu_r.output.html import page

        shown = {f"--{n.replace('_', '-')}": x for n, x in options.items() if x is not None}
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


def _command_line(context: typer.Context) -> str:
    """The options that were given, with files named but not located."""
    words = ["qmu-r", "analyze", Path(context.params["file"]).name]
    for option in context.command.params:
        value = context.params.get(option.name or "")
        if option.name in ("file", "html", "json") or value in (option.default, None, (), []):
            continue
        if isinstance(value, bool):
            words.append((option.opts if value else option.secondary_opts)[0])
        else:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [option.opts[0], str(each)]
    return shlex.join(words)
