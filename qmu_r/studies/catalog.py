"""`run_study`, and the studies that it knows."""

import importlib
import inspect
import time
from functools import partial
from pathlib import Path
from typing import Any

from qmu_r import checks
from qmu_r.errors import warn_all
from qmu_r.studies.engines import Engine
from qmu_r.studies.result import Study, StudyResult, several
from qmu_r.studies.runner import SettingOutcome, StudyPlan, run

# Each is a module of this package that defines STUDY.
STUDIES = ("coverage", "verdicts", "loadshare", "tailbounds", "binary")

# The most values in one replicate, which then takes seconds and about a gigabyte.
_MOST_VALUES = 10**7


def run_study(
    study: str,
    reps: int = 1000,
    seed: int = 1,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    **options: Any,
) -> StudyResult:
    """Run a simulation study. The figures are the same wherever it runs, and after any resume.

    Parameters
    ----------
    study
        "coverage", "verdicts", "loadshare", "tailbounds" or "binary".
    reps
        The replicates of each setting. A run has at most 100 million in all.
    seed
        A whole number, 0 or more. R's stream is left alone.
    jobs
        The number of local processes, or -1 for all cores.
    scheduler
        The address of a Dask scheduler to use instead.
    checkpoint
        A folder that keeps finished work, so that a rerun does only what is missing.
    **options
        The study's own settings. ``qmu-r study NAME --help`` lists them, with ``-`` for ``_``.

    Returns
    -------
    StudyResult
        A row of figures for each setting, with their Monte Carlo errors. Replicates that raise are
        left out, counted and warned of.

    Examples
    --------
    >>> found = run_study("coverage", 20, margins="normal1", methods="auto")
    >>> [row["metric"] for row in found.results]
    ['pi', 'mtf', 'ms']
    """
    result = simulate(study, reps, seed, Engine(jobs, scheduler, checkpoint), **options)
    warn_all(result.warnings)
    return result


def simulate(study: str, reps: int, seed: int, engine: Engine, /, **options: Any) -> StudyResult:
    """Do as `run_study`, but leave the warnings in the result without issuing them."""
    name = checks.choice_in_any_case("study", study, STUDIES)
    chosen: Study = importlib.import_module(f"qmu_r.studies.{name}").STUDY
    for option in options:
        checks.choice(f"an option of {name}", option, inspect.signature(chosen.plan).parameters)
    if options.get("n") is not None:
        options["n"] = several("n", options["n"], partial(checks.integer, at_most=_MOST_VALUES))
    plan = chosen.plan(**options)
    started = time.perf_counter()
    outcomes = run(plan, reps, seed, engine)
    return StudyResult(
        study=name,
        options=dict(plan.options),
        reps=int(reps),
        seed=int(seed),
        results=[row | {"failed": each.failed} for each in outcomes for row in chosen.rows(each)],
        failures=[
            {"setting": dict(each.setting), "failed": each.failed, "errors": dict(each.errors)}
            for each in outcomes
            if each.failed
        ],
        legend=chosen.legend,
        seconds=time.perf_counter() - started,
        _plot=chosen.plot,
        revision=outcomes[0].revision,
        complete=all(each.reps == reps for each in outcomes),
        remarks=_about_revision(plan, outcomes, int(reps)),
    )


def _about_revision(plan: StudyPlan, outcomes: list[SettingOutcome], reps: int) -> tuple[str, ...]:
    if (stored := outcomes[0].revision) == plan.revision:
        return ()
    held, wanted = sum(each.reps for each in outcomes), reps * len(outcomes)
    origin = (
        f"These figures are the checkpoint's, from revision {stored} of the study. This version "
        f"runs revision {plan.revision}, whose methods differ; for its figures, use a new folder."
    )
    unfinished = (
        f"The checkpoint is unfinished: the figures rest on the {held:,} of {wanted:,} replicates "
        "that it holds. It cannot be extended, as that would mix two revisions' methods."
    )
    return (origin,) if held == wanted else (origin, unfinished)
