"""``qmu-r design``. A campaign's state is the user's own table, which is only read."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from qmu_r.cli.options import (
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
    example,
    group,
    listed,
    read_file,
)

if TYPE_CHECKING:
    from qmu_r.binary.campaign import Campaign
    from qmu_r.files.table import Table

_NEXT = "qmu-r design next log.csv --alpha 1e-3 --model weibull --first-level 400"
app = group(
    "Plan and evaluate a pass/fail test campaign.\n\nIts FILE has a row for each stage, in order, "
    "with the columns level, failures and trials. Or it has a row for each specimen, with its "
    "level and X/O, 1/0, fail/pass or failure/run-out. "
    "--level and --outcome name your own columns.",
    _NEXT,
)

Alpha = Annotated[float, Option(metavar="RATE", help="The share that fails at the stress sought.")]
Model = Annotated[
    str, Option(metavar="NAME", help="For splitting gpd or weibull; else exponential or normal.")
]
Design = Annotated[str, Option(metavar="NAME", help="splitting, staircase or crm.")]
FirstLevel = Annotated[float | None, Option(metavar="S", help="For a table without rows.")]
P = Annotated[
    float | None, Option("--p", metavar="P", help="Splitting: the share to fail; by default 0.25.")
]
Method = Annotated[
    str | None,
    Option(metavar="NAME", help="Splitting: pooled (default), ml, enhanced, kl, hellinger or l1."),
]
Step = Annotated[float | None, Option(metavar="D", help="Staircase: the step between levels.")]
Trials = Annotated[int | None, Option(metavar="N", help="Staircase: specimens; by default 100.")]
Levels = Annotated[str | None, Option(metavar="S,...", help="CRM: the levels that can be tested.")]
Stages = Annotated[int | None, Option(metavar="N", help="CRM: the stages; by default 10.")]
LevelColumn = Annotated[str, Option(metavar="COLUMN", help="The column of stresses.")]
OutcomeColumn = Annotated[
    str | None, Option(metavar="COLUMN", help="The column that says which specimens failed.")
]

_OWN_OPTIONS = {
    "splitting": ("p", "method"),
    "staircase": ("step", "trials"),
    "crm": ("levels", "stages"),
}


def _campaign(context: typer.Context) -> tuple["Campaign", "Table"]:
    from qmu_r import checks
    from qmu_r.binary.campaign import COLUMNS
    from qmu_r.binary.classical import CRMDesign, StaircaseDesign
    from qmu_r.binary.splitting import SplittingDesign
    from qmu_r.files.names import find_name, matching
    from qmu_r.files.records import Records

    given = context.params
    name = checks.choice_in_any_case("--design", given["design"], _OWN_OPTIONS)
    own = {
        key: given[key] for keys in _OWN_OPTIONS.values() for key in keys if given[key] is not None
    }
    for other, keys in _OWN_OPTIONS.items():
        if other != name and (strays := [key for key in keys if key in own]):
            raise ValueError(f"--{strays[0]} is for --design {other}, and not for {name}")
    if name != "splitting" and (needed := _OWN_OPTIONS[name][0]) not in own:
        raise ValueError(f"--design {name} needs --{needed}")
    if name == "crm":
        own["levels"] = listed("--levels", own["levels"], float)

    try:
        table = read_file(
            context, columns=[given["level"]], optional=COLUMNS[1:], rest_as_labels=True
        )
    except ValueError as error:
        raise ValueError(
            str(error).replace(
                "see --skip", "see --skip. To name the column of stresses, give --level"
            )
        ) from None
    frame = table.frame
    if given["outcome"] is not None:
        frame = frame[[find_name(given[x], frame) for x in ("level", "outcome")]]
    stresses = find_name(given["level"], frame)
    frame = frame.drop(columns=[x for x in matching("level", frame) if x != stresses]).rename(
        columns={stresses: "level"}
    )
    records, first_level = Records(frame), given["first_level"]
    if (levels := records.numbers("level")).size:
        records.require("level", levels, levels > 0, "a positive stress")
        first_level = levels[0]
    elif first_level is None:
        raise ValueError(f"{table.name} has no rows yet; start with `design next --first-level`")
    kind = {"splitting": SplittingDesign, "staircase": StaircaseDesign, "crm": CRMDesign}[name]
    campaign = kind(alpha=given["alpha"], first_level=first_level, model=given["model"], **own)
    campaign.record_table(frame)
    if levels.size and not records.has("trials"):
        column, failed = records.outcomes(besides=["level"])
        table.notes.append(
            f"Each row is one specimen. By {column!r}, {failed.sum():.0f} of {failed.size} failed."
        )
    return campaign, table


@app.command("next", epilog=example(_NEXT))
def next_level(
    context: typer.Context,
    file: File,
    alpha: Alpha,
    model: Model,
    design: Design = "splitting",
    first_level: FirstLevel = None,
    p: P = None,
    method: Method = None,
    step: Step = None,
    trials: Trials = None,
    levels: Levels = None,
    stages: Stages = None,
    level: LevelColumn = "level",
    outcome: OutcomeColumn = None,
    json: Json = False,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    skip: Skip = 0,
    missing: Missing = None,
    where: Where = None,
) -> None:
    """The stress for the next stage, and why."""
    from qmu_r.output import campaign as output
    from qmu_r.output import json_text

    content = output.next_stage(*_campaign(context))
    (json_text.emit if json else output.show_next_stage)(content)


@app.command(
    epilog=example(
        "qmu-r design estimate log.csv --alpha 1e-3 --model weibull --plot fit.png",
        "qmu-r design estimate log.csv --alpha 0.01 --model normal \\",
        "  --design staircase --step 7",
    )
)
def estimate(
    context: typer.Context,
    file: File,
    alpha: Alpha,
    model: Model,
    design: Design = "splitting",
    conf_level: ConfLevel = 0.9,
    first_level: FirstLevel = None,
    p: P = None,
    method: Method = None,
    step: Step = None,
    trials: Trials = None,
    levels: Levels = None,
    stages: Stages = None,
    level: LevelColumn = "level",
    outcome: OutcomeColumn = None,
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
    """The stress at which a share alpha of parts fail, under both models."""
    from qmu_r.output import campaign as output
    from qmu_r.output import json_text, pictures

    pictures.check_plot_target(plot, file)
    campaign, table = _campaign(context)
    content = output.estimates(campaign, table, conf_level)
    if plot is not None:
        pictures.save_plot(plot, lambda figure: campaign.plot(figure.subplots(), conf_level))
    (json_text.emit if json else output.show_estimates)(content)
