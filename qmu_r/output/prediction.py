"""Predicted failures, in a terminal and as JSON."""

from typing import Any

from qmu_r.analysis.prediction.result import FailurePrediction
from qmu_r.display import counted, percent
from qmu_r.files.table import Table
from qmu_r.output import terminal


def _notes(found: FailurePrediction, table: Table) -> list[str]:
    notes = [
        "For data with outliers, use --method 3depth. Without them, wald, LR and delta give "
        "shorter intervals."
    ]
    if found.extrapolated:
        notes.append(
            "This system meets loads outside those of the data, so the model is extrapolated."
        )
    return notes + table.notes


def show(found: FailurePrediction, table: Table) -> None:
    subject = "A new system" if found.system is None else f"System {found.system}"
    terminal.heading(f"{subject}: {found.components:,} components at stress {found.stress:g}")
    history = []
    if found.observed:
        last = terminal.number(found.observed[-1], 6)
        history.append(f"Its failure {len(found.observed)} came at {last}.")
    if found.survived is not None:
        history.append(f"It has survived to {terminal.number(found.survived, 6)}.")
    if history:
        terminal.say(" ".join([*history, "Times count from its start."]))
    terminal.say("")
    level = percent(found.conf_level)
    terminal.table(
        ("Failure", "Median time", f"{level} prediction interval ({found.method})"),
        [(k, terminal.figures(x)[0], terminal.interval(x)) for k, x in found.failures.items()],
    )
    run_outs = f" and {counted(found.n_run_outs, 'run-out')}" if found.n_run_outs else ""
    terminal.say(
        "",
        f"From {found.n:,} failures{run_outs} "
        f"of {found.n_systems:,} systems, the estimates are "
        f"theta1 = {found.theta[0]:.6g} and theta2 = {found.theta[1]:.6g}. The mean wait at a "
        "load x is exp(theta1) / x^theta2.",
    )
    terminal.bullets("Warnings", [*table.guesses, *found.warnings])
    terminal.bullets("Notes", _notes(found, table))


def as_json(found: FailurePrediction, table: Table) -> dict[str, Any]:
    keys = "system", "stress", "components", "observed", "method", "conf_level", "theta"
    return {
        **{key: getattr(found, key) for key in (*keys, "n", "n_systems", "extrapolated")},
        "survived": found.survived,
        "n_run_outs": found.n_run_outs,
        "failures": found.failures,
        "warnings": [*table.guesses, *found.warnings],
        "notes": _notes(found, table),
    }
