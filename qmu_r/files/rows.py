"""The choice of a table's rows by their labels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qmu_r.files.grid import Mask
from qmu_r.files.names import find_name, listed
from qmu_r.files.records import label
from qmu_r.files.table import Table

Where = Mapping[str, Sequence[str]]  # For each column, the values of which a row must have one.


def having(table: Table, name: str, value: str) -> tuple[Mask, list[str]]:
    """Return which rows have that ``value``, and any warning. Some row must have it.

    Case does not matter. A number that no cell spells so may be spelled otherwise, as 3.5 for 3.50.
    Revisions such as 1.1 and 1.10 stay apart.
    """
    present = {cell: label(cell) for cell in table.frame[name].dropna().unique()}
    alike = {cell: text for cell, text in present.items() if _key(text) == _key(label(value))}
    if not alike:
        raise ValueError(
            f"{table.name}: no row has {value!r} in the column {name!r}, which holds "
            f"{listed([*present.values()]) or 'nothing'}"
        )
    exact = [cell for cell, text in alike.items() if _spelling(text) == _spelling(label(value))]
    others = [text for cell, text in alike.items() if cell not in exact]
    warnings = []
    if exact and others:
        warnings = [f"In {name}, {listed(others)} is taken as another value than {value!r}."]
    elif len(others) > 1:
        raise ValueError(f"{table.name}: in {name!r}, {value!r} could be any of {listed(others)}")
    elif others and table.frame[name].dtype != float:
        warnings = [f"No row has {value!r} in {name}, so it is taken to mean {others[0]!r}."]
    return table.frame[name].isin(exact or [*alike]).to_numpy(), warnings


def _spelling(text: str) -> str:
    """Return the text without its case. A whole number loses its decimals, so 7.0 is 7."""
    return re.sub(r"^(-?[0-9]+)[.,]0+$", r"\1", text.casefold())


def _key(text: str) -> str | float:
    """A code such as 007 or 1E5 stays text, and is not the number that it could be read as."""
    digits = text.removeprefix("-").replace(",", ".")
    is_code = digits[:1] == "0" and digits[1:2].isdigit()
    is_number = digits.isascii() and digits.replace(".", "", 1).isdigit() and len(digits) < 16
    return float(text.replace(",", ".")) if is_number and not is_code else text.casefold()


def chosen(table: Table, where: Where) -> Table:
    """The rows that have, in each of those columns, one of its values. A note counts the others."""
    if not where:
        return table
    is_kept, conditions = np.ones(len(table.frame), bool), []
    guesses = [*table.guesses]
    for wanted, values in where.items():
        name = find_name(wanted, table.frame)
        found = [having(table, name, value) for value in values]
        is_kept &= np.logical_or.reduce([rows for rows, _ in found])
        guesses += [text for _, warnings in found for text in warnings]
        conditions.append(f"{name} is {' or '.join(values)}")
    kept, condition = int(is_kept.sum()), " and ".join(conditions)
    if not kept:
        raise ValueError(f"{table.name}: there is no row where {condition}")
    left_out = is_kept.size - kept
    censoring = {name: sides[is_kept] for name, sides in table.censoring.items()}
    return replace(
        table,
        frame=table.frame[is_kept].reset_index(drop=True),
        notes=[
            *table.notes,
            f"Took the {kept:,} rows where {condition}, and left out {left_out:,}.",
        ],
        guesses=guesses,
        censoring={name: sides for name, sides in censoring.items() if sides.any()},
        lengths={name: int(is_kept[:length].sum()) for name, length in table.lengths.items()},
        left_out=left_out,
        places=table.places[is_kept],
    )
