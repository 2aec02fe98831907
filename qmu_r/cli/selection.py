"""Finds the components in a file's table, and analyses each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r.analysis.margins.analyze import analyze_arguments
from qmu_r.analysis.margins.diagnostics import sorted_by
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pass_fail import PassFail, pass_fail, with_outcomes
from qmu_r.analysis.margins.result import Analysis
from qmu_r.analysis.systems.components import options_in_a_system
from qmu_r.checks import Floats
from qmu_r.cli import limits
from qmu_r.cli.declared import Declared, failures_in, flag
from qmu_r.files import outcomes
from qmu_r.files.names import distinct, find_name, listed, matching
from qmu_r.files.table import Table
from qmu_r.progress import track

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Selection:
    """What the user chose. ``performance`` and ``threshold`` are each a column or a number."""

    columns: list[str]
    group: str | None
    performance: str | None
    threshold: str | None
    paired: bool
    fail_when: str = "above"
    limits: tuple[str, str] | None = None
    declared: Declared = field(default_factory=Declared)
    at: Sequence[str] = ()
    pass_fail: list[str] = field(default_factory=list)
    is_system: bool = False

    def __post_init__(self) -> None:
        if self.limits is not None and (self.threshold is not None or self.fail_when != "above"):
            raise ValueError("give --limits without --threshold and --fail-when")
        if self.threshold is None and self.limits is None and self.performance is not None:
            raise ValueError("--performance needs --threshold or --limits")
        if self.paired and self.threshold is None and not self.rows_are_units:
            raise ValueError("--paired needs --threshold, or --system without --group")
        if self.performance is not None and self.columns:
            raise ValueError("give --performance or --column, not both")
        if self.at and not self.declared.covariates:
            raise ValueError("--at needs --covariate")
        others = self.declared.given.keys() - {"counts"}
        others |= {"covariate"} if self.declared.covariates else set()
        if self.pass_fail and others:
            raise ValueError(
                f"--pass-fail takes trials as independent, and not {flag(min(others))}"
            )

    @property
    def rows_are_units(self) -> bool:
        """Whether a row holds all of a system's components, as it cannot in a table of groups."""
        return self.paired and self.is_system and self.group is None

    @property
    def is_chosen(self) -> bool:
        return bool(self.columns) or self.performance is not None

    def to_read(self) -> dict[str, Any]:
        """The reader's options, so that a fault in a column that is not used stops nothing."""
        sides = [name for name in (self.performance, self.threshold) if name is not None]
        group = [] if self.group is None else [self.group]
        return {
            "columns": self.columns if self.is_chosen else None,
            "labels": [*group, *self.declared.labels, *self.pass_fail],
            "optional": [*sides, *self.declared.numbers],
            "censored": True,
        }


@dataclass(frozen=True)
class TableAnalysis:
    """``margin`` is a sentence that says what fails."""

    results: dict[str, Analysis | PassFail]
    margin: str
    skipped: dict[str, str]
    units: dict[str, str]
    notes: list[str]
    doubts: list[str]


