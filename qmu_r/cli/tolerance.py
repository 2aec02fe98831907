"""``qmu-r tolerance``."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from qmu_r.cli.analyze import AssumeIndependent, At, Covariate, NoExtrapolation
from qmu_r.cli.options import (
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
    say_written,
    spec_of,
)

if TYPE_CHECKING:
    from qmu_r.analysis.tolerance.bound import ToleranceSettings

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
    group: Annotated[
        str | None, Option(metavar="COLUMN", help="Give a bound for each of its labels.")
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
    counts: Annotated[
        str | None, Option(metavar="COLUMN", help="How many units each row stands for.")
    ] = None,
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
    """Give a tolerance bound, such as an A-basis or B-basis value.

    With the stated confidence, a share of all units lies on the safe side of the bound. It rests on
    the family that --method names. With --threshold, the k-factor and the tolerance ratio follow.
    """
    from qmu_r.assessment.bounding import bounded
    from qmu_r.output import json_text, pictures
    from qmu_r.output import tolerance as output

    settings = _settings(basis, content, conf_level, side, method, None if threshold is None else 0)
    if require_pass and threshold is None:
        raise ValueError("--require-pass needs --threshold")
    if no_extrapolation and threshold is None:
        raise ValueError("--no-extrapolation applies to the verdict, which needs --threshold")
    pictures.check_plot_target(plot, file)
    check_page(html, file)
    spec = spec_of(context, column=[] if column is None else [column])
    loaded, results = bounded(spec, settings, require_pass)
    origin, [name] = origin_of(context, loaded.table), loaded.measured
    notes = loaded.notes
    if unit := loaded.table.units.get(name):
        notes = [*notes, f"The values, the bound and any threshold are in {unit}."]
    found = output.ToleranceReport(
        name, results, group, notes, loaded.warnings, not no_extrapolation, loaded.table.left_out
    )
    if plot is not None:
        pictures.save_plot(plot, found.draw, (6.4, 4.4 * len(results)))
    if html is not None:
        from qmu_r.output.html import write_sheets

        write_sheets(output.sheets(found), html, origin)
    if json:
        json_text.emit(output.as_json(found))
    else:
        output.show(found)
    say_written(html)
    if require_pass and not found.passes:
        raise typer.Exit(1)


def _settings(
    basis: str | None,
    content: float | None,
    conf_level: float | None,
    side: str,
    method: str,
    threshold: float | None,
) -> "ToleranceSettings":
    from qmu_r import checks
    from qmu_r.analysis.tolerance.bound import ToleranceSettings
    from qmu_r.analysis.tolerance.result import BASES

    if basis is not None and (content, conf_level) != (None, None):
        raise ValueError("--basis sets --content and --conf-level, so give it without them")
    share, level = BASES[
        checks.choice_in_any_case("--basis", "A" if basis is None else basis, BASES)
    ]
    share = share if content is None else content
    return ToleranceSettings.checked(
        share, level if conf_level is None else conf_level, side, method, threshold
    )
