"""A study's results in a terminal and as JSON."""

import platform
from importlib.metadata import version
from typing import Any

from qmu_r.display import with_error
from qmu_r.output import terminal
from qmu_r.studies.result import Row, StudyResult


def show(result: StudyResult) -> None:
    terminal.heading(f"{result.study}: {result.reps:,} replicates a setting, seed {result.seed}")
    keys = dict.fromkeys(key for row in result.results for key in row)
    cells = {
        key: [key, *(_cell(row, key) for row in result.results)]
        for key in keys
        if not key.endswith("_se") and key != "failed"
    }
    labels = [column for key, column in cells.items() if f"{key}_se" not in keys]
    # Figures that do not fit beside each other go in a further table.
    tables = [labels.copy()]
    for column in (column for key, column in cells.items() if f"{key}_se" in keys):
        width = sum(2 + max(map(len, each)) for each in [*tables[-1], column])
        if width > terminal.width() and len(tables[-1]) > len(labels):
            tables.append(labels.copy())
        tables[-1].append(column)
    for columns in tables:
        names, *rows = zip(*columns, strict=True)
        terminal.say("")
        terminal.table(names, rows)
    terminal.say("", f"{result.legend} In brackets is the Monte Carlo standard error.")
    terminal.bullets("Warnings", result.warnings)


def _cell(row: Row, key: str) -> str:
    if f"{key}_se" in row:
        return with_error(row[key], row[f"{key}_se"])
    return terminal.number(row[key]) if isinstance(row[key], float) else str(row[key])


def as_json(result: StudyResult) -> dict[str, Any]:
    keys = "study", "options", "reps", "seed", "results", "failures", "seconds"
    versions = {name: version(name) for name in ("qmu-r", "numpy", "scipy")}
    return {
        **{key: getattr(result, key) for key in (*keys, "revision", "complete", "warnings")},
        "versions": {**versions, "python": platform.python_version()},
    }
