"""From a component's description to the arguments of `analyze`.

This is the one home of the rules about columns and units. Its messages name the command's flags,
which `files.spelling` spells otherwise for other callers.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r.analysis.margins.diagnostics import sorted_by
from qmu_r.analysis.margins.options import Skip
from qmu_r.assessment import limits
from qmu_r.assessment.declared import Declared, failures_in, flag
from qmu_r.assessment.reading import read
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.checks import Floats
from qmu_r.files import outcomes
from qmu_r.files.names import distinct, find_name, listed, matching
from qmu_r.files.table import Table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class LoadedComponent:
    """One component's rows, which are those of the table's ``index``.

    It has either the ``arguments`` of `analyze_arguments`, or for each row whether it ``failed``
    and any ``counts``. ``skip`` is a reason not to test the rows' order.
    """

    index: "pd.Index"
    arguments: dict[str, Any]
    skip: Skip | None = None
    failed: Floats | None = None
    counts: Floats | None = None


@dataclass(frozen=True, eq=False)
class LoadedTable:
    """The components of one table. ``margin`` is a sentence that says what fails.

    ``measured`` names the columns that are analysed, and ``in_use`` all that have any part.
    ``skipped`` has the role of each column that was passed over.
    """

    table: Table
    parts: dict[str, LoadedComponent]
    margin: str
    measured: list[str]
    in_use: list[str]
    skipped: dict[str, str]
    notes: list[str]
    warnings: list[str]


def check(spec: ComponentSpec, is_system: bool = False) -> None:
    """Stop at options that do not go together. ``is_system`` if the table holds a whole system."""
    declared = Declared.of(spec)
    if spec.limits is not None and (spec.threshold is not None or spec.fail_when != "above"):
        raise ValueError("give --limits without --threshold and --fail-when")
    if spec.threshold is None and spec.limits is None and spec.performance is not None:
        raise ValueError("--performance needs --threshold or --limits")
    if spec.paired and spec.threshold is None and not (is_system and spec.group is None):
        raise ValueError("--paired needs --threshold, or --system without --group")
    if spec.performance is not None and spec.column:
        raise ValueError("give --performance or --column, not both")
    if spec.at and not spec.covariate:
        raise ValueError("--at needs --covariate")
    others = declared.given.keys() - {"counts"} | ({"covariate"} if spec.covariate else set())
    if spec.pass_fail and others:
        raise ValueError(f"--pass-fail takes trials as independent, and not {flag(min(others))}")


def load(
    spec: ComponentSpec, is_judged: bool, is_system: bool = False, lacks: Sequence[str] = ()
) -> LoadedTable:
    """Read the file, and find the chosen columns, or else every one that holds measurements.

    If the result ``is_judged``, a column that looks like censoring or counts must be declared.
    ``lacks`` is as in `Declared.lookalikes`.
    """
    check(spec, is_system)
    declared, is_chosen = Declared.of(spec), bool(spec.column) or spec.performance is not None
    sides = [name for name in (spec.performance, spec.threshold) if isinstance(name, str)]
    table = read(  # Only the columns in use are read, so that a fault in another stops nothing.
        spec,
        is_judged,
        columns=spec.column if is_chosen else None,
        labels=[*([] if spec.group is None else [spec.group]), *declared.labels, *spec.pass_fail],
        optional=[*sides, *declared.numbers],
        optional_labels=[name for name, _ in declared.events],
        censored=True,
    )
    group = None if spec.group is None else find_name(spec.group, table.frame)
    threshold = None if spec.threshold is None else _column_or_number(table, spec.threshold)
    counted = [*dict.fromkeys(find_name(name, table.frame) for name in spec.pass_fail)]
    besides = [group, threshold, *counted, *declared.names(table)]
    measured, skipped = _measured(table, spec, threshold, besides, is_system)
    names = [name for name in measured if isinstance(name, str)]
    table, measured, limit = _in_one_unit(table, spec, measured, threshold)

    in_use = [*besides, *(find_name(name, table.frame) for name in spec.where)]
    skipped = {name: role for name, role in skipped.items() if name not in in_use}
    empty = [name for name, role in skipped.items() if role == "empty"]
    messages = [f"Not analysed, for want of any values: {listed(empty)}."] if empty else []
    exempt = [*besides, *measured] if is_chosen else besides
    messages += declared.lookalikes(table, exempt, is_judged and not is_chosen, lacks)
    messages += declared.contradictions(table, is_judged)
    if group is not None:
        messages += _rows_without_a_group(table, group, [*names, *counted], is_judged)
    notes = [
        f"Skipped as {role}: {listed([name for name in skipped if skipped[name] == role])}."
        for role in dict.fromkeys(skipped.values())
        if role != "empty"
    ]
    event_notes, event_warnings = declared.event_remarks(table)
    notes += event_notes
    messages += event_warnings
    failed = {}
    for name in counted:
        yes_fails = not outcomes.SURVIVED.fullmatch(name)
        failed[name] = failures_in(table, name, yes_fails)
        notes.append(f"In {name}, a 1 or a yes is taken as a {'failure' if yes_fails else 'pass'}.")
    if not (found := [*_parts(table, spec, group, measured, failed, limit)]):
        raise ValueError(f"{table.name}: the column {group!r} names no component")
    return LoadedTable(
        table,
        dict(zip(distinct([name for name, _ in found]), (part for _, part in found), strict=True)),
        _margin(limit, spec.fail_when, limits.unit_of(table, names)) if measured else "",
        names,
        [name for name in (*in_use, *names) if isinstance(name, str)],
        skipped,
        [*table.notes, *notes],
        [*table.guesses, *messages],
    )


def _rows_without_a_group(table: Table, group: str, names: list[str], is_judged: bool) -> list[str]:
    """Warn of rows that have no group. Under a verdict, those with data are an error."""
    unlabelled = table.frame[table.frame[group].isna()]
    if unlabelled.empty:
        return []
    if is_judged and (count := int(unlabelled[names].notna().any(axis=1).sum())):
        raise ValueError(
            f"{table.name}: no verdict, as {group} is empty or NA in {count:,} of the rows with "
            "data; give them another label, or choose the others with --where"
        )
    return [f"Rows dropped because they have no {group}: {len(unlabelled):,}."]


def _measured(
    table: Table,
    spec: ComponentSpec,
    threshold: str | float | None,
    besides: list[Any],
    is_system: bool,
) -> tuple[list[str | float], dict[str, str]]:
    """The columns to analyse, or a fixed performance; and the roles of those passed over."""
    measured: list[str | float]
    skipped: dict[str, str] = {}
    if spec.performance is not None:
        measured = [_column_or_number(table, spec.performance)]
    elif spec.column:
        measured = [*dict.fromkeys(table.numeric(name) for name in spec.column)]
    elif spec.pass_fail and threshold is None and spec.limits is None and not is_system:
        return [], {name: "not chosen with --column" for name in table.frame if name not in besides}
    elif spec.pass_fail and all(x in besides or x in table.roles for x in table.frame):
        if threshold is not None or spec.limits is not None:
            raise ValueError(
                "--pass-fail reads outcomes, to which no --threshold or --limits apply"
            )
        return [], {name: role for name, role in table.roles.items() if name not in besides}
    else:
        names, skipped = table.measurements(besides)
        measured = [*names]
    if threshold in measured or not any(isinstance(x, str) for x in (*measured, threshold)):
        raise ValueError("the performance and the threshold must differ, and one be a column")
    if spec.upper_end is not None and len(measured) > 1:
        raise ValueError(
            f"--upper-end belongs to one column of lower ends; choose it with --column from "
            f"{listed([*map(str, measured)])}"
        )
    if twice := [name for name in measured if name in besides]:
        raise ValueError(f"the column {twice[0]!r} cannot be analysed and also describe the rows")
    return measured, skipped


_Limit = str | float | list[float] | None  # A column, one number or two, or nothing for margins.


def _in_one_unit(
    table: Table, spec: ComponentSpec, measured: list[str | float], threshold: str | float | None
) -> tuple[Table, list[str | float], _Limit]:
    """The table, what is measured and its limit, with every number in the unit of its column."""
    columns = [name for name in measured if isinstance(name, str)]
    if spec.upper_end is not None:
        upper = table.numeric(spec.upper_end)
        limits.require_one_unit(table, columns, upper, "upper end")
        if upper in table.units:  # If fractions become percentages, both do.
            columns.append(upper)
    if spec.limits is not None:
        table, ends = limits.in_units(table, columns, [*map(str, spec.limits)])
        return table, measured, ends
    if isinstance(threshold, float):
        table, (threshold,) = limits.in_units(table, columns, [str(spec.threshold)])
    elif threshold is not None and columns:
        limits.require_one_unit(table, columns, threshold, "threshold")
    elif threshold is not None and measured:  # The performance is the fixed one of the two.
        table, fixed = limits.in_units(table, [threshold], [str(spec.performance)])
        measured = [*fixed]
    return table, measured, threshold


def _parts(
    table: Table,
    spec: ComponentSpec,
    group: str | None,
    measured: list[str | float],
    failed: dict[str, Floats],
    limit: _Limit,
) -> Iterator[tuple[str, LoadedComponent]]:
    """Each component with its name: one for each column or fixed performance, in each group."""
    frame, sources = table.frame, [*measured, *failed]
    declared = Declared.of(spec).columns(table)
    for label, rows in [(None, frame)] if group is None else frame.groupby(group, sort=False):
        described = {option: column.loc[rows.index] for option, column in declared.items()}
        skip = sorted_by({x: rows[x].to_numpy() for x in (*measured, limit) if isinstance(x, str)})
        for source in sources:
            name = str(source if isinstance(source, str) else limit)
            if label is not None:
                name = label if len(sources) == 1 else f"{label}: {name}"
            if isinstance(source, str) and source in failed:
                counts = described["counts"].to_numpy() if "counts" in described else None
                yield (
                    name,
                    LoadedComponent(rows.index, {}, None, failed[source][rows.index], counts),
                )
            else:
                arguments = _arguments(table, spec, rows, described, source, limit)
                yield name, LoadedComponent(rows.index, arguments, skip)


def _arguments(
    table: Table,
    spec: ComponentSpec,
    rows: "pd.DataFrame",
    described: dict[str, "pd.Series"],
    source: str | float,
    threshold: _Limit,
) -> dict[str, Any]:
    """One component's data, as arguments of `analyze_arguments`. A list is two limits."""
    first, second = (
        table.values(x, rows) if isinstance(x, str) else x for x in (source, threshold)
    )
    varying = source if isinstance(source, str) else str(threshold)
    index = table.values(varying, rows).index
    columns: dict[str, Any] = {x: described[x].loc[index] for x in described}
    if terms := Declared.of(spec).terms(table):
        columns["covariate"] = [replace(x, column=table.frame[x.column].loc[index]) for x in terms]
    if isinstance(threshold, str) and threshold in table.censoring and threshold != varying:
        raise ValueError(f"the threshold {threshold!r} has censored readings, and must be exact")
    if varying in table.censoring:
        sides = table.censoring[varying][index]
        columns["censored"] = np.where(sides, sides, columns.get("censored", 0))
    data: dict[str, Any] = {"fail_when": spec.fail_when, "columns": columns}
    data["at"] = _point(spec.at, [*dict.fromkeys(term.column for term in terms)])
    data["check_codes"] = False  # The reader has stopped at them, or was told to keep them.
    if spec.limits is not None:
        return data | {"performance": first, "limits": threshold}
    if threshold is None:
        return data | {"margin": first}
    return data | {"performance": first, "threshold": second, "paired": spec.paired}


