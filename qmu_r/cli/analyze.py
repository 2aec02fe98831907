"""``qmu-r analyze``."""

from dataclasses import replace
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
    Html,
    Json,
    Missing,
    Sheet,
    Skip,
    Where,
    check_page,
    origin_of,
    say_written,
    spec_of,
)

EXAMPLES = (
    "qmu-r analyze margins.csv --html report.html",
    "qmu-r analyze rig.xlsx --performance load --threshold strength",
    "qmu-r analyze loads.csv --threshold 380 --method gumbel",
    "qmu-r analyze parts.csv --limits 8 12 --lot batch --covariate age",
    "qmu-r analyze lives.csv --threshold 1e4 --fail-when below --method weibull \\",
    '  --covariate "log(volts)" --covariate "arrhenius(T)" \\',
    "  --at volts=35 --at T=45",
    'qmu-r analyze margins.csv --system "series(a, b)" --require-pi 1e-3',
)
_SETTINGS = "method", "phi", "conf_level", "k", "tail_fraction", "fail_when", "shape"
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
    event: Annotated[
        str | None,
        Option(metavar="COLUMN[=VALUE]", help="Or: 1, or that value, where the unit failed."),
    ] = None,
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
    html: Html = None,
    json: Json = False,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    header: Header = None,
    skip: Skip = 0,
    missing: Missing = None,
    where: Where = None,
) -> None:
    """Estimate pi, MTF and MS, with intervals, for each component in a file.

    pi is the probability of failing. MTF, the margin to failure rate, is how far the margin could
    move before a share phi fails. MS, the margin sensitivity, is the rise in pi per unit of shift.

    Each numeric column is one component's margins. A margin of 0 or more is a failure.
    """
    from qmu_r import checks
    from qmu_r.analysis.systems.components import options_in_a_system
    from qmu_r.analysis.systems.system import analyze_system
    from qmu_r.assessment.analysing import analysed, options_of
    from qmu_r.assessment.loading import load
    from qmu_r.errors import discard_warnings
    from qmu_r.output import json_text, review

    spec = spec_of(context, threshold=threshold[-1] if threshold else None)
    options = options_of(spec)
    if require_pi is not None:
        checks.probability("--require-pi", require_pi)
    elif no_extrapolation:
        raise ValueError("--no-extrapolation applies to the verdict, which needs --require-pi")
    check_page(html, file)
    loaded = load(spec, is_judged=require_pi is not None, is_system=system is not None)
    origin, whole = origin_of(context, loaded.table), None
    if system is None:
        results, messages = analysed(loaded, options)
    else:
        results, messages = analysed(loaded, options_in_a_system(options, len(loaded.parts)))
        with discard_warnings(because="the result lists its own warnings"):
            whole = analyze_system(
                results,
                system,
                phi,
                conf_level,
                paired=paired and group is None,  # A row of a group cannot hold all components.
                assume_independent=assume_independent,
            )
    repeated = [_REPEATED.format(threshold[-1])] if threshold and len(threshold) > 1 else []
    unused = [name for name in results if whole and name not in whole.components]
    notes = [f"Not in the system's diagram: {', '.join(unused)}."] if unused else []
    # In a system, the components' tests of fit share one significance level.
    judged: dict[str, Any] = dict(whole.components) if whole else {}
    outcome = review.Review(
        components={**results, **judged},
        system=whole,
        settings=options,
        required_pi=require_pi,
        extrapolate=not no_extrapolation,
        margin=loaded.margin,
        notes=[*loaded.notes, *notes],
        input_warnings=[*repeated, *loaded.warnings, *messages],
        skipped=loaded.skipped,
        units=loaded.table.units,
        rows_left_out=loaded.table.left_out,
    )
    if html is not None:
        from qmu_r.assessment.declared import flag
        from qmu_r.output.html import write_review

        shown = {flag(x): getattr(spec, x) for x in _SETTINGS if getattr(spec, x) is not None}
        write_review(outcome, html, replace(origin, options=shown))
    if json:
        json_text.emit(review.as_json(outcome))
    else:
        review.show(outcome)
    say_written(html)
    if outcome.unmet:
        raise typer.Exit(1)
