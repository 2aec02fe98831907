"""Reads a `FileSpec`, for every command and for a programme's components."""

from typing import Any

from qmu_r.assessment.spec import FileSpec
from qmu_r.files import rows
from qmu_r.files.names import matching
from qmu_r.files.table import Table, load_table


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
    return rows.chosen(table, source.where)