def analyze_table(
    table: Table, chosen: Selection, options: Options, is_judged: bool = False
) -> TableAnalysis:
    """Analyse the chosen columns, or else every one that holds measurements.

    If the result ``is_judged``, a column that looks like censoring or counts must be declared.
    """
    group = None if chosen.group is None else find_name(chosen.group, table.frame)
    threshold = None if chosen.threshold is None else _column_or_number(table, chosen.threshold)
    counted = [*dict.fromkeys(find_name(name, table.frame) for name in chosen.pass_fail)]
    besides = [group, threshold, *counted, *chosen.declared.names(table)]
    measured, skipped = _measured(table, chosen, threshold, besides)

    columns, ends = [x for x in measured if isinstance(x, str)], None
    if chosen.declared.upper_end is not None:
        upper = table.numeric(chosen.declared.upper_end)
        limits.require_one_unit(table, columns, upper, "upper end")
        columns += [upper] * (upper in table.units)  # If fractions become percentages, both do.
    if chosen.limits is not None:
        table, ends = limits.in_units(table, columns, chosen.limits)
    elif isinstance(threshold, float):
        table, (threshold,) = limits.in_units(table, columns, [str(chosen.threshold)])
    elif threshold is not None and columns:
        limits.require_one_unit(table, columns, threshold, "threshold")
    elif threshold is not None and measured:  # The performance is the fixed one of the two.
        table, fixed = limits.in_units(table, [threshold], [str(chosen.performance)])
        measured = [*fixed]

    empty = [name for name, role in skipped.items() if role == "empty"]
    doubts = [f"Not analysed, for want of any values: {listed(empty)}."] if empty else []
    in_use = [*besides, *measured] if chosen.is_chosen else besides
    doubts += chosen.declared.lookalikes(table, in_use, is_judged and not chosen.is_chosen)
    doubts += chosen.declared.contradictions(table, is_judged)
    if group is not None and (unlabelled := int(table.frame[group].isna().sum())):
        doubts.append(f"Rows dropped because they have no {group}: {unlabelled:,}.")
    notes = [
        f"Skipped as {role}: {listed([name for name in skipped if skipped[name] == role])}."
        for role in dict.fromkeys(skipped.values())
        if role != "empty"
    ]
    declared, failed = chosen.declared.columns(table), {}
    for name in counted:
        yes_fails = not outcomes.SURVIVED.fullmatch(name)
        failed[name] = failures_in(table, name, yes_fails)
        notes.append(f"In {name}, a 1 or a yes is taken as a {'failure' if yes_fails else 'pass'}.")

    parts = list(_parts(table, group, [*measured, *counted], threshold))
    if not parts:
        raise ValueError(f"{table.name}: the column {group!r} names no component")
    if chosen.is_system:
        options = options_in_a_system(options, len(parts))
    results: dict[str, Analysis | PassFail] = {}
    reasons: dict[int, str] = {}
    names = distinct([name for name, _, _ in parts])
    with track("Analysing", len(parts)) as advance:
        for name, (_, source, rows) in zip(names, parts, strict=True):
            described = {option: column.loc[rows.index] for option, column in declared.items()}
            try:
                if isinstance(source, str) and source in failed:
                    results[name] = _counted(failed[source][rows.index], described, options)
                    continue
                if id(rows) not in reasons:
                    used = [x for x in (*measured, threshold) if isinstance(x, str)]
                    reasons[id(rows)] = sorted_by({x: rows[x].to_numpy() for x in used})
                own = replace(options, unchecked=options.unchecked or reasons[id(rows)])
                data = _arguments(table, chosen, rows, described, source, ends or threshold)
                results[name] = result = analyze_arguments(own, **data)
            except ValueError as error:
                hint = "; choose others with --column" if len(measured) > 1 else ""
                raise ValueError(f"{table.name}: component {name!r}: {error}{hint}") from None
            doubts += _likely_slips(name, data, result, chosen.fail_when)
            advance(1)
    margin = _margin(ends or threshold, chosen, limits.unit_of(table, columns)) if measured else ""
    return TableAnalysis(results, margin, skipped, table.units, notes, doubts)


def _measured(
    table: Table, chosen: Selection, threshold: str | float | None, besides: list[Any]
) -> tuple[list[str | float], dict[str, str]]:
    """The columns to analyse, or a fixed performance; and the roles of those passed over."""
    measured: list[str | float]
    skipped: dict[str, str] = {}
    if chosen.performance is not None:
        measured = [_column_or_number(table, chosen.performance)]
    elif chosen.columns:
        measured = [*dict.fromkeys(table.numeric(name) for name in chosen.columns)]
    elif chosen.pass_fail and threshold is None and chosen.limits is None and not chosen.is_system:
        return [], {name: "not chosen with --column" for name in table.frame if name not in besides}
    elif chosen.pass_fail and all(x in besides or x in table.roles for x in table.frame):
        if threshold is not None or chosen.limits is not None:
            raise ValueError(
                "--pass-fail reads outcomes, to which no --threshold or --limits apply"
            )
        return [], {name: role for name, role in table.roles.items() if name not in besides}
    else:
        names, skipped = table.measurements(besides)
        measured = [*names]
    if threshold in measured or not any(isinstance(x, str) for x in (*measured, threshold)):
        raise ValueError("the performance and the threshold must differ, and one be a column")
    if chosen.declared.upper_end is not None and len(measured) > 1:
        raise ValueError(
            f"--upper-end belongs to one column of lower ends; choose it with --column from "
            f"{listed([*map(str, measured)])}"
        )
    if twice := [name for name in measured if name in besides]:
        raise ValueError(f"the column {twice[0]!r} cannot be analysed and also describe the rows")
    return measured, skipped


def _parts(
    table: Table, group: str | None, sources: list[str | float], threshold: str | float | None
) -> Iterator[tuple[str, str | float, "pd.DataFrame"]]:
    """Each component's name, its column or fixed performance, and its rows."""
    frame = table.frame
    for label, rows in [(None, frame)] if group is None else frame.groupby(group, sort=False):
        for source in sources:
            name = str(source if isinstance(source, str) else threshold)
            if label is not None:
                name = label if len(sources) == 1 else f"{label}: {name}"
            yield name, source, rows


