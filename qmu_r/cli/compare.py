"""``qmu-r compare``: whether a Python script gives the results of its R original."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from qmu_r.cli.options import Json, Rscript

EXAMPLES = (
    "qmu-r compare analysis.R analysis.py",
    "qmu-r compare analysis.R analysis.py --strict --html record.html",
    "qmu-r compare report.Rmd report.ipynb --seed 1 --rtol 1e-9,fit=1e-4",
    "qmu-r compare a.R a.py --ignore elapsed,12 --html record.html -- lives.csv",
)


def compare(
    context: typer.Context,
    r_file: Annotated[
        Path,
        Argument(
            metavar="R_FILE",
            help="An R script, .Rmd, .qmd or .ipynb; or an .RData or .rds file, which needs no R.",
            show_default=False,
        ),
    ],
    python_file: Annotated[
        Path,
        Argument(
            metavar="PYTHON_FILE", help="A Python script, .ipynb or .qmd.", show_default=False
        ),
    ],
    arguments: Annotated[
        list[str] | None,
        Argument(metavar="[-- ARGUMENTS]", help="For both scripts.", show_default=False),
    ] = None,
    rtol: Annotated[
        str,
        Option(
            metavar="X",
            help="The largest difference allowed, relative to R's value. For one variable, file "
            "or R line, add NAME=X after a comma.",
        ),
    ] = "1e-09",
    atol: Annotated[
        str, Option(metavar="X", help="A difference this small counts as none. Also takes NAME=X.")
    ] = "0",
    only: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Compare just these, between commas. Repeatable."),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES",
            help="Leave out these variables, fields such as fit$source, files or R lines such as "
            "12 or 12-15. The random stream is .Random.seed.",
        ),
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Seed both scripts, if they set no seed themselves.")
    ] = None,
    rscript: Rscript = None,
    json: Json = False,
    html: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save a record, with the checksums and the versions."),
    ] = None,
    strict: Annotated[
        bool,
        Option(
            "--strict",
            help="The proof to sign: each variable needs a twin of its name, each line the same "
            "words, and both scripts must agree again on other seeds and data.",
        ),
    ] = False,
    trials: Annotated[
        int | None,
        Option(
            metavar="N", help="With --strict, how many such further runs to make; 3 by default."
        ),
    ] = None,
    repeat_trial: Annotated[
        int | None,
        Option(metavar="K", help="With --strict, make only this trial, and keep its files."),
    ] = None,
) -> None:
    """Run an R script and its Python twin, and account for every result of the R script.

    This runs the scripts that it is given, with your permissions, so give it only scripts that
    you trust. A result is a number that R prints, a printed word that its data chose, a file of
    data that it writes, or a value that it assigns and never reads.
    The status is 0 if every result is matched and nothing differs,
    1 for a difference or a result that is not shown, and 2 if a script fails.
    """
    from qmu_r.files import saving
    from qmu_r.migration import comparison, processes, running, streams
    from qmu_r.migration import trials as further
    from qmu_r.migration.choice import Choice
    from qmu_r.migration.differences import DEFAULT_RTOL
    from qmu_r.output import migration

    # Click drops the "--" itself, so a stray word would pass for an argument of the scripts.
    words = context.obj
    if arguments and ("--" not in words or len(words[words.index("--") + 1 :]) < len(arguments)):
        raise ValueError(f"arguments for the scripts must follow --; got {arguments[0]!r}")
    general_rtol, rtols = _tolerances("--rtol", rtol, DEFAULT_RTOL)
    general_atol, atols = _tolerances("--atol", atol, 0.0)
    chosen = _names(only) if only else None
    choice = Choice(chosen, _names(ignore or []), general_rtol, general_atol, rtols, atols, strict)
    numbers = _trial_numbers(strict, trials, repeat_trial)
    seed = None if seed is None else streams.checked_seed("--seed", seed)
    settings = processes.RunSettings(seed, arguments or (), rscript, strict)
    r_only, python_only = (".r", ".rdata", ".rda", ".rds"), (".py",)
    if python_file.suffix.lower() in r_only or r_file.suffix.lower() in python_only:
        raise ValueError("give R's file first, and then the Python script")
    files = {"r": migration.identify(r_file), "python": migration.identify(python_file)}
    if html is not None:
        saving.check_target(html, r_file)
        saving.check_target(html, python_file)
    try:
        r, python = running.run_both(r_file, python_file, settings, choice)
    except processes.ScriptError as error:
        migration.quote_errors(error.lines)
        raise ValueError(error.summary) from None
    if html is not None:
        for path in [*r.inputs, *python.inputs, *r.files, *python.files]:
            saving.check_target(html, path)
    if strict and not r.is_script:
        raise ValueError("--strict needs R's script, and not a file that it saved")
    result = comparison.compare(r, python, choice, is_seeded=seed is not None)
    first = further.FirstRun(r_file, python_file, settings, choice, r, python)
    result = further.with_trials(result, first, numbers, keeps_files=repeat_trial is not None)
    record = migration.ComparisonRecord(result, r, python, files, choice, settings, numbers)
    if html is not None:
        saving.save(html, record.page().encode())
    if json:
        record.emit()
    else:
        record.show(html)
    raise typer.Exit(0 if result.ok else 1)


def _trial_numbers(is_strict: bool, count: int | None, repeated: int | None) -> range:
    from qmu_r import checks
    from qmu_r.migration.trials import DEFAULT_COUNT

    if not is_strict:
        if (count, repeated) != (None, None):
            raise ValueError("--trials and --repeat-trial need --strict")
        return range(0)
    if repeated is not None:
        return range(checks.integer("--repeat-trial", repeated, at_least=1), repeated + 1)
    count = DEFAULT_COUNT if count is None else checks.integer("--trials", count, at_least=0)
    return range(1, count + 1)


def _names(given: list[str]) -> list[str]:
    return [name.strip() for text in given for name in text.split(",") if name.strip()]


def _tolerances(option: str, text: str, default: float) -> tuple[float, dict[str, float]]:
    """The general tolerance in "1e-8,fit=1e-4", and those by name."""
    from qmu_r import checks

    given = {}
    for entry in _names([text]) or [text]:
        name, _, number = entry.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            raise checks.bad(option, text, "a number, or such as 1e-8,fit=1e-4") from None
        if name.strip() in given:
            raise ValueError(f"{option} has two values for {name.strip() or 'all'}; got {text!r}")
        given[name.strip()] = checks.number(option, value, at_least=0)
    return given.pop("", default), given
