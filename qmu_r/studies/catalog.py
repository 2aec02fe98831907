"""`run_study`, and the studies that it knows."""

import importlib
import inspect
import time
from pathlib import Path
from typing import Any

from qmu_r import checks
from qmu_r.errors import warn_all
from qmu_r.studies.engines import Engine
from qmu_r.studies.result import Study, StudyResult
from qmu_r.studies.runner import Outcome, Plan, run

# Each is a module of this package that defines STUDY.
STUDIES = ("coverage", "loadshare", "tailbounds", "binary")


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
        "coverage", "loadshare", "tailbounds" or "binary".
    reps
        The replicates of each setting.
    seed
        A whole number, 0 or more. R's stream is left alone.
    jobs
        The number of local processes, or -1 for all cores.
    scheduler
        The address of a Dask scheduler to use instead.
    checkpoint
        A folder that keeps finished work, so that a rerun does only what is missing.
    **options
        The study's own settings, which docs/studies.md lists.

    Examples
    --------
    >>> found = run_study("coverage", 20, margins="normal1", methods="auto")
    >>> [row["metric"] for row in found.results]
    ['pi', 'mtf', 'ms']
    """
    name = checks.choice("study", study, STUDIES)
    chosen: Study = importlib.import_module(f"qmu_r.studies.{name}").STUDY
    for option in options:
        checks.choice(f"an option of {name}", option, inspect.signature(chosen.plan).parameters)
    plan = chosen.plan(**options)
    started = time.perf_counter()
    outcomes = run(plan, reps, seed, Engine(jobs, scheduler, checkpoint))
    result = StudyResult(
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
    warn_all(result.warnings)
    return result


def _about_revision(plan: Plan, outcomes: list[Outcome], reps: int) -> tuple[str, ...]:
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