def _arguments(
    table: Table,
    chosen: Selection,
    rows: "pd.DataFrame",
    described: dict[str, "pd.Series"],
    source: str | float,
    threshold: str | float | list[float] | None,
) -> dict[str, Any]:
    """One component's data, as arguments of `analyze_arguments`. A list is two limits."""
    first, second = (
        table.values(x, rows) if isinstance(x, str) else x for x in (source, threshold)
    )
    varying = source if isinstance(source, str) else str(threshold)
    index = table.values(varying, rows).index
    columns: dict[str, Any] = {x: described[x].loc[index] for x in described}
    if terms := chosen.declared.terms(table):
        columns["covariate"] = [replace(x, column=table.frame[x.column].loc[index]) for x in terms]
    if isinstance(threshold, str) and threshold in table.censoring and threshold != varying:
        raise ValueError(f"the threshold {threshold!r} has censored readings, and must be exact")
    if varying in table.censoring:
        sides = table.censoring[varying][index]
        columns["censored"] = np.where(sides, sides, columns.get("censored", 0))
    data: dict[str, Any] = {"fail_when": chosen.fail_when, "columns": columns}
    data["at"] = _point(chosen.at, [*dict.fromkeys(term.column for term in terms)])
    data["check_codes"] = False  # The reader has stopped at them, or was told to keep them.
    if chosen.limits is not None:
        return data | {"performance": first, "limits": threshold}
    if threshold is None:
        return data | {"margin": first}
    return data | {"performance": first, "threshold": second, "paired": chosen.paired}


def _point(texts: Sequence[str], names: list[str]) -> dict[str, float] | None:
    """What ``--at`` gives for the covariates of those ``names``. The last for each one counts."""
    point = {}
    for text in texts:
        name, _, number = text.rpartition("=")
        if not name and len(names) > 1:
            raise ValueError(f"--at must name its covariate, as in --at {names[0]}={text}")
        try:
            value = float(number)
        except ValueError:
            raise ValueError(f"--at must be a number, or NAME=NUMBER; got {text!r}") from None
        point[find_name(name, names, "covariate") if name else names[0]] = value
    if len(names) > 1 and (lacking := [name for name in names if name not in point]):
        raise ValueError(f"with several covariates, give --at {lacking[0]}=VALUE too")
    return point or None


def _counted(failed: Floats, described: dict[str, "pd.Series"], options: Options) -> PassFail:
    counts = described["counts"].to_numpy() if "counts" in described else np.ones(failed.size)
    known = ~np.isnan(failed)
    if not ((counts[known] >= 0) & (counts[known] % 1 == 0)).all():
        raise ValueError("counts must be whole numbers, 0 or more, and given for every outcome")
    result = pass_fail(
        int(failed[known] @ counts[known]), int(counts[known].sum()), options.conf_level
    )
    missing = int((~known).sum())
    doubts = (f"Dropped {missing:,} rows without an outcome.",) if missing else ()
    result = with_outcomes(result, failed, counts if "counts" in described else None)
    return replace(result, missing=missing, warnings=doubts)


def _likely_slips(name: str, data: dict[str, Any], result: Analysis, fail_when: str) -> list[str]:
    """What was probably meant, where the data do not look like margins."""
    values = np.asarray(data.get("margin", data.get("performance")), dtype=float)
    if "margin" in data and np.isin(values[~np.isnan(values)], (0, 1)).all():
        return [
            f"{name} holds only 0 and 1, and was taken as margins, of which 0 fails. If it marks "
            "outcomes, give --pass-fail; if groups, choose the measurements with --column."
        ]
    if result.pi.estimate < 1 and result.failures != result.n:
        return []
    if "limits" in data:
        return [f"Every unit of {name} fails. Check --limits, and choose columns with --column."]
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
    if (limit := limits.parsed(text)) and np.isfinite(limit[0]):
        return limit[0]
    raise ValueError(
        f"{table.name}: {text!r} is neither a number nor a column; "
        f"the columns are {listed(table.all_names)}"
    )


def _margin(threshold: str | float | list[float] | None, chosen: Selection, unit: str) -> str:
    if isinstance(threshold, list):
        lower, upper = (f"{limit:.15g}{unit}" for limit in threshold)
        return (
            f"The margin is the distance beyond the nearer of {lower} and {upper}; 0 or more fails."
        )
    if threshold is None:
        if chosen.fail_when == "above":
            return "A margin of 0 or more fails."
        return "A value of 0 or less fails, so the margin is minus the value."
    limit = threshold if isinstance(threshold, str) else f"{threshold:.15g}{unit}"
    terms = ("the value", limit)[:: 1 if chosen.fail_when == "above" else -1]
    return f"The margin is {terms[0]} minus {terms[1]}, and 0 or more fails."
