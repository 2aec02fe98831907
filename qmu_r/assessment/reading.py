"""Reads a `FileSpec`, for every command and for a programme's components."""

from typing import Any

from qmu_r.assessment.spec import FileSpec
from qmu_r.files import rows
from qmu_r.files.names import matching
from qmu_r.files.table import Table, load_table
from qmu_r.missing_codes import describe_codes, find_codes


def read(source: FileSpec, is_judged: bool = False, **wanted: Any) -> Table:
    """The chosen rows of the file. ``wanted`` are more arguments of `load_table`.

    If the result ``is_judged``, nothing that could be data may be left out.
    """
    numeric = [*(wanted.get("columns") or ()), *wanted.get("optional", ())]
    choosing = [name for name in source.where if not matching(name, numeric)]
    wanted["labels"] = [*wanted.get("labels", ()), *choosing]
    table = load_table(
        source.file or "",
        delimiter=source.delimiter,
        decimal=source.decimal,
        encoding=source.encoding,
        sheet=source.sheet,
        header=source.header,
        skip=source.skip,
        na_values=source.missing,
        **wanted,
    )
    if is_judged and table.omissions:
        raise ValueError(f"{table.name}: no verdict, as data may be left out. {table.omissions[0]}")
    table = rows.chosen(table, source.where)
    if source.where and wanted.get("stop_at_codes", True) and "none" not in source.missing:
        _refuse_codes(table)
    return table


def _refuse_codes(table: Table) -> None:
    """Stop at a code for a missing value that the rows which were left out have hidden."""
    for name in table.frame:
        is_measured = table.frame[name].dtype == float and name not in table.roles
        # Among fewer than three other values, as in a column that chose the rows, none lies apart.
        if (
            is_measured
            and table.frame[name].nunique() > 3
            and (found := find_codes(table.frame[name]))
        ):
            raise ValueError(
                f"{table.name}: in the chosen rows, {name!r} holds {describe_codes(found)}; give "
                f"--missing {next(iter(found)):g} to drop them, or --missing none to keep them"
            )
