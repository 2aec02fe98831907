"""A study's results in a terminal and as JSON."""

import math
import platform
from importlib.metadata import version
from typing import Any

from qmu_r.output import terminal
from qmu_r.studies.result import Row, StudyResult


def show(result: StudyResult) -> None:
    terminal.heading(f"{result.study}: {result.reps:,} replicates a setting, seed {result.seed}")
    keys = dict.fromkeys(key for row in result.results for key in row)
    columns = [key for key in keys if not key.endswith("_se") and key != "failed"]
    terminal.table(columns, [[_cell(row, key) for key in columns] for row in result.results])
    terminal.say("", f"{result.legend} In brackets is the Monte Carlo standard error.")
    terminal.bullets("Warnings", result.failure_messages())


def _cell(row: Row, key: str) -> object:
    value, error = row.get(key, ""), row.get(f"{key}_se")
    if error is None:
        return "" if value is None else value
    if math.isnan(value):
        return "none"
    return f"{value:.3g} ({error:.1g})" if math.isfinite(error) else f"{value:.3g}"


def as_json(result: StudyResult) -> dict[str, Any]:
    keys = "study", "options", "reps", "seed", "results", "failures", "seconds"
    versions = {name: version(name) for name in ("qmu-r", "numpy", "scipy")}
    return {
        **{key: getattr(result, key) for key in keys},
        "versions": {**versions, "python": platform.python_version()},
    }
