"""Finds the components in a file's table, and analyses each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmu_r.analysis.margins.component import analyze
from qmu_r.analysis.margins.result import Analysis
from qmu_r.errors import collect
from qmu_r.files.names import distinct, find_name, listed, matching
from qmu_r.files.table import Table
from qmu_r.progress import track


@dataclass(frozen=True)
class Selection:
    """What the user chose. ``performance`` and ``threshold`` are each a column or a number."""

    columns: list[str]
    group: str | None
    performance: str | None
    threshold: str | None
    paired: bool

    def __post_init__(self) -> None:
        if self.threshold is None and (self.performance is not None or self.paired):
            raise ValueError(f"--{'paired' if self.paired else 'performance'} needs --threshold")
        if self.performance is not None and self.columns:
            raise ValueError("give --performance or --column, not both")

    def to_read(self) -> dict[str, Any]:
        """The reader's options, so that a fault in a column that is not used stops nothing."""
        chosen = self.columns or self.performance is not None
        return {
            "columns": self.columns if chosen else None,
            "labels": [] if self.group is None else [self.group],
            "optional": [name for name in (self.performance, self.threshold) if name is not None],
        }


@dataclass(frozen=True)
class TableAnalysis:
    """``margin`` is a sentence that says what fails."""

    results: dict[str, Analysis]
    margin: str
    skipped: dict[str, str]
    notes: list[str]
    doubts: list[str]


def analyze_table(table: Table, chosen: Selection, options: dict[str, Any]) -> TableAnalysis:
    """Analyse the chosen columns, or else every one that holds measurements."""
    group = None if chosen.group is None else find_name(chosen.group, table.frame)
    threshold = None if chosen.threshold is None else _column_or_number(table, chosen.threshold)
    skipped: dict[str, str] = {}
    measured: list[str | float]
    if chosen.performance is not None:
        measured = [_column_or_number(table, chosen.performance)]
    elif chosen.columns:
        measured = [*dict.fromkeys(table.numeric(name) for name in chosen.columns)]
    else:
        names, skipped = table.measurements(besides=(group, threshold))
        measured = [*names]
    if threshold in measured or not any(isinstance(x, str) for x in (*measured, threshold)):
        raise ValueError("the performance and the threshold must differ, and one be a column")

    empty = [name for name, role in skipped.items() if role == "empty"]
    doubts = [f"Not analysed, for want of any values: {listed(empty)}."] if empty else []
    if group is not None and (unlabelled := int(table.frame[group].isna().sum())):
        doubts.append(f"Rows dropped because they have no {group}: {unlabelled:,}.")
    parts = list(_components(table, group, measured, threshold))
    if not parts:
        raise ValueError(f"{table.name}: the column {group!r} names no component")
    results = {}
    with track("Analysing", len(parts)) as advance, collect():
        for name, (_, data) in zip(distinct([name for name, _ in parts]), parts, strict=True):
            try:
                results[name] = analyze(**data, paired=chosen.paired, **options)
            except ValueError as error:
                hint = "; choose others with --column" if len(measured) > 1 else ""
                raise ValueError(f"{table.name}: component {name!r}: {error}{hint}") from None
            doubts += _likely_slips(name, data, results[name], options["fail_when"])
            advance(1)
    notes = [
        f"Skipped as {role}: {listed([name for name in skipped if skipped[name] == role])}."
        for role in dict.fromkeys(skipped.values())
        if role != "empty"
    ]
    return TableAnalysis(results, _margin(threshold, options["fail_when"]), skipped, notes, doubts)


def _likely_slips(name: str, data: dict[str, Any], result: Analysis, fail_when: str) -> list[str]:
    """What was probably meant, where the data do not look like margins."""
    values = np.asarray(data.get("margin", data.get("performance")), dtype=float)
    if "margin" in data and np.isin(values[~np.isnan(values)], (0, 1)).all():
        return [
            f"{name} holds only 0 and 1, and was taken as margins, of which 0 fails. If it marks "
            "outcomes or groups, choose the measurements with --column."
        ]
    if result.pi.estimate < 1 and result.failures != result.n:
        return []
    other = "below" if fail_when == "above" else "above"
    side = f"--fail-when {other} if {'low' if other == 'below' else 'high'} values fail"
    if "margin" in data:
        return [
            f"Every unit of {name} fails. If these are measurements and not margins, give their "
            f"limit with --threshold, and {side}. If they are neither, see --column."
        ]
    return [f"Every unit of {name} fails. Check --threshold, and give {side}."]


def _column_or_number(table: Table, text: str) -> str | float:
    if matching(text, table.frame):
        return table.numeric(text)
    try:
        if math.isfinite(value := float(text.replace("\u2212", "-"))):
            return value
    except ValueError:
        pass
    raise ValueError(
        f"{table.name}: {text!r} is neither a number nor a column; "
        f"the columns are {listed(table.all_names)}"
    )


def _components(
    table: Table,
    group: str | None,
    measured: list[str | float],
    threshold: str | float | None,
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each component's name, and its data as arguments of `analyze`."""
    frame = table.frame
    for label, rows in [(None, frame)] if group is None else frame.groupby(group, sort=False):
        for source in measured:
            first, second = (
                table.values(x, rows) if isinstance(x, str) else x for x in (source, threshold)
            )
            name = str(source if isinstance(source, str) else threshold)
            if label is not None:
                name = label if len(measured) == 1 else f"{label}: {name}"
            if threshold is None:
                yield name, {"margin": first}
            else:
                yield name, {"performance": first, "threshold": second}


def _margin(threshold: str | float | None, fail_when: str) -> str:
    if threshold is None:
        if fail_when == "above":
            return "A margin of 0 or more fails."
        return "A value of 0 or less fails, so the margin is minus the value."
    limit = threshold if isinstance(threshold, str) else f"{threshold:.15g}"
    terms = ("the value", limit)[:: 1 if fail_when == "above" else -1]
    return f"The margin is {terms[0]} minus {terms[1]}, and 0 or more fails."