def _point(at: Mapping[str, float], names: list[str]) -> dict[str, float] | None:
    """The value of each covariate, under the one of those ``names`` that its column has."""
    if "" in at and len(names) > 1:
        raise ValueError(f"--at must name its covariate, as in --at {names[0]}={at['']:g}")
    point = {find_name(x, names, "covariate") if x else names[0]: y for x, y in at.items()}
    if len(point) < len(at):
        raise ValueError("--at gives one covariate under two names")
    if len(names) > 1 and (lacking := [name for name in names if name not in point]):
        raise ValueError(f"with several covariates, give --at {lacking[0]}=VALUE too")
    return point or None


def _column_or_number(table: Table, text: str | float) -> str | float:
    if not isinstance(text, str):
        return float(text)
    if matching(text, table.frame):
        return table.numeric(text)
    if (limit := limits.parsed(text)) and np.isfinite(limit[0]):
        return limit[0]
    raise ValueError(
        f"{table.name}: {text!r} is neither a number nor a column; "
        f"the columns are {listed(table.all_names)}"
    )


def _margin(threshold: _Limit, fail_when: str, unit: str) -> str:
    if isinstance(threshold, list):
        lower, upper = (f"{limit:.15g}{unit}" for limit in threshold)
        return (
            f"The margin is the distance beyond the nearer of {lower} and {upper}; 0 or more fails."
        )
    if threshold is None:
        if fail_when == "above":
            return "A margin of 0 or more fails."
        return "A value of 0 or less fails, so the margin is minus the value."
    limit = threshold if isinstance(threshold, str) else f"{threshold:.15g}{unit}"
    difference = f"the value minus {limit}" if fail_when == "above" else f"{limit} minus the value"
    return f"The margin is {difference}, and 0 or more fails."
