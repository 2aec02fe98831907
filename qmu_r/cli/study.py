"""``qmu-r study``: the papers' simulation studies."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from qmu_r.cli.options import ConfLevel, Jobs, Json, Plot, Reps, example, group, listed

app = group(
    "Run a simulation study, on this machine or on a Dask cluster.",
    "qmu-r study coverage --reps 200 --seed 1 --jobs 2",
)

Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same figures.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to use.")]
Checkpoint = Annotated[Path | None, Option(metavar="DIR", help="Keep finished work, and resume.")]
Sizes = Annotated[str | None, Option("--n", metavar="N,...", help="Sample sizes.")]
Methods = Annotated[str | None, Option(metavar="NAME,...", help="The methods; by default all.")]


def _say_at_once(message: object, *where: Any, **more: Any) -> None:
    """A warning that cannot wait for the results, such as that a cluster has lost its workers."""
    print(f"qmu-r: warning: {message}", file=sys.stderr)


def _run(context: typer.Context, **options: Any) -> None:
    """Run the study that the command is named after. An option of None keeps its default."""
    from qmu_r.errors import QMUWarning, discard_warnings
    from qmu_r.output import json_text, pictures, study
    from qmu_r.studies.catalog import run_study

    given = context.params
    plot = None if given["plot"] is None else Path(given["plot"])
    pictures.check_plot_target(plot)
    shared = {name: given[name] for name in ("reps", "seed", "jobs", "scheduler", "checkpoint")}
    chosen = {name: value for name, value in options.items() if value is not None}
    with (
        discard_warnings(because="the result lists its own warnings"),
        warnings.catch_warnings(action="always", category=QMUWarning),
    ):
        warnings.showwarning = _say_at_once
        result = run_study(context.info_name or "", **shared, **chosen)
    if result.failures and all(row["failed"] >= result.reps for row in result.results):
        raise ValueError(f"the study has no figures. {result.failure_messages()[0]}")
    if given["json"]:
        json_text.emit(study.as_json(result))
    else:
        study.show(result)
    if plot is not None:
        pictures.save_plot(plot, lambda figure: result.plot(figure.subplots()), (8, 6))


@app.command(epilog=example("qmu-r study coverage --reps 200 --methods auto,gpd --n 500"))
def coverage(
    context: typer.Context,
    reps: Reps = 1000,
    seed: Seed = 1,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    margins: Annotated[
        str,
        Option(
            metavar="NAME,...",
            help="Margins, or the groups report, others, pairs, systems, beyond, hard, same-units, "
            "undeclared, copies, serial, drift, rounded, lots, censored, limits, covariate, "
            "families, family-records, log-logistic, heats, wrong-family, life-tests and "
            "known-shape.",
        ),
    ] = "report",
    methods: Methods = None,
    n: Sizes = None,
    phi: Annotated[float, Option(metavar="RATE", help="The failure rate for MTF.")] = 0.01,
    conf_level: ConfLevel = 0.95,
    json: Json = False,
    plot: Plot = None,
) -> None:
    """How often the intervals for pi, MTF and MS cover, under each method."""
    _run(
        context,
        margins=listed("--margins", margins, str),
        methods=listed("--methods", methods, str),
        n=listed("--n", n, int),
        phi=phi,
        conf_level=conf_level,
    )


@app.command(epilog=example("qmu-r study verdicts --reps 200 --designs shown,sound"))
def verdicts(
    context: typer.Context,
    reps: Reps = 1000,
    seed: Seed = 1,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    designs: Annotated[
        str | None,
        Option(
            metavar="NAME,...",
            help="Designs, or the groups composed-failing, composed-sound, shown, hidden, stated, "
            "borrowed, sound, plainly-safe and sorted. By default, all but the first two.",
        ),
    ] = None,
    json: Json = False,
    plot: Plot = None,
) -> None:
    """How often a requirement is called "met", for failing designs and for good ones."""
    _run(context, designs=listed("--designs", designs, str))


@app.command(epilog=example("qmu-r study loadshare --reps 200 --k 1,5,20 --outliers none,upper"))
def loadshare(
    context: typer.Context,
    reps: Reps = 1000,
    seed: Seed = 1,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    outliers: Annotated[
        str | None, Option(metavar="KIND,...", help="Of none, lower, upper and symmetric.")
    ] = None,
    k: Annotated[
        str | None,
        Option("--k", metavar="K,...", help="Systems at each stress; by default 1 to 20."),
    ] = None,
    methods: Annotated[
        str | None, Option(metavar="NAME,...", help="The methods; by default all but LR.")
    ] = None,
    conf_level: ConfLevel = 0.9,
    components: Annotated[int, Option(metavar="I", help="In each system.")] = 10,
    outlier_share: Annotated[
        float, Option(metavar="SHARE", help="Of the observed waits that are outliers.")
    ] = 0.2,
    json: Json = False,
    plot: Plot = None,
) -> None:
    """Coverage, length and score of the predictions for load-sharing systems."""
    _run(
        context,
        outliers=listed("--outliers", outliers, str),
        k=listed("--k", k, int),
        methods=listed("--methods", methods, str),
        conf_level=conf_level,
        components=components,
        outlier_share=outlier_share,
    )


@app.command(epilog=example("qmu-r study tailbounds --reps 2000 --n 100 --p 1e-3 --methods QT,QTP"))
def tailbounds(
    context: typer.Context,
    reps: Reps = 1000,
    seed: Seed = 1,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    n: Sizes = None,
    p: Annotated[
        str | None,
        Option("--p", metavar="P,...", help="Chances of exceeding; by default 1/n and 0.1/n."),
    ] = None,
    methods: Methods = None,
    conf_level: ConfLevel = 0.9,
    families: Annotated[
        str | None,
        Option(metavar="NAME,...", help="Of half-normal, weibull, gamma, lognormal and pareto."),
    ] = None,
    heaviness: Annotated[
        str | None, Option(metavar="H,...", help="Of the tail; by default -0.2 to 0.4.")
    ] = None,
    m: Annotated[
        int | None, Option("--m", metavar="N", help="A tail size, in place of each method's own.")
    ] = None,
    t: Annotated[
        float | None, Option("--t", metavar="T", help="Standard errors to add, uncalibrated.")
    ] = None,
    json: Json = False,
    plot: Plot = None,
) -> None:
    """Coverage and excess of the bounds for extreme quantiles."""
    _run(
        context,
        n=listed("--n", n, int),
        p=listed("--p", p, float),
        methods=listed("--methods", methods, str),
        conf_level=conf_level,
        families=listed("--families", families, str),
        heaviness=listed("--heaviness", heaviness, float),
        m=m,
        t=t,
    )


@app.command(epilog=example("qmu-r study binary --reps 200 --methods pooled --laws gpd1 --n 30,50"))
def binary(
    context: typer.Context,
    reps: Reps = 1000,
    seed: Seed = 1,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    methods: Annotated[
        str | None,
        Option(
            metavar="NAME,...",
            help="By default pooled, ml, enhanced, de-valk, de-valk-known, staircase and crm. "
            "Also kl, hellinger and l1.",
        ),
    ] = None,
    laws: Annotated[
        str | None,
        Option(metavar="NAME,...", help="Of gpd1 to 3, weibull1 to 3, exponential and normal."),
    ] = None,
    n: Annotated[
        str | None,
        Option("--n", metavar="N,...", help="Trials a stage; in all for staircase and de Valk."),
    ] = None,
    alpha: Annotated[float, Option(metavar="RATE", help="The quantile's failure rate.")] = 1e-3,
    first_share: Annotated[
        float, Option(metavar="SHARE", help="That fails at splitting's first level.")
    ] = 0.25,
    wrong_model: Annotated[bool, Option("--wrong-model", help="Fit the other model.")] = False,
    conf_level: ConfLevel = 0.9,
    json: Json = False,
    plot: Plot = None,
) -> None:
    """Error and coverage of the pass/fail designs."""
    _run(
        context,
        methods=listed("--methods", methods, str),
        laws=listed("--laws", laws, str),
        n=listed("--n", n, int),
        alpha=alpha,
        first_share=first_share,
        wrong_model=wrong_model,
        conf_level=conf_level,
    )
